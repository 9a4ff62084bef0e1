"""The gradient artifact of aligned volumes, as a few waveforms and each volume's share of them.

The waveforms are the mean volume, its slow change, its steps at head movements, and the
principal components of what is left. Each is an average over volumes, and so holds some EEG;
that part is given back wherever the artifact does not stand out from it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .._alignment import slope
from .background import Background, running_median, total_power
from .slices import SliceTemplate

_EEG_BAND_HZ = 150  # above it there is no EEG to give back
_SMALLEST_CHANGE = 3e-4  # of the artifact; less is not worth the risk of fitting the heartbeat
_MAX_COMPONENTS = 12  # each takes one volume's worth of EEG
_JUMP_S = 0.015  # for which the amplifier rings after a jump
_SIDE = 3  # volumes before and after a movement that are compared
_MOVEMENT = 20  # energy of a step over the median step's
_SMALLEST_MOVEMENT = 0.005  # of the artifact; the sliding template follows less
_LASTING = 0.5  # share of a step that the volumes further out must show too
_MIN_SLIDING = 8  # volumes; a shorter stretch has one constant template
_LINES_BAND = 3  # times _EEG_BAND_HZ, up to which harmonics may reveal a component
_NEAR_LINE_HZ = 10  # a change of the artifact lies this near to one of its harmonics
_ONE_VOLUME = 0.7  # weight from which a component is mostly a single volume
_CORRELATED = 10  # samples of a slope that count as one
_TAP_HZ = 250  # the adaptive filter's taps are one period of this apart
_FLOOR_QUANTILE = 0.4  # of the eigenvalues; the lower ones are noise
_SIZE_VARIES = 20  # power of the changes in size, over the noise's
_ROUNDING = 1e-8  # of the artifact's energy, in single precision
_ABOVE_EDGE = 1.3  # margin over the largest eigenvalue of noise
_SHARP_SAMPLES = 4  # sharpened samples that count as one
_FLOOR_HZ = 3  # on each side of a bin, for the level between harmonics; also the fewest bins
_STRONG_LINE = 25  # power of a harmonic over that level
_STEEP_HZ = 8  # below it the EEG's spectrum is too steep to judge; also the fewest bins
_MIN_FREE = 4  # degrees of freedom from which components are sought
_FIRST_BIN = 4  # the lower bins hold the EEG's slow waves, not the jump
_ABOVE_LINE_EDGE = 1.5  # margin over the largest eigenvalue of noise at the harmonics
_MOST_USED = 2 / 3  # of the degrees of freedom; the rest must show what the EEG is like


@dataclass(frozen=True)
class Template:
    """One channel's artifact, volumes × samples, is `shares @ waveforms`."""

    shares: np.ndarray
    waveforms: np.ndarray


@dataclass(frozen=True)
class Variation:
    """How one channel's sharpened volumes differ from their mean."""

    gram: np.ndarray  # volumes × volumes
    sizes: np.ndarray  # each volume's relative size, less 1
    energy: float  # of the mean


def variation(features: np.ndarray, mean: np.ndarray) -> Variation:
    """From the volumes × samples and the mean that `sharp_deviations` gives."""
    energy = float(mean @ mean)
    sizes = (features @ mean).astype(float) / (energy or 1.0)
    return Variation((features @ features.T).astype(float), sizes, energy)


def find_movements(channels: list[Variation]) -> list[int]:
    """Volumes at which the artifact takes on a new shape and keeps it."""
    gram = np.sum([channel.gram for channel in channels], axis=0)
    energy, count, side = sum(channel.energy for channel in channels), len(gram), _SIDE
    if count < 4 * side:
        return []
    contrasts = np.zeros((count, count))
    for volume in range(side, count - side + 1):
        contrasts[volume, volume - side : volume + side] = np.repeat([-1, 1], side) / side
    steps = np.sum(contrasts @ gram * contrasts, axis=1)
    threshold = max(_MOVEMENT * np.median(steps[side:-side]), _SMALLEST_MOVEMENT**2 * energy)
    movements = []
    while steps.max() > threshold:
        volume = int(np.argmax(steps))
        # One spoilt volume makes a step too, but its neighbours on both sides stay alike.
        pairs = [(volume - reach, volume + reach - 1) for reach in range(2, side + 1)]
        if (
            min(gram[v, v] + gram[w, w] - 2 * gram[v, w] for v, w in pairs)
            > _LASTING * steps[volume]
        ):
            movements.append(volume)
        steps[max(volume - side, 0) : volume + side + 1] = 0
    return sorted(movements)


def sliding_basis(count: int, movements: list[int], n_volumes: int) -> np.ndarray:
    """Orthonormal volumes × k that span a template which changes over `n_volumes`.

    It is piecewise linear, and starts afresh at each movement. The first column is constant.
    """
    columns = []
    for stretch in np.split(np.arange(count), movements):
        n_knots = 1 if len(stretch) < _MIN_SLIDING else round(len(stretch) / n_volumes) + 1
        for height in np.eye(n_knots):
            column = np.zeros(count)
            column[stretch] = np.interp(
                stretch, np.linspace(stretch[0], stretch[-1], n_knots), height
            )
            columns.append(column)
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(count), *columns[:-1]]))
    return basis * np.sign(np.diag(triangle))


def fit_template(
    epochs: np.ndarray,
    core: slice,
    sfreq: float,
    basis: np.ndarray,
    changes: Variation,
    slices: SliceTemplate | None,
) -> Template:
    """Fit one channel's volumes × samples, of which `core` is exactly one period."""
    length = core.stop - core.start
    n_bins = min(int(_EEG_BAND_HZ * length / sfreq), length // 2 + 1)
    volumes = fft.rfft(epochs[:, core])[:, : _LINES_BAND * n_bins].astype(complex)
    shares = _with_components(basis, changes, length)
    n_sharp = shares.shape[1]
    shares = _with_line_components(shares, volumes, length, sfreq)
    freedom = max(len(shares) - shares.shape[1], 1)
    low = volumes[:, :n_bins].view(float)
    projections = shares.T @ low
    residual = (low - shares @ projections).view(complex)
    background = Background.of(residual, freedom, length / sfreq)

    shares = shares.astype(np.float32)
    waveforms = shares.T @ epochs
    mean = fft.rfft(waveforms[0, core].astype(float))
    eeg = np.zeros((len(waveforms), length // 2 + 1), np.complex64)
    rest = background.not_in_slices(mean, slices)
    eeg[0, 1:n_bins] = ((1 - background.artifact_share(rest)) * rest)[1:]
    mean -= eeg[0]
    # With even slices, the changes' harmonics are as sparse as their slices.
    if slices is None or (slices.n_steps == 1 and not slices.paused.any()):
        rest = background.without_size_and_delay(projections[1:].view(complex), mean)
    else:
        spectra = background.without_size_and_delay(fft.rfft(waveforms[1:, core]), mean)
        rest = background.not_in_slices(spectra, slices)
    # One volume's change may be a twitch, and a line's a steady heartbeat. Neither may outgrow
    # the artifact.
    at_line = np.abs(mean[:n_bins]) * shares[0, 0]
    near_line = ndimage.maximum_filter1d(at_line, 2 * round(_NEAR_LINE_HZ * length / sfreq) + 1)
    peaks = np.abs(shares[:, 1:]).max(axis=0)[:, None]
    limits = np.where(peaks > _ONE_VOLUME, near_line, np.inf)
    limits[n_sharp - 1 :] = at_line
    gains = background.artifact_share(rest) * (np.abs(rest) * peaks < limits)
    eeg[1:, :n_bins] = (1 - gains) * rest
    given_back = fft.irfft(eeg, length)
    changing = slice(basis.shape[1], None)
    _keep_jumps(waveforms[changing, core], given_back[changing], sfreq)
    waveforms[:, core] -= given_back
    waveforms[:, : core.start] -= given_back[:, :1]
    waveforms[:, core.stop :] -= given_back[:, -1:]
    return Template(shares, waveforms)


def _keep_jumps(waveforms: np.ndarray, given_back: np.ndarray, sfreq: float) -> None:
    """Take out of `given_back` (components × samples) what is artifact at its ends.

    Where volumes meet, a change jumps, too briefly to stand out at any one frequency. The jump
    is no larger than the change elsewhere; more is a heartbeat or a blink, and would make a step.
    """
    samples = np.arange(waveforms.shape[1], dtype=np.float32)
    near_ends = np.clip(2 - np.minimum(samples, samples[::-1]) / (_JUMP_S * sfreq), 0, 1)
    limit = np.sqrt((waveforms - given_back) ** 2 @ (1 - near_ends) ** 2 / len(samples))[:, None]
    ends = np.flatnonzero(near_ends)
    given_back[:, ends] -= near_ends[ends] * np.clip(given_back[:, ends], -limit, limit)


def fit_partial(
    template: Template, nearest: int, epoch: np.ndarray, present: slice, sfreq: float
) -> np.ndarray:
    """The artifact of a volume that was not part of the fit, judged by its `present` samples."""
    if present.stop <= present.start:
        return template.shares[nearest] @ template.waveforms
    shares = template.shares[nearest].astype(float)
    shapes = slope(template.waveforms[:, present], sfreq).astype(float)
    misfit = slope(epoch[present], sfreq) - shares @ shapes
    gram, products, noise = shapes @ shapes.T, shapes @ misfit, 0.0
    for _ in range(2):
        # The ridge keeps a short piece near its neighbour; 10 allows for correlated samples.
        ridge = _CORRELATED * len(template.shares) * noise * np.eye(len(shapes))
        change = np.linalg.lstsq(gram + ridge, products)[0]
        noise = np.sum((misfit - change @ shapes) ** 2) / max(len(misfit) - len(shapes), 1)
    shares += change
    return shares.astype(np.float32) @ template.waveforms


def cancel_adaptively(residual: np.ndarray, artifact: np.ndarray, sfreq: float) -> np.ndarray:
    """What a short filter of the artifact, refitted for each volume, explains of the residual."""
    lags = np.arange(-2, 3) * max(round(sfreq / _TAP_HZ), 1)
    explained = np.empty_like(residual)
    for volume, (rest, reference) in enumerate(zip(residual, artifact, strict=True)):
        delayed = np.array([np.roll(reference, lag) for lag in lags], float)
        # Fitting on differences keeps the EEG's slow waves from steering the filter.
        slopes = np.diff(delayed)
        explained[volume] = np.linalg.lstsq(slopes @ slopes.T, slopes @ np.diff(rest))[0] @ delayed
    return explained


def _with_components(basis: np.ndarray, changes: Variation, length: int) -> np.ndarray:
    """Add the size, and the principal components that stand out above the EEG's band."""
    count = len(basis)

    def remainder(basis: np.ndarray) -> np.ndarray:
        outside = np.eye(count) - basis @ basis.T
        return outside @ changes.gram @ outside

    values = np.linalg.eigvalsh(remainder(basis))[basis.shape[1] :]
    if len(values) < 2:
        return basis
    floor = max(values[int(_FLOOR_QUANTILE * (len(values) - 1))], 0.0)
    sizes = changes.sizes - basis @ (basis.T @ changes.sizes)
    if np.mean(sizes**2) * changes.energy > max(
        _SIZE_VARIES * floor / length, _ROUNDING * changes.energy
    ):
        basis = np.column_stack([basis, sizes / np.linalg.norm(sizes)])
    # Marchenko and Pastur's edge.
    chance = _ABOVE_EDGE * floor * (1 + np.sqrt(_SHARP_SAMPLES * count / length)) ** 2
    least = max(chance, _SMALLEST_CHANGE**2 * count * changes.energy)
    if values[-1] <= least:
        return basis
    most = min(int((count - basis.shape[1]) * _MOST_USED), _MAX_COMPONENTS)
    return np.column_stack([basis, _leading(remainder(basis), least, most)])


def _leading(matrix: np.ndarray, least: float, most: int) -> np.ndarray:
    """At most `most` eigenvectors, of the largest eigenvalues that exceed `least`."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, ::-1][:, : min(np.sum(values > least), most)]


def _with_line_components(
    basis: np.ndarray, spectra: np.ndarray, length: int, sfreq: float
) -> np.ndarray:
    """Add the components of what is left at the artifact's harmonics (volumes × bins).

    They catch changes in the artifact's slow parts, which `sharpen` hides.
    """
    n_free, period_s = len(basis) - basis.shape[1], length / sfreq
    residual = spectra - (basis @ (basis.T @ spectra.view(float))).view(complex)
    lines, width = (
        np.abs(spectra.mean(axis=0)) ** 2,
        2 * max(round(_FLOOR_HZ * period_s), _FLOOR_HZ) + 1,
    )
    floor = running_median(total_power(residual), width) / max(n_free, 1)
    strong = (
        (lines > _STRONG_LINE * floor) & (lines > 2 * running_median(lines, width)) & (floor > 0)
    )
    strong[: max(round(_STEEP_HZ * period_s), _STEEP_HZ)] = False
    if n_free < _MIN_FREE or not strong.any():
        return basis
    # An epoch's ends do not meet, and that jump leaks into all bins alike: it is no component.
    between = ~strong & (floor > 0) & (np.arange(len(lines)) >= _FIRST_BIN)
    jump = 1 / (1 - np.exp(-2j * np.pi * np.maximum(np.arange(len(lines)), 1) / length))
    if between.any():
        weights = np.divide(jump.conj(), floor, out=np.zeros_like(jump), where=between)
        residual -= np.outer((residual @ weights).real / (jump @ weights).real, jump)
        floor = running_median(total_power(residual), width) / n_free
    white = np.ascontiguousarray(residual[:, strong] / np.sqrt(floor[strong] / 2)).view(float)
    chance = _ABOVE_LINE_EDGE * (np.sqrt(n_free) + np.sqrt(white.shape[1])) ** 2
    most = min(n_free // 2, _MAX_COMPONENTS)
    return np.column_stack([basis, _leading(white @ white.T, chance, most)])
