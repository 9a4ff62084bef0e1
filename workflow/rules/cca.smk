# Fusion by canonical correlation.


rule cca:
    """Canonical correlation of ERPs and maps."""
    input:
        **plan.atlas,
        features=plan.work("fusion/{condition}_features.npz"),
        participants=plan.fusion.participants,
    output:
        maps=plan.result("group/cca/{condition}/maps.nii.gz"),
        erps=plan.result("group/cca/{condition}/erps.tsv"),
        loadings=plan.result("group/cca/{condition}/loadings.tsv"),
        components=plan.result("group/cca/{condition}/components.tsv"),
        summary=plan.result("group/cca/{condition}/summary.json"),
    log:
        plan.result("logs/cca/{condition}.log"),
    benchmark:
        plan.result("benchmarks/cca/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=8),
        runtime=plan.minutes(base=5),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        n_permutations=plan.config["fusion"]["n_permutations"],
        nuisances=plan.config["nuisances"],
        n_fused=len(plan.fusion.fused),
        settings={**plan.config["cca"], **plan.settings("fusion", "scale_subjects")},
        space=plan.study.space,
        fingerprint=fingerprint("cca", "cca/cca.py"),
    script:
        "../../scripts/cca/cca.py"
