"""Evoked maps for data whose interference is rhythmic.

SEIFA takes samples for independent. It therefore mistakes any chance likeness of an interfering
wave and an evoked one for a part of the evoked map that lies in the space of the interference.
Here that part is estimated again, by regression with autoregressive errors.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._variational import Model

_MAX_LAGS = 250
_MAX_NOISE_CORRELATION = 0.3  # from one sample to the next
_N_ROUNDS = 4


def _whitening_filter(rows: np.ndarray) -> np.ndarray:
    """The taps that leave of each row, at unit variance, what its past does not predict."""
    windows = sliding_window_view(rows, min(rows.shape[1] // 4, _MAX_LAGS) + 1, axis=1)
    flat = windows.reshape(-1, windows.shape[2])
    # The ridge is a tenth of the sensor noise, which has unit variance here.
    taps = np.linalg.inv(flat.T @ flat / len(flat) + 0.1 * np.eye(flat.shape[1]))[-1]
    return taps / np.sqrt(taps[-1])


def evoked_maps(
    data: np.ndarray, onset: int, background: Model, count: int | None
) -> np.ndarray | None:
    """Channels × factors that span the response, for factors of unit power after the onset.

    None unless the response can be seen outside the interference, and in white sensor noise.
    """
    n_channels, n_after = len(data), data.shape[1] - onset
    size = np.sqrt(background.precision)[:, None]
    basis = np.linalg.qr(size * background.mixing)[0]
    n_outside = n_channels - basis.shape[1]
    if not 0 < basis.shape[1] <= n_outside:
        return None
    inside = basis.T @ (size * data)
    outside = (size * data - basis @ inside)[:, onset:]
    powers, axes = np.linalg.eigh(outside @ outside.T / n_after)
    visible = int(np.sum(powers > 1.5 * (1 + np.sqrt(n_outside / n_after)) ** 2))
    n = visible if count is None else count
    if not 0 < n <= visible <= n_outside // 2:
        return None
    powers, axes = powers[-n:], axes[:, -n:]
    noise = outside - axes @ (axes.T @ outside)
    if np.sum(noise[:, 1:] * noise[:, :-1]) > _MAX_NOISE_CORRELATION * np.sum(noise**2):
        return None
    courses = np.pad(axes.T @ outside, ((0, 0), (onset, 0)))
    leak = np.zeros((len(inside), n))
    for _ in range(_N_ROUNDS):
        taps = _whitening_filter(inside - leak @ courses)
        x, z = (sliding_window_view(rows, len(taps), axis=1) @ taps for rows in (courses, inside))
        # The courses' own noise is no information. As in the model's prior, a map is expected to
        # reach as far in each direction of the interference as in each of the others.
        own_noise = np.sum(np.minimum(n_after - np.arange(len(taps))[::-1], x.shape[1]) * taps**2)
        values, turn = np.linalg.eigh(x @ x.T)
        leak = z @ x.T @ (turn / (np.maximum(values - own_noise, 0) + n_outside)) @ turn.T
    return (axes + basis @ leak) * np.sqrt(powers) / size
