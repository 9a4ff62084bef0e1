# One JointICA of all conditions.


rule across_conditions:
    """One decomposition of all conditions, with paired tests on its loadings."""
    input:
        **plan.atlas,
        files=plan.job.flat(
            lambda wildcards: plan.job.feature_pairs(plan.analyses["across_conditions"].conditions)
        ),
        selection=plan.work("group/selection.json"),
        mask=plan.fusion_mask,
    output:
        maps=plan.result("group/across_conditions/maps.nii.gz"),
        erps=plan.result("group/across_conditions/erps.tsv"),
        loadings=plan.result("group/across_conditions/loadings.tsv"),
        components=plan.result("group/across_conditions/components.tsv"),
        summary=plan.result("group/across_conditions/summary.json"),
        tests=plan.result("group/across_conditions/tests.tsv"),
        own_erps=plan.result("group/across_conditions/condition_erps.tsv"),
        own_maps=plan.result("group/across_conditions/condition_maps.nii.gz"),
    log:
        plan.result("logs/across_conditions.log"),
    benchmark:
        plan.result("benchmarks/across_conditions.tsv")
    conda:
        "../../envs/fusion.yaml"
    threads: plan.ica_threads
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=30),
        runtime=plan.minutes(base=5, per_input_mb=0.5),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        n_permutations=plan.config["fusion"]["n_permutations"],
        pairs=lambda wildcards: plan.job.feature_pairs(
            plan.analyses["across_conditions"].conditions
        ),
        channels=plan.fusion_channels,
        settings=plan.joint_settings,
        space=plan.study.space,
        fingerprint=fingerprint("across_conditions", "across_conditions/across_conditions.py"),
    script:
        "../../scripts/across_conditions/across_conditions.py"
