"""Recognising lags and differences among a model's columns."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray
from .design import Design
from .formulas.expressions import function_name
from .index import PanelIndex
from .series import PanelSeries, from_rows

_CHECKED_LAGS = 4
_PROBED_ROWS = 2000
# Loose enough for columns that were made in single precision, as Stata's are.
_TOLERANCE = 1e-4


class Shape(NamedTuple):
    """A column as some lag of the `order`-th difference of `base`; -1 is its cumulated sum."""

    base: str
    order: int
    lagged: bool


def _shape(name: str) -> Shape:
    try:
        node = ast.parse(name, mode="eval").body
    except SyntaxError:
        return Shape(name, 0, False)
    order, lagged = 0, False
    while isinstance(node, ast.Call) and function_name(node) in ("lag", "diff") and node.args:
        steps = [*node.args[1:], *(keyword.value for keyword in node.keywords)]
        if function_name(node) == "diff" and steps and ast.unparse(steps[0]) != "1":
            break  # a change over several periods is a variable of its own
        order += function_name(node) == "diff"
        lagged |= function_name(node) == "lag"
        node = node.args[0]
    return Shape(ast.unparse(node), order, lagged)


def _equal(a: FloatArray, b: FloatArray) -> np.ndarray:
    """Compare one column with each of several, which must vary."""
    size = np.ptp(b, axis=0)
    return (np.abs(a[:, None] - b).max(axis=0) <= _TOLERANCE * size) & (size > 0)


def _lags_by_value(
    y: FloatArray, x: FloatArray, index: PanelIndex, plain: Sequence[int]
) -> Iterator[tuple[int, int, int]]:
    """Yield (j, source, shift): regressor j lags a column, or with a shift of -1 its level.

    Sources are numbered with the response first. Matches are sought among a few units, and then
    confirmed on all.
    """
    rows = (np.arange(index.n_entities) % max(len(index) // _PROBED_ROWS, 1) == 0)[index.entity]
    probe, sources = index.take(rows), [y, *x.T]
    numbers = [0, *(j + 1 for j in plain)]
    values = np.column_stack([sources[n][rows] for n in numbers])
    for steps in range(1, _CHECKED_LAGS + 1):
        earlier = probe.back(steps)
        now = np.flatnonzero(earlier >= 0)
        if len(now) < 3:
            continue
        now = now[:: max(len(now) // 100, 1)]
        past, whole = values[earlier[now]], None
        for place, j in enumerate(plain, 1):
            found = [(numbers[n], 0) for n in np.flatnonzero(_equal(values[now, place], past))]
            if steps == 1:
                changes = _equal(values[now, place] - past[:, place], past)
                found += [(numbers[n], -1) for n in np.flatnonzero(changes)]
            for source, shift in (match for match in found if match[0] != j + 1):
                whole = index.back(steps) if whole is None else whole
                column, back = x[:, j], whole[whole >= 0]
                left = column[whole >= 0] + shift * column[back]
                if _equal(left, sources[source][back, None])[0]:
                    yield j, source, shift


def lagged_responses(y: FloatArray, x: FloatArray, index: PanelIndex) -> BoolArray:
    """Mark the columns of `x` whose values are the past of `y`."""
    found = np.zeros(x.shape[1], bool)
    for j, source, _ in _lags_by_value(y, x, index, range(x.shape[1])):
        found[j] |= source == 0
    return found


def shapes(design: Design) -> tuple[Shape, list[Shape]]:
    """Describe the response and each regressor.

    A column that the user made beforehand is recognised by its values, if it is one of the first
    four lags of another, or the lagged level of which another is the change.
    """
    found = [_shape(name) for name in (design.formula.response, *design.names)]
    terms = design.formula.recipe.terms
    plain = [j for j, name in enumerate(design.names) if name == terms[j]]
    for j, source, shift in _lags_by_value(design.y, design.x, design.index, plain):
        old, new = found[j + 1], found[source]
        if old.base not in (new.base, found[0].base):
            change = new.order + shift - old.order
            found = [
                Shape(new.base, s.order + change, True) if s.base == old.base else s for s in found
            ]
    return found[0], found[1:]


def own_lags(design: Design) -> list[int]:
    """Number the regressors that hold the response's own past."""
    response, columns = shapes(design)
    return [j for j, shape in enumerate(columns) if shape.base == response.base and shape.lagged]


def is_dynamic(design: Design) -> bool:
    return bool(own_lags(design))


def variables_of(design: Design, columns: Sequence[int]) -> list[PanelSeries]:
    """Return the response and some regressors, but for dummies and lags of those listed."""
    response, shape = shapes(design)
    found = {response[:2]: from_rows(design.y, design.index, design.formula.response)}
    for j in sorted(columns, key=lambda j: shape[j].lagged):
        column = design.x[:, j]
        if shape[j][:2] not in found and not np.isin(column, [column.min(), column.max()]).all():
            found[shape[j][:2]] = from_rows(column, design.index, design.names[j])
    return list(found.values())
