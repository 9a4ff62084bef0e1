"""Studies with planted links and differences, some of them in real recordings."""

import gzip

import mne
import nibabel as nib
import numpy as np
from scipy import ndimage

from builders import tsv, write, write_brainvision, write_image
from eegfuse.simulate._eeg import Scan, simulate_recording
from eegfuse.simulate._mri import Region, simulate_bold, simulate_head, time_course
from planted.hybrid import WAVES, wave_topographies

CAP = "Fp1 Fp2 F3 Fz F4 T7 C3 Cz C4 T8 P3 Pz P4 O1 Oz O2".split()
START_S, CUBE = 4.0, np.diag([4.0, 4, 4, 1])


def write_scanned_eeg(stem, uv, names, sfreq, tr, n_volumes):
    marks = [("Response", "R128", START_S + tr * number) for number in range(n_volumes)]
    write_brainvision(stem, uv, names, marks, sfreq)


def write_events(root, stem, **columns):
    """``stem`` has a place for the folder. The onsets are on the scanner's clock."""
    columns.setdefault("duration", np.zeros(len(columns["onset"])))
    for folder, shift_s in (("func", 0), ("eeg", START_S)):
        table = columns | {"onset": np.round(np.add(columns["onset"], shift_s), 4)}
        write(root / f"{stem.format(folder)}_events.tsv", tsv(**table))


def write_prepared(root, stem, percent, tr):
    """A run as fMRIPrep leaves it, of a head that lay still. ``percent`` is x × y × z × volumes."""
    write(root / f"raw/{stem}_bold.json", {"RepetitionTime": tr})
    data, prepared = 1000 + 10 * percent, f"prep/{stem}_space-MNI152NLin6Asym"
    write_image(root / f"raw/{stem}_bold.nii.gz", data[:2, :2, :2], CUBE, tr)
    write_image(root / f"{prepared}_desc-preproc_bold.nii.gz", data, CUBE, tr)
    write(root / f"{prepared}_desc-preproc_bold.json", {"RepetitionTime": tr, "StartTime": 0})
    write_image(root / f"{prepared}_desc-brain_mask.nii.gz", np.ones(data.shape[:3]), CUBE)
    rng, n = np.random.default_rng(0), data.shape[3]
    names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    columns = {
        name + ending: 1e-3 * rng.standard_normal(n)
        for name in [*names, "csf", "white_matter"]
        for ending in ("", "_power2", "_derivative1", "_derivative1_power2")
    }
    columns |= {"framewise_displacement": rng.uniform(0.05, 0.1, n), "std_dvars": np.ones(n)}
    write(root / f"prep/{stem}_desc-confounds_timeseries.tsv", tsv(**columns))
    write(root / f"prep/{stem}_desc-confounds_timeseries.json", "{}")
    return {"bids_dir": str(root / "raw"), "fmriprep_dir": str(root / "prep")}


def write_stim(stem, sfreq, **columns):
    rows = tsv(**columns).partition("\n")[2]
    write(stem.with_name(f"{stem.name}_stim.tsv.gz"), gzip.compress(rows.encode()))
    sidecar = {"SamplingFrequency": sfreq, "StartTime": 0, "Columns": list(columns)}
    write(stem.with_name(f"{stem.name}_stim.json"), sidecar)


def series_as_volumes(series):
    """A real time course in each voxel of a small cube, with a little noise."""
    noise = np.random.default_rng(0).standard_normal((4, 4, 4, len(series)))
    return (series - series.mean()) / series.std() + 0.05 * noise


def waves(times_s, onsets_s, sizes, latency_s, width_s):
    lags = (times_s[:, None] - onsets_s - latency_s) / width_s
    return np.exp(-(lags**2) / 2) @ sizes


def real_subject(root, real_data, is_shuffled):
    """A real EEG and a real raw BOLD run with planted trials and scanner artifacts.

    Returns the planted place in the BOLD's world, and the centre of the brain.
    """
    rng, stem, tr, n_volumes = np.random.default_rng(0), "sub-01/{}/sub-01_task-a", 2, 114
    onsets = np.round(4 + np.cumsum(rng.uniform(1.5, 3.5, 100)), 3)
    onsets = onsets[onsets < n_volumes * tr - 12]
    sizes = 1 + 0.5 * rng.standard_normal(len(onsets))
    source = real_data / "localiser-bold/sub-01"
    image = nib.load(source / "func/sub-01_task-localiser_bold.nii.gz")
    data = np.asarray(image.dataobj[..., :n_volumes], np.float32)
    places = nib.affines.apply_affine(image.affine, np.moveaxis(np.indices(data.shape[:3]), 0, -1))
    centre = places[data[..., 0] > data[..., 0].mean()].mean(axis=0)
    planted = centre + np.array([-38, 15, 10])
    if not is_shuffled:
        write_events(root, stem, onset=onsets, trial_type=["go"] * len(onsets))
        patch = 0.5 ** (2 * np.linalg.norm(places - planted, axis=-1) / 16) ** 2
        course = time_course(Region(planted, 16, onsets, 4 * sizes), tr * np.r_[:n_volumes] + 1)
        data *= 1 + patch[..., None].astype(np.float32) * course.astype(np.float32) / 100
        write_image(root / f"{stem.format('func')}_bold.nii", data, image.affine, tr)
        write(root / f"{stem.format('func')}_bold.json", {"RepetitionTime": tr})
        write(
            root / "sub-01/anat/sub-01_T1w.nii.gz", (source / "anat/sub-01_T1w.nii.gz").read_bytes()
        )

    file = real_data / "attention-eeg/sub-01/eeg/sub-01_task-attention_eeg.set"
    raw = mne.io.read_raw(file, preload=True, verbose="error").drop_channels(["EOG1", "EOG2"])
    topography = wave_topographies(raw.ch_names, rng)[1]
    sizes = rng.permutation(sizes) if is_shuffled else sizes
    course = waves(raw.times, START_S + onsets, 1.5 * sizes, *WAVES[1][:2])
    recording = simulate_recording(
        channels=raw.ch_names,
        sfreq=1000,
        duration_s=raw.times[-1],
        seed=0,
        signal=raw.get_data() + 1e-6 * np.outer(topography, course),
        signal_sfreq=raw.info["sfreq"],
        scan=Scan(tr=tr, n_slices=data.shape[2], n_volumes=n_volumes, start_s=START_S),
        background_uv=0.1,
        alpha_uv=0.1,
        blinks_per_minute=0,
    ).raw.drop_channels("EOG")
    uv = 1e6 * recording.get_data()
    write_scanned_eeg(root / stem.format("eeg"), uv, recording.ch_names, 1000, tr, n_volumes)
    return planted, centre


def _on_cap(*names):
    """A topography that falls off from the named electrodes."""
    montage = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    distances = [[np.linalg.norm(montage[a] - montage[b]) for b in names] for a in CAP]
    return np.exp(-((np.min(distances, axis=1) / 0.06) ** 2))


def _background(seconds, seed, sfreq=250):
    options = {"background_uv": 4, "alpha_uv": 1, "blinks_per_minute": 0}
    recording = simulate_recording(
        channels=CAP, sfreq=sfreq, duration_s=seconds, seed=seed, **options
    )
    return 1e6 * recording.clean, recording.raw.times


TREATED_MM = (-40, -22, 50)


def treatment_study(root, n_in_group=5):
    """Raw files of two groups before and after a treatment, which changes only the patients.

    Their response at ``TREATED_MM``, their wave at Pz and 300 ms and their alpha ERD at Oz grow.
    """
    labels = [f"{number + 1:02d}" for number in range(2 * n_in_group)]
    groups = ["patient", "control"] * n_in_group
    write(root / "participants.tsv", tsv(participant_id=[f"sub-{s}" for s in labels], group=groups))
    tr, n_volumes = 2.0, 50
    for label, group in zip(labels, groups, strict=True):
        head = simulate_head(int(label))
        for number, session in enumerate(("pre", "post")):
            seed, stem = 2 * int(label) + number, f"sub-{label}/ses-{session}/{{}}/"
            stem += f"sub-{label}_ses-{session}_task-a"
            rng = np.random.default_rng(seed)
            onsets = np.r_[8:26:2.0, 40:58:2.0, 72:88:2.0] + rng.uniform(0, 0.3, 26).round(2)
            write_events(root, stem, onset=onsets, trial_type=["go"] * len(onsets))
            size = 0.3 + 0.7 * (group == "patient" and session == "post") + 0.02 * rng.normal()
            regions = [Region(TREATED_MM, 24, onsets, 2 * size)]
            bold = simulate_bold(
                head,
                n_volumes=n_volumes,
                tr=tr,
                regions=regions,
                seed=seed,
                voxel_mm=6,
                motion_mm=0.2,
            )
            sidecar = write(root / f"{stem.format('func')}_bold.json", {"RepetitionTime": tr})
            bold.img.to_filename(sidecar.with_suffix(".nii"))
            uv, times = _background(n_volumes * tr + 8, seed)
            everywhere = np.full(len(onsets), size)
            uv += 10 * np.outer(
                _on_cap("Pz"), waves(times, START_S + onsets, everywhere, 0.3, 0.04)
            )
            alpha = 1 - 0.8 * waves(times, START_S + onsets, everywhere, 0.6, 0.2)
            phase = 2 * np.pi * 10 * times + np.cumsum(rng.normal(0, 0.1, len(times)))
            uv += 15 * np.outer(_on_cap("Oz"), alpha * np.sin(phase))
            write_scanned_eeg(root / stem.format("eeg"), uv, CAP, 250, tr, n_volumes)
    return root


CORNERS = {"wave": (2, 2, 2), "alpha": (7, 7, 2), "seed": (2, 7, 7), "partner": (7, 2, 7)}


def linked_study(root, n_subjects=7):
    """EEG and prepared BOLD in which four ``CORNERS`` of a cube each have a link of their own.

    `wave` follows each trial's wave at Pz and 300 ms, which `go` has twice as large as `stop`.
    `alpha` falls with alpha power at Oz, which doubles its amplitude while the eyes are `closed`.
    `partner` follows `seed` only while they are. A wave at C3 peaks with each response.
    """
    tr, n_volumes = 2.0, 160
    volumes_s, places = tr * np.arange(n_volumes), np.moveaxis(np.indices((10, 10, 10)), 0, -1)
    shapes = [np.exp(-np.sum((places - at) ** 2, axis=-1) / 4) for at in CORNERS.values()]
    for number in range(1, n_subjects + 1):
        rng, stem = np.random.default_rng(number), f"sub-0{number}/{{}}/sub-0{number}_task-a"
        onsets = np.round(4 + np.cumsum(rng.uniform(2.2, 3.6, 100)), 2)
        types, delays = rng.choice(["go", "stop"], 100), rng.uniform(0.6, 1.1, 100).round(2)
        sizes = np.where(types == "go", 2, 1) + 0.5 * rng.standard_normal(100)
        write_events(
            root / "raw",
            stem,
            onset=[*onsets, 0, 80, 160, 240],
            duration=[0] * 100 + [80] * 4,
            trial_type=[*types, *["open", "closed"] * 2],
            response_time=[*delays, *["n/a"] * 4],
        )
        uv, times = _background(n_volumes * tr + 8, number)
        uv += 6 * np.outer(_on_cap("Pz"), waves(times, START_S + onsets, sizes, 0.3, 0.04))
        pressed = waves(times, START_S + onsets + delays, np.ones(100), 0, 0.03)
        uv -= 8 * np.outer(_on_cap("C3"), pressed)
        swell = ndimage.gaussian_filter1d(rng.standard_normal(len(times)), 500)
        level = 0.3 * swell / swell.std() + np.log(2) * ((times - START_S) // 80 % 2)
        uv += 6 * np.outer(_on_cap("Oz"), np.exp(level) * np.sin(2 * np.pi * 10 * times))
        write_scanned_eeg(root / "raw" / stem.format("eeg"), uv, CAP, 250, tr, n_volumes)

        seconds = Region((0, 0, 0), 0, times[::250] - START_S, level[::250])
        seed = 0.5 * rng.standard_normal(n_volumes)
        courses = [
            time_course(Region((0, 0, 0), 0, onsets, 0.7 * sizes), volumes_s),
            -0.4 * time_course(seconds, volumes_s),
            seed,
            seed * ((volumes_s - 5) // 80 % 2),
        ]
        percent = np.tensordot(shapes, courses, (0, 0)) + rng.normal(
            0, 0.3, (10, 10, 10, n_volumes)
        )
        config = write_prepared(root, stem.format("func"), percent, tr)
    return config
