"""Recognising the effects of units or periods that a model holds as dummies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray, IntArray
from .index import PanelIndex

_PROBED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Dummies:
    """What some regressors do that ``effects=`` would."""

    #: The dimensions in which the columns can give every group a mean of its own.
    spanned: tuple[str, ...]
    #: For each dimension, the columns that effects could replace, if they alone span it.
    columns: dict[str, list[int]]

    @property
    def numbers(self) -> list[int]:
        """The columns of every dimension."""
        return sorted(j for columns in self.columns.values() for j in columns)


def find_dummies(x: FloatArray, index: PanelIndex, coded: BoolArray | None = None) -> Dummies:
    """Find effects from the values of the columns, whatever their names or their contrasts.

    `coded` marks the columns that are known to come from categories alone.
    """
    spanned, columns = [], {}
    for by in ("entity", "time"):
        codes, size = index.codes(by), len(index.labels(by))
        if x.shape[1] < size - 1 or size < 2:
            continue
        numbers, table = _by_group(x, codes, size)
        plain = _are_indicators(table) | (False if coded is None else coded[numbers])
        if _spans(table[:, plain]):
            columns[by] = numbers[plain].tolist()
        if by in columns or _spans(table) or _spans_by_cell(x, numbers, codes, size):
            spanned.append(by)
    return Dummies(tuple(spanned), columns)


def _by_group(x: FloatArray, codes: IntArray, size: int) -> tuple[IntArray, FloatArray]:
    """Number the columns that vary between groups alone, and give their value in each group."""
    table, probe = np.zeros((size, x.shape[1])), slice(None, None, len(x) // _PROBED_ROWS + 1)
    table[codes[probe]] = x[probe]
    found = []
    for j in np.flatnonzero((table[codes[probe]] == x[probe]).all(axis=0)):
        if np.ptp(column := x[:, j]) > 0:
            table[codes, j] = column
            found += [j] * bool((table[codes, j] == column).all())
    return np.array(found, int), table[:, found]


def _are_indicators(table: FloatArray) -> BoolArray:
    """Mark the columns that single out one group, or set one against another."""
    return np.asarray(np.isin(table, (-1, 0, 1)).all(axis=0) & (np.abs(table).sum(axis=0) <= 2))


def _spans(table: FloatArray) -> bool:
    """Tell whether the columns and a constant can give each row any value."""
    if table.shape[1] < len(table) - 1:
        return False
    single = table[:, np.count_nonzero(table, axis=0) == 1]
    if np.count_nonzero(single.any(axis=1)) >= len(table) - 1:
        return True
    centred = table - table.mean(axis=0)
    return bool(np.linalg.matrix_rank(centred / np.abs(centred).max(axis=0)) >= len(table) - 1)


def _spans_by_cell(x: FloatArray, known: IntArray, codes: IntArray, size: int) -> bool:
    """Tell whether finer dummies, as of ``C(year):C(industry)``, add up to those of the groups."""
    stride = max(len(x) // (10 * _PROBED_ROWS), 1)
    probe = x[::stride]
    numbers = np.flatnonzero(np.isin(probe, (0, 1)).all(axis=0))
    groups = np.where(probe[:, numbers] != 0, codes[::stride, None], np.nan)
    confined = ~(np.fmax.reduce(groups) > np.fmin.reduce(groups))
    if confined.sum() < 2 * (size - 1):
        return False
    numbers = np.union1d(numbers, known)
    # Columns that fit one arbitrary value for each group can fit any.
    target = np.random.default_rng(0).normal(size=size)[codes]
    cells = np.column_stack([np.ones(len(x)), x[:, numbers]])
    fitted = cells @ np.linalg.lstsq(cells.T @ cells, cells.T @ target, rcond=None)[0]
    return bool(np.abs(target - fitted).max() < 1e-6)
