"""Which correlations are significant, given serial correlation and variances that move together."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray, IntArray, chunks
from ..numerics.correlation import Block, Correlations


def autocorrelations(scaled: FloatArray, positions: IntArray, lags: int) -> FloatArray:
    """Return each row's autocorrelations at 1, ..., `lags` steps; no product jumps a gap."""
    rho = np.empty((len(scaled), lags))
    consecutive = positions[-1] - positions[0] == len(positions) - 1
    for lag in range(1, lags + 1):
        if consecutive:
            now, before = scaled[:, lag:], scaled[:, :-lag]
        else:
            _, late, early = np.intersect1d(positions, positions + lag, return_indices=True)
            now, before = scaled[:, late], scaled[:, early]
        rho[:, lag - 1] = np.einsum("it,it->i", now, before)
    return rho


def serial_profile(scaled: FloatArray, positions: IntArray) -> FloatArray:
    """Return the autocorrelations from which `exceeds` takes each pair's variance."""
    return autocorrelations(scaled, positions, min(max(scaled.shape[1] // 4, 1), 100))


def common_volatility(correlations: Correlations) -> tuple[float, float]:
    """Return the mean of ``x_it^2 x_jt^2`` over pairs and periods, and the mean of ``x_it^4``.

    With x of unit variance, the first is one unless the units' variances move together.
    """
    n_units, n_periods, present = correlations.n_units, correlations.n_periods, correlations.present
    units = np.full(n_periods, n_units) if present is None else present.sum(axis=0)
    totals, fourth = np.zeros(n_periods), 0.0
    for part in chunks(n_units, 2**18 // n_periods):
        squares = unit_variance_squares(correlations, part)
        totals += squares.sum(axis=0)
        fourth += float(np.vdot(squares, squares))
    return float((totals @ totals - fourth) / (units @ (units - 1))), fourth / float(units.sum())


def unit_variance_squares(correlations: Correlations, units: slice = slice(None)) -> FloatArray:
    """Return the (N, T) squares of the series scaled to a variance of one."""
    present = correlations.present
    squares = correlations.scaled[units] ** 2
    squares *= correlations.n_periods if present is None else present[units].sum(axis=1)[:, None]
    return squares


def effective_periods(block: Block, profile: FloatArray | None) -> FloatArray | float:
    """Return each pair's common periods, divided by Bartlett's factor if there is a `profile`."""
    if profile is None:
        return block.periods
    return block.periods / np.maximum(1 + 2 * block.pairs.inner(profile), 1.0)


def exceeds(
    block: Block,
    critical: float,
    profile: FloatArray | None = None,
    squares: FloatArray | None = None,
) -> BoolArray:
    """Mark the pairs whose ``sqrt(T) |r|`` is above `critical` standard deviations.

    Its variance is one. A `serial_profile` multiplies that by Bartlett's
    ``1 + 2 sum rho_i(l) rho_j(l)``, and `unit_variance_squares` by White's mean of
    ``x_it^2 x_jt^2``, each where it is above one.
    """
    periods = effective_periods(block, profile)
    if squares is not None:
        periods = periods / np.maximum(block.pairs.inner(squares) / block.periods, 1.0)
    return is_significant(block.r, periods, critical)


def is_significant(r: FloatArray, periods: FloatArray | float, critical: float) -> BoolArray:
    """Mark where ``sqrt(periods) |r|`` is above `critical`."""
    if np.ndim(periods) == 0:
        limit = critical / np.sqrt(periods)
        return (r > limit) | (r < -limit)
    return r**2 * periods > critical**2
