"""What estimation does to a unit root test of residuals."""

from __future__ import annotations

import numpy as np

from ..numerics.adf import adf
from ..numerics.unit_regressions import orthonormal_bases, project_off
from ..panel.series import PanelSeries, Removed
from .nulls.distribution import Row, lower_tail
from .nulls.unit_null import SEED
from .units import UnitTests, common_series

#: The row of `refitted_row` in a result's statistics.
REFITTED = "CIPS_fit"
_UNIT_DRAWS, _FEWEST_DRAWS = 6000, 20


def overfitted(series: PanelSeries) -> bool:
    """Say whether each unit has had coefficients of its own on other series."""
    origin = series.residuals
    if origin is None:
        return False
    loadings = origin.common_removed not in (None, Removed.TIME_EFFECTS)
    return loadings or (origin.by_unit and origin.slopes)


def residual_caveat(series: PanelSeries) -> str | None:
    """Say what the p-value ignores when the series was itself estimated."""
    origin = series.residuals
    if origin is None:
        return None
    removed = origin.common_removed if origin.common_removed is not Removed.TIME_EFFECTS else None
    fitted = ["slopes"] * origin.slopes + [f"loadings on {removed}"] * bool(removed)
    if not fitted:
        return None
    caveat = (
        f"The series is residuals, and the p-value does not allow for the estimation of the "
        f"{' and the '.join(fitted)}. Fitting makes residuals look stationary"
    )
    if overfitted(series):
        return (
            f"{caveat}: with a regression for each unit, a unit root is usually rejected even "
            "when it is there. Only the row CIPS_fit, which a static mg or ccemg fit has, allows "
            "for that."
        )
    return f"{caveat}, so this is not a test of cointegration."


def refitted_row(series: PanelSeries, tests: UnitTests) -> Row | None:
    """Refer CIPS to random walks that have been through each unit's own regression.

    The regressors and the common series are held fixed, so the units' t-ratios are independent
    and their mean is near normal. There is no row if the regressions are not known or are dynamic.
    """
    origin = series.residuals
    if origin is None or origin.dynamic or not origin.by_unit or not overfitted(series):
        return None
    regressors = None if origin.common_removed is Removed.COMPONENTS else series.regressors()
    if regressors is None:
        return None
    present, rows = ~np.isnan(series.values), series.axis.positions - series.axis.positions[0]
    # Sorting makes the draws independent of the order of the units.
    order = np.argsort(tests.fit.statistic)
    present, most = present[:, order], tests.most_lags[order]
    bases = orthonormal_bases(regressors[:, order], present)
    regression, y = tests.regression, series.grid
    common = common_series(y, regression.trend) if regression.augmented else None
    lags = most if regression.rule == "fixed" else regression.rule
    rng, resid = np.random.default_rng(SEED), np.full(y.shape, np.nan)
    t = np.empty((max(_UNIT_DRAWS // series.n_units, _FEWEST_DRAWS), series.n_units))
    for draw in t:
        walks = rng.standard_normal(y.shape).cumsum(axis=0)[rows] * present
        resid[rows] = np.where(present, project_off(walks, bases), np.nan)
        draw[:] = adf(resid, regression.trend, lags, most, common).statistic
    if np.isnan(t).any():
        return None
    centre = float(t.mean())
    spread = float(np.sqrt(t.var(axis=0, ddof=1).mean() * (1 + 1 / len(t)) / series.n_units))
    return lower_tail((tests.fit.statistic.mean() - centre) / spread).rescaled(centre, spread)
