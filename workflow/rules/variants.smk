# JointICA again with other electrodes, masks or recordings.


rule compare_variants:
    """Decompose again with other electrodes, masks or recordings, and match the components."""
    input:
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
        files=plan.job.flat(plan.job.condition_pairs),
        others=plan.job.flat(plan.analyses["variants"].recordings),
        masks=list(plan.config["variants"]["masks"].values()),
        selection=plan.work("group/selection.json"),
        mask=plan.fusion_mask,
    output:
        comparison=plan.result("group/variants/{condition}/comparison.tsv"),
        summary=plan.result("group/variants/{condition}/summary.json"),
    log:
        plan.result("logs/compare_variants/{condition}.log"),
    benchmark:
        plan.result("benchmarks/compare_variants/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    threads: plan.ica_threads
    resources:
        mem_mb=plan.memory(base=500, per_features_mb=30),
        runtime=plan.minutes(base=10, per_features_mb=2),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        condition=plan.job.condition,
        pairs=plan.job.condition_pairs,
        recordings=plan.analyses["variants"].recordings,
        settings=plan.settings("variants", "channels", "masks"),
        joint={**plan.joint_settings, **plan.settings("fusion", "prepare")},
        fingerprint=fingerprint("compare_variants", "variants/compare_variants.py"),
    script:
        "../../scripts/variants/compare_variants.py"
