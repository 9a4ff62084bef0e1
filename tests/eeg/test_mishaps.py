"""What goes wrong in a session: electrodes, movements, the ECG, the pump, several sequences."""

import mne
import numpy as np
import pytest
from scipy import signal

from eegfuse import eeg
from eegfuse._plan.clocks import split_scans
from eegfuse._preprocessing.scanner import heartbeat_record, scanner_volumes, volume_marks
from eegfuse._results import GradientRecord
from eegfuse._results.quality import flag_outliers
from eegfuse.simulate._eeg import Heart, Room, Scan, electrode_positions, simulate_recording
from eegfuse.simulate._eeg_brain import dipole_maps, random_dipoles

# Dipoles as place (in head radii) and moment.
LATERAL = {
    "left temporal": ((-0.68, 0.05, -0.15), (1, 0, 0.2)),
    "right temporal": ((0.68, 0.05, -0.15), (-1, 0, 0.2)),
    "N170": ((0.45, -0.45, -0.2), (-0.5, 0.6, 0.6)),
}
ONSETS_S = np.array([8.3, 15.1, 22.2, 35.7, 41.4, 46.9])


def bumps(times, onsets, width_s):
    return np.exp(-(((times[:, None] - onsets) / width_s) ** 2)).sum(axis=1)


def spikes(times, onsets):
    return -bumps(times, onsets, 0.02) - 0.5 * bumps(times, onsets + 0.2, 0.09)


def k_complexes(times, onsets):
    return 0.6 * bumps(times, onsets + 0.45, 0.2) - bumps(times, onsets, 0.15)


def centred(data):
    return data - data.mean(axis=0)


def topography(names, place, moment):
    field = centred(dipole_maps(electrode_positions(names), np.array([place]), np.array([moment])))
    return field[:, 0] / np.abs(field).max()


def marked(raw, name):
    covered = np.zeros(raw.n_times, bool)
    for mark in raw.annotations[raw.annotations.description == name]:
        covered |= (raw.times >= mark["onset"]) & (raw.times < mark["onset"] + mark["duration"])
    return covered


def flags(row):
    flag_outliers([row])
    return row["flags"]


class Real:
    """The real recording without its gradient artifact, to which faults are added."""

    def __init__(self, recorded):
        self.raw = eeg.clean_gradient(recorded, eeg.find_volumes(recorded), sfreq=250).raw
        self.names, self.times = self.raw.ch_names, self.raw.times
        self.still = (self.times > 1) & ((self.times < 27) | (self.times > 30.2))
        self.beats = eeg.detect_heartbeats(eeg.filter_band(self.raw).raw)
        self.plain = self.cleaned(0)

    def filtered(self, added):
        return eeg.filter_band(mne.io.RawArray(self.raw.get_data() + added, self.raw.info))

    def cleaned(self, added):
        return eeg.clean_pulse(self.filtered(added).raw, self.beats)

    def change(self, result, onsets):
        """The mean topography that the added signal has at `onsets` after cleaning."""
        difference = result.raw.get_data() - self.plain.raw.get_data()
        return difference[:, self.raw.time_as_index(onsets, use_rounding=True)].mean(axis=1)

    def at(self, name, course):
        return np.outer(np.array(self.names) == name, course)


@pytest.fixture(scope="module")
def real(scanner_eeg):
    return Real(scanner_eeg)


@pytest.mark.parametrize("name", ["P4", "FC6", "TP9"])
def test_a_pop_stays_at_its_electrode(real, name):
    result = real.cleaned(real.at(name, 1e-4 * bumps(real.times, ONSETS_S, 0.02)))
    change, row = real.change(result, ONSETS_S), real.names.index(name)
    assert change[row] > 85e-6 and np.abs(np.delete(change, row)).max() < 15e-6
    assert not marked(result.raw, "BAD_movement")[real.still].any()


def test_lateral_topographies_come_back_and_their_reported_error_is_true(real):
    onsets = np.r_[2:26, 31:50] + np.random.default_rng(0).uniform(0, 0.6, 43)
    wave = mne.filter.filter_data(5e-6 * bumps(real.times, onsets, 0.04), 250, 1, 30)
    height = wave[real.raw.time_as_index(onsets, use_rounding=True)].mean()
    for place, moment in LATERAL.values():
        field = topography(real.names, place, moment)
        got = centred(real.change(real.cleaned(np.outer(field, wave)), onsets)) / height
        error = np.linalg.norm(got - field) / np.linalg.norm(field)
        told = np.linalg.norm(centred(real.plain.maps.taken @ field)) / np.linalg.norm(field)
        assert error < 0.85 and told == pytest.approx(error, abs=0.2)


def test_bending_is_measured_where_it_happens_and_flagged(real):
    field = topography(real.names, *LATERAL["left temporal"])
    unit = field / np.linalg.norm(field)
    doubled = eeg.measure_bending(real.raw, [-np.outer(unit, unit)])
    assert doubled.channels[np.argmax(doubled.errors)] in ("T7", "TP9")
    assert doubled.errors.max() == pytest.approx(1, abs=0.05)
    halved = eeg.measure_bending(real.raw, [np.eye(30) / 2] * 2)
    assert halved.quality["topography_error"] == pytest.approx(0.75)
    assert flags(eeg.measure_bending(real.raw, [-np.eye(30)]).quality) == "topography_error_worst"
    assert not flags(eeg.measure_bending(real.raw, [real.plain.maps.taken]).quality)


def test_a_loose_electrode_is_found_under_the_pulse(real):
    noise = mne.filter.filter_data(
        np.random.default_rng(0).normal(size=len(real.times)), 250, 1, 30
    )
    result = real.filtered(real.at("T8", 30e-6 * noise / noise.std()))
    assert result.raw.info["bads"] == ["T8"] and "T8 is noisy" in " ".join(result.notes)


@pytest.mark.parametrize("fault", ["noisy", "flat"])
def test_an_electrode_is_repaired_while_it_is_bad(real, fault):
    row, during = real.names.index("P4"), (real.times > 33) & (real.times < 45)
    noise = 60e-6 * np.random.default_rng(0).normal(size=len(real.times))
    added = real.at("P4", during * (noise if fault == "noisy" else -real.raw.get_data()[row]))
    assert f"P4 is {fault} for 1" in " ".join(real.filtered(added).notes)
    result = real.cleaned(added).raw
    repaired = marked(result, "repaired_P4")
    assert repaired[during].all() and repaired.sum() < 1.25 * during.sum()
    got, plain = (centred(raw.get_data())[:, during] for raw in (result, real.plain.raw))
    assert np.std(got - plain, axis=1).max() < 0.6 * plain.std()


def test_a_flat_stretch_is_marked_where_channels_are_too_few_to_repair_it(bench, pulsing):
    data = pulsing.clean[:4].copy()
    data[1, 5000:7500] = 0
    result = eeg.filter_band(bench.raw(data, 250, names=bench.channels[:4])).raw
    assert marked(result, "BAD_flat_Fp2")[5100:7400].all() and len(result.annotations) == 1


def test_the_real_head_movement_is_marked_and_little_else(real):
    moved = marked(real.plain.raw, "BAD_movement")
    assert moved[(real.times > 27.5) & (real.times < 29.5)].all()
    assert moved[real.still].mean() < 0.01


def test_a_jolt_with_topographies_of_its_own_is_marked(real):
    jolt = np.outer(np.random.default_rng(0).normal(size=30), bumps(real.times, [40.0], 0.3))
    result = real.cleaned(6e-5 * jolt * np.sin(2 * np.pi * 4 * real.times))
    assert marked(result.raw, "BAD_movement")[40 * 250]


@pytest.mark.parametrize("wave", [spikes, k_complexes])
@pytest.mark.parametrize("dipole", [*LATERAL.values(), ((0, 0.4, 0.5), (0, 0.6, 0.8))])
def test_large_waves_of_the_brain_are_neither_marked_nor_repaired(real, wave, dipole):
    added = 2e-4 * np.outer(topography(real.names, *dipole), wave(real.times, ONSETS_S))
    result, peaks = real.cleaned(added).raw, real.raw.time_as_index(ONSETS_S)
    assert not any(marked(result, name)[peaks].any() for name in result.annotations.description)


@pytest.mark.parametrize("under", ["T7", "F8", "C3"])
def test_spikes_survive(real, under):
    [outward] = electrode_positions([under])
    field, row = topography(real.names, 0.7 * outward, outward), real.names.index(under)
    wave = mne.filter.filter_data(1e-4 * spikes(real.times, ONSETS_S), 250, 1, 30)
    result = real.cleaned(np.outer(field, wave))
    got = centred(real.change(result, ONSETS_S)) / wave[real.raw.time_as_index(ONSETS_S)].mean()
    assert np.argmax(got) == row and got[row] == pytest.approx(field[row], abs=0.3)


def test_cleaning_makes_no_spikes():
    names = mne.channels.make_standard_montage("biosemi32").ch_names
    options = {"channels": names, "sfreq": 250, "duration_s": 60, "seed": 3, "blinks_per_minute": 0}
    made = simulate_recording(**options, scan=Scan(2, 4, 0, 0), heart=Heart(residue_uv=24))
    cleaned = eeg.clean_pulse(eeg.filter_band(made.raw).raw, made.beats_s).raw
    sharp = [
        np.abs(mne.filter.filter_data(centred(data), 250, 10, 30))[:, 250:-250].max()
        for data in (cleaned.get_data("eeg"), made.clean, made.raw.get_data("eeg"))
    ]
    assert sharp[0] < 1.25 * sharp[1] < sharp[2]


@pytest.mark.parametrize("drop", [[], ["EOG"]])
def test_k_complexes_with_the_topography_of_blinks_stay(bench, drop):
    made = bench.pulsing(blinks=10, pulse_uv=0)
    field = np.linalg.svd(made.blinks, full_matrices=False)[0][:, 0]
    field /= field[np.argmax(np.abs(field))]
    near = np.convolve(np.abs(made.blinks[0]) > 5e-6, np.ones(900), "same") > 0
    onsets = np.array([time for time in np.arange(5, 115, 4.0) if not near[int(time * 250)]])[:8]
    added = 1.5e-4 * np.outer(field, k_complexes(made.raw.times, onsets))
    raw = made.raw.copy().drop_channels(drop)
    raw.apply_function(lambda data: data + added, picks="eeg", channel_wise=False)
    result = eeg.clean_ica(eeg.filter_band(raw).raw)
    true = mne.filter.filter_data(made.clean + added, 250, 1, 30)
    assert len(onsets) == 8 and bench.error(result.raw, true, 250, (1, 30)) < 0.25
    assert "K-complexes" in result.notes[0]


def test_k_complexes_stay_in_a_single_channel(bench, pulsing):
    added = 1.5e-4 * k_complexes(pulsing.raw.times, np.arange(5, 115, 9.0))
    raw = eeg.filter_band(bench.raw([pulsing.clean[0] + added], 250, names=["Fp1"])).raw
    assert eeg.clean_few_channels(raw).quality["n_blinks_removed"] == 0


@pytest.mark.parametrize("span_s", [(50, 120), (0, 80), (40, 55), (0, 120)])
def test_the_eeg_takes_over_from_an_ecg_that_beats_by_itself(pulsing, span_s):
    raw = pulsing.raw.copy()
    off = (raw.times >= span_s[0]) & (raw.times < span_s[1])
    # A loose lead that keeps another time, with complexes that look like true ones.
    [start] = raw.time_as_index(pulsing.beats_s[3] - 0.2)
    false = np.resize(raw.get_data("ecg")[0, start : start + 165], raw.n_times)
    raw.apply_function(lambda ecg: np.where(off, false, ecg), picks="ecg")
    found = eeg.detect_heartbeats(eeg.filter_band(raw).raw)
    lags = found - pulsing.beats_s[np.abs(found[:, None] - pulsing.beats_s).argmin(axis=1)]
    assert abs(len(found) - len(pulsing.beats_s)) <= 1
    assert np.mean(np.abs(lags - np.median(lags)) < 0.05) > 0.97


@pytest.mark.parametrize(("tr", "start_s"), [(0.8, 30), (1.0, 27), (3.0, 30)])
def test_each_sequence_has_its_own_tr(bench, tr, start_s):
    scans = [Scan(2, 30, 12, 3, gap_s=0.05), Scan(tr, 11, 12, start_s, gap_s=0.05)]
    options = {"channels": ["Fz", "C3"], "sfreq": 1000, "duration_s": 68, "blinks_per_minute": 0}
    first, second = (
        simulate_recording(**options, seed=seed, scan=scan, heart=Heart(pulse_uv=0))
        for seed, scan in enumerate(scans)
    )
    onsets = np.r_[first.volumes_s, second.volumes_s]
    raw = bench.raw(first.raw.get_data()[:2] + second.raw.get_data()[:2], 1000, onsets)
    volumes = eeg.find_volumes(raw, tr=tr)
    np.testing.assert_allclose(volumes.onsets_s, onsets, atol=0.002)
    np.testing.assert_allclose(volumes.marked_s, onsets, atol=0.002)
    assert bench.error(eeg.clean_gradient(raw, volumes).raw, first.clean + second.clean, 1000) < 0.3
    for stated in (2, tr):
        assert [len(scan) for scan in split_scans(volumes.marked_s, stated)] == [12, 12]


@pytest.fixture(scope="module")
def pump(real_data):
    return mne.io.read_raw(real_data / "helium-pump/pump.vhdr", preload=True)


@pytest.mark.parametrize("sfreq", [110, 100, 250])
def test_the_real_pump_is_removed_and_its_lines_are_flagged_if_not(pump, sfreq):
    raw = pump.copy().resample(sfreq)
    on, off = (eeg.filter_band(raw, (1, 45), pump_noise=remove) for remove in (True, False))
    assert on.quality["pump_period_s"] == pytest.approx(0.421, abs=0.001)
    assert "mains_hz" not in on.quality
    freqs, power = signal.welch(on.raw.get_data(), sfreq, nperseg=16 * sfreq)
    for hz in np.arange(8, 17) / 0.421:
        line, beside = (power.mean(axis=0)[np.abs(freqs - hz) < reach] for reach in (0.1, 1))
        assert line.max() < 4 * np.median(beside)
    assert flags(eeg.measure_lines(off.raw).quality) == "line_db"
    assert not flags(eeg.measure_lines(eeg.filter_band(raw).raw).quality)


def test_a_simulated_pump_with_one_ruling_resonance_is_removed():
    options = {"channels": ["Fz", "Cz", "Pz"], "sfreq": 250, "duration_s": 70, "seed": 0}
    raw = simulate_recording(**options, room=Room(pump_uv=10, pump_period_s=0.421)).raw
    raw.apply_function(lambda row: row + 5e-5 * np.sin(2 * np.pi * 18 / 0.421 * raw.times))
    assert eeg.filter_band(raw).quality["pump_period_s"] == pytest.approx(0.421, abs=0.001)


def test_real_loops_gain_what_a_plain_regression_gains(bench, real_data):
    """Four seconds are too few for `regress_loops`, so they are taken to last twice as long."""
    arrays = np.load(real_data / "wire-loops/loops.npz")
    data = bench.in_band(1e-6 * np.vstack([arrays["eeg_uv"], arrays["loops_uv"]]), 1000, (1, 40))
    names = [*(f"E{k}" for k in range(31)), *(f"CWL{k}" for k in range(1, 5))]
    assert eeg.regress_loops(bench.raw(data, 500, names=names)).quality["loop_gain_db"] > 10


def decided(raw, *, markers=False, scanner="auto"):
    gradient = GradientRecord(
        {"in_scanner": markers}, marks_s=[], cleaned_s=[], expects_pulse=False
    )
    record = heartbeat_record(eeg.filter_band(raw).raw, gradient, scanner)
    return record, flags(gradient.quality | record.quality)


def test_a_pulse_without_a_scan_is_removed_with_an_ecg_and_pointed_out_without(pulsing, pump):
    record, _ = decided(pulsing.raw)
    assert len(record.pulse_times_s) == len(pulsing.beats_s) and record.quality["in_scanner"]
    record, flagged = decided(pump)
    assert record.pulse_times_s is None and flagged == "pulse_not_removed"
    assert "eeg.scanner: true" in record.notes[0]


def test_eeg_from_outside_shows_no_pulse(attention):
    record, flagged = decided(attention[0])
    assert record.times_s is None and not flagged and "outside" in record.notes[0]


@pytest.mark.parametrize("scanner", ["auto", False])
@pytest.mark.parametrize("drop", [[], ["ECG"]])
def test_eeg_cleaned_elsewhere_keeps_its_markers_and_gets_no_flag(bench, scanner, drop):
    raw, onsets = bench.pulsing(40, pulse_uv=0).raw.drop_channels(drop), 3 + 2.0 * np.arange(15)
    raw.set_annotations(mne.Annotations(onsets, 0, "R128"))
    volumes = scanner_volumes(raw, {"scanner": scanner, "volume_marker": "auto"}, 2.0)
    assert volume_marks(volumes) == pytest.approx(onsets) and not volumes.has_artifact
    record, flagged = decided(raw, markers=True, scanner=scanner)
    assert record.pulse_times_s is None and not flagged
    assert bool(record.times_s) == (scanner == "auto" and not drop)  # for the fMRI's confounds


def test_threads_change_no_result(bench, monkeypatch, pulsing):
    monkeypatch.setattr("eegfuse.eeg._gradient.cleaning._BLOCK_VALUES", 1)
    monkeypatch.setattr("eegfuse.eeg._pulse.cleaning._BLOCK_BEATS", 50)
    raw, few = bench.scanned(n_volumes=50).raw, pulsing.raw.copy().pick(range(4))
    volumes = eeg.find_volumes(raw)
    for clean in (
        lambda count: eeg.clean_gradient(raw, volumes, sfreq=250, n_threads=count),
        lambda count: eeg.clean_pulse(few, pulsing.beats_s, n_threads=count),
    ):
        np.testing.assert_array_equal(clean(1).raw.get_data(), clean(2).raw.get_data())


def test_no_dipole_is_bent_by_more_than_its_size(real):
    dipoles = random_dipoles(300, np.random.default_rng(0))
    fields = centred(dipole_maps(electrode_positions(real.names), *dipoles))
    errors = np.linalg.norm(centred(real.plain.maps.taken @ fields), axis=0)
    assert np.max(errors / np.linalg.norm(fields, axis=0)) < 0.9
