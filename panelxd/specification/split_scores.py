"""The default test of equal slopes: does a unit depart from the pooled slopes again and again?

Under equal slopes a unit's scores in periods that lie apart are unrelated, so their products have
a mean of zero whatever the errors' variances. A slope of its own moves them all the same way.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import BoolArray, FloatArray, IntArray, chunks
from ..panel.index import PanelIndex
from .blocks import Blocks, forward_residuals, lay_out
from .own_parts import Parts, autoregressions, centred, filtered, inverse, split, spread, whitened

#: The typical unit's periods from which series are whitened with one lag, and with two.
_PERIODS_FOR_LAGS = (8, 24)
_MOST_FACTORS = 8
#: What whitening misses far apart counts in short or very wide panels, where halves are compared.
_FEWEST_WHOLE, _UNITS_PER_SQUARE = 16, 1.0
_FLOOR = 1e-7
_CELLS = 1 << 20
#: The mean of the statistic at which a 5% test rejects four times in five.
_DETECTED = 2.5
#: A large spread of slopes, in standard deviations of y for one of x.
_LARGE_SPREAD = 0.5


class SplitScores(NamedTuple):
    """The test, and how much it had to go on."""

    statistic: float
    pvalue: float
    #: The units whose two halves both have a score.
    used: BoolArray
    #: The most factors taken out of the residuals or of a regressor.
    n_factors: int
    #: Even a large spread of slopes could go unseen.
    powerless: bool


def split_scores(
    y: FloatArray,
    x: list[FloatArray],
    nuisance: list[FloatArray],
    index: PanelIndex,
    dynamic: bool,
) -> SplitScores | None:
    """Test that the units share the slopes of `y` on `x`. None if under two can be split.

    Each unit has a constant, and its own coefficients on the `nuisance` columns.
    """
    back, length = index.axis.back(1), float(np.median(np.bincount(index.entity)))
    order = _lag_order(index, length)
    response, *regressors = (_standardised(index.wide(column)) for column in (y, *x))
    terms = [_standardised(index.wide(column)) for column in nuisance]
    most = min(_MOST_FACTORS, index.n_entities // 3, int(length) // 3)
    instruments, counts, shared = _instruments(regressors, most, order, back, dynamic)
    # A factor in the residuals may be a shared regressor with unequal slopes, so it must stay.
    halves = length < _FEWEST_WHOLE or index.n_entities > _UNITS_PER_SQUARE * length**2
    room = int(length - order) // (1 + halves) - len(terms) - 1
    most = 0 if shared else min(most, room // 2)

    def refit(slopes: FloatArray) -> tuple[FloatArray, Blocks, int] | None:
        resid = response - sum(b * grid for b, grid in zip(slopes, regressors, strict=True))
        parts = split(resid, most, order, back)
        # Beside a lagged response the errors are news already, and a filter would hide its slope.
        lags = autoregressions(parts.own, 0 if dynamic else order, back)
        if not (usable := ~np.isnan(filtered(response, lags, back) + instruments[0])).any():
            return None
        columns = _filtered_columns(terms, parts, [*regressors, response], lags, back)
        rows = lay_out(usable, columns, instruments, dynamic, halves)
        for _ in range(2):
            slopes = _pooled_slopes(rows, _scores(rows, slopes)[1], dynamic)
        return slopes, rows, parts.factors.shape[1]

    # The first round's blocks are let go before the second's are made.
    slopes = (refit(_within_slopes(response, regressors)) or [None])[0]
    if slopes is None or (found := refit(slopes)) is None:
        return None
    slopes, rows, n_factors = found
    scores, scales = _scores(rows, slopes)
    if (n_units := int(np.count_nonzero(scales))) < 2:
        return None
    scores *= scales[:, None, None, None]
    products = _apart(scores.sum(axis=2), rows.gap)[scales > 0]
    shared_variance = _shared_variance(scores, rows, index.n_periods, n_units)
    variance = (n_units - 1) * max(shared_variance, 1.0)
    if halves:
        # Unequal slopes make no product negative, so those show what whitening has missed.
        variance *= max(2 * np.mean(np.minimum(products, 0) ** 2), 1.0)
    # Pooling the slopes takes one unit's worth out of the sum.
    statistic = float((products.sum() + np.sqrt(len(x) / (4 if halves else 2))) / np.sqrt(variance))
    df = max((n_units - 1) * len(x) / max(shared_variance, 1.0) ** 2, 1.0)
    pvalue = float(special.chdtrc(df, max(df + statistic * np.sqrt(2 * df), 0.0)))
    large = _LARGE_SPREAD * np.array([_typical(response, grid) for grid in regressors])
    powerless = bool(_signal(rows, slopes, large).max() < _DETECTED * np.sqrt(variance))
    return SplitScores(statistic, pvalue, scales > 0, max(n_factors, *counts), powerless)


def _filtered_columns(
    terms: list[FloatArray],
    parts: Parts,
    variables: list[FloatArray],
    lags: FloatArray,
    back: IntArray,
) -> Iterator[tuple[slice, list[FloatArray]]]:
    """Yield some units at a time, with their terms, factors and variables after their filters."""
    n_periods, n_units = parts.own.shape
    width = len(terms) + parts.factors.shape[1] + 2 * len(variables)
    pieces = list(chunks(n_units, 2 * _CELLS // (n_periods * width)))
    for units, common in zip(pieces, parts.factors_of_others(pieces), strict=True):
        before, after = ([grid[:, units] for grid in grids] for grids in (terms, variables))
        yield units, [filtered(grid, lags[:, units], back) for grid in (*before, *common, *after)]


def _lag_order(index: PanelIndex, length: float) -> int:
    """Whiten with as many lags as the units' lengths bear, unless gaps would cost half the rows."""
    order, reached = 0, np.ones(len(index), bool)
    for lag, needed in enumerate(_PERIODS_FOR_LAGS, 1):
        reached &= index.back(lag) >= 0
        order += length >= needed and reached.mean() > 0.5
    return int(order)


def _standardised(grid: FloatArray) -> FloatArray:
    """Centre each unit, clear those that do not vary, and give the whole a unit size."""
    moved = centred(grid)
    moved *= spread(moved) > 1e-12 * spread(grid)
    moved /= np.sqrt(np.nanmean(moved**2)) or 1.0
    return moved


def _instruments(
    regressors: list[FloatArray], most: int, order: int, back: IntArray, dynamic: bool
) -> tuple[list[FloatArray], list[int], bool]:
    """Reduce each regressor to the unit's own news. One that is all factor stays whole."""
    instruments: list[FloatArray] = []
    counts, shared = [], False
    for grid in regressors:
        own, factors, *_ = split(grid, most, order, back)
        varies = spread(grid) > 0
        if (
            _is_shared(grid, back)
            or np.median((spread(own) / spread(grid).clip(1e-300))[varies]) < 1e-3
        ):
            own, factors, shared = grid, factors[:, :0], True
        own = (
            _unforeseen(own, factors, min(order, 1), back)
            if dynamic
            else whitened(own, order, back)
        )
        instruments.append(own * inverse(spread(own), _FLOOR * spread(grid)) * varies)
        counts.append(factors.shape[1])
    return instruments, counts, shared


def _is_shared(grid: FloatArray, back: IntArray) -> bool:
    """Tell whether a variable changes by the same amount in every unit."""
    changes = filtered(grid, np.ones(1), back).T
    return bool(spread(centred(changes)).max() <= _FLOOR * spread(changes).max() > 0)


def _unforeseen(grid: FloatArray, factors: FloatArray, order: int, back: IntArray) -> FloatArray:
    """Refit the means and loadings on earlier periods alone, so that they hold no later error.

    Whitening in full would cost most of the power, so only strong persistence is filtered out.
    """
    root = np.median(autoregressions(grid, order, back), axis=1).clip(0, 1) ** 2
    grid, factors = filtered(grid, root, back), np.nan_to_num(filtered(factors, root, back))
    seen = ~np.isnan(grid)
    rows = np.empty((len(grid), factors.shape[1] + 2, grid.shape[1]))
    rows[:, :-1] = np.c_[np.ones(len(grid)), factors][:, :, None] * seen[:, None]
    rows[:, -1] = np.nan_to_num(grid)
    forward_residuals(rows[::-1], factors.shape[1] + 1)
    return np.where(seen, rows[:, -1], np.nan)


def _within_slopes(response: FloatArray, regressors: list[FloatArray]) -> FloatArray:
    """Pool the units, and again with weights from their residuals' variances."""
    seen = ~np.isnan(response)
    weights: FloatArray = np.ones(response.shape[1])
    for _ in range(2):
        x = np.column_stack([(grid * weights)[seen] for grid in regressors])
        slopes = np.linalg.lstsq(x.T @ x, x.T @ (response * weights)[seen], rcond=1e-12)[0]
        weights = inverse(spread(response - np.tensordot(slopes, regressors, 1)), _FLOOR)
    return slopes


def _apart(blocks: FloatArray, gap: int) -> FloatArray:
    """Sum the inner products of each unit's (unit, block, column) that are `gap` or more apart."""
    return np.einsum("gbj,gbj->g", blocks[:, gap:], blocks[:, :-gap].cumsum(axis=1))


def _scores(rows: Blocks, slopes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each row's score, and the factor that studentises each unit's sum of products."""
    scores = rows.instruments * (rows.y - rows.x @ slopes)[..., None]
    # The sum of the products' squares, taken a regressor at a time to bound the memory.
    squares = sum(
        _apart(np.einsum("gbp,gbpj->gbj", scores[..., j], scores), rows.gap)
        for j in range(len(slopes))
    )
    floor = (_FLOOR**2 * (rows.y**2).mean(axis=(1, 2))) ** 2
    return scores, inverse(np.asarray(squares), floor) ** 0.25


def _pooled_slopes(rows: Blocks, scales: FloatArray, dynamic: bool) -> FloatArray:
    """Find the slopes that bring the units' studentised scores closest to zero.

    Beside a lagged response the scores' squares would bias them, so the products' total is
    minimised instead, provided that it has a minimum.
    """
    n_units, k = len(scales), rows.x.shape[-1]
    if dynamic:
        columns = (*np.moveaxis(rows.x, 3, 0), rows.y)
        sums = np.array([np.einsum("gbp,gbpj->gbj", c, rows.instruments) for c in columns])
        sums *= scales[:, None, None]
        later, earlier = sums[:, :, rows.gap :], sums[:, :, : -rows.gap].cumsum(axis=2)
        form = later.reshape(k + 1, -1) @ earlier.reshape(k + 1, -1).T
        form += form.T
        if (values := np.linalg.eigvalsh(form[:k, :k]))[0] > 1e-10 * abs(values[-1]):
            return np.linalg.solve(form[:k, :k], form[:k, k])
    z = rows.instruments.reshape(n_units, -1, k).transpose(0, 2, 1) * scales[:, None, None]
    x, y = z @ rows.x.reshape(n_units, -1, k), z @ rows.y.reshape(n_units, -1, 1)
    return np.linalg.lstsq(x.reshape(-1, k), y.ravel(), rcond=1e-10)[0]


def _shared_variance(scores: FloatArray, rows: Blocks, n_periods: int, n_units: int) -> float:
    """Estimate by what factor correlation between units raises the variance of the total.

    Products are summed over units before they are squared. Twice the noise in that is taken off.
    """
    k, halves = scores.shape[-1], rows.gap == 1
    pairs = np.zeros((n_periods, n_periods))
    for units in chunks(len(scores), _CELLS // (n_periods * k)):
        part = scores[units]
        laid = np.zeros((1 + halves, n_periods, len(part), k))
        unit, block, place = np.nonzero(part.any(axis=3))
        laid[block * halves, rows.time[units][unit, block, place], unit] = part[unit, block, place]
        pairs += laid[0].reshape(n_periods, -1) @ laid[-1].reshape(n_periods, -1).T
    pairs = np.triu(pairs, rows.gap)
    noise = np.sqrt(2 / max(int(np.count_nonzero(pairs)), 1))
    return float((pairs**2).sum() / n_units - 2 * noise)


def _signal(rows: Blocks, slopes: FloatArray, spreads: FloatArray) -> FloatArray:
    """Return what each slope would add to the products' total if it had such a spread.

    Studentising caps a unit's part at the root of its number of products.
    """
    counts = np.count_nonzero(rows.y, axis=2)
    variances = ((rows.y - rows.x @ slopes) ** 2).sum(axis=(1, 2)) / counts.sum(axis=1).clip(1)
    noise = variances * np.sqrt(_apart((rows.instruments**2).sum(axis=2), rows.gap))
    moved = (np.einsum("gbp,gbpj->gbj", x, rows.instruments) for x in np.moveaxis(rows.x, 3, 0))
    gains = np.array([_apart(blocks, rows.gap) for blocks in moved]).clip(0)
    gains *= spreads[:, None] ** 2 * inverse(noise)
    caps = np.sqrt(_apart(1.0 * (counts > 0)[..., None], rows.gap))
    return (gains * caps * inverse(gains + caps)).sum(axis=1)


def _typical(response: FloatArray, regressor: FloatArray) -> float:
    """Return the slope with which a regressor would vary as much as the response."""
    varies = spread(regressor) > 0
    return float(np.median(spread(response)[varies] / spread(regressor)[varies]))
