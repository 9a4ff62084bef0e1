"""The cry analysis: each infant's coupling of pitch and loudness, and its relation to a score."""

from typing import Any

import numpy as np

from eegfuse._io import read_arrays, read_record
from eegfuse._pages.drawing import draw_stack
from eegfuse._pages.html import Block, Folded, Notice, Section, frame_table, p_text, text_of
from eegfuse._pages.plots import ACCENT, GREY, WARM, exported, new_figure, picture
from eegfuse._results import Results, read_frame

from ..shared.signals import MAX_PICTURED

_HEADINGS = {
    "infant": "Infant",
    "n_bouts": "Bouts",
    "mean": "Mean r",
    "sd": "SD of r",
    "ratio": "Mean ÷ SD",
}


def cry_method(results: Results) -> str:
    settings = results.config["cry"]
    return (
        "Cries were filtered from 200 to 2500 Hz. In each voiced bout of at least "
        f"{settings['min_bout_s']:g} s, the fundamental ({settings['band'][0]:g} to "
        f"{settings['band'][1]:g} Hz) was tracked in the reassigned spectrogram of the EEMD modes "
        "that held it, and correlated (r) with the intensity over half-overlapping 46 ms frames "
        "(after Mijović 2013; EEMD: Wu and Huang 2009)."
    )


def _relation(infants: Any, summary: dict[str, Any]) -> list[Block]:
    score, relation = summary["score"], summary["relation"]
    if relation["r"] is None:
        text = (
            f"It needs three infants that differ in {score} and have three bouts each; "
            f"{relation['n']} have a score and the bouts."
        )
        return [Notice("No relation to the score is given.", text, "bad")]
    figure = new_figure(2.8, 5)
    axes = figure.subplots()
    axes.plot(infants["score"], infants["ratio"], "o", color=ACCENT)
    axes.set(xlabel=score, ylabel="Mean ÷ SD of r")
    axes.margins(0.06)
    text = (
        f"r = {text_of(round(relation['r'], 2))}, {p_text(relation['p_value'])}, "
        f"{relation['n']} of {len(infants)} infants."
    )
    shown = exported(figure, "cry-score", "Coupling and score", "", infants)
    return [Notice(f"Mean ÷ SD against {score}:", text), shown]


def _bout(arrays: dict[str, np.ndarray], name: str) -> Block:
    figure, unit = new_figure(4.6), str(arrays["unit"])
    panels = figure.subplot_mosaic("ms;mc")
    modes, start, sfreq = arrays["modes"], float(arrays["start_s"]), float(arrays["sfreq"])
    middle, half = modes.shape[1] // 2, round(0.02 * sfreq)
    part = np.arange(middle - half, middle + half)
    draw_stack(panels["m"], start + part / sfreq, modes[:, part], unit, [GREY] * len(modes))
    panels["m"].set_title("Modes of the middle 40 ms; the last is the residue")
    power, frequencies = arrays["power"], arrays["frequencies"]
    image = panels["s"].imshow(
        10 * np.log10(np.maximum(power / power.max(), 1e-4)),
        extent=(start, start + modes.shape[1] / sfreq, 0, frequencies[-1]),
        origin="lower",
        aspect="auto",
        cmap="Greys",
    )
    figure.colorbar(image, label="Power (dB)", pad=0.01)
    panels["s"].plot(arrays["times"], arrays["fundamental"], ".", color=WARM, markersize=3)
    panels["s"].set(ylim=(0, 2500), ylabel="Frequency (Hz)", title="Reassigned spectrogram")
    pitch, loudness = panels["c"], panels["c"].twinx()
    pitch.sharex(panels["s"])
    pitch.plot(arrays["times"], arrays["fundamental"], color=WARM)
    pitch.set_ylabel("Fundamental (Hz)", color=WARM)
    pitch.set(xlabel="Time (s)", title=f"r = {text_of(round(float(arrays['correlation']), 2))}")
    loudness.plot(arrays["times"], arrays["intensity"], color=ACCENT)
    loudness.set_ylabel(f"Intensity ({unit})", color=ACCENT)
    return picture(figure, "Modes and contours of a bout", f"The longest bout of {name}.")


def cry_section(results: Results) -> Section:
    blocks: list[Block] = []
    for folder in results.folders("cry").values():
        summary, infants = read_record(folder / "summary.json"), read_frame(folder / "infants.tsv")
        blocks.append(f"{cry_method(results)} SD and ratio need three bouts.")
        if silent := [
            name for name, recording in summary["recordings"].items() if not recording["n_bouts"]
        ]:
            text = f"in {', '.join(silent)}. Listen to them, and check the setting cry.band."
            blocks.append(Notice("No voiced bout was found", text, "bad"))
        blocks += _relation(infants, summary) if summary["score"] else []
        blocks.append(frame_table(infants, _HEADINGS | {"score": summary["score"] or ""}))
        voiced = [name for name in summary["recordings"] if name not in silent]
        for position, name in enumerate(voiced[:MAX_PICTURED]):
            if (preview := results.root / f"work/cry/{name}.npz").exists():
                shown = _bout(read_arrays(preview), name)
                blocks.append(Folded(name, [shown]) if position else shown)
        if len(voiced) > MAX_PICTURED:
            blocks.append(f"The first {MAX_PICTURED} recordings are shown.")
    return Section("Cries", blocks)
