"""Groups and sessions, from raw files and from a features table."""

from functools import partial

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from hybrids import TREATED_MM, treatment_study
from scipy import sparse
from scipy.stats import t as student, ttest_ind

from builders import GRID, tsv, write, write_image
from eegfuse._conventions import channel_adjacency
from eegfuse._io import read_result
from eegfuse._results import Measured
from running import run

ILLNESS, SESSION = {"group": {"patient": 1, "control": -1}}, {"session": {"post": 1, "pre": -1}}
FEW_DRAWS = {"n_runs": 3, "n_bootstraps": 3, "leave_out": 0, "compare": False}


def table(folder, name):
    return pd.read_csv(folder / name, sep="\t")


@pytest.mark.release
def test_a_planted_interaction_is_found_in_the_map_the_erp_and_the_erd(tmp_path):
    config = {
        "bids_dir": str(treatment_study(tmp_path / "bids")),
        "eeg": {"scanner": False},
        "fmri": {"normalisation": "affine", "resolution_mm": 6, "correction": "cluster"},
        "fusion": FEW_DRAWS,
        "analyses": ["time_frequency"],
        "time_frequency": {"band": [6, 20], "step_hz": 2},
        "comparisons": {"benefit": ILLNESS | SESSION},
    }
    said = run(tmp_path / "out", config, cores=2)
    folder = tmp_path / "out/group/comparisons/benefit"
    region = table(folder, "fmri/go/clusters.tsv").iloc[0]
    assert region["peak"] > 0 and np.linalg.norm(region[["x", "y", "z"]] - TREATED_MM) <= 15
    wave = table(folder, "erp/go/clusters.tsv").query("p_value <= 0.05 and mass > 0").iloc[0]
    assert "Pz" in wave["channels"] and 150 < wave["start_ms"] < 300 < wave["end_ms"] < 450
    erd = table(folder, "time_frequency/go/clusters.tsv").iloc[0]
    assert erd["p_value"] <= 0.05 and erd["mass"] < 0 and "Oz" in erd["channels"]
    assert erd["low_hz"] <= 10 <= erd["high_hz"] and erd["start_ms"] < 600 < erd["end_ms"]
    found = table(tmp_path, "out/group/findings.tsv").query("comparison == 'benefit' and found")
    assert {"fmri", "erp", "time_frequency"} <= set(found["analysis"])
    assert "benefit" in said and "too large" in (tmp_path / "out/report.html").read_text()


@pytest.mark.release
def test_a_features_table_with_sessions_gives_welchs_t_of_the_changes(tmp_path):
    rng, times = np.random.default_rng(0), np.arange(-0.1, 0.5, 0.01)
    is_patient, rows = np.arange(13) < 5, []
    maps, erps = rng.standard_normal((13, 2, 6, 6, 6)), rng.standard_normal((13, 2, 2, len(times)))
    maps[is_patient, 1, :3] += 8
    for subject, session in list(np.ndindex(13, 2))[:-1]:  # the last has missed a session
        stem, erp = f"{subject}_{session}", erps[subject, session]
        write(tmp_path / f"{stem}.tsv", tsv(time=times, Cz=erp[0], Pz=erp[1]))
        write_image(tmp_path / f"{stem}.nii", maps[subject, session], GRID)
        rows.append(
            [f"{subject:02d}", ["pre", "post"][session], "go", f"{stem}.tsv", f"{stem}.nii"]
        )
    columns = dict(
        zip("subject session condition erp map".split(), zip(*rows, strict=True), strict=True)
    )
    people = [f"sub-{subject:02d}" for subject in range(13)]
    groups = np.where(is_patient, "patient", "control")
    write(tmp_path / "participants.tsv", tsv(participant_id=people, group=groups))
    config = {
        "features": str(write(tmp_path / "features.tsv", tsv(**columns))),
        "fusion": FEW_DRAWS,
    }
    said = run(tmp_path / "out", config | {"comparisons": {"benefit": ILLNESS | SESSION}})
    assert "12 has no recording of session-post" in said
    folder = tmp_path / "out/group/comparisons/benefit"
    in_maps, in_erps = (
        ttest_ind(*np.split(values[:12, 1] - values[:12, 0], [5]), equal_var=False).statistic
        for values in (maps, erps)
    )
    assert nib.load(folder / "fmri/go/t.nii.gz").get_fdata() == pytest.approx(in_maps, abs=1e-3)
    stored = read_result(folder / "erp/go/test.npz", Measured)
    assert stored.data[stored.names.index("t")] == pytest.approx(in_erps, abs=1e-3)
    found = table(tmp_path, "out/group/findings.tsv").query("comparison == 'benefit' and found")
    assert "fmri" in set(found["analysis"]) and "erp" not in set(found["analysis"])


@pytest.mark.release
def test_real_groups_are_compared_as_mne_compares_them(real_data, tmp_path):
    with np.load(real_data / "picture-trials/trials.npz") as stored:
        scalp = ~np.isin(stored["channels"], ["X", "Y", "nd"])
        trials = stored["data"][:, :, scalp] * stored["uv_per_step"]
        names, people = stored["channels"][scalp].tolist(), stored["subjects"].tolist()
    erps = mne.filter.filter_data(trials.mean(axis=1), 256, None, 30, verbose="error")
    erps = (erps - erps[..., :10].mean(axis=-1, keepdims=True))[..., :128]
    for label, erp in zip(people, erps, strict=True):
        columns = dict(zip(names, erp, strict=True))
        write(tmp_path / f"{label}.tsv", tsv(time=np.arange(128) / 256, **columns))
        write_image(
            tmp_path / f"{label}.nii", np.random.default_rng(list(label.encode())).random((4, 4, 4))
        )
    is_patient = np.char.startswith(people, "co2a")
    groups = np.where(is_patient, "patient", "control")
    write(
        tmp_path / "participants.tsv",
        tsv(participant_id=[f"sub-{s}" for s in people], group=groups),
    )
    files = {"erp": [f"{s}.tsv" for s in people], "map": [f"{s}.nii" for s in people]}
    features = write(tmp_path / "features.tsv", tsv(subject=people, condition=["go"] * 20, **files))
    folder = tmp_path / "out/group/comparisons/illness/erp/go"
    run(
        tmp_path / "out",
        {"features": str(features), "comparisons": {"illness": ILLNESS}},
        "group/comparisons/illness/erp/go/clusters.tsv",
    )

    t, clusters, p_values, _ = mne.stats.spatio_temporal_cluster_test(
        [erps[rows].swapaxes(1, 2) for rows in (is_patient, ~is_patient)],
        threshold=student.isf(0.025, 18),
        n_permutations=1000,
        stat_fun=partial(mne.stats.ttest_ind_no_p, equal_var=False),
        adjacency=sparse.coo_matrix(channel_adjacency(names)),
        seed=0,
        verbose="error",
    )
    stored, ours = read_result(folder / "test.npz", Measured), table(folder, "clusters.tsv")
    assert stored.data[stored.names.index("t")] == pytest.approx(t.T, abs=1e-3)
    masses = np.array([t[cluster].sum() for cluster in clusters])
    largest = np.argsort(-np.abs(masses))[:3]
    assert ours["mass"][:3].tolist() == pytest.approx(masses[largest], rel=1e-3)
    # MNE's null holds only the largest positive cluster of each permutation; ours has both signs.
    two_sided = 1 - (1 - p_values[largest]) ** 2
    assert ours["p_value"][:3].tolist() == pytest.approx(two_sided.tolist(), abs=0.1)
