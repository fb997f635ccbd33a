"""Im, Pesaran and Shin's (2003) standardised mean of ADF t-ratios."""

from __future__ import annotations

import numpy as np

from ...panel.series import PanelSeries
from ..bootstrap.unit_tests import bootstrap
from ..nulls.distribution import Row, lower_tail
from ..options import UnitRootOptions
from ..prepare import dependence_doubt, fit_units, short_panel_doubts
from ..results import (
    SOME_STATIONARY,
    UNIT_ROOTS,
    UnitRootResult,
    UnitRootTest,
    bootstrap_result,
    lag_notes,
    result_of_units,
)
from ..units import UnitTests


def ips_row(tests: UnitTests) -> Row:
    """Return W-tbar, with each unit's own moments. One unit gives the score of its p-value."""
    if len(tests.scores) == 1:
        return lower_tail(tests.scores[0])
    t, scale = tests.null.standard(tests.fit.statistic), tests.null.scale
    excess = 0.0
    for cell, distribution, units in tests.null.groups():
        own, reach = t[units], _reach(cell.dof)
        if cell.dof < 3:
            own = np.clip(own, *distribution.quantile(np.array([-reach, reach])))
        excess += float(scale[units] @ (own - distribution.moments(reach)[0]))
    return lower_tail(excess / _spread(tests))


def _reach(dof: float) -> float:
    """On under three degrees of freedom, a t-ratio has no variance until it is clipped."""
    return 2.0 if dof < 3 else 5.0


def _spread(tests: UnitTests) -> float:
    """Return the standard deviation of the sum of independent t-ratios."""
    scale, variance = tests.null.scale, 0.0
    for cell, distribution, units in tests.null.groups():
        variance += float(scale[units] @ scale[units]) * distribution.moments(_reach(cell.dof))[1]
    return float(np.sqrt(variance))


def ips(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(series, "IPS", options)
    notes = [f"IPS is W-tbar; the mean t-ratio is {tests.fit.statistic.mean():.4f}."]
    if any(cell.dof < 3 for cell in tests.null.cells):
        notes.append("On under 3 degrees of freedom, a t-ratio is clipped to its central 95%.")
    rows = {"IPS": ips_row(tests)}
    if options.bootstrap:
        found = bootstrap(series, tests, options.draws)
        scale = len(tests.scores) / _spread(tests)
        row = found.row.rescaled(rows["IPS"].statistic - scale * found.row.statistic, scale)
        found, notes = found._replace(row=row), notes + lag_notes(tests, options)
        return bootstrap_result(TEST, series, options, "IPS_boot", found, rows, notes)
    doubts = dependence_doubt(series.grid) + short_panel_doubts(tests, "IPS")
    return UnitRootResult(
        **result_of_units(TEST, series, options, rows, tests, notes=notes, doubts=doubts)
    )


TEST = UnitRootTest(
    "ips",
    "Im-Pesaran-Shin panel unit root test",
    UNIT_ROOTS,
    SOME_STATIONARY,
    "independent units",
    run=ips,
    first_row="IPS",
    allows="none",
    has_bootstrap=True,
)
