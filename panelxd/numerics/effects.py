"""One- and two-way fixed effects, exact in unbalanced panels and without dummies."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg, splu

from .arrays import FloatArray, IntArray, chunks

_DIRECT_LIMIT = 2000
_CG_STEPS = 500


class Effects:
    """Projects columns on the dummies of one or two groupings, which have no empty group."""

    def __init__(self, groupings: Sequence[IntArray], weights: FloatArray | None = None) -> None:
        self.groupings, self.weights = groupings, weights
        self.totals = [np.bincount(codes, weights).astype(float) for codes in groupings]
        sizes = [len(total) for total in self.totals]
        #: The number of independent dummies.
        self.rank = sum(sizes) - (len(sizes) - 1)
        self._large = int(np.argmax(sizes))
        self._solve_small: Callable[[FloatArray], FloatArray] | None = None
        if len(sizes) == 2 and (weights is not None or len(groupings[0]) < sizes[0] * sizes[1]):
            self._prepare_two_way()

    def _prepare_two_way(self) -> None:
        """Sweep out the larger grouping, which leaves a graph Laplacian for the smaller."""
        large, small = self.groupings[self._large], self.groupings[1 - self._large]
        own, totals = self.totals[1 - self._large], self.totals[self._large]
        weights = np.ones(len(large)) if self.weights is None else self.weights
        links = sparse.csr_matrix((weights / np.sqrt(totals)[large], (large, small)))
        direct = len(own) <= _DIRECT_LIMIT
        if direct:
            graph = _gram(links)
        else:
            size = len(own) + len(totals)
            graph = sparse.csr_matrix((weights, (small, large + len(own))), shape=(size, size))
        # Each connected set of groups has one redundant dummy: fix its first effect at zero.
        n_sets, sets = connected_components(graph > 0, directed=False)
        self.rank = len(own) + len(totals) - n_sets
        free = np.ones(len(own), bool)
        free[np.unique(sets[: len(own)], return_index=True)[1]] = False
        if direct:
            factor = linalg.cho_factor((np.diag(own) - graph)[np.ix_(free, free)])
            inner: Callable[[FloatArray], FloatArray] = lambda b: linalg.cho_solve(factor, b)  # noqa: E731
        else:
            inner = _Iterative(links[:, free], own[free])

        def solve(sums: FloatArray) -> FloatArray:
            effects = np.zeros(len(own))
            if free.any():
                effects[free] = inner(sums[free])
            return effects

        self._solve_small = solve

    def _sums(self, which: int, values: FloatArray) -> FloatArray:
        weighted = values if self.weights is None else values * self.weights
        return np.bincount(self.groupings[which], weighted).astype(float, copy=False)

    def solve(self, values: FloatArray) -> list[FloatArray]:
        """Return the least-squares effects of each grouping."""
        large, small = self._large, 1 - self._large
        first = self._sums(large, values) / self.totals[large]
        if len(self.groupings) == 1:
            return [first]
        if self._solve_small is None:
            second = self._sums(small, values) / self.totals[small] - first.mean()
        else:
            second = self._solve_small(self._sums(small, values - first[self.groupings[large]]))
            first -= self._sums(large, second[self.groupings[small]]) / self.totals[large]
        return [first, second] if large == 0 else [second, first]

    def remove(self, values: FloatArray) -> list[FloatArray]:
        """Subtract the effects, in place, and return them."""
        found = self.solve(values)
        for codes, effects in zip(self.groupings, found, strict=True):
            values -= effects[codes]
        return found


def _gram(links: sparse.csr_matrix) -> FloatArray:
    n, m = links.shape
    if links.nnz < 0.03 * n * m:
        return (links.T @ links).toarray()
    blocks = (links[rows].toarray() for rows in chunks(n, (1 << 20) // m))
    return sum((block.T @ block for block in blocks), np.zeros((m, m)))


class _Iterative:
    """Conjugate gradients; a thinly connected panel, where they are slow, is factorised."""

    def __init__(self, links: sparse.csr_matrix, own: FloatArray) -> None:
        self.links, self.own = links, own
        self.factor = None

    def __call__(self, sums: FloatArray) -> FloatArray:
        links, own = self.links, self.own
        if self.factor is None:
            laplacian = LinearOperator(
                (len(own), len(own)), lambda v: own * v - links.T @ (links @ v), dtype=float
            )
            effects, failed = cg(
                laplacian, sums, rtol=1e-14, maxiter=_CG_STEPS, M=sparse.diags(1 / own)
            )
            if not failed:
                return effects
        self.factor = factor = self.factor or splu((sparse.diags(own) - links.T @ links).tocsc())
        return factor.solve(sums)
