# Parallel ICA by trials.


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
        fingerprint=fingerprint("reduce_trials", "trial_ica/reduce_trials.py"),
    script:
        "../../scripts/trial_ica/reduce_trials.py"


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
        fingerprint=fingerprint("decompose_trials", "trial_ica/decompose_trials.py"),
    script:
        "../../scripts/trial_ica/decompose_trials.py"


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
        fingerprint=fingerprint("pair_by_trials", "trial_ica/pair_by_trials.py"),
    script:
        "../../scripts/trial_ica/pair_by_trials.py"
