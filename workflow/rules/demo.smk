# The simulated study, and the comparison of the result with what was planted.

from eegfuse.simulate._layout import STUDY_FILES, subject_files, subject_labels

DEMO_DIR = "sourcedata/demo"
DEMO_LABELS = subject_labels(config["demo"]["n_subjects"])
if IS_DEMO:
    plan_analysis("recovery", [c for c in STUDY.conditions if len(STUDY.subjects) >= MIN_FUSION_SUBJECTS])
    TARGETS.extend(result(f"{DEMO_DIR}/{name}") for name in STUDY_FILES.values())


rule simulate_study:
    """Write the files at the top of the simulated BIDS study."""
    output:
        **{key: result(f"{DEMO_DIR}/{name}") for key, name in STUDY_FILES.items()},
    params:
        subjects=DEMO_LABELS,
        code=code_version("simulate_study"),
    log:
        log_file("simulate_study"),
    benchmark:
        benchmark_file("simulate_study")
    resources:
        mem_mb=grown(300),
        runtime=grown(5),
    conda:
        "../../envs/files.yaml"
    script:
        "../../scripts/simulate_study.py"


rule simulate_subject:
    """Write one subject's raw EEG, BOLD and T1w, and apart from them what was planted."""
    output:
        truth=work("demo/sub-{subject}_truth.npz"),
        **{key: result(f"{DEMO_DIR}/{name}") for key, name in subject_files("{subject}").items()},
    params:
        seed=config["seed"],
        code=code_version("simulate_subject"),
    log:
        log_file("simulate_subject", "{subject}"),
    benchmark:
        benchmark_file("simulate_subject", "{subject}")
    group:
        "subject"
    resources:
        mem_mb=grown(1000),
        runtime=grown(5),
    conda:
        "../../envs/simulate.yaml"
    script:
        "../../scripts/simulate_subject.py"


rule compare_with_truth:
    """Match the components to the planted sources. No analysis step reads these inputs."""
    input:
        truth=[work(f"demo/sub-{label}_truth.npz") for label in STUDY.subjects],
        components=result("group/fusion/{condition}/components.tsv"),
        erps=result("group/fusion/{condition}/erps.tsv"),
        loadings=result("group/fusion/{condition}/loadings.tsv"),
    output:
        table=result("group/recovery/{condition}/recovery.tsv"),
        waves=result("group/recovery/{condition}/planted.tsv"),
        summary=result("group/recovery/{condition}/summary.json"),
    params:
        condition=condition_of,
        reference=config["eeg"]["reference"],
        code=code_version("compare_with_truth"),
    log:
        log_file("compare_with_truth", "{condition}"),
    benchmark:
        benchmark_file("compare_with_truth", "{condition}")
    resources:
        mem_mb=grown(500),
        runtime=grown(5),
    conda:
        "../../envs/report.yaml"
    script:
        "../../scripts/compare_with_truth.py"
