"""The verdict on the link, in words."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegfuse._pages.html import Block, Notice, p_text
from eegfuse._results import read_frame

from .components import place_text

Summary = Mapping[str, Any]


def read_pairs(folder: Path) -> pd.DataFrame:
    return read_frame(folder / "pairs.tsv").astype({"wave": str})


def by_name(summary: Summary, key: str) -> dict[str, Any]:
    return {part["name"]: part for part in summary[key]}


def wave_text(wave: Summary) -> str:
    return f"{wave['name']} ({wave['latency_ms']:.0f} ms at {wave['channel']})".replace("(-", "(−")


def pair_text(summary: Summary, pair: Any) -> str:
    wave, region = by_name(summary, "waves")[pair.wave], by_name(summary, "regions")[pair.region]
    return f"{wave_text(wave)} with {region['name']} at {place_text(region)}"


def _reliabilities(summary: Summary) -> str:
    known = []
    for key, halves in (("waves", "trials"), ("regions", "runs")):
        values = [part["reliability"] for part in summary[key] if part["reliability"] is not None]
        if values:
            known.append(f"{np.median(values):.2f} for the {key} (odd against even {halves})")
    if not known:
        return "The reliability of the sizes is unknown: it needs single trials, or several runs."
    text = f"The median split-half reliability of the sizes is {' and '.join(known)}."
    planned = summary["power"]["by_reliability"]
    if planned["n"] is None:
        return f"{text} No number of subjects can show a link with such sizes."
    bound = "at least" if planned["is_lower_bound"] else "about"
    return (
        f"{text} A true correlation of {planned['true_r']} would be measured as "
        f"{planned['measured_r']:.2f} or less, and need {bound} {planned['n']} subjects."
    )


def _could_have_found(summary: Summary) -> list[Block]:
    if not (power := summary["power"]):
        return []
    needed = ", ".join(f"{size['n']} subjects for r = {size['r']}" for size in power["needed"])
    text = (
        f"With {summary['n_subjects']} subjects and {power['n_tests']} pairs of a wave and a "
        f"region, a pair is found four times in five only if its measured sizes correlate at "
        f"r = {power['detectable_r']:.2f} or more. That chance needs {needed}. "
    )
    return [Notice("What this study could have found.", text + _reliabilities(summary))]


def link_verdict(summary: Summary, folder: Path, is_linked: bool) -> list[Block]:
    test = summary["linking_test"]
    figures = (
        f"{p_text(test['p_corrected'])} over {len(test['null'])} re-pairings of "
        f"{summary['n_subjects']} subjects"
    )
    if test["n_conditions"] > 1:
        figures += f", corrected for {test['n_conditions']} conditions"
    if test["nuisances"]:
        figures += f", with {', '.join(test['nuisances'])} taken out"
    if not (is_linked or test["gain_only"]):
        text = (
            f"The study shows no evidence of a link between ERPs and maps ({figures}). ICA returns "
            "joint components from unrelated data too, so do not read a wave and a map as "
            "one process."
        )
        return [Notice("", text, "bad"), *_could_have_found(summary)]
    if test["gain_only"]:
        text = (
            f"ERPs and maps vary together ({figures}), but there is no evidence of more than a "
            "gain that all waves and regions share: subjects with larger ERPs have "
            f"{'larger' if test['gain_r'] > 0 else 'smaller'} maps overall "
            f"(r = {test['gain_r']:.2f}). "
            "Site, age or attention can do that; name such columns under `nuisances`. It does not "
            "say which wave goes with which region."
        )
        blocks: list[Block] = [Notice("Only a shared gain.", text)]
    else:
        text = f"they vary together across subjects ({figures})."
        blocks = [Notice("ERPs and maps are linked:", text, "good")]
    if test["carried_by"]:
        text = f"Without subject {test['carried_by']}, the uncorrected {p_text(test['p_without'])}."
        blocks.append(Notice("One subject carries this result.", text, "bad"))
    if test["gain_only"] or not summary["waves"]:
        return blocks
    named = read_pairs(folder).query("linked").sort_values("p", kind="stable")
    if named.empty:
        text = "The link is in the pattern as a whole; no single wave and region pass together."
        return [*blocks, Notice("No pair can be named.", text), *_could_have_found(summary)]
    pairs = (f"{pair_text(summary, pair)}, r = {pair.r:.2f}" for pair in named.itertuples())
    return [*blocks, Notice("Which wave goes with which region:", f"{'; '.join(pairs)}.", "good")]
