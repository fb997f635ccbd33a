"""Intervals for the slopes of single units."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ...numerics.arrays import FloatArray
from ..estimator import Fitted


def unit_margins(fitted: Fitted, alpha: float) -> FloatArray | None:
    """Return half the width of each unit's intervals, if it has an ordinary regression of its own.

    The variance is the equal-weighted cosine estimate of Lazarus, Lewis, Stock and Watson (2018),
    which allows for persistent errors in a short series.
    """
    fit, groups = fitted.fit, fitted.fit.estimate.groups
    regressors = fitted.estimator.origin(fitted).regressors
    if groups is None or regressors is None or fit.design.endogenous:
        return None
    # Components come out after the slopes are fitted, so they are part of the slopes' error.
    errors = fit.resid if fit.factors is None or fit.composite is None else fit.composite
    grid = fit.design.index.wide(errors).T
    present, x = ~np.isnan(grid), regressors().transpose(1, 0, 2)
    sizes = np.linalg.norm(x, axis=1, keepdims=True)
    sizes[sizes == 0] = 1
    weights = np.linalg.pinv(x / sizes, rcond=1e-10) / sizes.transpose(0, 2, 1)
    scores = weights[:, -len(groups.columns) :] * np.nan_to_num(grid)[:, None]

    counts = present.sum(axis=1, keepdims=True)
    df = np.maximum(np.floor(0.4 * counts ** (2 / 3)), 1)
    angles = np.pi * (present.cumsum(axis=1) - 0.5) / counts
    total = np.zeros(scores.shape[:2])
    for wave in range(1, int(df.max()) + 1):
        total += (wave <= df) * np.einsum("nkt,nt->nk", scores, np.cos(wave * angles)) ** 2
    fitted_terms = np.einsum("nkt,ntk->n", weights, x).round()[:, None]
    variances = 2 * total / df * counts / np.maximum(counts - fitted_terms, 1)
    return np.where(groups.identified, stats.t.isf(alpha / 2, df) * np.sqrt(variances), np.nan)
