# Who enters the group, and each modality's group result.


rule select_subjects:
    """Stop at, or when told to go on list, subjects whose ERP or maps cannot be used."""
    input:
        records=plan.job.records(judging=True),
    output:
        selection=plan.work("group/selection.json"),
    log:
        plan.result("logs/select_subjects.log"),
    benchmark:
        plan.result("benchmarks/select_subjects.tsv")
    localrule: True
    conda:
        "../../envs/files.yaml"
    resources:
        mem_mb=plan.memory(base=300),
        runtime=plan.minutes(base=5),
    params:
        recordings=plan.job.recordings(judging=True),
        stop=plan.config["on_subject_error"] == "stop",
        needing_no_template=plan.own_space.needing_no_template,
        source=plan.study.source,
        fingerprint=fingerprint("select_subjects", "group/select_subjects.py"),
    script:
        "../../scripts/group/select_subjects.py"


rule tabulate_quality:
    """One row for each recording, with outliers flagged."""
    input:
        records=plan.job.records(),
    output:
        table=report(
            plan.result("group/quality.tsv"), caption="../report/quality.rst", category="Quality"
        ),
    log:
        plan.result("logs/tabulate_quality.log"),
    benchmark:
        plan.result("benchmarks/tabulate_quality.tsv")
    localrule: True
    conda:
        "../../envs/files.yaml"
    resources:
        mem_mb=plan.memory(base=300),
        runtime=plan.minutes(base=5),
    params:
        recordings=plan.job.recordings(),
        left_out=plan.study.left_out,
        fingerprint=fingerprint("tabulate_quality", "group/tabulate_quality.py"),
    script:
        "../../scripts/group/tabulate_quality.py"


rule grand_average:
    """Average the subjects' ERPs."""
    input:
        erps=plan.job.flat(plan.job.group_erps),
        selection=plan.work("group/selection.json"),
    output:
        waves=plan.result("group/erp/{condition}/grand_average.tsv"),
        summary=plan.result("group/erp/{condition}/summary.json"),
    log:
        plan.result("logs/grand_average/{condition}.log"),
    benchmark:
        plan.result("benchmarks/grand_average/{condition}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_input_mb=4),
        runtime=plan.minutes(base=5, per_input_mb=0.01),
    params:
        condition=plan.job.condition,
        files=plan.job.group_erps,
        fingerprint=fingerprint("grand_average", "group/grand_average.py"),
    script:
        "../../scripts/group/grand_average.py"
