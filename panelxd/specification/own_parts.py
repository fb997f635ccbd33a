"""Splitting a variable into what the units share and each unit's own news.

Grids are periods by units, with NaN in the missing cells. `back` gives, for each period, the
number of the one before it, or -1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..numerics.arrays import FloatArray, IntArray

#: A unit's autoregression is shrunk as if this many more periods had followed the pooled one.
_PRIOR_PERIODS = 10
#: Heavy tails and imperfect whitening move the edge of the noise by about this factor.
_MARGIN = 1.1
#: Among few units a missed factor does more harm than a needless one: this over N comes off.
_LENIENCE = 4.0
_SWEEPS = 4
_RIDGE = 1e-9


class Parts(NamedTuple):
    """A variable less its factors, (T, N), and the factors, (T, r)."""

    own: FloatArray
    factors: FloatArray
    loadings: FloatArray
    #: Each unit's weight in the regressions of a period's values on the loadings.
    weights: FloatArray

    def factors_of_others(self) -> list[FloatArray]:
        """Return a grid for each factor, as it is estimated without the unit in each column."""
        if not self.factors.size:
            return []
        inverses = np.linalg.inv(_grams(~np.isnan(self.own) * self.weights, self.loadings))
        pulls = inverses @ (self.loadings.T * self.weights)
        leverage = np.einsum("tjg,gj->tg", pulls, self.loadings)
        pulls *= (self.own * inverse(1 - leverage, 1e-6))[:, None]
        return list((self.factors[:, :, None] - pulls).transpose(1, 0, 2))


def lagged(grid: FloatArray, back: IntArray) -> FloatArray:
    """Move a grid one period on."""
    moved = grid[back]
    moved[back < 0] = np.nan
    return moved


def filtered(grid: FloatArray, coefficients: FloatArray, back: IntArray) -> FloatArray:
    """Take from each cell what the (lags, N) `coefficients` predict of it."""
    past = grid
    for row in coefficients:
        past = lagged(past, back)
        grid = grid - row * past
    return grid


def centred(grid: FloatArray) -> FloatArray:
    """Subtract each unit's mean."""
    return grid - np.nansum(grid, axis=0) / np.maximum((~np.isnan(grid)).sum(axis=0), 1)


def spread(grid: FloatArray) -> FloatArray:
    """Return each unit's root mean square."""
    return np.sqrt(np.nansum(grid**2, axis=0) / np.maximum((~np.isnan(grid)).sum(axis=0), 1))


def inverse(sizes: FloatArray, floor: FloatArray | float = 0.0) -> FloatArray:
    """Return one over the sizes that are above the floor, and zero for the others."""
    return np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > floor)


def autoregressions(grid: FloatArray, order: int, back: IntArray) -> FloatArray:
    """Fit each unit's autoregression, shrunk towards the pooled one. Returns (order, N)."""
    if not order:
        return np.zeros((0, grid.shape[1]))
    columns = [centred(grid)]
    columns[0] *= inverse(spread(columns[0]))
    for _ in range(order):
        columns.append(lagged(columns[-1], back))
    seen = ~np.isnan(sum(columns))
    counts = np.maximum(seen.sum(axis=0), 1)
    rows = np.stack([np.where(seen, column, 0.0) for column in columns]).transpose(2, 0, 1)
    sums = rows.sum(axis=2)
    moments = rows @ rows.transpose(0, 2, 1)
    moments -= sums[:, :, None] * sums[:, None] / counts[:, None, None]
    moments += _PRIOR_PERIODS * moments.sum(axis=0) / counts.sum() + _RIDGE * np.eye(order + 1)
    found = np.linalg.solve(moments[:, 1:, 1:], moments[:, 1:, :1])[:, :, 0].T
    # Fitting a mean lowers the coefficients' sum by about (1 + sum) / T.
    found[0] += (1 + found.sum(axis=0)) / max(counts.mean(), 3)
    return found


def whitened(grid: FloatArray, order: int, back: IntArray) -> FloatArray:
    """Return what each unit's autoregression cannot predict."""
    return centred(filtered(grid, autoregressions(grid, order, back), back))


def split(grid: FloatArray, most: int, order: int, back: IntArray) -> Parts:
    """Take factors out, one more at a time, until what is left looks like noise."""
    grid = centred(grid)
    floor = 1e-7 * spread(grid)
    leverage: FloatArray = np.zeros(grid.shape[1])
    parts = Parts(grid, grid[:, :0], grid.T[:, :0], leverage)
    for count in range(most):
        coefficients = autoregressions(parts.own, order, back)
        news = centred(filtered(parts.own, coefficients, back))
        if (spread(news) <= floor).all():
            break
        if (factor := _further_factor(news * inverse(spread(news), floor), count)) is None:
            break
        # One filter for all units keeps the number of factors.
        common = np.median(coefficients, axis=1)
        changes = centred(filtered(grid, common, back))
        start = np.c_[np.nan_to_num(filtered(parts.factors, common, back)), factor]
        loadings, weights, leverage = _loadings(changes, start, leverage)
        parts = _project(grid, loadings, weights)
    return parts._replace(own=parts.own * (spread(parts.own) > floor))


def _further_factor(news: FloatArray, count: int) -> FloatArray | None:
    """Return the first component, if it is above Marchenko and Pastur's edge for pure noise."""
    scaled = np.nan_to_num(news)
    for axis in (1, 0):
        scaled *= inverse(np.sqrt((scaled**2).sum(axis=axis, keepdims=True)))
    n_periods = int(scaled.any(axis=1).sum()) - 1 - count
    n_units = int(scaled.any(axis=0).sum()) - count
    if min(n_periods, n_units) < 2:
        return None
    wide = scaled.shape[0] <= scaled.shape[1]
    gram = scaled @ scaled.T if wide else scaled.T @ scaled
    value, vector = linalg.eigh(gram, subset_by_index=[len(gram) - 1] * 2)
    if (
        value[0]
        <= (_MARGIN - _LENIENCE / scaled.shape[1])
        * np.trace(gram)
        * (n_periods**-0.5 + n_units**-0.5) ** 2
    ):
        return None
    loadings = scaled.T @ vector[:, 0] if wide else vector[:, 0]
    return np.nan_to_num(news) @ loadings


def _grams(weights: FloatArray, on: FloatArray) -> FloatArray:
    """Return the cross products of `on` under each row of weights, kept invertible."""
    r = on.shape[1]
    grams = (weights @ (on[:, :, None] * on[:, None]).reshape(len(on), -1)).reshape(-1, r, r)
    return grams + np.diag(_RIDGE * np.einsum("gjj->j", grams) / len(grams) + 1e-100)


def _regress(values: FloatArray, weights: FloatArray, on: FloatArray) -> FloatArray:
    """Regress each row of `values` on the columns of `on`, with a weight for each cell."""
    return np.linalg.solve(_grams(weights, on), ((values * weights) @ on)[:, :, None])[:, :, 0]


def _loadings(
    grid: FloatArray, factors: FloatArray, leverage: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Alternate between loadings and factors, weighting units by their own precision."""
    seen, values = 1.0 * ~np.isnan(grid), np.nan_to_num(grid)
    total = spread(grid) ** 2
    for _ in range(_SWEEPS):
        on = np.c_[np.ones(len(grid)), factors]
        fitted = _regress(values.T, seen.T, on)
        left, loadings = spread(grid - on @ fitted.T) ** 2, fitted[:, 1:]
        # A unit that weighs much in the factors fits them too well, which would raise its weight.
        weights = inverse(np.maximum(left / (1 - leverage), 1e-3 * total))
        basis = np.linalg.qr(loadings * np.sqrt(weights)[:, None])[0]
        leverage = np.minimum((basis**2).sum(axis=1), 0.9)
        factors = _regress(values - fitted[:, 0], seen * weights, loadings)
    return loadings, weights, leverage


def _project(grid: FloatArray, loadings: FloatArray, weights: FloatArray) -> Parts:
    """Regress each period's cross-section on the loadings, giving each unit a level."""
    cells, own = ~np.isnan(grid) * weights, grid
    factors = np.zeros((len(grid), loadings.shape[1]))
    for _ in range(1 + 2 * np.isnan(grid).any()):
        step = _regress(np.nan_to_num(own), cells, loadings)
        factors, own = factors + step, centred(own - step @ loadings.T)
    return Parts(own, factors, loadings, weights)
