"""The default: a bootstrap unit root test on the residuals of a CCE mean group fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...numerics.adf import N_TERMS
from ...panel.equation import PanelEquation
from ...panel.series import PanelSeries, Removed, Residuals, zero_perfect_fits
from ...report.results import Sample, statistics_frame
from ...unitroot.bootstrap.refit import own_residuals
from ...unitroot.bootstrap.unit_tests import bootstrap
from ...unitroot.options import UnitRootOptions
from ...unitroot.prepare import fit_units
from ...unitroot.residuals import REFITTED
from ..options import CointegrationOptions
from ..results import CointegrationResult, CointegrationTest
from ..variables import Relation, usable

_FEWEST_DOF = 5
_METHOD = (
    "Each unit's response is regressed on its regressors and on the cross-section averages, which "
    "stand in for common trends, and the residuals are tested for a unit root. The p-value comes "
    "from random walks that move together as these series do and go through the same steps."
)


def _residuals(relation: Relation, trend: str) -> PanelSeries:
    grids, response = relation.grids, relation.response
    averages, rows = tuple((j, 0) for j in range(len(grids))), response.axis.positions
    equation = PanelEquation(grids[0], tuple(grids[1:]), trend=trend, averages=averages)
    resid = zero_perfect_fits(own_residuals(equation)[rows], response.values)
    equation = equation.map(lambda grid: grid[rows])
    origin = Residuals(
        "CCE", by_unit=True, common_removed=Removed.AVERAGES, equation=lambda: equation
    )
    return replace(response, values=resid, name=relation.name, residuals=origin, cut=None)


def cips(relation: Relation, options: CointegrationOptions) -> CointegrationResult:
    n_regressors = len(relation.regressors)
    method = f"The default cointegration test with {n_regressors} regressor(s)"
    needed = N_TERMS[options.trend] + 2 * n_regressors + 1 + _FEWEST_DOF
    relation = usable(relation, options.trend, method, needed)
    relation.response.require_size(method, 3, needed)
    # The fit has taken out any trend, and the draws go through it too.
    unit_options = UnitRootOptions("n" if options.trend == "n" else "c", options.lags)
    series, tests = fit_units(_residuals(relation, options.trend), method, unit_options, True)
    found = bootstrap(series, tests, options.draws, sharpen=options.lags is None)
    fit = found.tests.fit
    units = {
        "statistic": fit.statistic,
        "lags": fit.lags,
        "nobs": fit.nobs,
        "adjustment": -fit.slope,
    }
    details = {"critical 5%": found.row.critical[1], "pvalue_error": found.simulated.error}
    return CointegrationResult(
        sample=Sample.of(series),
        notes=(_METHOD, *series.notes),
        statistics=statistics_frame({REFITTED: found.row[:2]}),
        test=TEST.name,
        trend=options.trend,
        _first=found.row,
        _entities=series.entities,
        _by_unit=units,
        _title="Panel cointegration test on CCE residuals",
        _settings=[("Lags", " to ".join(map(str, np.unique([fit.lags.min(), fit.lags.max()]))))],
        _details={name: {REFITTED: value} for name, value in details.items()},
        _simulated={REFITTED: found.simulated},
        _powerless=found.powerless,
    )


TEST = CointegrationTest("cips", cips, ())
