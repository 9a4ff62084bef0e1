# Source separation of each subject's evoked EEG, chosen by name in `analyses`.


rule cut_trials:
    """Store a subject's kept trials, each with its row of the events table."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        trials=plan.work("{unit}_trials.npz"),
    log:
        plan.result("logs/cut_trials/{unit}.log"),
    benchmark:
        plan.result("benchmarks/cut_trials/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=1.3, per_trials_mb=2.6),
        runtime=plan.minutes(base=5, per_eeg_mb=0.002, per_trials_mb=0.004),
    params:
        source=plan.job.source,
        conditions=plan.job.conditions,
        settings=plan.settings("eeg", "epoch", "reject_uv"),
        fingerprint=fingerprint("cut_trials", "evoked/cut_trials.py"),
    script:
        "../../scripts/evoked/cut_trials.py"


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
        fingerprint=fingerprint("seifa", "evoked/seifa.py"),
    script:
        "../../scripts/evoked/seifa.py"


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
        fingerprint=fingerprint("gaussian_sources", "evoked/gaussian_sources.py"),
    script:
        "../../scripts/evoked/gaussian_sources.py"


rule bubbles:
    """Find the pixels that drive the response, the sources and chosen electrodes."""
    input:
        sources=plan.work("gaussian_sources/sub-{subject}_{condition}.npz"),
        masks=plan.analyses["bubbles"].masks_files,
    output:
        pixel_model=plan.result("group/bubbles/sub-{subject}/{condition}/pixel_model.npz"),
        images=plan.result("group/bubbles/sub-{subject}/{condition}/images.npz"),
        frames=plan.result("group/bubbles/sub-{subject}/{condition}/frames.npz"),
        courses=plan.result("group/bubbles/sub-{subject}/{condition}/courses.tsv"),
        summary=plan.result("group/bubbles/sub-{subject}/{condition}/summary.json"),
    log:
        plan.result("logs/bubbles/{subject}_{condition}.log"),
    benchmark:
        plan.result("benchmarks/bubbles/{subject}_{condition}.tsv")
    conda:
        "../../envs/evoked.yaml"
    resources:
        mem_mb=plan.memory(base=2000, per_trials_mb=4, per_masks_mb=4),
        runtime=plan.minutes(base=20, per_trials_mb=0.1, per_masks_mb=0.1),
    params:
        seed=plan.config["seed"],
        source=plan.job.source,
        settings=plan.config["bubbles"],
        fingerprint=fingerprint("bubbles", "evoked/bubbles.py"),
    script:
        "../../scripts/evoked/bubbles.py"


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
        fingerprint=fingerprint("simulate_masks", "evoked/simulate_masks.py"),
    script:
        "../../scripts/evoked/simulate_masks.py"
