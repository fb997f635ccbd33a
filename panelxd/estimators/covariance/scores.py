"""A pooled estimator's regressors and residuals, from which every sandwich is made."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...numerics.arrays import FloatArray, IntArray, chunks
from ...numerics.effects import Effects
from ...panel.design import Design
from ..parts.within import bins_of, codes_of
from .clusters import Clusters

# A residual below this share of the average one is rounding error.
_EXACT = 1e-9


@dataclass(frozen=True, eq=False)
class Scores:
    """An estimate's error as ``back @ inverse.T @ x' resid``; ``x @ inverse`` is orthonormal."""

    design: Design
    x: list[FloatArray]
    resid: FloatArray
    inverse: FloatArray
    back: FloatArray
    #: Every parameter fitted, effects included.
    n_params: int
    #: For each dimension or absorbed term, how many of those are its effects, less one. Dummies
    #: for periods count as effects.
    nested: dict[str, int] = field(default_factory=dict)
    #: The row of `back` that is the intercept.
    intercept: int | None = None
    #: The design's column for each row of `back`; by default, its last columns.
    columns: list[int] | None = None

    def _of_columns(self, labels: list[str]) -> np.ndarray:
        chosen = slice(-len(self.x), None) if self.columns is None else self.columns
        return np.array(labels, object)[chosen]

    @property
    def names(self) -> np.ndarray:
        return self._of_columns(self.design.names)

    @property
    def terms(self) -> np.ndarray:
        return self._of_columns(self.design.formula.recipe.terms)

    @property
    def df_resid(self) -> int:
        return len(self.resid) - self.n_params

    def orthonormal(self, rows: slice = slice(None)) -> FloatArray:
        return np.stack([column[rows] for column in self.x]).T @ self.inverse

    def without_dummies(self) -> tuple[Scores, list[int]] | None:
        """Take dummies for units or periods out, if there are any beside the slopes.

        Returns the scores of the slopes, and their rows in `back`.
        """
        if self.columns is None:
            return None
        dummies = set(self.design.dummies.numbers).intersection(self.columns)
        effects = {self.design.constant, *dummies}
        rows = [row for row, j in enumerate(self.columns) if j not in effects]
        if not dummies or not rows:
            return None
        # The slopes' errors depend on just what the dummies leave of their regressors.
        basis, factor = np.linalg.qr(self.back[rows].T)
        weights = self.inverse @ basis
        x = np.empty((len(rows), len(self.resid)))
        for part in chunks(len(self.resid), (1 << 20) // len(self.x)):
            x[:, part] = weights.T @ np.stack([column[part] for column in self.x])
        slopes = replace(
            self,
            x=list(x),
            inverse=np.eye(len(rows)),
            back=factor.T,
            intercept=None,
            columns=[self.columns[row] for row in rows],
        )
        return slopes, rows

    def sums(self, codes: IntArray) -> FloatArray:
        return bins_of(self.design, codes).table(self.x, self.resid) @ self.inverse

    def white(self) -> FloatArray:
        blocks = (
            self.orthonormal(rows) * self.resid[rows, None]
            for rows in chunks(len(self.resid), (1 << 17) // len(self.x))
        )
        return sum((block.T @ block for block in blocks), np.zeros_like(self.inverse))

    @cached_property
    def leverages(self) -> FloatArray:
        runs = chunks(len(self.resid), (1 << 17) // len(self.x))
        return np.concatenate([np.einsum("ij,ij->i", q, q) for q in map(self.orthonormal, runs)])

    def is_spread(self, groups: Clusters, limit: float) -> bool:
        """Try to show, more quickly than by `leverages`, that no group's add up to `limit`."""
        bins = None if groups.size == len(self.resid) else bins_of(self.design, groups.codes)
        reach = np.abs(self.inverse)
        largest = np.array([max(column.max(), -column.min()) for column in self.x])
        if (1 if bins is None else bins.counts.max()) * ((largest @ reach) ** 2).sum() < limit:
            return True
        if bins is None:
            return False
        norms = np.sqrt([bins.sums(column, column) for column in self.x]).T
        return bool(((norms @ reach) ** 2).sum(axis=1).max() < limit)

    @property
    def focus(self) -> FloatArray:
        """Maps scores to the slopes' errors, or to the intercept's if it is alone."""
        slopes = [j for j in range(len(self.back)) if j != self.intercept] or [0]
        return self.back[slopes].T

    def informative(self, clusters: Clusters, sums: FloatArray | None) -> int:
        """Count the clusters that have a residual. Effects leave none to a singleton."""
        sizes = np.zeros(1) if sums is None else np.abs(sums).sum(axis=1)
        if not self.nested or sizes.min() > 1e3 * _EXACT * sizes.mean():
            return clusters.size
        sizes = np.abs(self.resid)
        fitted = sizes <= _EXACT * sizes.mean()
        if not fitted.any():
            return clusters.size
        return max(int(np.count_nonzero(np.bincount(clusters.codes[~fitted]))), 2)

    def inside(self, groupings: list[Clusters]) -> int:
        """Count the effects that lie inside the clusters, less one for the constant."""
        codes = {by: codes_of(self.design, by) for by in self.nested}
        kinds = [by for by in codes if any(clusters.nests(codes[by]) for clusters in groupings)]
        if len(kinds) > 1 and self.design.groupings:
            return Effects([codes[by] for by in kinds]).rank - 1
        return sum(self.nested[by] for by in kinds)

    def cluster_factor(self, size: int, groupings: list[Clusters]) -> float:
        """G/(G-1) (n-1)/(n-k), where k leaves out effects that lie inside the clusters."""
        n = len(self.resid)
        slopes = max(len(self.x) - len(self.design.dummies.numbers), 1)
        df_resid = min(self.df_resid + self.inside(groupings), n - slopes)
        return size / (size - 1) * (n - 1) / df_resid
