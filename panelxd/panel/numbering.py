"""Numbering the distinct values of a column, without hashing where their pattern spares it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from ..numerics.arrays import IntArray, long_copy

# Shorter columns are hashed in less time than a pattern is found.
_LONG = 8192


def factorize(column: pd.Series) -> tuple[IntArray, pd.Index]:
    """Number the sorted distinct values of a column; missing and blank values get -1."""
    if len(column) < _LONG or (keys := _keys(column)) is None:
        return _counted(column) or _hashed(column)
    # In a sorted panel one identifier comes in runs and, if it is balanced, the other in cycles.
    if 4 * np.count_nonzero(keys[1:_LONG] != keys[: _LONG - 1]) < _LONG:
        starts = np.r_[0, np.flatnonzero(keys[1:] != keys[:-1]) + 1]
        codes, labels = _hashed(column.iloc[starts])
        lengths = np.diff(starts, append=len(keys))
        if (lengths == lengths[0]).all():
            return long_copy(np.broadcast_to(codes[:, None], (len(codes), lengths[0]))), labels
        return np.repeat(codes, lengths), labels
    if cycle := _cycle(keys):
        codes, labels = _hashed(column.iloc[:cycle])
        return long_copy(np.broadcast_to(codes, (len(keys) // cycle, cycle))), labels
    return _counted(column) or _hashed(column)


def _counted(column: pd.Series) -> tuple[IntArray, pd.Index] | None:
    """Number integers that lie close together by marking those that occur."""
    if not (isinstance(column.dtype, np.dtype) and column.dtype.kind == "i" and len(column)):
        return None
    keys = np.asarray(column.values)
    low = int(keys.min())
    if (span := int(keys.max()) - low + 1) > 2 * len(keys):
        return None
    codes, seen = np.subtract(keys, low, dtype=np.int64), np.zeros(span, bool)
    seen[codes] = True
    labels = pd.Index((np.flatnonzero(seen) + low).astype(keys.dtype), name=column.name)
    return (codes if len(labels) == span else (np.cumsum(seen) - 1)[codes]), labels


def _keys(column: pd.Series) -> np.ndarray | None:
    """Return numbers that are equal only where the values are, if the column stores such."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.asarray(column.array.codes)
    if isinstance(column.array, pd.arrays.DatetimeArray | pd.arrays.PeriodArray):
        return np.asarray(column.array.view("i8"))
    numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"
    return column.to_numpy() if numeric else None


def _cycle(keys: np.ndarray) -> int:
    """Return the length of the stretch that the keys repeat throughout, or 0."""
    for stop in (_LONG, len(keys) // 2 + 1):
        if (again := keys[1:stop] == keys[0]).any():
            cycle = int(again.argmax()) + 1
            if len(keys) % cycle or (keys[-cycle:] != keys[:cycle]).any():
                return 0
            return cycle * bool((keys[cycle:] == keys[:-cycle]).all())
    return 0


def _hashed(column: pd.Series) -> tuple[IntArray, pd.Index]:
    try:
        codes, found = pd.factorize(column)
    except TypeError as error:
        raise PanelDataError(
            f"{column.name!r} holds values that cannot be labels, such as {column.iloc[0]!r}. "
            "Use numbers or text."
        ) from error
    labels = pd.Index(found, name=column.name, tupleize_cols=False)
    plain = labels
    if not isinstance(labels.dtype, np.dtype | pd.PeriodDtype | pd.DatetimeTZDtype):
        plain = pd.Index(labels.tolist(), name=column.name, tupleize_cols=False)
    try:
        order = plain.argsort()
    except TypeError:
        order = plain.map(str).argsort()
    if plain.dtype.kind == "O":
        blank = np.array([isinstance(v, str) and not v.strip() for v in plain.tolist()], bool)
        order = order[~blank[order]]
    if len(order) < len(labels) or (order != np.arange(len(order))).any():
        rank = np.full(len(labels) + 1, -1)
        rank[order] = np.arange(len(order))
        codes = rank[codes]
    ordered = isinstance(labels, pd.CategoricalIndex) and labels.ordered
    return codes, (labels if ordered else plain)[order]
