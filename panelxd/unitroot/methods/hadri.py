"""Hadri's (2000) test, whose null is that every unit is stationary."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...exceptions import OptionError
from ...numerics.adf import N_TERMS
from ...numerics.arrays import FloatArray, IntArray
from ...numerics.detrending import detrend
from ...numerics.longrun import long_run_variance
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, lower_tail
from ..nulls.pooled import cached_draws, normal_doubt, null_terms, pooled_null, runs_of
from ..options import UnitRootOptions
from ..prepare import dependence_doubt, fit_units, range_text, unbroken
from ..results import UnitRootResult, UnitRootTest, half_life, result_fields
from ..spans import lengths, zeroed

# The limiting mean and variance of a unit's KPSS statistic.
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}
_UNIT_DRAWS = 2000


def kpss(y: FloatArray, trend: str, lags: int | IntArray) -> FloatArray:
    """Return each column's KPSS statistic, with the variance's divisor less the terms fitted."""
    resid, n = detrend(y, trend), lengths(y)
    variance = long_run_variance(resid, "bartlett", lags + 1.0) * n / (n - N_TERMS[trend])
    # The residuals add up to zero, so the partial sums after a unit's last period add nothing.
    return (zeroed(resid).cumsum(axis=0) ** 2).sum(axis=0) / (n**2 * variance)


def _kernel_lags(n_periods: IntArray, lags: int | None, max_lags: int | None) -> IntArray:
    if lags is not None:
        return np.full(len(n_periods), lags)
    rule = np.minimum((8 * (n_periods / 100) ** 0.25).astype(int), n_periods // 6)
    return rule if max_lags is None else np.minimum(rule, max_lags)


def _standardised(mean_kpss: FloatArray, trend: str) -> FloatArray:
    mean, variance = _MOMENTS[trend]
    return (mean_kpss - mean) / np.sqrt(variance)


@lru_cache(maxsize=32)
def _nulls(
    counts: tuple[int, ...], trend: str, lags: int | None, max_lags: int | None
) -> tuple[dict[int, Distribution], Distribution]:
    """Return the distributions of minus a unit's statistic, by length, and of minus the panel's."""

    def terms(noise: FloatArray) -> FloatArray:
        n = lengths(noise)
        return np.array([kpss(noise, trend, _kernel_lags(n, lags, max_lags)), n])

    longest = max(counts)
    drawn = null_terms(terms, longest, cached_draws(longest, len(counts)), runs_of(counts))
    panel = pooled_null(drawn, lambda x: -_standardised(x[0], trend), len(counts), drawn[1])[0]
    units = {}
    for n in set(counts):
        # A length that few units have borrows the draws of the nearest lengths.
        distance = np.abs(drawn[1] - n)
        near = distance <= np.partition(distance, _UNIT_DRAWS - 1)[_UNIT_DRAWS - 1]
        units[n] = Distribution.of_draws(-drawn[0, near])
    return units, panel


def hadri(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    options.require_constant("Hadri's test")
    if isinstance(options.lags, str):
        raise OptionError(
            f"For Hadri's test, lags counts the autocovariances in the long-run variance, so "
            f"{options.lags!r} cannot choose it. Pass a number, or leave it out."
        )
    series = unbroken(series, "Hadri's test", 2, 6)
    if options.lags is not None:
        series = series.usable(f"Hadri's test with {options.lags} lag(s)", 2 * options.lags + 2)
    series, tests = fit_units(series, "Hadri's test", UnitRootOptions(options.trend, 0))
    y, counts, n_units, notes = series.values, series.counts, series.n_units, []
    lags = _kernel_lags(counts, options.lags, options.max_lags)
    if options.lags is None:
        notes.append(
            f"Each unit's long-run variance sums {range_text(lags)} lag(s); lags= changes that."
        )
    statistics, scores = kpss(y, options.trend, lags), np.empty(n_units)
    by_length, null = _nulls(tuple(np.sort(counts)), options.trend, options.lags, options.max_lags)
    for n, distribution in by_length.items():
        scores[counts == n] = distribution.score(-statistics[counts == n])
    z = np.sqrt(n_units) * _standardised(statistics.mean(), options.trend)
    row = lower_tail(-z, None if options.asymptotic else null).rescaled(0.0, -1.0)
    doubts = dependence_doubt(y) + normal_doubt(null) * options.asymptotic
    doubts += _persistence_doubt(tests.fit.slope, counts.mean(), round(lags.mean()), options.trend)
    notes.append("The test rejects when the statistic is large.")
    if not options.asymptotic:
        notes.append("The p-value is simulated for independent noise in a panel of this shape.")
    columns = {
        "statistic": statistics,
        "pvalue": ndtr(scores),
        "lags": lags,
        "nobs": counts,
        "half_life": half_life(tests.fit.slope),
    }
    units, slope = pd.DataFrame(columns, series.entities), float(tests.fit.slope.mean())
    rows = {"Hadri": row}
    return UnitRootResult(**result_fields(TEST, series, options, rows, units, slope, notes, doubts))


def _persistence_doubt(slopes: FloatArray, n_periods: float, lags: int, trend: str) -> list[str]:
    """Caution if stationary AR(1) units as persistent as these would be rejected too often."""
    root = float(np.clip(1 + slopes.mean() + N_TERMS[trend] / n_periods, 0.0, 0.95))
    steps = np.arange(1, lags + 1)
    captured = (1 + 2 * (1 - steps / (lags + 1)) @ root**steps) * (1 - root) / (1 + root)
    mean, variance = _MOMENTS[trend]
    if np.sqrt(len(slopes) / variance) * mean * (1 / captured - 1) < 0.6 or (
        root < 3 / np.sqrt(n_periods * len(slopes))
    ):
        return []
    return [
        f"The units' first autocorrelation is about {root:.2f}, more than {lags} lag(s) allow "
        "for. Hadri's test also rejects stationary panels that are so persistent, so a rejection "
        "is weak evidence of a unit root."
    ]


TEST = UnitRootTest(
    "hadri",
    "Hadri's panel stationarity test",
    "every unit is stationary",
    "some units have a unit root",
    "independent units",
    "KPSS statistic",
    "stationarity",
    run=hadri,
    first_row="Hadri",
    allows="none",
    brief_null="all I(0)",
    kernel_lags=True,
)
