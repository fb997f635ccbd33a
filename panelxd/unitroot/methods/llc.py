"""Levin, Lin and Chu's (2002) adjusted t-ratio of a pooled root."""

from __future__ import annotations

from functools import cache, lru_cache
from importlib import resources

import numpy as np

from ...numerics.adf import ADF, N_TERMS, adf
from ...numerics.arrays import FloatArray
from ...numerics.longrun import long_run_variance
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, lower_tail
from ..nulls.pooled import cached_draws, normal_doubt, null_terms, pooled_null
from ..options import UnitRootOptions
from ..prepare import balanced, dependence_doubt, fit_units, short_panel_doubts
from ..results import ALL_STATIONARY, UNIT_ROOTS, UnitRootResult, UnitRootTest, result_of_units


@cache
def _adjustments(n_periods: int, trend: str) -> tuple[float, float]:
    """Interpolate the mean and standard deviation adjustments of the paper's Table 2."""
    with resources.files(__package__).joinpath("llc_adjustments.csv").open() as file:
        table = np.loadtxt(file, delimiter=",", skiprows=1).T
    mean, deviation = (
        np.interp(n_periods, table[0], table[2 * N_TERMS[trend] + j]) for j in (1, 2)
    )
    return float(mean), float(deviation)


def _kernel_lags(n_periods: int) -> int:
    return round(3.21 * n_periods ** (1 / 3))


def _terms(y: FloatArray, fit: ADF, trend: str) -> FloatArray:
    """Return each unit's scaled products, rows, and ratio of long-run to innovation deviation."""
    change = np.diff(y, axis=0)
    if trend == "ct":
        change -= change.mean(axis=0)
    variance = fit.rss / fit.nobs
    ratio = np.sqrt(long_run_variance(change, "bartlett", _kernel_lags(len(y)) + 1) / variance)
    level = fit.level_ss / variance
    return np.array([level, fit.slope * level, fit.nobs + fit.slope**2 * level, fit.nobs, ratio])


def _adjusted_t(means: FloatArray, n_periods: int, trend: str) -> FloatArray:
    """Return the statistic over sqrt(N), from the means of `_terms`."""
    level, cross, response, nobs, ratio = means
    mean, deviation = _adjustments(n_periods, trend)
    variance = (response - cross**2 / level) / nobs
    return (cross - nobs * ratio * mean) / np.sqrt(variance * level) / deviation


@lru_cache(maxsize=32)
def _null(n_periods: int, n_units: int, trend: str, lags: int | str, most: int) -> Distribution:
    def terms(shocks: FloatArray) -> FloatArray:
        y = shocks.cumsum(axis=0)
        values = _terms(y, adf(y, trend, lags, most), trend)
        return values[:, np.isfinite(values).all(axis=0)]

    drawn = null_terms(terms, n_periods, cached_draws(n_periods, n_units))
    return pooled_null(drawn, lambda means: _adjusted_t(means, n_periods, trend), n_units)[0]


def llc(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(balanced(series, "Levin-Lin-Chu"), "Levin-Lin-Chu", options)
    n_periods, n_units = series.values.shape
    means = _terms(series.values, tests.fit, options.trend).mean(axis=1)
    statistic = np.sqrt(n_units) * _adjusted_t(means, n_periods, options.trend)
    notes = [f"The long-run variances use a Bartlett kernel with {_kernel_lags(n_periods)} lags."]
    doubts = dependence_doubt(series.values)
    doubts += short_panel_doubts(tests, "Levin-Lin-Chu")
    most = int(tests.most_lags[0])
    lags = options.lags if isinstance(options.lags, str) else most
    null = _null(n_periods, n_units, options.trend, lags, most)
    row = lower_tail(statistic, None if options.asymptotic else null)
    if not options.asymptotic:
        notes.append("The p-value is simulated for this N, T and lag rule, not normal.")
    doubts += normal_doubt(null) * options.asymptotic
    slope = float(means[1] / means[0])
    return UnitRootResult(
        **result_of_units(
            TEST, series, options, {"LLC": row}, tests, slope=slope, notes=notes, doubts=doubts
        )
    )


TEST = UnitRootTest(
    "llc",
    "Levin-Lin-Chu panel unit root test",
    UNIT_ROOTS,
    ALL_STATIONARY,
    "independent units",
    run=llc,
    first_row="LLC",
    allows="none",
)
