"""The second pass: each period's returns on the betas, and the error in the mean of the slopes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray
from .betas import FirstPass, residual_covariance

_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class SecondPass:
    """One regression across the assets in each period; P is K, or 1 + K with a constant."""

    first: FirstPass
    #: The constant, if any, and the betas, (N, P).
    x: FloatArray
    #: The periods with enough assets. The others are zero in the arrays below.
    used: BoolArray
    #: Each period's estimates, (T, P).
    slopes: FloatArray
    #: What each return adds to its period's estimates, (T, N, P), and ``(X'WX)^-1``, (T, P, P).
    weights: FloatArray
    inverses: FloatArray
    resid: FloatArray
    #: The residuals times the weighting matrix, if there is one.
    weighted_resid: FloatArray | None

    @property
    def params(self) -> FloatArray:
        return self.slopes[self.used].mean(axis=0)

    @property
    def factor_columns(self) -> slice:
        return slice(self.x.shape[1] - self.first.factors.shape[1], None)


def _weighted(covariance: FloatArray, present: BoolArray, values: FloatArray) -> FloatArray:
    """Multiply (T, N, m) values by the inverse covariance of the assets that each period has."""
    patterns, which = np.unique(present, axis=0, return_inverse=True)
    found = np.zeros(values.shape)
    for number, assets in enumerate(patterns):
        cells = np.ix_(which.ravel() == number, assets)
        found[cells] = np.linalg.inv(covariance[np.ix_(assets, assets)]) @ values[cells]
    return found


def _noise(first: FirstPass, width: int) -> tuple[FloatArray, FloatArray]:
    """Return what the betas' errors add, on average, to each period's X'X and X'r."""
    (n_periods, k), own = first.factors.shape, first.weights[:, :, 1:]
    moments, products = np.zeros((n_periods, width, width)), np.zeros((n_periods, width))
    moments[:, -k:, -k:] = np.tensordot(first.present * 1.0, first.beta_noise, 1)
    products[:, -k:] = np.einsum("tik,i->tk", own, first.variances)
    return moments, products


def second_pass(first: FirstPass, constant: bool, generalised: bool, corrected: bool) -> SecondPass:
    """Run the regressions. If `corrected`, the betas' noise is taken out of the cross-products."""
    present = first.present
    x = np.c_[np.ones((len(first.betas), int(constant))), first.betas]
    left = present[:, :, None] * x
    if generalised:
        left = _weighted(residual_covariance(first), present, left)
    moments = left.transpose(0, 2, 1) @ x
    products = np.einsum("tip,ti->tp", left, first.returns)
    sizes = np.sqrt(np.maximum(np.einsum("tpp->tp", moments), np.finfo(float).tiny))
    scale = sizes[:, :, None] * sizes[:, None]
    if corrected:
        in_moments, in_products = _noise(first, x.shape[1])
        moments, products = moments - in_moments, products - in_products
    used = (present.sum(axis=1) >= x.shape[1]) & (
        np.linalg.eigvalsh(moments / scale)[:, 0] > _SINGULAR
    )
    inverses = np.zeros(moments.shape)
    inverses[used] = np.linalg.inv((moments / scale)[used]) / scale[used]
    slopes = (inverses @ products[:, :, None])[:, :, 0]
    resid = (first.returns - slopes @ x.T) * present * used[:, None]
    weighted = None
    if generalised:
        weighted = _weighted(residual_covariance(first), present, resid[:, :, None])[:, :, 0]
    return SecondPass(first, x, used, slopes, left @ inverses, inverses, resid, weighted)


def shanken_covariance(second: SecondPass) -> FloatArray:
    """Return Shanken's (1992) covariance, for a balanced panel with errors of constant variance."""
    first, own = second.first, second.factor_columns
    n_periods, premia = len(first.factors), second.params[own]
    of_factors = np.atleast_2d(np.cov(first.factors.T, ddof=0))
    errors = first.resid @ second.weights[0]
    matrix = (1 + premia @ np.linalg.solve(of_factors, premia)) * errors.T @ errors / n_periods
    matrix[own, own] += of_factors
    return matrix / n_periods


def influences(second: SecondPass) -> FloatArray:
    """Return the (T, P) amounts by which each period moves the premia, in both passes.

    They allow for errors of changing variance and for a model that misprices some assets, as
    those of Kan, Robotti and Shanken (2013) do.
    """
    first, own, n_used = second.first, second.factor_columns, second.used.sum()
    priced = second.resid if second.weighted_resid is None else second.weighted_resid
    # The derivative of the premia in each asset's betas, (N, P, K).
    derivative = np.tensordot(priced.T, second.inverses[:, :, own], 1)
    derivative -= np.tensordot(second.weights, second.slopes[:, own], (0, 0))
    errors = first.resid / np.sqrt(np.maximum(1 - first.leverage, 1e-8))
    moves = np.tensordot(first.weights[:, :, 1:] * errors[:, :, None], derivative, ((1, 2), (0, 2)))
    moves += (second.slopes - second.params) * second.used[:, None]
    if second.weighted_resid is not None:
        # A period also moves the weighting matrix.
        mispriced = first.resid @ priced.sum(axis=0) / n_used
        moves -= first.resid @ second.weights.sum(axis=0) / n_used * mispriced[:, None]
    return moves / n_used


def attenuation(second: SecondPass) -> tuple[FloatArray, float]:
    """Return the bias that noisy betas give OLS premia, and the noisiest direction's share."""
    own, x = second.factor_columns, second.x
    shares = second.first.present.mean(axis=0)
    noise, moments = np.zeros((x.shape[1],) * 2), (x.T * shares) @ x
    noise[own, own] = np.tensordot(shares, second.first.beta_noise, 1)
    ratio = np.linalg.solve(moments, noise)
    return -ratio @ second.params, float(np.abs(np.linalg.eigvals(ratio)).max())
