"""The moving average that noise gives the changes of a random walk, and lags cannot copy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.moving_averages import fit_moving_averages

# The log likelihood, for each unit, by which the walks must beat their rivals.
_CLEAR_GAIN = 0.1
# Nothing is fitted unless a quarter of the units have a first autocorrelation below this.
_ZIGZAG = -0.2


class Part(NamedTuple):
    """Some of the changes, (T, N), and the moving-average coefficient of each unit's, if any."""

    change: FloatArray
    average: FloatArray | None = None
    #: If the changes are one series, (T, 1), what multiplies it in each cell.
    loadings: FloatArray | None = None


def noisy_parts(change: FloatArray, drifts: bool, regressors: Sequence[FloatArray]) -> list[Part]:
    """Return the changes whole, or in two parts that have different moving averages.

    Noise of each unit's own weighs more once the cross-section mean is taken out, as the tests
    do. What the mean explains is then drawn apart from the rest. The changes of any `regressors`
    are fitted too: a stationary error would pass for noise on the walk that a wrong slope leaves.
    """
    known, mean = ~np.isnan(change), _mean(change)
    squares = np.maximum(mean[:, 0] ** 2 @ known, np.finfo(float).tiny)
    loadings = known * (mean[:, 0] @ np.nan_to_num(change) / squares)
    own = change - mean * loadings
    if not (_zigzags(change) or _zigzags(own)):
        return [Part(change)]
    constant = [np.ones_like(mean)] * drifts
    controls = [*constant, *regressors, *(np.diff(x, axis=0, prepend=np.nan) for x in regressors)]
    apart = fit_moving_averages(change, [*controls, mean, *map(_mean, regressors)])
    if apart.gains.mean() < _CLEAR_GAIN:
        return [Part(change)]
    whole = fit_moving_averages(change, controls)
    if whole.coefficients.mean() <= apart.coefficients.mean():
        return [Part(change, whole.coefficients)]
    shared = fit_moving_averages(mean, constant)
    return [Part(own, apart.coefficients), Part(mean, shared.coefficients, loadings)]


def _mean(change: FloatArray) -> FloatArray:
    counts = np.maximum((~np.isnan(change)).sum(axis=1, keepdims=True), 1)
    return np.nansum(change, axis=1, keepdims=True) / counts


def _zigzags(change: FloatArray) -> bool:
    x = np.nan_to_num(change)
    products, squares = np.einsum("tn,tn->n", x[1:], x[:-1]), np.einsum("tn,tn->n", x, x)
    return bool(np.mean(products < _ZIGZAG * squares) >= 0.25)
