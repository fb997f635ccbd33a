"""The `PanelEquation` of a fit, which the unit root bootstrap runs again on each of its panels."""

from __future__ import annotations

from dataclasses import replace

from ...numerics.adf import N_TERMS
from ...panel.equation import PanelEquation, equation_of
from ..records import Fit
from .absorbed import period_groups
from .augmented import Terms, augment
from .within import absorbed_dimensions


def regression_equation(fit: Fit) -> PanelEquation:
    """Describe a regression with effects. Weights and instruments are left aside."""
    design, estimate = fit.design, fit.estimate
    by = estimate.groups.by if estimate.groups else None
    spanned = {*estimate.effects, *design.dummies.spanned, *absorbed_dimensions(design)}
    numbers = estimate.groups.columns if estimate.groups else estimate.columns
    groups, indicators = period_groups(design)
    return equation_of(
        design.index,
        design.y,
        (design.x[:, j] for j in numbers if j not in design.dummies.numbers),
        by == "entity",
        trend="c" if "entity" in spanned else "n",
        time_effects="time" in spanned or (by == "time" and estimate.constant is not None),
        by_period=by == "time",
        groups=groups,
        indicators=indicators,
    )


def factor_equation(fit: Fit, terms: Terms) -> PanelEquation:
    """Describe a factor model. The average of a variable outside it is one more regressor."""
    design, groups = fit.design, fit.estimate.groups
    numbers = groups.columns if groups else fit.estimate.columns
    own = [j for j in numbers if groups and design.names[j] not in terms.pooled]
    shared = [j for j in numbers if j not in own]
    names = [design.formula.response, *(design.names[j] for j in (*own, *shared))]
    model = augment(design, replace(terms.without(names), process=False))
    others = model.columns[N_TERMS[terms.trend] : model.n_nuisance]
    places = [*range(1 + len(own)), *(1 + len(own) + len(others) + j for j in range(len(shared)))]
    place, wide = dict(zip(names, places, strict=True)), design.index.wide
    return PanelEquation(
        wide(design.y),
        tuple(map(wide, [*(design.x[:, j] for j in own), *others])),
        tuple(wide(design.x[:, j]) for j in shared),
        terms.trend,
        terms.time_effects,
        averages=tuple((place[name], lags) for name, lags in terms.lags.items() if name in place),
        process=terms.process,
        n_factors=0 if fit.factors is None else fit.factors.factors.shape[1],
    )
