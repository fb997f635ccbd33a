"""Projecting columns on the dummies of some groupings, and the rank of those dummies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import FloatArray, IntArray, chunks
from .bins import Bins
from .solvers import Reduced, connected_sets, crosstab

# The most redundant dummies to look for, beyond those that connected sets explain.
_MOST_PROBES = 256
_CACHED_CELLS = 1 << 16


class Effects:
    """Projects columns on the dummies of some groupings, which have no empty group.

    `crossed` promises two groupings in which no pair of groups has more than one row.
    """

    def __init__(
        self,
        groupings: Sequence[IntArray | Bins],
        weights: FloatArray | None = None,
        crossed: bool = False,
    ) -> None:
        self.bins = [codes if isinstance(codes, Bins) else Bins(codes) for codes in groupings]
        self.weights = weights
        self.totals = [b.counts * 1.0 if weights is None else b.sums(weights) for b in self.bins]
        #: The groupings from the most groups to the fewest.
        self._order = sorted(range(len(self.bins)), key=lambda j: -len(self.bins[j]))
        large, *others = (self.bins[j] for j in self._order)
        self._splits = np.cumsum([len(bins) for bins in others])[:-1]
        #: Whether `rank` is exact, and not an upper bound.
        self.exact = True
        self._reduced = None
        complete = crossed and weights is None and len(large.codes) == len(large) * len(others[0])
        if others and not complete:
            self._reduced = Reduced(large, others, self.totals[self._order[0]], weights)

    @cached_property
    def rank(self) -> int:
        """The number of independent dummies."""
        if self._reduced is None:
            return sum(map(len, self.bins)) - (len(self.bins) - 1)
        if self._reduced.rank is None and (rank := self._probed_rank(self._reduced)) is not None:
            return rank
        return len(self.bins[self._order[0]]) + int(self._reduced.rank or 0)

    def _probed_rank(self, reduced: Reduced) -> int | None:
        """Count what the smallest grouping adds to the rank of the others, without factorising.

        An effect of its groups is redundant if it is constant on each set of groups that another
        grouping connects. Any further redundancy, as among age, period and cohort, shows in
        random solutions of the equations with zero sums. Returns None if it factorised after all.
        """
        *others, last = (self.bins[j] for j in self._order)
        sets = [connected_sets(crosstab(bins, last))[1][: len(last)] for bins in others]
        known, rng = Effects(sets), np.random.default_rng(0)
        found, further = np.zeros((0, len(last))), 0
        while further == len(found) and further < _MOST_PROBES:
            if further >= 8 and reduced.factorise():
                return None
            probes = rng.normal(size=(len(reduced.diagonal), min(max(len(found), 1), 32)))
            probes -= reduced.solve(reduced.times(probes), np.sqrt(reduced.diagonal @ probes**2))
            found = np.vstack([found, known.sweep(list(probes[-len(last) :].T))[0]])
            further = int((np.linalg.svd(found, compute_uv=False) > 1e-5).sum())
        before = Effects(others)
        rank = before.rank + len(last) - known.rank - further
        self.exact = further < len(found) and before.exact and known.exact
        return rank

    def solve_all(self, columns: Sequence[FloatArray]) -> list[FloatArray]:
        """Return each grouping's least-squares effects, as groups by columns."""
        sums = [bins.table(columns, self.weights) for bins in self.bins]
        large, *others = self._order
        found = {large: sums[large] / self.totals[large][:, None]}
        if (reduced := self._reduced) is not None:
            roots, own = reduced.roots[:, None], np.vstack([sums[j] for j in others])
            scaled = sums[large] / roots
            sizes = np.sqrt((1 / reduced.diagonal) @ own**2 + (scaled**2).sum(axis=0))
            effects = reduced.solve(own - reduced.links.T @ scaled, sizes)
            found[large] -= reduced.links @ effects / roots
            found |= dict(zip(others, np.split(effects, self._splits), strict=True))
        else:
            level = found[large].mean(axis=0)
            found |= {j: sums[j] / self.totals[j][:, None] - level for j in others}
        return [found[j] for j in range(len(self.bins))]

    def solve(self, values: FloatArray) -> list[FloatArray]:
        """Return the least-squares effects of each grouping."""
        return [table[:, 0] for table in self.solve_all([values])]

    def sweep(
        self, columns: Sequence[FloatArray], swept: FloatArray | None = None
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Return what the effects leave of each column, as the rows of `swept`, and the effects."""
        tables = self.solve_all(columns)
        swept = np.empty((len(columns), len(columns[0]))) if swept is None else swept
        if all(bins.regular for bins in self.bins):
            for j, (column, out) in enumerate(zip(columns, swept, strict=True)):
                for i, (bins, table) in enumerate(zip(self.bins, tables, strict=True)):
                    bins.subtract(out if i else column, table[:, j], out)
            return swept, tables
        effects = [np.ascontiguousarray(table.T) for table in tables]
        for rows in chunks(swept.shape[1], max(_CACHED_CELLS // len(columns), 1024)):
            total = self.bins[0].spread(effects[0], rows)
            for bins, own in zip(self.bins[1:], effects[1:], strict=True):
                total += bins.spread(own, rows)
            for column, fitted, out in zip(columns, total, swept, strict=True):
                np.subtract(column[rows], fitted, out=out[rows])
        return swept, tables

    def remove(self, values: FloatArray) -> list[FloatArray]:
        """Subtract the effects, in place, and return them."""
        found = self.solve(values)
        for bins, effects in zip(self.bins, found, strict=True):
            bins.subtract(values, effects, values)
        return found
