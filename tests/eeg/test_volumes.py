import mne
import numpy as np
import pytest

from eegfuse import DataError, eeg


@pytest.fixture
def data(scanned):
    return scanned.raw.get_data()[:3]


def test_markers_give_the_volumes(scanned):
    volumes = eeg.find_volumes(scanned.raw)
    assert (volumes.marker, volumes.has_artifact, volumes.notes) == ("Response/R128", True, ())
    np.testing.assert_allclose(volumes.onsets_s, scanned.volumes_s, atol=1e-3)
    assert volumes.tr == pytest.approx(1.5, abs=1e-4)


def test_unmarked_volumes_are_found_but_not_counted_as_marked(bench, scanned, data):
    markers = np.r_[np.delete(scanned.volumes_s, 9)[3:-2], scanned.volumes_s[5] + 0.2]
    volumes = eeg.find_volumes(bench.raw(data, 1000, markers, first_samp=4321))
    np.testing.assert_allclose(volumes.onsets_s, scanned.volumes_s, atol=1.5e-3)
    np.testing.assert_allclose(volumes.marked_s, scanned.volumes_s[3:-2], atol=1e-3)
    assert "3 of them before the first marker" in volumes.notes[-1]


def test_volumes_are_found_from_the_signal(bench, scanned, data):
    volumes = eeg.find_volumes(bench.raw(data, 1000))
    assert volumes.marker is None and not len(volumes.marked_s)
    np.testing.assert_allclose(volumes.onsets_s, scanned.volumes_s, atol=0.005)


def test_a_tr_that_the_signal_cannot_show_is_admitted_or_taken_from_the_hint(bench):
    even = bench.scanned(gap_s=0, size_change=0, shape_change=0, marker=None).raw
    assert "TR cannot be told" in " ".join(eeg.find_volumes(even).notes)
    assert len(eeg.find_volumes(even, tr=1.5).onsets_s) == 40


def test_a_numeric_code_is_found_among_task_events(bench, scanned, data):
    codes = np.zeros((1, data.shape[1]))
    codes[0, 3500:60000:1100] = 1  # as regular as the scanner, and more frequent
    codes[0, np.ceil(scanned.volumes_s * 1000).astype(int)] = 8
    raw = bench.raw(
        np.vstack([data, codes]), 1000, kinds=["eeg"] * 3 + ["stim"], names=[*"abc", "STI"]
    )
    assert eeg.find_volumes(raw).marker == "STI/8"
    assert eeg.find_volumes(raw, "8").marker == "STI/8"


@pytest.mark.parametrize(("step", "delay"), [(1, 0.6), (2, 0.0)])
def test_stimuli_locked_to_the_tr_are_not_volume_markers(bench, scanned, data, step, delay):
    volumes = eeg.find_volumes(bench.raw(data, 1000, scanned.volumes_s[::step] + delay, "S1"))
    assert volumes.marker is None and len(volumes.onsets_s) == 40


def test_markers_are_not_filled_across_a_pause_in_the_scan(bench, scanned, data):
    markers = np.r_[scanned.volumes_s, scanned.volumes_s + 66]  # 66 s is 44 TRs
    volumes = eeg.find_volumes(bench.raw(np.hstack([data, data]), 1000, markers))
    assert [len(scan) for scan in volumes.scans] == [40, 40]
    assert len(volumes.marked_s) == 80


def test_a_wrong_tr_is_reported(scanned):
    assert "stated TR is 2 s" in eeg.find_volumes(scanned.raw, tr=2).notes[0]


def test_markers_without_artifact_mean_it_was_removed(bench, scanned):
    assert not eeg.find_volumes(bench.raw(scanned.clean, 1000, scanned.volumes_s)).has_artifact


@pytest.mark.parametrize("name", ["Stimulus/S  1", "SyncStatus/Sync On"])
@pytest.mark.parametrize("mains", [50, 60.02])
def test_regular_events_and_hum_are_no_scanner(bench, scanned, name, mains):
    phase = 2 * np.pi * mains * scanned.raw.times
    hum = sum(5e-4 / k * np.sin(k * phase) for k in (1, 2, 3, 5))
    assert (
        eeg.find_volumes(bench.raw(scanned.clean + hum, 1000, np.arange(2, 60, 2.0), name)) is None
    )


def test_a_steady_heart_is_no_scanner(bench):
    raw = bench.pulsing(
        40, sfreq=1000, rate_change=0, size_change=0, shape_change=0, jitter_s=0
    ).raw
    assert eeg.find_volumes(raw) is None
    assert eeg.find_volumes(raw.pick("ECG")) is None


def test_real_eeg_from_outside_is_no_scanner(real_data, attention):
    others = [mne.io.read_raw(path) for path in real_data.glob("oddball-eeg/*/eeg/*.vhdr")]
    assert len(others) == 22
    assert all(eeg.find_volumes(raw) is None for raw in [attention[0], *others])


def test_a_scan_without_a_steady_tr_is_refused(bench, scanned, data):
    rng, pieces = np.random.default_rng(0), []
    for _ in range(12):
        pieces += [data[:, 3000:3400], scanned.clean[:, : rng.integers(1500, 3000)]]
    markers = np.cumsum([0] + [piece.shape[1] for piece in pieces])[:-1:2] / 1000
    with pytest.raises(DataError, match="steady TR"):
        eeg.find_volumes(bench.raw(np.hstack(pieces), 1000, markers))
