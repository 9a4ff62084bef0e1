"""Tables beside an interrupted recording (EDF+D), which may count its pauses or leave them out."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegfuse._io import Pauses, with_pauses, without_pauses

from ..model import TableClock
from .matching import Landmarks, agreement


def through_pauses(recorded: Landmarks, pauses: Pauses) -> Landmarks:
    """A recording's markers on the clock that ran on."""
    return replace(
        recorded,
        volumes_s=with_pauses(recorded.volumes_s, pauses).tolist(),
        others_s=with_pauses(recorded.others_s, pauses).tolist(),
    )


def reading_by_markers(listed: Landmarks, recorded: Landmarks, pauses: Pauses) -> TableClock:
    """Whether a table counts the pauses; empty where the markers fit neither reading better."""
    if not pauses:
        return {}
    lead = agreement(listed, through_pauses(recorded, pauses)) - agreement(listed, recorded)
    return {"counts_pauses": float(lead > 0)} if lead else {}


def counts_pauses(onsets_s: Sequence[float], pauses: Pauses, clock: TableClock) -> bool:
    """Where nothing else tells, a table counts them unless its events would lie in them."""
    if "counts_pauses" in clock:
        return bool(clock["counts_pauses"])
    return bool(without_pauses(onsets_s, pauses)[1].sum() <= 1)


def stored_times(times_s: Sequence[float], pauses: Pauses, clock: TableClock) -> list[float]:
    """A table's onsets in the stored samples; NaN for those that fell in a pause."""
    if not counts_pauses(times_s, pauses, clock):
        return list(times_s)
    stored, is_lost = without_pauses(times_s, pauses)
    return np.where(is_lost, math.nan, stored).tolist()


def stored_durations(
    onsets_s: Sequence[float], durations_s: Sequence[float], pauses: Pauses, clock: TableClock
) -> list[float]:
    """Without the pauses that a row lasts through, if the table counts them."""
    if not counts_pauses(onsets_s, pauses, clock):
        return list(durations_s)
    ends_s = np.add(onsets_s, durations_s)
    return (without_pauses(ends_s, pauses)[0] - without_pauses(onsets_s, pauses)[0]).tolist()


def pauses_note(onsets_s: Sequence[float], pauses: Pauses, clock: TableClock) -> str:
    is_counted = counts_pauses(onsets_s, pauses, clock)
    reading = "run on through them" if is_counted else "leave them out"
    start = f"The recording has {len(pauses)} pauses. The table's onsets"
    if "counts_pauses" in clock:
        return f"{start} {reading}, as its markers or the column `sample` show."
    why = "" if is_counted else ", since events lie where they would be"
    return f"{start} are taken to {reading}{why}."
