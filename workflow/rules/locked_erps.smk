# ERPs that are locked to the response, or to another event.


rule lock_erps:
    """Average each condition's trials around the response, or around another event."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        evokeds=plan.analyses["locked_erps"].evokeds(),
        record=plan.work("{unit}_locked.json"),
    log:
        plan.result("logs/lock_erps/{unit}.log"),
    benchmark:
        plan.result("benchmarks/lock_erps/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=1, per_trials_mb=8),
        runtime=plan.minutes(base=5, per_trials_mb=0.01),
    params:
        source=plan.job.source,
        conditions=plan.job.conditions,
        epochs=plan.settings("eeg", "epoch", "reject_uv"),
        settings=plan.config["locked_erps"],
        fingerprint=fingerprint("lock_erps", "locked_erps/lock_erps.py"),
    script:
        "../../scripts/locked_erps/lock_erps.py"


rule average_locked_erps:
    """Average the subjects' locked ERPs."""
    input:
        files=plan.job.flat(plan.analyses["locked_erps"].subject_files),
    output:
        summary=plan.result("group/locked_erps/summary.json"),
    log:
        plan.result("logs/average_locked_erps.log"),
    benchmark:
        plan.result("benchmarks/average_locked_erps.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_input_mb=4),
        runtime=plan.minutes(base=5),
    params:
        files=plan.analyses["locked_erps"].subject_files,
        fingerprint=fingerprint("average_locked_erps", "locked_erps/average_locked_erps.py"),
    script:
        "../../scripts/locked_erps/average_locked_erps.py"
