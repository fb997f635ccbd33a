"""Pesaran and Yamagata's test of slope homogeneity: how far the units' slopes lie apart."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ..estimators.least_squares import solve
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.lstsq import ROUNDING, GroupFits
from ..panel.design import Design
from ..panel.dynamics import is_dynamic

# A shift of the statistic, in standard deviations, at which a 5% test rejects 8%.
_LARGEST_SHIFT = 0.25


def comparable(fits: GroupFits, k: int) -> BoolArray:
    """Mark the units that have one of the last `k` slopes, and an error variance to go with it."""
    m = fits.kept.shape[1] - k
    total = (fits.r[:, :, -1] ** 2).sum(axis=1)
    usable = (fits.counts > fits.kept.sum(axis=1)) & fits.kept[:, m:].any(axis=1)
    return np.asarray(usable & (fits.rss > ROUNDING**2 * np.maximum(total, np.median(total))))


def deltas(fits: GroupFits, k: int, usable: BoolArray) -> dict[str, tuple[float, float]]:
    """Compare the units' last `k` slopes with their weighted pooled estimate."""
    m, kept = fits.kept.shape[1] - k, fits.kept[usable]
    ranks, periods = kept[:, m:].sum(axis=1), fits.counts[usable] - kept[:, :m].sum(axis=1)
    r = fits.r[usable, m:-1, m:]
    variances = (_distances(r) + fits.rss[usable]) / periods
    excess = _distances(r / np.sqrt(variances)[:, None, None]) - ranks
    adjusted = (excess / np.sqrt(2 * ranks * (periods - ranks) / (periods + 2))).sum()
    values = {"Delta_adj": adjusted, "Delta": (excess / np.sqrt(2 * ranks)).sum()}
    return {name: (z := v / np.sqrt(len(r)), stats.norm.sf(z)) for name, v in values.items()}


def _distances(r: FloatArray) -> FloatArray:
    """Pool the units' triangles; returns the squared error that pooling adds to each."""
    *x, y = r.reshape(-1, r.shape[2]).T
    return (solve(x, y, np.zeros(len(x))).resid.reshape(len(r), -1) ** 2).sum(axis=1)


def doubts(design: Design, fits: GroupFits, k: int, usable: BoolArray) -> Iterator[str]:
    """Yield what would shift the statistic upwards although the slopes are equal."""
    index, dynamic, n_slopes = design.index, is_dynamic(design), fits.kept[usable, -k:].sum()
    resid, periods, rss = fits.resid, fits.counts[usable], fits.rss[usable]

    def sums(values: FloatArray) -> FloatArray:
        return np.bincount(index.entity, values)[usable].astype(float)

    earlier = index.back(1)
    # Fitting a constant takes 1/T off an autocorrelation, unless a lagged response absorbs it.
    rho = np.mean(sums(resid * resid[earlier] * (earlier >= 0)) / rss + (not dynamic) / periods)
    # With persistent regressors, autocorrelation rho adds about 2 rho to each chi-squared.
    if rho > max(_LARGEST_SHIFT / np.sqrt(2 * n_slopes), 3 / np.sqrt(len(resid))):
        yield (
            f"The residuals are serially correlated (first autocorrelation {rho:.2f}), which "
            "makes the test reject equal slopes too often."
        )
    assert fits.partialled is not None
    squares = fits.partialled[:-1] ** 2
    sizes = np.array([sums(column) for column in squares])
    robust = np.array([sums(column * resid**2) for column in squares]) * periods / rss
    excess = (robust[sizes > 0] / sizes[sizes > 0] - 1).sum() / np.sqrt(2 * n_slopes)
    if excess > max(_LARGEST_SHIFT, 3 * np.sqrt(2 / periods.mean())):
        yield (
            "The residuals' variance rises with the regressors' distance from their means, which "
            "makes the test reject equal slopes too often."
        )
    if dynamic and len(periods) > periods.mean():
        yield "With a lagged response and more units than periods the test rejects too often."
