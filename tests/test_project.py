"""The project keeps its own rules: imports, pins, config keys, and docs."""

import ast
import importlib
import re
import sys
import tomllib
from collections import Counter, defaultdict
from functools import cache, reduce
from graphlib import TopologicalSorter
from operator import getitem

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import eegfuse
from builders import write
from eegfuse._analyses.table import ANALYSES
from eegfuse._engine.fingerprints import reachable_modules
from eegfuse._plan.config import config_schema
from eegfuse.study import load_config
from running import ROOT, call, pins_of, rules

NUMERICAL = {"ica", "stats", "modes", "evoked", "eeg", "fmri", "fusion"}
# Beside these, every package may import _conventions.
MAY_IMPORT = {
    "_conventions": set(),
    "ica": set(),
    "stats": set(),
    "modes": {"ica"},
    "evoked": {"ica", "stats"},
    "eeg": {"ica", "modes"},
    "fmri": {"stats"},
    "fusion": {"ica", "stats", "fmri"},
    "_io": set(),
    "_plan": {"_io"},
    "_results": {"_io", "fmri"},
    "_preprocessing": {"_io", "_plan", "_results", "eeg", "fmri"},
    "_second_level": {"_io", "_plan", "_results", "stats", "fmri"},
    "_pages": {"_io", "_results", "stats", "fmri"},
    "_analyses": {"_io", "_plan", "_results", "_second_level", "_pages", *NUMERICAL},
    "_migration": {"_io", "_results", "_analyses", "stats"},
    "study": {"_io", "_plan", "_results", "_preprocessing", "_analyses", "_migration"},
    "report": {"_io", "_results", "_pages", "_analyses"},
    "simulate": {"_io"},
    "_engine": {"_io", "_plan", "_results", "_second_level", "_analyses", "study", "simulate"},
}
SOURCE = ROOT / "src/eegfuse"
PACKAGES = sorted(path.parent.name for path in SOURCE.glob("*/__init__.py"))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def imported(file):
    """The full name of everything that a file imports."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = file.relative_to(SOURCE.parent).parts[: -node.level] if node.level else ()
            module = ".".join([*start, *filter(None, [node.module])])
            yield from (f"{module}.{alias.name}" for alias in node.names)


def taken_from_packages(files):
    """Each name that ``files`` take from one of the library's packages, with that package."""
    names = (name.split(".", 2) for file in files for name in imported(file))
    return {
        (parts[1], "".join(parts[2:]))
        for parts in names
        if parts[0] == "eegfuse" and len(parts) > 1 and parts[1] in PACKAGES
    }


def outer_imports(file):
    return {name.split(".")[0] for name in imported(file)}


def is_page(file):
    return bool(re.search(r"report|_pages", file.relative_to(SOURCE).as_posix()))


def assert_offered(taken):
    """A package without a list of what it offers is imported module by module."""
    for package, name in taken:
        if not (SOURCE / package / "__init__.pyi").exists():
            continue
        assert name in ["", *importlib.import_module(f"eegfuse.{package}").__all__], (package, name)


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_follow_the_table_and_every_offered_name_exists(package):
    files = list((SOURCE / package).rglob("*.py*"))
    files = [file for file in files if file.suffix in (".py", ".pyi")]
    taken = {pair for pair in taken_from_packages(files) if pair[0] != package}
    assert {other for other, _ in taken} <= MAY_IMPORT[package] | {"_conventions"}
    assert_offered(taken)
    outer = {name.split(".")[0] for file in files for name in imported(file)}
    assert package == "_engine" or "snakemake" not in outer
    assert all(is_page(file) for file in files if "matplotlib" in outer_imports(file))
    module = importlib.import_module(f"eegfuse.{package}")
    assert (package in eegfuse.__all__) != package.startswith("_")
    assert all(hasattr(module, name) for name in getattr(module, "__all__", ()))


def test_scripts_import_only_what_the_packages_offer():
    assert_offered(taken_from_packages(ROOT.glob("scripts/*/*.py")))


def test_no_modules_and_no_analyses_import_each_other_in_a_circle():
    by_module, by_folder = {}, defaultdict(set)
    for file in SOURCE.rglob("*.py"):
        name = ".".join(file.relative_to(SOURCE.parent).with_suffix("").parts)
        by_module[name] = {module.rpartition(".")[0] for module in imported(file)}
        if name.startswith("eegfuse._analyses."):
            own = name.split(".")[2]
            others = (other for other in by_module[name] if other.startswith("eegfuse._analyses."))
            by_folder[own] |= {other.split(".")[2] for other in others} - {own}
    for graph in (by_module, by_folder, MAY_IMPORT):
        assert list(TopologicalSorter(graph).static_order())  # which raises on a circle


@pytest.mark.parametrize("name", ["fusion", *(analysis.name for analysis in ANALYSES)])
def test_an_analysis_has_its_folder_its_rules_and_its_scripts_under_its_name(name):
    assert (SOURCE / "_analyses" / name / "plan.py").exists()
    named = re.findall(
        r'"\.\./\.\./(scripts/.*)"', (ROOT / f"workflow/rules/{name}.smk").read_text()
    )
    own = {ROOT / script for script in named if script != "scripts/fmri/smooth.py"}
    assert own == set((ROOT / "scripts" / name).glob("*.py"))


def test_only_scripts_and_the_engine_handle_snakemakes_objects():
    taken = [
        (file.name, node.arg)
        for file in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.arg) and "_engine" not in file.parts
        if re.fullmatch(r"inputs?|outputs?|params|wildcards", node.arg)
        and ast.unparse(node.annotation) == "Any"
    ]
    assert not taken
    scripts = "".join(file.read_text() for file in ROOT.glob("scripts/*/*.py"))
    assert not re.findall(r"\w+\((?:[^()]*, )?params[,)]", scripts)


def test_only_judge_compares_with_the_level_and_no_page_calls_it():
    for file in [*SOURCE.rglob("*.py"), *ROOT.glob("scripts/*/*.py")]:
        nodes = ast.walk(ast.parse(file.read_text()))
        compared = [ast.unparse(node) for node in nodes if isinstance(node, ast.Compare)]
        with_level = r"\bLEVEL\b|[<>]=? \S*alpha\W*$|\bp(_\w+)?\W* [<>]=? 0\.05"
        assert not [text for text in compared if re.search(with_level, text)], file
        if file.is_relative_to(SOURCE) and is_page(file):
            assert "eegfuse.stats.judge" not in imported(file), file


def test_no_folder_of_the_library_has_more_than_25_modules():
    counts = Counter(file.parent for file in SOURCE.rglob("*.py") if file.stem != "__init__")
    assert max(counts.values()) <= 25, counts.most_common(1)


def test_importing_eegfuse_loads_nothing_heavy():
    code = "import sys, eegfuse; print(*{'numpy', 'scipy', 'mne', 'snakemake'} & set(sys.modules))"
    assert call(sys.executable, "-c", code).strip() == ""


@pytest.mark.parametrize("name", rules())
def test_a_rule_is_complete_and_its_environment_has_what_it_imports(name):
    rule = rules()[name]
    script = ROOT / "scripts" / rule["script"]
    assert "output:" in rule["text"] and "resources:" in rule["text"]
    assert f'"logs/{name}' in rule["text"] and f'"benchmarks/{name}' in rule["text"]
    modules = reachable_modules(script)
    outer = {name.split(".")[0] for file in (script, *modules) for name in imported(file)}
    renamed = {
        "lazy_loader": "lazy-loader",
        "PIL": "pillow",
        "sklearn": "scikit-learn",
        "skimage": "scikit-image",
        "pywt": "pywavelets",
    }
    needed = {renamed.get(name, name) for name in outer - {"", "eegfuse", *sys.stdlib_module_names}}
    assert needed <= set(pins_of(rule["env"]))
    if any(module.parent.name == "simulate" for module in modules):
        assert name.startswith("simulate_") or name == "compare_with_truth"


@pytest.mark.parametrize("file", sorted(ROOT.glob("workflow/rules/*.smk")), ids=lambda f: f.name)
def test_each_rule_has_the_fingerprint_of_its_own_name_and_script(file):
    """One that is derived by `use rule` too, since it has inputs of its own."""
    parts = re.split(
        r"^ *(?:rule|use rule (\w+) as) (\w+)(?: with)?:", file.read_text(), flags=re.M
    )
    assert len(parts) > 1
    for parent, name, text in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        script = rules()[parent or name]["script"]
        assert f'fingerprint=fingerprint("{name}","{script}"' in "".join(text.split()), name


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


def test_every_config_key_has_a_default_and_is_documented():
    defaults = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    documented = re.findall(r"^\| `([\w.]+)` \|", (ROOT / "config/README.md").read_text(), re.M)
    assert sorted(documented) == sorted(keys(config_schema()))
    for key in documented:
        reduce(getitem, key.split("."), defaults)


@cache
def names_read(file):
    """The strings that a file looks up or hands to a call, and the parameters of its functions."""
    found = set()
    for node in ast.walk(ast.parse(file.read_text())):
        given = [node.slice] if isinstance(node, ast.Subscript) else []
        given += node.args if isinstance(node, ast.Call) else getattr(node, "elts", [])
        found |= {part.value for part in given if isinstance(part, ast.Constant)}
        found |= {node.arg} if isinstance(node, ast.arg) else set()
    return found


@cache
def names_read_in(section):
    """By the planning that names a section, and by the steps whose rules are handed all of it."""
    files = [
        file
        for package in ("_plan", "_analyses", "_second_level", "_results", "_engine", "study")
        for file in (SOURCE / package).rglob("*.py")
        if not section or f'"{section}"' in file.read_text()
    ]
    found = set()
    for rule in rules().values():
        for line in rule["text"].splitlines():
            found |= (
                set(re.findall(r'"(\w+)"', line))
                if f'"{section}"' in line or not section
                else set()
            )
        if re.search(rf'"{section}"(\)|\],|\]\.settings)', rule["text"]):
            script = ROOT / "scripts" / rule["script"]
            files += [script, *reachable_modules(script)]
    return found.union(*map(names_read, files))


def is_used(key):
    """A name that several sections have must be read in its own."""
    *sections, name = key.split(".")
    others = {other.rpartition(".")[2] for other in keys(config_schema()) if other != key}
    if name in others and sections:
        return name in names_read_in(sections[-1])
    steps = (file for package in NUMERICAL for file in (SOURCE / package).rglob("*.py"))
    return name in names_read_in("").union(*map(names_read, [*steps, *ROOT.glob("scripts/*/*.py")]))


def test_every_config_key_is_used():
    assert not [key for key in keys(config_schema()) if not is_used(key)]
    assert not any(map(is_used, ["spectra.n_runs", "cry.reject_uv", "eeg.new"]))


@pytest.mark.parametrize(
    "file", sorted((ROOT / "config/examples").glob("*.yaml")), ids=lambda f: f.name
)
def test_example_configs_are_valid(file):
    assert load_config([file]).keys() >= yaml.safe_load(file.read_text()).keys()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_docs_links_lead_somewhere_and_their_examples_run(page, tmp_path, monkeypatch):
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!<?https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    (tmp_path / "results").symlink_to(ROOT / "tests/format1")
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"^```(python|yaml)\n(.*?)^```", text, re.S | re.M):
        if language == "yaml":
            load_config([write(tmp_path / "example.yaml", block)])
        else:
            exec(block, names)
