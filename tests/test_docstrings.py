"""Every public name is in the manual and has an example, and every example runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
import warnings
from operator import attrgetter
from pathlib import Path

import pytest
from matplotlib import pyplot

import panelxd as pxd

API = (Path(__file__).parents[1] / "docs" / "api.rst").read_text(encoding="utf-8")
LISTED = re.findall(r"^   ~?([A-Za-z][\w.]*)$", API, re.MULTILINE)
MODULES = [info.name for info in pkgutil.walk_packages(pxd.__path__, "panelxd.")]
EXAMPLES = [
    test
    for module in MODULES
    for test in doctest.DocTestFinder().find(importlib.import_module(module))
    if test.examples
]


def test_the_manual_lists_every_exported_name():
    listed = {name.rpartition(".")[2] for name in LISTED}
    packages = [pxd, *(item for item in vars(pxd).values() if inspect.ismodule(item))]
    exported = {
        name
        for package in packages
        for name in getattr(package, "__all__", ())
        if not inspect.ismodule(getattr(package, name))
    }
    assert exported - listed == set()


@pytest.mark.parametrize("name", LISTED)
def test_a_public_name_teaches(name):
    text = inspect.cleandoc(attrgetter(name)(pxd).__doc__)
    assert ">>>" in text.partition("\nExamples\n--------\n")[2]
    assert "\nSee Also\n--------\n" in text


@pytest.mark.parametrize("example", EXAMPLES, ids=attrgetter("name"))
def test_an_example_runs(example):
    pyplot.switch_backend("Agg")
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pxd.PanelWarning)
        failed = runner.run(example, out=report.append).failed
    pyplot.close("all")
    assert not failed, "".join(report)
