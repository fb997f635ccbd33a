"""Hadri's (2000) test, whose null is that every unit is stationary."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...exceptions import OptionError
from ...numerics.adf import N_TERMS
from ...numerics.arrays import FloatArray
from ...numerics.detrending import detrend
from ...numerics.longrun import long_run_variance
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, lower_tail
from ..nulls.pooled import cached_draws, normal_doubt, null_terms, pooled_null
from ..options import UnitRootOptions
from ..prepare import balanced, dependence_doubt, fit_units
from ..results import UnitRootResult, UnitRootTest, half_life, result_fields

# The limiting mean and variance of a unit's KPSS statistic.
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}


def kpss(y: FloatArray, trend: str, lags: int) -> FloatArray:
    """Return each column's KPSS statistic, with the variance's divisor less the terms fitted."""
    resid = detrend(y, trend)
    variance = long_run_variance(resid, "bartlett", lags + 1) * len(y) / (len(y) - N_TERMS[trend])
    return (resid.cumsum(axis=0) ** 2).sum(axis=0) / (len(y) ** 2 * variance)


def _standardised(mean_kpss: FloatArray, trend: str) -> FloatArray:
    mean, variance = _MOMENTS[trend]
    return (mean_kpss - mean) / np.sqrt(variance)


@lru_cache(maxsize=32)
def _nulls(
    n_periods: int, n_units: int, trend: str, lags: int
) -> tuple[Distribution, Distribution]:
    """Return the distributions of minus one unit's statistic, and of minus the panel's."""
    draws = cached_draws(n_periods, n_units)
    drawn = null_terms(lambda noise: kpss(noise, trend, lags)[None], n_periods, draws)
    panel = pooled_null(drawn, lambda means: -_standardised(means[0], trend), n_units)[0]
    return Distribution.of_draws(-drawn[0]), panel


def hadri(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    options.require_constant("Hadri's test")
    if isinstance(options.lags, str):
        raise OptionError(
            f"For Hadri's test, lags counts the autocovariances in the long-run variance, so "
            f"{options.lags!r} cannot choose it. Pass a number, or leave it out."
        )
    series = balanced(series, "Hadri's test", 2, 6)
    series, tests = fit_units(series, "Hadri's test", UnitRootOptions(options.trend, 0))
    y, lags, notes = series.values, options.lags, []
    n_periods, n_units = y.shape
    if lags is None:
        lags = min(int(8 * (n_periods / 100) ** 0.25), n_periods // 6)
        lags = lags if options.max_lags is None else min(lags, options.max_lags)
        notes.append(f"The Bartlett kernel's lags ({lags}) follow from the number of periods.")
    series.require_size(f"Hadri's test with {lags} lag(s)", 2, 2 * lags + 2)
    statistics = kpss(y, options.trend, lags)
    unit_null, null = _nulls(n_periods, n_units, options.trend, lags)
    z = np.sqrt(n_units) * _standardised(statistics.mean(), options.trend)
    row = lower_tail(-z, None if options.asymptotic else null).rescaled(0.0, -1.0)
    doubts = dependence_doubt(y) + normal_doubt(null) * options.asymptotic
    doubts += _persistence_doubt(tests.fit.slope, n_periods, lags, options.trend)
    notes.append("The test rejects when the statistic is large.")
    if not options.asymptotic:
        notes.append("The p-value is simulated for white noise of this N and T, not normal.")
    columns = {
        "statistic": statistics,
        "pvalue": ndtr(unit_null.score(-statistics)),
        "lags": lags,
        "nobs": n_periods,
        "half_life": half_life(tests.fit.slope),
    }
    units, slope = pd.DataFrame(columns, series.entities), float(tests.fit.slope.mean())
    rows = {"Hadri": row}
    return UnitRootResult(**result_fields(TEST, series, options, rows, units, slope, notes, doubts))


def _persistence_doubt(slopes: FloatArray, n_periods: int, lags: int, trend: str) -> list[str]:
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
