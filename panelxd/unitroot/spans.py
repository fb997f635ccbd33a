"""Arithmetic on units that each have one unbroken run of periods, with NaN before and after it.

Every test treats a unit as a whole series of its own length, and no cell is ever filled in.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray, IntArray
from ..numerics.null_panels import cumulate


def lengths(y: FloatArray) -> IntArray:
    """Count each column's observed rows."""
    return np.asarray(len(y) - np.isnan(y).sum(axis=0))


def first_rows(y: FloatArray) -> IntArray:
    return np.asarray(np.isnan(y).argmin(axis=0))


def first_values(y: FloatArray) -> FloatArray:
    return y[first_rows(y), np.arange(y.shape[1])]


def zeroed(y: FloatArray) -> FloatArray:
    """Return `y` with zeros for NaN, so that a sum runs over the observed cells alone."""
    absent = np.isnan(y)
    return np.where(absent, 0.0, y) if absent.any() else y


def changes_of(y: FloatArray, trend: str) -> FloatArray:
    """Return the differences, less each unit's mean drift if `trend` is ``"ct"``."""
    change = np.diff(y, axis=0)
    if trend == "ct":
        change -= zeroed(change).sum(axis=0) / np.maximum(lengths(change), 1)
    return change


def walks_of(changes: FloatArray) -> FloatArray:
    """Cumulate each unit's changes from zero in the period before its first."""
    levels, absent = cumulate(0.0, zeroed(changes)), np.isnan(changes)
    if absent.any():
        levels[np.r_[absent[:1], absent] & np.r_[absent, absent[-1:]]] = np.nan
    return levels


def fit_columns(y: FloatArray, x: FloatArray) -> FloatArray:
    """Regress each column of `y` on `x` over its observed rows; return a row of slopes for each."""
    absent, size = np.isnan(y), x.shape[1]
    if not size:
        return np.empty((y.shape[1], 0))
    if not absent.any():
        return y.T @ np.linalg.pinv(x).T
    products = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
    gram = (~absent.T @ products).reshape(-1, size, size)
    # The ridge only keeps a regressor that is zero in a column's rows from being singular.
    gram += 1e-13 * np.diag((x * x).mean(axis=0))
    return np.linalg.solve(gram, (zeroed(y).T @ x)[:, :, None])[:, :, 0]
