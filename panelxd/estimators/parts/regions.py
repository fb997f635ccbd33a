"""The groups of units behind averages such as ``csa(y, region)``, or made by hand."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...numerics.arrays import FloatArray, IntArray
from ...panel.design import Design
from ...panel.formulas.expressions import Evaluator, function_name

# Any other regressor misses a group's mean response by the mean of the group's errors, or more.
# An average of the response misses it by less than this share of that.
_CLOSE = 0.15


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


def averaged_groups(
    y: FloatArray,
    resid: FloatArray,
    columns: Iterable[FloatArray],
    entity: IntArray,
    time: IntArray,
) -> IntArray | None:
    """Look among `columns` for the mean of `y` by period and group, whatever it is called.

    All the arrays are rows. Returns each unit's group in the finest such average, which is zero
    for all in a national one, or None if there is none.
    """
    rows = np.flatnonzero(time == np.bincount(time).argmax())
    columns = [column for column in columns if len(np.unique(column[rows])) < len(rows)]
    if not columns:
        return None
    found, squares = None, resid**2
    # Averages by group keep each period's mean, which rules out most others without a sort.
    nationally = _matching(y, squares, time)
    for column in filter(nationally, columns):
        groups = _sharing(column, entity, time)
        if found is None or groups.max() > found.max():
            cells = pd.factorize(groups[entity].astype(np.int64) * (time.max() + 1) + time)[0]
            if 2 * groups.max() < len(groups) and _matching(y, squares, cells)(column):
                found = groups
    return found


def _matching(y: FloatArray, squares: FloatArray, cells: IntArray) -> Callable[[FloatArray], bool]:
    """Return a test of whether a column's means in most cells are those of `y`, plus a constant."""
    counts = np.bincount(cells)
    used = np.flatnonzero(counts > 1)

    def means(values: FloatArray) -> FloatArray:
        return np.bincount(cells, values)[used] / counts[used]

    if len(used) < 3:
        return lambda column: False
    target = means(y)
    noise = np.sqrt(means(squares) / counts[used])
    limit = _CLOSE * np.minimum(noise, np.median(np.abs(target - np.median(target))))
    # A few cells can agree by chance, so they must agree more closely.
    limit *= min(len(used) / 10, 1) ** 4

    def matches(column: FloatArray) -> bool:
        gaps = means(column) - target
        return bool(np.mean(np.abs(gaps - np.median(gaps)) < limit) > 2 / 3)

    return matches


def _sharing(column: FloatArray, entity: IntArray, time: IntArray) -> IntArray:
    """Group the units that usually have the same value. Groups may coincide now and then."""
    lengths = np.bincount(entity)
    order = np.lexsort((entity, -lengths[entity], column, time))
    starts = np.r_[True, (np.diff(time[order]) != 0) | (np.diff(column[order]) != 0)]
    # Each row votes for the longest unit that has its value, and each unit joins its favourite.
    units, n = entity[order], len(lengths)
    leaders = units[starts][np.cumsum(starts) - 1]
    pairs, votes = np.unique(units.astype(np.int64) * n + leaders, return_counts=True)
    pairs = pairs[np.argsort(-votes, kind="stable")]
    voters, first = np.unique(pairs // n, return_index=True)
    ends = voters.astype(np.int32), (pairs[first] % n).astype(np.int32)
    return connected_components(sparse.csr_matrix((np.ones(len(first)), ends), (n, n)))[1]
