"""What Moon-Perron and PANIC share: removing factors, and pooling what is left."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...exceptions import InsufficientDataError, OptionError
from ...numerics.arrays import BoolArray, FloatArray
from ...numerics.longrun import andrews_bandwidth, long_run_variance
from ...numerics.pca import Components, count_factors, default_max_factors
from ..components import observed_components
from ..nulls.distribution import Row, lower_tail
from ..nulls.pooled import normal_doubt, null_terms, pooled_null
from ..options import UnitRootOptions
from ..spans import changes_of, lengths, zeroed

KERNEL = "qs"
_CRITERIA = {"er": "the eigenvalue ratio", "gr": "the growth ratio"}
_FEWEST_DRAWS, _DRAWS_PER_UNIT, _MOST_DRAWS = 2000, 40, 200_000


def unit_scales(y: FloatArray, options: UnitRootOptions) -> FloatArray:
    """Return what each unit is divided by: with ``standardize``, the spread of its changes."""
    if not options.standardize:
        return np.ones(y.shape[1])
    return np.asarray(np.sqrt(np.nanmean(changes_of(y, "ct") ** 2, axis=0)))


def shock_components(
    shocks: FloatArray, options: UnitRootOptions
) -> tuple[Components, FloatArray, list[str]]:
    """Return the principal components of the observed `shocks`, what they leave, and notes."""
    n_factors = options.n_factors
    notes = [
        "Each unit was divided by the standard deviation of its changes."
    ] * options.standardize
    if not isinstance(n_factors, int):
        criterion, most = n_factors or "ic2", default_max_factors(*shocks.shape)
        n_factors = count_factors(shocks, criterion)
        notes.append(_count_note(criterion, n_factors, most))
    elif n_factors > min(shocks.shape) - 2:
        raise OptionError(
            f"n_factors={n_factors} leaves nothing to test in {shocks.shape[1]} units and "
            f"{len(shocks)} changes. Use at most {min(shocks.shape) - 2}."
        )
    components, left = observed_components(shocks, n_factors, options.trend == "ct")
    exact = (zeroed(left) ** 2).sum(axis=0) <= 1e-14 * (zeroed(shocks) ** 2).sum(axis=0)
    if exact.any():
        raise InsufficientDataError(
            f"{n_factors} factor(s) explain {exact.sum()} unit(s) exactly, as happens when units "
            "repeat each other or differ vastly in scale. Drop them, lower n_factors, or use "
            "standardize=True."
        )
    return components, left, notes


def _count_note(criterion: str, n_factors: int, most: int) -> str:
    rule = _CRITERIA.get(criterion, f"Bai and Ng's {criterion.upper()}")
    if n_factors == most > 0:
        return (
            f"Removed {most} factor(s), the upper limit of the search by {rule}, which may be "
            "too many. Set n_factors to choose yourself."
        )
    return f"Removed {n_factors} factor(s), as counted by {rule}."


def pooled_root(current: FloatArray, lagged: FloatArray) -> float:
    current, lagged = zeroed(current), zeroed(lagged)
    return float(np.vdot(current, lagged) / np.vdot(lagged, lagged))


def sides_of(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the level and its lag, in the cells where a unit has both."""
    absent = np.isnan(y[1:]) | np.isnan(y[:-1])
    if not absent.any():
        return y[1:], y[:-1]
    return np.where(absent, np.nan, y[1:]), np.where(absent, np.nan, y[:-1])


def unit_moments(current: FloatArray, lagged: FloatArray, shocks: FloatArray) -> FloatArray:
    """Return six rows, with a column for each unit, whose means make the pooled statistics.

    They are the sum of the lagged level times the change, over T; the sum of its squares, over
    T squared; the variance of `shocks`, their long-run variance, and its square; and T, which is
    the unit's own number of rows.
    """
    long_run, n = (
        long_run_variance(shocks, KERNEL, andrews_bandwidth(shocks, KERNEL)),
        lengths(shocks),
    )
    current, lagged = zeroed(current), zeroed(lagged)
    cross = (lagged * (current - lagged)).sum(axis=0) / n
    level = (lagged**2).sum(axis=0) / n**2
    return np.array([cross, level, (zeroed(shocks) ** 2).sum(axis=0) / n, long_run, long_run**2, n])


def by_length(moments: FloatArray) -> FloatArray:
    """Weight the five `unit_moments` by the units' lengths, so that every row counts the same.

    That is a change in each unit's scale, which the statistics allow for.
    """
    weights = moments[-1] / moments[-1].mean()
    return moments[:-1] * weights ** np.array([1, 1, 1, 1, 2])[:, None]


def pooled_rows(
    moments: FloatArray,
    statistics: Callable[[FloatArray], dict[str, FloatArray]],
    moments_of_noise: Callable[[FloatArray], FloatArray],
    present: BoolArray,
    n_factors: int,
    asymptotic: bool,
) -> tuple[dict[str, Row], list[str]]:
    """Test ``sqrt(N)`` times the `statistics` of the mean `moments`; return rows and cautions.

    Their normal limits need N / T near zero. So the null is simulated from random walks, which
    `moments_of_noise` rids of the panel's own factors, and which have its changes `present`.
    """
    n_rows, n_units = present.shape
    # Unequal variances count as fewer units, and so do the directions that were projected out.
    # The standard errors overlook the latter, which widens the distribution.
    variance, kept = moments[2], 1 - n_factors / present.sum(axis=1).mean()
    equality = min(variance.mean() ** 2 / np.mean(variance**2) * (1 + 2 / moments[-1].mean()), 1.0)
    size = max(round(n_units * equality * kept), 1)
    draws = int(np.clip(_DRAWS_PER_UNIT * size, _FEWEST_DRAWS, _MOST_DRAWS))
    drawn = null_terms(moments_of_noise, n_rows, draws, present)

    def stacked(means: FloatArray) -> FloatArray:
        return np.array([*statistics(means).values()]) / np.sqrt(kept)

    nulls = pooled_null(by_length(drawn), stacked, size, drawn[-1])
    observed = statistics(by_length(moments).mean(axis=1))
    rows = {
        name: lower_tail(float(np.sqrt(n_units) * value), None if asymptotic else null)
        for (name, value), null in zip(observed.items(), nulls, strict=True)
    }
    return rows, normal_doubt(*nulls) * asymptotic


def common_scale(y: FloatArray) -> FloatArray:
    """Divide by the typical change, so that fourth and eighth powers stay in range."""
    return y / np.nanmean(np.abs(np.diff(y, axis=0)))
