# Preprocessed runs in the forms that other tools open.


rule export_eeg:
    """Write a cleaned run as BrainVision, with its marks and BIDS sidecars."""
    input:
        raw=plan.result("{run}_desc-clean_eeg.fif"),
        recording=plan.job.source,
        channels=plan.job.of_run("channels"),
        sidecars=plan.job.of_run("sidecars"),
        gradient=plan.work("{run}_gradient.json"),
        beats=plan.work("{run}_heartbeats.json"),
        reference=plan.work("{run}_reference.json"),
        events=plan.job.of_unit("eeg", plan.work("{unit}_events.json")),
    output:
        header=plan.paths.clean_eeg("{run}"),
        samples=plan.paths.clean_eeg("{run}", "eeg.eeg"),
        markers=plan.paths.clean_eeg("{run}", "eeg.vmrk"),
        sidecar=plan.paths.clean_eeg("{run}", "eeg.json"),
        channels=plan.paths.clean_eeg("{run}", "channels.tsv"),
        events=plan.paths.clean_eeg("{run}", "events.tsv"),
        electrodes=plan.result("{run}_electrodes.tsv"),
        coordsystem=plan.result("{run}_coordsystem.json"),
    log:
        plan.result("logs/export_eeg/{run}.log"),
    benchmark:
        plan.result("benchmarks/export_eeg/{run}.tsv")
    conda:
        "../../envs/export.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=1),
        runtime=plan.minutes(base=5, per_eeg_mb=0.002),
    params:
        source=plan.job.source,
        key=plan.job.of_run("key"),
        fingerprint=fingerprint("export_eeg", "export/export_eeg.py"),
    script:
        "../../scripts/export/export_eeg.py"


rule export_bold:
    """Write a run in the template's space, not smoothed, with its mask, under fMRIPrep's names."""
    input:
        series=plan.work("{run}_desc-normalised_bold.npz"),
        timing=plan.timing_record,
        sidecars=plan.job.of_run("sidecars"),
    output:
        bold=plan.paths.preprocessed("{run}", plan.study.space),
        sidecar=plan.paths.preprocessed("{run}", plan.study.space, "preproc_bold.json"),
        mask=plan.paths.preprocessed("{run}", plan.study.space, "brain_mask.nii.gz"),
        mask_sidecar=plan.paths.preprocessed("{run}", plan.study.space, "brain_mask.json"),
    log:
        plan.result("logs/export_bold/{run}.log"),
    benchmark:
        plan.result("benchmarks/export_bold/{run}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_series_mb=1.5),
        runtime=plan.minutes(base=5, per_series_mb=0.02),
    params:
        fingerprint=fingerprint("export_bold", "export/export_bold.py"),
    script:
        "../../scripts/export/export_bold.py"
