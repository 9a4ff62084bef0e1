"""The pulse residue that does not repeat from beat to beat, found by its place on the head.

The head moves in the field with every beat, but never twice alike. What a template leaves of
that has the topographies of the heartbeat-locked average. They are removed by an oblique
projection, which passes dipoles in the brain as well as it can (after Berg and Scherg, 1994).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft, linalg

from .._head import brain_covariance, dipole_topographies
from .._regression import SHORTEST_S, SlidingRegression
from .._spectrum import band_passed, loaded, robust_covariance
from .beat_matching import cut

MIN_PLACED = 8  # channels; with fewer, any topography is mostly made of what the brain makes too
BAND_HZ = (1.0, 30.0)  # in which topographies are judged: the artifact's band, above drift
RATE_HZ = 80  # enough samples for a covariance in that band
_EDGES_HZ = np.array([1, 2, 3, 5, 7, 9, 11, 13, 16, 20, 25, 30])  # bands with a gain of their own
_TOP_HZ = 50  # nothing faster is subtracted, lest muscle noise be spread over the topographies
_BEATS_AN_AVERAGE = 60  # several averages show the topographies on both sides of a head movement
_N_FLIPS = 8  # averages with random signs, which show what chance gives
_ABOVE_CHANCE = 1.3  # locked power over the largest that chance gives
_N_STRONGEST = 3  # topographies with a test of their own, since a residue there hides the average
_LOUD_BEAT = 2.0  # times the median power; louder beats count for less
_MAX_LOCKED = 8  # a rigid head has six ways to move
_CHANNELS_A_TOPOGRAPHY = 2.5  # so that most of the EEG lies outside them, and can be measured
_EXCESS = 4.0  # power over the brain model's; the model is seldom wrong by more
# The least cosine, after whitening, between a residue's topography and the locked ones. Strong
# alpha waves reached 0.86 where the locked ones were smooth, so the first must do better.
_FIRST_COSINE, _FURTHER_COSINE = 0.9, 0.8
_SMALLEST_RESIDUE = 0.15  # of the EEG's power; less is not worth the signal that a topography costs
# A topography whose removal costs 1% of a dipole must hold a further 12% of that power.
_RESIDUE_PER_SIGNAL_LOST = 12.0
_BRAIN_WEIGHT = 8.0  # averaging over trials shrinks the noise, but not a source's distortion
# Where the filter would bend a dipole's topography by more than this share of its size, it is made
# more cautious in steps: it allows for each electrode's own noise, and subtracts less.
_MOST_BENT = 0.75
_CAUTIONS = (0.25, 0.5, 0.75, 1)
_SENSOR_NOISE = 0.035  # of the dipoles' power, at full caution; it stands for misplacement too
_BENDING_WEIGHT = 10.0  # of the power that is bent against that of the residue, at full caution
_MOST_LEFT = 0.3  # of the EEG's power: the residue that caution may leave
_ERP_BANDS = slice(1, 6)  # 2 to 11 Hz
_WINDOWS_S = (12, 24, 48)  # in which they may follow the head; shorter ones take 3% of the EEG
_MOVED_DB = 0.15  # by which such topographies must beat fixed ones, on samples left out of the fit
_TINY = 1e-100  # keeps an empty band from dividing by zero
_MODEL_POWERS = (0.5, 0.75, 1.0)  # of the model's eigenvalues: lower ones suit rougher EEG
_MODEL_FLOORS = np.logspace(-3, 0, 10)  # sensor noise, as a share of the mean eigenvalue


@dataclass(frozen=True)
class Projection:
    """Subtracts `patterns @ weights @ data`, and leaves at least `kept` of an average dipole."""

    patterns: np.ndarray  # channels × topographies, in volts RMS
    weights: np.ndarray  # topographies × channels
    kept: float = 1.0
    gains: tuple[np.ndarray, ...] = ()  # for each pattern, the share that is residue in each band
    shares: np.ndarray | float = 1.0  # of each topography that is subtracted

    @property
    def taken(self) -> np.ndarray:
        """Channels × channels: what is subtracted of a wave in the band of ERPs."""
        gains = [gain[_ERP_BANDS].mean() for gain in self.gains] or 1.0
        return self.patterns * self.shares * gains @ self.weights

    @classmethod
    def none(cls, n_channels: int) -> "Projection":
        return cls(np.empty((n_channels, 0)), np.empty((0, n_channels)))

    def residue(self, data: np.ndarray, sfreq: float) -> np.ndarray:
        """The part of channels × samples that is to go."""
        courses, centres = self.weights @ data, [*(_EDGES_HZ[1:] + _EDGES_HZ[:-1]) / 2, _TOP_HZ]
        freqs = np.arange(data.shape[1]) * sfreq / (2 * data.shape[1])
        for course, gains in zip(courses, self.gains, strict=True):
            # Cosines mirror the signal at its ends, so the filter makes no jump there.
            course[:] = fft.idct(fft.dct(course) * np.interp(freqs, centres, [*gains, 0]))
        residue = self.patterns @ courses
        if len(courses) and data.shape[1] > SHORTEST_S * sfreq:
            _follow_the_head(residue, courses, data - residue, sfreq)
        return residue - self.patterns * (1 - self.shares) @ courses


def _follow_the_head(
    residue: np.ndarray, courses: np.ndarray, rest: np.ndarray, sfreq: float
) -> None:
    """Add to `residue` what changing topographies explain of the `rest`, if they do change."""
    fit, rows = SlidingRegression(courses, rest, sfreq, np.zeros(1)), list(range(len(rest)))
    gains = {window: fit.gain_db(window, rows) for window in _WINDOWS_S}
    window = max(gains, key=gains.__getitem__)
    if gains[window] > max(fit.gain_db(np.inf, rows), 0) + _MOVED_DB:
        for span, explained in fit.explained(window):
            residue[:, span] += explained


@dataclass(frozen=True)
class Evidence:
    """Covariances over channels: of what a template leaves, and of the beats' averages."""

    left: np.ndarray
    bands: np.ndarray  # like `left`, in each band
    locked: np.ndarray
    chance: np.ndarray  # several like `locked`, each with half the beats inverted at random

    @classmethod
    def of(cls, data: np.ndarray, left: np.ndarray, beats: np.ndarray, sfreq: float) -> "Evidence":
        """From channels × samples before and after the template; `beats` are in samples."""
        step = max(int(sfreq / RATE_HZ), 1)
        data, left = (band_passed(x, sfreq, *BAND_HZ, step) for x in (data, left))
        beats = np.round(beats / step)
        lags = np.arange(round(np.median(np.diff(beats))))
        epochs, rests = cut(data, beats, lags), cut(left, beats, lags)
        power = np.mean(rests**2, axis=(1, 2)) + _TINY
        trust = np.minimum(_LOUD_BEAT * np.median(power) / power, 1)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_FLIPS, len(beats)))
        means, flipped = [], []
        for group in np.array_split(np.arange(len(beats)), -(-len(beats) // _BEATS_AN_AVERAGE)):
            shares = trust[group] / trust[group].sum()
            means.append(np.tensordot(shares, epochs[group], 1))
            flipped.append(np.tensordot(shares * signs[:, group], rests[group], 1))
        averages = [np.hstack(means), *np.concatenate(flipped, axis=2)]
        locked, *chance = (x @ x.T / x.shape[1] for x in averages)
        spectra = fft.dct(left, norm="ortho") / np.sqrt(left.shape[1])
        edges = np.round(_EDGES_HZ * 2 * left.shape[1] * step / sfreq).astype(int)
        bands = np.array([spectra[:, a:b] @ spectra[:, a:b].T for a, b in pairwise(edges)])
        return cls(robust_covariance(left), bands, locked, np.array(chance))

    def locked_topographies(self, rows: np.ndarray) -> np.ndarray:
        """Rows × topographies of what is locked to the beat beyond chance, the strongest first.

        They are average-referenced and orthogonal, and each has its RMS in volts.
        """
        basis = linalg.null_space(np.ones((1, len(rows))))
        left, locked, chance = (
            basis.T @ x[..., rows[:, None], rows] @ basis
            for x in (self.left, self.locked, self.chance)
        )
        if not np.trace(left) > 0:
            return np.empty((len(rows), 0))
        left = loaded(left)

        def test(filters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Among white filters, the patterns of those that are locked, and the other filters."""
            ratios, turn = np.linalg.eigh(filters.T @ locked @ filters)
            largest = np.linalg.eigvalsh(filters.T @ chance @ filters).max(axis=1, initial=0)
            clear = ratios > _ABOVE_CHANCE * largest.max()
            filters = filters @ turn
            return left @ filters[:, clear] * np.sqrt(ratios[clear]), filters[:, ~clear]

        plain, others = test(np.linalg.inv(np.linalg.cholesky(left)).T)
        strongest = np.linalg.eigh(others.T @ left @ left @ others)[1][:, -_N_STRONGEST:]
        topographies = basis @ np.hstack([plain, test(others @ strongest)[0]])
        vectors, sizes, _ = np.linalg.svd(topographies, full_matrices=False)
        return (vectors * sizes)[:, : min(int(len(rows) / _CHANNELS_A_TOPOGRAPHY), _MAX_LOCKED)]


def find_projection(evidence: Evidence, rows: np.ndarray, electrodes: np.ndarray) -> Projection:
    """The topographies to remove, judged on the `rows` that lie at `electrodes` (unit vectors).

    A topography must hold far more power than a brain would give it, and be one of the locked
    artifact too: blinks and alpha waves meet only the first condition. The other channels get
    their weight in each topography by regression.
    """
    n_channels = len(evidence.left)
    nothing = Projection.none(n_channels)
    basis = linalg.null_space(np.ones((1, len(rows))))  # so that the reference does not matter
    locked = basis.T @ evidence.locked_topographies(rows)
    if not locked.size:
        return nothing
    left = loaded(basis.T @ evidence.left[np.ix_(rows, rows)] @ basis)
    brain = basis.T @ brain_covariance(electrodes) @ basis
    expected = _expected(left, brain, locked)
    topographies = _residue_topographies(left, expected, locked)

    if not topographies.size:
        return nothing
    topographies = _projection(topographies, left, brain).patterns  # in the order of their power
    projection = _projection(topographies, left, brain)
    # Drop the weakest topography until it is worth the brain signal that it costs. One that is
    # stronger than all the EEG always is.
    while projection.patterns.size:
        fewer = _projection(topographies[:, : len(projection.weights) - 1], left, brain)
        rest, rest_of_fewer = (np.trace(left) - np.sum(p.patterns**2) for p in (projection, fewer))
        cost = max(fewer.kept - projection.kept, 0)
        if rest_of_fewer / rest - 1 > min(_SMALLEST_RESIDUE + _RESIDUE_PER_SIGNAL_LOST * cost, 1):
            break
        projection = fewer
    if projection.patterns.size:
        dipoles = basis.T @ dipole_topographies(electrodes)
        projection = _cautious(topographies[:, : len(projection.weights)], left, brain, dipoles)
    weights = np.zeros((len(projection.weights), n_channels))
    weights[:, rows] = projection.weights @ basis.T
    gains = _gains(projection, basis.T @ evidence.bands[:, rows[:, None], rows] @ basis, expected)
    return replace(projection, patterns=evidence.left @ weights.T, weights=weights, gains=gains)


def _cautious(
    topographies: np.ndarray, left: np.ndarray, brain: np.ndarray, dipoles: np.ndarray
) -> Projection:
    """The least cautious projection that bends none of the `dipoles` (rows × dipoles) too far."""
    chosen = _projection(topographies, left, brain)
    eeg_power = np.trace(left) - np.sum(chosen.patterns**2)
    for caution in _CAUTIONS:
        if np.linalg.norm(chosen.taken @ dipoles, axis=0).max() < _MOST_BENT:
            break
        projection = _projection(topographies, left, brain, caution)
        if np.sum((projection.patterns * (1 - projection.shares)) ** 2) > _MOST_LEFT * eeg_power:
            break
        chosen = projection
    return chosen


def _gains(
    projection: Projection, bands: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Wiener gains, which leave the brain's part of a topography in bands that have no residue."""
    passing = np.eye(len(expected)) - projection.patterns @ projection.weights
    eeg = np.trace(passing @ bands @ passing.T, axis1=1, axis2=2)
    gains = []
    for weights in projection.weights:
        ratios = (weights @ bands @ weights + _TINY) / (eeg / eeg.sum() + _TINY)
        # The brain's part has the spectrum of the other EEG, and is no more than the model
        # expects, nor than the quietest band holds.
        brain = min(weights @ expected @ weights, ratios.min())
        gains.append(1 - brain / ratios)
    return tuple(gains)


def _expected(left: np.ndarray, brain: np.ndarray, locked: np.ndarray) -> np.ndarray:
    """The EEG's covariance, by the brain model that best fits `left` outside of `locked`."""
    outside = linalg.null_space(locked.T)
    seen = outside.T @ left @ outside
    values, vectors = linalg.eigh(brain)
    fits = []
    for exponent in _MODEL_POWERS:
        spectrum = np.abs(values) ** exponent
        shape = vectors * (spectrum / spectrum.mean()) @ vectors.T
        modelled, axes = linalg.eigh(outside.T @ shape @ outside)
        powers = np.sum(axes * (seen @ axes), axis=0)
        for floor in _MODEL_FLOORS:
            ratios = np.log(powers / (np.abs(modelled) + floor))
            level = np.median(ratios)
            fits.append((np.mean(np.abs(ratios - level)), np.exp(level), shape, floor))
    _, scale, shape, floor = min(fits, key=lambda fit: fit[0])
    return scale * (shape + floor * np.eye(len(shape)))


def _residue_topographies(left: np.ndarray, expected: np.ndarray, locked: np.ndarray) -> np.ndarray:
    """Topographies that lie both among those with excess power and among the locked ones."""
    ratios, filters = linalg.eigh(left, expected)
    excess = ratios > _EXCESS
    whitened = np.linalg.qr(filters.T @ locked)[0]
    directions, cosines, _ = np.linalg.svd(whitened[excess], full_matrices=False)
    shared = (cosines > _FURTHER_COSINE) & np.any(cosines > _FIRST_COSINE)
    return expected @ filters[:, excess] @ directions[:, shared]


def _projection(
    topographies: np.ndarray, left: np.ndarray, brain: np.ndarray, caution: float = 0
) -> Projection:
    """Filters that measure each topography whole, and little else; the strongest first."""
    if not topographies.size:
        return Projection.none(len(left))

    def least_variance(covariance: np.ndarray) -> np.ndarray:
        weighted = np.linalg.solve(covariance, topographies)
        return np.linalg.solve(topographies.T @ weighted, weighted.T)

    eeg_power = np.trace(left - topographies @ least_variance(left) @ left)
    spared = eeg_power * (brain + caution * _SENSOR_NOISE * np.eye(len(brain)) / len(brain))
    weights = least_variance(left + _BRAIN_WEIGHT * spared)
    # Turned so that their outputs are uncorrelated and of unit variance.
    seen = left @ weights.T
    weights = linalg.eigh(seen.T @ seen, weights @ seen)[1][:, ::-1].T @ weights
    patterns = left @ weights.T
    # Wiener's gain, with the brain's part of each output counted many times over.
    shares = 1 / (1 + caution * _BENDING_WEIGHT * np.diag(weights @ spared @ weights.T))
    kept = float(1 - np.trace(weights @ brain @ (patterns * shares)))
    return Projection(patterns, weights, kept, shares=shares)
