# JointICA for each condition, and how far to trust it.


rule collect_features:
    """Bring the subjects' ERPs and maps onto common channels, times and voxels."""
    input:
        files=plan.job.flat(plan.job.condition_pairs),
        selection=plan.work("group/selection.json"),
        mask=plan.fusion_mask,
    output:
        features=plan.work("fusion/{condition}_features.npz"),
    log:
        plan.result("logs/collect_features/{condition}.log"),
    benchmark:
        plan.result("benchmarks/collect_features/{condition}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=10),
        runtime=plan.minutes(base=5, per_input_mb=0.02),
    params:
        pairs=plan.job.condition_pairs,
        channels=plan.fusion_channels,
        fingerprint=fingerprint("collect_features", "fusion/collect_features.py"),
    script:
        "../../scripts/fusion/collect_features.py"


rule joint_ica:
    """Decompose ERPs and maps together, many times over."""
    input:
        features=plan.work("fusion/{condition}_features.npz"),
    output:
        fit=plan.work("fusion/{condition}_fit.npz"),
        maps=plan.result("group/fusion/{condition}/maps.nii.gz"),
        erps=plan.result("group/fusion/{condition}/erps.tsv"),
        loadings=plan.result("group/fusion/{condition}/loadings.tsv"),
    log:
        plan.result("logs/joint_ica/{condition}.log"),
    benchmark:
        plan.result("benchmarks/joint_ica/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    threads: plan.ica_threads
    resources:
        mem_mb=plan.memory(base=500, per_features_mb=20),
        runtime=plan.minutes(base=5, per_features_mb=0.5),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        settings=plan.joint_settings,
        prepare=plan.config["fusion"]["prepare"],
        fingerprint=fingerprint("joint_ica", "fusion/joint_ica.py"),
    script:
        "../../scripts/fusion/joint_ica.py"


rule test_link:
    """Test by re-pairing whether ERPs and maps vary together, and which wave with which region."""
    input:
        **plan.atlas,
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
        participants=plan.fusion.participants,
        masks=plan.fusion.masks,
        halves=plan.job.flat(plan.job.halves),
    output:
        record=plan.work("fusion/{condition}_link.npz"),
    log:
        plan.result("logs/test_link/{condition}.log"),
    benchmark:
        plan.result("benchmarks/test_link/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_features_mb=18),
        runtime=plan.minutes(base=5, per_features_mb=0.1),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        condition=plan.job.condition,
        n_permutations=plan.config["fusion"]["n_permutations"],
        settings=plan.config["wave_regions"],
        nuisances=plan.config["nuisances"],
        halves=plan.job.halves,
        fingerprint=fingerprint("test_link", "fusion/test_link.py"),
    script:
        "../../scripts/fusion/test_link.py"


rule check_robustness:
    """Repeat the decomposition with other algorithms, pairings and subjects."""
    input:
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
    output:
        record=plan.work("fusion/{condition}_robustness.npz"),
        intervals=plan.result("group/fusion/{condition}/intervals.tsv"),
    log:
        plan.result("logs/check_robustness/{condition}.log"),
    benchmark:
        plan.result("benchmarks/check_robustness/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    threads: plan.ica_threads
    resources:
        mem_mb=plan.memory(base=500, per_features_mb=30),
        runtime=plan.minutes(base=10, per_features_mb=2),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        settings=plan.settings("fusion", "n_runs", "n_bootstraps", "leave_out", "compare"),
        fingerprint=fingerprint("check_robustness", "fusion/check_robustness.py"),
    script:
        "../../scripts/fusion/check_robustness.py"


rule judge_components:
    """Correct the link over the conditions, locate each component, and give its verdict."""
    input:
        **plan.atlas,
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
        links=list(plan.fusion.link_files.values()),
        robustness=plan.work("fusion/{condition}_robustness.npz"),
    output:
        components=report(
            plan.result("group/fusion/{condition}/components.tsv"),
            caption="../report/components.rst",
            category="JointICA",
        ),
        pairs=plan.result("group/fusion/{condition}/pairs.tsv"),
        sizes=plan.result("group/fusion/{condition}/sizes.tsv"),
        regions=plan.result("group/fusion/{condition}/regions.nii.gz"),
        summary=plan.result("group/fusion/{condition}/summary.json"),
    log:
        plan.result("logs/judge_components/{condition}.log"),
    benchmark:
        plan.result("benchmarks/judge_components/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_features_mb=6),
        runtime=plan.minutes(base=5),
    params:
        condition=plan.job.condition,
        window=plan.config["fusion"]["window"],
        links=plan.fusion.link_files,
        nuisances=plan.config["nuisances"]["groups"] + plan.config["nuisances"]["numbers"],
        space=plan.study.space,
        fingerprint=fingerprint("judge_components", "fusion/judge_components.py"),
    script:
        "../../scripts/fusion/judge_components.py"


rule project_cells:
    """Find the loadings of the joint components in each session or task that is compared."""
    input:
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
        files=plan.job.cell_files,
    output:
        loadings=plan.work("fusion/{condition}_loadings.npz"),
    log:
        plan.result("logs/project_cells/{condition}.log"),
    benchmark:
        plan.result("benchmarks/project_cells/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=4),
        runtime=plan.minutes(base=5, per_input_mb=0.02),
    params:
        cells=plan.job.cell_features,
        fingerprint=fingerprint("project_cells", "fusion/project_cells.py"),
    script:
        "../../scripts/fusion/project_cells.py"
