# Pitch and loudness of infants' cries.


rule track_cry:
    """Find a recording's voiced bouts, and track their pitch and loudness."""
    input:
        files=plan.analyses["cry"].files,
    output:
        contours=plan.result("group/cry/{recording}/contours.tsv"),
        record=plan.work("cry/{recording}.json"),
        preview=plan.work("cry/{recording}.npz"),
    log:
        plan.result("logs/track_cry/{recording}.log"),
    benchmark:
        plan.result("benchmarks/track_cry/{recording}.tsv")
    conda:
        "../../envs/modes.yaml"
    resources:
        mem_mb=plan.memory(base=600, per_input_mb=60),
        runtime=plan.minutes(base=5, per_input_mb=0.2),
    params:
        source=plan.analyses["cry"].source,
        rate_hz=plan.config["signal_rate_hz"],
        settings=plan.settings("cry", "band", "min_bout_s"),
        seed=plan.config["seed"],
        fingerprint=fingerprint("track_cry", "cry/track_cry.py"),
    script:
        "../../scripts/cry/track_cry.py"


rule summarise_cries:
    """Summarise each infant's bouts, and relate that to a score."""
    input:
        records=plan.analyses["cry"].records,
        table=plan.config["cry"]["table"] or [],
    output:
        bouts=plan.result("group/cry/bouts.tsv"),
        infants=plan.result("group/cry/infants.tsv"),
        summary=plan.result("group/cry/summary.json"),
    log:
        plan.result("logs/summarise_cries.log"),
    benchmark:
        plan.result("benchmarks/summarise_cries.tsv")
    conda:
        "../../envs/modes.yaml"
    resources:
        mem_mb=plan.memory(base=400),
        runtime=plan.minutes(base=5),
    params:
        files=plan.analyses["cry"].sounds,
        table=plan.config["cry"]["table"],
        score=plan.config["cry"]["score"],
        fingerprint=fingerprint("summarise_cries", "cry/summarise_cries.py"),
    script:
        "../../scripts/cry/summarise_cries.py"
