"""The evoked analyses' sections, and their sentences for the methods."""

from eegfuse._results import Results

from ._evoked_pools import pools_blocks, statistics_blocks
from ._evoked_sources import bubbles_blocks, gaussian_blocks, seifa_blocks
from ._html import Section

_SECTIONS = {
    "seifa": ("SEIFA", seifa_blocks),
    "gaussian_sources": ("Gaussian sources", gaussian_blocks),
    "bubbles": ("Bubbles", bubbles_blocks),
    "channel_pools": ("Channel pools", pools_blocks),
    "erp_statistics": ("ERP statistics", statistics_blocks),
}
_RANKS = {
    "auto": "Minka's evidence",
    "energy": "90% of the variance",
    "row_wise": "row-wise cross-validation",
    "eigenvector": "eigenvector cross-validation",
}
_FUSED = {
    "electrode": "",
    "pool": "The ERP that entered the fusion was that of the channel map.",
    "seifa": "The ERPs that entered the fusion were SEIFA's clean responses.",
}


def evoked_sections(results: Results) -> list[Section]:
    return [
        Section(title, blocks_of(results))
        for analysis, (title, blocks_of) in _SECTIONS.items()
        if results.folders(analysis)
    ]


def evoked_methods(results: Results) -> list[str]:
    config, sentences = results.config, []
    if results.folders("seifa"):
        teacher = {"trials": "the variation between trials", "baseline": "the baseline"}
        sentences.append(
            "Each ERP was denoised by stimulus-evoked independent factor analysis (SEIFA; "
            "Nagarajan et al. 2005), with "
            f"interference learned from {teacher[config['seifa']['interference']]}."
        )
    if results.folders("gaussian_sources"):
        section = config["gaussian_sources"]
        count = section["n_components"]
        kept = f"their number set by {_RANKS[section['rank_method']]}"
        sentences.append(
            f"{'Detrended single' if section['detrend'] else 'Single'} trials were separated into "
            "Gaussian sources by joint diagonalisation (JD-BGL; Pham and Cardoso 2001), ordered by "
            f"{'mean' if section['order'] == 'mee' else 'non-stationary'} energy, with "
            f"{kept if count == 'auto' else f'{count} kept'}."
        )
        if section["behaviour"]:
            sentences.append(
                f"At each time, {section['behaviour']} was predicted from them by logistic "
                "regression "
                f"and tested with {section['n_permutations']} permutations, corrected over time."
            )
    if results.folders("bubbles"):
        sentences.append(
            "Each pixel of the masks (Gosselin and Schyns 2001) was regressed on the sources, "
            "with family-wise thresholds "
            f"from {config['bubbles']['n_permutations']} permutations."
        )
    if results.folders("channel_pools"):
        section = config["channel_pools"]
        sentences.append(
            f"A channel map of the {section['polarity']} peak between "
            f"{1000 * section['window'][0]:g} and "
            f"{1000 * section['window'][1]:g} ms was made by k-means of the subjects' "
            "back-projected "
            "Infomax components (Zeman et al. 2007)"
            + (", and turned into a minimum-variance filter" if section["suppress_overlap"] else "")
            + ("; each subject's map came from the others." if section["leave_one_out"] else ".")
        )
    if results.folders("erp_statistics"):
        sentences.append(
            "Conditions were compared by paired t tests, repeated-measures ANOVA with the "
            "correction of Greenhouse and Geisser 1959, and cluster-mass permutation tests over "
            "time (Maris and Oostenveld 2007)."
        )
    if results.folders("fusion"):
        sentences.append(_FUSED[config["fusion"]["erp_source"]])
    return sentences
