"""One run of an expression: the columns go in under the user's row labels, and come out without."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import FormulaError, PanelDataError
from ...numerics.arrays import BoolArray, IntArray
from ..columns import is_number, numbers, plain
from ..frame import PanelFrame, aligned
from ..options import suggestion
from .panel_functions import Categories
from .unknowns import Gappy


class MisalignedError(FormulaError):
    """The labels of a result do not say which row each value belongs to."""


def is_missing(value: Any) -> BoolArray:
    """Mark the rows in which an evaluated expression is missing."""
    missing = np.asarray(pd.isna(value.values if isinstance(value, Categories) else value))
    return missing if missing.ndim == 1 else np.asarray(missing.any(axis=1))


def blank(value: Any, rows: BoolArray) -> Any:
    """Make an evaluated expression missing in some rows."""
    if not rows.any():
        return value
    if isinstance(value, Categories):
        column = value.values
        column = (
            column.astype("boolean").mask(rows) if column.dtype == bool else blank(column, rows)
        )
        return replace(value, values=column)
    if isinstance(value, np.ndarray):
        return np.where(rows[:, None], np.nan, value)
    return (value.astype(float) if is_number(value) else value).mask(rows)


def differs(value: Any, other: Any, rows: IntArray | slice = slice(None)) -> BoolArray:
    """Mark those of the `rows` of an evaluated expression in which `other` is not the same."""
    first, second = (v.values if isinstance(v, Categories) else v for v in (value, other))
    first = first[rows] if isinstance(first, np.ndarray) else first.iloc[rows]
    if first.shape != second.shape:
        return np.ones(len(first), bool)
    gone = is_missing(first), is_missing(second)
    both = ~(gone[0] | gone[1])
    a, b = np.asarray(first[both]), np.asarray(second[both])
    same = np.isclose(a, b, rtol=1e-9, atol=0) if a.dtype.kind == b.dtype.kind == "f" else a == b
    changed = gone[0] != gone[1]
    changed[both] = ~(same if same.ndim == 1 else same.all(axis=1))
    return np.asarray(changed)


@dataclass
class Run:
    """Hands an expression its inputs, and takes its result."""

    labels: pd.Index
    #: The data's columns, for suggestions.
    names: list[Any]
    #: The rows of the panel that take part, if not all do.
    rows: IntArray | None = None
    #: What ``lag``, ``diff`` and ``csa`` gave in the first run, if this is a later one.
    earlier: list[Any] | None = None
    #: Labels 0, 1, 2, ... of a result are the rows' own, sorted, and not those of a new Series.
    sorts: bool = False
    #: A result had such labels, while the rows have others.
    renumbered: bool = False
    results: list[Any] = field(default_factory=list)
    inputs: list[pd.Series] = field(default_factory=list)
    _gaps: list[BoolArray] = field(default_factory=list)
    _booleans: list[pd.Series] = field(default_factory=list)

    def again(self, rows: IntArray | None = None) -> Run:
        """Start another run, on all the rows or on some."""
        labels = self.labels if rows is None else self.labels[rows]
        return Run(labels, self.names, rows, self.results, self.sorts)

    def lacking(self) -> BoolArray:
        """Mark the rows in which some input was missing."""
        return np.logical_or.reduce(self._gaps) if self._gaps else np.zeros(len(self.labels), bool)

    def given(self, value: Any, boolean: bool = False) -> Any:
        """Hand over a copy of an input, since the user's function may write to it."""
        if isinstance(value, Categories):
            return replace(value, values=self.given(value.values, boolean))
        if self.rows is not None:
            value = value.take(self.rows, axis=0)
        if gappy := (missing := is_missing(value)).any():
            self._gaps.append(missing)
        if isinstance(value, np.ndarray):
            return value.copy()
        self.inputs.append(value)
        column = (Gappy if gappy else pd.Series)(value.array.copy(), self.labels, name=value.name,
                                                 copy=False)  # fmt: skip
        self._booleans += [column] * boolean
        return column

    def once(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a function that needs the whole panel, so that later runs reuse its results."""

        def call(*args: Any, **options: Any) -> Any:
            number = len(self.results)
            found = function(*args, **options) if self.earlier is None else self.earlier[number]
            self.results.append(found)
            boolean = bool(args) and getattr(args[0], "attrs", {}).get("boolean", False)
            return self.given(found, boolean)

        return call

    def outside(self, value: Any, panel: PanelFrame, name: str) -> Any:
        """Hand over an object of the user's that is as long as the data.

        It may be a table to look values up in, so its labels stay with their values.
        """
        if isinstance(value, pd.Series | pd.DataFrame):
            by_label = panel.frame.index.isin(value.index).all()
            if not by_label and not self.labels.equals(pd.RangeIndex(len(panel.index))):
                return value
            try:
                ordered = aligned(value, panel.frame, name)
            except PanelDataError:
                return value
            if isinstance(value, pd.Series):
                return self.given(plain(ordered[panel.known]))
            rows = ordered[panel.known]
            return (rows if self.rows is None else rows.take(self.rows)).set_axis(self.labels)
        value = value[panel.known]
        return self.given(value) if value.ndim <= 2 else value

    def categories(self, code: str, data: Any, contrast: Any = None, levels: Any = None) -> Any:
        """``C``."""
        if isinstance(data, Categories):
            return Categories(data.values, contrast or data.contrast, levels or data.levels)
        column = self.series(data, code)
        if any(data is boolean for boolean in self._booleans):
            column = column.astype("boolean")
        return Categories(column.set_axis(self.labels), contrast, levels)

    def result(self, value: Any, code: str) -> Any:
        """Put a result in the order of the rows."""
        if isinstance(value, Categories):
            return replace(value, values=pd.Series(value.values).reset_index(drop=True))
        if np.ndim(value) == 2 and len(value) == len(self.labels):
            labelled = isinstance(value, pd.DataFrame)
            table = self._ordered(value, code) if labelled else pd.DataFrame(value)
            return np.column_stack([numbers(column, code) for _, column in table.items()])
        return self.series(value, code)

    def series(self, value: Any, code: str) -> pd.Series:
        if np.ndim(value) != 1 or len(value) != len(self.labels):
            kind = "Series" if isinstance(value, pd.Series) else type(value).__name__
            raise (MisalignedError if isinstance(value, pd.Series) else FormulaError)(
                f"{code!r} must give one value for each of the {len(self.labels)} rows, but "
                f"gives a {kind} of shape {np.shape(value)}. {suggestion(code, self.names)}"
            )
        column = pd.Series(value, copy=False)
        return plain(self._ordered(column, code) if isinstance(value, pd.Series) else column)

    def _ordered(self, value: Any, code: str) -> Any:
        """Undo a reordering of the rows. Labels that are not the rows' own mean nothing."""
        index, labels = value.index, self.labels
        fresh = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
        moved = not index.equals(labels)
        self.renumbered |= fresh and moved
        if moved and (self.sorts or not fresh):
            # A rolling window within groups puts the groups before the rows' labels.
            index = index.droplevel(list(range(max(index.nlevels - labels.nlevels, 0))))
            if index.nlevels == labels.nlevels and labels.isin(index).all():
                if not labels.is_unique:
                    raise MisalignedError(f"{code!r} reorders rows whose labels repeat.")
                value = value.take(index.get_indexer(labels))
        return value.set_axis(pd.RangeIndex(len(value)))
