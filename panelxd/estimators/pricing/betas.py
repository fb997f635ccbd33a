"""The first pass: each asset's return on a constant and the factors, over its own periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray

_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Arrays are periods by assets, with zero where an asset has no return."""

    returns: FloatArray
    present: BoolArray
    factors: FloatArray
    #: Each asset's alpha and betas, (N, 1 + K).
    coefficients: FloatArray
    resid: FloatArray
    #: What each return adds to its asset's coefficients, (T, N, 1 + K).
    weights: FloatArray
    leverage: FloatArray

    @property
    def betas(self) -> FloatArray:
        return self.coefficients[:, 1:]

    @property
    def variances(self) -> FloatArray:
        """Each asset's error variance."""
        df = self.present.sum(axis=0) - self.coefficients.shape[1]
        return (self.resid**2).sum(axis=0) / df

    @property
    def beta_noise(self) -> FloatArray:
        """The covariance of each asset's estimated betas, (N, K, K)."""
        weights = self.weights[:, :, 1:].transpose(1, 2, 0)
        return weights @ weights.transpose(0, 2, 1) * self.variances[:, None, None]


def _moments(present: BoolArray, factors: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return standardised regressors, each asset's cross-products of them, and the map back."""
    means, sizes = factors.mean(axis=0), factors.std(axis=0)
    sizes = np.where(sizes > 1e-12 * np.abs(means), sizes, np.inf)
    z = np.c_[np.ones(len(factors)), (factors - means) / sizes]
    back = np.diag(np.r_[1, 1 / sizes])
    back[0, 1:] = -means / sizes
    products = present.T @ (z[:, :, None] * z[:, None]).reshape(len(z), -1)
    return z, products.reshape(-1, *back.shape), back


def has_betas(present: BoolArray, factors: FloatArray) -> BoolArray:
    """Mark the assets over whose periods the factors are not collinear."""
    roots = np.linalg.eigvalsh(_moments(present, factors)[1])
    return np.asarray(roots[:, 0] > _SINGULAR * roots[:, -1])


def first_pass(returns: FloatArray, factors: FloatArray) -> FirstPass:
    """Regress (T, N) returns, which have NaN where they are missing, on (T, K) factors."""
    present, returns = ~np.isnan(returns), np.nan_to_num(returns)
    z, moments, back = _moments(present, factors)
    weights = (z @ np.linalg.inv(moments)).transpose(1, 0, 2) * present[:, :, None]
    found = np.einsum("tij,ti->ij", weights, returns)
    resid, leverage = (returns - z @ found.T) * present, np.einsum("tij,tj->ti", weights, z)
    return FirstPass(returns, present, factors, found @ back.T, resid, weights @ back.T, leverage)


def residual_covariance(first: FirstPass) -> FloatArray:
    """Return the (N, N) covariance of the errors; with missing returns it is still semidefinite."""
    scaled = first.resid / np.sqrt(first.present.sum(axis=0))
    return scaled.T @ scaled


def is_singular(covariance: FloatArray) -> bool:
    sizes = np.sqrt(np.diag(covariance))
    return not sizes.all() or np.linalg.eigvalsh(covariance / np.outer(sizes, sizes))[0] < 1e-10
