"""The plan of `channel_pools`."""

from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._plan import Config, Outline, Subject

from ..shared.evoked import EvokedAnalysis

MAP, MAP_HALVES, MAP_PAIR = "map", ("left map", "right map"), "left and right map"


class ChannelPools(EvokedAnalysis):
    name = "channel_pools"
    brings = ("erp_statistics",)
    erp_source = "pool"

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return config[cls.name]["channels"]

    @property
    def leaves_one_out(self) -> bool:
        return self.config[self.name]["leave_one_out"]

    @property
    def least_subjects(self) -> int:
        return MIN_GROUP_SUBJECTS + 1 if self.leaves_one_out else MIN_GROUP_SUBJECTS

    @property
    def minutes_per_mb(self) -> float:
        """Of its input. Leaving each subject out repeats the clustering for each."""
        return 0.05 * len(self.with_trials) if self.leaves_one_out else 0.5

    @property
    def components(self) -> dict[str, str]:
        subjects = self.with_trials.items()
        return {s.label: self.paths.work(f"channel_pools/sub-{page}.npz") for page, s in subjects}

    @property
    def pooled(self) -> list[str]:
        return [self.fused_erp(subject) for subject in self.with_trials.values()]

    def check(self) -> None:
        self.require_window(self.config[self.name]["window"])
        is_fused = self.config["fusion"]["erp_source"] == self.erp_source
        if is_fused and len(self.complete) < self.least_subjects:
            self.refuse(
                f"`fusion.erp_source: pool` needs {self.least_subjects} subjects with EEG in every "
                "condition. Narrow `conditions`, or use electrode."
            )

    def outline(self) -> Outline:
        return self.outline_group(self.least_subjects)

    def fused_erp(self, subject: Subject) -> str:
        page = self.labels.page[subject.label]
        return self.paths.result(f"group/channel_pools/sub-{page}_ave.fif")

    def fused_channels(self) -> list[str]:
        return [MAP]
