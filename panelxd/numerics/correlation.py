"""Pairwise correlations of the columns of a T x N array, without an N x N array.

Each correlation is Pearson's over the periods that the pair has in common.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, chunks

TILE = 256

_GATHERED_CELLS = 2**18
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


def autocorrelations(scaled: FloatArray, positions: IntArray, lags: int) -> FloatArray:
    """Return each row's autocorrelations at 1, ..., `lags` steps; no product jumps a gap."""
    rho = np.empty((len(scaled), lags))
    consecutive = positions[-1] - positions[0] == len(positions) - 1
    for lag in range(1, lags + 1):
        if consecutive:
            now, before = scaled[:, lag:], scaled[:, :-lag]
        else:
            _, late, early = np.intersect1d(positions, positions + lag, return_indices=True)
            now, before = scaled[:, late], scaled[:, early]
        rho[:, lag - 1] = np.einsum("it,it->i", now, before)
    return rho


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
    ) -> None:
        self.n_periods, self.n_units = values.shape
        self.scaled = standardize(values)
        missing = np.isnan(values)
        self.present = np.array(~missing.T, dtype=float, order="C") if missing.any() else None
        self.groups, self.links = groups, links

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
        return sum(float(np.abs(block.r).sum()) for block in self.blocks())

    @cached_property
    def _one_pass(self) -> tuple[Sums, float, float]:
        totals = np.zeros(7)
        for block in self.blocks():
            r, periods = block.r, block.periods
            weighted = np.sqrt(periods) * r
            totals += np.array(
                [
                    block.total(1.0),
                    r.sum(),
                    weighted.sum(),
                    block.total(periods),
                    block.total(1 / (periods - 1)),
                    np.vdot(weighted, weighted),
                    np.abs(r).sum(),
                ]
            )
        return Sums(*totals[:5].tolist()), float(totals[5]), float(totals[6])

    def blocks(self, tile: int = TILE) -> Iterator[Block]:
        """Yield every pair once."""
        squares = None if self.present is None else self.scaled**2
        for pairs, keep in self._layout(tile):
            if self.present is not None and squares is not None:
                yield self._unbalanced(pairs, keep, self.present, squares)
                continue
            r = pairs.inner(self.scaled)
            if keep is not None:
                r *= keep
            yield Block(pairs, r, float(self.n_periods), keep)

    def _layout(self, tile: int) -> Iterator[tuple[Pairs, BoolArray | None]]:
        if self.links is not None:
            for part in chunks(len(self.links[0]), min(tile**2, _GATHERED_CELLS // self.n_periods)):
                yield Pairs(self.links[0][part], self.links[1][part], False), None
            return
        parts = list(chunks(self.n_units, tile))
        if self.groups is None:
            for rows, columns in combinations_with_replacement(parts, 2):
                upper = ~np.tri(rows.stop - rows.start, dtype=bool) if rows == columns else None
                yield Pairs(rows, columns, True), upper
            return
        order = np.argsort(self.groups, kind="stable")
        groups = self.groups[order]
        for start, rows in enumerate(parts):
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


def serial_profile(scaled: FloatArray, positions: IntArray) -> FloatArray:
    """Return the autocorrelations from which `exceeds` takes each pair's variance."""
    return autocorrelations(scaled, positions, min(max(scaled.shape[1] // 4, 1), 100))


def common_volatility(correlations: Correlations) -> tuple[float, float]:
    """Return the mean of ``x_it^2 x_jt^2`` over pairs and periods, and the mean of ``x_it^4``.

    With x of unit variance, the first is one unless the units' variances move together.
    """
    squares = unit_variance_squares(correlations)
    present = correlations.present
    units = np.full(squares.shape[1], len(squares)) if present is None else present.sum(axis=0)
    totals, fourth = squares.sum(axis=0), float(np.vdot(squares, squares))
    return float((totals @ totals - fourth) / (units @ (units - 1))), fourth / float(units.sum())


def unit_variance_squares(correlations: Correlations) -> FloatArray:
    """Return the (N, T) squares of the series scaled to a variance of one."""
    present = correlations.present
    squares = correlations.scaled**2
    squares *= correlations.n_periods if present is None else present.sum(axis=1, keepdims=True)
    return squares


def exceeds(
    block: Block,
    critical: float,
    profile: FloatArray | None = None,
    squares: FloatArray | None = None,
) -> BoolArray:
    """Mark the pairs whose ``sqrt(T) |r|`` is above `critical` standard deviations.

    Its variance is one. A `serial_profile` multiplies that by Bartlett's
    ``1 + 2 sum rho_i(l) rho_j(l)``, and `unit_variance_squares` by White's mean of
    ``x_it^2 x_jt^2``, each where it is above one.
    """
    periods = block.periods
    if profile is not None:
        periods = periods / np.maximum(1 + 2 * block.pairs.inner(profile), 1.0)
    if squares is not None:
        periods = periods / np.maximum(block.pairs.inner(squares) / block.periods, 1.0)
    if np.ndim(periods) == 0:
        limit = critical / np.sqrt(periods)
        return (block.r > limit) | (block.r < -limit)
    return block.r**2 * periods > critical**2
