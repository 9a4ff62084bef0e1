"""A methods paragraph, from the settings and from what the steps recorded."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from eegfuse._results import Results, in_template

from ._brain import load_volume
from ._evoked import STATISTICS_METHOD, bubbles_method, gaussian_method, pools_method, seifa_method
from ._html import Block, Heading, Listing, Section
from ._maps.clusters import atlas_of
from ._methods_fmri import fmri_methods, group_map_method, where
from ._modes import separation_method
from ._modes_cry import cry_method
from ._questions.methods import second_level_methods, trials_method
from ._questions.coupling import coupling_method
from ._questions.oscillations import locked_method, spectra_method, time_frequency_method
from ._questions.regions import timecourses_method
from ._references import cited_in

_PULSE = {
    "auto": "one optimal basis set over all channels, on realigned beats",
    "joint_obs": "one optimal basis set over all channels",
    "obs": "an optimal basis set for each channel",
    "obs_ica": "an optimal basis set followed by ICA",
    "mean": "a sliding mean template",
    "median": "a sliding median template",
    "gaussian": "a Gaussian-weighted template",
}
_ALGORITHMS = {
    "infomax": "logistic Infomax",
    "extended_infomax": "extended Infomax",
    "fastica": "FastICA",
    "jade": "JADE",
    "sobi": "SOBI",
    "pca": "PCA",
}
_ALGORITHM_SOURCES = {
    "infomax": "Bell and Sejnowski 1995; solved as in Ablin et al. 2018",
    "extended_infomax": "Lee et al. 1999; solved as in Ablin et al. 2018",
    "fastica": "Hyvärinen 1999",
    "jade": "Cardoso and Souloumiac 1993",
    "sobi": "Belouchrani et al. 1997",
}
_FUSED = {
    "electrode": "",
    "pool": "The ERP that entered the fusion was that of the channel map.",
    "seifa": "The ERPs that entered the fusion were SEIFA's clean responses.",
}
ACROSS_CONDITIONS_METHOD = (
    "All conditions were also decomposed together, and their loadings were compared by paired "
    "sign-flip tests (after Mijović 2013)."
)
COVARIATES_METHOD = "The loadings were tested against the participants' properties by permutation."
REGIONS_METHOD = (
    "The regions' responses were rank-correlated with the ERP at each time, and corrected by the "
    "largest statistic (after Mijović 2013)."
)
CCA_METHOD = (
    "ERPs and maps were also paired by canonical correlation of their leading principal components."
)
PARALLEL_ICA_METHOD = (
    "Each modality was also decomposed alone, and the components were paired by the rank "
    "correlation of their loadings."
)


def _eeg(rows: Any, eeg: dict[str, Any]) -> list[str]:
    steps = [
        "slice_harmonics_db",
        "pump_period_s",
        "mains_hz",
        "loop_window_s",
        "pulse_signal_kept",
    ]
    has = rows.reindex(columns=steps).notna()
    removed = rows.filter(like="_components_removed").sum(axis=1) > 0
    gradient = (
        "Gradient artifacts were removed with a template sliding over "
        f"{eeg['gradient']['n_volumes']} volumes (Allen et al. 2000)"
    )
    if eeg["gradient"]["adaptive"]:
        gradient += " and adaptive noise cancellation"
    pulse = eeg["pulse"]["method"]
    source = "Niazy et al. 2005" if "basis" in _PULSE[pulse] else "Allen et al. 1998"
    rejected = (
        f", and rejected above {eeg['reject_uv']:g} µV peak to peak" if eeg["reject_uv"] else ""
    )
    return [
        where(rows, has["slice_harmonics_db"], gradient),
        f"The EEG was resampled to {eeg['resample']:g} Hz and filtered from {eeg['band'][0]:g} "
        f"to {eeg['band'][1]:g} Hz.",
        where(rows, has["pump_period_s"], "The helium pump's average stroke was subtracted"),
        where(rows, has["mains_hz"], "Mains hum was fitted and subtracted"),
        where(
            rows,
            has["loop_window_s"],
            "Wire loops were regressed out, with lags and in a sliding window "
            "(van der Meer et al. 2016)",
        ),
        where(
            rows,
            has["pulse_signal_kept"],
            f"Pulse artifacts were removed with {_PULSE[pulse]} (after {source})",
        ),
        where(
            rows,
            rows.filter(like="n_pulse_maps_removed").sum(axis=1) > 0,
            "The pulse residue was removed by an oblique projection of its topographies, weighted "
            "to spare dipoles in a three-shell sphere (after Berg and Scherg 1994)",
        ),
        where(
            rows,
            removed,
            "Artifact components were chosen automatically and removed",
        ),
        where(
            rows,
            rows.reindex(columns=["n_blinks_removed"])["n_blinks_removed"].notna(),
            "Blinks were found in the channel that showed them best, and subtracted",
        ),
        "The EEG was read and handled with MNE-Python (Gramfort et al. 2013).",
        f"The reference was {' or '.join(rows['reference'].unique())}.",
        f"Epochs from {1000 * eeg['epoch'][0]:g} to {1000 * eeg['epoch'][1]:g} ms were "
        f"{'corrected by their baseline before 0 ms' if eeg['epoch'][0] < 0 else 'cut'}{rejected}."
        if "n_trials" in rows
        else "",
    ]


def _link(results: Results, summary: Mapping[str, Any]) -> str:
    text = (
        f"The link between modalities was tested with {results.config['fusion']['n_permutations']} "
        "re-pairings of the subjects"
    )
    if not summary["waves"]:
        return (
            f"{text}, for the study by the RV coefficient and for each component with "
            "family-wise correction."
        )
    section, nuisances = results.config["wave_regions"], summary["linking_test"]["nuisances"]
    waves = "given windows" if section["windows"] else "the waves of the grand average"
    regions = (
        "given regions" if section["masks"] or section["atlas"] else "the regions of the mean map"
    )
    text += (
        f". Each subject's sizes of {waves} and of {regions} were rank-correlated. Three tests "
        "(of relative sizes, of the best pair, and of the RV coefficient) were combined by their "
        "smallest weighted p value, and corrected over conditions (Holm 1979). The RV coefficient "
        "(Robert and Escoufier 1976) left out each subject's product with itself (Székely and "
        "Rizzo 2014). Single pairs and components were corrected by the largest statistic "
        "(Nichols and Holmes 2002), and over conditions by Bonferroni's factor."
    )
    if nuisances:
        text += f" Nuisances ({', '.join(nuisances)}) entered as in Freedman and Lane 1983."
    return text


def fusion_method(results: Results) -> str:
    fusion, sentences = results.config["fusion"], []
    for name in results.folders("fusion"):
        summary = results.fusion(name).summary
        channels = summary["channels"]
        sentences.append(
            f"For {name}, ERPs "
            f"({', '.join(channels) if len(channels) < 7 else f'{len(channels)} channels'}) and "
            f"maps ({summary['n_voxels']} voxels) of {summary['n_subjects']} subjects "
            "were decomposed "
            f"into {summary['n_components']} components by JointICA."
        )
    resampled = " on resampled data" if fusion["resampling"] == "bootstrap" else ""
    source = _ALGORITHM_SOURCES.get(fusion["algorithm"])
    sentences += [
        _FUSED[fusion["erp_source"]],
        "JointICA follows Calhoun et al. 2006, Mijović et al. 2012 and Mijović 2013.",
        "The number of components was derived from information criteria (Wax and Kailath 1985)."
        if fusion["n_components"] in ("auto", "aic", "mdl")
        else "",
        "Each subject's ERP and map were divided by their own SD."
        if fusion["scale_subjects"]
        else "",
        "Before the decomposition, the latencies of the waves were aligned (after Woody 1967), "
        "each subject's gain was divided out of each modality, and subjects were weighted by "
        "their noise."
        if fusion["prepare"]
        else "",
        "The two modalities were given equal weight, and "
        f"{_ALGORITHMS[fusion['algorithm']]} was run "
        f"{fusion['n_runs']} times{resampled}{f' ({source})' if source else ''}; "
        "ICASSO's centrotypes are reported (Himberg et al. 2004).",
        _link(results, summary),
        f"Intervals come from {fusion['n_bootstraps']} resamples of the subjects."
        if fusion["n_bootstraps"]
        else "",
    ]
    return " ".join(filter(None, sentences))


# The sentences of each analysis, by its folder under group/.
_ANALYSES: dict[str, str | Callable[[Results], str]] = {
    "seifa": seifa_method,
    "gaussian_sources": gaussian_method,
    "bubbles": bubbles_method,
    "channel_pools": pools_method,
    "erp_statistics": STATISTICS_METHOD,
    "trial_link": trials_method,
    "coupling": coupling_method,
    "locked_erps": locked_method,
    "time_frequency": time_frequency_method,
    "spectra": spectra_method,
    "timecourses": timecourses_method,
    "separation": separation_method,
    "cry": cry_method,
    "fusion": fusion_method,
    "across_conditions": ACROSS_CONDITIONS_METHOD,
    "covariates": COVARIATES_METHOD,
    "regions": REGIONS_METHOD,
    "cca": CCA_METHOD,
    "parallel_ica": PARALLEL_ICA_METHOD,
}


def _anatomy(results: Results) -> str:
    files = [folder / "t.nii.gz" for folder in results.folders("fmri").values()]
    files += [folder / "t.nii.gz" for folder in results.folders("coupling").values()]
    files += sorted(results.root.glob("sub-*/**/*_stat-t_statmap.nii.gz"))
    if not (file := next(filter(Path.exists, files), None)):
        return ""
    volume, sentences = load_volume(file), []
    if in_template(volume.data != 0, volume.affine):
        sentences.append("Maps are drawn on the ICBM 2009a template (Fonov et al. 2011).")
    atlas = atlas_of(results, volume.data != 0, volume.affine)
    if atlas and atlas.is_aal:
        sentences.append("Regions are named by the AAL atlas (Tzourio-Mazoyer et al. 2002).")
        if not results.study["space"]:
            sentences.append("The maps lie inside the template, and were taken to be in MNI space.")
    elif atlas_file := results.config["fmri"]["atlas"]:
        sentences.append(f"Regions are named by the atlas {Path(atlas_file).name}.")
    return " ".join(sentences)


def methods_text(results: Results) -> str:
    """It cites a work of references.bib by its authors and year, as in "Holm 1979"."""
    quality = results.quality
    versions = results.versions
    eeg, bold = (quality[quality["modality"] == modality] for modality in ("eeg", "bold"))
    sentences = [
        f"Data were analysed with eegfuse {versions['eegfuse']} (seed {results.config['seed']}), "
        "a Snakemake workflow (Mölder et al. 2021)."
    ]
    sentences += _eeg(eeg, results.config["eeg"]) if len(eeg) else []
    sentences += fmri_methods(bold, results) if len(bold) else []
    sentences += [
        method(results) if callable(method) else method
        for analysis, method in _ANALYSES.items()
        if results.folders(analysis)
    ]
    sentences += second_level_methods(results)
    if (
        results.folders("fmri")
        or len(results.folders("coupling")) > 1
    ):
        sentences.append(group_map_method(results))
    return " ".join(filter(None, [*sentences, _anatomy(results)]))


def methods_section(results: Results) -> Section:
    text = methods_text(results)
    listed = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    blocks: list[Block] = [
        text,
        f"Versions: {listed}. dataset_description.json holds every setting, and group/inputs.tsv "
        "the checksum of every input.",
        Heading("References"),
        Listing([reference.text for reference in cited_in(text)]),
        "references.bib holds these works in BibTeX.",
    ]
    if "Fonov" in text:
        blocks.append(
            "The template is the copyright of Louis Collins, McConnell Brain Imaging Centre, "
            "Montreal Neurological Institute, McGill University."
        )
    return Section("Methods", blocks, explains=False)
