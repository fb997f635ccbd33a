"""Short-run dynamics of changes, and the score test of d = 1 that allows for them.

Time is the first axis and units are the last. Each unit has one run of periods; outside it a change
is zero, and False in `seen`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve

from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.moving_averages import LEAST_AVERAGE, fit_moving_averages
from ..numerics.null_panels import recolour

#: A moving-average root nearer to one would undo the unit root, and pass stationary units as null.
LEAST_MA = -0.6

_GREATEST_MA = 0.9
_NEWTON_STEPS = 2
_MOST_LAGS = 5
_MISSING_LAG = -1.5
_POSITIVE_MA, _NEGATIVE_MA = 0.1, -0.25
_LONGEST_MATRIX = 600
_TINY = 1e-300


class ShortRun(NamedTuple):
    """Each series' autoregression of `order` lags or, if that is zero, its MA(1)."""

    order: int
    #: Lag by lag.
    coefficients: FloatArray

    def whiten(self, changes: FloatArray) -> FloatArray:
        """Return the shocks that `colour` turns into these changes."""
        if not self.order:
            return recolour(changes.copy(), -self.coefficients)
        return changes - sum(a * _lagged(changes, k) for k, a in enumerate(self.coefficients, 1))

    def colour(self, shocks: FloatArray) -> FloatArray:
        """Turn shocks into changes, in place."""
        if self.order:
            return recolour(shocks, self.coefficients)
        shocks[1:] += self.coefficients[0] * shocks[:-1]
        return shocks

    def describe(self) -> str:
        return f"AR({self.order})" if self.order else "MA(1)"


class Arma(NamedTuple):
    """Each series' AR(1), followed by its MA(1)."""

    autoregression: ShortRun
    average: ShortRun

    def whiten(self, changes: FloatArray) -> FloatArray:
        return self.autoregression.whiten(self.average.whiten(changes))

    def colour(self, shocks: FloatArray) -> FloatArray:
        return self.average.colour(self.autoregression.colour(shocks))


def fading_noise(changes: FloatArray, seen: BoolArray, centred: bool) -> Arma | None:
    """Return an ARMA(1, 1) with a negative moving average, if that fits better than d < 1 does.

    Its autocorrelations fade too slowly for the dynamics of `score_fit`, so the scores are biased,
    and only draws that have it too are biased alike. One unit cannot tell it from d < 1; many can.
    """
    constant = [np.ones((1, 1))] * centred
    fit = fit_moving_averages(np.where(seen, changes, np.nan), constant, fractional=True)
    if fit.gains.mean() <= 0 or fit.coefficients.mean() > _NEGATIVE_MA:
        return None
    average = np.maximum(fit.coefficients, LEAST_AVERAGE)
    return Arma(ShortRun(1, fit.momenta[None]), ShortRun(0, average[None]))


class ScoreFit(NamedTuple):
    dynamics: ShortRun
    shocks: FloatArray
    #: About standard normal if d = 1, and negative if d < 1.
    statistic: FloatArray
    #: The sum of squares of the shocks, had d been free too.
    free_rss: FloatArray


def score_fit(changes: FloatArray, seen: BoolArray, order: int, skip: int = 0) -> ScoreFit:
    """Fit the dynamics with d = 1, and regress the shocks on their harmonically weighted past.

    The statistic is that regressor's t-ratio under the null, once the derivatives by the short-run
    coefficients are partialled out. White's variance would give it a bias under skewed shocks that
    signs cannot reproduce, while they do reproduce the effect of a changing variance. Each unit's
    first `order` changes, or `skip` if that is more, serve only as lags.
    """
    used = 1.0 * (seen & _lagged(seen, max(order, skip)))
    coefficients, shocks, basis = _fit_with_memory(changes, used, order)
    score, rss = _dot(shocks, basis[-1]), _dot(shocks, shocks)
    statistic = score * np.sqrt(used.sum(axis=0) / (rss + _TINY))
    return ScoreFit(ShortRun(order, coefficients), shocks, statistic, rss - score**2)


def choose_order(changes: FloatArray, seen: BoolArray) -> int:
    """Choose the dynamics of the panel, judged with each unit's d left free; zero is MA(1).

    Too short an autoregression passes a negative moving average off as d < 1, while the opposite
    mistake only costs power. So MA(1) stays unless the evidence is clear, and an autoregression
    has at least three lags. If nine units in ten have momentum, neither precaution is needed.
    A positive MA(1) is never chosen: together with d < 1 it mimics a cycle, and lags can stand in
    for it. Lags are then added while the units together show a negative one to be missing.
    """
    n = seen.sum(axis=0)
    most = int(min(_MOST_LAGS, n.min() // 6))
    fits = [score_fit(changes, seen, order, most) for order in range(most + 1)]
    misfit = np.array([((n - most) * np.log(fit.free_rss.clip(_TINY))).mean() for fit in fits])
    # A needless lag lowers the misfit by one, or by more when large shocks come together.
    squares = fits[-1].shocks ** 2
    clustering = (n - most) * _dot(squares[1:], squares[:-1]) / (squares.sum(axis=0) ** 2 + _TINY)
    chance = len(n) ** -0.5
    momentum = np.quantile(_autocorrelation(changes), 0.1) > 0
    penalty = np.r_[0, (0 if momentum else 2 * chance) + (1.25 + 2 * chance) * np.arange(most)]
    if np.median(_free_moving_average(changes, seen)) > _POSITIVE_MA:
        misfit[0] = np.inf
    order = int(np.argmin(misfit + max(clustering.mean(), 1) * penalty))
    order = order and max(order, 2 if momentum else 3)
    while order < most and _next_lag(changes, seen, order) < _MISSING_LAG:
        order = max(order + 1, 3)
    return order


def _free_moving_average(changes: FloatArray, seen: BoolArray) -> FloatArray:
    """Return the MA(1) coefficients after one Gauss-Newton step in which d moves too."""
    theta, shocks, basis = _fit_with_memory(changes, 1.0 * seen, 0)
    past, slope = _harmonic_past(shocks), recolour(_lagged(shocks, 1), -theta) * seen
    step = _dot(shocks, basis[-1]) / (_dot(past, basis[-1]) + _TINY)
    return theta[0] - step * _dot(past, slope) / (_dot(slope, slope) + _TINY)


def _next_lag(changes: FloatArray, seen: BoolArray, order: int) -> float:
    """Return the pooled t-ratio of one more lag of the shocks, with each unit's d left free.

    The units' terms are added up period by period, which allows for their dependence.
    """
    used = 1.0 * (seen & _lagged(seen, order))
    _, shocks, basis = _fit_with_memory(changes, used, order)
    terms = _orthonormal(_lagged(shocks, max(order, 1) + 1) * used, basis)
    terms *= shocks - _dot(shocks, basis[-1]) * basis[-1]
    by_period = (terms / np.sqrt(_dot(terms, terms) + _TINY)).sum(axis=1)
    return float(by_period.sum() / np.sqrt(len(by_period) * by_period.var() + _TINY))


_Fitted = tuple[FloatArray, FloatArray, list[FloatArray]]


def _fit_with_memory(changes: FloatArray, used: FloatArray, order: int) -> _Fitted:
    """Fit the dynamics, and end their basis with the derivative by d."""
    fit = _autoregression if order else _moving_average
    coefficients, shocks, basis = fit(changes, used, order)
    past = _harmonic_past(shocks)
    past *= used
    return coefficients, shocks, [*basis, _orthonormal(past, basis)]


def _orthonormal(x: FloatArray, basis: list[FloatArray]) -> FloatArray:
    """Take `basis` out of `x` and give it a length of one, in place."""
    for column in basis:
        x -= _dot(x, column) * column
    x /= np.sqrt(_dot(x, x) + _TINY)
    return x


def _autoregression(changes: FloatArray, used: FloatArray, order: int) -> _Fitted:
    """Return least-squares coefficients, the shocks, and an orthonormal basis of the lags."""
    basis: list[FloatArray] = []
    triangle = np.zeros((order, order, *changes.shape[1:]))
    coefficients, shocks = np.empty(triangle.shape[1:]), changes * used
    for j in range(order):
        column = _lagged(changes, j + 1)
        column *= used
        for k, earlier in enumerate(basis):
            triangle[k, j] = _dot(column, earlier)
            column -= triangle[k, j] * earlier
        triangle[j, j] = np.sqrt(_dot(column, column) + _TINY)
        column *= 1 / triangle[j, j]
        basis.append(column)
        coefficients[j] = _dot(shocks, column)
        shocks -= coefficients[j] * column
    for j in reversed(range(order)):
        coefficients[j] -= _dot(triangle[j, j + 1 :], coefficients[j + 1 :])
        coefficients[j] /= triangle[j, j]
    return coefficients, shocks, basis


def _moving_average(changes: FloatArray, used: FloatArray, _: int) -> _Fitted:
    """Do the same for an MA(1), by Gauss-Newton steps from the first autocorrelation."""
    theta = _autocorrelation(changes)
    for step in range(_NEWTON_STEPS + 1):
        theta = np.clip(theta, LEAST_MA, _GREATEST_MA)
        shocks = recolour(changes.copy(), -theta[None])
        slope = recolour(_lagged(shocks, 1), -theta[None])
        slope *= used
        length = np.sqrt(_dot(slope, slope) + _TINY)
        if step < _NEWTON_STEPS:
            theta = theta + _dot(shocks, slope) / length**2
    # A coefficient held at its limit is not estimated, and explains nothing more.
    return theta[None], shocks * used, [slope * ((theta > LEAST_MA) / length)]


def _autocorrelation(x: FloatArray) -> FloatArray:
    return _dot(x[1:], x[:-1]) / (_dot(x, x) + _TINY)


def _harmonic_past(shocks: FloatArray) -> FloatArray:
    """Return the sum over k of ``shocks[t - k] / k``, which is the derivative by d."""
    n = len(shocks)
    weights, flat = np.r_[0, 1 / np.arange(1, n)], shocks.reshape(n, -1)
    if n > _LONGEST_MATRIX:
        return fftconvolve(weights[:, None], flat, axes=0)[:n].reshape(shocks.shape)
    return (toeplitz(weights, np.zeros(n)) @ flat).reshape(shocks.shape)


def _lagged(x: np.ndarray, lag: int) -> np.ndarray:
    return np.concatenate([np.zeros_like(x[:lag]), x[: len(x) - lag]])


def _dot(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("t...,t...->...", a, b)
