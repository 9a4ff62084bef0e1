# Gaussian sources of each subject's single trials.


rule gaussian_sources:
    """Separate single trials into Gaussian sources, and predict behaviour from them."""
    input:
        trials=plan.job.of_unit("eeg", plan.work("{unit}_trials.npz")),
        tables=plan.analyses["gaussian_sources"].event_tables,
    output:
        sources=plan.work("gaussian_sources/sub-{subject}_{condition}.npz"),
        maps=plan.result("group/gaussian_sources/sub-{subject}/{condition}/maps.tsv"),
        courses=plan.result("group/gaussian_sources/sub-{subject}/{condition}/courses.tsv"),
        behaviour=plan.result("group/gaussian_sources/sub-{subject}/{condition}/behaviour.tsv"),
        summary=plan.result("group/gaussian_sources/sub-{subject}/{condition}/summary.json"),
    log:
        plan.result("logs/gaussian_sources/{subject}_{condition}.log"),
    benchmark:
        plan.result("benchmarks/gaussian_sources/{subject}_{condition}.tsv")
    conda:
        "../../envs/evoked.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_trials_mb=5),
        runtime=plan.minutes(base=10, per_trials_mb=0.05),
    params:
        seed=plan.config["seed"],
        source=plan.job.source,
        condition=plan.analyses["gaussian_sources"].condition,
        settings=plan.config["gaussian_sources"],
        fingerprint=fingerprint("gaussian_sources", "gaussian_sources/gaussian_sources.py"),
    script:
        "../../scripts/gaussian_sources/gaussian_sources.py"
