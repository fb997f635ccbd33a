"""Bai's (2009) biases of interactive effects, of order 1/N and 1/T.

The regressors move with the factors, ``x = f A' + G l' + rest``. Errors whose variances differ by
unit tilt the estimated factors, and errors that are serially correlated, or whose variance changes,
tilt the loadings. Each period and each unit enters with the cells that it has.
"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.interactive import Interactive, InteractiveFit, masked_gram, solve_stacked
from ...panel.periods.time_axis import TimeAxis


def score_bias(problem: Interactive, fit: InteractiveFit, axis: TimeAxis) -> FloatArray:
    """Return minus the mean of each slope's score, the sum of its instrument times the errors."""
    mask, errors, loadings = problem.mask, fit.resid, fit.loadings
    factors = problem.free(fit.factors)
    count = factors.shape[1]
    _, on_factors, on_loadings = problem.split_regressors(fit)

    # Row j of these is (l'l)^-1 l within each period, and (f'f)^-1 f within each unit.
    across = (_inverse(masked_gram(mask, loadings)) @ loadings.T).transpose(1, 0, 2)[:count] * mask
    own = problem.off_own_terms(factors.T[:, :, None] * mask)
    along = np.einsum("njl,ltn->jtn", _inverse(np.einsum("jtn,ltn->njl", own, own)), own)

    lags = int(len(mask) ** (1 / 3))
    smoothed = errors**2 * along
    for lag in range(1, lags + 1):
        earlier = axis.back(lag)
        now, past = np.flatnonzero(earlier >= 0), earlier[earlier >= 0]
        products = errors[now] * errors[past]
        smoothed[:, now] += products * along[:, past]
        smoothed[:, past] += products * along[:, now]

    bias = []
    for a, g in zip(on_factors, on_loadings, strict=True):
        a_left = problem.off_loadings(a.T[:, None, :] * mask, loadings)[0]
        g_left = problem.off_factors(problem.off_own_terms(g.T[:count, :, None] * mask), factors)[0]
        bias.append(np.vdot(a_left, errors**2 * across) + np.vdot(g_left, smoothed))
    return np.array(bias)


def _inverse(gram: FloatArray) -> FloatArray:
    return solve_stacked(gram, np.broadcast_to(np.eye(gram.shape[1]), gram.shape))
