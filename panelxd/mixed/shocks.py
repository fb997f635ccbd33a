"""The shocks from which each unit's random walks are drawn. NaN is a missing cell."""

from __future__ import annotations

import numpy as np

from ..numerics.adf import ADF
from ..numerics.arrays import FloatArray, IntArray
from ..numerics.moving_averages import LEAST_AVERAGE, noisy_walks, undo_moving_average
from ..numerics.whitening import products

#: The 5% points of the Dickey-Fuller t-ratio.
_CRITICAL = {"n": -1.94, "c": -2.86, "ct": -3.41}


def least_squares_roots(y: FloatArray) -> FloatArray:
    """Return each column's AR(1) root, confined to [-1, 1]."""
    lagged = np.where(np.isnan(y[1:]), np.nan, y[:-1])
    return np.clip(np.nansum(lagged * y[1:], axis=0) / np.nansum(lagged**2, axis=0), -1, 1)


def shrunk_roots(fit: ADF, trend: str) -> FloatArray:
    """Return one, moving to the root of the ADF regression as its t-ratio passes the 5% point.

    The differences of a stationary unit have a moving-average root of one, so the walks drawn
    from them look stationary too, and raise the bar for every unit. But a root estimated for a
    random walk absorbs its negative serial correlation, and lowers the bar too far.
    """
    weight = 1 - (_CRITICAL[trend] / np.minimum(fit.statistic, _CRITICAL[trend])) ** 4
    return 1 + np.clip(weight * fit.slope, -1, 0)


def residuals(y: FloatArray, roots: FloatArray | float) -> FloatArray:
    """Return the shocks of an AR(1) with these `roots`; the one after a gap spans the whole gap."""
    rows = np.arange(len(y))[:, None]
    last_seen = np.maximum.accumulate(np.where(np.isnan(y), 0, rows), axis=0)[:-1]
    return y[1:] - roots ** (rows[1:] - last_seen) * np.take_along_axis(y, last_seen, axis=0)


def residuals_under_noise(
    y: FloatArray, roots: FloatArray | float, trend: str
) -> tuple[FloatArray, FloatArray | None]:
    """Return `residuals`, and the moving averages, if any, that were undone in them.

    A walk under noise has a large t-ratio, and so a root below one that would hide its moving
    average from the draws. A unit that is probably such a walk gets a root of one instead.
    """
    averages = noisy_walks(residuals(y, 1.0), [np.ones((1, 1))] * (trend == "ct"))
    if not averages.any():
        return residuals(y, roots), None
    averages = np.maximum(averages, LEAST_AVERAGE)
    return undo_moving_average(residuals(y, np.where(averages < 0, 1.0, roots)), averages), averages


def sieve(x: FloatArray, most: IntArray) -> tuple[FloatArray, FloatArray]:
    """Return each column's autoregression, of up to `most` lags by AIC, and its shocks.

    Burg's recursion gives every order at once, and each is stable. Nothing is pooled over units:
    the most extreme of them decide the critical values, and pooling would tame just those.
    """
    seen = ~np.isnan(x)
    x = x - np.nanmean(x, axis=0)
    filled, n = np.nan_to_num(x), seen.sum(axis=0)
    ahead, behind, usable = filled, filled, seen
    current, chosen = np.zeros((2, int(most.max()), x.shape[1]))
    aic, best = np.zeros((2, x.shape[1]))
    for lag in range(len(current)):
        usable = usable[1:] & usable[:-1]
        ahead, behind = ahead[1:] * usable, behind[:-1] * usable
        size = products(ahead, ahead) + products(behind, behind) + np.finfo(float).tiny
        partial = np.clip(2 * products(ahead, behind) / size, -0.99, 0.99)
        ahead, behind = ahead - partial * behind, behind - partial * ahead
        current[:lag] -= partial * current[:lag][::-1]
        current[lag] = partial
        aic += n * np.log1p(-(partial**2)) + 2
        better = (aic < best) & (lag < most)
        best, chosen = np.where(better, aic, best), np.where(better, current, chosen)
    for lag, coefficient in enumerate(chosen, 1):
        x[lag:] -= coefficient * filled[:-lag]
    return chosen, x
