# The second level: every group test, against zero or by a comparison, and their verdict.


rule group_map:
    """Test the subjects' task maps against zero; for a contrast that is the paired test."""
    input:
        **plan.atlas,
        maps=plan.tests.files("fmri/{condition}"),
        selection=plan.work("group/selection.json"),
    output:
        t=plan.result("group/fmri/{condition}/t.nii.gz"),
        cluster_p=plan.result("group/fmri/{condition}/cluster_p.nii.gz"),
        mean=plan.result("group/fmri/{condition}/mean.nii.gz"),
        clusters=plan.result("group/fmri/{condition}/clusters.tsv"),
        summary=plan.result("group/fmri/{condition}/summary.json"),
    log:
        plan.result("logs/group_map/{condition}.log"),
    benchmark:
        plan.result("benchmarks/group_map/{condition}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=20),
        runtime=plan.minutes(base=5, per_input_mb=0.05),
    params:
        test=plan.tests.spec("fmri/{condition}"),
        with_peak=False,
        settings=plan.group_map_settings,
        seed=plan.config["seed"],
        source=plan.study.source,
        space=plan.study.space,
        fingerprint=fingerprint("group_map", "second_level/group_map.py"),
    script:
        "../../scripts/second_level/group_map.py"


rule band_power_group_map:
    """Test the subjects' effects of one band against zero."""
    input:
        **plan.atlas,
        maps=plan.tests.files("band_power/{band}"),
        selection=plan.work("group/selection.json"),
    output:
        t=plan.result("group/band_power/{band}/t.nii.gz"),
        cluster_p=plan.result("group/band_power/{band}/cluster_p.nii.gz"),
        mean=plan.result("group/band_power/{band}/mean.nii.gz"),
        clusters=plan.result("group/band_power/{band}/clusters.tsv"),
        summary=plan.result("group/band_power/{band}/summary.json"),
    log:
        plan.result("logs/band_power_group_map/{band}.log"),
    benchmark:
        plan.result("benchmarks/band_power_group_map/{band}.tsv")
    wildcard_constraints:
        band=r"[A-Za-z0-9]+",
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=20),
        runtime=plan.minutes(base=5, per_input_mb=0.05),
    params:
        test=plan.tests.spec("band_power/{band}"),
        with_peak=False,
        settings=plan.group_map_settings,
        seed=plan.config["seed"],
        source=plan.study.source,
        space=plan.study.space,
        fingerprint=fingerprint("band_power_group_map", "second_level/group_map.py"),
    script:
        "../../scripts/second_level/group_map.py"


rule informed_group_map:
    """Test the subjects' effects of one channel's single trials against zero."""
    input:
        **plan.atlas,
        maps=plan.tests.files("eeg_informed/{condition}"),
        selection=plan.work("group/selection.json"),
    output:
        t=plan.result("group/eeg_informed/{condition}/t.nii.gz"),
        cluster_p=plan.result("group/eeg_informed/{condition}/cluster_p.nii.gz"),
        mean=plan.result("group/eeg_informed/{condition}/mean.nii.gz"),
        clusters=plan.result("group/eeg_informed/{condition}/clusters.tsv"),
        summary=plan.result("group/eeg_informed/{condition}/summary.json"),
    log:
        plan.result("logs/informed_group_map/{condition}.log"),
    benchmark:
        plan.result("benchmarks/informed_group_map/{condition}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=20),
        runtime=plan.minutes(base=5, per_input_mb=0.05),
    params:
        test=plan.tests.spec("eeg_informed/{condition}"),
        with_peak=False,
        settings=plan.group_map_settings,
        seed=plan.config["seed"],
        source=plan.study.source,
        space=plan.study.space,
        fingerprint=fingerprint("informed_group_map", "second_level/group_map.py"),
    script:
        "../../scripts/second_level/group_map.py"


rule test_maps:
    """Test any other maps against zero, or any maps by a comparison."""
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
        test=plan.tests.pattern("map", but="(fmri|band_power|eeg_informed)/[^/]+"),
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=20),
        runtime=plan.minutes(base=5, per_input_mb=0.05),
    params:
        test=plan.tests.spec(),
        with_peak=True,
        settings=plan.group_map_settings,
        seed=plan.config["seed"],
        source=plan.study.source,
        space=plan.study.space,
        fingerprint=fingerprint("test_maps", "second_level/group_map.py"),
    script:
        "../../scripts/second_level/group_map.py"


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
        with_peak=True,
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
        fingerprint=fingerprint("project_cells", "second_level/project_cells.py"),
    script:
        "../../scripts/second_level/project_cells.py"


rule judge_tests:
    """Correct the group tests for one another, and list what may be called a finding."""
    input:
        summaries=plan.tests.summaries,
    output:
        findings=plan.result("group/findings.tsv"),
    log:
        plan.result("logs/judge_tests.log"),
    benchmark:
        plan.result("benchmarks/judge_tests.tsv")
    localrule: True
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=300),
        runtime=plan.minutes(base=5),
    params:
        tests=plan.tests.described,
        fingerprint=fingerprint("judge_tests", "second_level/judge_tests.py"),
    script:
        "../../scripts/second_level/judge_tests.py"
