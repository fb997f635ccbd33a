"""Im, Pesaran and Shin's (2003) standardised mean of ADF t-ratios."""

from __future__ import annotations

import numpy as np

from ...panel.series import PanelSeries
from ..nulls.distribution import Row, lower_tail
from ..options import UnitRootOptions
from ..prepare import dependence_doubt, fit_units, short_panel_doubts
from ..results import SOME_STATIONARY, UNIT_ROOTS, UnitRootResult, UnitRootTest, result_of_units
from ..units import UnitTests


def ips_row(tests: UnitTests) -> Row:
    """Return W-tbar, with each unit's own moments. One unit gives the score of its p-value."""
    if len(tests.scores) == 1:
        return lower_tail(tests.scores[0])
    t, scale = tests.null.standard(tests.fit.statistic), tests.null.scale
    excess = variance = 0.0
    for cell, distribution, units in tests.null.groups():
        own, reach = t[units], 5.0
        if cell.dof < 3:
            # Such a t-ratio has no variance until it is clipped.
            reach = 2.0
            own = np.clip(own, *distribution.quantile(np.array([-reach, reach])))
        mean, unit_variance = distribution.moments(reach)
        excess += float(scale[units] @ (own - mean))
        variance += float(scale[units] @ scale[units]) * unit_variance
    return lower_tail(excess / np.sqrt(variance))


def ips(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(series, "IPS", options)
    notes = [f"IPS is W-tbar; the mean t-ratio is {tests.fit.statistic.mean():.4f}."]
    if any(cell.dof < 3 for cell in tests.null.cells):
        notes.append("On under 3 degrees of freedom, a t-ratio is clipped to its central 95%.")
    doubts = dependence_doubt(series.grid) + short_panel_doubts(tests, "IPS")
    rows = {"IPS": ips_row(tests)}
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
)
