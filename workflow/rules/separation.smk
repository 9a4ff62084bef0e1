# One kind of source, extracted from single channels of a study's EEG or of plain files.


rule separate_channels:
    """Extract one kind of source from single channels of a recording."""
    input:
        files=plan.analyses["separation"].files,
    output:
        signals=plan.result("group/separation/{recording}/signals.tsv"),
        windows=plan.result("group/separation/{recording}/windows.tsv"),
        events=plan.result("group/separation/{recording}/events.tsv"),
        summary=plan.result("group/separation/{recording}/summary.json"),
        preview=plan.work("separation/{recording}.npz"),
    log:
        plan.result("logs/separate_channels/{recording}.log"),
    benchmark:
        plan.result("benchmarks/separate_channels/{recording}.tsv")
    conda:
        "../../envs/modes.yaml"
    threads: 4
    resources:
        mem_mb=plan.memory(base=600, per_input_mb=60),
        runtime=plan.minutes(base=10, per_input_mb=1),
    params:
        source=plan.analyses["separation"].source,
        rate_hz=plan.config["signal_rate_hz"],
        channels=plan.config["separation"]["channels"],
        reference=plan.config["separation"]["reference"],
        settings=plan.settings(
            "separation", "target", "method", "band", "n_components", "noise", "window_s"
        ),
        seed=plan.config["seed"],
        fingerprint=fingerprint("separate_channels", "separation/separate_channels.py"),
    script:
        "../../scripts/separation/separate_channels.py"
