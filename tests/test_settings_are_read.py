"""Each key under `eeg` and `fmri` reaches the code that acts on it, and is read there.

These names recur all over the library, so that finding one somewhere proves nothing.
"""

import ast
import importlib
import inspect
import re
import textwrap

import pytest

from eegfuse._engine.bold_files import BoldFiles
from eegfuse._engine.plan import Plan
from eegfuse._plan.config import config_schema
from running import ROOT, rules

# The rule that acts on each key, or else the module of the planning that does.
READERS = {
    "remove_gradient": "eeg.scanner eeg.volume_marker eeg.gradient eeg.resample",
    "filter_eeg": "eeg.band eeg.line_noise eeg.pump_noise",
    "remove_pulse": "eeg.pulse eeg.loops",
    "remove_components": "eeg.ica eeg.few_channel_blinks",
    "rereference": "eeg.reference",
    "average_epochs": "eeg.epoch eeg.reject_uv",
    "correct_slice_timing": "fmri.repetition_time fmri.slice_timing",
    "normalise": "fmri.normalisation",
    "resample_bold": "fmri.resolution_mm",
    "choose_confounds": "fmri.confounds fmri.censor_fd_mm fmri.tissue_components fmri.cardiac",
    "smooth": "fmri.smoothing_mm",
    "align_events": "fmri.modulators",
    "fit_glm": "fmri.high_pass_s fmri.noise_model fmri.response_derivatives",
    "test_maps": "fmri.correction fmri.cluster_forming_p fmri.alpha fmri.n_permutations",
    "_plan/pairing.py": "eeg.spans_runs eeg.bad_channels",
    "_plan/fieldmaps.py": "fmri.distortion_correction fmri.link_fieldmaps fmri.phase_max",
    "_plan/bold_checks.py": "fmri.accept_registration",
    "_plan/planning.py": "fmri.space",
    "_plan/labels.py": "fmri.contrasts",
    "_analyses/fusion/plan.py": "fmri.atlas fmri.atlas_labels",
}
READER_OF = {key: reader for reader, keys in READERS.items() for key in keys.split()}
SCHEMAS = {
    f"{section}.{name}": schema
    for section in ("eeg", "fmri")
    for name, schema in config_schema()["properties"][section]["properties"].items()
}


def looked_up(tree):
    """The constant subscripts in some code, and the attributes of a job's inputs."""
    nodes = list(ast.walk(tree))
    indices = (node.slice for node in nodes if isinstance(node, ast.Subscript))
    found = {index.value for index in indices if isinstance(index, ast.Constant)}
    attributes = (node for node in nodes if isinstance(node, ast.Attribute))
    return found | {node.attr for node in attributes if ast.unparse(node.value) == "inputs"}


def read_by(tree, namespace, depth=2):
    """What some code and the functions that it calls look up, or take by ``**`` and then use."""
    found = looked_up(tree)
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        function = inspect.unwrap(namespace.get(ast.unparse(call.func)))
        if not (inspect.isfunction(function) and function.__module__.startswith("eegfuse")):
            continue
        body = ast.parse(textwrap.dedent(inspect.getsource(function)))
        if any(keyword.arg is None for keyword in call.keywords):
            used = {node.id for node in ast.walk(body) if isinstance(node, ast.Name)}
            found |= used & set(inspect.signature(function).parameters)
        if depth > 1 and function.__module__.startswith(
            ("eegfuse._preprocessing", "eegfuse._second")
        ):
            found |= read_by(body, function.__globals__, depth - 1)
    return found


def read_by_script(script):
    tree = ast.parse(script)
    namespace = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in tree.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    return read_by(tree, namespace)


def params_of(rule):
    """The code behind each of a rule's params, with that of the plan's look-up which it names."""
    found = dict(re.findall(r"^ +(\w+)=(.*)$", rule["text"].partition("params:")[2], re.M))
    for name, code in found.items():
        if lookup := re.fullmatch(r"plan\.(bold\.)?(\w+),", code):
            member = vars(BoldFiles if lookup[1] else Plan)[lookup[2]]
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            found[name] = inspect.getsource(function)
    return found


def test_every_key_has_a_reader():
    assert sorted(READER_OF) == sorted(SCHEMAS)


@pytest.mark.parametrize(("key", "reader"), READER_OF.items())
def test_the_key_reaches_its_reader_and_is_read(key, reader):
    name, inner = key.partition(".")[2], set(SCHEMAS[key].get("properties", ()))
    if reader.endswith(".py"):
        assert name in looked_up(ast.parse((ROOT / "src/eegfuse" / reader).read_text()))
        return
    rule = rules()[reader]
    script = (ROOT / "scripts" / rule["script"]).read_text()
    [(param, code)] = [pair for pair in params_of(rule).items() if f'"{name}"' in pair[1]]
    is_handed_on = re.search(r"\bparams\)", script.rpartition("logged(")[2].partition("\n")[2])
    assert re.search(rf"params\.{param}\b", script) or is_handed_on
    is_alone = f'["{name}"]' in code
    assert inner | (set() if is_alone else {name}) <= read_by_script(script)
