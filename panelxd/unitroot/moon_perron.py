"""Moon and Perron's (2004) tests of a pooled root in defactored data."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray
from ..panel.series import PanelSeries
from .distribution import lower_tail
from .factors import KERNEL_NOTE, Variances, common_scale, extract
from .hadri import detrend
from .options import Options
from .prepare import balanced, fit_units
from .results import SOME_STATIONARY, UNIT_ROOTS, Method, UnitRootResult, result_of_units
from .units import unit_tests

METHOD = Method(
    "moon_perron",
    "Moon-Perron panel unit root tests",
    UNIT_ROOTS,
    SOME_STATIONARY,
    "a few common factors, with the same root as the rest",
)


def _pooled_residuals(current: FloatArray, lagged: FloatArray) -> FloatArray:
    return current - np.vdot(current, lagged) / np.vdot(lagged, lagged) * lagged


def moon_perron(series: PanelSeries, options: Options) -> UnitRootResult:
    series, _ = fit_units(balanced(series, "Moon-Perron", 3, 10), "Moon-Perron", options)
    y = common_scale(series.values if options.trend == "n" else series.values - series.values[0])
    current, lagged = y[1:], y[:-1]
    if options.trend == "ct":
        current, lagged = detrend(current, "ct"), detrend(lagged, "ct")
    shocks = _pooled_residuals(current, lagged)
    components, notes = extract(shocks, options.n_factors)
    basis = np.linalg.qr(components.loadings)[0]
    y, current, lagged, shocks = (x - x @ basis @ basis.T for x in (y, current, lagged, shocks))

    n_rows, n_units = shocks.shape
    s2, w2, f4 = variances = Variances.of(shocks)
    bias, a, b = (-s2 / 2, 15 / 4, 4) if options.trend == "ct" else (variances.one_sided, 2, 1)
    squares = np.vdot(lagged, lagged)
    slope = float((np.vdot(current, lagged) - shocks.size * bias) / squares - 1)
    rows = {
        "t_b": lower_tail(slope * np.sqrt(b * squares * w2 / f4)),
        "t_a": lower_tail(slope * n_rows * np.sqrt(n_units * w2**2 / (a * f4))),
    }
    tests = unit_tests(y, options.trend, options.lags, options.max_lags)
    notes += [KERNEL_NOTE, "The lags enter only the ADF tests of the defactored units."]
    fields = result_of_units(METHOD, series, options, rows, tests, slope=slope, notes=notes)
    return UnitRootResult(**fields, n_factors=basis.shape[1])
