# The optional ways of relating EEG to fMRI, chosen by name in `analyses`.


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
        fingerprint=fingerprint("across_conditions", "integration/across_conditions.py"),
    script:
        "../../scripts/integration/across_conditions.py"


rule test_covariates:
    """Relate the loadings to groups and measures of the participants."""
    input:
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
        participants=plan.analyses["covariates"].table,
    output:
        tests=plan.result("group/covariates/{condition}/tests.tsv"),
        summary=plan.result("group/covariates/{condition}/summary.json"),
    log:
        plan.result("logs/test_covariates/{condition}.log"),
    benchmark:
        plan.result("benchmarks/test_covariates/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=4),
        runtime=plan.minutes(base=5),
    params:
        n_permutations=plan.config["fusion"]["n_permutations"],
        seed=plan.config["seed"],
        source=lambda wildcards, input: input.participants,
        nuisances=plan.config["nuisances"],
        n_fused=len(plan.fusion.fused),
        settings=plan.settings("covariates", "groups", "numbers"),
        fingerprint=fingerprint("test_covariates", "integration/test_covariates.py"),
    script:
        "../../scripts/integration/test_covariates.py"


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
        fingerprint=fingerprint("correlate_regions", "integration/correlate_regions.py"),
    script:
        "../../scripts/integration/correlate_regions.py"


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
        method="cca",
        settings={**plan.config["cca"], **plan.settings("fusion", "scale_subjects")},
        space=plan.study.space,
        fingerprint=fingerprint("cca", "integration/pair_components.py"),
    script:
        "../../scripts/integration/pair_components.py"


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
        method="parallel_ica",
        settings={
            **plan.config["parallel_ica"],
            **plan.settings("fusion", "algorithm", "scale_subjects"),
        },
        space=plan.study.space,
        fingerprint=fingerprint("parallel_ica", "integration/pair_components.py"),
    script:
        "../../scripts/integration/pair_components.py"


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
        fingerprint=fingerprint("compare_variants", "integration/compare_variants.py"),
    script:
        "../../scripts/integration/compare_variants.py"
