# The second level: every group test, against zero or by a comparison, and their verdict.


rule test_maps:
    """Test the subjects' maps against zero, or by a comparison."""
    input:
        **plan.atlas,
        maps=plan.tests.files(),
        selection=plan.work("group/selection.json"),
    output:
        t=plan.result("group/{test}/t.nii.gz"),
        cluster_p=plan.result("group/{test}/cluster_p.nii.gz"),
        mean=plan.result("group/{test}/mean.nii.gz"),
        clusters=plan.result("group/{test}/clusters.tsv"),
        summary=plan.result("group/{test}/summary.json"),
    log:
        plan.result("logs/test_maps/{test}.log"),
    benchmark:
        plan.result("benchmarks/test_maps/{test}.tsv")
    wildcard_constraints:
        test=plan.tests.pattern("map"),
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=20),
        runtime=plan.minutes(base=5, per_input_mb=0.05),
    params:
        test=plan.tests.spec(),
        settings=plan.group_map_settings,
        seed=plan.config["seed"],
        source=plan.study.source,
        space=plan.study.space,
        fingerprint=fingerprint("test_maps", "second_level/test_maps.py"),
    script:
        "../../scripts/second_level/test_maps.py"


rule test_wave_maps:
    """Test the map of each wave of the grand average, in a folder beside the output."""
    input:
        **plan.atlas,
        maps=plan.tests.files("{test}/waves"),
        selection=plan.work("group/selection.json"),
    output:
        index=plan.result("group/{test}/waves.json"),
    log:
        plan.result("logs/test_wave_maps/{test}.log"),
    benchmark:
        plan.result("benchmarks/test_wave_maps/{test}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=1000),
        runtime=plan.minutes(base=20),
    params:
        test=plan.tests.spec("{test}/waves"),
        settings=plan.group_map_settings,
        seed=plan.config["seed"],
        source=plan.study.source,
        space=plan.study.space,
        fingerprint=fingerprint("test_wave_maps", "second_level/test_wave_maps.py"),
    script:
        "../../scripts/second_level/test_wave_maps.py"


rule test_clusters:
    """Test ERPs, spectra or time-frequency planes by the mass of their clusters."""
    input:
        files=plan.tests.files(),
        selection=plan.work("group/selection.json"),
    output:
        table=plan.result("group/{test}/clusters.tsv"),
        arrays=plan.result("group/{test}/test.npz"),
        summary=plan.result("group/{test}/test.json"),
    log:
        plan.result("logs/test_clusters/{test}.log"),
    benchmark:
        plan.result("benchmarks/test_clusters/{test}.tsv")
    wildcard_constraints:
        test=plan.tests.pattern("erp", "array"),
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=6),
        runtime=plan.minutes(base=5, per_input_mb=0.1),
    params:
        test=plan.tests.spec(),
        n_permutations=plan.config["fmri"]["n_permutations"],
        seed=plan.config["seed"],
        source=plan.study.source,
        fingerprint=fingerprint("test_clusters", "second_level/test_arrays.py"),
    script:
        "../../scripts/second_level/test_arrays.py"


rule test_rows:
    """Test each row of a table, such as the loadings of the joint components."""
    input:
        files=plan.tests.files(),
        selection=plan.work("group/selection.json"),
    output:
        table=plan.result("group/{test}/tests.tsv"),
        arrays=plan.result("group/{test}/test.npz"),
        summary=plan.result("group/{test}/test.json"),
    log:
        plan.result("logs/test_rows/{test}.log"),
    benchmark:
        plan.result("benchmarks/test_rows/{test}.tsv")
    wildcard_constraints:
        test=plan.tests.pattern("table"),
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=6),
        runtime=plan.minutes(base=5, per_input_mb=0.1),
    params:
        test=plan.tests.spec(),
        n_permutations=plan.config["fmri"]["n_permutations"],
        seed=plan.config["seed"],
        source=plan.study.source,
        fingerprint=fingerprint("test_rows", "second_level/test_arrays.py"),
    script:
        "../../scripts/second_level/test_arrays.py"


rule judge_tests:
    """Correct the tests for one another, and list what may be called a finding."""
    input:
        summaries=plan.targets,
        quality=plan.result("group/quality.tsv"),
    output:
        findings=plan.result("group/findings.tsv"),
        imbalances=plan.result("group/imbalances.tsv"),
    log:
        plan.result("logs/judge_tests.log"),
    benchmark:
        plan.result("benchmarks/judge_tests.tsv")
    localrule: True
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=300),
        runtime=plan.minutes(base=5),
    params:
        tests=plan.tests.described,
        folders=plan.folders,
        comparisons=plan.comparisons,
        fingerprint=fingerprint("judge_tests", "second_level/judge_tests.py"),
    script:
        "../../scripts/second_level/judge_tests.py"
