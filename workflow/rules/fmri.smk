# fMRI: from a raw run, or fMRIPrep's version of it, to a subject's maps.


if plan.config["fmriprep_dir"]:

    rule import_fmriprep:
        """Take a run's preprocessed BOLD, mask and confounds from fMRIPrep."""
        input:
            unpack(plan.job.of_run("fmriprep")),
            sidecars=plan.job.of_run("sidecars"),
        output:
            series=plan.work("{run}_desc-normalised_bold.npz"),
            overlay=plan.work("{run}_desc-bold_overlay.nii.gz"),
            confounds=plan.result("{run}_desc-confounds_timeseries.tsv"),
            record=plan.work("{run}_fmriprep.json"),
        log:
            plan.result("logs/import_fmriprep/{run}.log"),
        benchmark:
            plan.result("benchmarks/import_fmriprep/{run}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=500, per_series_mb=2),
            runtime=plan.minutes(base=5, per_bold_mb=0.005),
        params:
            tr=plan.config["fmri"]["repetition_time"],
            fingerprint=fingerprint("import_fmriprep", "fmri/import_fmriprep.py"),
        script:
            "../../scripts/fmri/import_fmriprep.py"

else:

    rule correct_slice_timing:
        """Bring all slices to the middle of the acquisition, where the sidecar gives their times."""
        input:
            bold=plan.job.source,
            sidecars=plan.job.of_run("sidecars"),
        output:
            bold=temp(plan.work("{run}_desc-timed_bold.nii")),
            record=plan.work("{run}_timing.json"),
        log:
            plan.result("logs/correct_slice_timing/{run}.log"),
        benchmark:
            plan.result("benchmarks/correct_slice_timing/{run}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=400, per_bold_mb=3),
            runtime=plan.minutes(base=5, per_bold_mb=0.005),
        params:
            settings=plan.settings("fmri", "repetition_time", "slice_timing"),
            fingerprint=fingerprint("correct_slice_timing", "fmri/correct_slice_timing.py"),
        script:
            "../../scripts/fmri/correct_slice_timing.py"

    rule realign:
        """Estimate head motion; it is applied later, together with normalisation."""
        input:
            bold=plan.work("{run}_desc-timed_bold.nii"),
            timing=plan.timing_record,
        output:
            transforms=plan.work("{run}_motion.npz"),
            reference=plan.work("{run}_boldref.nii"),
            confounds=plan.result("{run}_desc-confounds_timeseries.tsv"),
            record=plan.work("{run}_motion.json"),
        log:
            plan.result("logs/realign/{run}.log"),
        benchmark:
            plan.result("benchmarks/realign/{run}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=400, per_bold_mb=3),
            runtime=plan.minutes(base=5, per_bold_mb=0.01),
        params:
            source=plan.job.source,
            fingerprint=fingerprint("realign", "fmri/realign.py"),
        script:
            "../../scripts/fmri/realign.py"

    rule correct_distortion:
        """Work out a run's field from its field map, and correct the run's reference image."""
        input:
            reference=plan.work("{run}_boldref.nii"),
            maps=plan.bold.fieldmap_files,
        output:
            field=plan.result("{run}_desc-preproc_fieldmap.nii.gz"),
            reference=plan.work("{run}_unwarped.nii"),
            record=plan.work("{run}_distortion.json"),
        log:
            plan.result("logs/correct_distortion/{run}.log"),
        benchmark:
            plan.result("benchmarks/correct_distortion/{run}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=700),
            runtime=plan.minutes(base=5),
        params:
            source=plan.job.source,
            fieldmap=plan.bold.fieldmap,
            fingerprint=fingerprint("correct_distortion", "fmri/correct_distortion.py"),
        script:
            "../../scripts/fmri/correct_distortion.py"

    rule normalise:
        """Register the T1w image, or without one the first run, to the template."""
        input:
            anatomy=plan.bold.anatomy,
        output:
            transform=plan.work("{unit}_normalisation.npz"),
            overlay=plan.work("{unit}_desc-anatomy_overlay.nii.gz"),
            white_matter=plan.work("{unit}_desc-whitematter_overlay.nii.gz"),
            record=plan.work("{unit}_normalisation.json"),
        log:
            plan.result("logs/normalise/{unit}.log"),
        benchmark:
            plan.result("benchmarks/normalise/{unit}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=1000, per_t1w_mb=20),
            runtime=plan.minutes(base=10),
        params:
            contrast=plan.bold.anatomy_contrast,
            nonlinear=plan.config["fmri"]["normalisation"] == "nonlinear",
            source=plan.bold.anatomy_source,
            accept=plan.bold.is_anatomy_accepted,
            fingerprint=fingerprint("normalise", "fmri/normalise.py"),
        script:
            "../../scripts/fmri/normalise.py"

    rule coregister:
        """Align a run with the anatomy."""
        input:
            reference=plan.bold.reference,
            normalisation=plan.job.of_unit("bold", plan.work("{unit}_normalisation.npz")),
            verdict=plan.job.of_unit("bold", plan.work("{unit}_normalisation.json")),
            t1w=plan.bold.t1w,
        output:
            record=plan.work("{run}_coregistration.json"),
        log:
            plan.result("logs/coregister/{run}.log"),
        benchmark:
            plan.result("benchmarks/coregister/{run}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=700, per_t1w_mb=20),
            runtime=plan.minutes(base=5),
        params:
            source=plan.job.source,
            accept=plan.bold.is_run_accepted,
            fingerprint=fingerprint("coregister", "fmri/coregister.py"),
        script:
            "../../scripts/fmri/coregister.py"

    rule resample_bold:
        """Apply motion, distortion, coregistration and normalisation in one interpolation."""
        input:
            bold=plan.work("{run}_desc-timed_bold.nii"),
            transforms=plan.work("{run}_motion.npz"),
            field=plan.bold.field,
            distorted=plan.work("{run}_boldref.nii"),
            reference=plan.bold.reference,
            coregistration=plan.work("{run}_coregistration.json"),
            normalisation=plan.job.of_unit("bold", plan.work("{unit}_normalisation.npz")),
        output:
            series=plan.work("{run}_desc-normalised_bold.npz"),
            overlay=plan.work("{run}_desc-bold_overlay.nii.gz"),
            before=plan.bold.distorted_overlay,
            record=plan.work("{run}_resampling.json"),
        log:
            plan.result("logs/resample_bold/{run}.log"),
        benchmark:
            plan.result("benchmarks/resample_bold/{run}.tsv")
        conda:
            "../../envs/fmri.yaml"
        resources:
            mem_mb=plan.memory(base=600, per_series_mb=1.5),
            runtime=plan.minutes(base=5, per_series_mb=0.02),
        params:
            source=plan.job.source,
            fieldmap=plan.bold.fieldmap,
            resolution_mm=plan.config["fmri"]["resolution_mm"],
            fingerprint=fingerprint("resample_bold", "fmri/resample_bold.py"),
        script:
            "../../scripts/fmri/resample_bold.py"


rule choose_confounds:
    """Gather the nuisance regressors of a run, and the volumes to leave out."""
    input:
        unpack(plan.bold.confound_files),
        timing=plan.timing_record,
    output:
        regressors=plan.regressors,
        record=plan.work("{run}_confounds.json"),
    log:
        plan.result("logs/choose_confounds/{run}.log"),
    benchmark:
        plan.result("benchmarks/choose_confounds/{run}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=600, per_series_mb=1.5),
        runtime=plan.minutes(base=5, per_series_mb=0.005),
    params:
        source=plan.job.source,
        settings=plan.bold.confound_settings,
        fingerprint=fingerprint("choose_confounds", "fmri/choose_confounds.py"),
    script:
        "../../scripts/fmri/choose_confounds.py"


rule smooth:
    """Smooth within the brain."""
    input:
        series=plan.work("{run}_desc-normalised_bold.npz"),
    output:
        # Single trials are fitted again whenever the group changes, and the task should not be.
        series=(str if plan.analyses["eeg_informed"].conditions else temp)(
            plan.work("{run}_desc-smoothed_bold.npz")
        ),
    log:
        plan.result("logs/smooth/{run}.log"),
    benchmark:
        plan.result("benchmarks/smooth/{run}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=400, per_series_mb=3.5),
        runtime=plan.minutes(base=5, per_series_mb=0.02),
    params:
        source=plan.job.source,
        fwhm_mm=plan.bold.smoothing_mm,
        fingerprint=fingerprint("smooth", "fmri/smooth.py"),
    script:
        "../../scripts/fmri/smooth.py"


rule fit_glm:
    """Fit all runs, and write percent signal change and t for each condition and contrast."""
    input:
        series=plan.job.of_each_run(plan.work("{run}_desc-smoothed_bold.npz")),
        regressors=plan.job.of_each_run(plan.regressors),
        timing=plan.job.of_each_run(plan.timing_record),
        events=plan.work("{unit}_events.json"),
    output:
        effects=plan.statmaps("effect"),
        t_maps=plan.statmaps("t"),
        halves=plan.work("{unit}_bold-halves.npz"),
        designs=plan.work("{unit}_designs.npz"),
        record=plan.work("{unit}_glm.json"),
    log:
        plan.result("logs/fit_glm/{unit}.log"),
    benchmark:
        plan.result("benchmarks/fit_glm/{unit}.tsv")
    conda:
        "../../envs/fmri.yaml"
    resources:
        mem_mb=plan.memory(base=700, per_longest_series_mb=3),
        runtime=plan.minutes(base=5, per_series_mb=0.005),
    params:
        source=plan.job.source,
        contrasts=plan.bold_contrasts,
        expected=plan.job.conditions,
        space=plan.study.space,
        settings=plan.glm_settings,
        fingerprint=fingerprint("fit_glm", "fmri/fit_glm.py"),
    script:
        "../../scripts/fmri/fit_glm.py"
