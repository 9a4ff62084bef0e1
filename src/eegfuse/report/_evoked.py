"""The evoked analyses' sections, and their sentences for the methods."""

from eegfuse._results import Results

from ._evoked_pools import pools_blocks, statistics_blocks
from ._evoked_sources import bubbles_blocks, gaussian_blocks, seifa_blocks
from ._html import Section

_RANKS = {
    "auto": "Minka's evidence",
    "energy": "90% of the variance",
    "row_wise": "row-wise cross-validation",
    "eigenvector": "eigenvector cross-validation",
}


def seifa_method(results: Results) -> str:
    teacher = {"trials": "the variation between trials", "baseline": "the baseline"}
    interference = results.config["seifa"]["interference"]
    return (
        "Each ERP was denoised by stimulus-evoked independent factor analysis (SEIFA; Nagarajan et "
        f"al. 2005), with interference learned from {teacher[interference]}."
    )


def gaussian_method(results: Results) -> str:
    section = results.config["gaussian_sources"]
    count = section["n_components"]
    kept = f"their number set by {_RANKS[section['rank_method']]}"
    text = (
        f"{'Detrended single' if section['detrend'] else 'Single'} trials were separated into "
        "Gaussian sources by joint diagonalisation (JD-BGL; Pham and Cardoso 2001), ordered by "
        f"{'mean' if section['order'] == 'mee' else 'non-stationary'} energy, with "
        f"{kept if count == 'auto' else f'{count} kept'}."
    )
    if section["behaviour"]:
        text += (
            f" At each time, {section['behaviour']} was predicted from them by logistic regression "
            f"and tested with {section['n_permutations']} permutations, corrected over time."
        )
    return text


def bubbles_method(results: Results) -> str:
    return (
        "Each pixel of the masks (Gosselin and Schyns 2001) was regressed on the sources, with "
        f"family-wise thresholds from {results.config['bubbles']['n_permutations']} permutations."
    )


def pools_method(results: Results) -> str:
    section = results.config["channel_pools"]
    start, end = section["window"]
    return (
        f"A channel map of the {section['polarity']} peak between {1000 * start:g} and "
        f"{1000 * end:g} ms was made by k-means of the subjects' back-projected Infomax components "
        "(Zeman et al. 2007)"
        + (", and turned into a minimum-variance filter" if section["suppress_overlap"] else "")
        + ("; each subject's map came from the others." if section["leave_one_out"] else ".")
    )


STATISTICS_METHOD = (
    "Conditions were compared by paired t tests, repeated-measures ANOVA with the correction of "
    "Greenhouse and Geisser 1959, and cluster-mass permutation tests over time (Maris and "
    "Oostenveld 2007)."
)
