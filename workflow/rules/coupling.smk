# Any signal against the BOLD signal.


rule measure_eeg_signals:
    """Follow each band's power, or each topography's likeness, through a cleaned run."""
    input:
        raw=plan.result("{run}_desc-clean_eeg.fif"),
        events=plan.job.of_unit("eeg", plan.work("{unit}_events.json")),
        topographies=plan.analyses["coupling"].topographies,
    output:
        signals=plan.analyses["coupling"].signals,
    log:
        plan.result("logs/measure_eeg_signals/{run}.log"),
    benchmark:
        plan.result("benchmarks/measure_eeg_signals/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=2.5),
        runtime=plan.minutes(base=5, per_eeg_mb=0.01),
    params:
        source=plan.job.source,
        key=plan.job.of_run("key"),
        signals=plan.analyses["coupling"].signal_settings,
        fingerprint=fingerprint("measure_eeg_signals", "coupling/measure_eeg_signals.py"),
    script:
        "../../scripts/coupling/measure_eeg_signals.py"


rule fit_coupling:
    """Fit a subject's BOLD runs with each regressor, and test that by shifts in time."""
    input:
        series=plan.job.of_each_run(plan.work("{run}_desc-smoothed_bold.npz")),
        confounds=plan.job.of_each_run(plan.result("{run}_desc-confounds_timeseries.tsv")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
        beside=plan.job.flat(plan.analyses["coupling"].pair_files),
    output:
        effects=plan.analyses["coupling"].statmaps("effect"),
        t_maps=plan.analyses["coupling"].statmaps("t"),
        p_maps=plan.analyses["coupling"].statmaps("p"),
        lags=plan.analyses["coupling"].lags(),
        record=plan.work("{unit}_coupling.json"),
    log:
        plan.result("logs/fit_coupling/{unit}.log"),
    benchmark:
        plan.result("benchmarks/fit_coupling/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=plan.analyses["coupling"].memory_mb, per_longest_series_mb=1.5),
        runtime=plan.minutes(base=5, per_series_mb=0.05),
    params:
        source=plan.job.source,
        regressors=plan.analyses["coupling"].settings,
        pairs=plan.analyses["coupling"].pairs,
        state=plan.analyses["coupling"].state,
        together=plan.analyses["coupling"].together,
        space=plan.study.space,
        settings=plan.settings("fmri", "high_pass_s", "noise_model"),
        n_shifts=plan.config["coupling"]["n_shifts"],
        seed=plan.config["seed"],
        fingerprint=fingerprint("fit_coupling", "coupling/fit_coupling.py"),
    script:
        "../../scripts/coupling/fit_coupling.py"


rule tabulate_coupling:
    """Gather the subjects' peaks, regressors, topographies and correlations by lag."""
    input:
        subjects=plan.job.flat(plan.analyses["coupling"].subject_files),
        on_t1w=plan.job.flat(plan.own_space.subject_files),
        selection=plan.work("group/selection.json"),
    output:
        subjects=plan.result("group/coupling/subjects.tsv"),
        runs=plan.result("group/coupling/runs.tsv"),
        regressors=plan.result("group/coupling/regressors.tsv"),
        scalp=plan.result("group/coupling/scalp.tsv"),
        lags=plan.result("group/coupling/lags.tsv"),
        summary=plan.result("group/coupling/summary.json"),
    log:
        plan.result("logs/tabulate_coupling.log"),
    benchmark:
        plan.result("benchmarks/tabulate_coupling.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5, per_input_mb=0.002),
    params:
        subjects=plan.analyses["coupling"].subject_files,
        regressors=plan.analyses["coupling"].regressors,
        on_t1w=plan.own_space.subject_files,
        fingerprint=fingerprint("tabulate_coupling", "coupling/tabulate_coupling.py"),
    script:
        "../../scripts/coupling/tabulate_coupling.py"


rule resample_to_t1w:
    """Apply motion, distortion and coregistration in one interpolation, or take fMRIPrep's run."""
    input:
        unpack(plan.own_space.run_files),
        reference=[] if plan.config["fmriprep_dir"] else plan.bold.reference,
        field=plan.bold.field,
    output:
        series=plan.work("{run}_space-T1w_series.npz"),
        overlay=plan.own_space.overlay(),
    log:
        plan.result("logs/resample_to_t1w/{run}.log"),
    benchmark:
        plan.result("benchmarks/resample_to_t1w/{run}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=600, per_series_mb=2.5),
        runtime=plan.minutes(base=5, per_series_mb=0.02),
    params:
        source=plan.job.source,
        fieldmap=plan.bold.fieldmap,
        resolution_mm=plan.config["fmri"]["resolution_mm"],
        fingerprint=fingerprint("resample_to_t1w", "coupling/resample_to_t1w.py"),
    script:
        "../../scripts/coupling/resample_to_t1w.py"


rule smooth_on_t1w:
    """Smooth within the brain."""
    input:
        series=plan.work("{run}_space-T1w_series.npz"),
    output:
        series=temp(plan.work("{run}_space-T1w_smoothed.npz")),
    log:
        plan.result("logs/smooth_on_t1w/{run}.log"),
    benchmark:
        plan.result("benchmarks/smooth_on_t1w/{run}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=700, per_series_mb=3.5),
        runtime=plan.minutes(base=5, per_series_mb=0.04),
    params:
        source=plan.job.source,
        fwhm_mm=plan.bold.smoothing_mm,
        fingerprint=fingerprint("smooth_on_t1w", "fmri/smooth.py"),
    script:
        "../../scripts/fmri/smooth.py"


rule fit_on_t1w:
    """Fit as fit_coupling does, and list the clusters with the response at each."""
    input:
        series=plan.job.of_each_run(plan.work("{run}_space-T1w_smoothed.npz")),
        confounds=plan.job.of_each_run(plan.result("{run}_desc-confounds_timeseries.tsv")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
        beside=plan.job.flat(plan.analyses["coupling"].pair_files),
    output:
        effects=plan.own_space.statmaps("effect"),
        t_maps=plan.own_space.statmaps("t"),
        p_maps=plan.own_space.statmaps("p"),
        passing=plan.own_space.passing(),
        clusters=plan.own_space.table("clusters"),
        responses=plan.own_space.table("responses"),
        record=plan.own_space.record(),
    log:
        plan.result("logs/fit_on_t1w/{unit}.log"),
    benchmark:
        plan.result("benchmarks/fit_on_t1w/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=plan.analyses["coupling"].memory_mb, per_longest_series_mb=2.5),
        runtime=plan.minutes(base=5, per_series_mb=0.05),
    params:
        source=plan.job.source,
        regressors=plan.own_space.settings,
        written=plan.own_space.names,
        n_regressors=len(plan.analyses["coupling"].regressors),
        pairs=plan.analyses["coupling"].pairs,
        state=None,
        together=plan.analyses["coupling"].together,
        space="T1w",
        settings=plan.settings("fmri", "high_pass_s", "noise_model"),
        n_shifts=plan.config["coupling"]["n_shifts"],
        seed=plan.config["seed"],
        fingerprint=fingerprint("fit_on_t1w", "coupling/fit_on_t1w.py"),
    script:
        "../../scripts/coupling/fit_on_t1w.py"


rule average_marks:
    """Average the cleaned EEG around the events of each regressor."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        averages=plan.own_space.averages(),
    log:
        plan.result("logs/average_marks/{unit}.log"),
    benchmark:
        plan.result("benchmarks/average_marks/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=2.5),
        runtime=plan.minutes(base=5, per_eeg_mb=0.01),
    params:
        source=plan.job.source,
        labels=plan.own_space.events,
        fingerprint=fingerprint("average_marks", "coupling/average_marks.py"),
    script:
        "../../scripts/coupling/average_marks.py"
