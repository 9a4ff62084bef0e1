"""A commented config that fits a study."""

import json
from collections import Counter
from pathlib import Path

from eegfuse._conventions import MIN_FUSION_SUBJECTS

from .bids import parse
from .choosing import ONE_MODALITY, renamed_tasks, task_families, tasks_by_modality
from .factors.offers import comparison_lines, trial_lines
from .model import Config, Study
from .offers import ALPHA_CHANNELS, ERP_CHANNELS, contrasts, nuisance_choices, shared_channels
from .planning import NOTHING_SHARED, plan_study
from .problems import grouped

_MAX_SHOWN = 8  # problems


def _best_task(study: Study) -> tuple[str | list[str] | None, list[str]]:
    """The task with both modalities that has the most runs with events, and all the choices."""
    runs = [run for subject in study.subjects.values() for run in subject.eeg + subject.bold]
    files = [parse(Path(run.file).name) for run in runs]
    scores: Counter[str] = Counter()
    for run, file in zip(runs, files, strict=True):
        has_table = any(name.endswith(".tsv") for name in run.events)
        scores[file.entities["task"]] += 1 + 10 * has_table + bool(run.partner)
    choices = [*sorted(scores), *task_families(sorted(scores))]
    eeg, bold = tasks_by_modality(files)
    if both := [task for task, _ in scores.most_common() if task not in eeg + bold]:
        return both[0], choices
    if pairs := renamed_tasks(eeg, bold):
        return max(pairs, key=lambda pair: sum(scores[task] for task in pair)), choices
    return (scores.most_common(1)[0][0] if scores else None), choices


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def open_decisions(study: Study) -> list[str]:
    """Comments on what keeps a checked study from running, or its modalities from meeting."""
    problems = [
        problem
        for problem in grouped(study.problems)
        if problem.level == "error" or problem.message.startswith((NOTHING_SHARED, ONE_MODALITY))
    ]
    lines = [_comment(f"To decide or mend: {p.file}: {p.message}") for p in problems[:_MAX_SHOWN]]
    more = _comment("There are more errors; `eegfuse check --config FILE` lists them.")
    return lines + [more] * (len(problems) > _MAX_SHOWN)


def suggest_config(config: Config) -> tuple[str, Study]:
    """The text of a config for ``config["bids_dir"]``, and the study as that config sees it."""
    every_task = plan_study(config)
    task, choices = _best_task(every_task)
    corrected = config["fmri"] | {"distortion_correction": True}
    study = plan_study({**config, "task": task, "fmri": corrected})
    has_fieldmaps, is_linked = (
        study.has_fieldmaps,
        any(s.fieldmaps for s in study.subjects.values()),
    )
    if not is_linked:
        study = plan_study({**config, "task": task})
    subjects = list(study.subjects.values())
    n_eeg, n_bold = (sum(bool(s.runs(modality)) for s in subjects) for modality in ("eeg", "bold"))
    n_both = sum(bool(s.eeg and s.bold) for s in subjects)
    differences = contrasts(study)

    def line(key: str, value: object, comment: str) -> str:
        return f"{key}: {json.dumps(value, ensure_ascii=False)}  {_comment(comment)}"

    lines = [
        _comment(
            f"{len(subjects)} subjects: {n_eeg} with EEG, {n_bold} with BOLD, {n_both} with both."
        ),
        "# Check this file with `eegfuse check --config FILE`; every key not given has a default.",
        line("bids_dir", study.source, "never written to"),
        line("task", task, f"choices: {', '.join(choices)}"),
        line("subjects", [], f"empty: all of {', '.join(list(study.subjects)[:12])}"),
        line("conditions", study.conditions, "keep those that you want ERPs and maps for"),
    ]
    lines += [_comment(f"Subject {s} is left out: {why}") for s, why in study.left_out.items()]
    if n_eeg:
        lines += [
            "eeg:",
            line("  band", config["eeg"]["band"], "Hz"),
            line("  reference", "auto", "or average, recorded, or a list of channels"),
            line("  epoch", config["eeg"]["epoch"], "seconds around each event"),
            line("  reject_uv", config["eeg"]["reject_uv"], "largest range within a trial"),
        ]
    if n_bold:
        lines += ["fmri:", line("  smoothing_mm", config["fmri"]["smoothing_mm"], "FWHM")]
        if is_linked:
            lines.append(line("  distortion_correction", True, "field maps are linked with runs"))
        elif has_fieldmaps:
            lines += [
                line("  distortion_correction", False, "no usable field map is linked with a run"),
                line("  link_fieldmaps", "sidecars", "session: use those that lack IntendedFor"),
            ]
        lines += [
            line("  noise_model", "long_memory", "fewer false positives in slow designs; or ar1"),
            line("  censor_fd_mm", None, "such as 0.5, to leave out volumes around movements"),
        ]
        if not config["fmriprep_dir"]:
            lines.append(line("  tissue_components", 0, "such as 5, of white matter and of CSF"))
        if any(run.partner for subject in subjects for run in subject.bold):
            lines.append(line("  cardiac", False, "true: confounds from the EEG's heartbeats"))
        if differences:
            example = json.dumps(differences, ensure_ascii=False)
            lines.append(line("  contrasts", {}, f"such as {example}"))
    if study.without_trials:
        lines.append(_comment(f"There will be no ERPs and no task maps. {study.without_trials}"))
        if any(run.partner for subject in subjects for run in subject.eeg):
            alpha = {"band": [8, 12], "channels": shared_channels(study, ALPHA_CHANNELS)}
            lines += [
                line("analyses", ["coupling"], "where does BOLD follow an EEG rhythm?"),
                "coupling:",
                "  regressors:",
                line("    alpha", alpha, "the band is in Hz; no channels: all"),
            ]
    elif n_both >= MIN_FUSION_SUBJECTS:
        channels = ", ".join(shared_channels(study, ERP_CHANNELS))
        such_as = f", such as some of {channels}" if channels else ""
        offered = {
            key: ", ".join(columns) or "none" for key, columns in nuisance_choices(study).items()
        }
        lines += [
            "fusion:",
            line("  channels", [], f"empty: the strongest one; or [all]; or a list{such_as}"),
            line("  n_components", "auto", "or a number"),
            line("  prepare", True, "align latencies and even gains; false: the thesis's method"),
            line("  contrasts", [], "names from fmri.contrasts, to fuse too"),
            "nuisances:  # what every test between subjects takes out",
            line("  groups", [], f"such as site; participants.tsv offers: {offered['groups']}"),
            line("  numbers", [], f"such as age; participants.tsv offers: {offered['numbers']}"),
        ]
    else:
        lines.append(_comment(f"Fusion needs {MIN_FUSION_SUBJECTS} subjects with both modalities."))
    lines += trial_lines(study) + comparison_lines(study, every_task)
    return "\n".join(lines) + "\n", study
