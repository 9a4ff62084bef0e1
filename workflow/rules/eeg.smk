# EEG: from a raw recording to one ERP a condition.


rule remove_gradient:
    """Find the scanner's volumes, subtract their artifact, and resample as the data stream by."""
    input:
        unpack(plan.job.recording),
    output:
        raw=plan.work("{run}_desc-resampled_eeg.fif"),
        record=plan.work("{run}_gradient.json"),
        before=plan.work("{run}_recorded.npz"),
        preview=plan.work("{run}_gradient.npz"),
    log:
        plan.result("logs/remove_gradient/{run}.log"),
    benchmark:
        plan.result("benchmarks/remove_gradient/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    threads: 2
    resources:
        mem_mb=plan.memory(base=700, per_input_mb=5, limit=3000),
        runtime=plan.minutes(base=5, per_input_mb=0.01),
    params:
        settings=plan.settings("eeg", "scanner", "volume_marker", "gradient", "resample"),
        corrections=plan.job.corrections,
        loops=plan.config["eeg"]["loops"],
        tr=plan.config["fmri"]["repetition_time"],
        fingerprint=fingerprint("remove_gradient", "eeg/remove_gradient.py"),
    script:
        "../../scripts/eeg/remove_gradient.py"


rule filter_eeg:
    """Remove pump and line noise, band-pass, and find bad channels."""
    input:
        raw=plan.work("{run}_desc-resampled_eeg.fif"),
    output:
        raw=plan.work("{run}_desc-filtered_eeg.fif"),
        record=plan.work("{run}_filter.json"),
        preview=plan.work("{run}_filter.npz"),
    log:
        plan.result("logs/filter_eeg/{run}.log"),
    benchmark:
        plan.result("benchmarks/filter_eeg/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=6),
        runtime=plan.minutes(base=5, per_eeg_mb=0.01),
    params:
        source=plan.job.source,
        settings=plan.settings("eeg", "band", "line_noise", "pump_noise"),
        fingerprint=fingerprint("filter_eeg", "eeg/filter_eeg.py"),
    script:
        "../../scripts/eeg/filter_eeg.py"


rule detect_heartbeats:
    """Find R peaks, for EEG from inside the scanner."""
    input:
        raw=plan.work("{run}_desc-filtered_eeg.fif"),
        scanner=plan.work("{run}_gradient.json"),
    output:
        record=plan.work("{run}_heartbeats.json"),
    log:
        plan.result("logs/detect_heartbeats/{run}.log"),
    benchmark:
        plan.result("benchmarks/detect_heartbeats/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=3),
        runtime=plan.minutes(base=5, per_eeg_mb=0.01),
    params:
        source=plan.job.source,
        scanner=plan.config["eeg"]["scanner"],
        fingerprint=fingerprint("detect_heartbeats", "eeg/detect_heartbeats.py"),
    script:
        "../../scripts/eeg/detect_heartbeats.py"


rule remove_pulse:
    """Regress out wire loops, then remove the pulse artifact and its residue."""
    input:
        raw=plan.work("{run}_desc-filtered_eeg.fif"),
        beats=plan.work("{run}_heartbeats.json"),
    output:
        raw=temp(plan.work("{run}_desc-nopulse_eeg.fif")),
        record=plan.work("{run}_pulse.json"),
        preview=plan.work("{run}_pulse.npz"),
    log:
        plan.result("logs/remove_pulse/{run}.log"),
    benchmark:
        plan.result("benchmarks/remove_pulse/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    threads: 2
    resources:
        mem_mb=plan.memory(base=1400, per_eeg_mb=5),
        runtime=plan.minutes(base=5, per_eeg_mb=0.02),
    params:
        source=plan.job.source,
        settings=plan.config["eeg"]["pulse"],
        loops=plan.config["eeg"]["loops"],
        seed=plan.config["seed"],
        fingerprint=fingerprint("remove_pulse", "eeg/remove_pulse.py"),
    script:
        "../../scripts/eeg/remove_pulse.py"


rule remove_components:
    """Remove the ICA components of the eyes and of what is left of the pulse."""
    input:
        raw=plan.work("{run}_desc-nopulse_eeg.fif"),
        beats=plan.work("{run}_heartbeats.json"),
    output:
        raw=temp(plan.work("{run}_desc-ica_eeg.fif")),
        record=plan.work("{run}_ica.json"),
        preview=plan.work("{run}_ica.npz"),
    log:
        plan.result("logs/remove_components/{run}.log"),
    benchmark:
        plan.result("benchmarks/remove_components/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=4),
        runtime=plan.minutes(base=5, per_eeg_mb=0.02),
    params:
        source=plan.job.source,
        settings=plan.settings("eeg", "ica", "few_channel_blinks"),
        seed=plan.config["seed"],
        fingerprint=fingerprint("remove_components", "eeg/remove_components.py"),
    script:
        "../../scripts/eeg/remove_components.py"


rule rereference:
    """Measure what the cleaning left, interpolate bad channels, and set the reference."""
    input:
        raw=plan.work("{run}_desc-ica_eeg.fif"),
        gradient=plan.work("{run}_gradient.json"),
        pulse=plan.work("{run}_pulse.json"),
        ica=plan.work("{run}_ica.json"),
    output:
        raw=plan.result("{run}_desc-clean_eeg.fif"),
        record=plan.work("{run}_reference.json"),
        preview=plan.work("{run}_reference.npz"),
    log:
        plan.result("logs/rereference/{run}.log"),
    benchmark:
        plan.result("benchmarks/rereference/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=6),
        runtime=plan.minutes(base=5, per_eeg_mb=0.01),
    params:
        source=plan.job.source,
        reference=plan.reference,
        fingerprint=fingerprint("rereference", "eeg/rereference.py"),
    script:
        "../../scripts/eeg/rereference.py"


rule average_epochs:
    """Cut and reject trials, and average each condition over all runs."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        evokeds=plan.result("{unit}_ave.fif"),
        halves=plan.work("{unit}_eeg-halves.npz"),
        record=plan.work("{unit}_erp.json"),
    log:
        plan.result("logs/average_epochs/{unit}.log"),
    benchmark:
        plan.result("benchmarks/average_epochs/{unit}.tsv")
    wildcard_constraints:
        unit=r"sub-.+/eeg/[^/]+(?<!_desc-locked)",
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=1, per_trials_mb=2),
        runtime=plan.minutes(base=5, per_eeg_mb=0.002, per_trials_mb=0.004),
    params:
        source=plan.job.source,
        conditions=plan.job.conditions,
        settings=plan.settings("eeg", "epoch", "reject_uv"),
        fingerprint=fingerprint("average_epochs", "eeg/average_epochs.py"),
    script:
        "../../scripts/eeg/average_epochs.py"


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
        fingerprint=fingerprint("cut_trials", "eeg/cut_trials.py"),
    script:
        "../../scripts/eeg/cut_trials.py"
