# Each modality decomposed alone, and paired over subjects.


rule parallel_ica:
    """ICA of each modality alone, paired by the loadings."""
    input:
        **plan.atlas,
        features=plan.work("fusion/{condition}_features.npz"),
        participants=plan.fusion.participants,
    output:
        maps=plan.result("group/parallel_ica/{condition}/maps.nii.gz"),
        erps=plan.result("group/parallel_ica/{condition}/erps.tsv"),
        loadings=plan.result("group/parallel_ica/{condition}/loadings.tsv"),
        components=plan.result("group/parallel_ica/{condition}/components.tsv"),
        summary=plan.result("group/parallel_ica/{condition}/summary.json"),
    log:
        plan.result("logs/parallel_ica/{condition}.log"),
    benchmark:
        plan.result("benchmarks/parallel_ica/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=12),
        runtime=plan.minutes(base=5, per_input_mb=0.1),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        n_permutations=plan.config["fusion"]["n_permutations"],
        nuisances=plan.config["nuisances"],
        n_fused=len(plan.fusion.fused),
        settings={
            **plan.config["parallel_ica"],
            **plan.settings("fusion", "algorithm", "scale_subjects"),
        },
        space=plan.study.space,
        fingerprint=fingerprint("parallel_ica", "parallel_ica/parallel_ica.py"),
    script:
        "../../scripts/parallel_ica/parallel_ica.py"
