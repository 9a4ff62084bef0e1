"""What lies beside a BOLD run reaches the first level on the scanner's clock, in its model."""

import numpy as np
import pytest
from hybrids import write_stim
from nibabel import Nifti1Image

from builders import tsv, write
from eegfuse import fmri, fusion
from eegfuse._analyses.coupling.fitting import CouplingModel, fit_record
from eegfuse._analyses.coupling.runs import ScannedRun
from eegfuse._io import Stretch, write_arrays
from eegfuse._results import ClockRecord, EventsRecord, HeartbeatRecord, RunEvents

START_S, DRIFT = 30, 1.001  # of the EEG's clock, at the first volume and against the scanner's
REGRESSORS = {"alpha": {"band": [8, 12]}, "rating": {"series": "rating"}, "ied": {"events": "ied"}}


def on_eeg_clock(bold_s):
    return START_S + DRIFT * np.asarray(bold_s)


def events(marks):
    return RunEvents(onsets_s=[], durations_s=[], trial_types=[], rows=[], table="", marks=marks)


@pytest.fixture
def run(tmp_path):
    """Everything happens 100 s into the scan, and is stored on the EEG's clock."""
    data = np.random.default_rng(0).normal(1000, 1, (2, 2, 2, 150))
    img, mask = (Nifti1Image(x, np.eye(4)) for x in (data, np.ones((2, 2, 2))))
    none = np.empty(0)
    bold = fmri.BoldRun(img, mask, 2, none, none, none, {}, reference_s=0)
    eeg = {name: tmp_path / f"{name}.json" for name in ("clock", "beats", "events")}
    ClockRecord(on_eeg_clock(bold.times_s).tolist(), bold.times_s.tolist()).save(eeg["clock"])
    beats_s = np.r_[0:100:1.0, 100:106:0.5, 106:300:1.0]
    HeartbeatRecord(times_s=on_eeg_clock(beats_s).tolist()).save(eeg["beats"])
    mark = Stretch(onset_s=float(on_eeg_clock(100)), duration_s=0, label="ied")
    EventsRecord(runs={"eeg": events([mark])}).save(eeg["events"])
    eeg_s = np.arange(0, 360, 0.1)
    burst = np.exp(-((eeg_s - on_eeg_clock(100)) ** 2))
    write_arrays(
        tmp_path / "alpha.npz",
        times_s=eeg_s,
        power_db=burst,
        good=eeg_s >= 0,
        channels="[]",
        scalp_db=none,
    )
    write_stim(tmp_path / "run", 10, rating=burst + np.sin(eeg_s) / 20)
    stim = {"file": str(tmp_path / "run_stim.tsv.gz"), "sidecars": [tmp_path / "run_stim.json"]}
    given = {"alpha": {"signal": tmp_path / "alpha.npz"}, "rating": stim | {"is_eeg": True}}
    still = {f"{kind}_{axis}": np.zeros(150) for kind in ("trans", "rot") for axis in "xyz"}
    confounds = write(tmp_path / "confounds.tsv", tsv(**still))
    beside = {"partner": "eeg", "eeg": eeg, "regressors": given}
    return ScannedRun("bold", bold, events([]), str(confounds), beside), beats_s


@pytest.mark.parametrize("name", REGRESSORS)
def test_a_regressor_from_the_eeg_peaks_five_seconds_after_its_time_in_the_scan(run, name):
    scanned = run[0]
    values = scanned.regressor(name, REGRESSORS[name]).values
    assert scanned.times_s[values.argmax()] in (104, 106)


def test_heartbeats_are_on_the_scanners_clock_too(run):
    scanned, beats_s = run
    expected = fusion.physiological_nuisances(scanned.bold, None, beats_s)["heart_rate"]
    assert scanned.nuisances()["heart_rate"] == pytest.approx(expected, abs=0.1)


def test_only_the_named_regressors_share_a_model(run):
    model = CouplingModel(REGRESSORS, ["alpha", "rating"], None, 128, "ar1")
    beside = {name: made.beside for name, made in model.of_run(run[0]).regressors.items()}
    assert beside == {"alpha": ("alpha", "rating"), "rating": ("alpha", "rating"), "ied": ()}


def test_the_configs_noise_model_is_used_and_a_subjects_p_is_corrected(run):
    models = [CouplingModel(REGRESSORS, [], None, 128, name) for name in ("ar1", "long_memory")]
    fits = [model.fit([run[0]], n_shifts=99, seed=0) for model in models]
    assert not np.allclose(*(fit.maps["alpha"].t.get_fdata() for fit in fits))
    alpha = fit_record([run[0]], fits[0], models[0], ["alpha"], 3).fits["alpha"]
    assert alpha.p_corrected == pytest.approx(min(1, 3 * alpha.p_value))
