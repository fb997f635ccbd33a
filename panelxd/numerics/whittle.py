"""Local Whittle estimators of the memory parameter, for all the columns of a (T, n) array."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from .arrays import BoolArray, FloatArray, IntArray
from .fractional import difference_weights, fractional_difference

LOWEST, HIGHEST = -1.0, 2.2

# The exact objective is interpolated piece by piece. Shimotsu's weight is smooth between these
# edges, and so is everything else.
_EDGES = np.r_[np.arange(LOWEST, HIGHEST, 0.25), HIGHEST]
_MEAN_UP_TO, _FIRST_FROM = 0.5, 0.75
_WINDOW = 2.576
_LARGEST_MATRIX = 2**21
_TINY = np.finfo(float).tiny


def standard_error(m: int | IntArray) -> FloatArray:
    """Return the standard error with `m` frequencies, which tends to ``1 / (2 sqrt(m))``."""
    count = np.asarray(m, dtype=int)
    logs = np.log(np.arange(1, count.max() + 1))
    spread = np.cumsum(logs**2)[count - 1] - np.cumsum(logs)[count - 1] ** 2 / count
    return 0.5 / np.sqrt(spread)


def local_whittle(y: FloatArray, m: int) -> FloatArray:
    """Return Robinson's (1995) estimates from the `m` lowest Fourier frequencies."""
    transform = fft.rfft(y, axis=0)[1 : m + 1]
    return _fit_power_law(transform, np.arange(1.0, m + 1), LOWEST, HIGHEST)


def tapered_whittle(y: FloatArray, m: int) -> tuple[FloatArray, float]:
    """Return Hurvich and Chen's (2000) estimates, and their standard error."""
    n = len(y) - 1
    # Their taper amounts to combining neighbouring ordinates of the differences' transform.
    plain = fft.rfft(np.diff(y, axis=0), axis=0)[1 : m + 2]
    transform = plain[:-1] - np.exp(-1j * np.pi / n) * plain[1:]
    frequencies = 2 * np.pi * (np.arange(1, m + 1) + 0.5) / n
    error = np.sqrt(1.5 / (4 * m * np.var(np.log(np.sin(frequencies / 2)))))
    return 1 + _fit_power_law(transform, frequencies, LOWEST - 1, HIGHEST - 1), float(error)


def exact_whittle(y: FloatArray, m: int) -> FloatArray:
    """Return Shimotsu and Phillips's (2005) estimates for series whose initial level is zero."""
    objective = _ExactObjective(len(y), m, unknown_mean=False)
    at_edges = np.pad(objective(y, _EDGES), ((1, 1), (0, 0)), constant_values=np.inf)
    dip = (at_edges[1:-1] <= at_edges[:-2]) & (at_edges[1:-1] <= at_edges[2:])
    low, high = np.full(y.shape[1], LOWEST), np.full(y.shape[1], HIGHEST)
    return _minimise(objective, y, dip[:-1] | dip[1:], low, high)


def two_step_whittle(y: FloatArray, m: int, unknown_mean: bool = True) -> FloatArray:
    """Return Shimotsu's (2010) estimates for series already demeaned or detrended.

    The minimum is sought within the 99% confidence interval of the tapered estimate.
    """
    start, error = tapered_whittle(y, m)
    low = np.maximum(start - _WINDOW * error, LOWEST)
    high = np.minimum(start + _WINDOW * error, HIGHEST)
    overlap = (low < _EDGES[1:, None]) & (high > _EDGES[:-1, None])
    return _minimise(_ExactObjective(len(y), m, unknown_mean), y, overlap, low, high)


def first_value_share(d: float | FloatArray) -> FloatArray:
    """Return Shimotsu's ``1 - w(d)``: how far the first value, not the mean, is the level."""
    return (1 - np.cos(4 * np.pi * np.clip(d, _MEAN_UP_TO, _FIRST_FROM))) / 2


def _fit_power_law(
    transform: np.ndarray, frequencies: FloatArray, low: float, high: float
) -> FloatArray:
    """Minimise the convex ``log sum(I_j frequency_j^(2d))``, frequencies scaled to log-mean 0."""
    periodogram = transform.real**2 + transform.imag**2 + _TINY
    periodogram /= periodogram.max(axis=0)
    logs = 2 * (np.log(frequencies) - np.log(frequencies).mean())
    powers = logs ** np.arange(3)[:, None]
    d = np.full(transform.shape[1], (low + high) / 2)
    left, right = np.full_like(d, low - 1), np.full_like(d, high + 1)
    for _ in range(60):
        total, first, second = powers @ (periodogram * np.exp(np.outer(logs, d)))
        slope = first / total
        left, right = np.where(slope < 0, d, left), np.where(slope > 0, d, right)
        newton = np.clip(d - slope / np.maximum(second / total - slope**2, 1e-12), low, high)
        inside = ((newton > left) & (newton < right)) | (np.abs(newton - d) < 1e-9)
        previous, d = d, np.where(inside, newton, np.clip((left + right) / 2, low, high))
        if np.abs(d - previous).max() < 1e-9:
            break
    return d


class _ExactObjective:
    """The exponential of the exact local Whittle objective, up to a constant factor."""

    def __init__(self, n_periods: int, m: int, unknown_mean: bool) -> None:
        self.m, self.unknown_mean = m, unknown_mean
        frequencies = 2 * np.pi * np.arange(1, m + 1) / n_periods
        self.mean_log = np.log(frequencies).mean()
        small = m * n_periods <= _LARGEST_MATRIX
        self.waves = np.exp(1j * np.outer(frequencies, np.arange(n_periods))) if small else None

    def __call__(self, y: FloatArray, orders: FloatArray) -> FloatArray:
        values = np.empty((len(orders), y.shape[1]))
        for row, d in zip(values, orders, strict=True):
            transform = self._transform(y, d)
            np.einsum("jn,jn->n", transform, transform, out=row)
        return values * np.exp(-2 * self.mean_log * orders)[:, None]

    def _transform(self, y: FloatArray, d: float) -> FloatArray:
        """Return the real and imaginary parts of the Fourier transform of ``(1 - L)^d y``."""
        share = first_value_share(d) if self.unknown_mean else 0.0
        if self.waves is None or 2 * y.shape[1] < self.m:
            ordinates = fft.rfft(fractional_difference(y - share * y[0], d), axis=0)[1 : self.m + 1]
            return np.vstack([ordinates.real, ordinates.imag])
        # For many series it pays to write filter and transform as one matrix.
        gains = np.cumsum(self.waves * difference_weights(d, len(y)), axis=1)[:, ::-1] * self.waves
        matrix = np.vstack([gains.real, gains.imag])
        matrix[:, 0] -= share * matrix.sum(axis=1)
        return matrix @ y


def _minimise(
    objective: _ExactObjective, y: FloatArray, pieces: BoolArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """Find each column's minimum between `low` and `high`, over the pieces marked for it."""
    estimates, least = np.full(y.shape[1], np.nan), np.full(y.shape[1], np.inf)
    for (start, stop), marked in zip(pairwise(_EDGES), pieces, strict=True):
        columns = np.flatnonzero(marked)
        if not len(columns):
            continue
        bends = objective.unknown_mean and start == _MEAN_UP_TO
        # These nodes include the edges, so that neighbouring pieces agree there exactly.
        nodes = chebyshev.chebpts2(int(7 + np.log(len(y))) + 7 * bends)
        middle, half = (start + stop) / 2, (stop - start) / 2
        values = objective(y.take(columns, axis=1), middle + half * nodes)
        coefficients = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)) @ values
        left, right = (np.clip((bound[columns] - middle) / half, -1, 1) for bound in (low, high))
        x, value = _polynomial_minimum(coefficients, left, right, 33 if bends else 9)
        better = value < least[columns]
        estimates[columns[better]] = middle + half * x[better]
        least[columns[better]] = value[better]
    return estimates


def _polynomial_minimum(
    coefficients: FloatArray, left: FloatArray, right: FloatArray, points: int
) -> tuple[FloatArray, FloatArray]:
    """Minimise each Chebyshev series on its interval: on a grid, then by Newton steps."""
    grid = np.linspace(-1, 1, points)
    values = chebyshev.chebvander(grid, len(coefficients) - 1) @ coefficients
    values[(grid[:, None] < left) | (grid[:, None] > right)] = np.inf
    ends = np.vstack([left, right])
    values = np.vstack([values, chebyshev.chebval(ends, coefficients, tensor=False)])
    best = values.argmin(axis=0)
    x = np.where(best < points, grid[best % points], np.where(best == points, left, right))
    step = grid[1] - grid[0]
    left, right = np.maximum(left, x - step), np.minimum(right, x + step)
    slopes = chebyshev.chebder(coefficients)
    curvatures = chebyshev.chebder(slopes)
    moving = np.arange(len(x))
    for _ in range(60):
        here = x[moving]
        slope = chebyshev.chebval(here, slopes[:, moving], tensor=False)
        curvature = chebyshev.chebval(here, curvatures[:, moving], tensor=False)
        a = left[moving] = np.where(slope < 0, here, left[moving])
        b = right[moving] = np.where(slope > 0, here, right[moving])
        newton = here - slope / np.where(curvature > 0, curvature, np.nan)
        x[moving] = np.where((newton >= a) & (newton <= b), newton, (a + b) / 2)
        moving = moving[np.abs(x[moving] - here) > 1e-8]
        if not len(moving):
            break
    return x, chebyshev.chebval(x, coefficients, tensor=False)
