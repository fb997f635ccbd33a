"""Levin, Lin and Chu's (2002) adjusted t-ratio of a pooled root."""

from __future__ import annotations

from functools import cache, lru_cache
from importlib import resources

import numpy as np

from ...numerics.adf import ADF, N_TERMS, adf
from ...numerics.arrays import FloatArray, IntArray
from ...numerics.longrun import long_run_variance
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, lower_tail
from ..nulls.pooled import cached_draws, normal_doubt, null_terms, pooled_null, runs_of
from ..nulls.unit_null import Regression
from ..options import UnitRootOptions
from ..prepare import dependence_doubt, fit_units, range_text, short_panel_doubts, unbroken
from ..results import SOME_STATIONARY, UNIT_ROOTS, UnitRootResult, UnitRootTest, result_of_units
from ..spans import changes_of, lengths
from ..units import lag_plan


@cache
def _table() -> FloatArray:
    with resources.files(__package__).joinpath("llc_adjustments.csv").open() as file:
        return np.loadtxt(file, delimiter=",", skiprows=1).T


def _adjustments(n_periods: IntArray, trend: str) -> list[FloatArray]:
    """Interpolate the mean and standard deviation adjustments of the paper's Table 2."""
    return [np.interp(n_periods, _table()[0], _table()[2 * N_TERMS[trend] + j]) for j in (1, 2)]


def _kernel_lags(n_periods: IntArray) -> IntArray:
    return np.rint(3.21 * n_periods ** (1 / 3)).astype(int)


def _terms(y: FloatArray, fit: ADF, trend: str) -> FloatArray:
    """Return each unit's scaled products and rows, and the adjustments for its own length.

    A unit adds to the bias in proportion to its length, and to the variance as its square.
    """
    n, variance = lengths(y), fit.rss / fit.nobs
    long_run = long_run_variance(changes_of(y, trend), "bartlett", _kernel_lags(n) + 1.0)
    level, (mean, deviation) = fit.level_ss / variance, _adjustments(n, trend)
    products = level, fit.slope * level, fit.nobs + fit.slope**2 * level
    bias = n * mean * np.sqrt(long_run / variance)
    return np.array([*products, fit.nobs, bias, (n * deviation) ** 2, n**2, n])


def _adjusted_t(means: FloatArray) -> FloatArray:
    """Return the statistic over sqrt(N), from the means of `_terms`."""
    level, cross, response, nobs, bias, spread, squared_length, length = means
    variance = (response - cross**2 / level) / nobs
    return (cross - nobs * bias / length) / np.sqrt(variance * level * spread / squared_length)


@lru_cache(maxsize=32)
def _null(
    counts: tuple[int, ...], trend: str, lags: int | str | None, max_lags: int | None
) -> Distribution:
    def terms(shocks: FloatArray) -> FloatArray:
        y = shocks.cumsum(axis=0)
        most, _ = lag_plan(y, Regression(trend), lags, max_lags)
        values = _terms(y, adf(y, trend, lags if isinstance(lags, str) else most, most), trend)
        return values[:, np.isfinite(values).all(axis=0)]

    draws = cached_draws(max(counts), len(counts))
    drawn = null_terms(terms, max(counts), draws, runs_of(counts))
    return pooled_null(drawn, _adjusted_t, len(counts), drawn[-1])[0]


def llc(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(unbroken(series, "Levin-Lin-Chu"), "Levin-Lin-Chu", options)
    means = _terms(series.values, tests.fit, options.trend).mean(axis=1)
    statistic = np.sqrt(series.n_units) * _adjusted_t(means)
    kernel_lags = range_text(_kernel_lags(series.counts))
    notes = [f"Each unit's long-run variance sums {kernel_lags} lags, with Bartlett's weights."]
    doubts = dependence_doubt(series.values)
    doubts += short_panel_doubts(tests, "Levin-Lin-Chu")
    null = _null(tuple(np.sort(series.counts)), options.trend, options.lags, options.max_lags)
    row = lower_tail(statistic, None if options.asymptotic else null)
    if not options.asymptotic:
        notes.append("The p-value is simulated for a panel with this shape and these lags.")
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
    SOME_STATIONARY,
    "independent units that have one and the same root",
    run=llc,
    first_row="LLC",
    allows="none",
)
