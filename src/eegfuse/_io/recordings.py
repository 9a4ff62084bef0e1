"""Opening an EEG recording in any format that MNE reads, as its study describes it."""

from __future__ import annotations  # so that importing this does not load `mne.io`

import io
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple

import mne

from eegfuse import InputError

from .channels import describe_channels, read_channel_table
from .edf import edf_pauses
from .eeg_headers import AGAIN, Header, already_cut, read_header, require_size
from .formats import EEG_FOLDERS
from .marks import annotate, close_pauses, decode_annotations, found_markers
from .online_reference import take_reference
from .positions import place_channels
from .recording_facts import Corrections, OnlineReference
from .text import File, read_sidecars, require_file
from .units import sample_signal, settle_units

_SAME_RATE = 1e-3  # relative
_SAME_LENGTH_S = 2


class Recording(NamedTuple):
    raw: mne.io.BaseRaw  # not loaded, and without its online reference
    notes: list[str]
    reference: OnlineReference | None


def _is_cut(path: Path) -> bool:
    """Whether a file that MNE refuses as a recording holds trials or averages."""
    with suppress(Exception):
        if path.suffix.lower() == ".set":
            from pymatreader import read_mat

            content = read_mat(path, variable_names=["EEG", "trials"])
            return int(content.get("EEG", content)["trials"]) > 1
        return mne.what(path) in ("epochs", "evoked")
    return False


def _drop_event_channels(raw: mne.io.BaseRaw) -> None:
    """MNE gives each of EGI's events twice: as an annotation, and on a channel of its name."""
    kinds, names = zip(raw.ch_names, raw.get_channel_types(), strict=True), raw.annotations
    doubles = [name for name, kind in kinds if kind == "stim" and name in names.description]
    raw.drop_channels(doubles)


def open_with_header(file: File) -> tuple[mne.io.BaseRaw, Header]:
    path = Path(file)
    if not (path.suffix.lower() in EEG_FOLDERS and path.is_dir()):
        require_file(path)
    header = read_header(path)
    try:
        with warnings.catch_warnings(), mne.use_log_level("error"), redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            raw = mne.io.read_raw(path, **header.options)
            require_size(path, len(raw.ch_names), raw.n_times)
            raw.get_data(start=raw.n_times - 1)
    except InputError:
        raise
    except Exception as error:
        if _is_cut(path):
            raise already_cut(path) from None
        cause = f"The recording cannot be read ({str(error)[:200] or type(error).__name__})"
        remedy = f"It may be truncated or damaged. {AGAIN}"
        if path.suffix.lower() in (".cdt", ".cnt", ".mff"):
            remedy += " If a reader is missing, install eegfuse with its extra `formats`."
        raise InputError(path, cause, remedy) from None
    if not header.units:
        _drop_event_channels(raw)
    if pauses := edf_pauses(path):
        close_pauses(raw, path, pauses)
    if "encoding" in header.options:
        decode_annotations(raw, path)
    return raw, header


def open_eeg(file: File) -> mne.io.BaseRaw:
    """Open a recording without loading it, after checking its size and completeness."""
    return open_with_header(file)[0]


def recorded_markers(
    file: str, channels: Sequence[str] = ()
) -> tuple[list[float], list[float], list[str]]:
    """Onsets, durations and names of a recording's annotations and of its trigger codes."""
    raw = open_eeg(file)
    describe_channels(raw, file, read_channel_table(channels))
    return found_markers(raw)


def _drop_projectors(raw: mne.io.BaseRaw) -> list[str]:
    """MNE would apply them to some of the results only, and after the reference has changed."""
    waiting = [projector["desc"] for projector in raw.info["projs"] if not projector["active"]]
    with raw.info._unlock():  # MNE has no public way to remove an applied one
        raw.info["projs"] = []
    return [f"The file's projectors are not applied: {', '.join(waiting)}."] if waiting else []


def _compare_sidecar(raw: mne.io.BaseRaw, sidecar: dict[str, Any]) -> list[str]:
    notes = []
    sfreq, stated = raw.info["sfreq"], sidecar.get("SamplingFrequency")
    if isinstance(stated, int | float) and abs(stated - sfreq) > _SAME_RATE * sfreq:
        notes.append(f"The sidecar says {stated:g} Hz but the file {sfreq:g} Hz, which is used.")
    stated = sidecar.get("RecordingDuration")
    if isinstance(stated, int | float) and stated > raw.n_times / sfreq + _SAME_LENGTH_S:
        notes.append(
            f"The sidecar says {stated:g} s but the file holds {raw.n_times / sfreq:.0f} s. "
            "If it is truncated, copy it again."
        )
    return notes


def read_recording(
    file: str,
    channels: Sequence[str] = (),
    sidecars: Sequence[str] = (),
    positions: Sequence[str] = (),
    corrections: Corrections | None = None,
) -> Recording:
    """Open a study's recording, with its channels described and its breaks and bad parts marked.

    ``channels`` is its channels.tsv if there is one, and ``positions`` its electrodes.tsv followed
    by the coordsystem.json.
    """
    sidecar, corrections = read_sidecars(sidecars), corrections or Corrections()
    if str(sidecar.get("RecordingType")).lower() == "epoched":
        raise already_cut(file)
    (raw, header), table = open_with_header(file), read_channel_table(channels)
    notes = [*header.notes, *_drop_projectors(raw), *_compare_sidecar(raw, sidecar)]
    notes += describe_channels(raw, file, table, corrections.bad_channels)
    if "eeg" not in raw.get_channel_types():
        cause = "No channel is of type EEG"
        raise InputError(table.file or file, cause, "Give the types in channels.tsv.")
    notes += settle_units(raw, file, header, table)
    places, more = place_channels(raw, positions)
    notes += more + annotate(raw, sidecar, corrections.stretches, corrections.trial_labels)
    stated = [sidecar.get("EEGReference"), table.common_reference(raw), header.reference]
    reference, more = take_reference(raw, sample_signal(raw), stated, places)
    return Recording(raw, notes + more, reference)
