"""The progress of a run on the console: bars on a terminal, and a few plain lines elsewhere."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TextIO

from tqdm import tqdm

from .news import News

# The title of each folder of scripts, in the order of the work.
STAGES = {
    "demo": "Simulation",
    "eeg": "EEG",
    "events": "Events",
    "fmri": "fMRI",
    "export": "Export",
    **dict.fromkeys(["seifa", "gaussian_sources", "bubbles"], "Evoked sources"),
    **dict.fromkeys(["channel_pools", "erp_statistics"], "Evoked sources"),
    **dict.fromkeys(["separation", "cry"], "Single channels"),
    **dict.fromkeys(["group", "second_level"], "Group results"),
    "fusion": "Fusion",
    **dict.fromkeys(["across_conditions", "covariates", "regions"], "Further analyses"),
    **dict.fromkeys(["cca", "parallel_ica", "variants"], "Further analyses"),
    **dict.fromkeys(["eeg_informed", "trial_ica", "locked_erps"], "Single trials"),
    "coupling": "Coupling",
    "timecourses": "Regions",
    **dict.fromkeys(["time_frequency", "spectra"], "Oscillations"),
    "report": "Report",
}
_WIDTH = max(map(len, STAGES.values()))
_FIRST_PAUSE_S = 60  # between plain lines; it doubles, so that a long run prints few
_ENOUGH_DONE = 0.03  # share of the work, before which the time left would be a wild guess


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Display:
    def __init__(self, stream: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self.stream, self.clock = stream, clock
        self.jobs: list[tuple[str, float]] = []  # the title of each one's stage, and its cost
        self.has_begun = False
        self.totals, self.done = Counter[str](), Counter[str]()
        self.bars: dict[str, Any] = {}
        self.summary: Any = None
        self.start_s = self.said_s = clock()
        self.cost = self.cost_done = 0.0
        self.pause_s = float(_FIRST_PAUSE_S)

    def show(self, news: News) -> None:
        if news.message:
            tqdm.write(news.message, file=self.stream)
        elif news.finished is not None:
            self._finish(*self.jobs[news.finished])
        else:
            self._begin(news.planned)

    def tick(self) -> None:
        if self.summary is not None:
            self.summary.set_description_str(self._status())
        elif self.jobs and self.clock() - self.said_s > self.pause_s:
            self._print(self._status())
            self.pause_s *= 2

    def close(self) -> None:
        if self.summary is not None:
            self.tick()
            for bar in [*self.bars.values(), self.summary]:
                bar.close()

    def _begin(self, planned: list[tuple[str, float]]) -> None:
        self.jobs, self.has_begun = (
            [(STAGES.get(stage, stage), cost) for stage, cost in planned],
            True,
        )
        self.totals, self.cost = (
            Counter(title for title, _ in self.jobs),
            sum(c for _, c in self.jobs),
        )
        self.start_s = self.clock()
        titles = [
            title
            for title in dict.fromkeys([*STAGES.values(), *self.totals])
            if title in self.totals
        ]
        if not self.stream.isatty():
            counts = ", ".join(f"{title} {self.totals[title]}" for title in titles)
            self._print(f"Steps to run: {counts or 'none'}.")
            return
        shared: dict[str, Any] = {
            "file": self.stream,
            "dynamic_ncols": True,
            "mininterval": 0,
            "miniters": 1,
        }
        layout = f"{{desc:<{_WIDTH}}} {{bar:30}} {{n_fmt}} of {{total_fmt}}"
        for row, title in enumerate(titles):
            self.bars[title] = tqdm(
                desc=title, total=self.totals[title], position=row, bar_format=layout, **shared
            )
        self.summary = tqdm(total=1, position=len(titles), bar_format="{desc}", **shared)

    def _finish(self, title: str, cost: float) -> None:
        self.done[title] += 1
        self.cost_done += cost
        if self.bars:
            self.bars[title].update()
        elif self.done[title] == self.totals[title]:
            self._print(f"{title}: done. {self._status()}")

    def _status(self) -> str:
        elapsed_s, n_done = self.clock() - self.start_s, self.done.total()
        text = f"{n_done} of {len(self.jobs)} steps in {_duration(elapsed_s)}"
        if n_done < len(self.jobs) and self.cost_done > _ENOUGH_DONE * self.cost:
            left_s = elapsed_s * (self.cost - self.cost_done) / self.cost_done
            text += f", about {_duration(left_s)} left"
        return f"{text}."

    def _print(self, line: str) -> None:
        self.said_s = self.clock()
        print(line, file=self.stream, flush=True)
