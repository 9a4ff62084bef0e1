# The simulated study, and the comparison of the result with what was planted.


rule simulate_study:
    """Write the files at the top of the simulated BIDS study."""
    output:
        **plan.demo.study_files,
    log:
        plan.result("logs/simulate_study.log"),
    benchmark:
        plan.result("benchmarks/simulate_study.tsv")
    localrule: True
    conda:
        "../../envs/files.yaml"
    resources:
        mem_mb=plan.memory(base=300),
        runtime=plan.minutes(base=5),
    params:
        subjects=plan.demo.subjects,
        rest=plan.demo.is_rest,
        fingerprint=fingerprint("simulate_study", "demo/simulate_study.py"),
    script:
        "../../scripts/demo/simulate_study.py"


rule simulate_subject:
    """Write one subject's raw EEG, BOLD and T1w, and apart from them what was planted."""
    output:
        **plan.demo.subject_files,
        truth=plan.demo.truth("{subject}"),
    log:
        plan.result("logs/simulate_subject/{subject}.log"),
    benchmark:
        plan.result("benchmarks/simulate_subject/{subject}.tsv")
    conda:
        "../../envs/simulate.yaml"
    resources:
        mem_mb=plan.memory(base=1000),
        runtime=plan.minutes(base=5),
    params:
        seed=plan.config["seed"],
        rest=plan.demo.is_rest,
        fingerprint=fingerprint("simulate_subject", "demo/simulate_subject.py"),
    script:
        "../../scripts/demo/simulate_subject.py"


rule compare_with_truth:
    """Match the components to the planted sources. No analysis step reads these inputs."""
    input:
        truth=[plan.demo.truth(label) for label in plan.study.subjects],
        components=plan.result("group/fusion/{condition}/components.tsv"),
        erps=plan.result("group/fusion/{condition}/erps.tsv"),
        loadings=plan.result("group/fusion/{condition}/loadings.tsv"),
    output:
        table=plan.result("group/recovery/{condition}/recovery.tsv"),
        waves=plan.result("group/recovery/{condition}/planted.tsv"),
        summary=plan.result("group/recovery/{condition}/summary.json"),
    log:
        plan.result("logs/compare_with_truth/{condition}.log"),
    benchmark:
        plan.result("benchmarks/compare_with_truth/{condition}.tsv")
    conda:
        "../../envs/report.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5),
    params:
        condition=plan.job.condition,
        reference=plan.config["eeg"]["reference"],
        fingerprint=fingerprint("compare_with_truth", "demo/compare_with_truth.py"),
    script:
        "../../scripts/demo/compare_with_truth.py"


rule simulate_masks:
    """Give the simulated trials masks: the N170 follows the eyes, and the P3 the mouth."""
    input:
        truth=plan.demo.own_truth,
    output:
        masks=plan.work("demo/{run}_masks.npy"),
    log:
        plan.result("logs/simulate_masks/{run}.log"),
    benchmark:
        plan.result("benchmarks/simulate_masks/{run}.tsv")
    conda:
        "../../envs/simulate.yaml"
    resources:
        mem_mb=plan.memory(base=400),
        runtime=plan.minutes(base=5),
    params:
        seed=plan.config["seed"],
        fingerprint=fingerprint("simulate_masks", "demo/simulate_masks.py"),
    script:
        "../../scripts/demo/simulate_masks.py"
