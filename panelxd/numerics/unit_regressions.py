"""What each unit's own regressors do to its residuals and to their correlations."""

from __future__ import annotations

import numpy as np

from .arrays import EPS, BoolArray, FloatArray
from .correlation import Pairs, smaller_gram

_RANK_TOLERANCE = 1e-9


def orthonormal_bases(regressors: FloatArray, present: BoolArray) -> FloatArray:
    """Turn (T, N, k) regressors into (k + 1, N, T) orthonormal bases that start with a constant.

    A column that adds nothing to a unit's earlier ones becomes zero.
    """
    columns = np.concatenate([present.T[None], regressors.transpose(2, 1, 0)], dtype=float)
    bases = np.ascontiguousarray(columns)
    for j, column in enumerate(bases):
        noise = 64 * EPS * np.linalg.norm(column, axis=1)
        _remove(column, bases[: min(j, 1)])
        noise += _RANK_TOLERANCE * np.linalg.norm(column, axis=1)
        for _ in range(2):
            _remove(column, bases[:j])
        length = np.linalg.norm(column, axis=1)
        column /= np.where(length > noise, length, np.inf)[:, None]
    return bases[bases.any(axis=(1, 2))]


def _remove(rows: FloatArray, bases: FloatArray) -> None:
    for basis in bases:
        rows -= basis * np.einsum("it,it->i", basis, rows)[:, None]


def project_off(values: FloatArray, bases: FloatArray) -> FloatArray:
    """Return the (T, N) residuals of each column on its own basis."""
    rows = values.T.copy()
    _remove(rows, bases)
    return rows.T


def ranks(bases: FloatArray) -> FloatArray:
    """Return the number of independent regressors of each unit."""
    return bases.any(axis=2).sum(axis=0).astype(float)


def mean_squared_correlation(bases: FloatArray) -> float:
    """Average ``tr(M_i M_j) / (m_i m_j)``, the mean of r^2, over all pairs in O(N) time."""
    _, n_units, n_periods = bases.shape
    rank = ranks(bases)
    weight = 1 / np.maximum(n_periods - rank, 1)
    # The sum over all i and j is the squared norm of sum(M_i / m_i) = sum(1 / m_i) I - B'B.
    gram = smaller_gram((bases * np.sqrt(weight)[:, None]).reshape(-1, n_periods))
    total = weight.sum()
    every = n_periods * total**2 - 2 * total * (weight @ rank) + np.vdot(gram, gram)
    return float(every - total) / (n_units * (n_units - 1))


def squared_correlation_moments(
    pairs: Pairs, bases: FloatArray, rank: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the exact mean and variance of r^2 for independent normal errors."""
    n_periods = bases.shape[2]
    cosines = np.array([[pairs.inner(a, b) for b in bases] for a in bases])
    squared = np.einsum("ac...,bc...->ab...", cosines, cosines)
    m_i, m_j = pairs.ends(n_periods - rank)
    t1 = m_i + m_j - n_periods + np.einsum("aa...->...", squared)
    t2 = m_i + m_j - n_periods + np.einsum("ab...,ab...->...", squared, squared)
    mean = t1 / (m_i * m_j)
    return mean, 3 * (t1**2 + 2 * t2) / (m_i * (m_i + 2) * m_j * (m_j + 2)) - mean**2


def recursive_residuals(values: FloatArray, bases: FloatArray) -> FloatArray:
    """Return standardised one-step prediction errors (Brown, Durbin and Evans 1975).

    Givens rotations bring one period at a time into every unit's triangular factor, and what
    they leave of the response is the residual. It is NaN where the past cannot predict.
    """
    k, n_units, _ = bases.shape
    triangle = np.zeros((k, k + 1, n_units))
    resid = np.empty(values.shape)
    for t, response in enumerate(values):
        row = np.vstack([bases[:, :, t], np.nan_to_num(response)])
        unpredictable = np.isnan(response)
        for j in range(k):
            empty = triangle[j, j] == 0
            idle = empty & (np.abs(row[j]) <= _RANK_TOLERANCE)
            unpredictable |= empty & ~idle
            length = np.where(idle, 1.0, np.hypot(triangle[j, j], row[j]))
            cos, sin = np.where(idle, 1.0, triangle[j, j] / length), ~idle * row[j] / length
            upper, lower = triangle[j, j:], row[j:]
            triangle[j, j:], row[j:] = cos * upper + sin * lower, cos * lower - sin * upper
        resid[t] = np.where(unpredictable, np.nan, row[k])
    return resid
