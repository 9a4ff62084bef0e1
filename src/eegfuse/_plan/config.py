"""Reading the config: defaults, the user's files and overrides, checked against the schema."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from eegfuse import DataError, InputError
from eegfuse._io import MAX_CONFIG_BYTES, WORKFLOW_DIR, File, read_text, suggest

from .model import Config
from .problems import Problems, StudyError

_WORDS: dict[str, dict[str, Any]] = {
    "null": dict.fromkeys(("", "~", "null", "none")),
    "boolean": {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False},
}
WAYS_IN = ("bids_dir", "features", "signal_files", "recording")
_MAX_ALIASES = 12  # aliases of aliases would blow a small file up to any size

_log = logging.getLogger(__name__)


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as typed, for the schema to interpret: YAML reads subject 010 as 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for position, (key, _) in enumerate(node.value):
            if key.value in keys[:position]:
                problem = f"the key {key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def _read_yaml(file: File) -> Config:
    if Path(file).is_file() and Path(file).stat().st_size == 0:
        return {}
    text = read_text(file, MAX_CONFIG_BYTES).replace("\xa0", " ")
    text = text.translate(str.maketrans("“”", '""'))
    try:
        if sum(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)) > _MAX_ALIASES:
            raise InputError(file, "There are too many YAML aliases", "Write the values out.")
        content = yaml.load(text, _TextLoader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"Line {mark.line + 1}" if mark else "This"
        cause = f"{where} is not valid YAML: {getattr(error, 'problem', None) or error}"
        remedy = "Indent with spaces, give each key once, and put odd values in single quotes."
        raise InputError(file, cause, remedy) from None
    if not isinstance(content, dict):
        raise InputError(file, "This is not a list of settings", "Write lines as `key: value`.")
    return content


@cache
def config_schema() -> Config:
    text = (WORKFLOW_DIR / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def _scalar(value: Any, types: Sequence[str]) -> Any:
    text = str(value).strip()
    for kind, words in _WORDS.items():
        if kind in types and text.lower() in words:
            return words[text.lower()]
    if {"number", "integer"} & set(types) and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        try:
            number = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            number = math.nan
        if math.isfinite(number):
            return int(number) if number.is_integer() else number
    return text


def _spaced(value: object) -> str:
    """With single spaces, as labels are read from tables and recordings: `S  1` is `S 1`."""
    return " ".join(str(value).split())


def _typed(value: Any, schema: Mapping[str, Any]) -> Any:
    """Give ``value`` the type that ``schema`` wants, wherever that has only one reading."""
    types = schema.get("type", [])
    types = [types] if isinstance(types, str) else types
    if isinstance(value, Mapping):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {_spaced(key): _typed(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items", {})) for item in value]
    if types in (["array"], ["object"]) and str(value).strip().lower() in _WORDS["null"]:
        return [] if types == ["array"] else {}
    if types == ["array"]:
        return [_typed(value, schema.get("items", {}))]
    return _scalar(value if schema.get("format") == "path" else _spaced(value), types)


def _all_keys(schema: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, part in schema.get("properties", {}).items():
        yield prefix + key
        yield from _all_keys(part, f"{prefix}{key}.")


def _explain(error: jsonschema.ValidationError) -> Iterator[str]:
    path = [part for part in error.absolute_path if isinstance(part, str)]
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        for key in sorted(set(error.instance) - set(schema["properties"])):
            homes = [name for name in _all_keys(config_schema()) if name.split(".")[-1] == key]
            hint = f"Did you mean {homes[0]!r}?" if homes else suggest(key, schema["properties"])
            yield f"Unknown key {'.'.join([*path, key])!r}. {hint}"
        return
    start = f"{'.'.join(path)} cannot be {str(error.instance)[:80]!r}."
    if error.validator == "enum":
        yield f"{start} {suggest(str(error.instance), map(str, schema['enum']))}"
        return
    part, expected = config_schema(), "a section of `key: value` lines"
    for key in path:
        part = part.get("properties", {}).get(key) or part.get("additionalProperties") or {}
        expected = part.get("description", expected)
    yield f"{start} Give {expected}."


def _merged(base: Config, layer: Mapping[str, Any]) -> Config:
    merged = dict(base)
    for key, value in layer.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if nested else value
    return merged


def _find_paths(layer: Any, schema: Mapping[str, Any], folder: Path | None) -> Any:
    """Make paths absolute: from the working folder or, if only found there, the config's."""
    if isinstance(layer, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {
            key: _find_paths(item, known.get(key, other), folder) for key, item in layer.items()
        }
    if isinstance(layer, list):
        return [_find_paths(item, schema.get("items", {}), folder) for item in layer]
    if schema.get("format") != "path" or layer is None:
        return layer
    path = Path(layer).expanduser()
    if folder is not None and not path.exists() and (folder / path).exists():
        path = folder / path
    return str(path.resolve() if path.is_dir() else path.parent.resolve() / path.name)


def _conflicts(config: Config) -> Iterator[str]:
    eeg = config["eeg"]
    for section, settings in config.items():
        for key in ("band", "epoch", "window") if isinstance(settings, dict) else ():
            pair = settings.get(key)
            if isinstance(pair, list) and pair[0] >= pair[1]:
                yield f"{section}.{key} runs from {pair[0]} to {pair[1]}. Put the lower one first."
    if eeg["band"][1] >= eeg["resample"] / 2:
        yield "eeg.band reaches half of eeg.resample. Lower the band, or raise the rate."
    if config["features"] and (config["bids_dir"] or config["fmriprep_dir"]):
        yield "features is given beside bids_dir or fmriprep_dir. Keep one way in."
    if config["fmriprep_dir"] and not config["bids_dir"]:
        yield "fmriprep_dir needs the raw study's EEG and events. Give bids_dir too."
    if (
        config["fmri"]["confounds"] not in ("motion", "motion24", "none")
        and not config["fmriprep_dir"]
    ):
        yield (
            "This fmri.confounds needs fMRIPrep's columns. Give fmriprep_dir, or use motion or "
            "motion24 with fmri.censor_fd_mm and fmri.tissue_components."
        )
    if config["fmri"]["tissue_components"] and config["fmriprep_dir"]:
        yield "fmri.tissue_components is for raw BOLD. With fMRIPrep, set fmri.confounds: compcor."
    if config["fmri"]["modulators"] and config["features"]:
        yield "A features table has no events to modulate. Take out fmri.modulators."
    if config["signal_files"] and (config["bids_dir"] or config["features"]):
        yield "signal_files is given beside bids_dir or features. Keep one way in."
    if any(set(file) & set("{}") for file in config["signal_files"]):
        yield "Snakemake cannot handle the braces in a path of signal_files. Rename it."
    if config["recording"] and sum(bool(config[key]) for key in WAYS_IN) > 1:
        yield "recording is given beside bids_dir, features or signal_files. Keep one way in."
    if config["export"] and config["features"]:
        yield "A features table has no recordings to export. Take out `export`."
    for key in ("bids_dir", "features", "fmriprep_dir", "recording"):
        if set("".join(config[key] or "")) & set("{}"):
            yield f"Snakemake cannot handle the braces in the path of {key}. Rename that folder."


def _overlaps(config: Config) -> Iterator[str]:
    results = Path(config["results_dir"]).resolve()
    for key in ("bids_dir", "fmriprep_dir"):
        if config[key] and results.is_relative_to(config[key]):
            inside = results.relative_to(config[key]).parts
            if key != "bids_dir" or inside[:1] != ("derivatives",):
                yield (
                    f"The results folder {results} lies in {key}, which is never written to. "
                    "Choose another."
                )


def is_demo(config: Mapping[str, Any]) -> bool:
    return not any(config.get(key) for key in WAYS_IN)


def _faults(layer: Mapping[str, Any]) -> list[str]:
    errors = jsonschema.Draft202012Validator(config_schema()).iter_errors(layer)
    return list(dict.fromkeys(text for error in errors for text in _explain(error)))


def read_config(
    files: Iterable[File],
    overrides: Mapping[str, Any] | None,
    writes: bool,
    *,
    conflicts: Callable[[Config], Iterable[str]],
    current: Callable[[Config], Config],
    migrate: Callable[[Config], tuple[Config, list[str]]],
) -> Config:
    """See ``study.load_config``. ``conflicts`` finds further settings that exclude each other.

    ``current`` gives the part of a config that is in today's keys, and ``migrate`` turns the rest
    into them. That comes after the merging, since an old setting may be spread over several files.
    """
    problems, schema = Problems(), config_schema()
    user: Config = {}
    names = [str(file) for file in files]
    for name in [*names, None]:
        with problems.collecting():
            layer = _typed(_read_yaml(name) if name else overrides or {}, schema)
            messages = _faults(current(layer))
            for message in messages:
                problems.error(name or "the command line", message)
            if not messages:
                user = _merged(
                    user, _find_paths(layer, schema, Path(name).parent if name else None)
                )
    source = ", ".join(names) or "the command line"
    try:
        user, changes = migrate(user)
    except DataError as error:
        problems.error(source, f"{error} Write it in today's keys; CHANGELOG.md has the step.")
        raise StudyError(problems) from None
    if changes:
        user = _typed(user, schema)
        for message in _faults(user):
            problems.error(source, f"{' '.join(changes)} {message}")
        if problems:
            raise StudyError(problems)
        _log.warning("warning: %s: %s CHANGELOG.md has the new keys.", source, " ".join(changes))
    config = _typed(_read_yaml(WORKFLOW_DIR / "config/config.yaml"), schema)
    if is_demo(user) or user.get("recording"):
        example = (
            WORKFLOW_DIR / "config/examples" / ("demo.yaml" if is_demo(user) else "clean.yaml")
        )
        config = _merged(config, _typed(_read_yaml(example), schema))
    if is_demo(user) and user.get("demo", {}).get("design") == "rest":
        config["analyses"] = []  # the demo's own one needs trials
    config = _merged(config, user)
    compared = [task for by in config["comparisons"].values() for task in by.get("task", ())]
    if config["bids_dir"] and compared and not config["task"]:
        config["task"] = list(dict.fromkeys(compared))
    for message in [
        *conflicts(config),
        *_conflicts(config),
        *(_overlaps(config) if writes else ()),
    ]:
        problems.error(source, message)
    if problems:
        raise StudyError(problems)
    return config
