"""Sums over groups of rows, by the quickest way that the order of the rows allows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray, chunks

_CACHED_ROWS = 1 << 14


class Bins:
    """The rows of each group, for codes in which no number is unused."""

    def __init__(self, codes: IntArray) -> None:
        self.codes, n, last = codes, len(codes), int(codes[-1])
        self._starts: IntArray | None = None
        #: The axis along which the group changes, if the rows are a full grid of this shape.
        self._axis: int | None = None
        head = codes[:_CACHED_ROWS]
        if (head[1:] >= head[:-1]).all() and (codes[1:] >= codes[:-1]).all():
            self._starts = np.searchsorted(codes, np.arange(last + 1, dtype=codes.dtype))
            self.counts = np.diff(self._starts, append=n)
            if self.counts.min() == self.counts.max():
                self._axis, self._shape = 0, (last + 1, -1)
        elif self._is_cycle(last + 1):
            self.counts = np.full(last + 1, n // (last + 1))
            self._axis, self._shape = 1, (-1, last + 1)
        else:
            self.counts = np.bincount(codes)

    def _is_cycle(self, size: int) -> bool:
        if len(self.codes) % size:
            return False
        grid, turn = self.codes.reshape(-1, size), np.arange(size)
        return bool((grid[0] == turn).all() and (grid == turn).all())

    def __len__(self) -> int:
        return len(self.counts)

    def sums(self, values: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """Add up the values in each group, times the rows' weights if there are any."""
        if self._axis is not None:
            grid = values.reshape(self._shape)
            if weights is not None:
                return np.einsum(f"ij,ij->{'ij'[self._axis]}", grid, weights.reshape(self._shape))
            ones = np.ones(len(values) // len(self))
            return ones @ grid if self._axis else grid @ ones
        if weights is None:
            if self._starts is not None:
                return np.add.reduceat(values, self._starts)
            return np.bincount(self.codes, values).astype(float, copy=False)
        total = np.zeros(len(self))
        for rows in chunks(len(values), max(4 * _CACHED_ROWS, 4 * len(self))):
            products = values[rows] * weights[rows]
            if self._starts is None:
                total += np.bincount(self.codes[rows], products, len(self))
            else:
                groups, starts = self._runs(rows)
                total[groups] += np.add.reduceat(products, starts)
        return total

    def table(self, columns: Sequence[FloatArray], weights: FloatArray | None = None) -> FloatArray:
        """Return the `sums` of several columns, as groups by columns."""
        n = len(self.codes)
        if self._axis is not None or n < _CACHED_ROWS or (weights is None and self.in_order):
            return np.stack([self.sums(column, weights) for column in columns], axis=1)
        rows, weights = np.arange(n + 1), np.ones(n) if weights is None else weights
        if self._starts is None:
            members = sparse.csc_array((weights, self.codes, rows), (len(self), n))
        else:
            members = sparse.csr_array((weights, rows[:n], np.r_[self._starts, n]), (len(self), n))
        return np.stack([members @ column for column in columns], axis=1)

    @property
    def in_order(self) -> bool:
        return self._starts is not None

    @property
    def regular(self) -> bool:
        """Whether the rows are a full grid, along one of whose axes the group changes."""
        return self._axis is not None

    def _runs(self, rows: slice) -> tuple[slice, IntArray]:
        """Return the groups of some rows that are in order, and where each starts among them."""
        assert self._starts is not None
        groups = slice(self.codes[rows.start], self.codes[rows.stop - 1] + 1)
        return groups, np.maximum(self._starts[groups] - rows.start, 0)

    def spread(self, effects: FloatArray, rows: slice) -> FloatArray:
        """Give each of some rows its group's effects, which lie along the last axis."""
        if self._starts is None:
            return effects.take(self.codes[rows], axis=-1)
        groups, starts = self._runs(rows)
        return effects[..., groups].repeat(np.r_[starts[1:], rows.stop - rows.start] - starts, -1)

    def subtract(self, values: FloatArray, effects: FloatArray, out: FloatArray) -> None:
        """Write each row's value less its group's effect to `out`, which may be `values`."""
        effects = np.ascontiguousarray(effects)
        if self._axis is not None and out.flags.c_contiguous:
            spread = effects if self._axis else effects[:, None]
            np.subtract(values.reshape(self._shape), spread, out=out.reshape(self._shape))
            return
        for rows in chunks(len(values), 2 * _CACHED_ROWS):
            np.subtract(values[rows], self.spread(effects, rows), out=out[rows])


def lies_within(fine: IntArray, coarse: IntArray) -> bool:
    """Tell whether each group of `fine` lies inside one group of `coarse`."""
    if fine is coarse:
        return True
    owner = np.empty(int(fine.max()) + 1, coarse.dtype)
    # If not, the first rows or a few of the rest nearly always show it.
    for rows in (
        slice(_CACHED_ROWS),
        slice(None, None, len(fine) // _CACHED_ROWS + 1),
        slice(None),
    ):
        owner[fine[rows]] = coarse[rows]
        if (owner[fine[rows]] != coarse[rows]).any():
            return False
    return True
