"""A patient with focal epilepsy: a lesion, spikes, and a late BOLD response at their focus."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from nibabel.affines import apply_affine

from eegfuse._io import write_columns
from eegfuse.simulate._eeg import Heart, Scan, electrode_positions, simulate_recording
from eegfuse.simulate._eeg_brain import dipole_maps
from eegfuse.simulate._layout import REST, STUDY_FILES, subject_files, write_study_files
from eegfuse.simulate._mri import Region, simulate_bold
from eegfuse.simulate._mri_head import Head, scanner_image, simulate_head
from eegfuse.simulate._study import CHANNELS, write_brainvision, write_images

_FOCUS_MM, _DEACTIVATED_MM, _LESION_MM = (-54, -22, -6), (4, -58, 34), (-42, 8, -24)  # MNI
_LESION_RADIUS_MM = 18
_TR, _SFREQ, _SIGNAL_SFREQ = 2.0, 1000.0, 250.0
_N_VOLUMES = (160, 32)  # of the run with spikes, and of the one without
_START_S = 8.5  # of the scan, on the EEG's clock
_CANONICAL_PEAK_S = 5


@dataclass(frozen=True)
class Patient:
    """What was planted. Places are in the world of the T1w image, and responses in percent."""

    focus_mm: np.ndarray
    deactivated_mm: np.ndarray
    n_spikes: int = 25
    channel: str = "T7"  # where the spike is largest, and negative
    spike_uv: float = 120
    peak_s: float = 9  # of the response at the focus; the deactivation peaks at 5 s
    focus_percent: float = 1.5
    deactivated_percent: float = -1.0


def _with_lesion(head: Head) -> Head:
    """A dark ball in the T1w image."""
    data = np.asarray(head.t1w.dataobj).copy()
    places = apply_affine(head.t1w.affine, np.moveaxis(np.indices(data.shape), 0, -1))
    distances = np.linalg.norm(places - apply_affine(head.affine, _LESION_MM), axis=-1)
    data[distances < _LESION_RADIUS_MM] //= 4
    return Head(scanner_image(data, head.t1w.affine), head.affine)


def _spikes(patient: Patient, onsets_s: np.ndarray, duration_s: float) -> np.ndarray:
    """Channels × samples in volts: each spike with its slow wave, from one radial dipole."""
    lags_s = np.arange(round(duration_s * _SIGNAL_SFREQ))[:, None] / _SIGNAL_SFREQ - onsets_s
    wave = np.exp(-0.5 * (lags_s / 0.018) ** 2) + 0.3 * np.exp(-0.5 * ((lags_s - 0.2) / 0.06) ** 2)
    positions = electrode_positions(CHANNELS)
    place = 0.7 * positions[[CHANNELS.index(patient.channel)]]
    pattern = dipole_maps(positions, place, place)
    return -1e-6 * patient.spike_uv * pattern / pattern.max() * wave.sum(axis=1)


def write_patient(root: Path, seed: int = 0) -> Patient:
    """Write a BIDS study of one patient. The EEG's events mark the spikes; run 2 has none."""
    rng, head = np.random.default_rng([seed, 6]), _with_lesion(simulate_head(seed))
    patient = Patient(*apply_affine(head.affine, [_FOCUS_MM, _DEACTIVATED_MM]))
    for number, n_volumes in enumerate(_N_VOLUMES, 1):
        files = {
            key: root / file.replace(f"task-{REST}", f"task-{REST}_run-{number}")
            for key, file in subject_files("01", rest=True).items()
        }
        for file in files.values():
            file.parent.mkdir(parents=True, exist_ok=True)
        seconds = np.arange(2, n_volumes * _TR - 12, 1.5)
        onsets_s = np.sort(rng.choice(seconds, patient.n_spikes * (number == 1), replace=False))
        onsets_s = (onsets_s + rng.uniform(0, 0.5, len(onsets_s))).round(3)
        late_s, each = onsets_s + patient.peak_s - _CANONICAL_PEAK_S, np.ones(len(onsets_s))
        regions = [
            Region(_FOCUS_MM, 14, late_s, patient.focus_percent * each),
            Region(_DEACTIVATED_MM, 14, onsets_s, patient.deactivated_percent * each),
        ]
        bold = simulate_bold(
            head, n_volumes=n_volumes, tr=_TR, regions=regions, seed=int(rng.integers(2**31))
        )
        write_images(files, head, bold, REST, _TR)
        duration_s = _START_S + n_volumes * _TR + 3
        recording = simulate_recording(
            channels=CHANNELS,
            sfreq=_SFREQ,
            duration_s=duration_s,
            seed=int(rng.integers(2**31)),
            signal=_spikes(patient, _START_S + onsets_s, duration_s),
            signal_sfreq=_SIGNAL_SFREQ,
            scan=Scan(
                tr=_TR, n_slices=len(bold.slice_times_s), n_volumes=n_volumes, start_s=_START_S
            ),
            heart=Heart(),
        )
        write_brainvision(files, recording.raw, REST)
        if len(onsets_s):
            write_columns(
                str(files["header"]).replace("_eeg.vhdr", "_events.tsv"),
                {
                    "onset": _START_S + onsets_s,
                    "duration": 0 * each,
                    "trial_type": ["spike"] * len(each),
                },
            )
    write_study_files({key: root / file for key, file in STUDY_FILES.items()}, ["01"], rest=True)
    (root / STUDY_FILES["readme"]).write_text("A patient simulated by eegfuse, with spikes.\n")
    return patient
