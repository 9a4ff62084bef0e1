"""The plan of `separation`, and the check of each recording."""

from collections.abc import Iterator

import numpy as np

from eegfuse import InputError
from eegfuse._io import read_for_separation
from eegfuse._plan import Config, Outline

from ..shared.signals import SignalAnalysis, require_length

# The least rate (Hz) and duration (s) that the methods accept.
_NEEDS: dict[str, tuple[float, float]] = {"ecg": (100, 4), "blinks": (40, 2), "spikes": (0, 4)}
_MIN_WINDOW = 64  # samples


class Separation(SignalAnalysis):
    name = "separation"

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        settings = config["separation"]
        target, paired = settings["target"], settings["method"] == "two_channel_emd_ica"
        if not (config["signal_files"] or config["bids_dir"]):
            yield "The analysis separation needs recordings. Give bids_dir or signal_files."
        if config["bids_dir"] and not settings["channels"]:
            yield "No channel of the study is chosen for separation. Set `separation.channels`."
        if not target:
            yield "Nothing is chosen to be extracted. Set `separation.target`, for example to ecg."
        for key, users in (("band", ["band"]), ("reference", ["reference", "ecg", "blinks"])):
            if target == key and not settings[key]:
                yield f"The target {key} is not described. Set `separation.{key}`."
            if target and settings[key] and target not in users:
                yield f"The target {target} makes no use of `separation.{key}`. Remove one of them."
        if paired and target == "ecg":
            yield (
                "The target ecg takes one channel at a time. Choose another `separation.method`, "
                "or the target reference."
            )

    def check(self) -> None:
        study = self.study
        if not self.recordings and not study.errors:
            self.refuse("There is no EEG file to separate. Check `task`.")
        for recording in self.recordings.values():
            with study.problems.collecting(recording.subject):
                _check_recording(recording.file, self.config)
        if any(run.partner for subject in study.subjects.values() for run in subject.eeg):
            message = (
                "Separation reads the EEG files as recorded, with any scanner artifacts. To "
                "separate cleaned data, list the desc-clean files in `signal_files` of a new run."
            )
            study.problems.warn(study.source, message)

    def outline(self) -> Outline:
        return Outline({name: f"group/separation/{name}" for name in self.recordings})


def _check_recording(file: str, config: Config) -> None:
    settings = config["separation"]
    signals, _ = read_for_separation(
        file, settings["channels"], settings["reference"], config["signal_rate_hz"]
    )
    target, sfreq, (count, n) = settings["target"], signals.sfreq, signals.data.shape
    rate, seconds = _NEEDS.get(target, (0, 0))
    seconds = max(seconds, _MIN_WINDOW / sfreq)
    require_length(file, sfreq, n, f"the target {target}", rate, seconds)
    if settings["window_s"] < seconds:
        cause = f"The target {target} needs windows of {seconds:.3g} s at {sfreq:g} Hz"
        raise InputError(file, cause, "Raise `separation.window_s`.")
    if target == "band":
        freqs = np.fft.rfftfreq(min(n, round(settings["window_s"] * sfreq)), 1 / sfreq)
        if not np.any((freqs >= settings["band"][0]) & (freqs <= settings["band"][1])):
            cause = "A window of it has no frequency in `separation.band`"
            raise InputError(file, cause, f"Give a wider band below {sfreq / 2:g} Hz.")
    if settings["method"] == "two_channel_emd_ica" and target != "reference" and count != 2:
        cause = f"two_channel_emd_ica takes two channels, not {count}"
        raise InputError(file, cause, "Name two in `separation.channels`.")
