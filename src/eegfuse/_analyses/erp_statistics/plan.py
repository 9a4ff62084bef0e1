"""The plan of `erp_statistics`."""

from functools import cached_property
from typing import Any

from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._plan import Config, Outline

from ..channel_pools.plan import MAP, MAP_HALVES, MAP_PAIR, ChannelPools
from ..shared.evoked import EvokedAnalysis


def _settings(config: Config) -> dict[str, Any]:
    """The section with the gaps filled: a side that names no pool is an electrode."""
    section = config["erp_statistics"]
    shared = {key: section[key] or config["channel_pools"][key] for key in ("window", "polarity")}
    sides = [side for pair in section["hemispheres"].values() for side in pair]
    electrodes = {side: [side] for side in sides if side not in section["pools"]}
    return {**section, **shared, "pools": section["pools"] | electrodes}


class ErpStatistics(EvokedAnalysis):
    name = "erp_statistics"
    needs_raw_eeg = False

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return [name for pool in _settings(config)["pools"].values() for name in pool]

    @property
    def settings(self) -> dict[str, Any]:
        return _settings(self.config)

    @cached_property
    def erps(self) -> dict[str, dict[str, str]]:
        """``{condition: {subject: file}}``"""
        return {
            name: {
                s.label: s.erps.get(name) or self.paths.erps(s.stems["eeg"]) for s in self.complete
            }
            for name in self.conditions
        }

    @cached_property
    def pooled(self) -> dict[str, str]:
        """Each subject's ERPs at the channel map, where that is made."""
        pools, config = ChannelPools(self.study, self.config, self.labels), self.config
        chosen = pools.name in config["analyses"] or config["fusion"]["erp_source"] == "pool"
        if not (chosen and pools.outline().folders):
            return {}
        return {subject.label: pools.fused_erp(subject) for subject in self.complete}

    @property
    def files(self) -> list[str]:
        by_subject = (*self.erps.values(), self.pooled)
        return list(
            dict.fromkeys(file for by_condition in by_subject for file in by_condition.values())
        )

    def check(self) -> None:
        self.require_window(self.settings["window"])
        names = [*self.settings["pools"], *self.settings["hemispheres"], MAP, *MAP_HALVES, MAP_PAIR]
        for name in sorted({name for name in names if names.count(name) > 1}):
            self.refuse(f"The name {name!r} in `erp_statistics` is already taken. Choose another.")

    def outline(self) -> Outline:
        return self.outline_group(MIN_GROUP_SUBJECTS)
