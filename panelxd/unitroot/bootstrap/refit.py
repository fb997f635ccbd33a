"""The residuals of a `PanelEquation` on a batch of drawn panels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.adf import N_TERMS
from ...numerics.arrays import BoolArray, FloatArray
from ...numerics.pca import masked_regressions
from ...panel.equation import PanelEquation
from ..spans import first_values
from .batches import orthonormal, remove_common, remove_own, remove_shared, unit_products

_POWER_STEPS, _SPARE_FACTORS, _ROUNDS = 3, 3, 4
_GROUP_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Refit:
    """Fits an equation's terms. Its own variables only say how many there are of each kind."""

    equation: PanelEquation
    present: BoolArray
    #: The first values that the draws leave out, (variables, N).
    starts: FloatArray

    def residuals(self, drawn: FloatArray) -> FloatArray:
        """Turn (variables, draws, T, N), which is overwritten, into (draws, T, N) residuals."""
        equation, n_own = self.equation, len(self.equation.own)
        mask = None if self.present.all() else self.present.astype(drawn.dtype)
        if equation.trend == "n":
            drawn += self.starts[:, None, None]
        if mask is not None:
            drawn *= mask
        terms = self._terms.astype(drawn.dtype)[None]
        proxies = [*self._averages(drawn), *(self._process(drawn) if equation.process else ())]
        common = _joined(terms, np.stack(proxies, axis=1)) if proxies else terms
        sizes = [unit_products(x, x) for x in drawn[1 : 1 + n_own]]
        remove_common(drawn, common, mask)
        if equation.groups is not None:
            self._remove_group_effects(drawn, terms, mask)
        elif equation.time_effects:
            self._remove_time_effects(drawn, terms, mask)
        remove_own(drawn, n_own, sizes)
        left = drawn[[0, *range(1 + n_own, len(drawn))]] if equation.shared else drawn[:1]
        if equation.by_period:
            remove_own(left.swapaxes(2, 3), len(left) - 1)
            return left[0]
        if equation.n_factors:
            return _off_factors(left, terms, mask, equation.n_factors)
        return remove_shared(left)[0]

    @cached_property
    def _terms(self) -> FloatArray:
        periods = np.linspace(-1, 1, len(self.present))
        return periods ** np.arange(N_TERMS[self.equation.trend])[:, None]

    @cached_property
    def _widths(self) -> FloatArray:
        return np.maximum(self.present.sum(axis=1), 1.0)

    @cached_property
    def _jumps(self) -> FloatArray:
        """What the units' starts add to each variable's average as they enter and leave."""
        if self.equation.trend == "n":
            return np.zeros((len(self.starts), len(self.present)))
        return (self.starts - self.starts.mean(axis=1, keepdims=True)) @ self.present.T

    def _averages(self, drawn: FloatArray) -> list[FloatArray]:
        """Return the averages and their lags, which keep their first value before the sample."""
        found, rows = [], np.arange(len(self.present))
        for j, lags in self.equation.averages:
            mean = (
                drawn[j] @ np.ones(drawn.shape[-1], drawn.dtype) + self._jumps[j]
            ) / self._widths
            found += [mean[:, np.maximum(rows - lag, 0)] for lag in range(lags + 1)]
        return found

    def _process(self, drawn: FloatArray) -> list[FloatArray]:
        """Cumulate the period effects of a pooled regression in changes."""
        known = (self.present[1:] & self.present[:-1]).astype(drawn.dtype)
        changes = np.diff(drawn, axis=2) * known
        means = changes.sum(axis=3) / np.maximum(known.sum(axis=1), 1)
        weights = remove_shared(changes - means[..., None] * known)[1]
        effects = np.einsum("bv,vbt->bt", weights, means)
        return [np.pad(effects.cumsum(axis=1), ((0, 0), (1, 0)))]

    @cached_property
    def _time_solver(self) -> FloatArray:
        """The inverse cross-products of period dummies, net of each unit's own terms."""
        gram = np.diag(self.present.sum(axis=1).astype(float))
        bases = orthonormal(self.present.T[:, None] * self._terms).reshape(-1, len(gram))
        return np.linalg.pinv(gram - bases.T @ bases, 1e-10, hermitian=True)

    def _remove_time_effects(
        self, drawn: FloatArray, terms: FloatArray, mask: FloatArray | None
    ) -> None:
        if mask is None:
            drawn -= drawn.mean(axis=3, keepdims=True)
            return
        effects = drawn.sum(axis=3) @ self._time_solver
        drawn -= effects.astype(drawn.dtype)[..., None] * mask
        remove_common(drawn, terms, mask)

    def _remove_group_effects(
        self, drawn: FloatArray, terms: FloatArray, mask: FloatArray | None
    ) -> None:
        """Alternate between each group's mean in each period and the units' own terms."""
        assert self.equation.groups is not None
        _, codes, sizes = np.unique(self.equation.groups, return_inverse=True, return_counts=True)
        order, firsts = np.argsort(codes, kind="stable"), sizes.cumsum() - sizes
        widths = np.add.reduceat(self.present[:, order], firsts, axis=1, dtype=drawn.dtype)
        for _ in range(1 if mask is None else _GROUP_ROUNDS):
            means = np.add.reduceat(drawn[..., order], firsts, axis=3) / np.maximum(widths, 1)
            drawn -= means[..., codes]
            if mask is not None:
                drawn *= mask
                remove_common(drawn, terms, mask)


def own_residuals(equation: PanelEquation) -> FloatArray:
    """Fit an equation to its own variables, whose rows must be consecutive periods."""
    grids = np.array(equation.variables)
    starts, present = np.array([first_values(grid) for grid in grids]), ~np.isnan(grids[0])
    batch = np.nan_to_num(grids - starts[:, None])[:, None]
    return np.where(present, Refit(equation, present, starts).residuals(batch)[0], np.nan)


def _joined(terms: FloatArray, series: FloatArray) -> FloatArray:
    return np.concatenate([terms.repeat(len(series), axis=0), series], axis=1)


def _leading_factors(x: FloatArray, count: int) -> FloatArray:
    """Return the first principal components, (draws, count, T), by subspace iteration.

    It starts from cosines, which are the components of random walks.
    """
    n_periods = x.shape[1]
    waves = np.arange(min(count + _SPARE_FACTORS + 1, n_periods))[:, None]
    basis = np.cos(np.pi * waves * (np.arange(n_periods) + 0.5) / n_periods).astype(x.dtype)
    for _ in range(_POWER_STEPS):
        basis = orthonormal(basis @ x @ x.swapaxes(1, 2))
    loadings = basis @ x
    axes = np.linalg.eigh(loadings @ loadings.swapaxes(1, 2))[1][..., : -count - 1 : -1]
    return axes.swapaxes(1, 2) @ basis


def _off_factors(
    left: FloatArray, terms: FloatArray, mask: FloatArray | None, count: int
) -> FloatArray:
    """Alternate between the factors, and the loadings with the shared slopes."""
    factors = _leading_factors(remove_shared(left)[0], count)
    rounds = 0 if mask is None and len(left) == 1 else _ROUNDS
    while True:
        rest = left.copy()
        basis, loadings = remove_common(rest, _joined(terms, factors), mask)
        resid, weights = remove_shared(rest)
        if not rounds:
            return resid
        rounds -= 1
        loadings = np.einsum("bv,vbkn->bkn", weights, loadings[:, :, -count:])
        across = None if mask is None else mask.T
        factors = basis[:, -count:] + masked_regressions(resid.swapaxes(1, 2), across, loadings)
