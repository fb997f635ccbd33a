"""Bai and Ng's (2004) MQ tests for the number of stochastic trends among the factors.

The statistics take a batch of series, (T, batch, m), so that the code which tests the factors
also simulates their null distribution.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...numerics.arrays import FloatArray, chunks
from ...numerics.detrending import detrend
from ...numerics.longrun import smooth_past
from ..nulls.distribution import Distribution, Row, lower_tail
from ..nulls.unit_null import SEED

_DRAWS = 4000
# Longer series have the limiting distribution.
_MOST_PERIODS = 400


def _products(a: FloatArray, b: FloatArray) -> FloatArray:
    return a.transpose(1, 2, 0) @ b.transpose(1, 0, 2)


def _apply(x: FloatArray, matrices: FloatArray) -> FloatArray:
    return (x.transpose(1, 0, 2) @ matrices).transpose(1, 0, 2)


def _fit(x: FloatArray, y: FloatArray) -> FloatArray:
    return np.linalg.solve(_products(x, x), _products(x, y))


def _smallest_root(x: FloatArray, correction: FloatArray | float) -> FloatArray:
    """Return T times the smallest root, less one, of the symmetrised first autocorrelation."""
    cross = _products(x[1:], x[:-1]) - correction
    inverse = np.linalg.inv(np.linalg.cholesky(_products(x[:-1], x[:-1])))
    matrix = inverse @ (cross + cross.transpose(0, 2, 1)) @ inverse.transpose(0, 2, 1) / 2
    return len(x) * (np.linalg.eigvalsh(matrix)[:, 0] - 1)


def mq_corrected(x: FloatArray, lags: int) -> FloatArray:
    """Return MQ_c, which corrects with `lags` autocovariances of the VAR(1) residuals."""
    resid = x[1:] - _apply(x[:-1], _fit(x[:-1], x[1:]))
    return _smallest_root(x, _products(resid, smooth_past(resid, "bartlett", lags + 1)))


def mq_filtered(x: FloatArray, lags: int) -> FloatArray:
    """Return MQ_f, which filters the levels by a VAR(`lags`) of their changes."""
    if lags:
        past = np.concatenate([x[lags - j : -j] for j in range(1, lags + 1)], axis=2)
        x = x[lags:] - _apply(past, _fit(np.diff(past, axis=0), np.diff(x[lags:], axis=0)))
    return _smallest_root(x, 0.0)


STATISTICS = {"MQ_c": mq_corrected, "MQ_f": mq_filtered}


@lru_cache(maxsize=128)
def mq_null(name: str, n_periods: int, n_trends: int, trend: str, lags: int) -> Distribution:
    rng, draws = np.random.default_rng(SEED), np.empty(_DRAWS)
    for part in chunks(_DRAWS, (1 << 16) // (n_periods * n_trends)):
        walks = rng.standard_normal((n_periods, (part.stop - part.start) * n_trends)).cumsum(axis=0)
        draws[part] = STATISTICS[name](detrend(walks, trend).reshape(n_periods, -1, n_trends), lags)
    return Distribution.of_draws(draws)


def count_trends(factors: FloatArray, name: str, trend: str, lags: int) -> tuple[Row, int]:
    """Test that every factor is a trend; then test one fewer until a 5% test does not reject."""
    factors = detrend(factors, trend)
    directions = np.linalg.eigh(factors.T @ factors)[1][:, ::-1]
    n_periods = min(len(factors), max(_MOST_PERIODS, 10 * lags * factors.shape[1]))
    rows = []
    for m in range(factors.shape[1], 0, -1):
        statistic = STATISTICS[name]((factors @ directions[:, :m])[:, None], lags)[0]
        rows.append(lower_tail(statistic, mq_null(name, n_periods, m, trend, lags)))
        if rows[-1].pvalue >= 0.05:
            return rows[0], m
    return rows[0], 0
