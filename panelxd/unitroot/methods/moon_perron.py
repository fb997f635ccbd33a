"""Moon and Perron's (2004) tests of a pooled root in defactored data."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.detrending import detrend
from ...numerics.null_panels import cumulate
from ...numerics.pca import default_max_factors
from ...panel.series import PanelSeries
from ..components import exposures, period_factors
from ..options import UnitRootOptions
from ..prepare import factor_units, short_panel_doubts
from ..results import SOME_STATIONARY, UNIT_ROOTS, UnitRootResult, UnitRootTest, result_of_units
from ..spans import changes_of, first_values, fit_columns, walks_of
from ..units import unit_tests
from .factors import (
    by_length,
    common_scale,
    pooled_root,
    pooled_rows,
    shock_components,
    sides_of,
    unit_moments,
    unit_scales,
)

_POWERLESS = 'With a trend, this test has almost no power near a unit root; use test="cips".'


def _sides(y: FloatArray, trend: str, root: float | None = None) -> tuple[FloatArray, ...]:
    """Return the level, its lag, and the shocks that `root`, or else the pooled root, leaves."""
    current, lagged = (detrend(x, "ct") if trend == "ct" else x for x in sides_of(y))
    return current, lagged, current - (root or pooled_root(current, lagged)) * lagged


def _scaled_slope(means: FloatArray, trend: str) -> FloatArray:
    """Return T times the bias-corrected pooled root less one, from the mean `unit_moments`."""
    cross, level, s2, w2, _ = means
    return (cross - (-s2 if trend == "ct" else w2 - s2) / 2) / level


def _statistics(means: FloatArray, trend: str) -> dict[str, FloatArray]:
    _, level, _, w2, f4 = means
    slope, (a, b) = _scaled_slope(means, trend), (15 / 4, 4) if trend == "ct" else (2, 1)
    return {"t_b": slope * np.sqrt(b * level * w2 / f4), "t_a": slope * w2 / np.sqrt(a * f4)}


def _factor_path(y: FloatArray, loadings: FloatArray, trend: str) -> FloatArray:
    """Cumulate the slopes of each period's changes on the loadings of the units that it has.

    In a balanced panel that projects the levels. Levels that start in different periods count
    the factors from different origins, so they cannot be projected themselves.
    """
    steps = period_factors(changes_of(y, trend), loadings, trend == "ct")
    return cumulate(fit_columns(y[:1].T, loadings)[0], steps)


def _from_origin(y: FloatArray, trend: str) -> FloatArray:
    return y if trend == "n" else y - first_values(y)


def moon_perron(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, trend = factor_units(series, "Moon-Perron", options), options.trend
    y = common_scale(_from_origin(series.values, trend) / unit_scales(series.values, options))
    sides = _sides(y, trend)
    components, _, notes = shock_components(sides[2], options)
    changes, loadings = components.factors, components.loadings
    path = _factor_path(y, loadings, trend)
    # Factors rule the pooled root, and are held fixed in the simulation; so then is the root.
    root = pooled_root(*sides[:2]) if changes.size else None

    def moments_of_noise(noise: FloatArray) -> FloatArray:
        walks = walks_of(noise)
        slopes = exposures(_sides(walks, trend, root)[2], changes, trend == "ct")
        return unit_moments(*_sides(_from_origin(walks - path @ slopes.T, trend), trend, root))

    own = _from_origin(y - path @ loadings.T, trend)
    observed = unit_moments(*_sides(own, trend, root))
    rows, doubts = pooled_rows(
        observed,
        lambda means: _statistics(means, trend),
        moments_of_noise,
        ~np.isnan(sides[2]),
        changes.shape[1],
        options.asymptotic,
    )
    weighted = by_length(observed)
    length = np.average(observed[-1], weights=weighted[1])
    slope = float(_scaled_slope(weighted.mean(axis=1), trend) / length)
    tests = unit_tests(own, trend, options.lags, options.max_lags)
    doubts += short_panel_doubts(tests, "Moon-Perron")
    most = default_max_factors(*sides[2].shape)
    if trend == "ct" and not isinstance(options.n_factors, int) and changes.shape[1] == most > 0:
        doubts.append(
            "The criterion chose as many factors as it could. With a trend, Moon-Perron rejects "
            "too often when noise is removed as a factor. Set n_factors."
        )
    notes.append("The lags matter only to the tests of single units, in .units.")
    if not options.asymptotic:
        notes.append("The p-values are simulated for a panel with this shape and these factors.")
    fields = result_of_units(
        TEST, series, options, rows, tests, slope=slope, notes=notes, doubts=doubts
    )
    powerless = _POWERLESS if trend == "ct" else None
    return UnitRootResult(**fields, n_factors=changes.shape[1], _powerless=powerless)


TEST = UnitRootTest(
    "moon_perron",
    "Moon-Perron panel unit root tests",
    UNIT_ROOTS,
    SOME_STATIONARY,
    "a few common factors, which are as persistent as the rest of each unit",
    "ADF t-ratio, factors removed",
    run=moon_perron,
    first_row="t_b",
    allows="factors",
    has_factors=True,
)
