# Spectra of runs and of states.


rule spectra:
    """The spectrum of each run, of each state, and of all runs together."""
    input:
        raws=plan.job.of_each_run(plan.result("{run}_desc-clean_eeg.fif")),
        events=plan.work("{unit}_events.json"),
    output:
        **plan.analyses["spectra"].files(),
    log:
        plan.result("logs/spectra/{unit}.log"),
    benchmark:
        plan.result("benchmarks/spectra/{unit}.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_eeg_mb=2),
        runtime=plan.minutes(base=5, per_eeg_mb=0.05),
    params:
        source=plan.job.source,
        scans=plan.analyses["spectra"].scans,
        tr=plan.config["fmri"]["repetition_time"],
        settings=plan.analyses["spectra"].settings,
        state=plan.analyses["spectra"].state,
        fingerprint=fingerprint("spectra", "spectra/spectra.py"),
    script:
        "../../scripts/spectra/spectra.py"


rule average_spectra:
    """Average over the subjects, and gather the means of the named parts."""
    input:
        files=plan.job.flat(plan.analyses["spectra"].subject_files),
        selection=plan.work("group/selection.json"),
    output:
        average=plan.result("group/spectra/grand_average.npz"),
        table=plan.result("group/spectra/bands.tsv"),
        summary=plan.result("group/spectra/summary.json"),
    log:
        plan.result("logs/average_spectra.log"),
    benchmark:
        plan.result("benchmarks/average_spectra.tsv")
    conda:
        "../../envs/eeg.yaml"
    resources:
        mem_mb=plan.memory(base=500),
        runtime=plan.minutes(base=5, per_input_mb=0.005),
    params:
        subjects=plan.analyses["spectra"].subject_files,
        settings=plan.analyses["spectra"].settings,
        fingerprint=fingerprint("average_spectra", "spectra/average_spectra.py"),
    script:
        "../../scripts/spectra/average_spectra.py"
