# Bubbles: the pixels of a stimulus that drive the EEG and the response.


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
        fingerprint=fingerprint("bubbles", "bubbles/bubbles.py"),
    script:
        "../../scripts/bubbles/bubbles.py"
