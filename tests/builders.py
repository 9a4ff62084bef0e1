"""Small studies on disk, and what `check` says of them."""

import json

import edfio
import mne
import nibabel as nib
import numpy as np
import pybv
from scipy.stats import gamma

from eegfuse.simulate._mri import simulate_bold, simulate_head
from eegfuse.simulate._mri_field import ECHO_TIMES_S, simulate_fieldmaps
from eegfuse.study import check_study, load_config
from planted.features import simulate_features

CHANNELS = ["Fp1", "Fp2", "Cz", "Pz", "O1", "O2", "ECG"]
TR, N_VOLUMES, FIRST_VOLUME_S = 2.0, 12, 3.0
ONSETS, TYPES = [2.5, 6.0, 11.25, 17.0], ["go", "stop", "go", "stop"]


def checked(root, **config):
    return check_study(load_config([], {"bids_dir": str(root), **config}))


def said(study, level=None):
    """The messages of a study's problems: of one level, or of all."""
    return " ".join(p.message for p in study.problems if level in (None, p.level))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = json.dumps(content) if isinstance(content, dict) else content
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def tsv(**columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def events(shift=0.0, onsets=ONSETS, types=TYPES):
    return tsv(onset=[t + shift for t in onsets], duration=[0] * len(onsets), trial_type=types)


def noise_raw(channels=CHANNELS, sfreq=250, seconds=40):
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(channels), sfreq * seconds))
    return mne.io.RawArray(data, mne.create_info(channels, sfreq, "eeg"), verbose="error")


def write_eeg(stem, raw=None, n_markers=N_VOLUMES, tr=TR):
    raw = raw or noise_raw()
    onsets = np.round((FIRST_VOLUME_S + tr * np.arange(n_markers)) * raw.info["sfreq"])
    pybv.write_brainvision(
        data=raw.get_data(),
        sfreq=raw.info["sfreq"],
        ch_names=raw.ch_names,
        fname_base=f"{stem.name}_eeg",
        folder_out=stem.parent,
        events=[{"onset": int(n), "description": 128, "type": "Response"} for n in onsets] or None,
        overwrite=True,
    )
    return stem.with_name(f"{stem.name}_eeg.vhdr")


def write_image(path, data, affine=None, tr=None):
    image = nib.Nifti1Image(np.asarray(data, np.float32), np.eye(4) if affine is None else affine)
    if tr is not None:
        image.header.set_zooms((*image.header.get_zooms()[:3], tr))
    path.parent.mkdir(parents=True, exist_ok=True)
    image.to_filename(path)
    return path


def write_bold(stem, header_tr=TR, **sidecar):
    write(stem.with_name(f"{stem.name}_bold.json"), {"RepetitionTime": TR, **sidecar})
    data = np.random.default_rng(0).uniform(size=(6, 6, 4, N_VOLUMES))
    return write_image(stem.with_name(f"{stem.name}_bold.nii.gz"), data, tr=header_tr)


def tiny_study(root, subjects=("01",)):
    """EEG and BOLD with agreeing events: enough to be checked, not to be analysed."""
    for label in subjects:
        eeg, func = (root / f"sub-{label}/{kind}/sub-{label}_task-a" for kind in ("eeg", "func"))
        write_eeg(eeg)
        write_bold(func)
        write(eeg.with_name(f"{eeg.name}_events.tsv"), events(FIRST_VOLUME_S))
        write(func.with_name(f"{func.name}_events.tsv"), events())
    return root


def eeg_study(root, subjects=("01", "02")):
    """EEG from outside the scanner; `go` evokes 20 µV at Pz after 200 ms."""
    onsets = np.cumsum(np.random.default_rng(1).integers(200, 300, 36)) / 250
    types = ["go", "stop"] * 18
    for label in subjects:
        raw = noise_raw(CHANNELS[:-1])
        wave = sum(np.exp(-(((raw.times - t - 0.2) / 0.03) ** 2)) for t in onsets[::2])
        raw.apply_function(lambda row, wave=wave: row + 2e-5 * wave, picks="Pz")
        stem = root / f"sub-{label}/eeg/sub-{label}_task-a"
        write_eeg(stem, raw, n_markers=0)
        write(stem.with_name(f"{stem.name}_events.tsv"), events(0, onsets, types))
    return root


def write_brainvision(stem, uv, names, marks=(), sfreq=250, unit="µV", reference="", extra=""):
    """As the recorder does; ``marks`` are (type, description, seconds[, duration in samples])."""
    base = f"{stem.name}_eeg"
    write(stem.with_name(f"{base}.eeg"), np.asarray(uv, "<f4").T.tobytes())
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={base}.eeg\n"
    rows = (
        f"Mk{n}={kind},{text},{round(time * sfreq) + 1},{length[0] if length else 1},0\n"
        for n, (kind, text, time, *length) in enumerate([("New Segment", "", 0), *marks], 1)
    )
    markers = f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
    write(stem.with_name(f"{base}.vmrk"), markers + "".join(rows))
    header = (
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={base}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n{extra}"
        f"SamplingInterval={1e6 / sfreq}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\n"
    )
    channels = (f"Ch{n}={name},{reference},1,{unit}\n" for n, name in enumerate(names, 1))
    return write(stem.with_name(f"{base}.vhdr"), header + "".join(channels))


def write_edf(file, values, names, unit="uV", notes=(), pause=None, sfreq=250):
    """EDF or BDF. ``pause`` (stored second, length) makes it EDF+D; ``notes`` are (time, text)."""
    whole, signal = (
        (edfio.Bdf, edfio.BdfSignal) if file.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    codes = dict.fromkeys(("physical_range", "digital_range"), (-(2**23), 2**23 - 1))
    signals = [
        signal(
            row, sfreq, label=name, physical_dimension=unit, **(codes if name == "Status" else {})
        )
        for name, row in zip(names, np.asarray(values, float), strict=True)
    ]
    annotations = [edfio.EdfAnnotation(time, None, text) for time, text in notes] or None
    content = whole(signals, annotations=annotations).to_bytes()
    if pause:
        content = content.replace(b"EDF+C", b"EDF+D")
        for second in range(len(values[0]) // sfreq - 1, pause[0] - 1, -1):
            content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + pause[1]))
    return write(file, content)


def microvolts(n_channels, seconds=40, sd=10, seed=0):
    return sd * np.random.default_rng(seed).standard_normal((n_channels, 250 * seconds))


GRID = np.diag([6.0, 6, 6, 1])


def features_study(root, n_subjects=8, conditions=("go",), **options):
    """A features table of planted sources; returns its path and the truth."""
    rows = {"subject": [], "condition": [], "erp": [], "map": []}
    truth = simulate_features(n_subjects, n_channels=2, side=12, **options)
    for number, condition in enumerate(conditions):
        rng = np.random.default_rng(number)
        for index, (erp, values) in enumerate(zip(truth.erps, truth.maps, strict=True)):
            erp, values = (x + 0.01 * rng.standard_normal(x.shape) for x in (erp, values))
            stem = f"sub-{index + 1:02d}_{number}"
            write(root / f"{stem}.tsv", tsv(time=truth.times, Cz=erp[0], Pz=erp[1]))
            write_image(root / f"{stem}.nii.gz", values.reshape(12, 12, 12), GRID)
            for key, cell in zip(
                rows, (f"{index + 1:02d}", condition, f"{stem}.tsv", f"{stem}.nii.gz"), strict=True
            ):
                rows[key].append(cell)
    return write(root / "features.tsv", tsv(**rows)), truth


def distorted_study(root):
    """One short BOLD run without trials, and a phase difference that is meant for it."""
    head, run = simulate_head(0), "func/sub-01_task-rest_bold"
    bold = simulate_bold(head, n_volumes=N_VOLUMES, tr=TR, regions=[], seed=0, encoding=("j", 0.04))
    maps = simulate_fieldmaps(head, bold.img.shape, bold.img.affine)
    encoding = {"PhaseEncodingDirection": "j", "TotalReadoutTime": 0.04}
    echoes = dict(zip(("EchoTime1", "EchoTime2"), ECHO_TIMES_S, strict=True))
    for name, image, sidecar in [
        (run, bold.img, {"RepetitionTime": TR, **encoding}),
        ("fmap/sub-01_phasediff", maps["phasediff"], {"IntendedFor": f"{run}.nii", **echoes}),
        ("fmap/sub-01_magnitude1", maps["magnitude"], {}),
    ]:
        image.to_filename(write(root / f"sub-01/{name}.json", sidecar).with_suffix(".nii"))
    settings = {"distortion_correction": True, "normalisation": "affine", "resolution_mm": 5}
    return {"bids_dir": str(root), "fmri": settings}


def _response(times):
    lags = np.arange(0, 32, 0.01)
    shape = gamma.pdf(lags, 6) - gamma.pdf(lags, 16) / 6
    return np.interp(times, lags, shape / shape.max(), 0, 0)


def fmriprep_study(root, start_time):
    """Two runs of unequal length, the second without `stop`; `go` evokes 1% in half of a cube."""
    rng, tr, affine = np.random.default_rng(0), 3.0, np.diag([4.0, 4, 4, 1])
    for number, (n, types) in enumerate(((90, ["go", "stop"]), (70, ["go"])), 1):
        stem = f"sub-01/func/sub-01_task-a_run-{number}"
        onsets = np.arange(10, n * tr - 20, 19.0)
        labels = np.resize(types, len(onsets))
        write(root / f"raw/{stem}_events.tsv", events(0, onsets, labels))
        write(root / f"raw/{stem}_bold.json", {"RepetitionTime": tr})
        (root / f"raw/{stem}_bold.nii.gz").symlink_to(".git/annex/never-fetched")
        data = 1000 + 0.3 * rng.standard_normal((8, 8, 8, n))
        data[:4] += 10 * sum(
            _response(tr * np.arange(n) + start_time - t) for t in onsets[labels == "go"]
        )
        prepared = f"prep/{stem}_space-MNI152NLin6Asym_res-2"
        write_image(root / f"{prepared}_desc-preproc_bold.nii.gz", data, affine, tr)
        write(
            root / f"{prepared}_desc-preproc_bold.json",
            {"RepetitionTime": tr, "StartTime": start_time},
        )
        write_image(root / f"{prepared}_desc-brain_mask.nii.gz", np.ones((8, 8, 8)), affine)
        names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"] + [
            "csf",
            "white_matter",
        ]
        columns = {"cosine00": np.cos(np.pi * (np.arange(n) + 0.5) / n)}
        for name in names:
            columns |= {name + end: rng.standard_normal(n) for end in ("", "_power2")}
            columns |= {
                name + end: ["n/a", *rng.standard_normal(n - 1)]
                for end in ("_derivative1", "_derivative1_power2")
            }
        columns["framewise_displacement"] = ["n/a", *[0.1] * 30, 2.0, *[0.1] * (n - 32)]
        columns["std_dvars"] = ["n/a", *[1.0] * (n - 1)]
        write(root / f"prep/{stem}_desc-confounds_timeseries.tsv", tsv(**columns))
        write(root / f"prep/{stem}_desc-confounds_timeseries.json", "{}")
    return {"bids_dir": str(root / "raw"), "fmriprep_dir": str(root / "prep")}
