"""PANIC: separate tests of the factors and the idiosyncratic parts (Bai and Ng 2004, 2010)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError
from ..numerics.arrays import FloatArray
from ..panel.series import PanelSeries
from .common_trends import count_trends
from .distribution import Row, lower_tail
from .factors import KERNEL_NOTE, Variances, common_scale, extract
from .fisher import asymptotic_doubt, fisher_rows
from .options import Options
from .prepare import balanced, fit_units, short_panel_doubts
from .results import Method, UnitRootResult, result_of_units
from .units import UnitTests, unit_tests

METHOD = Method(
    "panic",
    "PANIC tests of Bai and Ng",
    "every idiosyncratic part has a unit root",
    "some idiosyncratic parts are stationary",
    "a few common factors with any roots, and independent idiosyncratic parts",
)
#: The nulls of the rows that are not about the idiosyncratic parts.
FACTOR_NULLS = {
    "ADF_F": "the first factor has a unit root",
    "MQ_c": "every factor is a separate trend",
    "MQ_f": "every factor is a separate trend",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PanicResult(UnitRootResult):
    """The PANIC tests: a `UnitRootResult` whose `units` are the idiosyncratic parts.

    Attributes
    ----------
    factors : DataFrame
        The cumulated principal components of the changes, by period, starting at zero.
    loadings : DataFrame
        By entity, a column for each factor.
    idiosyncratic : DataFrame
        Periods by entities. The data, less their first period and with ``trend="ct"`` their mean
        drift, equal ``factors @ loadings.T + idiosyncratic``.
    n_common_trends : int
        The number of stochastic trends among the factors, by successive MQ_c tests at 5%.
    """

    factors: pd.DataFrame
    loadings: pd.DataFrame
    idiosyncratic: pd.DataFrame
    n_common_trends: int

    def _facts(self) -> list[tuple[str, Any]]:
        return [*super()._facts(), ("Common trends", self.n_common_trends)]


def pooled_rows(e: FloatArray, trend: str) -> dict[str, Row]:
    """Return Bai and Ng's (2010) P_a, P_b and PMSB for the cumulated idiosyncratic parts."""
    e = common_scale(e)
    current, lagged = e[1:], e[:-1]
    n_rows, n_units = current.shape
    cross, squares = np.vdot(current, lagged), np.vdot(lagged, lagged)
    s2, w2, f4 = variances = Variances.of(current - cross / squares * lagged)
    d, k = squares / (n_units * n_rows**2), n_rows * np.sqrt(n_units)
    if trend == "c":
        slope = (cross - current.size * variances.one_sided) / squares - 1
        a, b = w2**2 / (2 * f4), d * w2 / f4
        pmsb = (d - w2 / 2) / np.sqrt(f4 / 3)
    else:
        slope = cross / squares + 3 * s2 / (n_rows * w2) - 1
        a, b = 5 * w2**4 / (36 * f4 * s2**2), 5 * d * w2**3 / (6 * f4 * s2**2)
        pmsb = (d - w2 / 6) / np.sqrt(f4 / 45)
    return {
        "P_a": lower_tail(k * slope * np.sqrt(a)),
        "P_b": lower_tail(k * slope * np.sqrt(b)),
        "PMSB": lower_tail(np.sqrt(n_units) * pmsb),
    }


def _factor_rows(
    factors: FloatArray, n_units: int, options: Options
) -> tuple[dict[str, Row], int, list[str]]:
    """Test the factors; return the rows, the number of trends, and notes."""
    n_periods, n_factors = factors.shape
    if not n_factors:
        return {}, 0, ["With no factor, ADF_F, MQ_c and MQ_f are left out."]
    first = _tested(factors[:, :1], options.trend, options)
    _, null, _ = next(first.null.groups())
    row = lower_tail(first.null.standard(first.fit.statistic)[0], null)
    rows = {"ADF_F": row.rescaled(first.null.shift[0], first.null.scale[0])}
    kernel_lags = 4 * int(np.ceil((min(n_units, n_periods) / 100) ** 0.25))
    # A criterion's choice of lags is not simulated, so the VAR takes the most that it tried.
    var_lags = min(int(first.most_lags[0]), max((n_periods - 2) // (3 * n_factors + 1) - 1, 0))
    rows["MQ_c"], trends = count_trends(factors, "MQ_c", options.trend, kernel_lags)
    rows["MQ_f"], filtered = count_trends(factors, "MQ_f", options.trend, var_lags)
    note = (
        f"ADF_F tests a unit root in the first factor, with {first.fit.lags[0]} lag(s). MQ_c "
        f"({kernel_lags} kernel lags) and MQ_f ({var_lags} VAR lags) test that the {n_factors} "
        f"factor(s) are as many trends; testing downwards, they find {trends} and {filtered}. "
        "A unit is stationary only if its factors and its idiosyncratic part both are."
    )
    return rows, trends, [note]


def _tested(y: FloatArray, case: str, options: Options) -> UnitTests:
    tests = unit_tests(y, case, options.lags, options.max_lags)
    if np.isnan(tests.fit.statistic).any():
        raise InsufficientDataError(
            "A factor or an idiosyncratic part fits its ADF regression perfectly. Lower "
            "n_factors or lags, or use trend='ct' if the units trend."
        )
    return tests


def panic(series: PanelSeries, options: Options) -> PanicResult:
    options.require_constant("PANIC")
    series, _ = fit_units(balanced(series, "PANIC", 3, 10), "PANIC", options)
    if isinstance(options.lags, int):
        series.require_size(f"PANIC with {options.lags} lag(s)", 3, 2 * options.lags + 6)
    change = np.diff(series.values, axis=0)
    if options.trend == "ct":
        change -= change.mean(axis=0)
    components, notes = extract(change, options.n_factors)
    factors, e = (
        np.vstack([np.zeros((1, x.shape[1])), x.cumsum(axis=0)])
        for x in (components.factors, change - components.common)
    )
    tests = _tested(e[1:], "bridge" if options.trend == "ct" else "n", options)
    factor_rows, trends, factor_notes = _factor_rows(factors[1:], series.n_units, options)
    rows = {
        "P_e": fisher_rows(tests.scores_for(options.asymptotic))["Pm"],
        **factor_rows,
        **pooled_rows(e, options.trend),
    }
    notes += ["P_e rejects when large, the others when small.", *factor_notes, KERNEL_NOTE]
    doubts = short_panel_doubts(tests, "P_e")
    doubts += asymptotic_doubt(tests) if options.asymptotic else []
    names = [f"F{j + 1}" for j in range(factors.shape[1])]
    return PanicResult(
        **result_of_units(METHOD, series, options, rows, tests, notes=notes, doubts=doubts),
        n_factors=len(names),
        factors=pd.DataFrame(factors, series.axis.labels, names),
        loadings=pd.DataFrame(components.loadings, series.entities, names),
        idiosyncratic=pd.DataFrame(e, series.axis.labels, series.entities),
        n_common_trends=trends,
    )
