"""Kao's (1999) tests for a unit root in the residuals of a fixed-effects regression."""

from __future__ import annotations

import numpy as np

from ...exceptions import OptionError
from ...numerics.arrays import FloatArray
from ..inference import run
from ..kernels import (
    changes,
    conditional_variance,
    detrended,
    inner,
    lag,
    long_run_covariance,
    products,
    reach,
    regress,
)
from ..options import CointegrationOptions
from ..results import CointegrationResult, CointegrationTest
from ..statistic import Computed, Orders, Statistic
from ..variables import Relation


def _compute(levels: FloatArray, mask: FloatArray, orders: Orders) -> Computed:
    sample = reach(mask, 1)
    within = detrended(levels[::-1], sample, 1)
    slopes = regress(products(within).sum(axis=-1))[0]
    resid = within[-1] - np.einsum("kb,kbnt->bnt", slopes, within[:-1])
    known = reach(sample, 1)
    level, change, lengths = lag(resid) * known, changes(resid, sample), known.sum(axis=1)
    size, cross = inner(level, level).sum(axis=1), inner(level, change).sum(axis=1)
    root = cross / size
    t = cross / np.sqrt(size * (inner(change, change).sum(axis=1) - root * cross) / lengths.sum())

    used = reach(sample, orders.lags + 1)
    lagged = (lag(change, j) for j in range(1, orders.lags + 1))
    gram = products(np.array([*lagged, level, change]) * used)
    pooled, rss, _ = regress(gram.sum(axis=-1))
    own, own_rss, rank = regress(gram)
    t_adf = pooled[-1] * np.sqrt((gram[-2, -2] ** 2).sum(axis=1) * lengths.sum() / rss)

    # In a ragged panel, this length and this many equal units give the same bias.
    length = lengths @ lengths / lengths.sum()
    n, ratio = lengths.sum() / length, _variance_ratio(levels, mask, orders.bandwidth)
    shift, spread = np.sqrt(1.5 * n * ratio), np.sqrt(0.5 / ratio + 0.3 * ratio)
    rows = (
        (t_adf + shift) / spread,
        np.sqrt(n) * (length * root + 3) / np.sqrt(10.2),
        np.sqrt(1.25) * t + np.sqrt(1.875 * n),
        np.sqrt(n) * (length * root + 3 * ratio) / np.sqrt(3 + 7.2 * ratio**2),
        (t + shift) / spread,
    )
    own_t = gram[-2, -1] * np.sqrt((used.sum(axis=1) - rank) / own_rss)
    return Computed(np.stack(rows, axis=1), own_t, own[-1])


def _variance_ratio(levels: FloatArray, mask: FloatArray, bandwidth: int | None) -> FloatArray:
    """Return the variance of the response's shocks given the others', over its long-run one."""
    known = reach(mask, 1)
    before = lag(levels) * known
    roots = inner(before, levels).sum(axis=-1) / inner(before, before).sum(axis=-1)
    shocks = detrended(levels - roots[..., None, None] * before, known, 1)
    widths = _bandwidths(shocks, known) if bandwidth is None else bandwidth
    short = (products(shocks) / known.sum(axis=1)).mean(axis=-1)
    long = long_run_covariance(shocks, known, widths).mean(axis=-1)
    return conditional_variance(short) / conditional_variance(long)


def _bandwidths(shocks: FloatArray, known: FloatArray) -> FloatArray:
    """Choose each unit's number of lags as Newey and West (1994) do."""
    counts = known.sum(axis=1)
    pilot = (4 * (counts / 100) ** (2 / 9)).astype(int)
    total, slope = inner(shocks, shocks).sum(axis=0), np.zeros(shocks.shape[1:-1])
    for j in range(1, pilot.max() + 1):
        term = 2 * (j <= pilot) * inner(shocks[..., j:], shocks[..., :-j]).sum(axis=0)
        total, slope = total + term, slope + j * term
    widths = np.floor(1.1447 * np.cbrt(counts * (slope / total) ** 2)) - 1
    return np.clip(np.nan_to_num(widths), 0, counts - 1)


def _size(orders: Orders, n_regressors: int) -> int:
    return max(1 + n_regressors, orders.lags + 1)


_STATISTIC = Statistic(
    "kao",
    "Kao",
    ("adf", "df_rho", "df_t", "df_rho_star", "df_t_star"),
    _compute,
    _size,
    "The answer is that of adf. All rows reject when small, and look for a relation with the same "
    "slopes in every unit.",
    own_bandwidth=True,
    pooled=True,
)


def kao(relation: Relation, options: CointegrationOptions) -> CointegrationResult:
    if options.trend != "c":
        raise OptionError(
            "Kao's test is defined with a constant for each unit. Use trend='c', or another test."
        )
    return run(_STATISTIC, relation, options)


TEST = CointegrationTest(_STATISTIC.name, kao, ("bandwidth", "demean", "pvalues"))
