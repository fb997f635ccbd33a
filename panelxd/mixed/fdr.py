"""Moon and Perron's (2012) control of the false discovery rate by the bootstrap."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray
from ..numerics.resampling import left_pvalues
from .evidence import Evidence
from .results import FDR, ClassificationResult, Method

METHOD = Method("fdr", "Moon-Perron bootstrap FDR classification", FDR)


def critical_values(draws: FloatArray, alpha: float) -> FloatArray:
    """Return Romano, Shaikh and Wolf's (2008) critical values, for units ordered like `draws`.

    Working from the least significant unit, each value is the largest that keeps the rate at
    `alpha` if the units before it are false nulls, all rejected, and the others are true nulls.
    """
    reps, n_units = draws.shape
    critical = np.empty(n_units)
    # Each column holds one draw of the true nulls' statistics, sorted, from row `first` on.
    nulls, spare = np.full((2, n_units + 1, reps), np.inf)
    for first in range(n_units - 1, -1, -1):
        new, below = draws[:, first].copy(), slice(first + 1, n_units)
        spare[first] = new
        np.maximum(nulls[below], new, out=spare[below])
        np.minimum(spare[first:-1], nulls[first + 1 :], out=spare[first:-1])
        nulls, spare = spare, nulls
        false = 1 + _run_lengths(nulls[below], critical[below])
        by_least = np.argsort(nulls[first], kind="stable")
        rates = np.cumsum((false / (first + false))[by_least])
        if rates[-1] <= alpha * reps:
            critical[first] = np.inf
        else:
            count = np.searchsorted(rates, alpha * (reps + 1) + 1e-9, side="right")
            critical[first] = nulls[first, by_least[count - 1]]
    return critical


def _run_lengths(statistics: FloatArray, critical: FloatArray) -> np.ndarray:
    """Count, in each column, the rejections before the first row that is not rejected."""
    lengths, alive = np.zeros(statistics.shape[1], int), np.arange(statistics.shape[1])
    for start in range(0, len(critical), 64):
        rows = slice(start, start + 64)
        passed = np.logical_and.accumulate(statistics[rows][:, alive] < critical[rows, None])
        lengths[alive] += passed.sum(axis=0)
        alive = alive[passed[-1]]
        if not len(alive):
            break
    return lengths


def fdr(evidence: Evidence) -> ClassificationResult:
    critical = critical_values(evidence.draws, evidence.options.alpha)
    rejected = np.logical_and.accumulate(evidence.ordered < critical)
    columns = {"critical_value": critical, "pvalue": left_pvalues(evidence.ordered, evidence.draws)}
    return evidence.result(METHOD, rejected, columns)
