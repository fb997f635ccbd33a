"""Cross-products and residuals of many groups of rows, read where they lie if they form a grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, chunks, long_column

BLOCK_CELLS = 1 << 17
_TILE_ROWS = 1 << 16
# With more columns, one product of stacked columns is quicker than a pass for each pair.
_FEW_COLUMNS = 12


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """Rows numbered into groups."""

    codes: IntArray
    size: int

    @cached_property
    def axis(self) -> int | None:
        """The axis of the groups, if the rows are a full grid that is sorted either way."""
        if len(self.codes) and len(self.codes) % self.size == 0:
            numbers = np.arange(self.size)
            for axis, wanted in enumerate((numbers[:, None], numbers)):
                grid = self.codes.reshape((self.size, -1) if axis == 0 else (-1, self.size))
                if (grid[:1] == np.atleast_2d(wanted)[:1]).all() and (grid == wanted).all():
                    return axis
        return None

    @cached_property
    def counts(self) -> IntArray:
        if self.axis is None:
            return np.bincount(self.codes, minlength=self.size)
        return np.full(self.size, len(self.codes) // self.size)

    def padded(self, width: int) -> Iterator[tuple[IntArray, IntArray, BoolArray]]:
        """Yield groups of like size, the matrix of their rows, and which of its cells are real."""
        codes, counts, order = self.codes, self.counts, None
        if self.axis is None and (codes[1:] < codes[:-1]).any():
            order = np.argsort(codes.astype(np.min_scalar_type(self.size)), kind="stable")
        starts, stride = np.cumsum(counts) - counts, 1
        if self.axis == 1:
            starts, stride = np.arange(self.size), self.size
        by_size = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        while by_size.size:
            longest = counts[by_size[0]]
            groups, by_size = np.split(by_size, [max(BLOCK_CELLS // (longest * width), 1)])
            steps = np.arange(longest)
            real = steps < counts[groups, None]
            rows = starts[groups, None] + (stride * steps) * real
            yield groups, rows if order is None else order[rows], real

    def products(
        self, columns: Sequence[FloatArray], intercept: bool, scale: FloatArray | None
    ) -> FloatArray:
        """Return the upper triangle of the cross-products, (columns, columns, groups).

        `intercept` says that the first column is a constant, and `scale` multiplies each row.
        """
        m = len(columns)
        total = np.zeros((m, m, self.size))
        if self.axis is None or m > _FEW_COLUMNS:
            # Gathering is quick within a stretch of rows that stays in the cache.
            for tile in chunks(len(self.codes), max(_TILE_ROWS, 100 * self.size)):
                parts = [column[tile] for column in columns]
                for groups, rows, real in GroupedRows(self.codes[tile], self.size).padded(m):
                    a = gather(parts, rows, real, None if scale is None else scale[tile])[0]
                    total[:, :, groups] += (a @ a.transpose(0, 2, 1)).transpose(1, 2, 0)
            return total
        plain = intercept and scale is None
        for tile, which in self._tiles():
            parts = [self._grid(column)[tile] for column in columns]
            if scale is not None:
                parts = [part * self._grid(scale)[tile] for part in parts]
            for j in range(plain, m):
                for i in range(plain, j + 1):
                    total[i, j, which] += self._dots(parts[i], parts[j])
                if plain:
                    along = parts[j] if self.axis == 0 else parts[j].T
                    total[0, j, which] += along @ np.full(along.shape[1], columns[0][0])
        if plain:
            total[0, 0] = self.counts * columns[0][0] ** 2
        return total

    def residual(
        self, columns: Sequence[FloatArray], intercept: bool, slopes: FloatArray
    ) -> FloatArray:
        """Return the last column less the others times their `slopes`, (columns, groups)."""
        left = long_column(len(self.codes))
        level = slopes[0] * columns[0][0] if intercept else np.zeros(self.size)
        # The last rows are the likeliest to be still in the cache.
        for tile, which in reversed(list(self._tiles())):
            part = self._grid(left)[tile]
            at = which if self.axis is not None else self.codes[tile]
            spread: Any = (at, None) if self.axis == 0 else at
            np.subtract(self._grid(columns[-1])[tile], level[spread], out=part)
            fitted = np.empty_like(part)
            for column, slope in zip(columns[intercept:-1], slopes[intercept:], strict=True):
                part -= np.multiply(self._grid(column)[tile], slope[spread], out=fitted)
        return left

    def _grid(self, column: FloatArray) -> FloatArray:
        if self.axis is None:
            return column
        return column.reshape((self.size, -1) if self.axis == 0 else (-1, self.size))

    def _tiles(self) -> Iterator[tuple[slice, slice]]:
        """Yield runs of the grid's rows that stay in the cache, and the groups that they hold."""
        n = len(self.codes)
        length = {None: n, 0: self.size, 1: n // self.size}[self.axis]
        for tile in chunks(length, _TILE_ROWS * length // n):
            yield tile, tile if self.axis == 0 else slice(None)

    def _dots(self, first: FloatArray, second: FloatArray) -> FloatArray:
        if self.axis == 0:
            return (first[:, None, :] @ second[:, :, None])[:, 0, 0]
        return np.asarray(np.einsum("lg,lg->g", first, second))


def gather(
    columns: Sequence[FloatArray], rows: IntArray, real: BoolArray, scale: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """Stack padded groups as (groups, columns, rows). Also returns each row's multiplier."""
    a = np.empty((len(rows), len(columns), rows.shape[1]))
    for j, column in enumerate(columns):
        a[:, j] = column[rows]
    factor = real.astype(float) if scale is None else real * scale[rows]
    if scale is not None or not real.all():
        a *= factor[:, None, :]
    return a, factor


def factorise(products: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each group's Cholesky factor and its inverse, laid out like the `products`.

    Both hold NaN or infinities where a group's columns are collinear.
    """
    m = len(products)
    r, inverse = np.zeros_like(products), np.zeros_like(products)
    for j in range(m):
        row = products[j, j:] - np.einsum("ig,ikg->kg", r[:j, j], r[:j, j:])
        r[j, j:] = row / np.sqrt(row[0])
        inverse[j, j] = 1 / r[j, j]
        inverse[:j, j] = -np.einsum("ikg,kg->ig", inverse[:j, :j], r[:j, j]) * inverse[j, j]
    return r, inverse
