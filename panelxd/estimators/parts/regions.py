"""The groups of units behind averages such as ``csa(y, region)``."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd

from ...numerics.arrays import IntArray
from ...panel.design import Design
from ...panel.formulas.expressions import Evaluator, function_name


def regions(design: Design, terms: Iterable[str]) -> Callable[[], IntArray] | None:
    """Return a function that gives each unit's group, or None if no term averages by group."""
    codes = dict.fromkeys(code for term in terms for code in _groupings(term))
    return partial(_numbered, design, tuple(codes)) if codes else None


def _groupings(term: str) -> list[str]:
    """Return the expressions that a term passes to ``csa`` as groups."""
    try:
        tree = ast.parse(term.replace(":", "*"))
    except SyntaxError:
        return []
    found = [
        group
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and function_name(node) == "csa"
        for group in (*node.args[1:], *(key.value for key in node.keywords if key.arg == "group"))
    ]
    names = [
        group.value if isinstance(group, ast.Constant) else ast.unparse(group) for group in found
    ]
    return [name for name in names if isinstance(name, str)]


def _numbered(design: Design, codes: tuple[str, ...]) -> IntArray:
    """Number the combinations of groups. A unit that moves stays where it began."""
    index, evaluator = design.index, Evaluator(design.panel, design.formula.scope, design.sample)
    order = np.lexsort((index.time, index.entity))
    first = np.flatnonzero(design.sample)[
        order[np.unique(index.entity[order], return_index=True)[1]]
    ]
    labels = [pd.factorize(np.asarray(evaluator.evaluate(code).values)[first])[0] for code in codes]
    return np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel()
