"""Recognising lags and differences among a model's columns."""

from __future__ import annotations

import ast
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray
from .design import Design
from .expressions import function_name
from .index import PanelIndex

_CHECKED_LAGS = 4


class Shape(NamedTuple):
    """A column as some lag of the `order`-th difference of `base`."""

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
        order += function_name(node) == "diff"
        lagged |= function_name(node) == "lag"
        node = node.args[0]
    return Shape(ast.unparse(node), order, lagged)


def shapes(design: Design) -> tuple[Shape, list[Shape]]:
    """Describe the response and each regressor.

    A column that the user lagged beforehand is recognised by its values, if it is one of the
    first four lags of the response.
    """
    response = _shape(design.formula.response)
    columns = [_shape(name) for name in design.names]
    for j in np.flatnonzero(lagged_responses(design.y, design.x, design.index)):
        columns[j] = response._replace(lagged=True)
    return response, columns


def lagged_responses(y: FloatArray, x: FloatArray, index: PanelIndex) -> BoolArray:
    """Mark the columns of `x` that hold one of the first lags of `y`."""
    found, size = np.zeros(x.shape[1], bool), np.ptp(y)
    for steps in range(1, _CHECKED_LAGS + 1):
        earlier = index.back(steps)
        rows = np.flatnonzero(earlier >= 0)
        probe = rows[:: max(len(rows) // 50, 1)]
        for j, column in enumerate(x.T):
            found[j] |= len(rows) > 2 and all(
                np.abs(column[r] - y[earlier[r]]).max() < 1e-6 * size for r in (probe, rows)
            )
    return found


def is_dynamic(design: Design) -> bool:
    """Tell whether the response's own past is among the regressors."""
    response, columns = shapes(design)
    return any(column.base == response.base and column.lagged for column in columns)
