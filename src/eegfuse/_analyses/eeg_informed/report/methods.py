"""What the methods text says of single trials."""

from collections.abc import Iterator

from eegfuse._results import Results

from .summary import trial_summary

_MEASURES = {
    "amplitude": "Amplitudes came from a matched filter over channels and time, learned from each "
    "subject's EEG alone.",
    "latency": "Latencies came from sliding a matched filter over each trial (after Woody 1967).",
    "power": "Power came from multitaper spectra of each trial's window.",
    "discriminant": "A linear discriminant with shrinkage was cross-validated in ten folds (after "
    "Parra et al. 2005; Walz et al. 2013).",
}


def _trial_sentences(results: Results) -> Iterator[str]:
    summary = trial_summary(results)
    measures = [measure for listed in summary["measures"].values() for measure in listed]
    named = dict.fromkeys(
        f"{m['name']} ({m['kind']}, {1000 * m['window'][0]:g} to {1000 * m['window'][1]:g} ms)"
        for m in measures
    )
    if not named:
        return
    yield f"These measures were taken of each single trial: {', '.join(named)}."
    yield from (_MEASURES[kind] for kind in dict.fromkeys(m["kind"] for m in measures))
    adjusted = [
        "the trial's place in the run",
        "head movement",
        *results.config["eeg_informed"]["adjust"],
    ]
    yield (
        "They entered one first-level model as parametric regressors, adjusted for "
        f"{', '.join(adjusted)}. Trials with a jerk of the head were left out."
    )
    if summary["verdicts"]:
        yield (
            "The subjects' slopes were tested by sign flips in the regions of the mean response "
            "and in every voxel, and corrected over conditions (Holm 1979)."
        )
    if summary["subjects"]:
        yield "A subject's own p came from shifting the measure over the trials."
    if results.folders("trial_ica"):
        yield (
            "Trials and BOLD runs were also decomposed by ICA alone, and the sources paired by "
            "their fluctuation from trial to trial (after Eichele et al. 2008)."
        )


def trials_method(results: Results) -> str:
    return " ".join(_trial_sentences(results))
