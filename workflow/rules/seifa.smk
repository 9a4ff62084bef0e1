# SEIFA: each subject's ERPs, denoised and split into factors.


rule seifa:
    """Clean each condition's ERP, split it into factors, and localise them."""
    input:
        trials=plan.job.of_unit("eeg", plan.work("{unit}_trials.npz")),
    output:
        clean=plan.result("group/seifa/sub-{subject}/clean_ave.fif"),
        waves=plan.result("group/seifa/sub-{subject}/waves.tsv"),
        factors=plan.result("group/seifa/sub-{subject}/factors.tsv"),
        courses=plan.result("group/seifa/sub-{subject}/courses.tsv"),
        maps=plan.result("group/seifa/sub-{subject}/maps.tsv"),
        covariances=plan.result("group/seifa/sub-{subject}/covariances.npz"),
        summary=plan.result("group/seifa/sub-{subject}/summary.json"),
    log:
        plan.result("logs/seifa/{subject}.log"),
    benchmark:
        plan.result("benchmarks/seifa/{subject}.tsv")
    conda:
        "../../envs/evoked.yaml"
    resources:
        mem_mb=plan.memory(base=600, per_trials_mb=6),
        runtime=plan.minutes(base=10, per_trials_mb=0.05),
    params:
        source=plan.job.source,
        settings=plan.config["seifa"],
        is_fused=plan.config["fusion"]["erp_source"] == "seifa",
        fingerprint=fingerprint("seifa", "seifa/seifa.py"),
    script:
        "../../scripts/seifa/seifa.py"
