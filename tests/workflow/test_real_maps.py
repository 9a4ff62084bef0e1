"""Real maps and BOLD, through ``eegfuse run``."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from eegfuse import fusion
from eegfuse._analyses.fusion.report.components import as_typical
from eegfuse._io.writing import read_result
from eegfuse._results.features import Features
from eegfuse.study import open_results
from running import run

MESIAL_TEMPORAL = (32, 6, -18)


@pytest.fixture(scope="module")
def spikes(real_data, tmp_path_factory):
    results = tmp_path_factory.mktemp("spikes") / "out"
    config = {
        "features": str(real_data / "spike-pairs/features.tsv"),
        "fusion": {"channels": ["E09"], "scale_subjects": True, "n_bootstraps": 20, "leave_out": 1},
        "fmri": {
            "atlas": str(real_data / "head/aal.nii.gz"),
            "atlas_labels": str(real_data / "head/aal.nii.txt"),
        },
    }
    run(results, config)
    return results


@pytest.mark.release
def test_the_spike_has_its_map_in_the_right_mesial_temporal_lobe(spikes):
    table = pd.read_csv(spikes / "group/fusion/spike/components.tsv", sep="\t")
    near = table[np.linalg.norm(table[["x", "y", "z"]].to_numpy() - MESIAL_TEMPORAL, axis=1) <= 10]
    assert (near["latency_ms"].abs() <= 8).any()
    assert near["region"].dropna().str.endswith("_R").all()
    assert table["latency_ms"].is_monotonic_increasing


@pytest.mark.parametrize("n_components", [2, 3, 5])
@pytest.mark.release
def test_the_spike_component_does_not_depend_on_the_model_order(spikes, n_components):
    data = read_result(spikes / "work/fusion/spike_features.npz", Features)
    fit = fusion.joint_ica(data.erps, data.maps.data, n_components, 3, scale_subjects=True)
    spike = np.abs(data.times[np.abs(fit.erps[:, 0]).argmax(axis=1)]) <= 0.008
    peaks = [list(data.maps.peak(values).values()) for values in fit.maps[spike]]
    assert np.linalg.norm(np.subtract(peaks, MESIAL_TEMPORAL), axis=1).min() <= 10


@pytest.mark.release
def test_the_methods_own_example_has_its_waves_and_no_link(real_data, tmp_path):
    """The auditory oddball of Calhoun et al. (2006), who took 12 components."""
    few_draws = {"n_runs": 5, "n_bootstraps": 10, "leave_out": 1, "compare": False}
    table = str(real_data / "oddball-pairs/features.tsv")
    run(tmp_path, {"features": table, "fusion": few_draws, "fmri": {"correction": "cluster"}})
    found = open_results(tmp_path).fusion("target")
    latencies = found.table["latency_ms"]
    assert 8 <= len(latencies) <= 14
    assert all((latencies - published).abs().min() <= 12 for published in (170, 210, 310, 420))
    assert found.summary["linking_test"]["p_value"] > 0.3 and not found.table["linked"].any()
    p3 = (latencies - 310).abs().argmin()
    assert found.table["kind"][p3] == "joint" and found.table["erp_peak"][p3] < 0
    assert as_typical(found)[0].erps[p3, 0, np.abs(found.times - 0.31).argmin()] > 5
    waves = [wave["latency_ms"] for wave in found.summary["waves"]]
    assert waves[:3] == pytest.approx([104, 192, 325], abs=15)  # the grand average's N1, N2, P3
    first = found.summary["regions"][0]
    assert np.linalg.norm(np.subtract([first[axis] for axis in "xyz"], (-54, -18, 3))) <= 8
    assert first["region"] == "Temporal_Sup_L" and found.table["region"].notna().mean() > 0.8
    page = (tmp_path / "report.html").read_text()
    assert len(page) < 15e6 and page.count('class="viewer"') == len(latencies) + 1
    assert "shows no evidence of a link" in page and 'class="movie"' not in page
    clusters = pd.read_csv(tmp_path / "group/fmri/target/clusters.tsv", sep="\t")
    assert clusters["p_cluster"].max() <= 0.05 and clusters["p_cluster"][0] == 0.001
    assert "cluster-level family-wise error" in page and "Cluster p" in page
    findings = pd.read_csv(tmp_path / "group/findings.tsv", sep="\t").set_index("folder")
    assert findings.loc["group/fmri/target", ["p_corrected", "found"]].tolist() == [0.001, True]
    link = findings.loc["group/fusion/target"]
    assert link["p"] == found.summary["linking_test"]["p_value"] and not link["found"]


@pytest.mark.release
def test_words_activate_both_auditory_cortices(real_data, tmp_path):
    results = tmp_path / "out"
    run(results, {"bids_dir": str(real_data / "auditory-bold"), "fmri": {"smoothing_mm": 6}})
    stem = results / "sub-01/func/sub-01_task-auditory"
    image = nib.load(f"{stem}_space-MNI152NLin2009aSym_contrast-words_stat-t_statmap.nii.gz")
    t = image.get_fdata().ravel()
    places = nib.affines.apply_affine(image.affine, np.indices(image.shape).reshape(3, -1).T)
    for expected in ((58, -23, 12), (-62, -29, 12)):
        peak = np.argmax(t * (places[:, 0] * expected[0] > 0))
        assert t[peak] > 10
        assert np.linalg.norm(places[peak] - expected) <= 6
    confounds = pd.read_csv(f"{stem}_desc-confounds_timeseries.tsv", sep="\t")
    assert len(confounds) == 84 and {"trans_x", "rot_z", "framewise_displacement"} <= set(confounds)
    page = (results / "report.html").read_text()
    assert "no SliceTiming" in page and "no T1w" in page
    assert "Temporal_Sup_R" in page and "Tzourio-Mazoyer et al. 2002" in page
