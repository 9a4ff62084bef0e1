"""Results of format 1, seen in format 2.

The user's folder is only read. The view is a temporary folder of links to its files, in which
those that differ are replaced. Files of format 1 keep their places, so a row of findings.tsv names
a folder that the user has.
"""

import atexit
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from eegfuse._analyses.findings import write_findings
from eegfuse._io import read_arrays, read_record, write_columns, write_json, write_rows
from eegfuse._results import FINDINGS_FILE, FORMAT_VERSION, read_frame
from eegfuse.stats import judge

from .config import band_regressors, migrated_config

Record = dict[str, Any]

# Format 1 grew without a new number. These stand for what its first results lack.
_FIRST_SETTINGS: dict[str, Record] = {
    "fusion": {"erp_source": "electrode", "prepare": False},
    "fmri": {"censor_fd_mm": None, "response_derivatives": "none", "modulators": {}},
}
_FIRST_LINK = {"n_conditions": 1, "nuisances": [], "gain_only": False, "carried_by": None}
_PAIR_COLUMNS = ("wave", "region", "r", "p", "linked")

# The tables that gain the column `significant`, by analysis, with their column of p values.
_P_VALUES = {
    "across_conditions": ("tests.tsv", "p"),
    "covariates": ("tests.tsv", "p"),
    "cca": ("components.tsv", "link_p"),
    "parallel_ica": ("components.tsv", "link_p"),
    "erp_statistics": ("clusters.tsv", "p_value"),
    "gaussian_sources": ("behaviour.tsv", "p"),
}
_COUPLING_TABLES = ("subjects", "runs", "regressors", "scalp", "lags")


@contextmanager
def _editing(file: Path) -> Iterator[Record]:
    """Writing replaces the link, and never the file behind it."""
    record = read_record(file)
    yield record
    write_json(file, record)


def _write_frame(file: Path, frame: pd.DataFrame) -> None:
    write_columns(file, frame.to_dict("list"))


def _add_significant(file: Path, column: str) -> None:
    frame = read_frame(file)
    if column in frame:
        _write_frame(file, frame.assign(significant=judge(frame[column]).found))


def _view_of(folder: Path) -> Path:
    view = Path(tempfile.mkdtemp(prefix="eegfuse-"))
    atexit.register(shutil.rmtree, view, ignore_errors=True)
    for entry in folder.absolute().iterdir():
        if entry.name != "group":
            (view / entry.name).symlink_to(entry)
    (view / "group").mkdir()
    for entry in sorted((folder / "group").rglob("*")):
        link = view / entry.relative_to(folder)
        link.mkdir() if entry.is_dir() else link.symlink_to(entry.absolute())
    return view


def _map_test(view: Path, analysis: str, title: str, folder: str, family: str) -> Record:
    """A map that findings.tsv lacked. Its p is that of its heaviest cluster."""
    with _editing(view / folder / "summary.json") as summary:
        if (file := view / folder / "cluster_p.nii.gz").exists():
            image: Any = nib.load(file)
            summary.setdefault("p_value", round(float(image.get_fdata().min()), 7))
        else:
            clusters = view / folder / "clusters.tsv"
            _write_frame(clusters, read_frame(clusters).assign(p_cluster=np.nan))
            summary["p_value"] = None
    about = {"analysis": analysis, "title": title, "folder": folder, "family": family}
    return about | {"comparison": None, "kind": "map", "unit": ""}


def _group_tests(view: Path, study: Record) -> Iterator[Record]:
    """Those that findings.tsv had stay in their families, and so keep their corrected p."""
    folders = study["folders"]
    for name, folder in folders.get("fmri", {}).items():
        yield _map_test(view, "fmri", f"fMRI, {name}", folder, "")
    if study.pop("has_tests", False):
        rows = read_frame(view / FINDINGS_FILE)
        for row in rows.astype(object).where(rows.notna(), None).to_dict("records"):
            analysis = row["analysis"].replace("band_power", "coupling")
            yield row | {"analysis": analysis, "family": row["analysis"]}
    for name, folder in folders.get("band_power", {}).items():
        if name != "*":
            yield _map_test(view, "coupling", f"Coupling with {name}", folder, "band_power")
    for name, folder in folders.get("eeg_informed", {}).items():
        title = f"Single trials of {name}, one channel"
        yield _map_test(view, "eeg_informed", title, folder, "channel")
    for folder in folders.get("trial_link", {}).values():
        for name, parent in read_record(view / folder / "summary.json")["folders"].items():
            if (view / parent / "control/summary.json").exists():
                title = f"Single trials of {name}, control"
                yield _map_test(view, "eeg_informed", title, f"{parent}/control", "control")


def _second_level(view: Path, study: Record) -> list[Record]:
    tests = list(_group_tests(view, study))
    for test in tests:
        if test["kind"] == "map":
            test["summary"] = f"{test['folder']}/summary.json"
        else:
            test["summary"] = f"{test['folder']}/test.json"
            table = "tests.tsv" if test["kind"] == "table" else "clusters.tsv"
            _add_significant(view / test["folder"] / table, "p_value")
    return tests


def _coupling(view: Path, folders: Record, old_config: Mapping[str, Any]) -> None:
    """The tables of `band_power` join those of `coupling`."""
    bands = folders.pop("band_power", {})
    parts = [view / each["*"] for each in (bands, folders.get("coupling", {})) if each]
    if not parts:
        return
    folders["coupling"] = bands | folders.get("coupling", {}) | {"*": "group/coupling"}
    joined = view / "group/coupling"
    joined.mkdir(exist_ok=True)
    for name in _COUPLING_TABLES:
        frames = (_regressor_table(part / f"{name}.tsv") for part in parts)
        _write_frame(joined / f"{name}.tsv", pd.concat(frames))
    summaries = [read_record(part / "summary.json") for part in parts]
    summary: Record = {"on_t1w": {}} | summaries[-1]
    summary.pop("bands", None)
    regressors = band_regressors(old_config) if bands else {}
    summary["regressors"] = regressors | summary.get("regressors", {})
    for key in ("subjects", "notes", "warnings"):
        summary[key] = list(dict.fromkeys(item for each in summaries for item in each.get(key, ())))
    write_json(joined / "summary.json", summary)


def _regressor_table(file: Path) -> pd.DataFrame:
    frame = read_frame(file, text=["band"]).rename(columns={"band": "regressor"})
    if "p_value" in frame and "found" not in frame:
        return frame.assign(p_corrected=frame["p_value"], found=judge(frame["p_value"]).found)
    return frame


def _single_trials(view: Path, folders: Record) -> None:
    """The first results have the maps of one channel, and no test of the link."""
    maps = folders.pop("eeg_informed", {})
    if maps and not folders.get("trial_link"):
        folders["trial_link"] = {"*": "group/trial_link"}
        (view / "group/trial_link").mkdir()
        summary = {"verdicts": {}, "folders": maps, "subjects": [], "notes": []}
        summary["measures"] = {name: [] for name in maps}
        write_json(view / "group/trial_link/summary.json", summary)


def _fusion(folder: Path) -> None:
    """The first results have no test of waves against regions."""
    with _editing(folder / "summary.json") as summary:
        test = summary["linking_test"]
        summary["linking_test"] = _FIRST_LINK | {"p_corrected": test["p_value"]} | test
        if "waves" not in summary:
            summary |= {"waves": [], "regions": [], "power": None}
            write_rows(folder / "pairs.tsv", [], _PAIR_COLUMNS)


def _regions(folder: Path) -> None:
    frame = read_frame(folder / "correlations.tsv")
    with _editing(folder / "summary.json") as summary:
        summary["correlation"] = "Spearman" if summary.pop("ranks", False) else "Pearson"
        decisions = {f"significant {n}": judge(frame[f"p {n}"]).found for n in summary["regions"]}
    _write_frame(folder / "correlations.tsv", frame.assign(**decisions))


def _bubbles(folder: Path) -> None:
    """Format 1 has the thresholds, which give the verdicts, but no p values."""
    with _editing(folder / "summary.json") as summary:
        if "skipped" not in summary:
            arrays = read_arrays(folder / "images.npz")
            arrays["r2"] = read_frame(folder / "courses.tsv")["max_r2"].to_numpy()
            summary["tests"] = {
                key: {"p_value": None, "found": np.abs(arrays[key]).max() > (limit or np.inf)}
                for key, limit in summary["thresholds"].items()
                if key in arrays
            }


def migrated_results(folder: Path) -> Path:
    """A folder that shows these results in the current format, until the program ends."""
    view = _view_of(folder)
    with _editing(view / "dataset_description.json") as description:
        old_config = description["Config"]
        config = migrated_config(old_config)[0]
        config |= {key: first | config[key] for key, first in _FIRST_SETTINGS.items()}
        description |= {"Config": config, "FormatVersion": FORMAT_VERSION}
    if not (view / "group/versions.tsv").exists():
        write_rows(view / "group/versions.tsv", [], ("rule", "package", "version", "n_jobs"))
    with _editing(view / "group/study.json") as study:
        study.setdefault("without_trials", "")
        study.setdefault("comparisons", [])
        folders = study["folders"]
        tests = _second_level(view, study)
        _coupling(view, folders, old_config)
        _single_trials(view, folders)
    for analysis, (table, column) in _P_VALUES.items():
        for place in folders.get(analysis, {}).values():
            _add_significant(view / place / table, column)
    for analysis, step in {"fusion": _fusion, "regions": _regions, "bubbles": _bubbles}.items():
        for place in folders.get(analysis, {}).values():
            step(view / place)
    write_findings(view, tests, folders, study["comparisons"])
    return view
