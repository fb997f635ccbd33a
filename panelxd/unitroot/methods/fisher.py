"""Combinations of the units' ADF p-values (Maddala and Wu 1999; Choi 2001)."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import chdtrc, chdtri, log_ndtr, ndtr, stdtr, stdtrit

from ...numerics.arrays import FloatArray
from ...panel.series import PanelSeries
from ..bootstrap.unit_tests import bootstrap, mean_t
from ..nulls.distribution import LEVELS, Row, lower_tail
from ..nulls.pooled import size_doubt
from ..nulls.unit_null import UnitNull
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
from ..units import UnitTests, asymptotic_scores


def fisher_rows(scores: FloatArray) -> dict[str, Row]:
    """Combine independent p-values, which are given as their normal scores.

    Pm is P standardised, so it takes P's exact p-value: its normal limit rejects 7% at N = 5.
    """
    n, log_p = len(scores), log_ndtr(scores)
    total = -2 * float(log_p.sum())
    p = Row(total, float(chdtrc(2 * n, total)), chdtri(2 * n, LEVELS))
    dof = 5 * n + 4
    logit = float((log_p - log_ndtr(-scores)).sum() * np.sqrt(3 * dof / (n * (dof - 2))) / np.pi)
    return {
        "P": p,
        "Pm": p.rescaled(-np.sqrt(n), 0.5 / np.sqrt(n)),
        "Z": lower_tail(scores.sum() / np.sqrt(n)),
        "L": Row(logit, float(stdtr(dof, logit)), stdtrit(dof, LEVELS)),
    }


def asymptotic_doubt(tests: UnitTests) -> list[str]:
    """Caution if asymptotic unit p-values would make P reject a true null too often."""
    nodes = np.linspace(-4, 4, 81)
    weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    null, mean, variance = tests.null, 0.0, 0.0
    for _, distribution, units in null.groups():
        t = null.shift[units].mean() + null.scale[units].mean() * distribution.quantile(nodes)
        terms = -2 * log_ndtr(asymptotic_scores(t, tests.regression))
        mean += len(units) * (weights @ terms)
        variance += len(units) * (weights @ terms**2 - (weights @ terms) ** 2)
    return size_doubt(ndtr((mean - chdtri(2 * len(null.dof), 0.05)) / np.sqrt(variance)))


def _mean_log_pvalue(null: UnitNull, t: FloatArray) -> FloatArray:
    return mean_t(log_ndtr(null.scores(t)))


def fisher(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(series, "The Fisher test", options)
    rows = fisher_rows(tests.scores_for(options.asymptotic))
    notes = ["P and Pm reject when large, Z and L when small."]
    if options.bootstrap:
        found = bootstrap(series, tests, options.draws, partial(_mean_log_pvalue, tests.null))
        found = found._replace(row=found.row.rescaled(0.0, -2.0 * len(tests.scores)))
        notes += lag_notes(tests, options)
        return bootstrap_result(TEST, series, options, "P_boot", found, rows, notes)
    doubts = dependence_doubt(series.grid)
    doubts += short_panel_doubts(tests, "the Fisher test")
    if options.asymptotic:
        doubts += asymptotic_doubt(tests)
        notes.append("Unit p-values are from MacKinnon's (1994) asymptotic surface.")
    return UnitRootResult(
        **result_of_units(TEST, series, options, rows, tests, notes=notes, doubts=doubts)
    )


TEST = UnitRootTest(
    "fisher",
    "Fisher-type panel unit root tests",
    UNIT_ROOTS,
    SOME_STATIONARY,
    "independent units",
    run=fisher,
    first_row="P",
    allows="none",
    has_bootstrap=True,
)
