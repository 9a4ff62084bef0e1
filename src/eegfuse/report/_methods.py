"""A methods paragraph, from the settings and from what the steps recorded."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from eegfuse._analyses.across_conditions.report import ACROSS_CONDITIONS_METHOD
from eegfuse._analyses.bubbles.report import bubbles_method
from eegfuse._analyses.cca.report import CCA_METHOD
from eegfuse._analyses.channel_pools.report import pools_method
from eegfuse._analyses.coupling.report.section import coupling_method
from eegfuse._analyses.covariates.report import COVARIATES_METHOD
from eegfuse._analyses.cry.report import cry_method
from eegfuse._analyses.eeg_informed.report.methods import trials_method
from eegfuse._analyses.erp_statistics.report import STATISTICS_METHOD
from eegfuse._analyses.fusion.report.methods import fusion_method
from eegfuse._analyses.gaussian_sources.report import gaussian_method
from eegfuse._analyses.locked_erps.report import locked_method
from eegfuse._analyses.parallel_ica.report import PARALLEL_ICA_METHOD
from eegfuse._analyses.regions.report import REGIONS_METHOD
from eegfuse._analyses.seifa.report import seifa_method
from eegfuse._analyses.separation.report import separation_method
from eegfuse._analyses.spectra.report import spectra_method
from eegfuse._analyses.time_frequency.report import time_frequency_method
from eegfuse._analyses.timecourses.report import timecourses_method
from eegfuse._pages.brain import load_volume
from eegfuse._pages.html import Block, Heading, Listing, Section
from eegfuse._pages.maps.clusters import atlas_of
from eegfuse._pages.tests import findings
from eegfuse._results import Results, in_template

from ._comparisons import comparisons, in_words
from ._methods_fmri import fmri_methods, group_map_method, where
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
    if results.folders("fmri") or len(results.folders("coupling")) > 1:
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


def second_level_methods(results: Results) -> list[str]:
    sentences = []
    if {"erp", "array"} & set(findings(results)["kind"]):
        sentences.append(
            "Waves and planes were tested by the mass of their clusters over neighbouring "
            f"channels, formed at p < 0.05, with {results.config['fmri']['n_permutations']} sign "
            "flips (Maris and Oostenveld 2007)."
        )
    for comparison in comparisons(results):
        taken_out = (
            f", adjusted for {', '.join(comparison['nuisances'])}"
            if comparison["nuisances"]
            else ""
        )
        sentences.append(
            f"The comparison {comparison['name']} tested {in_words(comparison)} in "
            f"{len(comparison['groups'])} subjects{taken_out}."
        )
    if comparisons(results):
        sentences.append(
            "Comparisons used t with HC2 standard errors (MacKinnon and White 1985), which is "
            "Welch's t for two groups. The family-wise error was controlled by flipping the "
            "signs of the residuals under the null model (Wu 1986), and by Bonferroni's factor "
            "over the tests of one analysis."
        )
    return sentences
