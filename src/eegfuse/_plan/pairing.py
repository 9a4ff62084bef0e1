"""From file names to subjects, their runs, and which EEG run goes with which BOLD run."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from eegfuse import InputError
from eegfuse._conventions import is_volume_marker
from eegfuse._io import EEG_FOLDERS, EEG_PARTS, IMAGE_EXTENSIONS, Corrections, recorded_markers

from .bids import BidsFile, Index, matches, parse, same_label
from .choosing import choose_files, excluded_runs, identity, one_version, subject_of
from .clocks import MIN_VOLUMES, run_timing, split_scans
from .event_labels import event_label
from .fieldmaps import attach_fieldmaps
from .model import Config, Run, Study, Subject

_Found = list[tuple[BidsFile, Run]]


def _parts(index: Index, file: BidsFile) -> list[str]:
    """The other files that hold the recording."""
    if file.extension in EEG_FOLDERS:
        return sorted(str(part) for part in Path(index.path(file)).glob("[!.]*") if part.is_file())
    if "split" in file.entities:
        return index.inherited(file, file.suffix, file.extension, free=["split"])[1:]
    beside = f"{index.root}/{file.folder}/{file.stem}_{file.suffix}"
    return [
        path
        for extension in EEG_PARTS.get(file.extension, ())
        for path in index.inherited(file, file.suffix, extension)
        if path.lower() == (beside + extension).lower()
    ]


def _positions(index: Index, file: BidsFile) -> list[str]:
    """The electrodes.tsv and its coordsystem.json. Of several, one in the head's own system."""
    tables = index.inherited(file, "electrodes", ".tsv", free=["space"])
    table = next((table for table in tables[::-1] if "_space-captrak" in table.lower()), None)
    if not (table := table or next(iter(tables[::-1]), None)):
        return []
    space = {
        key: value for key, value in parse(Path(table).name).entities.items() if key == "space"
    }
    return [
        table,
        *index.inherited(replace(file, entities=file.entities | space), "coordsystem", ".json"),
    ]


def _run(index: Index, file: BidsFile, config: Config) -> Run:
    # The versions of one acquisition share their events, whichever of them the table is named for.
    tables = (
        index.inherited(file, "events", ".tsv")
        or index.inherited(file, "events", ".tsv", free=["rec", "proc"])
    )[-1:]
    run = Run(
        key=f"{file.folder}/{file.stem}",
        file=index.path(file),
        session=file.entities.get("ses"),
        parts=_parts(index, file),
        sidecars=index.inherited(file, file.suffix, ".json"),
        events=tables + index.inherited(file, "events", ".json") if tables else [],
    )
    if file.suffix == "eeg":
        run.channels, run.positions = (
            index.inherited(file, "channels", ".tsv")[-1:],
            _positions(index, file),
        )
        bad = (names for key, names in config["eeg"]["bad_channels"].items() if matches(file, key))
        run.corrections = Corrections([name for names in bad for name in names])
    return run


def _report_doubles(study: Study, label: str, found: _Found, fmriprep: bool) -> None:
    seen: dict[tuple[str, ...], str] = {}
    for file, run in found:
        first = seen.setdefault(identity(file), file.name)
        if first != file.name:
            message = f"This is the same run as {first}. Renumber one, or list it in `exclude`."
            if first.partition(".")[0] == file.name.partition(".")[0]:
                message = (
                    f"This is the same run as {first}, in another format. List one format in "
                    f"`exclude`, as in `exclude: {{{file.suffix}{file.extension}: a copy}}`."
                )
            study.problems.error(run.file, message, label)
        if same_label(file.entities.get("echo", "1")) != "1" and not fmriprep:
            message = "Multi-echo BOLD is not combined here. Run fMRIPrep and give fmriprep_dir."
            study.problems.error(run.file, message, label)


def _holds_several_scans(eeg: Run, bold: Run, config: Config) -> bool:
    """By its markers. The checks report a file that cannot be read."""
    with suppress(InputError):
        tr, named = (
            run_timing(bold, config["fmri"]["repetition_time"]).tr,
            config["eeg"]["volume_marker"],
        )
        onsets, _, names = recorded_markers(eeg.file, eeg.channels)
        for name in set(names):
            marks = [onset for onset, label in zip(onsets, names, strict=True) if label == name]
            is_usual = is_volume_marker(name) or event_label(name).endswith(named)
            ticks = sum(abs(later - earlier - tr) < 0.01 * tr for earlier, later in pairwise(marks))
            if (is_usual or ticks > 0.8 * len(marks)) and len(split_scans(marks, tr)) > 1:
                return True
    return False


def _span_runs(eeg: _Found, bold: _Found, excluded: set[str], config: Config) -> None:
    """Pair the only EEG recording of a session with all of its BOLD runs, if it holds them all."""
    for session in {run.session for _, run in eeg}:
        session_runs = [run for _, run in eeg if run.session == session]
        scans = [(file, run) for file, run in bold if run.session == session]
        kept = [run for file, run in scans if file.relative not in excluded]
        wanted = config["eeg"]["spans_runs"]
        if len(session_runs) > 1 or len(scans) < 2 or not kept or wanted is False:
            continue
        if wanted is True or _holds_several_scans(session_runs[0], kept[0], config):
            scans = [pair for pair in scans if pair[1] in kept or _is_whole(pair[1], config)]
            for place, (_, run) in enumerate(scans):
                run.partner, run.scan = session_runs[0].key, [place, len(scans)]
            session_runs[0].partner, *session_runs[0].later_partners = (run.key for run in kept)


def _is_whole(bold: Run, config: Config) -> bool:
    """Whether a run that is left out was long enough to count among the EEG's scans."""
    with suppress(InputError):
        return run_timing(bold, config["fmri"]["repetition_time"]).n_volumes >= MIN_VOLUMES
    return True


def _pair_runs(study: Study, label: str, eeg: _Found, bold: _Found, any_task: bool) -> None:
    rules = [("ses", "task", "run", "acq"), ("ses", "task", "run")]
    for keys in [*rules, ("ses", "run", "acq"), ("ses", "run")] if any_task else rules:
        groups: dict[tuple[str, ...], tuple[list[Run], list[Run]]] = defaultdict(lambda: ([], []))
        for side, found in enumerate((eeg, bold)):
            for file, run in found:
                if run.partner is None:
                    groups[identity(file, *keys)][side].append(run)
        for first, second in groups.values():
            if len(first) == len(second) == 1:
                first[0].partner, second[0].partner = second[0].key, first[0].key
    alone = [run for _, run in eeg + bold if run.partner is None]
    if not (eeg and bold and alone):
        return
    if {run.session for _, run in eeg}.isdisjoint(run.session for _, run in bold):
        message = (
            "EEG and BOLD are in different sessions, so they are paired by subject only. "
            "Single-trial analyses need them recorded together."
        )
        study.problems.warn(f"{study.source}/sub-{label}", message, label)
        return
    for run in alone:
        message = (
            "The other modality has no run with this session, task and number, so it is analysed "
            "with its own events. If it has a partner, give the two the same number."
        )
        study.problems.warn(run.file, message, label)


def _share_events(study: Study, subject: Subject, source: str) -> None:
    """Decide which table, on which clock, serves each run of a pair."""
    for eeg in subject.eeg:
        partners, eeg_tables = subject.partners_of(eeg), eeg.events or [eeg.file, *eeg.channels]
        has_bold_tables = partners and all(bold.events for bold in partners)
        if has_bold_tables and source == "eeg" and not eeg.events:
            message = (
                "`events.source` is eeg, but this recording has no events.tsv. The table of its "
                "BOLD run serves, and is taken to count from the first stored volume. If it counts "
                "from the EEG's first sample, move it to eeg/. To use the recording's own markers, "
                "take that table away."
            )
            study.problems.warn(eeg.file, message, subject.label)
        for bold in (bold for bold in partners if source == "func" and not bold.events):
            message = (
                "`events.source` is func, but this run has no events.tsv, so it takes the events "
                "of its EEG. If that is not meant, add the table."
            )
            study.problems.warn(bold.file, message, subject.label)
        if has_bold_tables and (source == "func" or not eeg.events):
            eeg.events, eeg.events_clock = partners[0].events, "partner"
            continue
        for bold in partners:
            if source == "eeg" or not bold.events:
                bold.events, bold.events_clock = eeg_tables, "partner"
            elif eeg.events[:1] == bold.events[:1]:
                eeg.events_clock = "shared"
            elif eeg.events:  # a sidecar that explains the codes of one table explains both's
                for run, other in ((eeg, bold), (bold, eeg)):
                    run.events += [] if run.events[1:] else other.events[1:]
        eeg.events = eeg.events or eeg_tables


def _stem(study: Study, subject: Subject, modality: str, folder: str, config: Config) -> str:
    sessions = sorted({run.session or "" for run in subject.runs(modality)})
    if len(sessions) > 1 and not any("session" in by for by in config["comparisons"].values()):
        message = (
            f"The {folder} runs of sessions {', '.join(sessions)} are pooled. "
            "Set `sessions` to analyse only some, or compare them under `comparisons`."
        )
        study.problems.warn(f"{study.source}/sub-{subject.label}", message, subject.label)
    parts = [f"sub-{subject.label}"] + [f"ses-{s}" for s in sessions if s and len(sessions) == 1]
    return "/".join([*parts, folder, "_".join([*parts, f"task-{study.task}"])])


def _choose_t1w(study: Study, index: Index, subject: Subject, images: list[BidsFile]) -> None:
    session = subject.bold[0].session
    images = [image for image in images if image.entities.get("part", "mag") == "mag"]
    images = [image for image in images if image.entities.get("ses") == session] or images
    subject.t1w = index.path(images[0]) if images else None
    if len(images) > 1:
        message = f"This is the first of {len(images)} T1w images, and the only one that is used."
        study.problems.warn(subject.t1w, message, subject.label)


def _pair_subject(
    study: Study,
    index: Index,
    label: str,
    files: list[BidsFile],
    excluded: set[str],
    config: Config,
) -> Subject:
    kept = one_version(
        study, index, [f for f in files if f.relative not in excluded], config["reconstruction"]
    )
    eeg, bold = (
        [(f, _run(index, f, config)) for f in kept if f.suffix == s] for s in ("eeg", "bold")
    )
    for found in (eeg, bold):
        _report_doubles(study, label, found, bool(config["fmriprep_dir"]))
    bold = [pair for pair in bold if same_label(pair[0].entities.get("echo", "1")) == "1"]
    # A run that is left out was scanned all the same, so it has its place in a spanning recording.
    keys = ("ses", "task", "acq", "dir", "run")
    scans = {
        identity(f, *keys): (f, _run(index, f, config))
        for f in files
        if f.suffix == "bold" and f.relative in excluded
    }
    scans |= {identity(f, *keys): (f, run) for f, run in bold}
    if study.task:
        _span_runs(
            eeg, sorted(scans.values(), key=lambda pair: files.index(pair[0])), excluded, config
        )
    _pair_runs(study, label, eeg, bold, any_task=isinstance(config["task"], list))
    subject = Subject(label, [run for _, run in eeg], [run for _, run in bold])
    for run in subject.eeg:
        run.own_table = list(run.events)
    _share_events(study, subject, config["events"]["source"])
    for modality, folder in (("eeg", "eeg"), ("bold", "func")):
        if subject.runs(modality):
            subject.stems[modality] = _stem(study, subject, modality, folder, config)
    return subject


def pair_files(root: Path, relatives: Iterable[str], config: Config) -> Study:
    """Sort the files of a BIDS folder into subjects and runs, by their names.

    Only a lone EEG recording beside several BOLD runs is opened, to count its scans.
    """
    study, index = Study(str(root)), Index(root, relatives)
    by_subject, anatomy = choose_files(study, index, config), defaultdict(list)
    for image in index.find("anat", "T1w", IMAGE_EXTENSIONS):
        anatomy[subject_of(image)].append(image)
    files = [file for subject_files in by_subject.values() for file in subject_files]
    excluded = excluded_runs(study, index, files, config["exclude"])
    for pattern in config["eeg"]["bad_channels"]:
        if not any(matches(file, pattern) for file in index.files if file.suffix == "eeg"):
            cause = f"`eeg.bad_channels` names {pattern!r}, which fits no recording of the study."
            study.problems.error(study.source, f"{cause} Give a subject, or a part of a name.")
    for label, subject_files in by_subject.items():
        subject = _pair_subject(study, index, label, subject_files, excluded, config)
        if not subject.stems:
            study.left_out[label] = "No usable recording of this task."
            continue
        study.subjects[label] = subject
        if subject.bold and not config["fmriprep_dir"]:
            _choose_t1w(study, index, subject, anatomy[label])
    if not config["fmriprep_dir"]:  # which has used them itself
        attach_fieldmaps(study, index, config["fmri"])
    return study
