"""The workflow as a whole: planning time, and time and memory by rule.

python benchmarks/workflow.py plan FOLDER N_SUBJECTS    a dry run over empty files, 4 runs each
python benchmarks/workflow.py demo FOLDER [SEED]        the demo, and what it recovers
python benchmarks/workflow.py subject FOLDER            one full-size subject
python benchmarks/workflow.py long FOLDER MINUTES       one long EEG run, and BOLD of that length
python benchmarks/workflow.py profile RESULTS           the table of any finished run
"""

import json
import re
import resource
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

CHANNELS = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 TP9 CP5 CP1 CP2 CP6 TP10 P7 P3 Pz P4 P8 "
    "O1 Oz O2 AF7 AF3 AF4 AF8 F5 F1 F2 F6 FT9 FT7 FC3 FC4 FT8 FT10 C5 C1 C2 C6 TP7 CP3 CPz CP4 TP8 "
    "P5 P1 P2 P6 PO7 PO3 POz PO4 PO8"
).split()
TR, N_VOLUMES, SFREQ = 2.0, 160, 5000


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def events(onsets):
    return "onset\tduration\ttrial_type\n" + "".join(
        f"{t:.3f}\t0\t{'ab'[i % 2]}\n" for i, t in enumerate(onsets)
    )


def timed(*words):
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "eegfuse", *map(str, words)], check=True, capture_output=True
    )
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{time.perf_counter() - start:.0f} s, {used.ru_utime + used.ru_stime:.0f} CPU s")


def plan(folder, n_subjects):
    for number in range(int(n_subjects)):
        label = f"sub-{number:04d}"
        write(folder / f"bids/{label}/anat/{label}_T1w.nii.gz", "")
        for run in range(1, 5):
            for kind, data in (("eeg", "eeg.edf"), ("func", "bold.nii.gz")):
                stem = f"bids/{label}/{kind}/{label}_task-a_run-{run}"
                write(folder / f"{stem}_{data}", "")
                write(folder / f"{stem}_events.tsv", events(range(1, 300, 3)))
    write(folder / "bids/task-a_bold.json", json.dumps({"RepetitionTime": TR}))
    timed(
        "run", folder / "results", "--bids", folder / "bids", "--", "--dry-run", "--quiet", "rules"
    )


def write_study(root, n_runs, n_repeats):
    """Runs of 64 channels at 5 kHz with BOLD at 3 mm; a longer run repeats one scan."""
    import nibabel as nib
    import pybv

    from eegfuse.simulate._eeg import Scan, simulate_recording
    from eegfuse.simulate._mri import Region, simulate_bold, simulate_head

    head, length_s = simulate_head(0, voxel_mm=1), N_VOLUMES * TR
    onsets = np.cumsum(np.random.default_rng(0).uniform(1, 5, 100))
    regions = [Region((40, -58, -12), 14, onsets, np.ones(100))]
    bold = simulate_bold(
        head,
        n_volumes=N_VOLUMES,
        tr=TR,
        regions=regions,
        seed=0,
        voxel_mm=3,
        extent_mm=(192, 192, 144),
    )
    scan = Scan(
        tr=TR, n_slices=len(bold.slice_times_s), n_volumes=N_VOLUMES, start_s=0, drift_ppm=0
    )
    raw = simulate_recording(
        channels=CHANNELS, sfreq=SFREQ, duration_s=length_s, seed=0, scan=scan
    ).raw
    marks = [
        {"onset": round(n * TR * SFREQ), "description": 128, "type": "Response"}
        for n in range(N_VOLUMES)
    ]
    write(
        root / "task-a_bold.json",
        json.dumps({"RepetitionTime": TR, "SliceTiming": bold.slice_times_s.tolist()}),
    )
    write(
        root / "task-a_events.tsv",
        events(np.add.outer(length_s * np.arange(n_repeats), onsets).ravel()),
    )
    for kind in ("anat", "func"):
        (root / "sub-01" / kind).mkdir(parents=True)
    head.t1w.to_filename(root / "sub-01/anat/sub-01_T1w.nii.gz")
    series = np.tile(np.asarray(bold.img.dataobj), n_repeats)
    for run in range(1, n_runs + 1):
        stem = root / f"sub-01/eeg/sub-01_task-a_run-{run}_eeg"
        nib.Nifti1Image(series, bold.img.affine, bold.img.header).to_filename(
            root / f"sub-01/func/sub-01_task-a_run-{run}_bold.nii.gz"
        )
        pybv.write_brainvision(
            data=raw.get_data(),
            sfreq=SFREQ,
            ch_names=raw.ch_names,
            fname_base=stem.name,
            folder_out=stem.parent,
            events=marks,
            fmt="binary_int16",
            resolution=1,
        )
        once = stem.with_suffix(".eeg").read_bytes()
        with (
            stem.with_suffix(".eeg").open("ab") as samples,
            stem.with_suffix(".vmrk").open("a") as markers,
        ):
            for _ in range(n_repeats - 1):
                samples.write(once)
            for n in range(N_VOLUMES, N_VOLUMES * n_repeats):
                markers.write(f"Mk{n + 10}=Response,R128,{round(n * TR * SFREQ) + 1},1,0\n")


def analyse(folder, n_runs, n_repeats):
    shutil.rmtree(folder / "results", ignore_errors=True)
    if not (folder / "bids").exists():
        write_study(folder / "bids", n_runs, n_repeats)
    timed("run", folder / "results", "--bids", folder / "bids", "--cores", 2)
    profile(folder / "results")


def demo(folder, seed=0):
    shutil.rmtree(folder / "results", ignore_errors=True)
    write(folder / "demo.yaml", f"seed: {seed}")
    timed("demo", folder / "results", "--config", folder / "demo.yaml", "--cores", 2)
    profile(folder / "results")
    for table in sorted(folder.glob("results/group/recovery/*/recovery.tsv")):
        print(table.read_text())


def profile(results):
    """From the last line of each job's log."""
    jobs = defaultdict(list)
    for log in sorted(results.glob("logs/**/*.log")):
        found = re.search(
            r"([\d.]+) to start, ([\d.]+) to work; peak memory (\d+)", log.read_text()
        )
        jobs[Path(log.relative_to(results / "logs").parts[0]).stem].append(
            [*map(float, found.groups())]
        )
    print("rule | jobs | CPU s a job | of which start-up | peak MB")
    for rule, rows in sorted(jobs.items(), key=lambda item: -np.sum(item[1], axis=0)[:2].sum()):
        start, work, _ = np.mean(rows, axis=0)
        print(
            f"{rule} | {len(rows)} | {start + work:.1f} | {start:.1f} | "
            f"{np.max(rows, axis=0)[2]:.0f}"
        )
    start, work, _ = np.concatenate(list(jobs.values())).sum(axis=0)
    print(f"All jobs: {start:.0f} CPU s to start and {work:.0f} to work")


if __name__ == "__main__":
    commands = {
        "plan": plan,
        "demo": demo,
        "subject": lambda folder: analyse(folder, 4, 1),
        "long": lambda folder, minutes: analyse(
            folder, 1, int(np.ceil(60 * float(minutes) / (N_VOLUMES * TR)))
        ),
        "profile": profile,
    }
    commands[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
