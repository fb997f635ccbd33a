"""Principal components of units that enter late or leave early, from the observed cells alone.

Least squares need not have a minimum here: a factor can shrink towards zero in the periods of one
volatile unit while that unit's loading grows without bound. The Gaussian likelihood of Tipping and
Bishop (1999) has a maximum, and in a balanced panel it lies at the principal components.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray
from ..numerics.pca import Components, principal_components
from .spans import fit_columns, lengths, zeroed

_MOST_ROUNDS, _TOLERANCE = 1000, 1e-8


def observed_components(
    shocks: FloatArray, n_factors: int, drifting: bool
) -> tuple[Components, FloatArray]:
    """Return the components and what they leave. If `drifting`, the shocks have been demeaned."""
    if not n_factors or not np.isnan(shocks).any():
        components = principal_components(zeroed(shocks), n_factors)
        return components, shocks - components.common
    factors = period_factors(shocks, _likeliest_loadings(shocks, n_factors, drifting), drifting)
    common = factors @ exposures(shocks, factors, drifting).T
    left = shocks - common
    return principal_components(common, n_factors), left - drifting * np.nanmean(left, axis=0)


def _likeliest_loadings(shocks: FloatArray, n_factors: int, drifting: bool) -> FloatArray:
    """Maximise the likelihood by EM, with the factors standardised after every step."""
    present, x, r = (~np.isnan(shocks)).astype(float), zeroed(shocks), n_factors
    loadings, drifts = principal_components(x, r).loadings, np.zeros(x.shape[1])
    total = float(np.vdot(x, x))
    noise = total / present.sum()
    for _ in range(_MOST_ROUNDS):
        gram = present @ (loadings[:, :, None] * loadings[:, None]).reshape(-1, r * r)
        inverse = np.linalg.inv(gram.reshape(-1, r, r) + noise * np.eye(r))
        factors = np.einsum("tjk,tk->tj", inverse, (x - present * drifts) @ loadings)
        z = np.c_[factors - factors.mean(axis=0), np.ones(len(x))] if drifting else factors
        second = z[:, :, None] * z[:, None]
        second[:, :r, :r] += noise * inverse
        cross = x.T @ z
        slopes = np.linalg.solve(np.tensordot(present.T, second, 1), cross[:, :, None])[:, :, 0]
        noise = max(total - float(np.vdot(slopes, cross)), 1e-12 * total) / present.sum()
        before, loadings = loadings, slopes[:, :r] @ np.linalg.cholesky(second.mean(axis=0)[:r, :r])
        drifts = slopes[:, r] if drifting else drifts
        if np.linalg.norm(loadings - before) <= _TOLERANCE * np.linalg.norm(loadings):
            break
    return loadings


def period_factors(changes: FloatArray, loadings: FloatArray, drifting: bool) -> FloatArray:
    """Regress each period on the `loadings` of its units, by turns with their drifts if any.

    A unit's mean change holds the factors' mean over its own periods. Where those differ, taking
    it for the drift would leave a trend in what the factors do not explain.
    """
    if not drifting:
        return fit_columns(changes.T, loadings)
    drifts, counts = np.zeros(len(loadings)), lengths(changes)
    tolerance = _TOLERANCE * np.abs(zeroed(changes)).mean(axis=0)
    for _ in range(_MOST_ROUNDS):
        factors = fit_columns((changes - drifts).T, loadings)
        factors -= factors.mean(axis=0)
        before, drifts = drifts, zeroed(changes - factors @ loadings.T).sum(axis=0) / counts
        if (np.abs(drifts - before) <= tolerance).all():
            break
    return factors


def exposures(shocks: FloatArray, factors: FloatArray, drifting: bool) -> FloatArray:
    """Return each unit's slopes on the `factors`, over its own periods and net of any drift."""
    x = np.c_[factors, np.ones(len(factors))] if drifting else factors
    return fit_columns(shocks, x)[:, : factors.shape[1]]
