# Regional time courses. Seed maps and PPI are regressors of coupling.smk.


rule extract_regions:
    """Write a run's cleaned regional time courses."""
    input:
        **plan.atlas,
        series=plan.work("{run}_desc-normalised_bold.npz"),
        regressors=plan.regressors,
        timing=plan.timing_record,
        masks=plan.analyses["timecourses"].masks,
    output:
        table=plan.analyses["timecourses"].region_table(),
    log:
        plan.result("logs/extract_regions/{run}.log"),
    benchmark:
        plan.result("benchmarks/extract_regions/{run}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=1200),
        runtime=plan.minutes(base=5, per_series_mb=0.02),
    params:
        source=plan.job.source,
        regions=plan.analyses["timecourses"].regions,
        high_pass_s=plan.config["fmri"]["high_pass_s"],
        space=plan.study.space,
        fingerprint=fingerprint("extract_regions", "timecourses/extract_regions.py"),
    script:
        "../../scripts/timecourses/extract_regions.py"


rule follow_spectrum:
    """Follow the EEG's spectrum through a cleaned run."""
    input:
        raw=plan.result("{run}_desc-clean_eeg.fif"),
        events=plan.job.of_unit("eeg", plan.work("{unit}_events.json")),
    output:
        power=plan.work("{run}_spectrogram.npz"),
    log:
        plan.result("logs/follow_spectrum/{run}.log"),
    benchmark:
        plan.result("benchmarks/follow_spectrum/{run}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_eeg_mb=1),
        runtime=plan.minutes(base=5, per_eeg_mb=0.02),
    params:
        source=plan.job.source,
        key=plan.job.of_run("key"),
        band=plan.config["eeg"]["band"],
        channels=plan.config["timecourses"]["channels"],
        fingerprint=fingerprint("follow_spectrum", "timecourses/follow_spectrum.py"),
    script:
        "../../scripts/timecourses/follow_spectrum.py"


rule relate_regions:
    """A subject's connectivity, regional responses, and correlation with the EEG's spectrum."""
    input:
        tables=plan.job.of_each_run(plan.analyses["timecourses"].region_table()),
        series=plan.job.of_each_run(plan.work("{run}_desc-normalised_bold.npz")),
        confounds=plan.job.of_each_run(plan.result("{run}_desc-confounds_timeseries.tsv")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
        beside=plan.job.flat(plan.analyses["timecourses"].pair_files),
    output:
        **plan.analyses["timecourses"].files(),
    log:
        plan.result("logs/relate_regions/{unit}.log"),
    benchmark:
        plan.result("benchmarks/relate_regions/{unit}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=700, per_series_mb=1),
        runtime=plan.minutes(base=5, per_series_mb=0.005),
    params:
        source=plan.job.source,
        pairs=plan.analyses["timecourses"].pairs,
        state=plan.analyses["timecourses"].state,
        conditions=plan.study.conditions,
        marks=plan.analyses["timecourses"].events,
        settings=plan.settings("timecourses", "state", "connectivity"),
        noise_model=plan.config["fmri"]["noise_model"],
        high_pass_s=plan.config["fmri"]["high_pass_s"],
        fingerprint=fingerprint("relate_regions", "timecourses/relate_regions.py"),
    script:
        "../../scripts/timecourses/relate_regions.py"


rule average_regions:
    """Average the subjects' connectivity, responses and correlations with the EEG."""
    input:
        files=plan.job.flat(plan.analyses["timecourses"].subject_files),
        selection=plan.work("group/selection.json"),
    output:
        edges=plan.result("group/timecourses/edges.npz"),
        responses=plan.result("group/timecourses/responses.npz"),
        spectrum=plan.result("group/timecourses/spectrum.npz"),
        summary=plan.result("group/timecourses/summary.json"),
    log:
        plan.result("logs/average_regions.log"),
    benchmark:
        plan.result("benchmarks/average_regions.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5),
    params:
        subjects=plan.analyses["timecourses"].subject_files,
        fingerprint=fingerprint("average_regions", "timecourses/average_regions.py"),
    script:
        "../../scripts/timecourses/average_regions.py"
