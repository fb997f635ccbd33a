"""Lagrange multiplier tests, built on squared correlations. All reject in the upper tail."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import special

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray
from ...numerics.correlation import Block, Correlations
from ...numerics.unit_regressions import ranks, squared_correlation_moments
from ..subject import Subject


def _upper_tail(statistic: float) -> tuple[float, float]:
    return statistic, float(special.ndtr(-statistic))


def lm(subject: Subject) -> tuple[float, float]:
    """Breusch and Pagan (1980): the sum of T r^2, chi-squared on the number of pairs."""
    statistic = max(subject.correlations.sum_of_squares, 0.0)
    return statistic, float(special.chdtrc(subject.correlations.sums.n_pairs, statistic))


def lm_scaled(subject: Subject) -> tuple[float, float]:
    """Pesaran (2015, eq. 5): the sum of T r^2 - 1, over the root of twice the number of pairs."""
    count = subject.correlations.sums.n_pairs
    return _upper_tail((subject.correlations.sum_of_squares - count) / np.sqrt(2 * count))


def demeaning_bias(correlations: Correlations) -> float:
    """Return the mean of the scaled LM statistic for independent, demeaned series."""
    if correlations.complete:
        return correlations.n_units / (2 * (correlations.n_periods - 1))
    return correlations.sums.excess / np.sqrt(2 * correlations.sums.n_pairs)


def lm_bias_corrected(subject: Subject) -> tuple[float, float]:
    """Baltagi, Feng and Kao (2012): the scaled LM statistic less its mean."""
    return _upper_tail(lm_scaled(subject)[0] - demeaning_bias(subject.correlations))


def lm_adjusted(subject: Subject) -> tuple[float, float]:
    """Pesaran, Ullah and Yamagata (2008): each r^2 standardised by its exact moments."""
    slopes = subject.own_regressions and len(subject.bases) > 1
    if slopes:
        subject.series.require_balanced(
            "With regressors, lm_adjusted", 'test="cd" with serial=True', gaps_ok=True
        )
        subject = subject.exact
    task = partial(_adjusted, (subject.bases, ranks(subject.bases)) if slopes else None)
    total, count = subject.correlations.total(task, np.zeros(2), 64 if slopes else 256)
    if count == 0:
        raise InsufficientDataError(
            "lm_adjusted needs pairs of units with at least 2 more common periods than "
            f"coefficients, and {subject.series.name} has none."
        )
    return _upper_tail(total / np.sqrt(count))


def _adjusted(regressors: tuple[FloatArray, FloatArray] | None, block: Block) -> FloatArray:
    """Return the sum and the number of standardised r^2, given the bases and their ranks."""
    if regressors is None:
        m = np.broadcast_to(block.periods - 1, block.r.shape)
        mean, variance = 1 / m, 3 / (m * (m + 2)) - 1 / m**2
    else:
        mean, variance = squared_correlation_moments(block.pairs, *regressors)
    # With one degree of freedom r^2 is a constant, and says nothing.
    random = variance > 1e-9 * mean**2 + 1e-18
    terms = (block.r**2 - mean) / np.sqrt(np.where(random, variance, np.inf))
    return np.array([block.total(terms), block.total(random)])
