"""Recognising lags and differences among a model's columns."""

from __future__ import annotations

import ast
from typing import NamedTuple

import numpy as np

from .design import Design
from .expressions import function_name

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
    size = np.ptp(design.y)
    for steps in range(1, _CHECKED_LAGS + 1):
        earlier = design.index.back(steps)
        rows = np.flatnonzero(earlier >= 0)
        probe = rows[:: max(len(rows) // 50, 1)]
        for j, column in enumerate(design.x.T):
            if len(rows) > 2 and all(
                np.abs(column[r] - design.y[earlier[r]]).max() < 1e-6 * size for r in (probe, rows)
            ):
                columns[j] = response._replace(lagged=True)
    return response, columns


def is_dynamic(design: Design) -> bool:
    """Tell whether the response's own past is among the regressors."""
    response, columns = shapes(design)
    return any(column.base == response.base and column.lagged for column in columns)
