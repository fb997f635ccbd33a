"""The layers, and the rules that keep a new method to one file and one table entry."""

import ast
import graphlib
import inspect
from collections import Counter
from pathlib import Path
from typing import get_args

import pytest

import panelxd as pxd
from panelxd.dependence.cd import table as cd_table
from panelxd.estimators import table as estimators
from panelxd.estimators.covariance.options import CovType
from panelxd.unitroot import table as unit_root_table

ROOT = Path(pxd.__file__).parent
#: From the bottom up. A package imports only from the lines before its own.
LAYERS = [
    "notes",
    "exceptions",
    "numerics",
    "panel",
    "report",
    "estimators",
    "dependence unitroot memory specification causality",
    "mixed cointegration",
    "diagnosis",
    "models",
    "simulate datasets",
]
RANKS = {name: rank for rank, line in enumerate(LAYERS) for name in line.split()}
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.rglob("*.py")
}


def imported(module, tree):
    """Yield the package's modules that a tree imports, wherever in it and however spelt."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [tuple(alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ("panelxd", *module)[: -node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            names = [(*base, alias.name) for alias in node.names]
        else:
            continue
        for name in (name[1:] for name in names if name[0] == "panelxd"):
            choices = name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__")
            yield next(choice for choice in choices if choice in TREES)


def test_packages_import_only_from_lower_layers():
    upwards = [
        (module, target)
        for module, tree in TREES.items()
        if module != ("__init__",)
        for target in imported(module, tree)
        if target[0] != module[0] and RANKS.get(target[0], 99) >= RANKS[module[0]]
    ]
    assert upwards == []


def test_there_is_no_import_cycle():
    graph = {module: set(imported(module, tree)) for module, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_no_function_hides_an_import_of_the_package():
    hidden = [
        (module, node.name)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and list(imported(module, node))
    ]
    assert hidden == []


def test_folders_stay_small():
    sizes = Counter(module[:-1] for module in TREES if module[-1] != "__init__")
    assert {folder: size for folder, size in sizes.items() if size > 20} == {}


def test_a_class_name_has_one_meaning():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_no_code_compares_the_name_of_an_estimator():
    names = {*estimators.REGRESSIONS, *estimators.FACTOR_MODELS}
    found = [
        (module, part.value)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and part.value in names
    ]
    assert found == []


@pytest.mark.parametrize(
    ("choices", "table"),
    [
        (estimators.RegressionMethod, estimators.REGRESSIONS),
        (estimators.FactorMethod, estimators.FACTOR_MODELS),
        (cd_table.CDTestName, cd_table.TESTS),
        (unit_root_table.UnitRootTestName, unit_root_table.TESTS),
    ],
)
def test_editors_see_the_choices_of_each_table(choices, table):
    assert set(get_args(choices)) - {"all"} == set(table)


def test_editors_see_every_covariance():
    records = [*estimators.REGRESSIONS.values(), *estimators.FACTOR_MODELS.values()]
    offered = {
        kind for record in records for kinds in record.covariances.values() for kind in kinds
    }
    assert offered == set(get_args(CovType))


@pytest.mark.parametrize("owner", [pxd.PanelRegression, pxd.models.LatentFactorResults])
@pytest.mark.parametrize(
    "name",
    ["cd_test", "exponent", "rolling_exponent", "unit_root", "classify", "long_memory", "diagnose"],
)
def test_methods_show_the_keywords_of_their_functions(owner, name):
    method, function = (inspect.signature(getattr(x, name)).parameters for x in (owner, pxd))
    assert list(method)[1:] == list(function)[1:]
