"""What a term learns from the fitted rows, so that new rows are treated like them."""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...numerics.arrays import BoolArray

#: Plain values, by expression and by the number of the call or the summary within it.
Memory = dict[tuple[str, int], dict[str, Any]]

#: The number under which a term is marked as depending on other rows. Summaries lie below it.
OTHER_ROWS = -1
_LOCAL = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_SUMMARY = (int, float, np.number, pd.Timestamp, pd.Timedelta)


def stateful(
    kind: type, memory: Memory, key: tuple[str, int], learn_from: BoolArray | None
) -> Callable[..., Any]:
    """Wrap one of patsy's stateful transforms so that it passes over missing values."""

    def transform(*args: Any, **options: Any) -> Any:
        # A tensor product has several columns of data; other transforms have one, then settings.
        count = len(args) if kind.__name__ == "TE" else 1
        data = [np.asarray(values, dtype=float) for values in args[:count]]
        table = np.column_stack(data)
        present = np.isfinite(table).all(axis=1)
        worker = kind()
        if key in memory:
            vars(worker).update(memory[key])
        else:
            # Splines refuse points beyond their knots, so they learn from every row.
            narrow = kind.__name__ in ("Center", "Standardize")
            rows = present & learn_from if narrow and learn_from is not None else present
            worker.memorize_chunk(*(values[rows] for values in data), *args[count:], **options)
            worker.memorize_finish()
            memory[key] = vars(worker)
        done = worker.transform(*(values[present] for values in data), *args[count:], **options)
        result = np.full((len(table), *np.shape(done)[1:]), np.nan)
        result[present] = done
        result[np.isinf(table).any(axis=1)] = np.inf
        if result.ndim == 1 and isinstance(args[0], pd.Series):
            return type(args[0])(result, args[0].index, name=args[0].name)
        return result

    return transform


class _Summaries(ast.NodeTransformer):
    """Pass whatever might be one number made of a column, as ``x.mean()`` is, to ``_summary``."""

    def __init__(self, columns: set[str]) -> None:
        self.columns, self.count = columns, 0

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, _LOCAL):
            return node
        reads = any(getattr(part, "id", None) in self.columns for part in ast.walk(node))
        self.generic_visit(node)
        if not reads or not isinstance(node, ast.Call | ast.Subscript):
            return node
        self.count += 1
        number = ast.Constant(OTHER_ROWS - self.count)
        return ast.Call(ast.Name("_summary", ast.Load()), [number, node], [])


def with_summaries(tree: ast.Expression, columns: set[str]) -> ast.AST:
    return ast.fix_missing_locations(_Summaries(columns).visit(tree))


def summaries(memory: Memory, code: str, n_rows: int) -> Callable[[int, Any], Any]:
    """Make ``_summary``, which keeps such a number when it first sees it, and then returns that."""

    def summary(number: int, value: Any) -> Any:
        if (code, number) in memory:
            return memory[code, number]["value"]
        # The number of rows gives arrays their length, and must stay that of the rows at hand.
        if isinstance(value, _SUMMARY) and not (isinstance(value, int) and value == n_rows):
            memory[code, number] = {"value": value}
        return value

    return summary


def fingerprint(inputs: list[pd.Series], n_rows: int) -> list[float]:
    """Sum up a term's inputs, to recognise the same rows in any order."""
    floats = (column.to_numpy() for column in inputs if column.dtype.kind in "biuf")
    return [float(n_rows), *(float(np.nansum(np.abs(values * 1.0))) for values in floats)]
