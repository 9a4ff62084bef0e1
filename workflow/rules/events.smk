# Events on the clock of each recording.


rule align_events:
    """Read a subject's events, and carry them between EEG and BOLD by the volume markers."""
    input:
        unpack(plan.job.events),
    output:
        record=plan.work("{unit}_events.json"),
    log:
        plan.result("logs/align_events/{unit}.log"),
    benchmark:
        plan.result("benchmarks/align_events/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5),
    params:
        modality=plan.job.modality,
        pairs=plan.job.run_pairs,
        settings=plan.event_settings,
        modulators=plan.bold.modulators,
        tr=plan.config["fmri"]["repetition_time"],
        fingerprint=fingerprint("align_events", "events/align_events.py"),
    script:
        "../../scripts/events/align_events.py"
