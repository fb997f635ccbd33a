"""The periods' Gram matrix of residuals, and what a fit to every unit puts into it.

Fitting paths V, (T, k), to each unit adds a term ``V A' + A V'``. Beside the noise it grows with
N / T, until no bootstrap copies it closely enough. In a wide panel it is therefore taken out.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.weighted_factors import Filtered

# A panel is wide with more units than this for each period.
_WIDE = 3
# A path counts as fitted to every unit if their regressors span this share of it, on average.
_SPANNED = 0.75


def fixed_paths(data: Filtered) -> FloatArray | None:
    """Return the constant, and paths such as a trend, (k, T); None unless the panel is wide."""
    n_periods, n_units = data.shape
    if n_units <= _WIDE * n_periods:
        return None
    shares, paths = np.linalg.eigh(np.tensordot(data.own, data.own, ([0, 2], [0, 2])) / n_units)
    return np.vstack([data.constant, paths.T[shares > _SPANNED]])


def entries_left(n_periods: int, band: int, n_paths: int) -> int:
    """Count the entries beyond the band, less the lags' means and what `off_paths` fits."""
    lags = n_periods - band - 1
    return math.comb(lags, 2) - (n_periods * n_paths - math.comb(n_paths, 2) - 1)


def off_paths(
    grams: FloatArray,
    paths: FloatArray,
    weights: FloatArray,
    centred: Callable[[FloatArray], FloatArray],
    steps: int,
) -> FloatArray:
    """Take ``centred(weights * (V A' + A V'))`` out of matrices that are laid out `by_lag`.

    A is fitted by least squares, in `steps` of conjugate gradients. `centred` is a projection,
    which `grams` have been through.
    """
    basis, tiny = np.linalg.qr(paths)[0], np.finfo(grams.dtype).tiny ** 0.5
    direction, before = np.zeros_like(basis), np.ones((len(grams), 1, 1), grams.dtype)
    for _ in range(steps):
        upper = _by_period(grams * weights)
        gradient = upper @ basis + upper.swapaxes(1, 2) @ basis
        size = _inner(gradient, gradient) + tiny
        direction, before = gradient + size / before * direction, size
        outer = direction @ basis.swapaxes(1, 2)
        change = centred(by_lag(outer + outer.swapaxes(1, 2)) * weights)
        grams = grams - change * (_inner(grams, change) / (_inner(change, change) + tiny))
    return grams


def by_lag(grams: FloatArray) -> FloatArray:
    """Move entry (t, t + l) of each matrix to (t, l). Where t + l is too large, it is arbitrary."""
    count, n, _ = grams.shape
    flat = np.zeros((count, n * (n + 1)), grams.dtype)
    flat[:, : n * n] = grams.reshape(count, -1)
    return flat.reshape(count, n, n + 1)[..., :n]


def _by_period(lagged: FloatArray) -> FloatArray:
    """Move entry (t, l) back to (t, t + l). It must be zero where t + l is too large."""
    count, n, _ = lagged.shape
    padded = np.zeros((count, n, n + 1), lagged.dtype)
    padded[..., :n] = lagged
    return padded.reshape(count, -1)[:, : n * n].reshape(count, n, n)


def _inner(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("pij,pij->p", a, b)[:, None, None]
