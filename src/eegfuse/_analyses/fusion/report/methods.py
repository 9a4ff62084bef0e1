"""What the methods text says of JointICA and of the link."""

from collections.abc import Mapping
from typing import Any

from eegfuse._results import Results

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
