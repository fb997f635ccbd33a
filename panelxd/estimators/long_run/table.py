"""The long-run estimators, under the names that ``fit`` takes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ...numerics.arrays import FloatArray
from ...panel.equation import PanelEquation
from ...panel.series import Removed, Residuals
from ..estimator import Estimator, Fitted
from ..records import Fit
from .equations import Levels, build, cells_of
from .fitting import fit_long_run
from .fixed_effects import DFE
from .mean_group import CS_ARDL, MG
from .method import Method
from .pooled_mean_group import PMG
from .records import LongRunEstimate
from .static import CS_DL, DOLS, FMOLS

LongRunEstimator = Literal["pmg", "mg", "dfe", "cs-ardl", "cs-dl", "fmols", "dols"]
LongRunCovType = Literal["twoway", "nonparametric", "nonrobust", "cluster", "HAC", "bootstrap"]
METHODS = {method.name: method for method in (PMG, MG, DFE, CS_ARDL, CS_DL, FMOLS, DOLS)}


def _origin(method: Method, fitted: Fitted) -> Residuals:
    fit = fitted.fit
    own = fit.estimate.groups is not None
    return Residuals(
        method.name,
        by_unit=method.by_unit,
        averaged_over="entity" if own else None,
        entity_effects=fitted.spec.trend != "n",
        common_removed=fitted.estimator.removes,
        dynamic=method.corrects_errors,
        factors_chosen=method.averages,
        composite=None if fit.composite is None else partial(fit.design.index.wide, fit.composite),
        regressors=partial(_regressors, fit) if own else None,
        equation=partial(_as_fitted, fit),
        long_run=partial(_in_levels, fit),
    )


def _in_levels(fit: Fit) -> PanelEquation:
    """Describe the relation itself, whose gaps `unit_root` tests: shocks would always pass."""
    assert isinstance(fit.estimate, LongRunEstimate)
    design, layout = fit.design, fit.estimate.layout
    return PanelEquation(
        design.index.wide(design.y),
        tuple(design.index.wide(design.x[:, j]) for j in fit.estimate.columns),
        trend=layout.trend,
        averages=tuple(enumerate(layout.csa_lags)),
    )


def _as_fitted(fit: Fit) -> PanelEquation:
    """Add the short-run terms, whose estimation the tests of dependence must allow for."""
    assert isinstance(fit.estimate, LongRunEstimate)
    layout, levels = fit.estimate.layout, _in_levels(fit)
    first = len(layout.trend.strip("n")) + sum(layout.csa_lags) + len(layout.csa_lags)
    own = _regressors(fit).transpose(2, 0, 1)[first:]
    # The averages are numbered by variable, so the levels stay in front.
    short = np.delete(own, np.arange(len(layout.q)) - len(layout.q) - bool(layout.p), axis=0)
    return replace(levels, own=(*levels.own, *np.where(np.isnan(levels.response), np.nan, short)))


def _regressors(fit: Fit) -> FloatArray:
    assert isinstance(fit.estimate, LongRunEstimate)
    levels = replace(Levels.of(fit.design), averages=fit.estimate.averages)
    equation = build(levels, fit.estimate.layout)
    rows = equation.grid(np.array(equation.columns[:-1])).transpose(1, 2, 0)[cells_of(fit.design)]
    return fit.design.index.wide(rows, 0.0)


LONG_RUN = {
    name: Estimator(
        name,
        partial(fit_long_run, method),
        {None: method.covariances},
        partial(_origin, method),
        Removed.AVERAGES if method.averages else None,
    )
    for name, method in METHODS.items()
}
