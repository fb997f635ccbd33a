"""Pesaran's CD statistic, with its exact and its serial-correlation-robust variance."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import special

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray
from ...numerics.correlation import Block, Correlations
from ...numerics.unit_regressions import ranks, squared_correlation_moments
from ..subject import Subject
from .records import CDOptions

MIN_ROBUST_PAIRS = 10
# With fewer units the leave-two-out means of `serial_scale` are too noisy.
_MIN_CENTRED_UNITS = 20


def two_sided(statistic: float) -> tuple[float, float]:
    """Pair a standard normal statistic with its p-value."""
    return statistic, 2 * float(special.ndtr(-abs(statistic)))


def cd(correlations: Correlations) -> float:
    """Return ``sum(sqrt(T) r) / sqrt(P)`` over the P pairs."""
    return correlations.sums.weighted / np.sqrt(correlations.sums.n_pairs)


def cd_statistic(subject: Subject, options: CDOptions) -> tuple[float, float]:
    return cd_with_pvalue(subject.correlations, options.serial)


def cd_with_pvalue(correlations: Correlations, serial: bool) -> tuple[float, float]:
    return two_sided(cd(correlations) / (serial_scale(correlations) if serial else 1.0))


def exact_statistic(subject: Subject, options: CDOptions) -> tuple[float, float]:
    return two_sided(cd_exact(subject))


def cd_exact(subject: Subject) -> float:
    """Divide CD by its exact standard deviation (Pesaran 2015, eq. 26)."""
    if subject.own_regressions and len(subject.bases) > 1:
        subject.series.require_balanced(
            "With regressors, cd_exact", 'test="cd" with serial=True', gaps_ok=True
        )
    elif not subject.series.balanced:
        return cd(subject.correlations) / np.sqrt(subject.null_variance)
    subject = subject.exact
    correlations = subject.correlations
    if correlations.complete:
        return cd(correlations) / np.sqrt(subject.null_variance)
    variance = correlations.total(partial(_variance, subject.bases, ranks(subject.bases)), tile=64)
    return correlations.sums.plain / np.sqrt(variance)


def _variance(bases: FloatArray, rank: FloatArray, block: Block) -> float:
    return block.total(squared_correlation_moments(block.pairs, bases, rank)[0])


def sign_flip_scale(correlations: Correlations) -> float:
    """Return the standard deviation of CD over random changes of the units' signs."""
    variance = correlations.sum_of_squares / correlations.sums.n_pairs
    # Exactly orthogonal series have a CD of zero, whatever it is divided by.
    return float(np.sqrt(variance)) if variance > 1e-12 else 1.0


def require_robust_pairs(correlations: Correlations) -> None:
    count = correlations.sums.n_pairs
    if count < MIN_ROBUST_PAIRS:
        raise InsufficientDataError(
            f"serial=True estimates a variance from the pairs of units, and needs at least "
            f"{MIN_ROBUST_PAIRS}; there are {count:.0f}. Model the dynamics with lags instead."
        )


def serial_scale(correlations: Correlations) -> float:
    """Estimate the standard deviation of CD under serial correlation.

    For all pairs of a balanced panel this is Baltagi, Kao and Peng's (2016) root of the mean of
    ``T a_ij a_ji``, where ``a_ij = r_ij - (s_i - r_ij) / (N - 2)`` and s holds the row sums of
    the correlations. Elsewhere the correlations are not centred.
    """
    count, n = correlations.sums.n_pairs, correlations.n_units
    require_robust_pairs(correlations)
    if correlations.complete and n >= _MIN_CENTRED_UNITS:
        s = correlations.scaled @ correlations.scaled.sum(axis=0) - 1
        centring = correlations.n_periods * (s.sum() ** 2 - (2 * n - 1) * (s @ s))
        total = 2 * (n - 1) ** 2 * correlations.sum_of_squares + centring
        variance = total / ((n - 2) ** 2 * 2 * count)
        # Strong dependence can cancel the sum, and even make it negative.
        if variance > 1e-3:
            return float(np.sqrt(variance))
    return sign_flip_scale(correlations)


def implicit_null(n_units: int, n_periods: float) -> str:
    """State the exponents that CD cannot tell from independence (Pesaran 2015, theorem 3)."""
    epsilon = np.log(n_periods) / np.log(n_units)
    if epsilon >= 2:
        return "With this many periods for the units, the null hypothesis of CD is independence."
    return (
        "The null hypothesis of CD includes very weak dependence: with this N and T, an exponent "
        f"below {(2 - epsilon) / 4:.3f}."
    )
