"""The pulse artifact that no template reaches: its topographies, loops, and what is left."""

import mne
import numpy as np
import pytest

from eegfuse import DataError, eeg
from eegfuse.eeg._head import lead_field
from eegfuse.simulate._eeg import Heart, Room, Scan, electrode_positions, simulate_recording
from eegfuse.simulate._eeg_brain import dipole_maps, random_dipoles

BAND, SFREQ = (1, 30), 125
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
CAP = mne.channels.make_standard_montage("biosemi32").ch_names
DENSE = mne.channels.make_standard_montage("biosemi64").ch_names


def simulate(channels=CAP, duration_s=80, seed=1, heart=(), **options):
    """The residue is three times the EEG unless `heart` says otherwise."""
    return simulate_recording(
        **{"sfreq": SFREQ, "blinks_per_minute": 0, "scan": Scan(2, 4, 0, 0)} | options,
        channels=channels,
        duration_s=duration_s,
        seed=seed,
        heart=Heart(**{"residue_uv": 24, "breathing_change": 0.19} | dict(heart)),
    )


@pytest.fixture(scope="module")
def made():
    return simulate(seed=2, n_loops=6)


@pytest.fixture(scope="module")
def cleaned(made):
    return eeg.clean_pulse(made.raw, made.beats_s)


def test_the_residue_goes_by_default_and_the_share_tells_when_it_stays(bench, made, cleaned):
    off = eeg.clean_pulse(made.raw, made.beats_s, spatial=False)
    assert bench.error(cleaned.raw, made.clean, SFREQ, BAND) < 0.5
    assert bench.error(off.raw, made.clean, SFREQ, BAND) > 2
    assert [r.quality["n_pulse_maps_removed"] for r in (cleaned, off)] == [2, 0]
    left = bench.in_band(off.raw.get_data("eeg"), SFREQ, BAND)
    true_share = 1 - np.var(bench.in_band(made.clean, SFREQ, BAND)) / np.var(left)
    assert eeg.residue_share(off.raw, off.maps) == pytest.approx(true_share, abs=0.1)
    assert eeg.residue_share(cleaned.raw, cleaned.maps) < 0.25


@pytest.mark.parametrize(
    "options",
    [
        {"duration_s": 25},
        {"channels": TEN_TWENTY},
        {"channels": DENSE, "duration_s": 50},
        {"brain": "field"},
        {"heart": {"movements_s": (45,)}},
        {"heart": {"residue_maps": 5}},
        {"blinks_per_minute": 20, "room": Room(drift_uv=100, drift_hz=0.1)},
    ],
    ids=[
        "short",
        "19 channels",
        "64 channels",
        "no head model",
        "movement",
        "five maps",
        "blinks and drift",
    ],
)
def test_other_heads_and_runs(bench, options):
    made = simulate(**options)
    result = eeg.remove_pulse(made.raw, made.beats_s)
    # On this small cap the residue looks like a source, and part of it stays so as not to bend it.
    limit = 0.75 if options.get("channels") is TEN_TWENTY else 0.7
    assert bench.error(result, made.clean + made.blinks, SFREQ, BAND) < limit


@pytest.mark.parametrize("options", [{}, {"blinks_per_minute": 25, "alpha_uv": 20, "seed": 2}])
def test_without_a_residue_nothing_more_is_removed(options):
    made = simulate(heart={"residue_uv": 0}, **options)
    on, off = (eeg.remove_pulse(made.raw, made.beats_s, spatial=s) for s in (True, False))
    np.testing.assert_array_equal(on.get_data(), off.get_data())


def test_the_reference_a_bad_channel_and_an_unplaced_one_do_not_matter(bench, made):
    data, true = made.raw.get_data("eeg"), made.clean - made.clean[4]
    data -= data[4].copy()
    data[0] = np.nan
    raw = bench.raw(data, SFREQ, names=[*CAP[:-1], "X1"])
    raw.info["bads"] = ["Fp1"]
    result = eeg.remove_pulse(raw, made.beats_s, method="obs").get_data()
    assert bench.error(result[1:], true[1:], SFREQ, BAND) < 0.9
    assert bench.error(result[-1:], true[-1:], SFREQ, BAND) < 0.9


def test_recorded_positions_serve_and_without_any_the_skip_is_told(bench, made, cleaned):
    raw = bench.raw(made.raw.get_data("eeg"), SFREQ)
    skipped = eeg.clean_pulse(raw, made.beats_s)
    assert "skipped: it needs 8 good channels with positions, not 0" in skipped.notes[0]
    assert eeg.residue_share(skipped.raw, skipped.maps) > 0.7
    places = 0.09 * electrode_positions(CAP) + [0, 0.01, 0.04]
    placed = dict(zip(raw.ch_names, places, strict=True))
    raw.set_montage(mne.channels.make_dig_montage(placed, coord_frame="head"))
    assert bench.error(eeg.remove_pulse(raw, made.beats_s), made.clean, SFREQ, BAND) < 0.5


def test_it_needs_no_ecg(bench, made):
    raw = eeg.filter_band(made.raw.copy().pick("eeg")).raw
    beats = eeg.detect_heartbeats(raw)
    assert len(beats) == pytest.approx(len(made.beats_s), abs=2)
    true = mne.filter.filter_data(made.clean, SFREQ, *BAND)
    assert bench.error(eeg.remove_pulse(raw, beats), true, SFREQ, BAND) < 0.7


def test_the_head_model_is_mnes_sphere_with_the_same_shells():
    electrodes, places = electrode_positions(DENSE), 0.85 * random_dipoles(50, _rng())[0]
    info = mne.create_info(list(DENSE), 1.0, "eeg")
    on_scalp = dict(zip(DENSE, 0.09 * electrodes, strict=True))
    info.set_montage(mne.channels.make_dig_montage(on_scalp, coord_frame="head"))
    shells = {"relative_radii": (0.87, 0.92, 1), "sigmas": (0.33, 0.33 / 80, 0.33)}
    sphere = mne.make_sphere_model((0, 0, 0), 0.09, **shells)
    space = mne.setup_volume_source_space(pos={"rr": 0.09 * places, "nn": places})
    theirs = mne.make_forward_solution(info, None, space, sphere, meg=False)["sol"]["data"]
    ours = lead_field(electrodes, places).reshape(theirs.shape)
    ours *= np.linalg.norm(theirs) / np.linalg.norm(ours)
    assert np.max(np.linalg.norm(ours - theirs, axis=0) / np.linalg.norm(theirs, axis=0)) < 0.02


def _rng():
    return np.random.default_rng(0)


def test_the_real_recording_comes_out_clean_and_keeps_planted_dipoles(scanner_eeg):
    raw = eeg.clean_gradient(scanner_eeg, eeg.find_volumes(scanner_eeg), sfreq=250).raw
    raw = eeg.filter_band(raw).raw
    beats, still = eeg.detect_heartbeats(raw), (raw.times < 27) | (raw.times > 30.2)
    result, rng = eeg.clean_pulse(raw, beats), _rng()

    def centred(data):
        return (data - data.mean(axis=0))[:, still]

    assert centred(result.raw.get_data()).std() < 7e-6
    assert eeg.residue_share(result.raw, result.maps) < 0.25
    assert eeg.residue_share(eeg.remove_pulse(raw, beats, spatial=False), result.maps) > 0.75

    maps = dipole_maps(electrode_positions(raw.ch_names), *random_dipoles(200, rng))
    maps /= np.linalg.norm(maps - maps.mean(axis=0), axis=0)
    signal = mne.filter.filter_data(maps @ rng.normal(size=(200, raw.n_times)), 250, 2, 10)
    signal *= 1e-6 / signal.std()
    planted = eeg.remove_pulse(mne.io.RawArray(raw.get_data() + signal, raw.info), beats)
    got, wanted = centred(planted.get_data() - result.raw.get_data()), centred(signal)
    kept = np.sum(got * wanted) / np.sum(wanted**2)
    assert kept > 0.8
    assert eeg.chain_signal_kept(result.quality) == pytest.approx(kept, abs=0.05)


def test_loops_take_the_artifact_and_report_the_true_gain(bench, made):
    raw = eeg.filter_band(made.raw).raw
    result, true = eeg.regress_loops(raw), mne.filter.filter_data(made.clean, SFREQ, *BAND)
    assert bench.error(result.raw, true, SFREQ, BAND) < 0.35
    gain = 20 * np.log10(raw.get_data("eeg").std() / true.std())
    assert result.quality["loop_gain_db"] == pytest.approx(gain, abs=1)
    assert result.quality["n_loops"] == 6 and result.quality["loop_signal_kept"] > 0.95


def test_the_loops_window_shortens_when_the_head_moves(bench):
    made = simulate(seed=2, n_loops=6, heart={"movements_s": (30, 55), "movement_change": 0.5})
    result = eeg.regress_loops(eeg.filter_band(made.raw).raw)
    assert result.quality["loop_window_s"] <= 24
    assert bench.error(result.raw, made.clean, SFREQ, (2, 25)) < 0.6


def test_marked_loops_are_cleaned_like_the_eeg_and_stay_marked_in_a_file(bench, tmp_path):
    scan = Scan(1.5, 22, 24, 2)
    made = simulate(TEN_TWENTY[:4], 40, sfreq=1000, scan=scan, n_loops=6)
    names = [f"W{k}" for k in range(6)]
    made.raw.rename_channels(dict(zip(made.raw.ch_names[-6:], names, strict=True)))
    assert eeg.regress_loops(made.raw).quality == {}
    with pytest.raises(DataError, match=r"W9.* not in the recording"):
        eeg.mark_loops(made.raw, ["W9"])
    raw = eeg.mark_loops(made.raw, names)
    eeg.clean_gradient(raw, eeg.find_volumes(raw), sfreq=250).raw.save(tmp_path / "a_eeg.fif")
    result = eeg.regress_loops(eeg.filter_band(mne.io.read_raw(tmp_path / "a_eeg.fif")).raw)
    true = mne.filter.filter_data(made.clean, 1000, *BAND)[:, ::4]
    assert bench.error(result.raw, true, 250, BAND) < 0.5


@pytest.mark.parametrize(("size", "note"), [(1e-5, "explain nothing"), (0, "flat")])
def test_useless_loops_change_nothing(bench, made, size, note):
    data = np.vstack([made.clean, size * _rng().normal(size=(2, made.clean.shape[1]))])
    result = eeg.regress_loops(bench.raw(data, SFREQ, names=[*CAP, "CWL1", "CWL2"]))
    np.testing.assert_array_equal(result.raw.get_data(), data)
    assert note in result.notes[0]
