# EEG-informed fMRI: the link trial by trial.


rule define_measures:
    """Decide which measures are taken of each condition's single trials."""
    input:
        files=plan.job.flat(plan.analyses["eeg_informed"].group_files),
        sources=plan.analyses["eeg_informed"].sources,
        selection=plan.work("group/selection.json"),
    output:
        definitions=plan.work("eeg_informed/measures.json"),
    log:
        plan.result("logs/define_measures.log"),
    benchmark:
        plan.result("benchmarks/define_measures.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=4),
        runtime=plan.minutes(base=5, per_input_mb=0.01),
    params:
        source=plan.study.source,
        files=plan.analyses["eeg_informed"].group_files,
        measures=plan.config["eeg_informed"]["measures"],
        fingerprint=fingerprint("define_measures", "eeg_informed/define_measures.py"),
    script:
        "../../scripts/eeg_informed/define_measures.py"


rule measure_trials:
    """Take each measure of every kept trial."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
        definitions=plan.work("eeg_informed/measures.json"),
    output:
        record=plan.work("{unit}_trials.json"),
        table=plan.result("{unit}_trials.tsv"),
    log:
        plan.result("logs/measure_trials/{unit}.log"),
    benchmark:
        plan.result("benchmarks/measure_trials/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_eeg_mb=1, per_trials_mb=10),
        runtime=plan.minutes(base=5, per_eeg_mb=0.002, per_trials_mb=0.05),
    params:
        source=plan.job.source,
        conditions=plan.analyses["eeg_informed"].conditions,
        epochs=plan.settings("eeg", "epoch", "reject_uv"),
        adjust=plan.config["eeg_informed"]["adjust"],
        seed=plan.config["seed"],
        fingerprint=fingerprint("measure_trials", "eeg_informed/measure_trials.py"),
    script:
        "../../scripts/eeg_informed/measure_trials.py"


rule fit_informed_glm:
    """Fit the BOLD runs again, with the single-trial measures as parametric regressors."""
    input:
        series=plan.job.of_each_run(plan.work("{run}_desc-smoothed_bold.npz")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
        confounds=plan.job.of_each_run(plan.result("{run}_desc-confounds_timeseries.tsv")),
        trials=plan.job.of_unit("eeg", plan.work("{unit}_trials.json")),
        definitions=plan.work("eeg_informed/measures.json"),
    output:
        maps=directory(plan.analyses["eeg_informed"].maps()),
        record=plan.work("{unit}_informed.json"),
    log:
        plan.result("logs/fit_informed_glm/{unit}.log"),
    benchmark:
        plan.result("benchmarks/fit_informed_glm/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=plan.analyses["eeg_informed"].memory_mb, per_longest_series_mb=1.5),
        runtime=plan.minutes(base=5, per_series_mb=0.02),
    params:
        source=plan.job.source,
        partners=plan.analyses["eeg_informed"].partners,
        contrasts=plan.labels.contrast,
        adjust=plan.config["eeg_informed"]["adjust"],
        high_pass_s=plan.config["fmri"]["high_pass_s"],
        noise_model=plan.config["fmri"]["noise_model"],
        n_shifts=plan.analyses["eeg_informed"].n_shifts,
        seed=plan.config["seed"],
        space=plan.study.space,
        fingerprint=fingerprint("fit_informed_glm", "eeg_informed/fit_informed_glm.py"),
    script:
        "../../scripts/eeg_informed/fit_informed_glm.py"


rule test_trial_link:
    """Test the measures against regions, and JointICA's pairings, within subjects."""
    input:
        **plan.atlas,
        files=plan.job.flat(plan.analyses["eeg_informed"].subject_inputs),
        masks=plan.fusion.masks,
        definitions=plan.work("eeg_informed/measures.json"),
        selection=plan.work("group/selection.json"),
    output:
        pairs=plan.result("group/trial_link/pairs.tsv"),
        components=plan.result("group/trial_link/components.tsv"),
        subjects=plan.result("group/trial_link/subjects.tsv"),
        summary=plan.result("group/trial_link/summary.json"),
    log:
        plan.result("logs/test_trial_link.log"),
    benchmark:
        plan.result("benchmarks/test_trial_link.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=800, per_input_mb=100),
        runtime=plan.minutes(base=10, per_input_mb=0.5),
    params:
        source=plan.study.source,
        conditions=plan.analyses["eeg_informed"].subject_files,
        regions=plan.settings("wave_regions", "masks", "atlas"),
        n_permutations=plan.config["fusion"]["n_permutations"],
        seed=plan.config["seed"],
        space=plan.study.space,
        fingerprint=fingerprint("test_trial_link", "eeg_informed/test_trial_link.py"),
    script:
        "../../scripts/eeg_informed/test_trial_link.py"
