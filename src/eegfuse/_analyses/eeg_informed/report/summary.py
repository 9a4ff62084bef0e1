"""The summary of the link trial by trial, and the words for its measures and places."""

from collections.abc import Mapping
from typing import Any

from eegfuse._io import read_record
from eegfuse._pages.maps.clusters import coordinates
from eegfuse._results import Results

Row = Mapping[str, Any]


def trial_summary(results: Results) -> Row:
    folders = results.folders("trial_link")
    return read_record(folders["*"] / "summary.json") if folders else {}


def measure_text(measure: Row) -> str:
    if measure["kind"] == "amplitude" and not measure["lock"]:
        where = f"{measure['figures']['latency_ms']:.0f} ms at {measure['channel']}"
    else:
        where = (
            f"{measure['kind']}, {1000 * measure['window'][0]:.0f} to "
            f"{1000 * measure['window'][1]:.0f} ms"
        )
        where += f" from {measure['lock']}" if measure["lock"] else ""
    return f"{measure['name']} ({where})".replace("-", "−")


def place_text(row: Row) -> str:
    return f"{coordinates(row)} mm" + (f", {row['label']}" if row.get("label") else "")
