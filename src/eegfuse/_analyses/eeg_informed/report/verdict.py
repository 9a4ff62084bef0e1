"""The verdict on the link trial by trial."""

from collections.abc import Sequence

from eegfuse._conventions import LEVEL
from eegfuse._pages.html import Block, Notice, p_text, text_of
from eegfuse._pages.tests import finding_of, findings
from eegfuse._results import Results

from .summary import Row, measure_text, place_text

_NOTABLE_SHARE = 0.1  # of the subjects; twice as many as pass by chance


def _group_verdict(verdict: Row, measures: Sequence[Row], n_conditions: int) -> list[Block]:
    named = {measure["name"]: measure_text(measure) for measure in measures}
    figures = f"{p_text(verdict['p_corrected'])} over {len(verdict['subjects'])} subjects"
    figures += f", corrected for {n_conditions} conditions" if n_conditions > 1 else ""
    if not verdict["can_pass"]:
        text = f"{len(verdict['subjects'])} subjects are too few for any group test to pass."
        return [Notice("Across trials:", text)]
    if not verdict["linked"]:
        text = f"there is no evidence that a trial's response follows its EEG ({figures})."
        return [Notice("Across trials,", text, "bad")]
    pairs = [row for row in verdict["pairs"] if row["linked"]]
    found = [
        f"{named[row['measure']]} {'with' if row['t'] > 0 else 'against'} {row['region']} at "
        f"{place_text(row)}, t = {text_of(row['t'])}"
        for row in pairs
    ]
    unpaired = (
        row
        for row in verdict["voxels"]
        if row["linked"] and row["measure"] not in {p["measure"] for p in pairs}
    )
    found += [f"{named[row['measure']]} with voxels at {place_text(row)}" for row in unpaired]
    text = f"a trial's response follows its EEG ({figures})"
    blocks: list[Block] = [
        Notice(
            "Across trials, EEG and BOLD are linked:",
            f"{text}{': ' if found else ''}{'; '.join(found)}.",
            "good",
        )
    ]
    if verdict["control"]["found"]:
        text = (
            "The same measure before the stimulus is linked too "
            f"({p_text(verdict['control']['p'])}). So the link may come from a slow state, from "
            "the last trial, or from an artifact."
        )
        blocks.append(Notice("The control window is not silent.", text, "bad"))
    for word, tone in (("confirmed", "good"), ("refuted", "bad")):
        if names := [row["component"] for row in verdict["components"] if row["verdict"] == word]:
            blocks.append(
                Notice(
                    f"JointICA's pairings that the trials have {word}:",
                    f"{', '.join(names)}.",
                    tone,
                )
            )
    return blocks


def _subjects_verdict(rows: Sequence[Row]) -> Notice:
    linked = {row["subject"] for row in rows if row["linked"]}
    n = len({row["subject"] for row in rows})
    if not linked:
        text = f"none of {n} shows evidence that a trial's response follows its EEG."
        if (n_tests := len(rows) // n) > 1:
            text += (
                f" That says little: each subject's p is corrected for {n_tests} tests, and needs "
                f"about {round(n_tests / LEVEL)} trials of a condition to be able to pass."
            )
        return Notice("Across trials, in single subjects,", text, "bad")
    best = min((row for row in rows if row["linked"]), key=lambda row: -abs(row["peak_t"]))
    text = (
        f"{len(linked)} of {n} have a voxel whose response follows the EEG, against about one in "
        f"twenty by chance. The strongest is {best['measure']} in subject {best['subject']}, at "
        f"{place_text(best)} ({p_text(best['p_corrected'])})."
    )
    tone = "good" if len(linked) > _NOTABLE_SHARE * n else ""
    return Notice("Across trials, in single subjects,", text, tone)


def _both_verdicts(across_subjects: bool, across_trials: bool) -> Notice:
    text = (
        "The test across subjects asks whether people with a larger wave have a larger response. "
        "The test across trials asks that of single trials within each person. "
    )
    if across_subjects == across_trials:
        return Notice("The two verdicts agree.", text + "Either can hold without the other.")
    if across_trials:
        text += "The first needs 40 or more people, so in a smaller study its silence says little."
    else:
        text += "People may differ in a trait, such as their anatomy, that does not vary by trial."
    return Notice("The two verdicts differ.", text, "good" if across_trials else "bad")


def trial_verdict(results: Results, summary: Row, name: str) -> list[Block]:
    """For one condition; it follows the verdict across subjects, if there is one."""
    blocks: list[Block] = []
    if verdict := summary.get("verdicts", {}).get(name):
        blocks += _group_verdict(verdict, summary["measures"][name], len(summary["verdicts"]))
    if rows := [row for row in summary.get("subjects", ()) if row["condition"] == name]:
        blocks.append(_subjects_verdict(rows))
    tests = findings(results, analysis="eeg_informed")
    sliding = [
        m["name"] for m in summary.get("measures", {}).get(name, ()) if m["family"] == "sliding"
    ]
    if found := [
        m for m in sliding if f"Single trials of {name}, {m}" in set(tests.query("found")["title"])
    ]:
        blocks.append(Notice("Sliding windows with a map:", f"{', '.join(found)}.", "good"))
    if verdict and verdict["can_pass"] and name in results.folders("fusion"):
        across_subjects = finding_of(results, results.folders("fusion")[name])
        blocks.append(_both_verdicts(across_subjects.found, verdict["linked"]))
    return blocks
