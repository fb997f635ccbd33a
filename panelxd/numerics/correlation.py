"""Pairwise correlations of the columns of a T x N array, without an N x N array.

Each correlation is Pearson's over the periods that the pair has in common.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, chunks
from .parallel import parallel_map

TILE = 256
#: A default test does not wait for a visit to every pair of more units than this.
QUICK_UNITS = 3000

_GATHERED_CELLS = 2**18
_SAMPLED_UNITS = 500
# The tiles are dealt into tasks by the size of the job alone, so that no sum depends on n_jobs.
_TASK_PAIRS = 2**21
_MOST_TASKS = 64
# One-pass moments lose this share of their digits before a pair is computed again in two passes.
_CANCELLATION = 1e-5
# Of a series of unit length, a stretch with a smaller sum of squares is rounding error.
_FLAT = 1e-26


def standardize(values: FloatArray) -> FloatArray:
    """Return the columns as rows of mean zero and length one, with zero in missing cells."""
    scaled = np.array(values.T, dtype=float, order="C")
    missing = np.isnan(scaled)
    scaled -= np.fmax.reduce(scaled, axis=1)[:, None]
    np.copyto(scaled, 0.0, where=missing)
    scaled /= -scaled.min(axis=1, keepdims=True)
    scaled -= (scaled.sum(axis=1) / (len(values) - missing.sum(axis=1)))[:, None]
    np.copyto(scaled, 0.0, where=missing)
    scaled /= np.sqrt(np.einsum("it,it->i", scaled, scaled))[:, None]
    return scaled


def smaller_gram(x: FloatArray) -> FloatArray:
    """Return ``x x'`` or ``x'x``, which have the same norm and nonzero eigenvalues."""
    return x @ x.T if x.shape[0] <= x.shape[1] else x.T @ x


@dataclass(frozen=True, eq=False)
class Pairs:
    """Some pairs of units: every row with every column if `crossed`, else one with one."""

    rows: slice | IntArray
    columns: slice | IntArray
    crossed: bool

    def inner(self, left: FloatArray, right: FloatArray | None = None) -> FloatArray:
        """Return ``left[i] @ right[j]`` for each pair (i, j)."""
        first, second = left[self.rows], (left if right is None else right)[self.columns]
        return first @ second.T if self.crossed else np.einsum("pt,pt->p", first, second)

    def ends(self, by_unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ``by_unit[i]`` and ``by_unit[j]``, which broadcast over the pairs."""
        first = by_unit[self.rows]
        return first[:, None] if self.crossed else first, by_unit[self.columns]

    def units(self, where: BoolArray, n_units: int) -> tuple[IntArray, IntArray]:
        """Return the numbers of the two units of the pairs that `where` marks."""
        found, numbers = np.nonzero(where), np.arange(n_units)
        return numbers[self.rows][found[0]], numbers[self.columns][found[-1]]


class Block(NamedTuple):
    """The correlations `r` of some pairs, and their numbers of common periods.

    Where `keep` is False, `r` is zero and `periods` is at least two. None keeps every pair.
    """

    pairs: Pairs
    r: FloatArray
    periods: FloatArray | float
    keep: BoolArray | None

    def total(self, terms: np.ndarray | float) -> float:
        """Sum over the pairs that are kept."""
        if np.ndim(terms) == 0:
            return float(terms) * (self.r.size if self.keep is None else int(self.keep.sum()))
        return float(np.sum(terms) if self.keep is None else np.sum(terms * self.keep))


class Sums(NamedTuple):
    """Sums over pairs, where T is a pair's number of common periods."""

    #: 1
    n_pairs: float
    #: r
    plain: float
    #: sqrt(T) r
    weighted: float
    #: T
    periods: float
    #: 1 / (T - 1), by which the mean of T r^2 exceeds one under independence
    excess: float


class Workers(NamedTuple):
    """The options of `parallel_map`."""

    n_jobs: int | None = None
    progress: bool | None = None


ALONE = Workers(1, False)


class Correlations:
    """The correlations of all pairs of units, of the pairs within `groups`, or of `links`.

    Every column of `values` must vary. A pair is left out if it has under two common periods,
    or if either unit is constant over them.
    """

    def __init__(
        self,
        values: FloatArray,
        groups: IntArray | None = None,
        links: tuple[IntArray, IntArray] | None = None,
        workers: Workers = ALONE,
    ) -> None:
        self.n_periods, self.n_units = values.shape
        self.scaled = standardize(values)
        missing = np.isnan(values)
        self.present = np.array(~missing.T, dtype=float, order="C") if missing.any() else None
        self.groups, self.links, self.workers = groups, links, workers

    @property
    def local(self) -> bool:
        return self.groups is not None or self.links is not None

    @property
    def complete(self) -> bool:
        """Whether all pairs count, each over all periods, so that sums take O(N) time."""
        return self.present is None and not self.local

    @property
    def n_candidates(self) -> int:
        """The number of pairs before any is left out."""
        if self.links is not None:
            return len(self.links[0])
        sizes = np.array([self.n_units]) if self.groups is None else np.bincount(self.groups)
        return int(sizes @ (sizes - 1)) // 2

    @cached_property
    def sums(self) -> Sums:
        if not self.complete:
            return self._one_pass[0]
        total, count, n = self.scaled.sum(axis=0), self.n_candidates, self.n_periods
        plain = float(total @ total - self.n_units) / 2
        return Sums(count, plain, plain * n**0.5, count * n, count / (n - 1))

    @property
    def slow(self) -> bool:
        """Whether `sums` takes time quadratic in a large number of units."""
        return self.present is not None and not self.local and self.n_units > QUICK_UNITS

    @cached_property
    def rough_sums(self) -> Sums:
        """`sums` or, if those are `slow`, their estimates from units at even intervals."""
        if not self.slow:
            return self.sums
        few = self.among(np.arange(0, self.n_units, self.n_units // _SAMPLED_UNITS))
        scale = self.n_candidates / few.n_candidates
        return Sums(*(scale * total for total in few.sums)) if few.sums.n_pairs else self.sums

    @cached_property
    def sum_of_squares(self) -> float:
        """The sum of T r^2."""
        if not self.complete:
            return self._one_pass[1]
        if self.n_units <= self.n_periods:
            return self.n_periods * float(np.sum(np.triu(smaller_gram(self.scaled), 1) ** 2))
        gram = smaller_gram(self.scaled)
        return self.n_periods * float(np.vdot(gram, gram) - self.n_units) / 2

    @cached_property
    def sum_of_magnitudes(self) -> float:
        """The sum of |r|, which always takes O(N^2) time."""
        if not self.complete:
            return self._one_pass[2]
        return self.total(_magnitudes)

    @cached_property
    def _one_pass(self) -> tuple[Sums, float, float]:
        totals = self.total(_moments, np.zeros(7)).tolist()
        return Sums(*totals[:5]), totals[5], totals[6]

    def among(self, units: IntArray, local: bool = True) -> Correlations:
        """Return the correlations among some units: of all their pairs, unless `local`."""
        values = self.scaled[units].T
        if self.present is not None:
            values = np.where(self.present[units].T, values, np.nan)
        if not local or self.links is None:
            groups = self.groups[units] if local and self.groups is not None else None
            return Correlations(values, groups)
        number = np.full(self.n_units, -1)
        number[units] = np.arange(len(units))
        ends = number[np.array(self.links)]
        first, second = ends[:, (ends >= 0).all(axis=0)]
        return Correlations(values, links=(first, second))

    def listed(
        self, mark: Callable[[Block], BoolArray] | None = None, tile: int = TILE
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Return both units, r and T of every pair, or of those that `mark` picks."""
        found = self.total(partial(_listed, mark, self.n_units), [], tile)
        first, second, r, periods = map(np.concatenate, zip(*found, strict=True))
        return first, second, r, periods

    def total(self, function: Callable[[Block], Any], start: Any = 0.0, tile: int = TILE) -> Any:
        """Add to `start` what `function` gives for each block. It must be picklable."""
        count = int(np.clip(self.n_candidates // _TASK_PAIRS, 1, _MOST_TASKS))
        task = partial(_total_of_strips, self, function, start, tile)
        if count == 1:
            return task(slice(None))
        strips = [slice(first, None, count) for first in range(count)]
        return sum(parallel_map(task, strips, *self.workers), start)

    def blocks(self, tile: int = TILE, strips: slice = slice(None)) -> Iterator[Block]:
        """Yield once every pair in some rows of tiles, or in all."""
        squares = None if self.present is None else self.scaled**2
        for pairs, keep in self._layout(tile, strips):
            if self.present is not None and squares is not None:
                yield self._unbalanced(pairs, keep, self.present, squares)
                continue
            r = pairs.inner(self.scaled)
            if keep is not None:
                r *= keep
            yield Block(pairs, r, float(self.n_periods), keep)

    def _layout(self, tile: int, strips: slice) -> Iterator[tuple[Pairs, BoolArray | None]]:
        if self.links is not None:
            size = min(tile**2, _GATHERED_CELLS // self.n_periods)
            for part in list(chunks(len(self.links[0]), size))[strips]:
                yield Pairs(self.links[0][part], self.links[1][part], False), None
            return
        parts = list(chunks(self.n_units, tile))
        starts = list(enumerate(parts))[strips]
        if self.groups is None:
            for start, rows in starts:
                yield Pairs(rows, rows, True), ~np.tri(rows.stop - rows.start, dtype=bool)
                yield from ((Pairs(rows, columns, True), None) for columns in parts[start + 1 :])
            return
        order = np.argsort(self.groups, kind="stable")
        groups = self.groups[order]
        for start, rows in starts:
            for columns in parts[start:]:
                if groups[columns.start] > groups[rows.stop - 1]:
                    break
                same = groups[rows, None] == groups[columns]
                keep = np.triu(same, 1) if rows == columns else same
                yield Pairs(order[rows], order[columns], True), keep

    def _unbalanced(
        self, pairs: Pairs, wanted: BoolArray | None, present: FloatArray, squares: FloatArray
    ) -> Block:
        periods = pairs.inner(present)
        keep = periods >= 2 if wanted is None else (periods >= 2) & wanted
        np.maximum(periods, 2, out=periods)
        sum_i, sum_j = pairs.inner(self.scaled, present), pairs.inner(present, self.scaled)
        mean_i = sum_i / periods
        r = pairs.inner(self.scaled)
        r -= mean_i * sum_j
        # Each sum of squares is raw ones less T times the squared mean.
        sum_i *= mean_i
        sum_j *= sum_j
        sum_j /= periods
        spread_i, spread_j = pairs.inner(squares, present), pairs.inner(present, squares)
        spread_i -= sum_i
        spread_j -= sum_j
        doubtful = spread_i <= _CANCELLATION * sum_i + _FLAT
        doubtful |= spread_j <= _CANCELLATION * sum_j + _FLAT
        doubtful &= keep
        keep ^= doubtful
        spread_i *= spread_j
        r *= keep
        r /= np.sqrt(np.maximum(spread_i, _FLAT**2, out=spread_i), out=spread_i)
        if doubtful.any():
            r[doubtful], keep[doubtful] = self._two_pass(
                *pairs.units(doubtful, self.n_units), present
            )
        return Block(pairs, r, periods, keep)

    def _two_pass(
        self, first: IntArray, second: IntArray, present: FloatArray
    ) -> tuple[FloatArray, BoolArray]:
        r, varies = np.zeros(len(first)), np.zeros(len(first), bool)
        for part in chunks(len(first), _GATHERED_CELLS // self.n_periods):
            common = present[first[part]] * present[second[part]]
            both = self.scaled[np.stack([first[part], second[part]])] * common
            both -= both.sum(axis=2, keepdims=True) / common.sum(axis=1, keepdims=True)
            both *= common
            spread = np.einsum("spt,spt->sp", both, both)
            varies[part] = (spread > _FLAT).all(axis=0)
            scale = np.sqrt(np.maximum(spread, _FLAT).prod(axis=0))
            r[part] = varies[part] * np.einsum("pt,pt->p", *both) / scale
        return r, varies


def _total_of_strips(
    correlations: Correlations,
    function: Callable[[Block], Any],
    start: Any,
    tile: int,
    strips: slice,
) -> Any:
    return sum(map(function, correlations.blocks(tile, strips)), start)


def _magnitudes(block: Block) -> float:
    return float(np.abs(block.r).sum())


def _moments(block: Block) -> FloatArray:
    """Return the terms of `Sums`, then the sums of T r^2 and of |r|."""
    r, periods = block.r, block.periods
    weighted = np.sqrt(periods) * r
    sums = block.total(1.0), r.sum(), weighted.sum(), block.total(periods)
    excess = block.total(1 / (periods - 1))
    return np.array([*sums, excess, np.vdot(weighted, weighted), _magnitudes(block)])


def _listed(
    mark: Callable[[Block], BoolArray] | None, n_units: int, block: Block
) -> list[tuple[np.ndarray, ...]]:
    where = block.keep if mark is None else mark(block)
    where = np.ones(block.r.shape, bool) if where is None else where
    periods = np.broadcast_to(block.periods, where.shape)
    return [(*block.pairs.units(where, n_units), block.r[where], periods[where])]
