"""Removing each column's mean or linear trend. Time is the first axis; NaN is a missing cell."""

from __future__ import annotations

import numpy as np

from .arrays import FloatArray


def detrend(y: FloatArray, trend: str) -> FloatArray:
    """Return the least-squares residuals of the columns of `y` on ``"n"``, ``"c"`` or ``"ct"``."""
    if trend == "n":
        return y
    missing = np.isnan(y)
    gappy = missing.any()
    mean = np.nanmean if gappy else np.mean
    centred = y - mean(y, axis=0)
    if trend == "c":
        return centred
    time = np.arange(float(len(y)))[:, None]
    if gappy:
        time = np.where(missing, np.nan, time)
    time = time - mean(time, axis=0)
    return centred - time * (mean(time * centred, axis=0) / mean(time**2, axis=0))
