"""How the residuals of a regression, or of a factor model, came about."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from ...numerics.arrays import FloatArray
from ...panel.design import Design
from ...panel.dynamics import is_dynamic
from ...panel.series import Removed, Residuals
from ..estimator import Fitted
from ..records import Fit
from .augmented import Terms, augment
from .equations import factor_equation, regression_equation
from .factors import resolve_count
from .regions import averaged_groups, regions
from .within import absorbed_dimensions


def regression_origin(fitted: Fitted) -> Residuals:
    """Describe the residuals of a regression with effects, pooled or group by group."""
    design, estimate = fitted.fit.design, fitted.fit.estimate
    by = estimate.groups.by if estimate.groups else None
    spanned = {*estimate.effects, *design.dummies.spanned, *absorbed_dimensions(design)}
    removed = Removed.TIME_EFFECTS if "time" in spanned or by == "time" else None
    own_average = re.compile(rf"\bcsa\(\s*{re.escape(design.formula.response)}\s*[,)]")
    if not removed and any(own_average.search(name) for name in estimate.names):
        removed = Removed.AVERAGES
    removed = removed or _averages_by_hand(fitted.fit)
    weighted = fitted.estimator.generalised or design.weights is not None
    plain = by == "entity" and not weighted and "time" not in spanned
    has_constant = estimate.constant is not None
    return Residuals(
        fitted.estimator.name,
        slopes=bool(set(estimate.columns) - {design.constant, *design.dummies.numbers}),
        by_unit=by == "entity",
        averaged_over=by,
        entity_effects="entity" in spanned or (plain and has_constant),
        common_removed=removed,
        dynamic=is_dynamic(design),
        regressors=partial(_group_regressors, fitted.fit) if plain else None,
        equation=partial(regression_equation, fitted.fit),
        groups=regions(design, estimate.names) if removed is Removed.AVERAGES else None,
    )


def factor_origin(fitted: Fitted) -> Residuals:
    """Describe the residuals of a factor model."""
    fit, asked, removes = fitted.fit, fitted.spec.n_factors, fitted.estimator.removes
    design, groups = fit.design, fit.estimate.groups
    assert fit.composite is not None
    terms = Terms.of(fitted.spec, removes)
    if fit.factors is not None:
        count: int | None = fit.factors.factors.shape[1]
    else:
        count = resolve_count(design.index.wide(fit.composite), asked)[0] if asked else None
        count = 0 if asked == 0 else count
    by_unit = groups is not None and fitted.request.bias_correction is None
    removed, composite = Removed.AVERAGES if terms.has_proxies else None, fit.composite
    if fit.factors is not None and count:
        removed = removes
    if effects := fit.estimate.effects.get("time"):
        # To the tests, time effects are one more factor.
        composite, count = composite + effects.values[design.index.time], (count or 0) + 1
        removed = removed or Removed.TIME_EFFECTS
    removed = removed or _averages_by_hand(fit)
    return Residuals(
        fitted.estimator.name,
        slopes=bool(fit.estimate.names) or "common" in design.blocks,
        by_unit=by_unit,
        averaged_over=groups.by if groups else None,
        entity_effects=terms.trend != "n",
        common_removed=removed,
        dynamic=is_dynamic(design),
        n_factors=count,
        factors_chosen=asked is None,
        composite=partial(design.index.wide, composite),
        regressors=partial(_augmented_regressors, design, terms)
        if by_unit and not terms.pooled
        else None,
        equation=partial(factor_equation, fit, terms),
        groups=regions(design, terms.averaged),
    )


def _averages_by_hand(fit: Fit) -> Removed | None:
    """Tell whether a regressor is an average of the response under some other name."""
    design, index = fit.design, fit.design.index
    skipped = {design.constant, *design.dummies.numbers}
    columns = [design.x[:, j] for j in range(len(design.names)) if j not in skipped]
    if block := design.blocks.get("common"):
        columns += list(block.values[design.sample].T)
    found = averaged_groups(design.y, fit.resid, columns, index.entity, index.time)
    return None if found is None else Removed.AVERAGES


def _group_regressors(fit: Fit) -> FloatArray:
    design, groups = fit.design, fit.estimate.groups
    assert groups is not None
    constant = [np.ones(len(design.y))] * ("entity" in fit.estimate.effects)
    return _laid_out(design, [*constant, *(design.x[:, j] for j in groups.columns)])


def _augmented_regressors(design: Design, terms: Terms) -> FloatArray:
    return _laid_out(design, augment(design, terms).columns[:-1])


def _laid_out(design: Design, columns: list[FloatArray]) -> FloatArray:
    return design.index.wide(np.reshape(columns, (len(columns), len(design.y))).T, 0.0)
