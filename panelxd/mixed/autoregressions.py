"""Each unit's autoregression in levels, with or without factors in it. NaN is a missing cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import FloatArray, IntArray


class LevelFits(NamedTuple):
    #: Lag by lag, (p, N), and zero beyond a unit's order.
    coefficients: FloatArray
    orders: IntArray
    sigma: FloatArray
    #: What the factors and their lags add to each period, and the residuals; both (T, N).
    push: FloatArray
    resid: FloatArray

    def roots_and_scales(self) -> tuple[FloatArray, FloatArray]:
        """Return the largest roots, and D / sigma, which gives a random walk unit variance."""
        largest, products = np.empty((2, len(self.orders)))
        for p in np.unique(self.orders):
            units = np.flatnonzero(self.orders == p)
            companion = np.tile(np.eye(p, k=-1), (len(units), 1, 1))
            companion[:, 0] = self.coefficients[:p, units].T
            found = np.linalg.eigvals(companion)
            roots = np.take_along_axis(found, np.argsort(-np.abs(found), axis=1), axis=1)
            largest[units] = np.abs(roots[:, 0])
            products[units] = np.abs((roots[:, :1] - roots[:, 1:]).prod(axis=1))
        return largest, products / self.sigma


def lags_of(x: FloatArray, most: int) -> FloatArray:
    """Stack lags 0 to `most` along a new last axis, with NaN before the first period."""
    padded = np.concatenate([np.full((most, *x.shape[1:]), np.nan), x])
    return np.lib.stride_tricks.sliding_window_view(padded, most + 1, axis=0)[..., ::-1]


def autoregressions(
    y: FloatArray, orders: IntArray, constant: bool, factors: FloatArray | None = None
) -> LevelFits:
    """Regress each unit on `orders` of its own lags, and on the columns of `factors`, (T, k)."""
    factors = np.empty((len(y), 0)) if factors is None else factors
    most = int(orders.max())
    own = np.where(np.arange(most + 1) <= orders[:, None], lags_of(y, most), 0).swapaxes(0, 1)
    z = np.concatenate([own, np.broadcast_to(factors, (y.shape[1], *factors.shape))], axis=2)
    used = ~np.isnan(z).any(axis=2, keepdims=True)
    z, n = np.where(used, z, 0), used.sum(axis=(1, 2))
    if constant:
        z -= used * z.sum(axis=1, keepdims=True) / n.clip(1)[:, None, None]
    found = np.linalg.pinv(z[:, :, 1:], 1e-12) @ z[:, :, :1]
    resid = (z[:, :, :1] - z[:, :, 1:] @ found)[:, :, 0].T
    dof = n - orders - constant - factors.shape[1]
    sigma = np.sqrt((resid**2).sum(axis=0) / np.where(dof > 0, dof, np.nan))
    push = factors @ found[:, most:, 0].T
    resid[~used[:, :, 0].T] = np.nan
    return LevelFits(found[:, :most, 0].T, orders, sigma, push, resid)
