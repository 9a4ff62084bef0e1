"""Pulse (ballistocardiogram, BCG) artifact removal."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from mne.io import BaseRaw
from numpy.typing import ArrayLike
from scipy import ndimage

from eegfuse._errors import DataError

from .._electrodes import find_pops
from .._positions import directions
from .._recording import break_samples, channels_of, mark_bad, raw_like, read, read_finite
from .._resample import resample
from .._threads import in_order
from .block import Block, Settings, fit_block, share_kept
from .locked import locked_size
from .movements import find_movements
from .projection import MIN_PLACED
from .remains import PulseMaps

_log = logging.getLogger(__name__)

PULSE_METHODS = ("auto", "mean", "median", "gaussian", "obs", "joint_obs", "obs_ica")

_MIN_BEATS = 8  # a template of fewer takes over an eighth of the EEG with it
_BLOCK_BEATS = 500  # blocks keep the time linear in the run's length, and follow slow changes
_CONTEXT_S = 3.0  # read on both sides of a block, so that its outer beats are whole
_FADE_S = 0.5  # on both sides of the border between two blocks
_BEFORE_S, _AFTER_S = 1.0, 0.2  # a beat this far outside the data may still reach into them
_DOUBLED_S = 0.1  # two beats this close are one
_LONGEST_INTERVAL_S = 3  # 20 beats a minute
_WORKING_HZ = 250  # the artifact has nothing faster, so it is estimated near this rate
_DRIFT_S = 1.5  # one beat of the slowest heart
_MAX_LISTED = 10  # movements in a note
_LOW_KEPT = 0.8  # share of a test signal below which there is a note


@dataclass(frozen=True)
class PulseCleaning:
    """A recording without its pulse artifact.

    `quality` has the RMS of the EEG's heartbeat-locked part before and after
    (`pulse_before_uv`, `pulse_residual_uv`), the share of an injected test signal that survives
    (`pulse_signal_kept`), `pulse_delay_ms`, `pulse_components`, `n_pulse_maps_removed`, and
    `movement_percent`: the share of the time that is annotated `BAD_movement`.
    Where there were too few beats to clean, it is empty and `maps` is None.
    """

    raw: BaseRaw
    quality: dict[str, float]
    notes: tuple[str, ...]
    maps: PulseMaps | None = None


def remove_pulse(
    raw: BaseRaw,
    beats: ArrayLike,
    *,
    method: str = "auto",
    n_components: int | None = None,
    delay_s: float | None = None,
    seed: int = 0,
    spatial: bool = True,
) -> BaseRaw:
    """A copy of `raw` without the pulse artifact: `clean_pulse` without figures or marks.

    Parameters
    ----------
    raw
        A recording that is free of gradient artifact.
    beats
        R-peak times, in seconds from the first sample.
    method
        One of `PULSE_METHODS`; see `clean_pulse`.
    n_components
        Principal components beside the mean; by default those that stand out from chance.
    delay_s
        From the R peak to the artifact's centre; by default measured.
    seed
        For every random choice.
    spatial
        Also remove, by its topographies, the part that does not repeat from beat to beat.

    Returns
    -------
    mne.io.Raw

    Examples
    --------
    >>> from eegfuse import eeg, simulate
    >>> in_magnet = simulate.Scan(tr=2, n_slices=30, n_volumes=0, start_s=0)
    >>> made = simulate.simulate_recording(
    ...     channels=["Cz", "T7", "T8"], sfreq=250, duration_s=40, seed=0, scan=in_magnet
    ... )
    >>> cleaned = eeg.remove_pulse(made.raw, eeg.detect_heartbeats(made.raw))
    >>> left = cleaned.get_data("eeg") - made.clean - made.blinks
    >>> bool(left.std() < made.pulse[:3].std() / 3)
    True
    """
    settings = Settings(method, n_components, delay_s, seed, spatial, measure=False)
    result = _clean(raw, beats, settings)
    if result.maps is None:
        raise DataError(f"{result.notes[0]} Give beat times in seconds from the first sample.")
    return result.raw


def clean_pulse(
    raw: BaseRaw,
    beats: ArrayLike,
    *,
    method: str = "auto",
    n_components: int | None = None,
    delay_s: float | None = None,
    seed: int = 0,
    spatial: bool = True,
    n_threads: int = 1,
) -> PulseCleaning:
    """Subtract the pulse artifact from the good EEG and EOG channels.

    Parameters
    ----------
    raw
        A recording that is free of gradient artifact.
    beats
        R-peak times, in seconds from the first sample.
    method
        "mean", "median" or "gaussian": average artifact subtraction (AAS) over the nearest beats.
        "obs": an optimal basis set (OBS) for each channel; "obs_ica" follows it with ICA.
        "joint_obs": one basis over all channels.
        "auto": a joint basis found after whitening, with overlapping beats.
    n_components
        Principal components beside the mean; by default those that stand out from chance.
    delay_s
        From the R peak to the artifact's centre; by default measured.
    seed
        For every random choice.
    spatial
        Also remove, by its topographies, the part that does not repeat from beat to beat. It needs
        eight channels with positions, and does nothing where there is no such residue.
    n_threads
        Blocks that are cleaned at once. The result does not depend on it.

    Returns
    -------
    PulseCleaning
    """
    settings = Settings(method, n_components, delay_s, seed, spatial, True, n_threads)
    return _clean(raw, beats, settings)


def _clean(raw: BaseRaw, beats: ArrayLike, settings: Settings) -> PulseCleaning:
    if settings.method not in PULSE_METHODS:
        raise DataError(f"No pulse method is called {settings.method!r}. Choose {PULSE_METHODS}.")
    if settings.n_components is not None and settings.n_components < 0:
        raise DataError("The number of components is negative. Give 0 or more, or none.")
    picks, eeg = channels_of(raw, "eeg", "eog"), channels_of(raw, "eeg")
    if not eeg:
        raise DataError("There is no good EEG channel. Check the channels' types and status.")
    sfreq, data = raw.info["sfreq"], read(raw)
    given = np.unique(np.asarray(beats, float))
    times = given[(given > -_BEFORE_S) & (given < raw.n_times / sfreq + _AFTER_S)]
    times = times[np.diff(times, prepend=-np.inf) > _DOUBLED_S]
    if len(times) < _MIN_BEATS or np.median(np.diff(times)) > _LONGEST_INTERVAL_S:
        note = f"{len(times)} heartbeats are too few to remove the pulse artifact: it stays."
        return PulseCleaning(raw_like(raw, data), {}, (note,))
    notes = []
    if len(times) < len(given):
        notes.append(
            f"{len(given) - len(times)} heartbeats, doubled or out of range, were ignored."
        )

    rows, electrodes = np.array([picks.index(pick) for pick in eeg]), directions(raw, eeg)
    n_placed = int(np.isfinite(electrodes[:, 0]).sum())
    if settings.spatial and n_placed < MIN_PLACED:
        settings = replace(settings, spatial=False)
        notes.append(
            "Removing the pulse residue by its topographies was skipped: it needs "
            f"{MIN_PLACED} good channels with positions, not {n_placed}."
        )
    step = max(int(sfreq // _WORKING_HZ), 1)
    rate = sfreq / step
    blocks: list[tuple[np.ndarray, np.ndarray]] = []
    figures, movements, taken, template_kept = [], [], [], np.nan
    breaks = break_samples(raw)
    unknown = _after_breaks(breaks / sfreq, times)

    def fitted(span: tuple[int, int, np.ndarray]) -> tuple[np.ndarray, np.ndarray, Block, float]:
        first, last, _ = span
        piece = resample(read_finite(raw, picks, first, last), Fraction(1, step))
        cuts = -((first - breaks[(breaks > first) & (breaks < last)]) // step)
        piece = np.hstack([_without_drift(part, rate) for part in np.split(piece, cuts, axis=1)])
        local = (times - first / sfreq) * rate
        local = local[(local > -_BEFORE_S * rate) & (local < piece.shape[1] + _AFTER_S * rate)]
        if (pops := find_pops(piece[rows], local, rate)) is not None:
            piece[rows] -= pops  # no fit sees them, so they stay at their electrodes
        block = fit_block(piece, local, rate, rows, electrodes, settings)
        probed = settings.measure and span is spans[0]
        return piece, local, block, share_kept(block, local, rate, settings) if probed else np.nan

    spans = list(_blocks(times, sfreq, int(raw.n_times)))
    fits = in_order(fitted, spans, settings.n_threads)
    for first, last, fade in spans:
        piece, local, block, kept = next(fits)
        _log.info("Pulse artifact: %.0f%% of the run done", 100 * last / raw.n_times)
        template = block.template.copy() if len(unknown) else block.template
        for start, stop in np.maximum(np.ceil((unknown - first / sfreq) * rate), 0).astype(int):
            template[:, start:stop] = 0
        artifact = template + block.residue
        if settings.measure:
            left, cleaned = (piece - template)[rows], (piece - artifact)[rows]
            moved = find_movements(left, cleaned, block.locked_topographies, electrodes, rate)
            inner = (first + np.flatnonzero(fade >= 0.5)[[0, -1]]) / sfreq
            movements += [span for span in np.clip(moved + first / sfreq, *inner) if np.ptp(span)]
            taken.append(block.projection.taken[np.ix_(rows, rows)])
            if not blocks:
                template_kept = kept
            sizes = [locked_size(x, local, rate) for x in (piece[rows], cleaned)]
            figures.append((*sizes, block.projection.kept, block.delay, block.n_components))
            del left, cleaned
        blocks.append((block.locked_topographies, block.projection.patterns[rows]))
        for pick, row in zip(picks, artifact * fade[::step], strict=True):
            data[pick, first:last] -= resample(row[None], Fraction(step))[0, : last - first]
        del piece, block, template, artifact, row  # or they would stay while the next is fitted

    locked, removed = max(blocks, key=lambda pair: (pair[1].shape[1], pair[0].shape[1]))
    maps = PulseMaps(
        tuple(raw.ch_names[pick] for pick in eeg),
        locked,
        removed - removed.mean(axis=0),
        np.mean(taken, axis=0) if taken else None,
    )
    quality, moved_s = {}, sum(np.ptp(span) for span in movements)
    if settings.measure:
        before, after, projection_kept, delay, n_components = np.mean(figures, axis=0).tolist()
        quality = {
            "pulse_before_uv": before,
            "pulse_residual_uv": after,
            "pulse_signal_kept": template_kept * projection_kept,
            "pulse_delay_ms": 1000 * delay / rate,
            "pulse_components": n_components,
            "n_pulse_maps_removed": float(removed.shape[1]),
            "movement_percent": float(100 * moved_s * sfreq / raw.n_times),
        }
    result = raw_like(raw, data)
    mark_bad(result, unknown, "BAD_pulse")
    if movements:
        mark_bad(result, np.array(movements), "BAD_movement")
        starts = ", ".join(f"{start:.0f}" for start, _ in movements[:_MAX_LISTED])
        notes.append(
            f"Head movements were marked bad for {moved_s:.1f} s, from {starts} s"
            f"{' and later' if len(movements) > _MAX_LISTED else ''}."
        )
    if settings.method == "obs_ica":
        from .._components import clean_ica  # brings in the ICA package, which the others spare

        second = clean_ica(result, times, seed=settings.seed, eyes=False)
        result = second.raw
        notes += second.notes
    if quality.get("pulse_signal_kept", 1) < _LOW_KEPT:
        notes.append(
            f"Pulse removal keeps only {quality['pulse_signal_kept']:.0%} of a test signal."
        )
    return PulseCleaning(result, quality, tuple(notes), maps)


def _after_breaks(breaks_s: np.ndarray, times: np.ndarray) -> np.ndarray:
    """From each break to the next beat, the artifact is that of a beat which was not recorded."""
    following = np.r_[times, np.inf][np.searchsorted(times, breaks_s)]
    return np.column_stack([breaks_s, np.minimum(following, breaks_s + _DRIFT_S)])


def _blocks(
    times: np.ndarray, sfreq: float, n_samples: int
) -> Iterator[tuple[int, int, np.ndarray]]:
    """The first and last sample that each block reads, and its share of each of those samples."""
    parts = np.array_split(times, -(-len(times) // _BLOCK_BEATS))
    context, fade = round(_CONTEXT_S * sfreq), _FADE_S * sfreq
    borders = [-context, *(round(part[0] * sfreq) for part in parts[1:]), n_samples + context]
    for start, stop in pairwise(borders):
        first, last = max(start - context, 0), min(stop + context, n_samples)
        inside = np.minimum(np.arange(first, last) - start, stop - np.arange(first, last))
        yield first, last, np.clip((inside / fade + 1) / 2, 0, 1)


def _without_drift(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Less what is slower than any heart, so that offsets stay out of the templates."""
    slow = data
    for _ in range(3):
        slow = ndimage.uniform_filter1d(slow, 2 * round(_DRIFT_S / 2 * sfreq) + 1, mode="reflect")
    return data - slow
