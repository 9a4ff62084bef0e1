# The link trial by trial: EEG-informed fMRI, parallel ICA by trials, and locked ERPs.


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
        settings=plan.settings("eeg_informed", "measures", "channel", "window", "measure"),
        fingerprint=fingerprint("define_measures", "single_trial/define_measures.py"),
    script:
        "../../scripts/single_trial/define_measures.py"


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
        fingerprint=fingerprint("measure_trials", "single_trial/measure_trials.py"),
    script:
        "../../scripts/single_trial/measure_trials.py"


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
        n_shifts=plan.analyses["eeg_informed"].n_shifts,
        seed=plan.config["seed"],
        space=plan.study.space,
        fingerprint=fingerprint("fit_informed_glm", "single_trial/fit_informed_glm.py"),
    script:
        "../../scripts/single_trial/fit_informed_glm.py"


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
        fingerprint=fingerprint("test_trial_link", "single_trial/test_trial_link.py"),
    script:
        "../../scripts/single_trial/test_trial_link.py"


rule reduce_trials:
    """Reduce a subject's trials and BOLD runs to what the group's two ICAs need."""
    input:
        series=plan.job.of_each_run(plan.work("{run}_desc-smoothed_bold.npz")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
        raws=plan.analyses["trial_ica"].cleaned_runs,
        eeg_events=plan.job.of_unit("eeg", plan.work("{unit}_events.json")),
    output:
        reduced=plan.work("{unit}_reduced.npz"),
    log:
        plan.result("logs/reduce_trials/{unit}.log"),
    benchmark:
        plan.result("benchmarks/reduce_trials/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=1000, per_longest_series_mb=2),
        runtime=plan.minutes(base=5, per_series_mb=0.02),
    params:
        source=plan.job.source,
        conditions=plan.analyses["eeg_informed"].conditions,
        epochs=plan.settings("eeg", "epoch", "reject_uv"),
        high_pass_s=plan.config["fmri"]["high_pass_s"],
        fingerprint=fingerprint("reduce_trials", "single_trial/reduce_trials.py"),
    script:
        "../../scripts/single_trial/reduce_trials.py"


rule decompose_trials:
    """Decompose the group's trials by temporal ICA, and its BOLD runs by spatial ICA."""
    input:
        files=plan.job.flat(plan.analyses["trial_ica"].reduced),
        selection=plan.work("group/selection.json"),
    output:
        definitions=plan.work("trial_ica/measures.json"),
        sources=plan.work("trial_ica/sources.json"),
        maps=plan.result("group/trial_ica/maps.nii.gz"),
    log:
        plan.result("logs/decompose_trials.log"),
    benchmark:
        plan.result("benchmarks/decompose_trials.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=10),
        runtime=plan.minutes(base=10, per_input_mb=0.1),
    params:
        source=plan.study.source,
        files=plan.analyses["trial_ica"].reduced,
        conditions=plan.analyses["eeg_informed"].conditions,
        settings=plan.config["trial_ica"],
        seed=plan.config["seed"],
        fingerprint=fingerprint("decompose_trials", "single_trial/decompose_trials.py"),
    script:
        "../../scripts/single_trial/decompose_trials.py"


rule pair_by_trials:
    """Pair the EEG's sources with those of fMRI by their fluctuation from trial to trial."""
    input:
        **plan.atlas,
        files=plan.job.flat(plan.analyses["eeg_informed"].subject_inputs),
        definitions=plan.work("trial_ica/measures.json"),
        described=plan.work("trial_ica/sources.json"),
        sources=plan.result("group/trial_ica/maps.nii.gz"),
        selection=plan.work("group/selection.json"),
    output:
        pairs=plan.result("group/trial_ica/pairs.tsv"),
        summary=plan.result("group/trial_ica/summary.json"),
    log:
        plan.result("logs/pair_by_trials.log"),
    benchmark:
        plan.result("benchmarks/pair_by_trials.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=800, per_input_mb=50),
        runtime=plan.minutes(base=10),
    params:
        conditions=plan.analyses["eeg_informed"].subject_files,
        n_permutations=plan.config["fusion"]["n_permutations"],
        seed=plan.config["seed"],
        space=plan.study.space,
        fingerprint=fingerprint("pair_by_trials", "single_trial/pair_by_trials.py"),
    script:
        "../../scripts/single_trial/pair_by_trials.py"


rule lock_erps:
    """Average each condition's trials around the response, or around another event."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        evokeds=plan.analyses["locked_erps"].evokeds(),
        record=plan.work("{unit}_locked.json"),
    log:
        plan.result("logs/lock_erps/{unit}.log"),
    benchmark:
        plan.result("benchmarks/lock_erps/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=1, per_trials_mb=8),
        runtime=plan.minutes(base=5, per_trials_mb=0.01),
    params:
        source=plan.job.source,
        conditions=plan.job.conditions,
        epochs=plan.settings("eeg", "epoch", "reject_uv"),
        settings=plan.config["locked_erps"],
        fingerprint=fingerprint("lock_erps", "single_trial/lock_erps.py"),
    script:
        "../../scripts/single_trial/lock_erps.py"


rule average_locked_erps:
    """Average the subjects' locked ERPs."""
    input:
        files=plan.job.flat(plan.analyses["locked_erps"].subject_files),
    output:
        summary=plan.result("group/locked_erps/summary.json"),
    log:
        plan.result("logs/average_locked_erps.log"),
    benchmark:
        plan.result("benchmarks/average_locked_erps.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_input_mb=4),
        runtime=plan.minutes(base=5),
    params:
        files=plan.analyses["locked_erps"].subject_files,
        fingerprint=fingerprint("average_locked_erps", "single_trial/average_locked_erps.py"),
    script:
        "../../scripts/single_trial/average_locked_erps.py"
