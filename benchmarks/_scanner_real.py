"""The parts of the scanner benchmark on mishaps, spikes and thresholds, all in real recordings."""

from importlib import import_module
from unittest.mock import patch

import mne
import numpy as np
from _scanner_faults import BAND, centred, pulsing
from _scanner_tools import DATA, as_raw, in_band, row, table, whole_chain
from scipy import signal

from eegfuse import eeg
from eegfuse.simulate._eeg import electrode_positions
from eegfuse.simulate._eeg_brain import dipole_maps

FILES = {
    "scanner": "scanner-eeg/sub-01/eeg/*.vhdr",
    "pump": "helium-pump/pump.vhdr",
    "attention": "attention-eeg/sub-01/eeg/*.set",
    "oddball": "oddball-eeg/sub-01/eeg/*.vhdr",
}
LATERAL = {
    "left temporal": ((-0.68, 0.05, -0.15), (1, 0, 0.2)),
    "right temporal": ((0.68, 0.05, -0.15), (-1, 0, 0.2)),
    "N170": ((0.45, -0.45, -0.2), (-0.5, 0.6, 0.6)),
}
ONSETS_S = np.array([3.2, 8.3, 12.6, 17.1, 22.2, 25.4, 32.8, 36.7, 41.4, 46.9])


def recording(name):
    return mne.io.read_raw(min(DATA.glob(FILES[name])), preload=True)


def bumps(times, onsets, width_s):
    return np.exp(-(((times[:, None] - onsets) / width_s) ** 2)).sum(axis=1)


def with_added(raw, added):
    return mne.io.RawArray(raw.get_data() + added, raw.info).set_annotations(raw.annotations)


def returned(raw, plain, added, onsets, **options):
    """The mean topography at `onsets` of what was added: after cleaning, and filtered only."""
    cleaned = whole_chain(with_added(raw, added), **options)[0]
    peaks = cleaned.time_as_index(onsets, use_rounding=True)
    true = mne.filter.filter_data(added - added.mean(axis=0), 500, *BAND)[:, ::2]
    got = centred(cleaned) - centred(plain)
    return got[:, peaks].mean(axis=1), true[:, peaks].mean(axis=1), cleaned


def field(raw, place, moment):
    electrodes = electrode_positions(raw.ch_names)
    values = dipole_maps(electrodes, np.array([place]), np.array([moment]))[:, 0]
    return (values - values.mean()) / np.abs(values - values.mean()).max()


def size_and_error(got, true):
    return float(got @ true / (true @ true)), float(
        np.linalg.norm(got - true) / np.linalg.norm(true)
    )


def mishaps():
    if not DATA:
        return
    raw = recording("scanner")
    (plain, quality, _), rng = whole_chain(raw), np.random.default_rng(0)
    still = (plain.times < 27) | (plain.times > 30.2)
    table("waves of 5 µV", "size", "error of the topography")
    onsets = np.r_[2:26, 31:50] + rng.uniform(0, 0.6, 43)
    for name, dipole in LATERAL.items():
        added = np.outer(5e-6 * field(raw, *dipole), bumps(raw.times, onsets, 0.04))
        row(name, *size_and_error(*returned(raw, plain, added, onsets)[:2]))

    table("fault", "figure (µV)")
    copies = []
    for index in range(1, 30, 4):
        added = np.outer(np.arange(30) == index, 1e-4 * bumps(raw.times, ONSETS_S[4::4], 0.02))
        got, true, _ = returned(raw, plain, added, ONSETS_S[4::4])
        copies.append(1e6 * np.abs(np.delete(got - true, index)).max())
    row("largest copy of a 100 µV pop: median, worst", float(np.median(copies)), float(max(copies)))
    noise = in_band(rng.normal(size=raw.n_times), 500, BAND)
    index, part = raw.ch_names.index("T8"), (raw.times > 33) & (raw.times < 45)
    for name, during, course in (
        ("T8 with 40 µV of noise", raw.times >= 0, 40e-6 * noise / noise.std()),
        ("the same for 12 s", part, 40e-6 * noise / noise.std()),
        ("T8 flat for 12 s", part, -raw.get_data()[index]),
    ):
        added = np.outer(np.arange(30) == index, during * course)
        cleaned = eeg.rereference(whole_chain(with_added(raw, added))[0]).raw
        sizes = (centred(r)[index, during[::2] & still].std() for r in (cleaned, plain))
        row(f"{name}: its RMS, and that without the fault", *(float(1e6 * s) for s in sizes))
    row("marked as movement (%)", quality["movement_percent"])

    pump = recording("pump")
    table("pump removed", "highest of its lines at 19–38 Hz (dB)", "line_db", "line_hz")
    for remove in (False, True):
        filtered = eeg.filter_band(pump, (1, 45), pump_noise=remove).raw
        freqs, power = signal.welch(filtered.get_data(), 110, nperseg=16 * 110)
        power, distances = power.mean(axis=0), np.abs(freqs - np.arange(8, 17)[:, None] / 0.421)
        highest = max(power[near < 0.1].max() / np.median(power[near < 1]) for near in distances)
        row(remove, float(10 * np.log10(highest)), *eeg.measure_lines(filtered).quality.values())

    arrays = np.load(DATA / "wire-loops/loops.npz")
    data = in_band(1e-6 * np.vstack([arrays["eeg_uv"], arrays["loops_uv"]]), 1000, (1, 40))
    names = [*(f"E{k}" for k in range(31)), *(f"CWL{k}" for k in range(1, 5))]
    table("real loops, at half speed", "gain (dB)")
    row("4 loops", eeg.regress_loops(as_raw(data, 500, names=names)).quality["loop_gain_db"])


def averages():
    """The error of an ERP where only a share of the spatial step is applied."""
    if not DATA:
        return
    raw, shares = recording("scanner"), (0, 0.25, 0.5, 0.75, 1)
    table("waves of 5 µV, 43 trials", *(f"share {share}" for share in shares))
    onsets = np.r_[2:26, 31:50] + np.random.default_rng(0).uniform(0, 0.6, 43)
    window = np.round(onsets * 250).astype(int)[:, None] + np.arange(-50, 100)
    for name, dipole in {**LATERAL, "central": ((0, 0, 0.7), (0, 0, 1))}.items():
        added = np.outer(5e-6 * field(raw, *dipole), bumps(raw.times, onsets, 0.04))
        true = mne.filter.filter_data(added, 500, *BAND)[:, ::2][:, window].mean(axis=1)
        off, on = (
            centred(whole_chain(with_added(raw, added), spatial=spatial)[0])[:, window].mean(axis=1)
            for spatial in (False, True)
        )
        wrong = (off + share * (on - off) - true for share in shares)
        row(name, *(float(np.linalg.norm(each) / np.linalg.norm(true)) for each in wrong))


def spikes():
    """Ten spikes with a slow wave, from a radial dipole under an electrode."""
    if not DATA:
        return
    raw = recording("scanner")
    plain = whole_chain(raw)[0]
    wave = -bumps(raw.times, ONSETS_S, 0.02) - 0.5 * bumps(raw.times, ONSETS_S + 0.2, 0.09)
    table("under", "µV", "peak kept", "error of the topography", "largest at", "marked bad")
    for name in ("T7", "T8", "F7", "Fpz", "C3"):
        [outward], index = electrode_positions([name]), raw.ch_names.index(name)
        for size in (100,):
            added = np.outer(1e-6 * size * field(raw, 0.7 * outward, outward), wave)
            got, true, cleaned = returned(raw, plain, added, ONSETS_S)
            bad = np.isnan(cleaned.get_data([0], reject_by_annotation="NaN")[0])
            figures = float(got[index] / true[index]), size_and_error(got, true)[1]
            row(
                name,
                size,
                *figures,
                raw.ch_names[got.argmin()],
                bad[cleaned.time_as_index(ONSETS_S)].sum(),
            )

    table("real EEG, 8 minutes", "sharp events", "of them new")
    counts = np.zeros((3, 2), int)
    for seed in range(4):
        dirty, true, beats = pulsing(seed, 3, brain="real")
        cleaned = eeg.clean_pulse(dirty, beats).raw
        versions = (true, dirty.get_data("eeg"), cleaned.get_data("eeg"))
        sharp = np.abs([in_band(x - x.mean(axis=0), 125, (10, 30))[:, 125:-125] for x in versions])
        sharp = np.max(sharp / (1.48 * np.median(sharp[0], axis=1, keepdims=True)), axis=1)
        for count, curve in zip(counts, sharp, strict=True):
            peaks = signal.find_peaks(curve, 6, distance=25)[0]
            count += len(peaks), sum(sharp[0, max(p - 6, 0) : p + 7].max() < 4 for p in peaks)
    for name, count in zip(("as it is", "with the artifact", "cleaned"), counts, strict=True):
        row(name, *count)


def _found_volumes(raw, _):
    volumes = eeg.find_volumes(raw.copy().set_annotations(None))
    return volumes is not None


def _room(raw, _):
    quality = eeg.filter_band(raw, (1, 45)).quality
    return "pump_period_s" in quality, "mains_hz" in quality


def _electrodes(raw, _):
    return tuple(eeg.filter_band(raw, pump_noise=False, line_noise=False).raw.info["bads"])


def _pulse(_, filtered):
    return eeg.find_heartbeats(filtered).shows_pulse


def _residue(_, filtered):
    beats = eeg.find_heartbeats(filtered)
    return beats.shows_pulse and bool(eeg.clean_pulse(filtered, beats.times_s).maps.removed.size)


def _movement(_, filtered):
    beats = eeg.find_heartbeats(filtered)
    return (
        beats.shows_pulse
        and eeg.clean_pulse(filtered, beats.times_s).quality["movement_percent"] > 0
    )


GATES = {
    _found_volumes: [
        "_volumes.repetition._REPEATS",
        "_volumes.repetition._SOME_PERIOD",
        "_volumes.repetition._SMALLEST_ARTIFACT",
    ],
    _room: ["_pump._LIKENESS", "_pump._SMALLEST_V", "_pump._SHORTEST_RING_S", "_hum._LINE"],
    _electrodes: ["_electrodes._NOISY_RATIO", "_electrodes._NOISY_V", "_filter._NOISY"],
    _pulse: ["_pulse.trains._EEG_MATCH", "_pulse.trains._STEADY", "_pulse.heartbeats._PULSE_SHARE"],
    _residue: [
        f"_pulse.projection.{name}" for name in ("_EXCESS", "_ABOVE_CHANCE", "_FIRST_COSINE")
    ],
    _movement: [
        f"_pulse.movements.{name}"
        for name in ("_LOUD", "_SWELLS", "_ARTIFACT_SHARE", "_ROUGH_SHARE", "_LOUD_CHANNELS")
    ],
}


def changed(name, value, factor):
    """A cosine near 1 has its angle changed, and a share near 1 its odds."""
    if name == "_FIRST_COSINE":
        return np.cos(factor * np.arccos(value))
    return 1 / (1 + (1 / value - 1) / factor) if name == "_ARTIFACT_SHARE" else factor * value


def thresholds():
    """The least factor on each threshold that changes whether its step runs."""
    if not DATA:
        return
    raws = [eeg.clean_gradient(recording(name), None).raw for name in FILES]
    raws = [raw.crop(0, min(raw.times[-1], 90)) for raw in raws]
    ready = [eeg.filter_band(eeg.clean_gradient(r, eeg.find_volumes(r)).raw).raw for r in raws]
    table("threshold", *FILES)
    for decide, names in GATES.items():
        usual = [decide(*pair) for pair in zip(raws, ready, strict=True)]
        for name in names:
            module, constant = name.rsplit(".", 1)
            module, cells = import_module(f"eegfuse.eeg.{module}"), []
            for raw, filtered, decision in zip(raws, ready, usual, strict=True):
                flips = []
                for direction in (1, -1):
                    for factor in (2, 1.5, 1.2):
                        value = changed(constant, getattr(module, constant), factor**direction)
                        with patch.object(module, constant, value):
                            if decide(raw, filtered) == decision:
                                break
                        flips.append((factor, "×" if direction > 0 else "÷"))
                cells.append("{1} {0}".format(*min(flips)) if flips else "")
            row(name, *cells)
