# Each region's response against the ERP over time.


rule correlate_regions:
    """Correlate each region's response with the ERP over time."""
    input:
        **plan.atlas,
        features=plan.work("fusion/{condition}_features.npz"),
        participants=plan.fusion.participants,
        masks=plan.job.flat(plan.analyses["regions"].masks),
        own_localisers=plan.job.flat(plan.own_localisers),
        localiser=plan.analyses["regions"].localiser_files,
    output:
        correlations=plan.result("group/regions/{condition}/correlations.tsv"),
        responses=plan.result("group/regions/{condition}/responses.tsv"),
        summary=plan.result("group/regions/{condition}/summary.json"),
    log:
        plan.result("logs/correlate_regions/{condition}.log"),
    benchmark:
        plan.result("benchmarks/correlate_regions/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=6),
        runtime=plan.minutes(base=5),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        n_permutations=plan.config["fusion"]["n_permutations"],
        nuisances=plan.config["nuisances"],
        n_fused=len(plan.fusion.fused),
        masks=plan.analyses["regions"].masks,
        own_localisers=plan.own_localisers,
        settings=plan.settings("regions", "atlas", "n_voxels", "bin_s"),
        scale_subjects=plan.config["fusion"]["scale_subjects"],
        fingerprint=fingerprint("correlate_regions", "regions/correlate_regions.py"),
    script:
        "../../scripts/regions/correlate_regions.py"
