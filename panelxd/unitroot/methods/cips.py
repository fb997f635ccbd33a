"""Pesaran's (2007) cross-sectionally augmented tests: CIPS, CIPS*, CP and CZ."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr

from ...numerics.arrays import FloatArray
from ...panel.series import PanelSeries
from ..bootstrap.unit_tests import bootstrap
from ..nulls.distribution import PANEL_SCORES, TAIL_DOF, Distribution, Row, lower_tail
from ..nulls.tables import TRUNCATION, panel_quantiles
from ..nulls.unit_null import UnitNull
from ..options import UnitRootOptions
from ..prepare import fit_units, short_panel_doubts
from ..residuals import REFITTED, overfitted
from ..results import (
    SOME_STATIONARY,
    UNIT_ROOTS,
    UnitRootResult,
    UnitRootTest,
    bootstrap_result,
    lag_notes,
    result_of_units,
)
from ..units import UnitTests, common_series
from .fisher import fisher_rows
from .ips import ips_row

# Two constants fitted to simulations; the validation script measures the sizes that they give.
# Given the common series, two t-ratios whose series have correlation r have about a r^2 +
# (1 - a) r^4. The common series' effects on two units have about their overlap to this power.
_SQUARE_SHARE = 0.6
_OVERLAP_POWER = 4.0
_MOST_SPANS = 500
_BOTH_WAYS = (
    f"{REFITTED} averages the larger of each unit's t-ratios forwards and backwards in time, "
    "which has more power than CIPS."
)


def cips_rows(tests: UnitTests) -> dict[str, Row]:
    """Return the four statistics, for any number of units from one."""
    t, n = tests.fit.statistic, len(tests.scores)
    bounds = TRUNCATION[tests.regression.case]
    if not tests.regression.augmented:
        return _unaugmented_rows(tests)
    standard = tests.null.standard(t)
    terms = standard, np.clip(standard, *bounds), log_ndtr(tests.scores), tests.scores
    cips, star, cp, cz = (
        lower_tail(term.mean(), null)
        for term, null in zip(terms, _distributions(tests.null), strict=True)
    )
    return {
        "CIPS": cips.rescaled(t.mean() - cips.statistic, 1.0),
        "CIPS*": star.rescaled(np.clip(t, *bounds).mean() - star.statistic, 1.0),
        "CP": cp.rescaled(0.0, -2.0 * n),
        "CZ": cz.rescaled(0.0, np.sqrt(n)),
    }


def _distributions(null: UnitNull) -> list[Distribution]:
    """Return the null distributions of the four means.

    The tables are for units that share the common series throughout and nothing else. Deviations
    from the mean have correlation -1 / (N - 1), which counts as fewer units. Units that share
    only part of it count as fewer still, and their mean is drawn in to have the right variance.
    """
    n = len(null.group)
    r = 1 / max(n - 1, 1)
    size = n / (1 + (n - 1) * (_SQUARE_SHARE * r**2 + (1 - _SQUARE_SHARE) * r**4))
    shared = max(_shared_variance(null), 1 / size)
    quantiles = sum(
        len(units) / n * panel_quantiles(cell, size * shared) for cell, _, units in null.groups()
    )
    dofs = max(np.quantile(null.dof, 0.1, method="lower"), 1), TAIL_DOF, TAIL_DOF, TAIL_DOF
    rows = zip(np.asarray(quantiles), dofs, strict=True)
    return [_drawn_in(tuple(values), dof, shared) for values, dof in rows]


@lru_cache(maxsize=256)
def _drawn_in(quantiles: tuple[float, ...], dof: float, shared: float) -> Distribution:
    """Join the `quantiles`, with the variance around their mean multiplied by `shared`."""
    values = np.array(quantiles)
    null = Distribution.through(PANEL_SCORES, values, dof)
    if shared >= 1:
        return null
    mean = null.moments(3.25)[0]
    return Distribution.through(PANEL_SCORES, mean + np.sqrt(shared) * (values - mean), dof)


def _shared_variance(null: UnitNull) -> float:
    """Return the variance that the common series gives the mean, relative to a balanced panel."""
    first, last, weight = null.first, null.last, null.compactness
    if np.ptp(first) == np.ptp(last) == 0:
        return float(weight.mean() ** 2)
    order = np.lexsort((weight, last, first))
    kept = min(len(order), _MOST_SPANS)
    order = order[((np.arange(kept) + 0.5) * len(order) / kept).astype(int)]
    first, last, weight = first[order], last[order], weight[order]
    both = np.maximum(np.minimum.outer(last, last) - np.maximum.outer(first, first), 0)
    overlap = both / np.sqrt(np.outer(last - first, last - first))
    return float(weight @ overlap**_OVERLAP_POWER @ weight) / kept**2


def _unaugmented_rows(tests: UnitTests) -> dict[str, Row]:
    """Without a mean to augment with, the regressions are ADF and the tests IPS's and Fisher's."""
    t, null = tests.fit.statistic, tests.null
    ips, fisher = ips_row(tests), fisher_rows(tests.scores)
    variance = sum(null.scale[u] @ null.scale[u] * d.moments(3.0)[1] for _, d, u in null.groups())
    error = float(np.sqrt(variance)) / len(t)
    mean = ips.rescaled(t.mean() - error * ips.statistic, error)
    # Pesaran's bounds are for CADF t-ratios, so nothing is truncated.
    return {"CIPS": mean, "CIPS*": mean, "CP": fisher["P"], "CZ": fisher["Z"]}


def _origin_doubt(y: FloatArray, null: UnitNull) -> list[str]:
    """Caution, for a model without a constant, if the units do not start together near zero."""
    common = common_series(y, "n")
    if common is None or (
        abs(common[0]) <= max(0.4 * np.sqrt(len(y)), 4) * np.sqrt(np.mean(np.diff(common) ** 2))
        and np.mean(null.first > 0.1 * len(y)) <= 0.1
    ):
        return []
    return [
        "With trend='n', CIPS assumes that the units start together near zero, and these do not. "
        "The cross-section mean then acts as a constant, and the test can reject too often. Use "
        "trend='c', or leave out pvalues."
    ]


def cips(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(series, "CIPS", options, augmented=True)
    rows = cips_rows(tests)
    if options.bootstrap is False:
        return _from_tables(series, tests, options, rows)
    sharpen = options.lags is None
    found = bootstrap(series, tests, options.draws, sharpen=sharpen)
    name, notes = "CIPS_boot", lag_notes(tests, options) * (not sharpen)
    if found.refitted:
        name, notes = REFITTED, notes + [_BOTH_WAYS] * sharpen
    return bootstrap_result(TEST, series, options, name, found, rows, notes)


def _from_tables(
    series: PanelSeries, tests: UnitTests, options: UnitRootOptions, rows: dict[str, Row]
) -> UnitRootResult:
    notes = ["CP rejects when large, the others when small."]
    doubts = short_panel_doubts(tests, "CIPS")
    if options.trend == "n":
        doubts += _origin_doubt(series.grid, tests.null)
    if not tests.regression.augmented:
        doubts.append(
            "The cross-section mean does not move, as after time effects or pooled CCE, so it "
            "cannot stand in for a factor. The regressions are plain ADF, and the p-values assume "
            "that no dependence is left. Leave out pvalues for a bootstrap that allows for it."
        )
    elif not series.balanced:
        notes.append(
            "The panel is unbalanced: the common series cumulates the mean change of the units "
            "present, and the null distribution allows for each unit's periods."
        )
    if (rows["CIPS"].pvalue < 0.05) != (rows["CIPS*"].pvalue < 0.05):
        notes.append(
            "CIPS and CIPS* disagree at 5%: CIPS* truncates extreme t-ratios, so a few units "
            "decide CIPS. See the units table."
        )
    simulated = {}
    if overfitted(series) and series.residuals and series.residuals.equation:
        found = bootstrap(series, tests, options.draws, sharpen=options.lags is None)
        rows[REFITTED], simulated[REFITTED] = found.row, found.simulated
    fields = result_of_units(TEST, series, options, rows, tests, notes=notes, doubts=doubts)
    return UnitRootResult(**fields, _simulated=simulated)


TEST = UnitRootTest(
    "cips",
    "Pesaran's CIPS panel unit root test",
    UNIT_ROOTS,
    SOME_STATIONARY,
    "one common factor, with the same root as the rest",
    "CADF t-ratio",
    run=cips,
    first_row="CIPS",
    allows="1 factor",
    has_bootstrap=True,
)
