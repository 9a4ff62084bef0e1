# Any signal against the BOLD signal. Band power is one case, with rules and files of its own.


rule match_clocks:
    """Find, for each stored volume of a BOLD run, its time in the EEG."""
    input:
        unpack(plan.analyses["band_power"].clock_files),
    output:
        record=plan.work("{run}_clock.json"),
    log:
        plan.result("logs/match_clocks/{run}.log"),
    benchmark:
        plan.result("benchmarks/match_clocks/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400),
        runtime=plan.minutes(base=5),
    params:
        runs=plan.analyses["band_power"].clock_runs,
        settings=plan.settings("events", "discarded_volumes"),
        tr=plan.config["fmri"]["repetition_time"],
        fingerprint=fingerprint("match_clocks", "coupling/match_clocks.py"),
    script:
        "../../scripts/coupling/match_clocks.py"


rule measure_band_power:
    """Follow the power of each band through a cleaned run."""
    input:
        raw=plan.result("{run}_desc-clean_eeg.fif"),
        events=plan.job.of_unit("eeg", plan.work("{unit}_events.json")),
    output:
        signals=plan.analyses["band_power"].signals,
    log:
        plan.result("logs/measure_band_power/{run}.log"),
    benchmark:
        plan.result("benchmarks/measure_band_power/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_eeg_mb=2.5),
        runtime=plan.minutes(base=5, per_eeg_mb=0.01),
    params:
        source=plan.job.source,
        key=plan.job.of_run("key"),
        signals=plan.analyses["band_power"].signal_settings,
        fingerprint=fingerprint("measure_band_power", "coupling/measure_eeg_signals.py"),
    script:
        "../../scripts/coupling/measure_eeg_signals.py"


rule fit_band_power:
    """Fit a subject's BOLD runs with each band's power, and test that by shifts in time."""
    input:
        series=plan.job.of_each_run(plan.work("{run}_desc-smoothed_bold.npz")),
        confounds=plan.job.of_each_run(plan.result("{run}_desc-confounds_timeseries.tsv")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
        beside=plan.job.flat(plan.analyses["band_power"].pair_files),
    output:
        effects=plan.analyses["band_power"].statmaps("effect"),
        t_maps=plan.analyses["band_power"].statmaps("t"),
        p_maps=plan.analyses["band_power"].statmaps("p"),
        lags=plan.analyses["band_power"].lags(),
        record=plan.work("{unit}_band_power.json"),
    log:
        plan.result("logs/fit_band_power/{unit}.log"),
    benchmark:
        plan.result("benchmarks/fit_band_power/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=plan.analyses["band_power"].memory_mb, per_longest_series_mb=1.5),
        runtime=plan.minutes(base=5, per_series_mb=0.05),
    params:
        source=plan.job.source,
        regressors=plan.analyses["band_power"].regressors,
        pairs=plan.analyses["band_power"].pairs,
        state=plan.analyses["band_power"].state,
        together=False,
        is_strict=plan.analyses["band_power"].is_strict,
        space=plan.study.space,
        high_pass_s=plan.config["fmri"]["high_pass_s"],
        n_shifts=plan.config["band_power"]["n_shifts"],
        seed=plan.config["seed"],
        fingerprint=fingerprint("fit_band_power", "coupling/fit_coupling.py"),
    script:
        "../../scripts/coupling/fit_coupling.py"


rule tabulate_band_power:
    """Gather the subjects' peaks, regressors, topographies and correlations by lag."""
    input:
        subjects=plan.job.flat(plan.analyses["band_power"].subject_files),
        selection=plan.work("group/selection.json"),
    output:
        subjects=plan.result("group/band_power/subjects.tsv"),
        runs=plan.result("group/band_power/runs.tsv"),
        regressors=plan.result("group/band_power/regressors.tsv"),
        scalp=plan.result("group/band_power/scalp.tsv"),
        lags=plan.result("group/band_power/lags.tsv"),
        summary=plan.result("group/band_power/summary.json"),
    log:
        plan.result("logs/tabulate_band_power.log"),
    benchmark:
        plan.result("benchmarks/tabulate_band_power.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5, per_input_mb=0.002),
    params:
        subjects=plan.analyses["band_power"].subject_files,
        regressors=plan.analyses["band_power"].regressors,
        noun=plan.analyses["band_power"].noun,
        on_t1w={},
        fingerprint=fingerprint("tabulate_band_power", "coupling/tabulate_coupling.py"),
    script:
        "../../scripts/coupling/tabulate_coupling.py"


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
        together=plan.config["coupling"]["together"],
        is_strict=plan.analyses["coupling"].is_strict,
        space=plan.study.space,
        high_pass_s=plan.config["fmri"]["high_pass_s"],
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
        noun=plan.analyses["coupling"].noun,
        on_t1w=plan.own_space.subject_files,
        fingerprint=fingerprint("tabulate_coupling", "coupling/tabulate_coupling.py"),
    script:
        "../../scripts/coupling/tabulate_coupling.py"
