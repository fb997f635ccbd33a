"""When a dependence test's p-value cannot be trusted, and which test to use instead.

Each limit is about where a nominal 5% test rejects 7% to 8% of true nulls.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..significance import common_volatility
from ..subject import CLEAR_AUTOCORRELATION, COMPONENTS, Subject
from .lm import demeaning_bias
from .pesaran import MIN_ROBUST_PAIRS, serial_scale
from .records import DependenceTest
from .star import Correction
from .weighted import screening, self_normalised

_LARGEST_VARIANCE = 1.2
# The p-value of CD* allows for its null mean, but only to first order.
_SHIFTS = (-0.5, 1.0)
_LARGEST_ONE_SIDED_SHIFT = 0.25
_LARGEST_SPREAD = 0.5
_LARGEST_LEAK = 0.4
_LARGEST_THETA = 0.97
_LARGEST_KURTOSIS = 4.0
_ONE_PERCENT = 2.576
_INSTEAD = "Leave test out for one that allows for this."


def removal_doubts(subject: Subject, serial: bool) -> Iterator[str]:
    """Yield reasons, each to follow the name of the test, other than serial correlation."""
    if removed := subject.common_removed:
        yield f"not valid after {removed} are taken out, which biases correlations. {_INSTEAD}"


def cd_doubts(subject: Subject, serial: bool) -> Iterator[str]:
    yield from removal_doubts(subject, serial)
    if not subject.common_removed and not serial:
        yield from _variance_doubts(subject)


def adjusted_doubts(subject: Subject, serial: bool) -> Iterator[str]:
    yield from removal_doubts(subject, serial)
    origin = subject.series.residuals
    if not subject.common_removed and origin is not None and origin.dynamic:
        yield f"exact only for strictly exogenous regressors, not lags of y. {_INSTEAD}"


def _variance_doubts(subject: Subject) -> Iterator[str]:
    if subject.null_variance > _LARGEST_VARIANCE:
        yield (
            f"too ready to reject: with so few common periods the null variance is "
            f"{subject.null_variance:.2f}, not 1. {_INSTEAD}"
        )


def lm_doubts(subject: Subject, serial: bool, corrected: bool = False) -> Iterator[str]:
    if subject.common_removed:
        yield from removal_doubts(subject, serial)
        return
    correlations = subject.correlations
    slopes = subject.own_regressions and len(subject.bases) > 1
    valid = 'test="lm_adjusted"' if subject.series.balanced or not slopes else 'test="lm_robust"'
    shift = (subject.null_variance - 1) * np.sqrt(correlations.sums.n_pairs / 2)
    if corrected:
        shift = shift - demeaning_bias(correlations) if slopes else 0.0
        if slopes and not correlations.complete:
            yield f"derived for fixed effects, not for a regression for each unit. Use {valid}."
    if shift > _LARGEST_ONE_SIDED_SHIFT:
        yield (
            f"too ready to reject with this many units for the periods: the null mean is off by "
            f"{shift:.2f} standard deviations. Use {valid}."
        )


def weighted_doubts(subject: Subject, serial: bool, screened: bool = False) -> Iterator[str]:
    if not subject.common_removed:
        if not self_normalised(subject, serial):
            yield from _variance_doubts(subject)
        return
    correlations = subject.correlations
    n_units, n_periods = correlations.n_units, correlations.sums.periods / correlations.sums.n_pairs
    origin = subject.series.residuals
    count = subject.n_factors or 1
    if not subject.n_factors and subject.common_removed == COMPONENTS and origin is not None:
        count = origin.n_factors or 1
    # Fitting m numbers to each period leaves correlations of about sqrt(m) / N in size.
    induced = n_periods * count / (n_units - min(count, n_units - 1)) ** 2
    lost = count / max(n_periods - count - 1, 1) if subject.common_removed == COMPONENTS else 0.0
    variance = subject.null_variance + induced + lost
    # The robust thresholds are higher, and rise with the serial correlation.
    tolerated = 0.2 * max(serial_scale(correlations), 1.0) ** 2 if serial else 0.1
    if screened and induced > tolerated:
        yield (
            f"too ready to reject with so few units for the periods: the screening term picks up "
            f"correlation made by taking out {subject.common_removed}. {_INSTEAD}"
        )
    elif variance > _LARGEST_VARIANCE and not self_normalised(subject, serial):
        yield (
            f"too ready to reject in a panel this small: the null variance is about "
            f"{variance:.2f}, not 1. Use serial=True."
        )


def star_doubts(star: Correction, source: Subject, scale: float) -> Iterator[str]:
    """Yield reasons to distrust CD*, given the series before the components were taken out."""
    periods = source.series.counts.mean() / max(scale, 1.0) ** 2
    if source.common_removed:
        yield f"not valid after {source.common_removed} are taken out. {_INSTEAD}"
    elif star.theta > _LARGEST_THETA or star.shift < _SHIFTS[0]:
        yield (
            f"unreliable, as theta = {star.theta:.3f} is near 1: the loadings are almost "
            f"proportional to the error scales. {_INSTEAD}"
        )
    elif periods < 20 + 40 * min(star.theta, 0.5):
        # Errors in the loadings matter more, the more CD* has to correct.
        worth = f", which serial correlation makes worth {periods:.0f}" if scale > 1.1 else ""
        yield (
            f"too ready to reject with {source.series.n_periods} periods{worth}: the loadings "
            f"are imprecise. {_INSTEAD}"
        )
    elif star.shift > _SHIFTS[1]:
        yield (
            f"unreliable, as its bias is about {star.shift:+.1f}: the components are too many for "
            "the units, or follow a few of them. Use a smaller n_factors, or leave test out."
        )
    elif star.spread > _LARGEST_SPREAD:
        yield (
            "unreliable, as the units differ so much in scale that the components follow the "
            "largest. Use standardize=True, or leave test out."
        )
    elif star.leak > _LARGEST_LEAK * max(scale, 1.0):
        yield (
            f"too ready to reject, as a factor is too faint for {source.series.n_periods} periods: "
            f"the components leave part of it in the residuals. {_INSTEAD}"
        )


def incurable_doubt(
    test: DependenceTest, star: Correction, source: Subject, subject: Subject
) -> str | None:
    """Return the one reason to give if CD* needs ``serial=True``, and would fail even with it."""
    enough = subject.correlations.sums.n_pairs >= MIN_ROBUST_PAIRS
    if source.common_removed or not enough or not _serially_correlated(test, subject):
        return None
    if not any(star_doubts(star, source, serial_scale(subject.correlations))):
        return None
    return f"{_serial_reason(subject)} {_INSTEAD}"


def time_series_doubts(
    test: DependenceTest, subject: Subject, statistic: float, pvalue: float
) -> dict[str, bool]:
    """Return the reasons to use ``serial=True``, each with whether it could change the verdict.

    It could if a rejection at 10% might not be one at 1% after allowing for it.
    """
    way_out = "Use serial=True, or leave test out." if test.robust else _INSTEAD
    if _serially_correlated(test, subject):
        decisive = pvalue < 0.1 and not _survives(test, subject, statistic)
        return {f"{_serial_reason(subject)} {way_out}": decisive}
    if pvalue < 0.1 and _tails_could_explain(test, subject, statistic):
        reason = "too ready to reject with heavy tails, or with variances that move together."
        return {f"{reason} {way_out}": True}
    return {}


def _serial_reason(subject: Subject) -> str:
    return (
        "too ready to reject, as the series is serially correlated (first autocorrelation "
        f"{subject.autocorrelation:.2f})."
    )


def _serially_correlated(test: DependenceTest, subject: Subject) -> bool:
    rho = subject.autocorrelation
    if test.sums == "squared":
        # Each T r^2 gains 2 rho^2 on average, and these gains add up over the pairs.
        return rho**2 * np.sqrt(2 * subject.correlations.sums.n_pairs) > _LARGEST_ONE_SIDED_SHIFT
    return abs(rho) > CLEAR_AUTOCORRELATION


def _survives(test: DependenceTest, subject: Subject, statistic: float) -> bool:
    """Whether a statistic is known to stay significant at 1% with ``serial=True``."""
    if test.sums == "squared" or subject.correlations.sums.n_pairs < MIN_ROBUST_PAIRS:
        return False
    if test.screened:
        return screening(subject, robust=True) > 2 * _ONE_PERCENT
    return abs(statistic) > _ONE_PERCENT * serial_scale(subject.correlations)


def _tails_could_explain(test: DependenceTest, subject: Subject, statistic: float) -> bool:
    correlations = subject.correlations
    variance, kurtosis = common_volatility(correlations)
    all_pairs = correlations.n_units * (correlations.n_units - 1) / 2
    periods = correlations.sums.periods / correlations.sums.n_pairs
    if variance - 1 < 3 * (kurtosis - 1) / np.sqrt(periods * all_pairs):
        variance = 1.0
    if test.sums == "squared":
        # The variances are to blame if they account for half of the excess of the mean T r^2.
        n_pairs = correlations.sums.n_pairs
        excess = correlations.sum_of_squares / n_pairs - subject.null_variance
        shift = (variance - 1) * np.sqrt(n_pairs / 2)
        return shift > _LARGEST_ONE_SIDED_SHIFT and variance - 1 > excess / 2
    if test.screened and (kurtosis > _LARGEST_KURTOSIS or variance > _LARGEST_VARIANCE):
        robust = screening(subject, robust=True)
        if robust < 2 * _ONE_PERCENT and screening(subject, robust=False) > robust:
            return True
    if test.sums == "weighted" and self_normalised(subject, serial=False):
        return False
    return variance > _LARGEST_VARIANCE and abs(statistic) < _ONE_PERCENT * np.sqrt(variance)
