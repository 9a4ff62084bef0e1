"""Where each regressor of `coupling` comes from."""

from functools import cached_property
from pathlib import Path
from typing import Any

from eegfuse._plan import Index, Run, Subject, list_files, parse

from ..shared.beside import BesideBold, filled_in
from .files import series_columns

Settings = dict[str, Any]  # of one regressor


def is_of_eeg(settings: Settings) -> bool:
    return "band" in settings or "topography" in settings


class RegressorSources(BesideBold):
    """Which runs have which regressor, and from which files."""

    name = "coupling"

    @cached_property
    def regressors(self) -> dict[str, Settings]:
        return self.config[self.name]["regressors"] if self.name in self.config["analyses"] else {}

    @property
    def together(self) -> list[str]:
        """The regressors that share one model."""
        given = self.config[self.name]["together"]
        return list(self.regressors) if given is True else given or []

    @cached_property
    def settings(self) -> dict[str, Settings]:
        """The regressors, with the weights of the condition or contrast that a PPI is `with`."""
        contrasts = self.labels.contrasts
        return {
            name: r | {"weights": contrasts[r["with"]]} if r.get("with") in contrasts else r
            for name, r in self.regressors.items()
        }

    @cached_property
    def _index(self) -> Index:
        root = Path(self.study.source)
        return Index(root, list_files(root) if root.is_dir() else ())

    def _series_file(self, run: Run, column: str) -> dict[str, Any] | None:
        """The most specific of the run's _stim and _physio files that has the column."""
        data = parse(f"{run.key}_bold.nii")
        for suffix in ("stim", "physio"):
            for file in reversed(self._index.inherited(data, suffix, ".tsv.gz", ("recording",))):
                found = parse(Path(file).relative_to(self._index.root).as_posix())
                sidecars = self._index.inherited(found, suffix, ".json")
                if column in series_columns(sidecars):
                    return {"file": file, "sidecars": sidecars}
        return None

    def _given(self, subject: Subject, run: Run, name: str) -> dict[str, Any] | None:
        """The files of one regressor of a BOLD run; None for events, or where it has none."""
        settings, eeg = self.regressors[name], self.eeg_of(subject, run)
        if is_of_eeg(settings):
            return {"signal": self.signal(eeg.key, name)} if eeg else None
        if "seed" in settings:
            return {"regions": self.region_table(run.key)}
        if "table" in settings:
            file = filled_in(settings["table"], subject, run)
            return {"table": file} if Path(file).exists() else None
        for owner in filter(None, (run, eeg)) if "series" in settings else ():
            if found := self._series_file(owner, settings["series"]):
                return found | {"is_eeg": owner is eeg}
        return None

    def signal(self, stem: str, name: str) -> str:
        return self.paths.work(f"{stem}_desc-{name}_power.npz")

    def runs_with(self, subject: Subject, name: str) -> list[Run]:
        """The BOLD runs that could have a regressor. Marks may turn up only in the recording."""
        runs = [run for modality, run in self.study.analysed_runs(subject) if modality == "bold"]
        if "events" in self.regressors[name]:
            return runs
        return [run for run in runs if self._given(subject, run, name)]

    @cached_property
    def subjects(self) -> list[Subject]:
        subjects = self.study.subjects.values()
        return [s for s in subjects if any(self.runs_with(s, name) for name in self.regressors)]
