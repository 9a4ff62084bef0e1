"""The sentences of the methods text that concern fMRI alone."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegfuse._results import Results

_NOISE = {
    "ar1": "AR(1) noise",
    "ols": "white noise",
    "long_memory": "a noise spectrum fitted by restricted maximum likelihood",
}
_DERIVATIVES = {
    "time": " and its time derivative",
    "time_dispersion": " and its time and dispersion derivatives",
}


def where(rows: Any, done: Any, sentence: str) -> str:
    """The sentence if it holds for any recording, with how many where not for all."""
    count = int(done.sum())
    if not count:
        return ""
    return f"{sentence} ({count} of {len(rows)} runs)." if count < len(rows) else f"{sentence}."


def _column(rows: Any, name: str) -> Any:
    """Empty for a step that no run went through."""
    return rows[name] if name in rows else pd.Series(float("nan"), rows.index)


def _preprocessing(rows: Any, fmri: Mapping[str, Any], space: str) -> list[str]:
    kinds = _column(rows, "fieldmap")
    return [
        where(
            rows,
            rows["slice_timing"].astype(bool),
            "Slices were interpolated to the middle of the acquisition",
        ),
        where(
            rows,
            kinds.notna() & (kinds != "epi"),
            "Distortion was corrected by a field map (Jezzard and Balaban 1995)",
        ),
        where(
            rows,
            kinds == "epi",
            "Distortion was corrected by images of opposite phase encoding (Andersson et al. 2003)",
        ),
        f"BOLD runs were realigned and normalised to {space} ({fmri['normalisation']}, "
        f"{fmri['resolution_mm']} mm voxels) in one interpolation.",
        where(
            rows,
            rows["normalised_from"] == "epi",
            "For lack of a T1w image, normalisation was estimated from the EPI",
        ),
    ]


def _nuisances(rows: Any, fmri: Mapping[str, Any]) -> list[str]:
    sentences = [
        where(
            rows,
            _column(rows, "tissue_regressors") > 0,
            f"Up to {fmri.get('tissue_components')} principal components each of white matter and "
            "of the ventricles served as confounds (Behzadi et al. 2007)",
        ),
        where(
            rows,
            _column(rows, "cardiac_regressors") > 0,
            "The heartbeats in the EEG gave confounds for the cardiac phase (Glover et al. 2000) "
            "and the heart rate (Chang et al. 2009)",
        ),
    ]
    if limit := fmri["censor_fd_mm"]:
        sentences.append(
            f"Volumes with a framewise displacement above {limit:g} mm were censored together with "
            f"their two neighbours (Power et al. 2012); {rows['censored_percent'].mean():.1f}% of "
            "the volumes were left out."
        )
    return sentences


def _glm(fmri: Mapping[str, Any]) -> list[str]:
    how_many = {"motion": "six", "motion24": "24", "none": "no"}.get(fmri["confounds"])
    covariates = (
        f"{how_many} motion covariates" if how_many else f"nilearn's {fmri['confounds']} confounds"
    )
    width_mm = fmri["smoothing_mm"]
    if fmri["confounds"] == "ica_aroma":  # whose image comes smoothed
        width_mm = max(width_mm, 6)
    smoothing = f"After smoothing by {width_mm:g} mm FWHM" if width_mm else "Without smoothing"
    derivatives = _DERIVATIVES.get(fmri["response_derivatives"], "")
    columns = ", ".join(modulator["column"] for modulator in fmri["modulators"].values())
    return [
        f"{smoothing}, a GLM with SPM's canonical response{derivatives}, {covariates}, a "
        f"{fmri['high_pass_s']:g} s high-pass and {_NOISE[fmri['noise_model']]} gave each "
        "condition's percent signal change, as the peak response to one event.",
        f"Parametric modulators ({columns}) were centred within each condition." if columns else "",
        "The GLM follows Friston et al. 1994.",
    ]


def fmri_methods(rows: Any, results: Results) -> list[str]:
    """``rows`` are the BOLD runs' in the quality table."""
    fmri, space = results.config["fmri"], results.study["space"]
    if results.config["fmriprep_dir"]:
        sentences = [
            f"BOLD data were preprocessed by fMRIPrep (Esteban et al. 2019), in {space} space."
        ]
    else:
        sentences = _preprocessing(rows, fmri, space)
    return [
        *sentences,
        *(_glm(fmri) if results.study["conditions"] else []),
        *_nuisances(rows, fmri),
    ]


def group_map_method(results: Results) -> str:
    fmri = results.config["fmri"]
    start, alpha = "Group maps are two-sided t tests at a", f"{fmri['alpha']:g}"
    flips = f"{fmri['n_permutations']} sign flips; Nichols and Holmes 2002"
    sentences = {
        "fdr": f"{start} voxel-level false discovery rate of {alpha} "
        "(Benjamini and Hochberg 1995).",
        "permutation": f"{start} voxel-level family-wise error of {alpha} ({flips}).",
        "cluster": f"{start} cluster-level family-wise error of {alpha}.",
    }
    text = sentences[fmri["correction"]]
    if results.findings.query("kind == 'map'")["p"].notna().any():
        forming_p = fmri["cluster_forming_p"]
        text += f" Clusters were formed at p < {forming_p:g} and tested by their mass ({flips})."
    return text
