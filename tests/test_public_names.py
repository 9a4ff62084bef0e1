"""Every public function is documented, and its example runs."""

import doctest
import importlib
import inspect
import re

import pytest

import eegfuse
from running import ROOT

PACKAGES = [name for name in eegfuse.__all__ if (ROOT / "src/eegfuse" / name).is_dir()]


def functions(package):
    module = importlib.import_module(f"eegfuse.{package}")
    found = {name: getattr(module, name) for name in module.__all__}
    return {
        name: member
        for name, member in found.items()
        if callable(member) and not inspect.isclass(member)
    }


@pytest.mark.parametrize("package", PACKAGES)
def test_each_function_documents_its_parameters_and_what_it_returns(package):
    lacking = {}
    for name, function in functions(package).items():
        text, wanted = inspect.getdoc(function) or "", set(inspect.signature(function).parameters)
        section = text.partition("Parameters\n----------\n")[2].partition("\nReturns\n")[0]
        heads = re.findall(r"^([\w*, ]*\w)(?: :.*)?$", section, re.M)
        listed = {
            parameter.strip("* ")
            for head in heads
            if head[0] != " "
            for parameter in head.split(",")
        }
        if listed != wanted or not re.search(r"^Returns\n-+\n\S", text, re.M):
            lacking[name] = listed ^ wanted
    assert not lacking


@pytest.mark.parametrize("package", PACKAGES)
def test_the_examples_run(package, tmp_path, monkeypatch):
    (tmp_path / "results").symlink_to(ROOT / "tests/format1")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for name, function in functions(package).items():
        names = {name: function} if package in ("eeg", "fmri", "simulate", "study") else {}
        text = inspect.getdoc(function) or ""
        runner.run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    assert runner.failures == 0 and (runner.tries or package == "simulate")
