# The conditions compared at electrodes and channel maps.


rule erp_statistics:
    """Measure and compare the conditions at electrodes, their averages and channel maps."""
    input:
        files=plan.analyses["erp_statistics"].files,
        selection=plan.work("group/selection.json"),
    output:
        measures=plan.result("group/erp_statistics/measures.tsv"),
        comparisons=plan.result("group/erp_statistics/comparisons.tsv"),
        anova=plan.result("group/erp_statistics/anova.tsv"),
        clusters=plan.result("group/erp_statistics/clusters.tsv"),
        waves=plan.result("group/erp_statistics/waves.tsv"),
        summary=plan.result("group/erp_statistics/summary.json"),
    log:
        plan.result("logs/erp_statistics.log"),
    benchmark:
        plan.result("benchmarks/erp_statistics.tsv")
    conda:
        "../../envs/evoked.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=4),
        runtime=plan.minutes(base=10),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        erps=plan.analyses["erp_statistics"].erps,
        pooled=plan.analyses["erp_statistics"].pooled,
        settings=plan.analyses["erp_statistics"].settings,
        fingerprint=fingerprint("erp_statistics", "erp_statistics/erp_statistics.py"),
    script:
        "../../scripts/erp_statistics/erp_statistics.py"
