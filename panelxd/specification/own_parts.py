"""Splitting a variable into what the units share and each unit's own news.

Grids are periods by units, with NaN in the missing cells. `back` gives, for each period, the
number of the one before it, or -1.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..numerics.arrays import FloatArray, IntArray, chunks

#: A unit's autoregression is shrunk as if this many more periods had followed the pooled one.
_PRIOR_PERIODS = 10
#: Heavy tails and imperfect whitening move the edge of the noise by about this factor.
_MARGIN = 1.1
#: Among few units a missed factor does more harm than a needless one: this over N comes off.
_LENIENCE = 4.0
_SWEEPS = 4
_RIDGE = 1e-9
#: So many cells stay in the cache while they are worked on.
_CELLS = 1 << 15


class Parts(NamedTuple):
    """A variable less its factors, (T, N), and the factors, (T, r)."""

    own: FloatArray
    factors: FloatArray
    loadings: FloatArray
    #: Each unit's weight in the regressions of a period's values on the loadings.
    weights: FloatArray

    def factors_of_others(self, parts: Iterable[slice]) -> Iterator[list[FloatArray]]:
        """Yield for some units a grid for each factor, as it is estimated without each of them."""
        if not self.factors.size:
            yield from ([] for _ in parts)
            return
        inverses = np.linalg.inv(_grams(1.0 - np.isnan(self.own), self.loadings, self.weights))
        for units in parts:
            pulls = inverses @ (self.loadings[units].T * self.weights[units])
            leverage = np.einsum("tjg,gj->tg", pulls, self.loadings[units])
            pulls *= (self.own[:, units] * inverse(1 - leverage, 1e-6))[:, None]
            yield list((self.factors[:, :, None] - pulls).transpose(1, 0, 2))


def _few_units(grid: FloatArray) -> Iterator[slice]:
    return chunks(grid.shape[1], _CELLS // len(grid))


def lagged(grid: FloatArray, back: IntArray) -> FloatArray:
    """Move a grid one period on."""
    moved = grid[back]
    moved[back < 0] = np.nan
    return moved


def filtered(grid: FloatArray, coefficients: FloatArray, back: IntArray) -> FloatArray:
    """Take from each cell what the (lags, N) `coefficients` predict of it."""
    left = grid.copy()
    for units in _few_units(grid):
        past = grid[:, units]
        for row in coefficients:
            past = lagged(past, back)
            left[:, units] -= (row[units] if np.ndim(row) else row) * past
    return left


def _means(grid: FloatArray, power: int) -> FloatArray:
    """Average a power of each unit's values."""
    totals, counts = np.zeros(grid.shape[1]), np.full(grid.shape[1], len(grid))
    for periods in chunks(len(grid), _CELLS // grid.shape[1]):
        part = grid[periods]
        if (missing := np.isnan(part)).any():
            part, counts = np.where(missing, 0.0, part), counts - missing.sum(axis=0)
        totals += (part**power).sum(axis=0)
    return totals / np.maximum(counts, 1)


def centred(grid: FloatArray) -> FloatArray:
    """Subtract each unit's mean."""
    return grid - _means(grid, 1)


def spread(grid: FloatArray) -> FloatArray:
    """Return each unit's root mean square."""
    return np.sqrt(_means(grid, 2))


def inverse(sizes: FloatArray, floor: FloatArray | float = 0.0) -> FloatArray:
    """Return one over the sizes that are above the floor, and zero for the others."""
    return np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > floor)


def _lag_moments(grid: FloatArray, order: int, back: IntArray) -> tuple[FloatArray, IntArray]:
    """Return each standardised unit's centred products of lags 0 to `order`, and its rows."""
    columns = [centred(grid)]
    columns[0] *= inverse(spread(columns[0]))
    for _ in range(order):
        columns.append(lagged(columns[-1], back))
    seen = ~np.isnan(sum(columns))
    counts = np.maximum(seen.sum(axis=0), 1)
    rows = np.stack([np.where(seen, column, 0.0) for column in columns])
    sums = rows.sum(axis=1).T
    moments = np.einsum("atg,btg->gab", rows, rows)
    return moments - sums[:, :, None] * sums[:, None] / counts[:, None, None], counts


def autoregressions(grid: FloatArray, order: int, back: IntArray) -> FloatArray:
    """Fit each unit's autoregression, shrunk towards the pooled one. Returns (order, N)."""
    if not order:
        return np.zeros((0, grid.shape[1]))
    found_by_part = (_lag_moments(grid[:, units], order, back) for units in _few_units(grid))
    moments, counts = map(np.concatenate, zip(*found_by_part, strict=True))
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
        if ((sizes := spread(news)) <= floor).all():
            break
        news *= inverse(sizes, floor)
        if (factor := _further_factor(_filled(news), count)) is None:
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
    by_period = inverse(np.sqrt(np.einsum("tg,tg->t", news, news)))
    scaled = news * by_period[:, None]
    by_unit = inverse(np.sqrt(np.einsum("tg,tg->g", scaled, scaled)))
    scaled *= by_unit
    n_periods = int(np.count_nonzero(by_period)) - 1 - count
    n_units = int(np.count_nonzero(by_unit)) - count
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
    return news @ loadings


def _filled(grid: FloatArray) -> FloatArray:
    return np.where(np.isnan(grid), 0.0, grid)


def _grams(seen: FloatArray, on: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted cross products of the rows of `on` that each row of `seen` marks.

    They are kept invertible.
    """
    r = on.shape[1]
    outer = (on * weights[:, None])[:, :, None] * on[:, None]
    grams = (seen @ outer.reshape(len(on), -1)).reshape(-1, r, r)
    return grams + np.diag(_RIDGE * np.einsum("gjj->j", grams) / len(grams) + 1e-100)


def _solve(grams: FloatArray, sums: FloatArray) -> FloatArray:
    return np.linalg.solve(grams, sums[:, :, None])[:, :, 0]


def _loadings(
    grid: FloatArray, factors: FloatArray, leverage: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Alternate between loadings and factors, weighting units by their own precision."""
    seen, values = 1.0 - np.isnan(grid), _filled(grid)
    total, counts = spread(grid) ** 2, np.maximum(seen.sum(axis=0), 1)
    for _ in range(_SWEEPS):
        on = np.c_[np.ones(len(grid)), factors]
        sums = values.T @ on
        fitted = _solve(_grams(seen.T, on, on[:, 0]), sums)
        left, loadings = total - np.einsum("gj,gj->g", fitted, sums) / counts, fitted[:, 1:]
        # A unit that weighs much in the factors fits them too well, which would raise its weight.
        weights = inverse(np.maximum(left / (1 - leverage), 1e-3 * total))
        basis = np.linalg.qr(loadings * np.sqrt(weights)[:, None])[0]
        leverage = np.minimum((basis**2).sum(axis=1), 0.9)
        weighted = loadings * weights[:, None]
        sums = values @ weighted - seen @ (fitted[:, :1] * weighted)
        factors = _solve(_grams(seen, loadings, weights), sums)
    return loadings, weights, leverage


def _project(grid: FloatArray, loadings: FloatArray, weights: FloatArray) -> Parts:
    """Regress each period's cross-section on the loadings, giving each unit a level."""
    grams, own = _grams(1.0 - np.isnan(grid), loadings, weights), grid
    factors = np.zeros((len(grid), loadings.shape[1]))
    for _ in range(1 + 2 * np.isnan(grid).any()):
        step = _solve(grams, _filled(own) @ (loadings * weights[:, None]))
        factors, own = factors + step, centred(own - step @ loadings.T)
    return Parts(own, factors, loadings, weights)
