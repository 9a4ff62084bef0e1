"""A config of format 1 as one of format 2. Configs state no format, so the old keys tell it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from eegfuse import DataError

Config = dict[str, Any]

_BAND_POWER = {"bands": {}, "channels": [], "n_shifts": 499}  # format 1's defaults
_ONE_CHANNEL = {"channel": None, "window": [0.25, 0.45], "measure": "amplitude"}
_EMPTY = ("none", "null", "~", "", "{}", "[]")  # as an old value is spelled; it has no schema
_MEASURE = "plain"  # the name that the measure of one channel gets


def without_old_keys(config: Mapping[str, Any]) -> Config:
    """What format 2's schema can judge of a config."""
    kept = {key: value for key, value in config.items() if key != "band_power"}
    if isinstance(analyses := kept.get("analyses"), list):
        kept["analyses"] = [name for name in analyses if name != "band_power"]
    if isinstance(section := kept.get("eeg_informed"), Mapping):
        kept["eeg_informed"] = {key: v for key, v in section.items() if key not in _ONE_CHANNEL}
    return kept


def _given(section: Any, defaults: Mapping[str, Any]) -> Config:
    """The old settings in ``section``, with their defaults."""
    given = section if isinstance(section, Mapping) else {}
    filled = {key: value for key, value in given.items() if str(value).lower() not in _EMPTY}
    return {key: filled.get(key, default) for key, default in defaults.items()}


def _numbers(key: str, given: Any, count: int = 1) -> list[float]:
    with suppress(ValueError):
        if isinstance(given, list) and len(given) == count:
            return [float(str(text).replace(",", ".").replace("−", "-")) for text in given]
    raise DataError(f"`{key}` cannot be {given!r}.")


def band_regressors(config: Mapping[str, Any]) -> Config:
    """The bands of `band_power` as regressors of `coupling`."""
    old = _given(config.get("band_power"), _BAND_POWER)
    bands = old["bands"] or {"alpha": [8, 12]}
    if not isinstance(bands, Mapping):
        raise DataError("`band_power.bands` has no names for its bands.")
    return {name: {"band": band, "channels": old["channels"]} for name, band in bands.items()}


def _coupling(config: Mapping[str, Any]) -> Config:
    """Each band was fitted alone, and stays so beside regressors that share a model."""
    section = config.get("band_power")
    if isinstance(section, Mapping) and (unknown := section.keys() - _BAND_POWER.keys()):
        raise DataError(f"`band_power` has the unknown key {min(unknown)!r}.")
    bands = band_regressors(config)
    n_shifts = _given(section, _BAND_POWER)["n_shifts"]
    if "coupling" not in config["analyses"]:
        return {"regressors": bands, "together": False, "n_shifts": n_shifts}
    coupling = config.get("coupling", {})
    others = coupling.get("regressors", {})
    if shared := bands.keys() & others.keys():
        raise DataError(f"{min(shared)!r} is both a band and a regressor.")
    together = coupling.get("together", False)
    return {
        "regressors": others | bands,
        "together": list(others) if together is True else together,
        "n_shifts": max(
            *_numbers("band_power.n_shifts", [n_shifts]), coupling.get("n_shifts", 499)
        ),
    }


def _one_channel(section: Mapping[str, Any]) -> Config | None:
    """The measure of one channel, where the config asked for one."""
    old = _given(section, _ONE_CHANNEL)
    start, end = _numbers("eeg_informed.window", old["window"], 2)
    is_default = [start, end] == _ONE_CHANNEL["window"] and old["measure"] == "amplitude"
    if not old["channel"] and (is_default or section.get("measures")):
        return None
    measure = {"window": [start, end], "measure": old["measure"]}
    if old["channel"]:
        measure["channels"] = [old["channel"]]
    if section.get("measures"):  # a sliding window is fitted alone, and so takes from no other
        measure["slide"] = end - start
    return measure


def migrated_config(config: Mapping[str, Any]) -> tuple[Config, list[str]]:
    """The config in today's keys, and a sentence for the user on each change.

    The values of the new keys may still be text, which the schema will type and judge.
    """
    new, changes = without_old_keys(config), []
    if "band_power" in config.get("analyses", ()):
        new["coupling"] = _coupling(config)
        new["analyses"] = list(dict.fromkeys([*new["analyses"], "coupling"]))
        changes.append("`band_power` runs as `coupling`, with its results in group/coupling.")
    measure = _one_channel(config.get("eeg_informed", {}))
    if measure:
        measures = new["eeg_informed"].get("measures", {})
        name = _MEASURE if _MEASURE not in map(str.lower, measures) else f"{_MEASURE}Channel"
        new["eeg_informed"]["measures"] = measures | {name: measure}
        changes.append(
            f"`eeg_informed.channel`, `window` and `measure` run as `eeg_informed.measures.{name}`."
        )
    return new, changes
