import mne
import numpy as np
import pytest
from hypothesis import given, strategies as st

from eegfuse import DataError
from eegfuse._conventions import is_volume_marker
from eegfuse.eeg._volumes.markers import marker_trains, repair_train


@pytest.mark.parametrize(
    "name", ["R128", "Response/R128", "Scan Start", "Scanner/Scan Start", "TREV_", "Volume/V  1"]
)
def test_usual_names_are_the_scanners(name):
    assert is_volume_marker(name)


@pytest.mark.parametrize(
    "name", ["SyncStatus/Sync On", "Stimulus/S128", "trial", "R1280", "target"]
)
def test_other_names_are_not(name):
    assert not is_volume_marker(name)


def test_the_marker_of_a_real_file_is_found_unaided(real_data):
    marks = mne.read_annotations(real_data / "scanner-markers/me3mb3_tr1600_sl54.vmrk", 5000)
    train = marker_trains(marks.description, marks.onset)[0]
    assert (train.name, len(train.times), len(train.filled)) == ("Response/R128", 487, 0)
    assert train.period == pytest.approx(1.6, abs=1e-4)


@given(
    tr=st.floats(0.4, 4),
    count=st.integers(30, 200),
    missing=st.floats(0, 0.2),
    doubled=st.floats(0, 0.3),
    seed=st.integers(0, 10_000),
)
def test_repair_restores_the_train(tr, count, missing, doubled, seed):
    rng = np.random.default_rng(seed)
    true = 7 + tr * np.arange(count)
    kept = np.delete(true, 1 + rng.choice(count - 2, int(missing * count), replace=False))
    doubles = rng.choice(kept, int(doubled * len(kept)), replace=False)
    times = np.r_[kept, doubles + rng.uniform(0.003, 0.9 * tr, len(doubles))]
    train = repair_train("R128", np.round(rng.permutation(times), 3))
    np.testing.assert_allclose(train.times, true, atol=0.015)
    assert train.period == pytest.approx(tr, abs=1e-3)


def test_a_marker_for_each_edge_of_the_trigger_counts_once():
    true = 2.0 * np.arange(20)
    np.testing.assert_allclose(repair_train("R128", np.r_[true, true + 0.05]).times, true)


def test_a_pause_off_the_grid_starts_another_scan():
    train = repair_train("R128", np.r_[2.0 * np.arange(20), 51.3 + 2.0 * np.arange(10)])
    assert [len(scan) for scan in train.scans] == [20, 10]


def test_slice_markers_give_volumes():
    volumes = 2.0 * np.arange(10)
    with_pause = (volumes[:, None] + 0.06 * np.arange(30)).ravel()
    np.testing.assert_allclose(repair_train("slice", with_pause).times, volumes)
    np.testing.assert_allclose(repair_train("slice", np.arange(320) / 16, tr=2).times, volumes)


def test_button_presses_are_no_train():
    assert repair_train("R128", np.cumsum(np.random.default_rng(0).uniform(1, 3, 100))) is None


def test_an_unknown_marker_is_refused_with_those_present():
    with pytest.raises(DataError, match="there are: S1"):
        marker_trains(["S1"], np.zeros(1), "R128")
