"""Westerlund's (2007) tests of whether the response corrects its errors."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...numerics.adf import N_TERMS
from ...numerics.arrays import FloatArray
from ..inference import run
from ..kernels import (
    changes,
    detrended,
    for_units,
    lag,
    long_run_variance,
    products,
    reach,
    regress,
)
from ..moments import WESTERLUND, moments
from ..results import CointegrationTest
from ..statistic import Computed, Orders, Statistic


def _unit_terms(orders: Orders, levels: FloatArray, mask: FloatArray) -> list[FloatArray]:
    assert orders.bandwidth is not None
    n_terms, lags, leads = N_TERMS[orders.trend], orders.lags, orders.leads
    levels = detrended(levels, mask, min(n_terms, 1))
    change, known = changes(levels, mask), reach(mask, 1)
    own, used = reach(mask, lags + 1), reach(mask, lags + 1, leads)
    outside = [lag(x, j) for x in change[1:] for j in range(-leads, lags + 1)]
    inside: list[FloatArray] = [
        (np.arange(mask.shape[1]) / mask.shape[1] * 2 - 1) ** power for power in range(n_terms)
    ]
    inside += [*(lag(change[0], j) for j in range(1, lags + 1)), *lag(levels[::-1])]
    columns = np.empty((len(outside) + len(inside) + 1, *levels.shape[1:]))
    for column, values in zip(columns, (*outside, *inside, change[0]), strict=True):
        np.multiply(values, used, out=column)
    gram = products(columns)
    slopes, rss, rank = regress(gram)
    slope, level_ss, dof = slopes[-1], gram[-2, -2] ** 2, used.sum(axis=1) - rank
    t = slope * np.sqrt(level_ss * dof / rss) / (level_ss > 0)

    # What the response's own past and the levels leave has the long-run variance of its shocks.
    left = change[0].copy()
    for coefficient, values in zip(slopes[len(outside) :], inside, strict=True):
        left -= coefficient[..., None] * values
    steps = detrended(change[0], known, int(n_terms == 2))
    persistence = np.sqrt(
        long_run_variance(left * own, own, orders.bandwidth)
        / long_run_variance(steps, known, orders.bandwidth)
    )
    return [t, slope, level_ss, dof, rss, persistence]


def _compute(levels: FloatArray, mask: FloatArray, orders: Orders) -> Computed:
    t, slope, level_ss, dof, rss, persistence = for_units(
        partial(_unit_terms, orders), levels, mask
    )
    information, mean_dof = level_ss.sum(axis=1), dof.mean(axis=1)
    pooled = (slope * level_ss / persistence).sum(axis=1) / information
    variance = (rss / persistence**2).mean(axis=1) / mean_dof
    rows = (
        t.mean(axis=1),
        (dof * slope / persistence).mean(axis=1),
        pooled * np.sqrt(information / variance),
        mean_dof * pooled,
    )
    return Computed(np.array(rows).T, t, slope)


def _size(orders: Orders, n_regressors: int) -> int:
    return N_TERMS[orders.trend] + 1 + orders.lags + n_regressors * (2 + orders.lags + orders.leads)


def _moments(trend: str, n_regressors: int, n_units: int) -> tuple[FloatArray, FloatArray]:
    mean, spread = moments(WESTERLUND, trend, n_regressors)
    # Pt grows with the number of units, while the others are means.
    growth = np.array([1, 1, np.sqrt(n_units), 1])
    return mean * growth, spread * growth / np.sqrt(n_units)


_STATISTIC = Statistic(
    "westerlund",
    "Westerlund",
    ("Gt", "Ga", "Pt", "Pa"),
    _compute,
    _size,
    "The answer is that of Gt. Gt and Ga average the units' speeds of adjustment, and Pt and Pa "
    "pool them. All reject when small.",
    most_regressors=len(WESTERLUND["c"]),
    moments=_moments,
)
TEST = CointegrationTest(
    _STATISTIC.name, partial(run, _STATISTIC), ("leads", "bandwidth", "demean", "pvalues")
)
