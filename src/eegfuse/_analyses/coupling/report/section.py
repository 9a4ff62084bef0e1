"""Where the BOLD signal follows a rhythm's power, spikes, or any other signal."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._conventions import LEVEL
from eegfuse._io import read_record
from eegfuse._pages.brain import t_map
from eegfuse._pages.drawing import draw_topography
from eegfuse._pages.html import (
    Block,
    Folded,
    Heading,
    Notice,
    Picture,
    Section,
    frame_table,
    notices,
    p_text,
)
from eegfuse._pages.plots import ACCENT, GREY, WARM, exported, new_figure, picture, scalp_places
from eegfuse._pages.t_maps import group_map_blocks, own_map_name, t_blocks
from eegfuse._pages.tests import finding_of, map_verdict
from eegfuse._results import Results, read_frame

_ENTANGLED = 0.5  # correlation with a nuisance at which a regressor loses a quarter of its variance
_RUNS_IN_A_FIGURE = 12
_MAX_OWN_MAPS = 24
_SUBJECTS = {
    "subject": "Subject",
    "peak_t": "Peak t",
    **{axis: f"{axis} (mm)" for axis in "xyz"},
    "p_value": "p (shifts, FWE)",
    "p_corrected": "Corrected over regressors",
}
_RUNS = {
    "recording": "Recording",
    "n_volumes": "Volumes",
    "n_events": "Events",
    "n_censored": "Censored",
    "r_displacement": "r with displacement",
    "r_heart_rate": "r with heart rate",
    "share_left": "Share left after adjustment",
    "share_filtered": "Share that the high-pass takes",
}


def _tables(folder: Path, name: str) -> dict[str, Any]:
    names = ("subjects", "runs", "regressors", "scalp", "lags")
    frames = {table: read_frame(folder / f"{table}.tsv") for table in names}
    return {table: frame[frame["regressor"] == name] for table, frame in frames.items()}


def _summary(results: Results) -> dict[str, Any]:
    folder = results.folders("coupling").get("*")
    return read_record(folder / "summary.json") if folder else {}


def _in_words(settings: Mapping[str, Any]) -> str:
    if "band" in settings:
        text = "the power from {:g} to {:g} Hz".format(*settings["band"])
        text += (
            " over that from {:g} to {:g} Hz".format(*settings["over"])
            if "over" in settings
            else ""
        )
        text += f" at {', '.join(settings.get('channels', ())) or 'all channels'}"
    elif "seed" in settings:
        text = f"the seed {settings['seed']}"
        text += (
            f" times {settings['with']} (PPI; Friston et al. 1997)" if "with" in settings else ""
        )
    elif "topography" in settings:
        text = "the EEG's likeness to a topography (Grouiller et al. 2011)"
    else:
        text = (
            f"the events {settings['events']}"
            if "events" in settings
            else f"the series {settings['series']}"
        )
    return text + (f", in the state {settings['state']}" if "state" in settings else "")


def _scalp_and_lags(tables: dict[str, Any], settings: Mapping[str, Any], name: str) -> Picture:
    has_scalp = len(tables["scalp"]) > 0
    figure, more, caption = new_figure(2.6, 8.6 if has_scalp else 6), {}, ""
    *scalp, lags = figure.subplots(
        1, 1 + has_scalp, width_ratios=[1, 2][-1 - has_scalp :], squeeze=False
    )[0]
    if has_scalp:
        power = tables["scalp"].pivot_table("power_db", "recording", "channel").dropna(axis=1)
        relative = power.sub(power.mean(axis=1), axis=0).mean()
        draw_topography(
            scalp[0], relative.to_dict(), "dB above the mean" if "band" in settings else ""
        )
        if (places := scalp_places(list(relative.index))) is not None:
            chosen = relative.index.str.lower().isin(
                [c.lower() for c in settings.get("channels", ())]
            )
            scalp[0].plot(*places[chosen].T, "o", color="k", markerfacecolor="none", markersize=5)
        more["scalp"] = relative.rename("power_db").reset_index()
        caption = "Left: the topography, with circles at any chosen channels. "
    curves = tables["lags"].pivot_table("r", "lag", "subject")
    lags.axhline(0, color="#d9dfe5", linewidth=0.8)
    lags.axvline(0, color="#d9dfe5", linewidth=0.8)
    lags.plot(curves.index, curves, color=GREY, linewidth=0.6)
    lags.plot(curves.index, curves.mean(axis=1), color=ACCENT, linewidth=2)
    lags.set(xlabel="Time by which BOLD follows the signal (s)", ylabel="Partial correlation")
    caption += (
        "The curves are the correlation by lag where the subjects' t maps peak on average, "
        "for each subject (grey) and on average (blue). A BOLD response peaks near 5 s, and "
        "movement acts near 0 s. The voxel was chosen for its response, so the size of "
        "that peak is no evidence."
    )
    return exported(
        figure, name, "The signal's correlation with BOLD by lag", caption, tables["lags"], **more
    )


def _regressors(frame: Any) -> list[Block]:
    runs, blocks = list(frame.groupby("recording", sort=False)), []
    for start in range(0, len(runs), _RUNS_IN_A_FIGURE):
        shown = runs[start : start + _RUNS_IN_A_FIGURE]
        figure = new_figure(0.5 + 0.85 * len(shown))
        panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for axes, (name, run) in zip(panels, shown, strict=True):
            axes.plot(run["time"], run["value"], color=ACCENT, linewidth=0.9)
            censored = run[~run["kept"]]
            axes.plot(censored["time"], censored["value"], ".", color=WARM, markersize=4)
            axes.set_title(name, loc="left", fontsize=8, pad=2)
            axes.set_ylabel("SD")
        panels[-1].set_xlabel("Time from the first volume (s)")
        caption = "The regressor as it was fitted. Red volumes are censored."
        blocks.append(picture(figure, "The regressor of each run", caption))
    return [*blocks]


def _count(subjects: Any) -> Notice:
    if subjects.empty:
        text = "No subject has a usable map of this regressor in the template's space."
        return Notice("", text, "bad")
    text = (
        f"In {subjects['found'].sum()} of {len(subjects)} subjects, some voxel follows this "
        "regressor more closely than it follows the same regressor shifted in time (family-wise "
        f"p ≤ {LEVEL}). Without any coupling, that happens in about one subject of twenty."
    )
    return Notice("", text)


def coupling_verdicts(results: Results) -> list[Block]:
    if not (summary := _summary(results)):
        return []
    folders = results.folders("coupling")
    blocks: list[Block] = []
    for name in summary["regressors"]:
        blocks += [
            Heading(f"Coupling with {name}"),
            _count(_tables(folders["*"], name)["subjects"]),
        ]
        if name in folders:
            blocks.append(map_verdict(finding_of(results, folders[name])))
    return blocks + [Notice("", text, "bad") for text in summary["warnings"]]


def _regressor(
    results: Results, name: str, settings: Mapping[str, Any], number: int
) -> list[Block]:
    folders = results.folders("coupling")
    tables = _tables(folders["*"], name)
    has_group = name in folders
    subjects, runs = tables["subjects"], tables["runs"]
    blocks: list[Block] = [Heading(f"{name}: {_in_words(settings)}"), _count(subjects)]
    if subjects.empty:
        return blocks
    for column, what in (("r_displacement", "head movement"), ("r_heart_rate", "heart rate")):
        if count := int((np.abs(runs[column].astype(float)) > _ENTANGLED).sum()):
            text = (
                f"In {count} of {len(runs)} runs they correlate beyond {_ENTANGLED}. The model "
                "adjusts for that, but only as far as it is measured."
            )
            blocks.append(
                Notice(
                    f"The {'power' if 'band' in settings else 'regressor'} goes with {what}.",
                    text,
                    "bad",
                )
            )
    maps: list[Block] = []
    for row in subjects.head(_MAX_OWN_MAPS).itertuples():
        test = f"family-wise error {LEVEL} by shifts in time; the peak has {p_text(row.p_value)}"
        threshold, file = row.threshold if row.found else None, results.root / row.t_map
        maps.append(Heading(f"Subject {row.subject}"))
        if has_group:
            maps.append(t_map(file, threshold, test))
        else:
            maps += t_blocks(results, file, own_map_name(file), threshold, test)
    figure = f"coupling-regressor{number}-lags"
    return [
        *blocks,
        *(group_map_blocks(results, folders[name]) if has_group else maps),
        *([_scalp_and_lags(tables, settings, figure)] if len(tables["lags"]) else []),
        frame_table(subjects, _SUBJECTS),
        *([Folded("The subjects' own maps", maps)] if has_group else []),
        frame_table(runs, _RUNS),
        Folded("The regressor of each run", _regressors(tables["regressors"])),
    ]


def coupling_section(results: Results) -> Section:
    summary = _summary(results)
    guide = (
        "These maps show where the BOLD signal rises (red) or falls (blue) a few seconds after a "
        "signal rises. The effect maps are in percent signal change for one standard deviation of "
        "the regressor, or for one event. A seed's map holds Fisher's z."
    )
    blocks: list[Block] = [guide]
    for number, (name, settings) in enumerate(summary["regressors"].items(), 1):
        blocks += _regressor(results, name, settings, number)
    return Section("Coupling", blocks + notices(summary["notes"]))


def coupling_method(results: Results) -> str:
    return " ".join(_sentences(results))


def _sentences(results: Results) -> Iterator[str]:
    fmri, section = results.config["fmri"], results.config["coupling"]
    responses = {
        "canonical": "convolved with the canonical haemodynamic response",
        "flexible": "convolved with responses that peak at 3, 5, 7 and 9 s (Bagshaw et al. 2004)",
        "none": "as it is",
    }
    for name, settings in _summary(results)["regressors"].items():
        response = "none" if "seed" in settings else settings.get("response", "canonical")
        period_s = settings.get("high_pass_s", fmri["high_pass_s"])
        yield (
            f"The regressor {name} was "
            f"{'the logarithm of ' * ('band' in settings)}{_in_words(settings)}, "
            f"{responses[response]}, with {f'a {period_s:g} s' if period_s else 'no'} high-pass."
        )
    how = "together" if section["together"] is True else "one at a time"
    if section["together"] and section["together"] is not True:
        how += f", but {' and '.join(section['together'])} together"
    yield (
        f"The regressors were fitted to the BOLD signal {how} "
        f"({fmri['smoothing_mm']:g} mm smoothing), beside the confounds, any task, "
        "framewise displacement and, where it was found, heart rate. Volumes for which a "
        "regressor was unknown were censored. A subject's family-wise p comes from "
        f"{section['n_shifts']} circular shifts of the regressor."
    )
