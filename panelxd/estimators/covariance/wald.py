"""Wald tests of some coefficients of an auxiliary regression."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from ...numerics.arrays import FloatArray
from ..records import Covariance


class Wald(NamedTuple):
    """An F test; NaN if there is nothing to test, or the covariance is singular."""

    statistic: float
    pvalue: float
    df_num: int
    df_denom: float


def quadratic_form(values: FloatArray, matrix: FloatArray) -> float:
    """Return ``values' inverse(matrix) values``, or NaN unless `matrix` is positive definite."""
    if not len(values) or not (np.diag(matrix) > 0).all():
        return np.nan
    sizes = np.sqrt(np.diag(matrix))
    roots, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    return float(((values / sizes @ vectors) ** 2 / roots).sum()) if roots[0] > 1e-11 else np.nan


def wald(values: FloatArray, covariance: Covariance) -> Wald:
    """Test that the last coefficients, which have these `values`, are zero.

    A covariance from groups is itself uncertain, so its p-value is Hotelling's.
    """
    q, last = len(values), slice(len(covariance.df) - len(values), None)
    statistic = quadratic_form(values, covariance.matrix[last, last]) / max(q, 1)
    df = float(min(covariance.df[last], default=np.nan))
    left = df if covariance.kind == "nonrobust" else max(df - q + 1, 1)
    return Wald(statistic, float(stats.f.sf(statistic * left / df, q, left)), q, left)
