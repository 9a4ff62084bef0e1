# Event-related power and phase locking.


rule time_frequency:
    """Event-related power and phase locking of each condition."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        **plan.analyses["time_frequency"].files(),
    log:
        plan.result("logs/time_frequency/{unit}.log"),
    benchmark:
        plan.result("benchmarks/time_frequency/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_eeg_mb=1, per_trials_mb=12),
        runtime=plan.minutes(base=5, per_eeg_mb=0.05),
    params:
        source=plan.job.source,
        scans=plan.analyses["time_frequency"].scans,
        tr=plan.config["fmri"]["repetition_time"],
        settings=plan.analyses["time_frequency"].settings,
        conditions=plan.job.conditions,
        reject_uv=plan.config["eeg"]["reject_uv"],
        fingerprint=fingerprint("time_frequency", "time_frequency/time_frequency.py"),
    script:
        "../../scripts/time_frequency/time_frequency.py"


rule average_time_frequency:
    """Average over the subjects, and gather the means of the named parts."""
    input:
        files=plan.job.flat(plan.analyses["time_frequency"].subject_files),
        selection=plan.work("group/selection.json"),
    output:
        average=plan.result("group/time_frequency/grand_average.npz"),
        table=plan.result("group/time_frequency/windows.tsv"),
        summary=plan.result("group/time_frequency/summary.json"),
    log:
        plan.result("logs/average_time_frequency.log"),
    benchmark:
        plan.result("benchmarks/average_time_frequency.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5, per_input_mb=0.005),
    params:
        subjects=plan.analyses["time_frequency"].subject_files,
        settings=plan.analyses["time_frequency"].settings,
        fingerprint=fingerprint(
            "average_time_frequency", "time_frequency/average_time_frequency.py"
        ),
    script:
        "../../scripts/time_frequency/average_time_frequency.py"
