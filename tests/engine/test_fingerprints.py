"""Which edits change the fingerprint of a script."""

import pytest

from builders import write
from eegfuse._engine import fingerprints

MODULE = 'def f():\n    """Doc."""\n    return 1\n'


@pytest.fixture
def fingerprint(tmp_path, monkeypatch):
    """Of a script over a small library, in which `used.py` has the text given."""
    library = tmp_path / "eegfuse"
    monkeypatch.setattr(fingerprints, "PACKAGE_DIR", library)
    for name, text in {
        "__init__.py": "",
        "__init__.pyi": "from . import a",
        "a/__init__.py": "",
        "a/__init__.pyi": "from .inner.used import f\nfrom .other import g",
        "a/other.py": "def g(): ...",
        "a/inner/__init__.py": "",
        "a/inner/sibling.py": "def h():\n    from . import used",
        "b.py": "from .a.inner.used import f",
    }.items():
        write(library / name, text)

    def forget():
        for cached in (fingerprints._read, fingerprints._files, fingerprints.reachable_modules):
            cached.cache_clear()

    def of(script, used):
        forget()
        write(library / "a/inner/used.py", used)
        return fingerprints.code_fingerprint(write(tmp_path / "script.py", script))

    yield of
    forget()


@pytest.mark.parametrize(
    "script",
    [
        "from eegfuse.a import f",
        "from eegfuse.a import f as g",
        "from eegfuse.a import *",
        "from eegfuse import a",
        "from eegfuse.a.inner import used",
        "from eegfuse.a.inner.sibling import h",
        "from eegfuse.b import f",
        "import eegfuse",
        "import eegfuse.a as a",
        "import os, eegfuse.a.inner.used",
        "importlib.import_module('eegfuse.b')",
        "import_module(name)",
        "__import__('eegfuse.b')",
    ],
)
def test_every_form_of_import_is_followed(fingerprint, script):
    assert fingerprint(script, MODULE) != fingerprint(script, MODULE.replace("1", "2"))


def test_a_module_that_is_not_reached_does_not_count(fingerprint):
    script = "from eegfuse.a import g"
    assert fingerprint(script, MODULE) == fingerprint(script, MODULE.replace("1", "2"))


def test_comments_docstrings_and_layout_do_not_count(fingerprint):
    reworded = '"""New."""\n\n\n# Why.\ndef f(\n):\n    return (1)  # one\n'
    script = "from eegfuse.a import f"
    assert fingerprint(script, MODULE) == fingerprint(f"# Why.\n{script}", reworded)


def test_what_is_kept_of_a_parsed_file_is_used_only_if_it_is_whole(fingerprint, tmp_path):
    script = "from eegfuse.a import f"
    first = fingerprint(script, MODULE)
    (kept,) = tmp_path.glob("eegfuse/a/inner/__pycache__/used.*")
    whole = kept.read_text()
    kept.write_text(whole[:40])
    assert fingerprint(script, MODULE) == first and kept.read_text() == whole
