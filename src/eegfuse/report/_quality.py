"""The quality tables, and the warnings about the input."""

from collections import defaultdict
from typing import Any

from eegfuse._pages.html import Block, Cell, Heading, Section, is_missing, table, text_of
from eegfuse._results import Results

HEADINGS = {
    "eeg": {
        "in_scanner": "In scanner",
        "slice_harmonics_db": "Slice harmonics (dB)",
        "gradient_signal_kept": "Signal kept: gradient",
        "locked_to_tr": "Stimuli locked to TR",
        "heart_rate_bpm": "Heart rate (/min)",
        "pulse_residual_uv": "Pulse residual (µV)",
        "pulse_signal_kept": "Signal kept: pulse",
        "loop_gain_db": "Gain from loops (dB)",
        "pulse_residue_share": "Power left: pulse topographies",
        "pulse_not_removed": "Pulse not removed",
        "dipole_signal_kept": "Signal kept: all steps",
        "topography_error": "Topography error: mean",
        "topography_error_worst": "Topography error: worst 5%",
        "line_db": "Highest line (dB)",
        "movement_percent": "Marked as movement (%)",
        "n_bad_channels": "Bad channels",
        "n_repaired_channels": "Repaired in part",
        "reference": "Reference",
        "n_blinks_removed": "Blinks removed",
        "n_trials": "Trials",
        "n_trials_kept": "Trials kept",
        "trials_kept_percent": "Kept (%)",
        "single_trial_snr": "Single-trial SNR",
    },
    "bold": {
        "n_volumes": "Volumes",
        "non_steady_volumes": "Before steady state",
        "mean_fd_mm": "Mean FD (mm)",
        "max_fd_mm": "Largest FD (mm)",
        "mean_std_dvars": "DVARS (standardised)",
        "tsnr": "tSNR",
        "template_dice": "Overlap: template (Dice)",
        "coregistration_dice": "Overlap: anatomy (Dice)",
        "coregistration_shift_mm": "Moved from header (mm)",
        "coregistration_doubt": "Registration in doubt",
        "distortion_mm": "Distortion (mm)",
        "distortion_gain": "Gain from field map",
        "censored_percent": "Censored (%)",
        "brain_coverage_percent": "Brain covered (%)",
    },
}
_MAX_FILES = 3


def _subject(results: Results, label: str) -> Cell:
    page = results.study["pages"].get(label)
    return Cell(label, "link", page) if page else Cell(label)


def _figures(results: Results, frame: Any, headings: dict[str, str]) -> Block:
    shown = [name for name in headings if name in frame and frame[name].notna().any()]
    rows = []
    for row in frame.to_dict("records"):
        flags = [] if is_missing(row["flags"]) else row["flags"].split(", ")
        cells = [Cell(text_of(row[name]), "flagged" if name in flags else "text") for name in shown]
        rows.append([_subject(results, row["subject"]), row["recording"].split("_", 1)[-1], *cells])
    return table(["Subject", "Recording", *(headings[name] for name in shown)], rows)


def _grouped(pairs: Any, heading: str) -> Block:
    """One row a message, so that what concerns every recording is said once."""
    where = defaultdict(list)
    for place, message in dict.fromkeys(pairs):
        where[message].append(place)
    rows = [
        [
            ", ".join(places[:_MAX_FILES])
            + (f" and {len(places) - _MAX_FILES} more" if len(places) > _MAX_FILES else ""),
            message,
        ]
        for message, places in where.items()
    ]
    return table([heading, "Message"], rows)


def quality_section(results: Results) -> Section:
    quality = results.quality
    blocks: list[Block] = [
        "A subject's label leads to its own page. Shaded figures are poor, or far from the other "
        "recordings'. group/quality.tsv has every figure."
    ]
    for modality, title in (("eeg", "EEG"), ("bold", "fMRI")):
        if len(modality_rows := quality[quality["modality"] == modality]):
            blocks += [Heading(title), _figures(results, modality_rows, HEADINGS[modality])]
    if len(others := quality[quality["modality"].isna()]):
        rows = (
            [_subject(results, label), "included" if is_missing(why) else f"left out: {why}"]
            for label, why in others[["subject", "left_out"]].to_numpy()
        )
        blocks.append(table(["Subject", "In the group"], rows))
    if len(noted := quality.dropna(subset="notes")):
        pairs = (
            (row.recording, note) for row in noted.itertuples() for note in row.notes.split(" | ")
        )
        blocks += [Heading("Notes from the steps"), _grouped(pairs, "Recording")]
    return Section("Quality", blocks)


def warnings_section(results: Results) -> Section:
    source, warnings = results.study["source"], results.study["warnings"]
    pairs = [(item["file"].removeprefix(f"{source}/"), item["message"]) for item in warnings]
    return Section("Warnings", [_grouped(pairs, "File")] if pairs else [])
