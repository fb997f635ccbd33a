"""Panels that are like the user's, but in which the slopes of a dynamic model are known."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.effects import Effects
from ...numerics.factor_count import number_of_factors
from ...numerics.lstsq import GroupFits, fit_groups
from ...numerics.null_panels import NullPanels
from ...numerics.pca import masked_regressions, principal_components
from ...panel.design import Design
from ..estimator import Fitted
from .augmented import own_terms
from .recursion import Recursion
from .within import absorbed_dimensions, codes_of, sweep

_SWEEPS, _SHRINKING_ROUNDS, _HALVINGS = 3, 10, 6


class World(NamedTuple):
    """A model that the data could have come from."""

    source: LookAlikes
    #: The true values of the coefficients that the fit reports.
    params: FloatArray
    #: Each unit's slopes on the design's columns.
    slopes: FloatArray
    factors: FloatArray
    resid: FloatArray
    #: The residuals, scaled up to the size of errors.
    errors: FloatArray

    def draw(self, seed: int, number: int) -> Design:
        """Give each error a random sign, and rebuild the data.

        The fitted effects and loadings hold the part of the real errors that lies along them.
        The new errors lose theirs, or it would count twice, and short panels show too little bias.
        """
        source = self.source
        index = source.recursion.design.index
        panels = NullPanels(index.wide(self.errors, 0.0), "cell", seed)
        errors = index.long(panels.draw(slice(number, number + 1))[:, 0])
        if source.effects is not None:
            source.effects.remove(errors)
        if source.terms or len(self.factors):
            errors = source.unit_fits(self.factors, source.x[:0], errors).resid
        return source.recursion.rebuilt(self.slopes, errors - self.resid)


@dataclass(frozen=True, eq=False)
class LookAlikes:
    """Gives the world that goes with any slopes on the response's past.

    The other slopes, the effects and the factors are fitted to what those slopes leave.
    """

    fitted: Fitted
    recursion: Recursion
    #: The design's numbers of the reported columns but the constant, and which hold the past.
    columns: list[int]
    own: list[int]
    #: Those columns, (k, rows), and the response, without the effects.
    x: FloatArray
    y: FloatArray
    effects: Effects | None
    #: Each unit's own terms but its constant, and whether it has one.
    terms: list[FloatArray]
    has_constant: bool
    #: The number of effects and of other parameters that are fitted to more than one unit.
    n_shared: float
    #: Each unit's slopes less their mean, (N, k), and the degrees of freedom that they use.
    deviations: FloatArray
    df_deviations: FloatArray
    #: The factors, (r, T), from which each world's are found, and the units' weights in that.
    factors: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, fitted: Fitted, own: list[int]) -> LookAlikes:
        """Prepare for a fit whose reported columns `own`, as the design numbers them, are lags."""
        design, estimate, groups = (
            fitted.fit.design,
            fitted.fit.estimate,
            fitted.fit.estimate.groups,
        )
        dimensions, terms, n_units = set(fitted.spec.dimensions), {}, design.index.n_entities
        if has_factors := fitted.estimator.removes is not None:
            terms = own_terms(design, fitted.spec.trend)
            dimensions |= {"entity"} if terms.pop("Intercept", None) is not None else set()
        elif groups is not None and design.constant in groups.columns:
            dimensions.add(groups.by)
        within = sweep(design, sorted(dimensions))
        swept = dict(zip(within.columns, within.x, strict=True))
        kinds = dict.fromkeys([*within.removed, *design.dummies.spanned])
        by_unit = "entity" in (*dimensions, *absorbed_dimensions(design))
        columns = [j for j in estimate.columns if j != design.constant]
        found = cls(
            fitted,
            Recursion.of(design),
            columns,
            [columns.index(j) for j in own],
            np.array([swept[j] for j in columns]),
            within.y,
            Effects([codes_of(design, by) for by in kinds]) if kinds else None,
            list(terms.values()),
            by_unit,
            within.absorbed - n_units * by_unit + len(columns),
            np.zeros((n_units, len(columns))),
            np.zeros(n_units),
            np.empty((0, design.index.n_periods)),
            np.ones(n_units),
        )
        if groups is None or groups.by != "entity":
            return found._with_factors() if has_factors else found
        picked = [groups.columns.index(j) for j in columns]
        raw = ((groups.coefficients - groups.means) * groups.identified)[:, picked]
        if has_factors:
            found = replace(found, deviations=raw / 2)._with_factors()
        return found._with_shrunk_slopes(raw.T @ raw / n_units)

    @property
    def estimates(self) -> FloatArray:
        """The fit's slopes on `columns`."""
        estimate = self.fitted.fit.estimate
        return estimate.params[[estimate.columns.index(j) for j in self.columns]]

    def root(self, own: FloatArray) -> float:
        """Return the typical unit's largest root at these slopes on the past, and no deviations."""
        return float(np.median(self.recursion.roots(self._by_unit(self._slopes(own), 0.0))))

    def stable(self, own: FloatArray, limit: float) -> LookAlikes:
        """Draw towards the mean the units whose roots would pass a limit."""
        deviations = self.deviations.copy()
        for _ in range(_HALVINGS * bool(deviations.any())):
            explosive = self.recursion.roots(self._by_unit(self._slopes(own), deviations)) > limit
            if not explosive.any():
                break
            deviations[np.flatnonzero(explosive)[:, None], self.own] /= 2
        return replace(self, deviations=deviations - deviations.mean(axis=0))

    def world(self, own: FloatArray) -> World:
        """Return the world in which the mean slopes on the response's past are `own`."""
        design, slopes = self.fitted.fit.design, self._slopes(own)
        others = np.setdiff1d(np.arange(len(slopes)), self.own)
        x, resid, used = self.x[others], self._left(slopes), np.array(self.has_constant, float)
        factors = self._factors_of(resid) if len(self.factors) else self.factors
        if self.terms or len(factors):
            fits = self.unit_fits(factors, x, resid)
            assert fits.partialled is not None
            x, resid = fits.partialled[:-1], fits.partialled[-1]
            used = fits.kept[:, : fits.kept.shape[1] - len(x)].sum(axis=1)
        if len(others):
            root = self.weights[design.index.entity]
            root = root if design.weights is None else root * np.sqrt(design.weights)
            sizes = np.maximum(np.linalg.norm(x * root, axis=1), 1e-300)
            step = np.linalg.lstsq((x * root).T / sizes, resid * root, rcond=1e-10)[0] / sizes
            slopes[others] += step
            resid = resid - step @ x
        counts = np.bincount(design.index.entity)
        share = 1 - (used + self.df_deviations) / counts
        share *= 1 - (self.n_shared + self.factors.size) / len(resid)
        errors = resid / np.sqrt(np.maximum(share, 0.1))[design.index.entity]
        by_unit = self._by_unit(slopes, self.deviations)
        return World(self, self._reported(by_unit), by_unit, factors, resid, errors)

    def _slopes(self, own: FloatArray) -> FloatArray:
        slopes = self.estimates
        slopes[self.own] = own
        return slopes

    def _by_unit(self, slopes: FloatArray, deviations: FloatArray | float) -> FloatArray:
        table = np.zeros((len(self.weights), len(self.fitted.fit.design.names)))
        table[:, self.columns] = slopes + deviations
        return table

    def _left(self, slopes: FloatArray) -> FloatArray:
        """Return what the slopes and each unit's deviations leave of the response."""
        own = (slopes + self.deviations)[self.fitted.fit.design.index.entity]
        return self.y - np.einsum("jn,nj->n", self.x, own)

    def _reported(self, by_unit: FloatArray) -> FloatArray:
        """Return the mean slopes, with the intercept that goes with them if the fit has one."""
        design, estimate = self.fitted.fit.design, self.fitted.fit.estimate
        params = by_unit.mean(axis=0)
        if design.constant is not None and design.constant in estimate.columns:
            left = design.y - (design.x * by_unit[design.index.entity]).sum(axis=1)
            weights = np.ones(len(left)) if design.weights is None else design.weights
            if estimate.groups is not None:
                codes = design.index.codes(estimate.groups.by)
                weights = weights / np.bincount(codes, weights)[codes]
            params[design.constant] = (
                np.average(left, weights=weights) / design.x[0, design.constant]
            )
        return params[estimate.columns]

    def unit_fits(self, factors: FloatArray, x: FloatArray, y: FloatArray) -> GroupFits:
        """Regress `y` on each unit's terms and the factors, and then on `x`."""
        index = self.fitted.fit.design.index
        nuisance = [np.ones(len(y))] * self.has_constant + [*self.terms, *factors[:, index.time]]
        return fit_groups(
            [*nuisance, *x, y],
            index.entity,
            index.n_entities,
            intercept=self.has_constant,
            noise=np.r_[np.zeros(len(nuisance)), 1e-9 * x.std(axis=1)],
            nuisance=len(nuisance),
        )

    def _weighted_grid(self, left: FloatArray) -> FloatArray:
        if self.terms:
            left = self.unit_fits(self.factors[:0], self.x[:0], left).resid
        return self.fitted.fit.design.index.wide(left) * self.weights

    def _with_factors(self) -> LookAlikes:
        """Count and find the factors in what the estimated slopes leave."""
        fit, entity = self.fitted.fit, self.fitted.fit.design.index.entity
        variances = np.bincount(entity, fit.resid**2) / np.bincount(entity)
        floor = max(float(np.median(variances)) / 25, 1e-300)
        found = replace(self, weights=np.maximum(variances, floor) ** -0.5)
        grid = found._weighted_grid(found._left(found.estimates))
        count = number_of_factors(grid) if fit.factors is None else fit.factors.factors.shape[1]
        return replace(found, factors=principal_components(grid, count, 1e-3).factors.T)

    def _factors_of(self, left: FloatArray) -> FloatArray:
        """Refit the factors by a fixed number of steps, so that they follow the slopes smoothly."""
        factors, grid = self.factors, self._weighted_grid(left)
        present = 1.0 - np.isnan(grid) if np.isnan(grid).any() else None
        grid, constant = np.nan_to_num(grid), np.ones((int(self.has_constant), len(grid)))
        for _ in range(_SWEEPS):
            loadings = masked_regressions(grid, present, np.vstack([constant, factors]))
            levels, loadings = np.split(loadings, [len(constant)])
            moving = (grid - constant.T @ levels) * (1.0 if present is None else present)
            factors = masked_regressions(moving.T, None if present is None else present.T, loadings)
        return factors

    def _with_shrunk_slopes(self, spread: FloatArray) -> LookAlikes:
        """Keep the part of each unit's deviations that is not noise, by empirical Bayes.

        The true slopes' covariance is found by the EM algorithm, starting from `spread`.
        """
        k = len(self.columns)
        fits = self.unit_fits(self.factors, self.x, self.y - self.estimates @ self.x)
        variances = fits.rss / np.maximum(fits.counts - fits.kept.sum(axis=1), 1)
        variances = np.maximum(variances, max(np.median(variances) * 1e-6, 1e-200))
        scales = np.maximum(self.x.std(axis=1), 1e-300)
        r = fits.r[:, -k - 1 : -1, -k - 1 :] / np.r_[scales, 1] / np.sqrt(variances)[:, None, None]
        moments = r[:, :, :k].transpose(0, 2, 1) @ r
        precision, scores = moments[:, :, :k], moments[:, :, k]
        spread, mean = spread * np.outer(scales, scales), np.zeros(k)
        for _ in range(_SHRINKING_ROUNDS):
            doubt = spread @ np.linalg.inv(np.eye(k) + precision @ spread)
            found = np.einsum("gij,gj->gi", doubt, scores - precision @ mean)
            mean, found = mean + found.mean(axis=0), found - found.mean(axis=0)
            spread = found.T @ found / len(found) + doubt.mean(axis=0)
        used = np.einsum("gij,gji->g", doubt, precision)
        return replace(self, deviations=found / scales, df_deviations=used)
