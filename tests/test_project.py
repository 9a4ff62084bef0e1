"""The project keeps its own rules: imports, pins, config keys, docs and stored results."""

import ast
import importlib
import re
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import eegfuse
from builders import write
from eegfuse.report import render_report
from eegfuse.study import load_config, open_results
from eegfuse.study._code import reachable_modules
from eegfuse.study._config import config_schema
from running import ROOT, call, pins_of, rules

MAY_IMPORT = {
    "ica": set(),
    "stats": set(),
    "modes": {"ica"},
    "evoked": {"ica", "stats"},
    "eeg": {"ica", "modes"},
    "fmri": set(),
    "fusion": {"ica", "stats", "fmri"},
    "study": set(),
    "simulate": {"study"},
    "report": {"study"},
}
PACKAGES = sorted(path.parent.name for path in (ROOT / "src/eegfuse").glob("*/__init__.py"))
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def imported(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = {0: "", 1: ".", 2: "eegfuse."}[node.level]
            yield from (f"{start}{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_follow_the_table_and_every_public_name_exists(package):
    names = {
        name for file in (ROOT / "src/eegfuse" / package).glob("*.py") for name in imported(file)
    }
    inner = {name.split(".")[1] for name in names if name.startswith("eegfuse.")} & set(PACKAGES)
    assert inner - {package} <= MAY_IMPORT[package]
    outer = {name.split(".")[0] for name in names}
    assert "snakemake" not in outer and (package == "report" or "matplotlib" not in outer)
    module = importlib.import_module(f"eegfuse.{package}")
    assert package in eegfuse.__all__
    assert all(hasattr(module, name) for name in module.__all__)


def test_importing_eegfuse_loads_nothing_heavy():
    code = "import sys, eegfuse; print(*{'numpy', 'scipy', 'mne', 'snakemake'} & set(sys.modules))"
    assert call(sys.executable, "-c", code).strip() == ""


@pytest.mark.parametrize("name", rules())
def test_a_rule_is_complete_and_its_environment_has_what_it_imports(name):
    rule = rules()[name]
    script = ROOT / "scripts" / rule["script"]
    for part in ("output:", "log:", "benchmark:", "resources:", f'code_version("{script.stem}")'):
        assert part in rule["text"]
    modules = reachable_modules(script)
    outer = {name.split(".")[0] for file in (script, *modules) for name in imported(file)}
    renamed = {"PIL": "pillow", "sklearn": "scikit-learn", "pywt": "pywavelets"}
    needed = {renamed.get(name, name) for name in outer - {"", "eegfuse", *sys.stdlib_module_names}}
    assert needed <= set(pins_of(rule["env"]))
    if any(module.parent.name == "simulate" for module in modules):
        assert name.startswith("simulate_") or name == "compare_with_truth"


def test_environments_constraints_and_pyproject_agree():
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    tested = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    required = {canonicalize_name(r.name): r for r in map(Requirement, project["dependencies"])}
    assert all(tested[name] in requirement.specifier for name, requirement in required.items())
    for file in (ROOT / "envs").glob("*.yaml"):
        for name, pin in pins_of(file.stem).items():
            assert name in required and pin == tested[name]


def keys(schema, prefix=""):
    for key, part in schema["properties"].items():
        yield from keys(part, f"{prefix}{key}.") if "properties" in part else [prefix + key]


def test_every_config_key_has_a_default_is_documented_and_is_used():
    defaults = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    documented = re.findall(r"^\| `([\w.]+)` \|", (ROOT / "config/README.md").read_text(), re.M)
    assert sorted(documented) == sorted(keys(config_schema()))
    files = [
        *ROOT.glob("src/eegfuse/*/*.py"),
        *ROOT.glob("scripts/*.py"),
        *ROOT.glob("workflow/rules/*"),
    ]
    code = "".join(file.read_text() for file in files if file.parent.name != "report")
    for key in documented:
        value = defaults
        for part in key.split("."):
            value = value[part]
        assert re.search(rf'"{part}"|\b{part}: ', code), key  # read by name, or passed as a keyword


@pytest.mark.parametrize(
    "file", sorted((ROOT / "config/examples").glob("*.yaml")), ids=lambda f: f.name
)
def test_example_configs_are_valid(file):
    assert load_config([file]).keys() >= yaml.safe_load(file.read_text()).keys()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_docs_links_lead_somewhere_and_their_examples_run(page, tmp_path, monkeypatch):
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    (tmp_path / "results").symlink_to(ROOT / "tests/format1")
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"^```(python|yaml)\n(.*?)^```", text, re.S | re.M):
        if language == "yaml":
            load_config([write(tmp_path / "example.yaml", block)])
        else:
            exec(block, names)


def test_results_of_format_1_open_whole():
    """tests/format1 was written by the first release from planted sources. Never regenerate it."""
    results = open_results(ROOT / "tests/format1")
    assert results.description["FormatVersion"] == 1
    assert load_config([], results.config)["fusion"]["n_components"] == 3
    found = results.fusion("go")
    assert found.table["latency_ms"].tolist() == pytest.approx([90, 235, 380], abs=15)
    assert found.erps.shape == (3, 1, 151) and found.maps.shape == (12, 12, 12, 3)
    assert found.loadings["subject"].tolist() == results.quality["subject"].tolist()
    assert found.loadings["subject"][0] == "01"
    assert "ic03" in render_report(results)
