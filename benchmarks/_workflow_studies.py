"""The studies that workflow.py runs. Each returns its config; ``scale`` 1 is the usual size."""

import json
import os

import nibabel as nib
import numpy as np
import pandas as pd
import pybv
from scipy.io import wavfile

from eegfuse.simulate._eeg import Scan, simulate_recording
from eegfuse.simulate._mri import Region, simulate_bold, simulate_head
from eegfuse.simulate._mri_field import simulate_fieldmaps
from planted.evoked import bubble_masks
from planted.features import simulate_features
from planted.modes import cry

CHANNELS = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 TP9 CP5 CP1 CP2 CP6 TP10 P7 P3 Pz P4 P8 "
    "O1 Oz O2 AF7 AF3 AF4 AF8 F5 F1 F2 F6 FT9 FT7 FC3 FC4 FT8 FT10 C5 C1 C2 C6 TP7 CP3 CPz CP4 TP8 "
    "P5 P1 P2 P6 PO7 PO3 POz PO4 PO8"
).split()
TR, N_VOLUMES, SFREQ, N_SUBJECTS = 2.0, 160, 5000, 20
RUN_S = TR * N_VOLUMES
ONSETS = np.cumsum(np.random.default_rng(0).uniform(1, 5, 100))


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_table(path, **columns):
    write(path, pd.DataFrame(columns).to_csv(sep="\t", index=False, float_format="%.4f"))


def write_events(stem, onsets):
    types = np.resize(["a", "b"], len(onsets))
    write_table(
        stem.with_name(f"{stem.name}_events.tsv"), onset=onsets, duration=0, trial_type=types
    )


def repeated_onsets(scale):
    return np.add.outer(RUN_S * np.arange(scale), ONSETS).ravel()


def write_eeg(stem, raw, scale=1, n_markers=0):
    """A longer run repeats ``raw``."""
    pybv.write_brainvision(
        data=raw.get_data(),
        sfreq=raw.info["sfreq"],
        ch_names=raw.ch_names,
        fname_base=f"{stem.name}_eeg",
        folder_out=stem.parent,
        events=[
            {"onset": round(n * TR * raw.info["sfreq"]), "description": 128, "type": "Response"}
            for n in range(n_markers)
        ]
        or None,
        fmt="binary_int16",
        resolution=1,
    )
    once = stem.with_name(f"{stem.name}_eeg.eeg").read_bytes()
    with (
        stem.with_name(f"{stem.name}_eeg.eeg").open("ab") as samples,
        stem.with_name(f"{stem.name}_eeg.vmrk").open("a") as markers,
    ):
        for _ in range(scale - 1):
            samples.write(once)
        for n in range(n_markers, n_markers * scale):
            markers.write(f"Mk{n + 10}=Response,R128,{round(n * TR * SFREQ) + 1},1,0\n")


def write_bold(file, image, scale):
    file.parent.mkdir(parents=True, exist_ok=True)
    series = np.tile(np.asarray(image.dataobj), scale)
    nib.Nifti1Image(series, image.affine, image.header).to_filename(file)


def simulate_run(head):
    regions = [Region((40, -58, -12), 14, ONSETS, np.ones(len(ONSETS)))]
    field = {"voxel_mm": 3, "extent_mm": (192, 192, 144)}
    return simulate_bold(head, n_volumes=N_VOLUMES, tr=TR, regions=regions, seed=0, **field)


def empty_files(root, n_subjects):
    """Four runs of each modality, for a dry run."""
    for label in (f"sub-{number:04d}" for number in range(n_subjects)):
        write(root / f"{label}/anat/{label}_T1w.nii.gz", "")
        for run in range(1, 5):
            for kind, data in (("eeg", "eeg.edf"), ("func", "bold.nii.gz")):
                stem = root / f"{label}/{kind}/{label}_task-a_run-{run}"
                write(stem.with_name(f"{stem.name}_{data}"), "")
                write_events(stem, np.arange(1, 300, 3))
    write(root / "task-a_bold.json", json.dumps({"RepetitionTime": TR}))
    return {"bids_dir": str(root)}


def full_subjects(root, *subjects):
    """For each (runs, scale), a subject with 64 channels at 5 kHz, BOLD at 3 mm and a T1w image."""
    head = simulate_head(0, voxel_mm=1)
    bold = simulate_run(head)
    slices = bold.slice_times_s.tolist()
    scan = Scan(tr=TR, n_slices=len(slices), n_volumes=N_VOLUMES, start_s=0, drift_ppm=0)
    raw = simulate_recording(
        channels=CHANNELS, sfreq=SFREQ, duration_s=RUN_S, seed=0, scan=scan
    ).raw
    write(root / "task-a_bold.json", json.dumps({"RepetitionTime": TR, "SliceTiming": slices}))
    for number, (n_runs, scale) in enumerate(subjects, 1):
        label, onsets = f"sub-{number:02d}", repeated_onsets(scale)
        (root / label / "anat").mkdir(parents=True)
        head.t1w.to_filename(root / f"{label}/anat/{label}_T1w.nii.gz")
        first = root / f"{label}/func/{label}_task-a_run-1_bold.nii.gz"
        write_bold(first, bold.img, scale)
        for run in range(1, n_runs + 1):
            name = f"{label}_task-a_run-{run}"
            if run > 1:
                os.link(first, first.with_name(f"{name}_bold.nii.gz"))
            write_events(root / label / "func" / name, onsets)
            write_eeg(root / label / "eeg" / name, raw, scale, N_VOLUMES)
            masks = bubble_masks(np.random.default_rng(run), len(onsets), 32)
            np.save(root / f"{label}/eeg/{name}_masks.npy", masks)
    return {"bids_dir": str(root)}


def write_pair(root, label):
    """Two images of opposite phase encoding, which serve all of a subject's runs."""
    run = nib.load(root / f"{label}/func/{label}_task-a_run-1_bold.nii.gz")
    maps = simulate_fieldmaps(simulate_head(0), run.shape, run.affine)
    for stem, direction, key, image in [
        (root / f"{label}/{label}_task-a_bold", "j-", "B0FieldSource", None),
        (root / f"{label}/fmap/{label}_dir-AP_epi", "j-", "B0FieldIdentifier", maps["first"]),
        (root / f"{label}/fmap/{label}_dir-PA_epi", "j", "B0FieldIdentifier", maps["second"]),
    ]:
        facts = {"PhaseEncodingDirection": direction, "TotalReadoutTime": 0.04, key: "pair"}
        write(stem.with_suffix(".json"), json.dumps(facts))
        if image:
            image.to_filename(stem.with_suffix(".nii.gz"))


def subject(root, scale):
    """One subject of four runs, and three more with one usual run, for the group's rules."""
    analyses = ["seifa", "bubbles", "channel_pools"]
    corrections = {"distortion_correction": True, "tissue_components": 5, "cardiac": True}
    config = full_subjects(root, (4, scale), *[(1, 1)] * 3)
    write_pair(root, "sub-01")
    return config | {"analyses": analyses, "export": ["eeg", "bold"], "fmri": corrections}


def fmriprep(root, scale):
    bold, stem = simulate_run(simulate_head(0)), "sub-01/func/sub-01_task-a"
    write(root / f"raw/{stem}_bold.nii.gz", "")
    write(root / f"raw/{stem}_bold.json", json.dumps({"RepetitionTime": TR}))
    write_events(root / "raw" / stem, repeated_onsets(scale))
    prepared = f"{root}/prep/{stem}_space-MNI152NLin2009cAsym"
    write_bold(root / f"{prepared}_desc-preproc_bold.nii.gz", bold.img, scale)
    write(root / f"{prepared}_desc-preproc_bold.json", json.dumps({"RepetitionTime": TR}))
    mean = bold.img.get_fdata().mean(axis=3)
    mask = nib.Nifti1Image((mean > mean.max() / 3).astype(np.uint8), bold.img.affine)
    mask.to_filename(f"{prepared}_desc-brain_mask.nii.gz")
    names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    motion = np.random.default_rng(0).normal(0, 0.01, (6, N_VOLUMES * scale))
    table = root / f"prep/{stem}_desc-confounds_timeseries.tsv"
    write_table(table, **dict(zip(names, motion, strict=True)))
    return {"bids_dir": str(root / "raw"), "fmriprep_dir": str(root / "prep")}


def features(root, scale, conditions="a", n_subjects=N_SUBJECTS):
    """64-channel ERPs and maps of 69,000 voxels, a brain at 3 mm."""
    n, side, rows = n_subjects * scale, 41, []
    grid, rng = np.diag([3.0, 3, 3, 1]), np.random.default_rng(0)
    truth = simulate_features(n, n_channels=len(CHANNELS), side=side, noise=0.1)
    for condition in conditions:
        for index, parts in enumerate(zip(truth.erps, truth.maps, strict=True)):
            erp, values = (part + 0.02 * rng.standard_normal(part.shape) for part in parts)
            stem = f"sub-{index:03d}_{condition}"
            write_table(
                root / f"{stem}.tsv", time=truth.times, **dict(zip(CHANNELS, erp, strict=True))
            )
            volume = values.reshape(side, side, side).astype(np.float32)
            nib.Nifti1Image(volume, grid).to_filename(root / f"{stem}.nii.gz")
            rows.append((f"{index:03d}", condition, f"{stem}.tsv", f"{stem}.nii.gz"))
    table = pd.DataFrame(rows, columns=["subject", "condition", "erp", "map"])
    write_table(root / "features.tsv", **table)
    write_table(root / "participants.tsv", participant_id=range(n), score=truth.map_loadings[:, 0])
    return {
        "features": str(root / "features.tsv"),
        "analyses": ["covariates", "regions", "cca", "parallel_ica", "variants"],
        "variants": {"channels": ["Cz"]},
        "covariates": {"numbers": ["score"]},
        "regions": {"localiser": "a"},
        "fmri": {"correction": "permutation"},
    }


def plain_features(root, n_subjects):
    """Two conditions, and no analysis beyond the fusion."""
    return {"features": features(root, 1, "ab", n_subjects)["features"]}


def two_conditions(root, scale):
    return features(root, scale, "ab") | {"analyses": ["across_conditions"]}


def eeg_group(root, scale):
    """A minute of 64 channels from each subject, outside the scanner, with a wave at 170 ms."""
    onsets, times = np.arange(1, 59, 0.9), np.arange(60 * 250) / 250
    wave = -6e-6 * np.exp(-(((times - onsets[:, None] - 0.17) / 0.025) ** 2)).sum(axis=0)
    signal = np.outer([name[0] in "PO" for name in CHANNELS], wave)
    for number in range(N_SUBJECTS * scale):
        stem = root / f"sub-{number:03d}/eeg/sub-{number:03d}_task-a"
        options = {"sfreq": 250, "duration_s": 60, "signal": signal, "blinks_per_minute": 2}
        write_eeg(stem, simulate_recording(channels=CHANNELS, seed=number, **options).raw)
        write_events(stem, onsets)
    return {"bids_dir": str(root), "analyses": ["channel_pools"], "eeg": {"ica": False}}


def questions(root, scale):
    """Prepared BOLD and cleaned EEG: a subject of four runs, and three subjects of one."""
    config, seconds = fmriprep(root, scale), RUN_S * scale
    times = np.arange(round(seconds * 250)) / 250
    wave = sum(np.exp(-(((times - onset - 0.3) / 0.04) ** 2)) for onset in repeated_onsets(scale))
    signal = 8e-6 * np.outer([name[0] in "PO" for name in CHANNELS], wave)
    files = list(root.glob("*/sub-01/func/*"))
    for number, (label, run) in enumerate(
        [*(("01", n) for n in "1234"), *((n, "1") for n in ("02", "03", "04"))]
    ):
        stem = f"sub-{label}/{{}}/sub-{label}_task-a_run-{run}"
        for file in files:
            copy = file.parents[2] / (stem.format("func") + file.name.removeprefix("sub-01_task-a"))
            copy.parent.mkdir(parents=True, exist_ok=True)
            os.link(file, copy)
        options = {
            "sfreq": 250,
            "duration_s": seconds + 1,
            "signal": signal,
            "blinks_per_minute": 0,
        }
        raw = simulate_recording(channels=CHANNELS, seed=number, **options).raw
        write_eeg(root / "raw" / stem.format("eeg"), raw, 1, N_VOLUMES * scale)
        write_events(root / "raw" / stem.format("eeg"), repeated_onsets(scale))
    for file in files:
        file.unlink()
    regressors = {"alpha": {"band": [8, 12]}, "marks": {"events": "a", "response": "flexible"}}
    return config | {
        "conditions": ["a"],
        "eeg": {"scanner": False, "ica": False},
        "fusion": {"n_runs": 3},
        "analyses": "trial_ica locked_erps coupling timecourses time_frequency spectra".split(),
        "locked_erps": {"to": "b"},
        "coupling": {"regressors": regressors},
    }


def sessions(root, scale):
    """Two groups, whose two conditions serve as sessions."""
    config = features(root, scale, "ab")
    table = pd.read_csv(root / "features.tsv", sep="\t", dtype=str)
    write_table(root / "features.tsv", **table.assign(session=table["condition"], condition="a"))
    people = range(N_SUBJECTS * scale)
    write_table(
        root / "participants.tsv", participant_id=people, group=np.resize(["x", "y"], len(people))
    )
    factors = {"group": {"x": 1, "y": -1}, "session": {"b": 1, "a": -1}}
    return {"features": config["features"], "comparisons": {"change": factors}}


def separation(root, scale):
    """Two channels of one run at 250 Hz."""
    raw = simulate_recording(channels=["Fp1", "Cz"], sfreq=250, duration_s=RUN_S, seed=0).raw
    write_eeg(root / "blinks", raw.pick(["Fp1", "Cz"]), scale)
    files = [str(root / "blinks_eeg.vhdr")]
    return {"signal_files": files, "analyses": ["separation"], "separation": {"target": "blinks"}}


def cries(root, scale):
    """Ten bouts at 8 kHz."""
    root.mkdir(parents=True)
    wavfile.write(root / "cry.wav", 8000, (5000 * cry(0.5, n_bouts=10 * scale)).astype(np.int16))
    return {"signal_files": [str(root / "cry.wav")], "analyses": ["cry"]}
