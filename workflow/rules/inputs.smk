# The files of the study that each rule reads.

from dataclasses import asdict


def run_pairs(wildcards):
    subject = subject_of(wildcards)
    pairs = ((run, subject.partner_of(run)) for run in runs_of(wildcards))
    return [[run and asdict(run) for run in pair] for pair in pairs]


def event_inputs(wildcards):
    """BOLD with events of its own does not wait for the EEG."""
    subject, is_eeg = subject_of(wildcards), modality_of(wildcards) == "eeg"
    tables, timing, volumes = [], [], []
    for run in runs_of(wildcards):
        partner = subject.partner_of(run)
        eeg, bold = (run, partner) if is_eeg else (partner, run)
        tables += run.events + (partner.events if is_eeg and partner else [])
        timing += [bold.fmriprep.get("bold", bold.file), *bold.sidecars] if bold else []
        if is_eeg or run.events_clock == "partner":
            volumes.append(work(f"{eeg.key}_gradient.json"))
    return {"tables": tables, "timing": timing, "volumes": volumes}


@quick
def recording_inputs(wildcards):
    run = run_of(wildcards)
    bold = subject_of(wildcards).partner_of(run)
    return {
        "data": run.file,
        "parts": run.parts,
        "sidecars": run.sidecars,
        "channels": run.channels,
        "bold_sidecars": bold.sidecars if bold else [],
    }


def fmriprep_inputs(wildcards):
    return run_of(wildcards).fmriprep


def anatomy_of(wildcards):
    subject = subject_of(wildcards)
    return subject.t1w or work(f"{subject.bold[0].key}_boldref.nii")


def raw_inputs(wildcards):
    subject = SUBJECT_OF[wildcards.subject]
    runs = [run for modality in modalities(subject) for run in subject.runs(modality)]
    own = [
        [run.fmriprep or run.file, run.parts, run.sidecars, run.channels, run.events]
        for run in runs
    ]
    return list(dict.fromkeys(files_in([own, subject.t1w, subject.erps, subject.maps])))


def group_erps(wildcards):
    name = condition_of(wildcards)
    return {subject.label: erp_file(subject, name) for subject in STUDY.having([name], "eeg")}


def group_maps(wildcards):
    name = condition_of(wildcards)
    return {subject.label: map_terms(subject, name) for subject in STUDY.having([name], "bold")}


def condition_pairs(wildcards):
    return feature_pairs([condition_of(wildcards)])


def informed_maps(wildcards):
    subjects = STUDY.having([condition_of(wildcards)], "eeg", "bold")
    name = f"desc-informed_contrast-{CONTRAST_LABELS[condition_of(wildcards)]}.nii.gz"
    return {subject.label: [(work(f"{subject.stems['bold']}_{name}"), 1)] for subject in subjects}


def page_files(wildcards):
    """What a subject's page shows, as nested dictionaries."""
    subject = SUBJECT_OF[wildcards.subject]
    files = {"eeg": {}, "bold": {}, "erps": {}, "maps": {}}
    for modality in modalities(subject):
        for run in subject.runs(modality):
            own = files[modality][run.key] = {"records": records(subject, modality, run)}
            if modality == "eeg":
                stages = ("recorded", "gradient", "filter", "pulse", "ica", "reference")
                own["previews"] = {stage: work(f"{run.key}_{stage}.npz") for stage in stages}
            else:
                own["confounds"] = result(f"{run.key}_desc-confounds_timeseries.tsv")
                own["overlay"] = work(f"{run.key}_desc-bold_overlay.nii.gz")
    if files["bold"]:
        files["designs"] = work(f"{subject.stems['bold']}_designs.npz")
        if not config["fmriprep_dir"]:
            files["anatomy"] = work(f"{subject.stems['bold']}_desc-anatomy_overlay.nii.gz")
    files["erps"] = {name: erp_file(subject, name) for name in subject.conditions["eeg"]}
    for name in subject.conditions["bold"]:
        if name in subject.maps or not subject.maps:
            files["maps"][name] = subject.maps.get(name) or statmap(
                subject.stems["bold"], name, "t"
            )
    return files
