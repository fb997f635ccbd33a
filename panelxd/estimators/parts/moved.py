"""Giving a fit other coefficients, with the levels and residuals that go with them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.effects import Effects
from ..cce import common_params
from ..estimator import Fitted
from ..records import Fit
from .within import codes_of


def moved(fitted: Fitted, params: FloatArray) -> Fit:
    """Move the coefficients to `params`, and those of all groups by as much.

    A factor model keeps its residuals and factors, for which its diagnostics are made.
    """
    fit, design, estimate = fitted.fit, fitted.fit.design, fitted.fit.estimate
    change = params - estimate.params
    shift, estimate = design.x[:, estimate.columns] @ change, replace(estimate, params=params)
    if (groups := estimate.groups) is not None:
        coefficients = groups.coefficients.copy()
        coefficients[:, groups.reported] += change
        estimate = replace(estimate, groups=replace(groups, coefficients=coefficients))
    fit = replace(fit, estimate=estimate)
    if fit.common_params is None:
        return _with_resid(*_with_levels(fit, shift))
    own = fit.common_params - common_params(design, fitted.spec.trend, shift).to_numpy()
    return replace(fit, common_params=own)


def _with_levels(fit: Fit, shift: FloatArray) -> tuple[Fit, FloatArray]:
    """Let the effects or the groups' intercepts take up what they can of a shift in the fit."""
    design, estimate, groups = fit.design, fit.estimate, fit.estimate.groups
    if estimate.effects:
        projection = Effects([codes_of(design, by) for by in estimate.effects], design.weights)
        taken = projection.remove(shift := shift.copy())
        # All but the first kind of effects average zero.
        for values, totals in zip(taken[1:], projection.totals[1:], strict=True):
            level = np.average(values, weights=totals)
            values -= level
            taken[0] += level
        pairs = zip(estimate.effects.items(), taken, strict=True)
        effects = {by: replace(e, values=e.values - values) for (by, e), values in pairs}
        estimate = replace(estimate, effects=effects)
    elif groups is not None and design.constant is not None and design.constant in groups.columns:
        codes = design.index.codes(groups.by)
        (means,) = Effects([codes], design.weights).remove(shift.copy())
        means = means - means.mean()
        coefficients = groups.coefficients.copy()
        coefficients[:, groups.columns.index(design.constant)] -= (
            means / design.x[0, design.constant]
        )
        shift = shift - means[codes]
        estimate = replace(estimate, groups=replace(groups, coefficients=coefficients))
    return replace(fit, estimate=estimate), fit.resid - shift


def _with_resid(fit: Fit, resid: FloatArray) -> Fit:
    """Replace the residuals, and bring the measures of fit into line."""
    weights, measures = fit.design.weights, dict(fit.estimate.measures)
    new, old = (np.average(e**2, weights=weights) for e in (resid, fit.resid))
    ratio = float(new / old) if old else 1.0
    for name in measures.keys() & {"rsquared", "rsquared_adj"}:
        measures[name] = 1 - (1 - measures[name]) * ratio
    if "ssr" in measures:
        measures["ssr"] *= ratio
    if "llf" in measures:
        measures["llf"] -= len(resid) / 2 * float(np.log(ratio))
    return replace(fit, resid=resid, estimate=replace(fit.estimate, measures=measures))
