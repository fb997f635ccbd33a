"""Smeekes's bootstrap sequential quantile tests: BSQT, BSQT2, IBSQT and IBSQT2."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from ..numerics.arrays import FloatArray
from ..numerics.resampling import left_critical_value, left_pvalues
from .evidence import Evidence
from .options import ClassifyOptions
from .results import ClassificationResult, Classifier

_COLUMNS = ["iteration", "null", "alternative", "statistic", "critical_value", "pvalue"]


def _name(keep_stationary: bool, iterations: int) -> str:
    return "i" * (iterations > 1) + "bsqt" + "2" * keep_stationary


def order_statistics(
    draws: FloatArray, fitted: FloatArray | None, null: int, alternative: int
) -> FloatArray:
    """Draw the statistic of rank `alternative` when the first `null` units are stationary.

    Those units take their `fitted` draws or, without any, are certain to rank first.
    """
    if fitted is None:
        pool, rank = draws[:, null:], alternative - null - 1
    else:
        pool, rank = np.hstack([fitted[:, :null], draws[:, null:]]), alternative - 1
    return np.partition(pool, rank, axis=1)[:, rank]


def variants(options: ClassifyOptions) -> dict[str, Callable[[Evidence], ClassificationResult]]:
    return {
        _name(keep, rounds): partial(_search, keep_stationary=keep, iterations=rounds)
        for rounds in (1, options.iterations)
        for keep in (False, True)
    }


def bsqt(evidence: Evidence) -> ClassificationResult:
    return _search(evidence, evidence.options.keep_stationary, evidence.options.iterations)


def _search(evidence: Evidence, keep_stationary: bool, iterations: int) -> ClassificationResult:
    ordered, options = evidence.ordered, evidence.options
    fitted = evidence.fitted_draws if keep_stationary else None
    low, high, steps = 0, len(ordered), []
    for iteration in range(1, iterations + 1):
        shares = np.r_[options.quantiles, 1.0]
        counts = np.unique(low + (shares * (high - low) + 0.5 + 1e-9).astype(int)).tolist()
        found = low
        for null, alternative in pairwise(counts):
            drawn = order_statistics(evidence.draws, fitted, null, alternative)
            statistic = ordered[alternative - 1]
            critical = left_critical_value(drawn, options.alpha)
            pvalue = float(left_pvalues(statistic, drawn))
            steps.append((iteration, null, alternative, statistic, critical, pvalue))
            if not statistic < critical:
                break
            found = alternative
        # The next iteration spreads the same quantiles between the estimate's neighbours.
        place, searched = counts.index(found), (low, high)
        low, high = counts[max(place - 1, 0)], counts[min(place + 1, len(counts) - 1)]
        if (low, high) == searched or len(counts) > searched[1] - searched[0]:
            break
    name = _name(keep_stationary, iterations).upper()
    method = Classifier(
        "bsqt", f"Smeekes's sequential quantile test ({name})", "level of each test"
    )
    notes = [
        "Each step tests the null number of stationary units against at least the alternative "
        "number. No error rate is controlled for single units.",
        f"The counts next to the estimate on the grid are {low} and {high}. They are not a "
        "confidence interval: where the tests lack power, more units are stationary.",
    ]
    return evidence.result(
        method,
        np.arange(len(ordered)) < found,
        facts=[("Quantiles", " ".join(f"{q:g}" for q in options.quantiles))],
        notes=notes,
        steps=pd.DataFrame(steps, pd.RangeIndex(1, len(steps) + 1, name="step"), _COLUMNS),
    )
