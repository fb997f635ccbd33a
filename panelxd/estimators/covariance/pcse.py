"""The middle of Beck and Katz's panel-corrected covariance, without an N x N array."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import FloatArray, chunks
from ...panel.index import PanelIndex

_TILE_CELLS = 1 << 22


def contemporaneous_sum(x: FloatArray, resid: FloatArray, index: PanelIndex) -> FloatArray:
    """Sum ``X_t' S X_t`` over periods; S holds the pairs' mean products of residuals."""
    errors = index.wide(resid, 0.0)
    grids = np.stack([index.wide(column, 0.0) for column in x.T])
    k, n_periods, n_units = grids.shape
    total = np.zeros((k, k))
    if index.balanced and n_units > n_periods:
        for periods in chunks(n_periods, _TILE_CELLS // (k * n_periods)):
            products = (grids @ errors[periods].T).reshape(k, -1)
            total += products @ products.T / n_periods
        return total
    present = index.wide(np.ones(len(resid)), 0.0)
    for units in chunks(n_units, _TILE_CELLS // n_units):
        tile = errors.T @ errors[:, units] / np.maximum(present.T @ present[:, units], 1)
        total += (grids @ tile).reshape(k, -1) @ grids[:, :, units].reshape(k, -1).T
    return total
