"""Fractional differences of series that start at time zero. Time is the first axis."""

from __future__ import annotations

import numpy as np
from scipy.signal import fftconvolve

from .arrays import FloatArray


def difference_weights(d: float | FloatArray, n: int) -> FloatArray:
    """Return the first `n` coefficients of ``(1 - L)^d``, along a new first axis."""
    lags = np.arange(1.0, n).reshape(-1, *[1] * np.ndim(d))
    ratios = (lags - 1 - d) / lags
    return np.concatenate([np.ones((1, *np.shape(d))), np.cumprod(ratios, axis=0)])


def fractional_difference(y: FloatArray, d: float | FloatArray) -> FloatArray:
    """Return ``(1 - L)^d y``; `d` broadcasts against ``y[0]``, and integrates if negative."""
    orders = np.reshape(d, (1,) * (y.ndim - 1 - np.ndim(d)) + np.shape(d))
    return fftconvolve(difference_weights(orders, len(y)), y, axes=0)[: len(y)]
