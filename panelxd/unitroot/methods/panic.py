"""PANIC: separate tests of the factors and the idiosyncratic parts (Bai and Ng 2004, 2010)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray
from ...numerics.detrending import detrend
from ...numerics.null_panels import cumulate
from ...panel.series import PanelSeries
from ...report.plots import plot_factors
from ..components import exposures
from ..nulls.distribution import Row, lower_tail
from ..options import UnitRootOptions
from ..prepare import factor_units, short_panel_doubts
from ..results import UnitRootResult, UnitRootTest, result_of_units
from ..spans import changes_of, first_rows, walks_of
from ..units import UnitTests, unit_tests
from .common_trends import count_trends
from .factors import (
    common_scale,
    pooled_root,
    pooled_rows,
    shock_components,
    sides_of,
    unit_moments,
    unit_scales,
)
from .fisher import asymptotic_doubt, fisher_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        drift, equal ``factors @ loadings.T + idiosyncratic``. For a unit that enters late, the
        factors too count from its first period; outside its own periods it is NaN.
    n_common_trends : int
        The number of stochastic trends among the factors, by successive MQ_c tests at 5%.

    See Also
    --------
    unit_root : Makes this result, with ``test="panic"``.

    References
    ----------
    Bai, J. and S. Ng (2004). A PANIC attack on unit roots and cointegration. Econometrica 72,
    1127-1177.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt(balanced=False).set_index(["country", "year"])
    >>> result = pxd.unit_root(data["lgdp"], "panic", trend="ct", n_factors=2)
    >>> result.factors.shape, result.loadings.shape
    ((68, 2), (144, 2))
    """

    factors: pd.DataFrame
    loadings: pd.DataFrame
    idiosyncratic: pd.DataFrame
    n_common_trends: int

    def _facts(self) -> list[tuple[str, Any]]:
        return [*super()._facts(), ("Common trends", self.n_common_trends)]

    def plot_factors(self, ax: Any = None) -> Figure:
        """Draw the cumulated factors against time, to see which of them wander.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import panelxd as pxd
        >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
        >>> figure = pxd.unit_root(data["lgdp"], "panic", n_factors=2).plot_factors()
        """
        return plot_factors(self.factors, title=f"Factors of {self.sample.series}", ax=ax)


def _moments(e: FloatArray) -> FloatArray:
    current, lagged = sides_of(e)
    return unit_moments(current, lagged, current - pooled_root(current, lagged) * lagged)


def _statistics(means: FloatArray, trend: str) -> dict[str, FloatArray]:
    """Return Bai and Ng's (2010) statistics over sqrt(N), from the mean `unit_moments`."""
    cross, d, s2, w2, f4 = means
    if trend == "c":
        slope = (cross - (w2 - s2) / 2) / d
        a, b = w2**2 / (2 * f4), d * w2 / f4
        pmsb = (d - w2 / 2) / np.sqrt(f4 / 3)
    else:
        slope = cross / d + 3 * s2 / w2
        a, b = 5 * w2**4 / (36 * f4 * s2**2), 5 * d * w2**3 / (6 * f4 * s2**2)
        pmsb = (d - w2 / 6) / np.sqrt(f4 / 45)
    return {"P_a": slope * np.sqrt(a), "P_b": slope * np.sqrt(b), "PMSB": pmsb}


def _pooled(
    e: FloatArray, changes: FloatArray, options: UnitRootOptions
) -> tuple[dict[str, Row], list[str]]:
    """Test the idiosyncratic parts `e` that are left by factors with these `changes`."""

    def moments_of_noise(noise: FloatArray) -> FloatArray:
        left = noise - changes @ exposures(noise, changes, options.trend == "ct").T
        return _moments(walks_of(detrend(left, "c") if options.trend == "ct" else left))

    return pooled_rows(
        _moments(common_scale(e)),
        lambda means: _statistics(means, options.trend),
        moments_of_noise,
        ~np.isnan(np.diff(e, axis=0)),
        changes.shape[1],
        options.asymptotic,
    )


def _factor_rows(
    factors: FloatArray, n_units: int, options: UnitRootOptions
) -> tuple[dict[str, Row], int, list[str]]:
    """Test the factors; return the rows, the number of trends, and notes."""
    n_periods, n_factors = factors.shape
    if not n_factors:
        return {}, 0, ["There is no factor to test, so ADF_F, MQ_c and MQ_f are left out."]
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
        f"ADF_F ({first.fit.lags[0]} lags) tests for a unit root in the first factor, and MQ_c and "
        f"MQ_f ({kernel_lags} and {var_lags} lags) in all {n_factors}. They find {trends} and "
        f"{filtered} common trend(s). A unit that loads on a common trend is not stationary, even "
        "if its idiosyncratic part is."
    )
    return rows, trends, [note]


def _tested(y: FloatArray, case: str, options: UnitRootOptions) -> UnitTests:
    tests = unit_tests(y, case, options.lags, options.max_lags)
    if np.isnan(tests.fit.statistic).any():
        raise InsufficientDataError(
            "A factor or an idiosyncratic part fits its ADF regression perfectly. Lower "
            "n_factors or lags, or use trend='ct' if the units trend."
        )
    return tests


def panic(series: PanelSeries, options: UnitRootOptions) -> PanicResult:
    options.require_constant("PANIC")
    if isinstance(options.lags, int):
        series = factor_units(
            series, f"PANIC with {options.lags} lag(s)", options, max(2 * options.lags + 6, 10)
        )
    else:
        series = factor_units(series, "PANIC", options)
    scales = unit_scales(series.values, options)
    change = changes_of(series.values, options.trend) / scales
    components, left, notes = shock_components(change, options)
    factors, e = cumulate(0.0, components.factors), walks_of(left)
    moved = e.copy()
    moved[first_rows(e), np.arange(series.n_units)] = np.nan
    tests = _tested(moved[1:], "bridge" if options.trend == "ct" else "n", options)
    factor_rows, trends, factor_notes = _factor_rows(factors[1:], series.n_units, options)
    pooled, doubts = _pooled(e, components.factors, options)
    rows = {
        "P_e": fisher_rows(tests.scores_for(options.asymptotic))["Pm"],
        **factor_rows,
        **pooled,
    }
    notes += [
        "P_e, P_a, P_b and PMSB test the idiosyncratic parts: what the factors leave of each unit. "
        "P_e rejects when it is large, and every other row when it is small.",
        *factor_notes,
    ]
    if options.asymptotic:
        doubts = asymptotic_doubt(tests) or [f"P_a, P_b and PMSB: {text}" for text in doubts]
    doubts += short_panel_doubts(tests, "P_e")
    names = [f"F{j + 1}" for j in range(factors.shape[1])]
    return PanicResult(
        **result_of_units(TEST, series, options, rows, tests, notes=notes, doubts=doubts),
        n_factors=len(names),
        factors=pd.DataFrame(factors, series.axis.labels, names),
        loadings=pd.DataFrame(components.loadings * scales[:, None], series.entities, names),
        idiosyncratic=pd.DataFrame(e * scales, series.axis.labels, series.entities),
        n_common_trends=trends,
    )


TEST = UnitRootTest(
    "panic",
    "PANIC tests of Bai and Ng",
    "every idiosyncratic part has a unit root",
    "some idiosyncratic parts are stationary",
    "a few common factors with any roots, and independent idiosyncratic parts",
    "ADF t-ratio of the idiosyncratic part",
    run=panic,
    first_row="P_e",
    allows="factors",
    brief_null="own I(1)",
    row_nulls={"ADF_F": "F1 I(1)", "MQ_c": "F I(1)", "MQ_f": "F I(1)"},
    has_factors=True,
)
