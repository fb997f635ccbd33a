"""The normal equations that are left once the grouping with the most groups is swept out.

They are singular, as dummies are collinear, and any solution serves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import FloatArray, IntArray, chunks
from .bins import Bins

# The most equations to factorise at once, and after conjugate gradients have failed.
_DIRECT_LIMIT, _LAST_RESORT = 2000, 5000
_CG_STEPS, _CG_TOLERANCE = 500, 1e-13
# A pivot below this share of all the rows' weight is rounding error.
_NO_PIVOT = 1e-12


class NotConvergedError(ArithmeticError):
    """The groups are too many to factorise, and too thinly connected to iterate on."""


def connected_sets(links: Any) -> tuple[int, IntArray]:
    """Label the connected sets of a table's columns, and then of its rows."""
    links = sparse.csr_matrix(links)
    n, m = links.shape
    starts = np.r_[np.zeros(m, links.indptr.dtype), links.indptr]
    graph = sparse.csr_matrix((links.data, links.indices, starts), shape=(n + m, n + m))
    return connected_components(graph, directed=False)


def crosstab(rows: Bins, columns: Bins, weights: FloatArray | None = None) -> sparse.csr_matrix:
    """Add up the weights of the rows in each pair of groups."""
    weights = np.ones(len(rows.codes)) if weights is None else weights
    return sparse.csr_matrix((weights, (rows.codes, columns.codes)), (len(rows), len(columns)))


def _dense_links(
    rows: Bins, columns: Bins, weights: FloatArray | None, roots: FloatArray
) -> FloatArray:
    """Return `crosstab` as an array, with each of its rows divided by its root."""
    cells = rows.spread(1 / roots, slice(0, len(rows.codes)))
    cells = cells if weights is None else cells * weights
    for first, second in ((rows, columns), (columns, rows)):
        if first.in_order:
            starts = np.r_[0, first.counts.cumsum()]
            table = sparse.csr_array((cells, second.codes, starts), (len(first), len(second)))
            return table.toarray() if first is rows else table.toarray().T
    places = np.multiply(rows.codes, len(columns), dtype=np.intp) + columns.codes
    sums = np.bincount(places, cells, len(rows) * len(columns))
    return sums.astype(float, copy=False).reshape(len(rows), -1)


class Reduced:
    """The equations ``(own - links' links) effects = sums`` of all groupings but the `large`."""

    def __init__(
        self, large: Bins, others: Sequence[Bins], totals: FloatArray, weights: FloatArray | None
    ) -> None:
        n, size = len(large.codes), sum(map(len, others))
        self.single = len(others) == 1
        own = [bins.counts if weights is None else bins.sums(weights) for bins in others]
        self.diagonal = np.concatenate(own).astype(float)
        self.own = sparse.diags(self.diagonal)
        self.roots = np.sqrt(totals)
        if self.single and len(large) * size <= 3 * n:
            self.links: Any = _dense_links(large, others[0], weights, self.roots)
            work = len(large) * size**2 / 100
        else:
            self.links = sparse.hstack([crosstab(large, b, weights) for b in others], "csr")
            lengths = np.diff(self.links.indptr)
            self.links.data /= self.roots.repeat(lengths)
            work = min(len(large) * size**2 / 100, float((lengths.astype(float) ** 2).sum()))
        if not self.single:
            blocks = [
                [
                    sparse.csr_matrix((len(a), len(b))) if i >= j else crosstab(a, b, weights)
                    for j, b in enumerate(others)
                ]
                for i, a in enumerate(others)
            ]
            above = sparse.bmat(blocks, "csr")
            self.own = (self.own + above + above.T).tocsr()
        #: The number of independent equations, once a factorisation has shown it.
        self.rank: int | None = None
        self._direct: Callable[[FloatArray], FloatArray] | None = None
        if size <= _DIRECT_LIMIT and work + size**3 / 100 <= 30 * n + 1e6:
            self.factorise()
        elif self.single:
            self.rank = size - self._sets[0]

    @cached_property
    def _sets(self) -> tuple[int, IntArray]:
        return connected_sets(self.links)

    def times(self, effects: FloatArray) -> FloatArray:
        return self.own @ effects - self.links.T @ (self.links @ effects)

    def factorise(self) -> bool:
        """Prepare an exact solution, if there is room for one."""
        size = len(self.diagonal)
        if self.single and (size > _DIRECT_LIMIT or self.rank is not None):
            free, links = _all_but_first(self._sets[1][:size]), sparse.csr_matrix(self.links)
            inner = splu((self.own - links.T @ links).tocsr()[free][:, free].tocsc()).solve
        elif size > _LAST_RESORT:
            return False
        else:
            gram = _gram(self.links)
            if self.single:
                # Each connected set of groups has one redundant dummy: fix its effect at zero.
                sets = np.zeros(size, int)
                if not gram.all():
                    sets = connected_components(sparse.csr_matrix(gram > 0), directed=False)[1]
                free = _all_but_first(sets)
                factor = linalg.cholesky((np.diag(self.diagonal) - gram)[np.ix_(free, free)])
            else:
                floor = _NO_PIVOT * self.diagonal.sum()
                matrix = self.own.toarray() - gram
                factor, pivots, rank, _ = linalg.lapack.dpstrf(matrix, tol=floor)
                rank *= matrix.diagonal().max() > floor
                free, factor = pivots[:rank] - 1, np.triu(factor[:rank, :rank])
            inner = lambda sums: linalg.cho_solve((factor, False), sums)  # noqa: E731

        def direct(sums: FloatArray) -> FloatArray:
            effects = np.zeros_like(sums)
            if len(free):
                effects[free] = inner(sums[free])
            return effects

        self._direct, self.rank = direct, len(free)
        return True

    def solve(self, sums: FloatArray, sizes: FloatArray) -> FloatArray:
        """Solve for each column of `sums`, whose rounding error is in proportion to `sizes`."""
        if self._direct is None:
            if (effects := self._iterate(sums, sizes)) is not None:
                return effects
            self.factorise()
        if self._direct is None:
            raise NotConvergedError
        return self._direct(sums)

    def _iterate(self, sums: FloatArray, sizes: FloatArray) -> FloatArray | None:
        """Run conjugate gradients on all the columns at once; None if they are too slow."""
        scale = 1 / self.diagonal[:, None]
        effects, active = np.zeros_like(sums), np.arange(sums.shape[1])
        left, direction = sums.copy(), sums * scale
        gap = np.einsum("ij,ij->j", left, direction)
        for _ in range(_CG_STEPS * (1 if self.single else 10)):
            if not (going := gap > (_CG_TOLERANCE * sizes[active]) ** 2).all():
                active, gap = active[going], gap[going]
                left, direction = left[:, going], direction[:, going]
            if not active.size:
                return effects
            pushed = self.times(direction)
            curvature = np.einsum("ij,ij->j", direction, pushed)
            if not (curvature > 0).all():
                return None
            effects[:, active] += direction * (gap / curvature)
            left -= pushed * (gap / curvature)
            before, gap = gap, np.einsum("ij,ij->j", left, left * scale)
            direction = left * scale + direction * (gap / before)
        return None


def _all_but_first(sets: IntArray) -> IntArray:
    return np.delete(np.arange(len(sets)), np.unique(sets, return_index=True)[1])


def _gram(links: Any) -> FloatArray:
    n, m = links.shape
    if isinstance(links, np.ndarray):
        return links.T @ links
    if links.nnz < 0.1 * n * m:
        return (links.T @ links).toarray()
    blocks = (links[rows].toarray() for rows in chunks(n, (1 << 20) // m))
    return sum((block.T @ block for block in blocks), np.zeros((m, m)))
