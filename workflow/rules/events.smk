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


rule match_clocks:
    """Find, for each stored volume of a BOLD run, its time in the EEG."""
    input:
        unpack(plan.job.clock_files),
    output:
        record=plan.work("{run}_clock.json"),
    log:
        plan.result("logs/match_clocks/{run}.log"),
    benchmark:
        plan.result("benchmarks/match_clocks/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400),
        runtime=plan.minutes(base=5),
    params:
        runs=plan.job.clock_runs,
        settings=plan.settings("events", "discarded_volumes"),
        tr=plan.config["fmri"]["repetition_time"],
        fingerprint=fingerprint("match_clocks", "events/match_clocks.py"),
    script:
        "../../scripts/events/match_clocks.py"
