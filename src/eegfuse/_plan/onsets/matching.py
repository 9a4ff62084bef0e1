"""The shift between two lists of the same events."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegfuse._conventions import is_recorder_mark, is_volume_marker

MAX_OFFSET_S = 0.1  # two clocks that differ by less agree
_SAME_S = 0.025  # a log and a trigger of one event differ by up to a frame of the screen
_MAX_LAG_S = 2  # a stimulus may follow a marker of another name by this much
_MOST = 0.8  # the share of events that a shift must explain
_NEARLY_ALL = 0.9  # the share of the same events that two lists have at the same time
_MAX_DRIFT = 0.03  # relative; a rate of 1,000 Hz for 1,024 is within it
_CHANCE = 1e-3  # that unrelated events agree as well under some shift
_MIN_EVENTS, _MAX_EVENTS = 3, 200  # more would only cost memory
_CODE = re.compile(r"[a-z]?[0-9]+")

Times = Sequence[float] | np.ndarray


def _distinct(times: Times) -> np.ndarray:
    ordered = np.sort(np.asarray(times, float))
    ordered = ordered[np.isfinite(ordered)]
    return ordered[np.diff(ordered, prepend=-np.inf) > 2 * _SAME_S]


def distances(times: Times, others: Times) -> np.ndarray:
    """From each of ``times`` to the nearest of ``others``."""
    bounded = np.r_[-np.inf, np.sort(others), np.inf]
    after = np.searchsorted(bounded, times)
    return np.minimum(bounded[after] - times, times - bounded[after - 1])


def shared(first: Times, second: Times, within_s: float = _SAME_S) -> float:
    """The share of the shorter list that the other has too; NaN where either is too short."""
    fewer, more = sorted((_distinct(first), _distinct(second)), key=len)
    if len(fewer) < _MIN_EVENTS:
        return math.nan
    return float(np.mean(distances(fewer, more) <= within_s))


def find_shift(listed: Times, recorded: Times) -> float | None:
    """The least that must be added to ``listed`` to give most of ``recorded``, if anything does."""
    first, second = _distinct(listed), _distinct(recorded)
    fewer, more = sorted((first, second), key=len)
    if len(fewer) < _MIN_EVENTS:
        return None
    sign = 1 if fewer is first else -1
    fewer = fewer[np.linspace(0, len(fewer) - 1, min(len(fewer), _MAX_EVENTS)).astype(int)]
    shifts = np.sort(sign * np.subtract.outer(more, fewer), axis=None)
    starts, stops = np.searchsorted(shifts, [shifts - _SAME_S, shifts + _SAME_S])
    count = min(int((stops - starts).max()), len(fewer))
    best = np.flatnonzero(stops - starts >= count)
    nearest = best[np.argmin(np.abs(shifts[best]))]
    hit = min(1, 2 * _SAME_S * len(more) / np.ptp(more))
    chance = len(shifts) * math.comb(len(fewer) - 1, count - 1) * hit ** (count - 1)
    if count < _MOST * len(fewer) or chance > _CHANCE:
        return None
    return float(np.median(shifts[starts[nearest] : stops[nearest]]))


def find_jump(listed: Times, recorded: Times) -> float | None:
    """The shift of the later events where the earlier ones agree, as after a pause or a cut."""
    first, second = _distinct(listed), _distinct(recorded)
    agreeing = first[distances(first, second) <= _SAME_S]
    rest = first[distances(first, second) > MAX_OFFSET_S]
    other_rest = second[distances(second, first) > MAX_OFFSET_S]
    if len(agreeing) < _MIN_EVENTS or not (shift_s := find_shift(rest, other_rest)):
        return None
    moved = rest[distances(rest + shift_s, other_rest) <= 2 * _SAME_S]
    start_s = np.quantile(moved, 1 - _MOST, method="lower") + min(shift_s, 0)
    return shift_s if np.mean(agreeing < start_s) >= _MOST else None


def find_drift(listed: Times, recorded: Times) -> float | None:
    """What the listed clock loses between its first and last event, where it runs at another pace.

    The two lists must be the same events, one for one.
    """
    first, second = _distinct(listed), _distinct(recorded)
    if len(first) != len(second) or len(first) < 2 * _MIN_EVENTS:
        return None
    line = np.polyfit(first, second - first, 1)
    is_steady = np.abs(np.polyval(line, first) - (second - first)).max() <= _SAME_S
    drift_s = float(line[0] * np.ptp(first))
    return (
        drift_s if is_steady and abs(line[0]) < _MAX_DRIFT and abs(drift_s) > MAX_OFFSET_S else None
    )


def plain_name(label: str) -> str:
    """``Stimulus/S  1`` and ``S 1`` are both ``s1``."""
    return "".join(label.rpartition("/")[2].lower().split())


@dataclass(frozen=True)
class Landmarks:
    """Events by which two clocks can be compared."""

    volumes_s: list[float]
    others_s: list[float]
    names: list[set[str]]  # of each of the others

    @classmethod
    def among(cls, times_s: Times, labels: Sequence[Sequence[str]]) -> "Landmarks":
        """``labels`` has all that each event is called."""
        called = {label for row in labels for label in row}
        volumes, marks = (
            set(filter(test, called)) for test in (is_volume_marker, is_recorder_mark)
        )
        found = cls([], [], [])
        for time_s, row in zip(times_s, labels, strict=True):
            if math.isfinite(time_s) and not volumes.isdisjoint(row):
                found.volumes_s.append(time_s)
            elif math.isfinite(time_s) and marks.isdisjoint(row):
                found.others_s.append(time_s)
                found.names.append({plain_name(label) for label in row})
        return found

    def with_coded_volumes(self, volumes_s: Times) -> "Landmarks":
        """Where no event is named as a volume, take a bare code that must be the volumes for them.

        It comes as often and as fast as ``volumes_s``, but leaves their scan, as no stimulus would.
        """
        if self.volumes_s or len(volumes_s) < 2 * _MIN_EVENTS:
            return self
        tr, (start_s, *_, end_s) = np.median(np.diff(volumes_s)), volumes_s
        codes = defaultdict(list)
        for time_s, row in zip(self.others_s, self.names, strict=True):
            for name in filter(_CODE.fullmatch, row):
                codes[name].append(time_s)
        for name, times_s in sorted(codes.items()):
            if (
                len(ticks := _distinct(times_s)) == len(volumes_s)
                and np.mean(np.abs(np.diff(ticks) - tr) <= _SAME_S) >= _NEARLY_ALL
                and max(start_s - ticks[0], ticks[-1] - end_s) > tr - _SAME_S
            ):
                rows = [r for r in zip(self.others_s, self.names, strict=True) if name not in r[1]]
                return Landmarks(ticks.tolist(), [r[0] for r in rows], [r[1] for r in rows])
        return self

    def named_in(self, other: "Landmarks") -> list[float]:
        """The events whose name the other list has too. Any column may hold a bare number."""
        names = {name for row in other.names for name in row if name and not name.isdigit()}
        return [t for t, row in zip(self.others_s, self.names, strict=True) if row & names]


@dataclass(frozen=True)
class Disagreement:
    shift_s: float | None  # to add to the listed times; None where no shift makes them agree
    what: str
    is_certain: bool = True
    later_s: float | None = None  # by how much more the last times are early than the first


def _parting(first: Times, second: Times, what: str) -> Disagreement | None:
    later_s = find_drift(first, second) or find_jump(first, second)
    return Disagreement(None, what, later_s=later_s) if later_s else None


def _same_events(listed: Landmarks, recorded: Landmarks) -> dict[str, tuple[Times, Times]]:
    return {
        "rows for volumes": (listed.volumes_s, recorded.volumes_s),
        "events of the same name": (listed.named_in(recorded), recorded.named_in(listed)),
    }


def agreement(listed: Landmarks, recorded: Landmarks) -> float:
    """How well two lists fit under their best shift; 0 where they fit under none."""
    pairs = [*_same_events(listed, recorded).values(), (listed.others_s, recorded.others_s)]
    total = 0.0
    for first, second in pairs:
        shifts = (0, find_shift(first, second) or 0)
        best = max(shared(np.add(first, shift_s), second, 2 * _SAME_S) for shift_s in shifts)
        total += best if best >= _MOST else 0
    return total


def compare_landmarks(listed: Landmarks, recorded: Landmarks) -> Disagreement | None:
    """None where the two agree, or have nothing in common that could tell."""
    is_confirmed, doubt = False, None
    for what, (first, second) in _same_events(listed, recorded).items():
        if math.isnan(agreeing := shared(first, second, MAX_OFFSET_S)):
            continue
        if agreeing < 1 and (parting := _parting(first, second, what)):
            return parting
        shift_s = find_shift(first, second) if agreeing < 1 else 0
        if shift_s and abs(shift_s) > MAX_OFFSET_S:
            if shared(np.add(first, shift_s), second, MAX_OFFSET_S) > agreeing:
                return Disagreement(shift_s, what)
        elif shift_s is None and agreeing < 0.5:
            return Disagreement(None, what)
        n_astray = round((1 - agreeing) * min(len(first), len(second)))
        if agreeing < _NEARLY_ALL and n_astray >= _MIN_EVENTS:
            doubt = Disagreement(None, what, is_certain=False)
        is_confirmed = True
    if is_confirmed or not shared(listed.others_s, recorded.others_s, MAX_OFFSET_S) < 1:
        return doubt
    if parting := _parting(listed.others_s, recorded.others_s, "events"):
        return parting
    shift_s = find_shift(listed.others_s, recorded.others_s)
    if shift_s is None or abs(shift_s) <= MAX_OFFSET_S:
        return None
    # Evenly spaced trials also fit one trial later, if either list lacks its first or last.
    if shared(listed.others_s, recorded.others_s, MAX_OFFSET_S) >= _MOST:
        return Disagreement(shift_s, "events", is_certain=False)
    return Disagreement(shift_s, "events", is_certain=abs(shift_s) > _MAX_LAG_S - _SAME_S)
