"""Chortareas and Kapetanios's (2009) sequential panel selection, on CIPS or IPS."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError, quiet
from ..memory.prepare import all_notes
from ..numerics.arrays import BoolArray, IntArray
from ..panel.series import PanelSeries
from ..report.results import Sample
from ..unitroot.methods.cips import cips_rows
from ..unitroot.methods.ips import ips_row
from ..unitroot.options import UnitRootOptions
from ..unitroot.prepare import dependence_doubt, fit_units, short_panel_doubts
from ..unitroot.units import UnitTests
from .evidence import Evidence
from .regressions import UnitRegressions, regression_facts
from .results import ClassificationResult, Classifier

PANEL_TESTS = {"cips": "may share one common factor", "ips": "must be independent"}


def spsm(evidence: Evidence) -> ClassificationResult:
    """Remove the most significant unit for as long as the panel test of the others rejects."""
    options = evidence.options
    options.require_adf("spsm", "repeats a panel test of ADF regressions")
    assert isinstance(evidence.units, UnitRegressions)
    augmented, name = options.panel_test == "cips", options.panel_test.upper()
    series, plain = evidence.units.series, evidence.units.tests
    first = plain
    if augmented:
        series, first = fit_units(series, "CIPS", options.regression, augmented=True)
        plain = plain.take(evidence.units.series.entities.get_indexer(series.entities))
    statistics, left = first.fit.statistic.copy(), np.ones(series.n_units, bool)
    tested: IntArray = np.arange(series.n_units)
    tests, steps = first, []
    while True:
        row = cips_rows(tests)["CIPS"] if augmented else ips_row(tests)
        statistics[tested] = tests.fit.statistic
        # Units differ in length and lags, so their p-values are compared, not their t-ratios.
        best = tested[np.lexsort((tests.fit.statistic, tests.scores))[0]]
        reject = row.pvalue <= options.alpha
        steps.append((len(tested), *row[:2], series.entities[best] if reject else None))
        if not reject:
            break
        left[best] = False
        if not left.any():
            break
        tests, tested = plain.take(left), np.flatnonzero(left)
        if augmented:
            tests, tested = _augmented_again(series, left, options.regression) or (tests, tested)

    doubts = short_panel_doubts(first, name)
    if not first.regression.augmented and (augmented or dependence_doubt(series.grid)):
        doubts.append(_independence_doubt(augmented))
    note = (
        "No error rate is controlled for single units. A unit's statistic is its t-ratio in the "
        "last round that it took part in."
    )
    columns = {"statistic": statistics, "rejected": ~left, "nobs": first.fit.nobs}
    table = pd.DataFrame(steps, columns=["units", "statistic", "pvalue", "removed"], dtype=object)
    table = table.astype({"units": int, "statistic": float, "pvalue": float})
    title = f"Sequential panel selection on {name}"
    label = "CADF t-ratio" if first.regression.augmented else "ADF t-ratio"
    return ClassificationResult(
        sample=Sample.of(series),
        notes=all_notes(series, doubts, [note]),
        method="spsm",
        test="adf",
        alpha=options.alpha,
        units=pd.DataFrame(columns, series.entities),
        share_unit_root=float(left.mean()),
        steps=table.set_axis(pd.RangeIndex(1, len(table) + 1, name="step")),
        _method=Classifier(
            "spsm", title, "level of each test", PANEL_TESTS[options.panel_test], label
        ),
        _assumption=UnitRegressions.assumption,
        _facts=(("Panel test", name), *regression_facts(options.regression, first.most_lags)),
        _doubts=tuple(doubts),
    )


def _augmented_again(
    series: PanelSeries, left: BoolArray, options: UnitRootOptions
) -> tuple[UnitTests, IntArray] | None:
    """Fit the remaining units on their own mean, if enough of them share periods to have one."""
    try:
        with quiet():
            rest, tests = fit_units(series.select(left), "CIPS", options, augmented=True)
    except InsufficientDataError:
        return None
    return tests, series.entities.get_indexer(rest.entities)


def _independence_doubt(augmented: bool) -> str:
    if augmented:
        return (
            "The cross-section mean does not move, as after time effects, so it cannot stand in "
            "for a factor, and the p-values assume that no dependence is left. Use method='fdr'."
        )
    return (
        "IPS assumes independent units, but their changes are clearly correlated, so it rejects "
        "too often. Use panel_test='cips' or method='fdr'."
    )
