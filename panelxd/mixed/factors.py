"""What is left of each unit, for Ng's estimator, once the factors are taken out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..exceptions import OptionError
from ..numerics.adf import ADF, adf
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.null_panels import recolour
from ..numerics.pca import count_factors, masked_regressions, principal_components
from ..numerics.whitening import split_missing
from ..panel.options import listing
from ..panel.series import PanelSeries
from ..unitroot.units import UnitTests
from .autoregressions import LevelFits, autoregressions, lags_of
from .options import ClassifyOptions

#: The 10% points of the Dickey-Fuller t-ratio.
_WEAK = {"n": -1.62, "c": -2.57}
_ROUNDS = 6
#: The square of the Dickey-Fuller t-ratio's 1% point.
_CLEARLY_STATIONARY = 3.43**2
_MORE_VARIABLE = 3.0
_IDIOSYNCRATIC = (
    "The share is that of the units' own parts: a unit root in a common factor does not count."
)
_DYNAMIC = (
    "The factors enter each unit's autoregression, so a common shock may last in some units and "
    "fade in others."
)


class OwnParts(NamedTuple):
    """The units without the factors, (T, N), and their autoregressions."""

    values: FloatArray
    fit: ADF
    roots: FloatArray
    #: What gives a unit's random walk, if it has one, a variance of one.
    scales: FloatArray
    n_factors: int
    #: How many clearly stationary units no longer look so, if that is more than a tenth of all.
    spoilt: int
    notes: tuple[str, ...] = ()
    dynamic: bool = False


class _Units(NamedTuple):
    """The series in units of their changes, with the tests that they had with the factors in."""

    y: FloatArray
    tests: UnitTests
    trend: str
    lags: str | IntArray

    def adf(self, values: FloatArray) -> ADF:
        return adf(values, self.trend, self.lags, self.tests.most_lags)

    def parts(self, values: FloatArray, n_factors: int) -> OwnParts:
        fit = self.adf(values)
        if np.isnan(fit.statistic).any():
            raise OptionError(
                f"Nothing is left of some units after {n_factors} factor(s). Use a smaller "
                "n_factors=, or fewer factors=."
            )
        found = autoregressions(values, fit.lags + 1, self.trend == "c").roots_and_scales()
        spoilt = (self.tests.scores < ndtri(0.01)) & (fit.statistic > _WEAK[self.trend])
        count = int(spoilt.sum()) if n_factors and spoilt.mean() > 0.1 else 0
        return OwnParts(values, fit, *found, n_factors, count)


def own_parts(series: PanelSeries, tests: UnitTests, options: ClassifyOptions) -> OwnParts:
    """Take the factors out of the levels or, if that spoils stationary units, of the shocks."""
    asked, form = options.regression, options.factor_form
    y = series.grid
    # A regression without a constant needs the level: less its first value, a unit has a mean.
    y = y if asked.trend == "n" else y - _first_values(y, y)
    spread = np.nanstd(np.diff(y, axis=0), axis=0)
    y = y / (spread if options.standardize else spread.mean())
    units = _Units(
        y, tests, asked.trend, asked.lags if isinstance(asked.lags, str) else tests.most_lags
    )
    if options.factors is not None:
        if asked.n_factors is not None or form == "static":
            raise OptionError(
                "Observed factors= enter each unit's autoregression, and none is estimated. Leave "
                "out n_factors= and factor_form=."
            )
        observed = _read_factors(options.factors, series)
        parts = units.parts(_without_shocks(units, observed, estimated=False), observed.shape[1])
        return parts._replace(notes=(_DYNAMIC,), dynamic=True)
    n_factors, notes = _count(np.diff(y, axis=0), asked.n_factors)
    if not n_factors:
        return units.parts(y, 0)._replace(notes=notes)
    if form != "dynamic":
        parts = units.parts(_without_levels(y, n_factors, asked.trend), n_factors)
        if form == "static" or not parts.spoilt:
            return parts._replace(notes=(*notes, _IDIOSYNCRATIC))
    values = _without_shocks(units, _common_shocks(y, n_factors), estimated=True)
    parts = units.parts(values, n_factors)
    return parts._replace(notes=(*notes, _DYNAMIC, _IDIOSYNCRATIC), dynamic=True)


def _first_values(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the values of `x` in the first period that each column of `y` has."""
    return x[np.isnan(y).argmin(axis=0), np.arange(y.shape[1])]


def _count(changes: FloatArray, asked: int | str | None) -> tuple[int, tuple[str, ...]]:
    if not isinstance(asked, int):
        name = f"the criterion {asked!r}" if asked else "the eigenvalue ratio"
        note = f"The number of factors was chosen by {name}. Set n_factors to choose yourself."
        return count_factors(changes - np.nanmean(changes, axis=0), asked or "er"), (note,)
    if asked > (most := min(changes.shape) // 3):
        raise OptionError(
            f"n_factors={asked} is too many for {changes.shape[1]} units and {len(changes) + 1} "
            f"periods. Use at most {most}."
        )
    return asked, ()


def _factors_of(x: FloatArray, loadings: FloatArray) -> FloatArray:
    """Regress each period's observed cells on the loadings; a period without any gives zero."""
    return masked_regressions(*split_missing(x.T), loadings.T).T


def _loadings(x: FloatArray, n_factors: int) -> FloatArray:
    return principal_components(x - np.nanmean(x, axis=0), n_factors, 1e-6).loadings


def _without_levels(y: FloatArray, n_factors: int, trend: str) -> FloatArray:
    """Take out the cumulated principal components of the changes."""
    changes = np.diff(y, axis=0)
    loadings = _loadings(changes, n_factors)
    common = _factors_of(np.vstack([y[:1], changes]), loadings).cumsum(axis=0) @ loadings.T
    return y - common + (0 if trend == "n" else _first_values(common, y))


def _both_fits(
    y: FloatArray, orders: IntArray, factors: FloatArray
) -> tuple[LevelFits, LevelFits, BoolArray]:
    """Fit the autoregressions freely and with a root of one; say where that root is tenable."""
    free = autoregressions(y, orders, True, factors)
    unit_root = autoregressions(np.diff(y, axis=0, prepend=np.nan), orders - 1, True, factors)
    gain = np.nansum(unit_root.resid**2, axis=0) - np.nansum(free.resid**2, axis=0)
    return free, unit_root, gain < _CLEARLY_STATIONARY * free.sigma**2


def _common_shocks(y: FloatArray, n_factors: int) -> FloatArray:
    """Estimate the factors of first-order autoregressions, and those autoregressions, by turns."""
    shocks = changes = np.diff(y, axis=0, prepend=np.nan)
    for _ in range(_ROUNDS):
        factors = _factors_of(shocks, _loadings(shocks, n_factors))
        factors[np.isnan(changes).all(axis=1)] = np.nan
        free, walks = _both_fits(y, np.ones(y.shape[1], int), factors)[::2]
        shocks = np.where(walks, changes, free.resid + free.push)
    return factors


def _without_shocks(units: _Units, factors: FloatArray, estimated: bool) -> FloatArray:
    """Take out what the factors and their first lags have added to each autoregression.

    An estimated root just under one would leave part of the factors' sum in a random walk. So
    the root is set to one, unless a test rejects that or it leaves a far more variable remainder.
    """
    y, lagged = units.y, lags_of(factors, 1).reshape(len(factors), -1)
    free, unit_root, walks = _both_fits(y, units.tests.fit.lags + 1, lagged)
    started = np.maximum.accumulate(~np.isnan(y), axis=0)
    level, steps = (
        recolour(np.nan_to_num(fit.push) * started, fit.coefficients) for fit in (free, unit_root)
    )
    if estimated and walks.sum() > 3 * factors.shape[1]:
        # The factors' errors, their unknown means above all, add up in the random walks alike.
        loadings = _loadings(steps, factors.shape[1])
        errors = _factors_of(
            (np.diff(y, axis=0, prepend=np.nan) - steps)[:, walks], loadings[walks]
        )
        steps += started * (errors @ loadings.T)
    stationary, integrated = y - level, y - steps.cumsum(axis=0)
    walks &= np.nanvar(integrated, axis=0) < _MORE_VARIABLE * np.nanvar(stationary, axis=0)
    return np.where(walks, integrated, stationary)


def _read_factors(factors: Any, series: PanelSeries) -> FloatArray:
    """Put observed factors on the grid: a frame by its index, and an array row by row."""
    labels = series.axis.labels
    if isinstance(factors, pd.Series | pd.DataFrame):
        if not factors.index.is_unique or len(absent := labels.difference(factors.index)):
            detail = f" ({listing(absent)} missing)" if factors.index.is_unique else ""
            raise OptionError(f"factors= needs one row for each period in its index{detail}.")
        factors = factors.loc[labels]
    try:
        values = np.array(factors, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise OptionError("factors= must hold numbers: a Series, a frame or an array.") from None
    if values.ndim > 2 or len(values) != len(labels) or not np.isfinite(values).all():
        raise OptionError(
            f"factors= needs a finite value for each of the {len(labels)} periods, with a column "
            "for each factor."
        )
    values = values.reshape(len(labels), -1)
    grid = np.full((series.axis.span, values.shape[1]), np.nan)
    grid[series.axis.positions] = values / np.abs(values).max(axis=0).clip(np.finfo(float).tiny)
    return grid
