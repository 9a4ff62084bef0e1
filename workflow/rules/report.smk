# What the results say about themselves: provenance and the HTML pages.


rule checksum_inputs:
    """Record the SHA-256 of a subject's input files."""
    input:
        files=plan.job.raw_files,
    output:
        record=plan.work("checksums/sub-{subject}.json"),
    log:
        plan.result("logs/checksum_inputs/{subject}.log"),
    benchmark:
        plan.result("benchmarks/checksum_inputs/{subject}.tsv")
    conda:
        "../../envs/files.yaml"
    resources:
        mem_mb=plan.memory(base=200),
        runtime=plan.minutes(base=5, per_input_mb=0.002),
    params:
        fingerprint=fingerprint("checksum_inputs", "report/checksum_inputs.py"),
    script:
        "../../scripts/report/checksum_inputs.py"


rule describe_results:
    """Record the config, versions, inputs and what ran, and make the folder a BIDS dataset."""
    input:
        checksums=plan.of_each_subject(plan.work("checksums/sub-{subject}.json")),
        others=plan.setting_files,
    output:
        description=plan.result("dataset_description.json"),
        ignore=plan.result(".bidsignore"),
        inputs=plan.result("group/inputs.tsv"),
        study=plan.result("group/study.json"),
    log:
        plan.result("logs/describe_results.log"),
    benchmark:
        plan.result("benchmarks/describe_results.tsv")
    localrule: True
    conda:
        "../../envs/files.yaml"
    resources:
        mem_mb=plan.memory(base=300),
        runtime=plan.minutes(base=5),
    params:
        config=plan.config,
        versions=session.versions,
        study=plan.summary,
        fingerprint=fingerprint("describe_results", "report/describe_results.py"),
    script:
        "../../scripts/report/describe_results.py"


rule write_subject_page:
    """One subject's data before and after each step."""
    input:
        files=plan.job.page_files,
        templates=plan.templates,
        # Not read: they join those steps to the subject's cluster job.
        exports=plan.job.own_exports,
        checksums=plan.work("checksums/sub-{subject}.json"),
    output:
        page=plan.result("sub-{subject}.html"),
    log:
        plan.result("logs/write_subject_page/{subject}.log"),
    benchmark:
        plan.result("benchmarks/write_subject_page/{subject}.tsv")
    conda:
        "../../envs/report.yaml"
    resources:
        mem_mb=plan.memory(base=700),
        runtime=plan.minutes(base=5),
    params:
        subject=plan.job.subject,
        files=plan.job.page,
        space=plan.study.space,
        fingerprint=fingerprint("write_subject_page", "report/write_subject_page.py"),
    script:
        "../../scripts/report/write_subject_page.py"


rule write_report:
    """The page that a researcher reads."""
    input:
        description=plan.result("dataset_description.json"),
        study=plan.result("group/study.json"),
        quality=plan.result("group/quality.tsv"),
        selection=plan.work("group/selection.json"),
        analyses=plan.targets,
        findings=plan.result("group/findings.tsv"),
        pages=plan.of_each_subject(plan.result("sub-{subject}.html")),
        templates=plan.templates,
        bibliography=plan.bibliography,
    output:
        page=report(plan.result("report.html"), caption="../report/report.rst", category="Report"),
        versions=plan.result("group/versions.tsv"),
        verdicts=plan.result("group/verdicts.txt"),
        references=plan.result("references.bib"),
        # Not the folder, which Snakemake would empty, with whatever the user keeps there.
        figures=plan.result("figures/index.tsv"),
    log:
        plan.result("logs/write_report.log"),
    benchmark:
        plan.result("benchmarks/write_report.tsv")
    conda:
        "../../envs/report.yaml"
    resources:
        mem_mb=plan.memory(base=1000),
        runtime=plan.minutes(base=10),
    params:
        fingerprint=fingerprint("write_report", "report/write_report.py"),
    script:
        "../../scripts/report/write_report.py"
