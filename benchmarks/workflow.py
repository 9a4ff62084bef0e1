"""The workflow as a whole: planning time, the share of computation, and time and memory by rule.

python benchmarks/workflow.py plan FOLDER N [CHECKOUT]       a dry run over N subjects' empty files
python benchmarks/workflow.py listing FOLDER N [CHECKOUT]    the same, with each job described
python benchmarks/workflow.py features FOLDER N [CHECKOUT]   N subjects' ready ERPs and maps
python benchmarks/workflow.py demo FOLDER [SEED]             the demo, and what it recovers
python benchmarks/workflow.py demos FOLDER CHECKOUT          the demo's time, beside that checkout's
python benchmarks/workflow.py subject FOLDER                 one full-size subject
python benchmarks/workflow.py hour FOLDER [warm]             one resting run of 64 minutes
python benchmarks/workflow.py rules FOLDER SCALE [STUDY...]  every rule, started as on a cluster
python benchmarks/workflow.py table FOLDER                   what `rules` has left there

With the folder of another CHECKOUT, that one runs too, and the ratio of the CPU times is printed.
"""

import ast
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import _workflow_studies as studies
import pandas as pd

CORES = 2
# The rules whose size each study sets; `subject` gives all others.
OWN_RULES = {
    "fmriprep": "import_fmriprep",
    "features": "collect_features joint_ica test_link check_robustness judge_components "
    "test_covariates correlate_regions cca parallel_ica compare_variants write_report",
    "two_conditions": "across_conditions",
    "eeg_group": "select_subjects tabulate_quality grand_average channel_pools erp_statistics "
    "describe_results",
    "questions": "define_measures measure_trials fit_informed_glm test_wave_maps test_trial_link "
    "reduce_trials decompose_trials pair_by_trials lock_erps average_locked_erps match_clocks "
    "measure_eeg_signals fit_coupling tabulate_coupling extract_regions follow_spectrum "
    "relate_regions average_regions time_frequency average_time_frequency spectra average_spectra",
    "sessions": "test_maps test_clusters test_rows project_cells judge_tests",
    "separation": "separate_channels",
    "cries": "track_cry summarise_cries",
}
# What `eegfuse clean` keeps, and all that a resting study adds.
RESTING = {
    "events": {"source": "none"},
    "eeg": {"band": [0.5, 70]},
    "export": ["eeg", "bold"],
    "analyses": ["coupling"],
    "coupling": {"regressors": {"alpha": {"band": [8, 12]}}},
}
SUBJECT_TARGETS = (
    "sub-01.html group/seifa/sub-01/summary.json group/bubbles/sub-01/all/summary.json "
    "work/channel_pools/sub-01.npz"
).split()
TARGETS = {
    "subject": SUBJECT_TARGETS,
    "questions": [
        f"group/{name}/summary.json"
        for name in (
            "trial_link",
            "trial_ica",
            "locked_erps",
            "coupling",
            "timecourses",
            "time_frequency",
            "spectra",
        )
    ]
    + ["group/eeg_informed/a/waves.json"],
    "sessions": ["group/findings.tsv"],
    "two_conditions": ["group/across_conditions/summary.json"],
    "eeg_group": "group/quality.tsv group/study.json group/erp/a/summary.json "
    "group/erp_statistics/summary.json".split(),
}


def cpu_seconds():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def run(folder, write_study, *extra, cores=CORES, **environment):
    """Wall seconds, CPU seconds and the console's text. The study is written once, and kept."""
    config = folder / "config.yaml"
    if not config.exists():
        shutil.rmtree(folder / "in", ignore_errors=True)
        studies.write(config, json.dumps(write_study(folder / "in")))
    shutil.rmtree(folder / "results", ignore_errors=True)
    words = ["run", folder / "results", "--config", config, "--cores", cores, "--verbose"]
    words += ["--", *extra]
    start, cpu = time.perf_counter(), cpu_seconds()
    done = subprocess.run(
        [sys.executable, "-m", "eegfuse", *map(str, words)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    if done.returncode:
        sys.exit(done.stderr[-3000:])
    return time.perf_counter() - start, cpu_seconds() - cpu, done.stderr


def jobs(results):
    """From each job's benchmark file and the last line of its log."""
    rows = []
    for file in sorted(results.glob("benchmarks/**/*.tsv")):
        [row] = pd.read_csv(file, sep="\t").itertuples()
        log = (results / "logs" / file.relative_to(results / "benchmarks")).with_suffix(".log")
        used = re.search(r"([\d.]+) to start, ([\d.]+) to work; peak memory (\d+)", log.read_text())
        asked = ast.literal_eval(row.resources)
        rows.append(
            {
                "rule": row.rule_name,
                "input_mb": 1.048576 * sum(ast.literal_eval(row.input_size_mb).values()),
                "cpu_s": float(used[1]) + float(used[2]),
                "mb": int(used[3]),
                "of_memory": int(used[3]) / asked["mem_mb"],
                "of_time": row.s / 60 / asked["runtime"],
            }
        )
    return pd.DataFrame(rows)


def share(folder, write_study, starts=("warm", "cold")):
    """Computation is the jobs' CPU time, less every import that any process of the run made."""
    for start in starts:
        switches = {
            "PYTHONPROFILEIMPORTTIME": "1",
            "EEGFUSE_COLD_START": "1" if start == "cold" else "",
        }
        wall, cpu, text = run(folder, write_study, "--benchmark-extended", **switches)
        table = jobs(folder / "results")
        imports = sum(map(int, re.findall(r"import time: +(\d+) \|", text))) / 1e6
        work = table["cpu_s"].sum() - imports
        print(table.groupby("rule")[["cpu_s", "mb"]].max().round(1).to_string())
        print(
            f"{start}: {wall:.0f} s; {len(table)} jobs compute for {work:.0f} CPU s, which is "
            f"{work / cpu:.0%} of all CPU time and {work / wall / CORES:.0%} of {CORES} cores' time"
        )


def compare(folder, write_study, other, *extra, cores=1):
    """This checkout against ``other``. Yields the results of each."""
    seconds = []
    for checkout in filter(None, [Path(__file__).resolve().parents[1], other]):
        source = str(Path(checkout, "src").resolve(strict=True))
        wall, cpu, _ = run(folder, write_study, *extra, cores=cores, PYTHONPATH=source)
        seconds.append(cpu)
        print(f"{checkout}: {wall:.1f} s, {cpu:.1f} CPU s", flush=True)
        yield folder / "results"
    if other:
        print(f"{seconds[1] / seconds[0]:.2f} times as fast as {other}")


def plan(folder, n_subjects, other=None, words=("--quiet", "rules")):
    study = partial(studies.empty_files, n_subjects=int(n_subjects))
    list(compare(folder, study, other, "--dry-run", *words))


def features(folder, n_subjects, other=None):
    study = partial(studies.plain_features, n_subjects=int(n_subjects))
    for results in compare(folder, study, other, "--benchmark-extended"):
        print(jobs(results).groupby("rule")["cpu_s"].agg(["size", "sum"]).round(1).to_string())


def demo(folder, seed=0):
    studies.write(folder / "config.yaml", f"seed: {seed}")
    share(folder, None)
    for table in sorted(folder.glob("results/group/recovery/*/recovery.tsv")):
        print(table.read_text())


def demos(folder, other):
    studies.write(folder / "config.yaml", "seed: 0")
    runs = compare(folder, None, other, "--benchmark-extended", cores=CORES)
    table = pd.concat([jobs(results).groupby("rule")["cpu_s"].sum() for results in runs], axis=1)
    print(table.round(1).to_string())
    this, theirs = table.sum()
    print(f"In the jobs: {this:.0f} and {theirs:.0f} CPU s, a ratio of {theirs / this:.2f}")


def rules(folder, scale, *names):
    for name in names or ["subject", *OWN_RULES]:
        results_dir, study = (
            folder / f"{name}-{scale}",
            partial(getattr(studies, name), scale=int(scale)),
        )
        run(
            results_dir,
            study,
            *TARGETS.get(name, ()),
            "--benchmark-extended",
            EEGFUSE_COLD_START="1",
        )
        table = jobs(results_dir / "results").assign(scale=int(scale))
        others = " ".join(OWN_RULES.values()).split()
        mine = table["rule"].isin(OWN_RULES.get(name, "").split() or set(table["rule"]) - {*others})
        table[mine].to_csv(results_dir / "jobs.tsv", sep="\t", index=False)


def table(folder):
    """Each rule's largest job, and the share of its requests that it used."""
    rows = pd.concat(pd.read_csv(file, sep="\t") for file in folder.glob("*/jobs.tsv"))
    print(rows.groupby(["rule", "scale"]).max().unstack().round(2).to_string())


if __name__ == "__main__":
    commands = {
        "plan": plan,
        "listing": partial(plan, words=()),
        "features": features,
        "demo": demo,
        "demos": demos,
        "subject": lambda folder: share(folder, lambda root: studies.full_subjects(root, (4, 1))),
        "hour": lambda folder, *starts: share(
            folder, lambda root: studies.full_subjects(root, (1, 12)) | RESTING, starts or ["cold"]
        ),
        "rules": rules,
        "table": table,
    }
    commands[sys.argv[1]](Path(sys.argv[2]).absolute(), *sys.argv[3:])
