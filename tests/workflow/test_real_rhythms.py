"""Alpha and BOLD in the placebo scans of Timmermann et al. (2023), through ``eegfuse run``."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from hybrids import write_prepared

from builders import tsv, write
from running import run

pytestmark = pytest.mark.release
SHAPE = (4, 4, 7)  # a voxel for each of the 112 parcels, in the order of their networks


def test_alpha_lowers_bold_in_the_dorsal_attention_network(real_data, tmp_path):
    folder = real_data / "rhythm-parcels"
    for file in sorted(folder.glob("sub-*_ses-placebo_bold.tsv.gz")):
        label = file.name.partition("_")[0]
        bold = pd.read_csv(file, sep="\t").to_numpy().T.reshape(*SHAPE, -1)
        eeg = pd.read_csv(file.with_name(f"{label}_ses-placebo_eeg.tsv.gz"), sep="\t")
        stem = f"{label}/func/{label}_task-rest"
        config = write_prepared(tmp_path, stem, bold, 2)
        confounds = tmp_path / f"prep/{stem}_desc-confounds_timeseries.tsv"
        columns = pd.read_csv(confounds, sep="\t").to_dict("list")
        write(confounds, tsv(**columns | {"framewise_displacement": eeg["framewise_displacement"]}))
        write(tmp_path / f"{label}.tsv", tsv(alpha=eeg["alpha_occipital"].fillna("n/a")))
    alpha = {"series": "alpha", "table": str(tmp_path / "sub-{subject}.tsv")}
    config |= {"analyses": ["coupling"], "coupling": {"regressors": {"alpha": alpha}}}
    config["fmri"] = {"smoothing_mm": 0, "confounds": "none", "correction": "permutation"}
    results = tmp_path / "out"
    said = run(results, config, cores=2)

    [finding] = pd.read_csv(results / "group/findings.tsv", sep="\t").itertuples()
    assert finding.folder == "group/coupling/alpha" and finding.found
    networks = pd.read_csv(folder / "parcels.tsv", sep="\t")["network"]
    t = pd.Series(nib.load(results / "group/coupling/alpha/t.nii.gz").get_fdata().ravel())
    by_network = t.groupby(networks).mean()
    assert by_network.idxmin() == "dorsal_attention" and t[networks == "dorsal_attention"].max() < 0
    assert by_network["dorsal_attention"] < -2.5 and by_network["subcortical"] > -1
    subjects = pd.read_csv(results / "group/coupling/subjects.tsv", sep="\t")
    assert len(subjects) == 14 and np.sum(subjects["found"] & (subjects["peak_t"] < 0)) >= 5
    lags = pd.read_csv(results / "group/coupling/lags.tsv", sep="\t")
    assert lags.groupby("lag")["r"].mean().idxmin() in (4, 6)
    verdict = "The group&#39;s map has an effect"
    assert "The group's map has an effect" in said
    assert verdict in (results / "report.html").read_text()
