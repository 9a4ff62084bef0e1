"""The terms that a page explains where it first uses them."""

import re

# For each term: how it appears in a text, and what it means.
_TERMS = {
    "Re-pairing": (
        r"[Rr]e-pair",
        "The ERPs are given to other subjects at random, which shows what chance alone produces.",
    ),
    "JointICA": (
        r"JointICA",
        "Independent component analysis (ICA) of ERPs and maps together. Each component is a wave "
        "and a map, with one strength in each subject.",
    ),
    "Iq": (
        r"\bIq\b",
        "How closely repeated runs of ICA agree on a component, from 0 to 1. Above 0.9 is good.",
    ),
    "Resampled studies": (
        r"resampled studies|of resamples",
        "Copies of the study whose subjects are drawn at random, some twice and some not at all.",
    ),
    "Corrected p": (
        r"[Cc]orrected p\b",
        "A p value that allows for all the tests of its kind. Without any true effect, at most "
        "one study in twenty has one at or below 0.05.",
    ),
    "Unproven pair": (
        r"unproven pair",
        "ICA has put this wave beside this map, but no test shows that they belong together.",
    ),
    "ERP-blind": (r"ERP-blind", "The component is in the maps, but hardly in the ERPs."),
    "fMRI-blind": (r"fMRI-blind", "The component is in the ERPs, but hardly in the maps."),
    "Loading": (r"\b[Ll]oadings?\b", "How strong a component is in one subject."),
    "Gain": (
        r"\b(a|the|shared|subject's) gain\b(?! says)",
        "A factor that makes all of a subject's waves, or all regions, larger or smaller alike.",
    ),
    "Reliability": (
        r"[Rr]eliability",
        "How well a size agrees between two halves of the trials or runs, from 0 to 1.",
    ),
    "Nuisance": (
        r"[Nn]uisance",
        "A property of the subjects, such as site or age, whose effect the tests take out.",
    ),
    "Grand average": (r"[Gg]rand.average", "The mean of all subjects' ERPs."),
    "Cluster": (
        r"Size \(mm³\)",
        "Voxels beyond the threshold that touch each other. A large one lists further peaks. In "
        "the names of regions, _L is left and _R is right.",
    ),
    "Model order": (
        r"Model order",
        "The number of components. AIC and MDL are two estimates of the number of sources; auto "
        "adds spare components to the latter.",
    ),
    "ICASSO": (r"ICASSO", "ICA is repeated, and its estimates are grouped by similarity."),
    "R-index": (
        r"R-index",
        "How well ICASSO's estimates fall into that number of groups. Lower is better.",
    ),
    "RV coefficient": (
        r"RV coefficient",
        "How far subjects with similar ERPs also have similar maps. Chance gives about 0.",
    ),
    "Fisher mean": (r"Fisher mean", "The mean of correlations, taken on Fisher's z scale."),
    "False discovery rate": (
        r"false discovery rate",
        "The share of the voxels shown that is expected to be there by chance.",
    ),
    "Family-wise error": (
        r"family-wise error",
        "The chance that any voxel at all is shown by chance.",
    ),
    "FD": (r"\bFD\b", "Framewise displacement: how far the head moves between two volumes."),
    "DVARS": (r"DVARS", "How much the image changes between two volumes. About 1 is normal."),
    "tSNR": (r"tSNR", "A voxel's mean over its SD in time. Higher is better."),
    "Dice": (r"\bDice\b", "The overlap of two masks, from 0 to 1."),
    "Single-trial SNR": (
        r"Single-trial SNR",
        "The size of the ERP over the size of what differs from it in one trial.",
    ),
    "Slice harmonics": (
        r"Slice harmonics",
        "How far the scanner's frequencies still stand above their neighbours. 0 dB is ideal.",
    ),
    "Signal kept": (
        r"Signal kept",
        "The share of a known test signal that survives the cleaning. 1 is ideal.",
    ),
    "Cohen's d": (r"Cohen's d", "The difference of two means, in standard deviations."),
    "Holm's p": (r"Holm's p", "A p value that allows for all pairs of conditions."),
    "ε": (
        r"Greenhouse.Geisser p",
        "1 if all differences between conditions vary alike. The p value is corrected by it.",
    ),
    "Partial η²": (r"Partial η²", "The effect's share of its own variance plus that of its error."),
}


def terms_in(text: str) -> dict[str, str]:
    return {term: meaning for term, (form, meaning) in _TERMS.items() if re.search(form, text)}


def hint(text: str) -> str:
    """What a browser shows while the pointer rests on ``text``."""
    return "\n".join(f"{term}: {meaning}" for term, meaning in terms_in(text).items())
