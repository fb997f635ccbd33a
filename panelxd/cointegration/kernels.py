"""Time series arithmetic for every unit of many panels at once. Time is the last axis.

Series are finite in every cell, and an (N, T) mask of ones and zeros says which cells count.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.arrays import FloatArray, IntArray, chunks
from ..unitroot.bootstrap.batches import eliminate

_CACHED_CELLS = 1 << 15


def for_units(
    terms: Callable[[FloatArray, FloatArray], Sequence[FloatArray]],
    levels: FloatArray,
    mask: FloatArray,
) -> list[FloatArray]:
    """Compute some (..., N) `terms` of levels and their mask, on as many units as fit the cache."""
    parts = chunks(len(mask), _CACHED_CELLS // levels[0, :, 0].size)
    found = [terms(levels[:, :, units], mask[units]) for units in parts]
    return [np.concatenate(pieces, axis=-1) for pieces in zip(*found, strict=True)]


def inner(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("...t,...t->...", a, b)


def lag(x: FloatArray, periods: int = 1) -> FloatArray:
    """Shift series later, or earlier for negative `periods`, and fill up with zeros."""
    if not periods:
        return x
    shifted = np.zeros(x.shape, x.dtype)
    if periods > 0:
        shifted[..., periods:] = x[..., :-periods]
    else:
        shifted[..., :periods] = x[..., -periods:]
    return shifted


def reach(mask: FloatArray, back: int, ahead: int = 0) -> FloatArray:
    """Mark the cells that have these many periods before and after them."""
    marks = lag(mask, -ahead).copy()
    for periods in range(1 - ahead, back + 1):
        marks *= lag(mask, periods)
    return marks


def changes(x: FloatArray, mask: FloatArray) -> FloatArray:
    """Return first differences, and zero where there is none."""
    return (x - lag(x)) * reach(mask, 1)


def detrended(x: FloatArray, mask: FloatArray, n_terms: int) -> FloatArray:
    """Take nothing, a mean, or a mean and a trend out of each series, and mask it."""
    x = x * mask
    if n_terms:
        x -= (x.sum(axis=-1) / np.maximum(mask.sum(axis=-1), 1))[..., None] * mask
    if n_terms == 2:
        periods = detrended(np.arange(mask.shape[-1]) * mask, mask, 1)
        x -= (inner(x, periods) / np.maximum(inner(periods, periods), 1e-9))[..., None] * periods
    return x


def orthogonalise(series: FloatArray, floors: FloatArray | None = None) -> FloatArray:
    """Leave in each of some series its residuals on those before it; returns their squared sums.

    A series whose sum falls to its floor is collinear, and is not used.
    """
    floors = 1e-20 * inner(series, series) if floors is None else floors
    sizes = np.empty(floors.shape)
    for j, column in enumerate(series):
        sizes[j], later = inner(column, column), series[j + 1 :]
        slopes = inner(later, column) / np.where(sizes[j] > floors[j], sizes[j], np.inf)
        later -= slopes[..., None] * column
    return sizes


def products(series: FloatArray) -> FloatArray:
    """Return the (m, m, ...) cross-products of (m, ..., T) series."""
    n = series.ndim - 2
    rows = series.transpose(*range(1, n + 1), 0, n + 1)
    return np.ascontiguousarray((rows @ rows.swapaxes(-1, -2)).transpose(n, n + 1, *range(n)))


def regress(gram: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """Regress the last column of some cross-products on the others.

    Returns the coefficients, the residual sum of squares and the rank. `gram` becomes the
    Cholesky factor.
    """
    rank = eliminate(gram, len(gram) - 1).sum(axis=0)
    found = gram[:-1, -1].copy()
    rss = gram[-1, -1] - (found**2).sum(axis=0)
    for j in reversed(range(len(found))):
        found[j] -= (gram[j, j + 1 : -1] * found[j + 1 :]).sum(axis=0)
        found[j] /= np.where(gram[j, j] > 0, gram[j, j], np.inf)
    return found, np.where(rss > 1e-13 * gram[-1, -1], rss, np.nan), rank


def _smoothed(x: FloatArray, bandwidth: int | FloatArray) -> FloatArray:
    """Add to each period twice its past, with Bartlett's weights."""
    total, width = x.copy(), np.asarray(bandwidth + 1.0)[..., None]
    for periods in range(1, min(int(width.max()), x.shape[-1])):
        total[..., periods:] += np.maximum(2 - 2 * periods / width, 0) * x[..., :-periods]
    return total


def long_run_variance(x: FloatArray, mask: FloatArray, bandwidth: int) -> FloatArray:
    """Return the Bartlett long-run variance of masked series, which are not centred here."""
    return inner(x, _smoothed(x, bandwidth)) / mask.sum(axis=-1)


def long_run_covariance(x: FloatArray, mask: FloatArray, bandwidth: int | FloatArray) -> FloatArray:
    """Do likewise for (m, ..., T) series together; gives (m, m, ...)."""
    one_way = np.einsum("a...t,b...t->ab...", x, _smoothed(x, bandwidth))
    return (one_way + one_way.swapaxes(0, 1)) / (2 * mask.sum(axis=-1))


def conditional_variance(covariance: FloatArray) -> FloatArray:
    """Return the variance of the first variable given the others."""
    return regress(np.roll(covariance, -1, axis=(0, 1)))[1]
