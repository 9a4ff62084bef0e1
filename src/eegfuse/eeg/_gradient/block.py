"""Subtracting the gradient artifact from one block of volumes."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft, ndimage

from .._alignment import (
    best_lag,
    half_taps,
    sharp_deviations,
    sharp_part,
    sharpen,
    shifted,
    slope,
    strong_channels,
    switch_on,
)
from .._spectrum import probe_signal
from .drift import Drift
from .scan_edges import close_steps
from .slices import SliceTemplate, find_slices, slice_changes
from .template import (
    Variation,
    cancel_adaptively,
    find_movements,
    fit_partial,
    fit_template,
    sliding_basis,
    variation,
)

MARKER_ERROR_S = 0.014  # by which a marker may miss its volume's start
_SEAM_S = 0.03  # for which a slice's tail reaches into the next volume
_SLACK_S = 0.003  # by which a volume may overrun the scan's edge and still count as whole
_POORER_SHARE = 0.3  # of the volumes may be spoilt without a verdict of aliasing
_ALIKE = 0.98  # correlation that aligned volumes exceed unless they are aliased
_READOUT_SMOOTHING_S = 0.002  # SD; it removes the readout and keeps the slice's slower lobes
_SURE = 0.8  # of the median correlation; a volume with less is placed by its neighbours
_SYNCHRONISED = 0.02  # samples; with less spread in the lags, the clocks are locked
_ON_LINE = 0.5  # samples; aliased onsets that keep this close to a line are put on it
_LAST_TYPICAL = 7  # the volumes up to this one show what an edge should look like
_AT_BORDER_S = 0.005  # an edge this near the block's border is no edge: the scan goes on
_FEW_VOLUMES = 4  # too few to fit each slice's own size
_HARMONICS_TOP_HZ = 100  # up to which the slice harmonics are judged
_BELOW_NYQUIST = 0.4  # of the sampling rate; anti-alias filters begin here
_OWN_PEAK_HZ = 5  # a harmonic is the largest line within this distance
_WEAKEST_HARMONIC = 0.03  # of the largest line's amplitude
_TRIED = (0.3, 0.5, 0.7)  # shares of the way through a block, where a typical volume is sought
_BESIDE = np.array([-4, -3, -2, 2, 3, 4])  # bins beyond the peak that the window gives a line


@dataclass(frozen=True)
class Settings:
    sfreq: float
    n_volumes: int
    adaptive: bool
    probed: tuple[int, ...] = ()  # rows on which to measure quality
    n_threads: int = 1


@dataclass(frozen=True)
class Block:
    """Volumes that share a template. All positions are samples.

    It cleans `start` to `stop`. Where it `opens` or `closes` a scan, that includes up to one
    more period on that side, in which the artifact's true edge is sought.
    """

    onsets: np.ndarray
    period: float
    start: int
    stop: int
    opens: bool
    closes: bool


@dataclass
class Findings:
    """What cleaning a block showed. Positions are samples."""

    on: int = 0
    off: int = 0
    movements: list[float] = field(default_factory=list)
    size: float = 0.0  # RMS of the sharpened artifact on a typical channel
    harmonics: tuple[float, float] = (0.0, 0.0)  # sum and count of power ratios at the harmonics
    kept: list[float] = field(default_factory=list)


def subtract_block(
    data: np.ndarray, block: Block, inside: tuple[int, int], settings: Settings
) -> Findings | None:
    """Clean channels × samples in place; None if fewer than two volumes are whole.

    `data` reaches well beyond the block on both sides, and was recorded only `inside`.
    """
    sfreq, half = settings.sfreq, half_taps(settings.sfreq)
    middle = int(block.onsets[(len(block.onsets) - 1) // 2])
    strong = strong_channels(sharpen(data[:, middle : middle + int(block.period)], sfreq))
    onsets = _refined(data[strong], block, inside, sfreq)
    margin = half + 2
    core = slice(margin, margin + round(block.period))
    length = int(max(np.diff(onsets).max(), block.period) + 2 * MARKER_ERROR_S * sfreq) + 2 * margin
    epochs = np.empty((len(data), len(onsets), length), np.float32)
    for volume, onset in enumerate(onsets):
        epochs[:, volume] = shifted(data, onset - margin, length, half)

    found = Findings()
    found.on, found.off = _edges(epochs[strong], onsets, core, block, sfreq)
    first = max(found.on if block.opens else -np.inf, inside[0] + margin + half)
    last = min(found.off if block.closes else np.inf, inside[1] - length + core.stop - half)
    slack = max(_SLACK_S * sfreq, 1)
    whole = np.flatnonzero((onsets >= first - slack) & (onsets + block.period <= last + slack))
    if len(whole) < 2:
        return None
    present = [
        slice(*np.clip(np.array([first, last]) - onset + margin, core.start, core.stop).astype(int))
        for onset in onsets
    ]
    fitted = slice(whole[0], whole[-1] + 1)
    drift = Drift(len(whole), length, core, sfreq)
    seam = round(_SEAM_S * sfreq)

    def prepare(channel: np.ndarray) -> None:
        channel[fitted] -= drift.of(channel[fitted])
        # No tail of an earlier slice runs into a scan's first volume. As a component of its own,
        # that difference would cost the whole volume its EEG; it is bridged afterwards instead.
        if block.opens and onsets[whole[0]] - found.on < seam:
            channel[whole[0], : core.start + seam] = channel[whole[1], : core.start + seam]
        if block.closes and found.off - onsets[whole[-1]] - block.period < seam:
            channel[whole[-1], core.stop - seam :] = channel[whole[-2], core.stop - seam :]

    for row in strong:
        prepare(epochs[row])
    model = _Model(epochs, fitted, present, core, strong, settings)
    found.movements = [onsets[whole[volume]] for volume in model.movements]
    sizes = []
    for row, channel in enumerate(epochs):
        if row not in strong:
            prepare(channel)  # only now, so that it stays in the cache for the fit
        recorded = channel.copy() if row in settings.probed else None
        sizes.append(model.keep_artifact(channel))
        if recorded is not None and sizes[-1]:
            _measure(model, drift, row, recorded, channel, found)
    found.size = float(np.sqrt(np.median(sizes) / (core.stop - core.start)))

    bounds = np.clip(np.ceil(np.r_[onsets, np.inf]), found.on, found.off).astype(int)
    bounds[0] = found.on
    for volume, onset in enumerate(onsets):
        start, stop = bounds[volume : volume + 2]
        if stop > start:
            data[:, start:stop] -= shifted(
                epochs[:, volume], start - onset + margin, stop - start, half
            )
    close_steps(data, bounds, slice(found.on, found.off), sfreq)
    return found


def _refined(data: np.ndarray, block: Block, inside: tuple[int, int], sfreq: float) -> np.ndarray:
    """Onsets aligned to each other, with one before and one after the block's own."""
    length, reach = round(block.period), max(MARKER_ERROR_S * sfreq - 2, 2)
    starts = np.round(block.onsets).astype(int)
    cuts = [sharpen(data[:, start : start + length], sfreq) for start in starts]
    # The reference must be a typical volume: of three, take the one of median size.
    trio = sorted(
        (round(share * (len(cuts) - 1)) for share in _TRIED),
        key=lambda volume: float(np.linalg.norm(cuts[volume])),
    )
    lags, match = np.transpose([best_lag(cuts[trio[1]], cut, reach) for cut in cuts])
    aliased = np.quantile(match, _POORER_SHARE) < _ALIKE
    if aliased:
        # An aliased readout does not shift as a signal does, and would mislead the alignment.
        slow = ndimage.gaussian_filter1d(data, _READOUT_SMOOTHING_S * sfreq, order=1)
        cuts = [slow[:, start : start + length] for start in starts]
        lags, match = np.transpose([best_lag(cuts[trio[1]], cut, reach) for cut in cuts])
    sure = (
        (match > _SURE * np.median(match)) & (starts >= inside[0]) & (starts + length <= inside[1])
    )
    numbers = np.arange(-1, len(starts) + 1)
    if sure.sum() < 2:
        return np.r_[block.onsets[0] - block.period, block.onsets, block.onsets[-1] + block.period]
    known, onsets = numbers[1:-1][sure], (starts + lags)[sure]
    onsets += np.median(block.onsets[sure] - onsets) * (np.ptp(lags[sure]) > _SYNCHRONISED)
    line = np.polyfit(known, onsets, 1)
    if aliased and np.abs(np.polyval(line, known) - onsets).max() < _ON_LINE:
        return np.polyval(line, numbers)
    period = np.median(np.diff(onsets) / np.diff(known))
    return period * numbers + np.interp(numbers, known, onsets - period * known)


def _edges(
    epochs: np.ndarray, onsets: np.ndarray, core: slice, block: Block, sfreq: float
) -> tuple[int, int]:
    """The samples at which the artifact starts and stops, or the block's where it goes on."""
    features = slope(epochs, sfreq)[:, :, core]
    length = features.shape[2]

    def depth(volumes: np.ndarray, beyond: float) -> int:
        """How far inside the outer epoch the artifact begins; `beyond` samples are not ours."""
        typical = np.median(
            volumes[:, 2 : max(min(_LAST_TYPICAL, volumes.shape[1] - 2), 3)], axis=1
        )
        skip = int(np.clip(beyond, 0, 2 * length - 1))
        pair, expected = np.hstack([volumes[:, 0], volumes[:, 1]]), np.tile(typical, 2)
        return skip + switch_on(pair[:, skip:], expected[:, skip:], max(length - skip, 0))

    on, off = block.start, block.stop
    if block.opens:
        inward = depth(features, block.start - onsets[0])
        if inward > block.start - onsets[0] + _AT_BORDER_S * sfreq:
            on = int(np.ceil(onsets[1] + inward - length))
    if block.closes:
        beyond = onsets[-1] + length - block.stop
        inward = depth(features[:, ::-1, ::-1], beyond)
        if inward > beyond + _AT_BORDER_S * sfreq:
            off = int(np.ceil(onsets[-1] + length - inward))
    return max(on, block.start), min(off, block.stop)


class _Model:
    """What the channels of a block share: slice timing, head movements, the sliding basis."""

    def __init__(
        self,
        epochs: np.ndarray,
        whole: slice,
        present: list[slice],
        core: slice,
        strong: np.ndarray,
        settings: Settings,
    ) -> None:
        self.whole, self.present, self.core, self.settings = whole, present, core, settings
        sfreq = settings.sfreq
        typical = sharpen(epochs[strong, whole].mean(axis=1), sfreq)[:, core]
        self.starts = find_slices(typical, sfreq)
        self.slices = SliceTemplate(self.starts, typical.shape[1]) if len(self.starts) else None
        self.inner = sharp_part(core, sfreq)
        deviations = [sharp_deviations(epochs[row, whole], sfreq) for row in strong]
        self.movements = find_movements([self._variation(*pair) for pair in deviations])
        self.basis = sliding_basis(whole.stop - whole.start, self.movements, settings.n_volumes)

    def keep_artifact(self, channel: np.ndarray) -> float:
        """Replace volumes × samples by their artifact; return its sharpened mean's energy."""
        sfreq, core, whole = self.settings.sfreq, self.core, self.whole
        epochs, by_slice = channel[whole], None
        features, mean = sharp_deviations(epochs, sfreq)
        if len(self.starts) and len(epochs) > _FEW_VOLUMES:
            by_slice = slice_changes(epochs, features, self.starts + core.start, sfreq)
        if by_slice is not None:
            epochs -= by_slice
            features, mean = sharp_deviations(epochs, sfreq)
        changes = self._variation(features, mean)
        template = fit_template(epochs, core, sfreq, self.basis, changes, self.slices)

        if self.settings.adaptive:
            artifact = template.shares @ template.waveforms
            epochs[:] = artifact + cancel_adaptively(epochs - artifact, artifact, sfreq)
        else:
            np.matmul(template.shares, template.waveforms, out=epochs)
        if by_slice is not None:
            epochs += by_slice
        for volume in [*range(whole.start), *range(whole.stop, len(channel))]:
            nearest, present = 0 if volume < whole.start else -1, self.present[volume]
            channel[volume] = fit_partial(template, nearest, channel[volume], present, sfreq)
        return changes.energy

    def _variation(self, features: np.ndarray, mean: np.ndarray) -> Variation:
        return variation(features[:, self.inner], mean[self.inner])


def _measure(
    model: _Model,
    drift: Drift,
    row: int,
    channel: np.ndarray,
    artifact: np.ndarray,
    found: Findings,
) -> None:
    """Add one channel's power at the slice harmonics, and its share of a test signal kept."""
    sfreq, used = model.settings.sfreq, (model.whole, model.core)
    probe = probe_signal(channel.size, sfreq, row).reshape(channel.shape).astype(np.float32)
    probed = channel + probe
    probed[model.whole] -= drift.of(probe[model.whole])
    model.keep_artifact(probed)
    lost = (probed - artifact)[used]
    if energy := np.sum(probe[used] ** 2):
        found.kept.append(float(1 - np.sum(lost * probe[used]) / energy))

    length = model.core.stop - model.core.start
    window, freqs = np.hanning(length), fft.rfftfreq(length, 1 / sfreq)
    n_bins = int(np.sum(freqs < min(_HARMONICS_TOP_HZ, _BELOW_NYQUIST * sfreq)))
    lines = np.abs(fft.rfft(artifact[used].mean(axis=0) * window))[: n_bins + _BESIDE[-1]]
    residual = channel[used] - artifact[used]
    residual -= residual.mean(axis=1, keepdims=True)
    power = np.mean(np.abs(fft.rfft(residual * window)[:, : n_bins + _BESIDE[-1]]) ** 2, axis=0)
    reach = max(int(_OWN_PEAK_HZ * length / sfreq), 3)
    ratios = [
        power[k] / np.median(power[k + _BESIDE])
        for k in range(max(reach, _BESIDE[-1] + 1), min(n_bins, len(power) - _BESIDE[-1]))
        if lines[k] == lines[k - reach : k + reach + 1].max()
        and lines[k] > _WEAKEST_HARMONIC * lines.max()
    ]
    found.harmonics = (found.harmonics[0] + sum(ratios), found.harmonics[1] + len(ratios))
