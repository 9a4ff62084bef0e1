# eegfuse: from raw EEG and fMRI to a JointICA report. docs/architecture.md is the guide.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# Scripts inherit this search path, so all rules run one copy of the library, under conda too.
if Path(str(workflow.current_basedir), "src", "eegfuse").is_dir():
    sys.path.insert(0, str(Path(str(workflow.current_basedir), "src")))

from eegfuse._engine import Fingerprints, start_workflow

# Reads the config (workflow/schemas/config.schema.yaml), then checks and plans the study.
session = start_workflow(workflow, config)
plan = session.plan

# As a param, it makes a rule run again when its code or one of its source files changes.
fingerprint = Fingerprints(Path(str(workflow.current_basedir)), plan.config)


wildcard_constraints:
    run=r"sub-[^/]+/(?:ses-[^/]+/)?(?:eeg|func)/[^/]+",
    unit=r"sub-[^/]+/(?:ses-[^/]+/)?(?:eeg|func)/[^/]+",
    subject=r"[A-Za-z0-9_-]+",
    condition=r"[A-Za-z0-9_-]+",
    recording=r"[A-Za-z0-9+_.-]+",


include: "workflow/rules/demo.smk"
include: "workflow/rules/events.smk"
include: "workflow/rules/eeg.smk"
include: "workflow/rules/fmri.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/group.smk"
include: "workflow/rules/second_level.smk"
include: "workflow/rules/fusion.smk"
include: "workflow/rules/across_conditions.smk"
include: "workflow/rules/covariates.smk"
include: "workflow/rules/regions.smk"
include: "workflow/rules/cca.smk"
include: "workflow/rules/parallel_ica.smk"
include: "workflow/rules/variants.smk"
include: "workflow/rules/eeg_informed.smk"
include: "workflow/rules/trial_ica.smk"
include: "workflow/rules/locked_erps.smk"
include: "workflow/rules/coupling.smk"
include: "workflow/rules/timecourses.smk"
include: "workflow/rules/time_frequency.smk"
include: "workflow/rules/spectra.smk"
include: "workflow/rules/seifa.smk"
include: "workflow/rules/gaussian_sources.smk"
include: "workflow/rules/bubbles.smk"
include: "workflow/rules/channel_pools.smk"
include: "workflow/rules/erp_statistics.smk"
include: "workflow/rules/separation.smk"
include: "workflow/rules/cry.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        report=plan.result("report.html"),


# Rules of your own go above.
fingerprint.follow_inputs(rules)
session.complete_rules()


onstart:
    session.begin()


onsuccess:
    session.end()


onerror:
    session.fail()
