# A channel map from the components of all subjects.


rule pool_components:
    """One ICA of all of a subject's trials."""
    input:
        trials=plan.job.of_unit("eeg", plan.work("{unit}_trials.npz")),
    output:
        components=plan.work("channel_pools/sub-{subject}.npz"),
    log:
        plan.result("logs/pool_components/{subject}.log"),
    benchmark:
        plan.result("benchmarks/pool_components/{subject}.tsv")
    conda:
        "../../envs/evoked.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_trials_mb=8),
        runtime=plan.minutes(base=10, per_trials_mb=0.1),
    params:
        seed=plan.config["seed"],
        source=plan.job.source,
        n_components=plan.config["channel_pools"]["n_components"],
        fingerprint=fingerprint("pool_components", "channel_pools/pool_components.py"),
    script:
        "../../scripts/channel_pools/pool_components.py"


rule channel_pools:
    """Cluster the subjects' components into a channel map, and apply it to their ERPs."""
    input:
        components=list(plan.analyses["channel_pools"].components.values()),
        selection=plan.work("group/selection.json"),
    output:
        weights=plan.result("group/channel_pools/weights.tsv"),
        subject_weights=plan.result("group/channel_pools/subject_weights.tsv"),
        clusters=plan.result("group/channel_pools/clusters.tsv"),
        projections=plan.result("group/channel_pools/projections.tsv"),
        summary=plan.result("group/channel_pools/summary.json"),
        pooled=plan.analyses["channel_pools"].pooled,
    log:
        plan.result("logs/channel_pools.log"),
    benchmark:
        plan.result("benchmarks/channel_pools.tsv")
    conda:
        "../../envs/evoked.yaml"
    resources:
        mem_mb=plan.memory(base=800, per_input_mb=6),
        runtime=plan.minutes(base=10, per_input_mb=plan.analyses["channel_pools"].minutes_per_mb),
    params:
        seed=plan.config["seed"],
        source=plan.study.source,
        subjects=list(plan.analyses["channel_pools"].components),
        conditions=plan.analyses["channel_pools"].conditions,
        settings=plan.config["channel_pools"],
        fingerprint=fingerprint("channel_pools", "channel_pools/channel_pools.py"),
    script:
        "../../scripts/channel_pools/channel_pools.py"
