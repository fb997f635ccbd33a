"""Pedroni's (1999, 2004) tests for a unit root in the residuals of each unit's regression."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...exceptions import OptionError
from ...numerics.adf import N_TERMS
from ...numerics.arrays import FloatArray
from ..inference import run
from ..kernels import (
    changes,
    conditional_variance,
    detrended,
    for_units,
    inner,
    lag,
    long_run_covariance,
    long_run_variance,
    orthogonalise,
    products,
    reach,
    regress,
)
from ..moments import PEDRONI, moments
from ..options import CointegrationOptions
from ..results import CointegrationResult, CointegrationTest
from ..statistic import Computed, Orders, Statistic
from ..variables import Relation

# The table's column for each row: the two t-ratios of a kind have the same limit.
_COLUMNS = [0, 1, 2, 2, 3, 4, 4]


def _unit_terms(orders: Orders, levels: FloatArray, mask: FloatArray) -> list[FloatArray]:
    """Return each unit's periods, weight, t-ratio and slope, then three sums for PP and for ADF."""
    assert orders.bandwidth is not None
    known, used = reach(mask, 1), reach(mask, orders.lags + 1)
    periods = known.sum(axis=1)
    left = detrended(levels[::-1], mask, N_TERMS[orders.trend])
    orthogonalise(left)
    level, change = lag(left[-1]) * known, changes(left[-1], mask)
    shocks = detrended(changes(levels, mask), known, 1)
    weights = 1 / conditional_variance(long_run_covariance(shocks, known, orders.bandwidth))

    size, cross = inner(level, level), inner(level, change)
    errors = detrended(change - (cross / size)[..., None] * level, known, 1)
    variance = long_run_variance(errors, known, orders.bandwidth)
    pp = cross - (periods * variance - inner(errors, errors)) / 2, size, variance

    columns = np.array([*(lag(change, j) for j in range(1, orders.lags + 1)), level, change]) * used
    gram, rows = products(columns), used.sum(axis=1)
    raw_cross, raw_size, sums = gram[-2, -1].copy(), gram[-2, -2].copy(), columns.sum(axis=-1)
    slopes, rss, rank = regress(gram)
    centred = rss - (sums[-1] - (slopes * sums[:-1]).sum(axis=0)) ** 2 / rows
    t = np.where(np.isnan(weights), np.nan, gram[-2, -1] * np.sqrt((rows - rank) / rss))
    return [periods, weights, t, slopes[-1], *pp, raw_cross, raw_size, centred / rows]


def _compute(levels: FloatArray, mask: FloatArray, orders: Orders) -> Computed:
    periods, weights, t, slope, *sums = for_units(partial(_unit_terms, orders), levels, mask)
    cross, size, root_n = sums[0], sums[1], np.sqrt(len(mask))

    # Each unit counts by its own length, so that the published moments hold in a ragged panel.
    def t_ratios(cross: FloatArray, size: FloatArray, variance: FloatArray) -> list[FloatArray]:
        pooled = (weights * cross / periods).sum(axis=1) / np.sqrt(
            (weights * variance).mean(axis=1) * (weights * size / periods**2).sum(axis=1)
        )
        return [pooled, (cross / np.sqrt(variance * size)).sum(axis=1) / root_n]

    (panel_pp, group_pp), (panel_adf, group_adf) = t_ratios(*sums[:3]), t_ratios(*sums[3:])
    information = (weights * size / periods**2).sum(axis=1)
    found = np.stack(
        [
            root_n**3 / information,
            root_n * (weights * cross / periods).sum(axis=1) / information,
            panel_pp,
            panel_adf,
            (periods * cross / size).sum(axis=1) / root_n,
            group_pp,
            group_adf,
        ],
        axis=1,
    )
    mean, spread = moments(PEDRONI, orders.trend, len(levels) - 1)
    return Computed((found - root_n * mean[_COLUMNS]) / spread[_COLUMNS], t, slope)


def _size(orders: Orders, n_regressors: int) -> int:
    return max(N_TERMS[orders.trend] + n_regressors, orders.lags + 1)


_STATISTIC = Statistic(
    "pedroni",
    "Pedroni",
    ("panel_v", "panel_rho", "panel_pp", "panel_adf", "group_rho", "group_pp", "group_adf"),
    _compute,
    _size,
    "The answer is that of panel_v, which rejects when large; the others reject when small. The "
    "panel rows pool the units' roots, and the group rows average them.",
    upper=("panel_v",),
)


def pedroni(relation: Relation, options: CointegrationOptions) -> CointegrationResult:
    if len(relation.regressors) > (most := len(PEDRONI[options.trend])):
        raise OptionError(
            f"Pedroni's statistics are standardised by a table for at most {most} regressors, but "
            f"the formula has {len(relation.regressors)}. Leave out test for the default."
        )
    return run(_STATISTIC, relation, options)


TEST = CointegrationTest(_STATISTIC.name, pedroni, ("bandwidth", "demean", "pvalues"))
