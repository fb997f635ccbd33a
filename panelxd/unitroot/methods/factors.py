"""What Moon-Perron and PANIC share: removing factors, and pooling what is left."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...exceptions import InsufficientDataError, OptionError
from ...numerics.arrays import FloatArray
from ...numerics.longrun import andrews_bandwidth, long_run_variance
from ...numerics.pca import Components, count_factors, default_max_factors, principal_components
from ..nulls.distribution import Row, lower_tail
from ..nulls.pooled import normal_doubt, null_terms, pooled_null

KERNEL = "qs"
KERNEL_NOTE = "Long-run variances use the quadratic-spectral kernel with Andrews' bandwidth."
_FEWEST_DRAWS, _DRAWS_PER_UNIT, _MOST_DRAWS = 2000, 40, 200_000


def shock_components(
    shocks: FloatArray, n_factors: int | str | None
) -> tuple[Components, list[str]]:
    """Return the principal components of `shocks`, and a note if their number was chosen."""
    notes = []
    if not isinstance(n_factors, int):
        criterion, most = n_factors or "ic2", default_max_factors(*shocks.shape)
        n_factors = count_factors(shocks, criterion)
        notes.append(f"{criterion.upper()} chose {n_factors} factor(s), of at most {most}.")
        if n_factors == most > 0:
            notes[-1] += " At its limit the criterion is unreliable; try setting n_factors."
    elif n_factors > min(shocks.shape) - 2:
        raise OptionError(
            f"n_factors={n_factors} leaves nothing to test in {shocks.shape[1]} units and "
            f"{len(shocks)} changes. Use at most {min(shocks.shape) - 2}."
        )
    components = principal_components(shocks, n_factors)
    exact = ((shocks - components.common) ** 2).sum(axis=0) <= 1e-14 * (shocks**2).sum(axis=0)
    if exact.any():
        raise InsufficientDataError(
            f"{n_factors} factor(s) explain {exact.sum()} unit(s) exactly, as happens when units "
            "repeat each other or differ vastly in scale. Drop or rescale them, or lower n_factors."
        )
    return components, notes


def pooled_root(current: FloatArray, lagged: FloatArray) -> float:
    return float(np.vdot(current, lagged) / np.vdot(lagged, lagged))


def unit_moments(current: FloatArray, lagged: FloatArray, shocks: FloatArray) -> FloatArray:
    """Return five rows, with a column for each unit, whose means make the pooled statistics.

    They are the sum of the lagged level times the change, over T; the sum of its squares, over
    T squared; and the variance of `shocks`, their long-run variance, and its square.
    """
    long_run = long_run_variance(shocks, KERNEL, andrews_bandwidth(shocks, KERNEL))
    cross = (lagged * (current - lagged)).mean(axis=0)
    level = (lagged**2).mean(axis=0) / len(lagged)
    return np.array([cross, level, (shocks**2).mean(axis=0), long_run, long_run**2])


def pooled_rows(
    moments: FloatArray,
    statistics: Callable[[FloatArray], dict[str, FloatArray]],
    moments_of_noise: Callable[[FloatArray], FloatArray],
    shape: tuple[int, int],
    asymptotic: bool,
) -> tuple[dict[str, Row], list[str]]:
    """Test ``sqrt(N)`` times the `statistics` of the mean `moments`; return rows and cautions.

    Their normal limits need N / T near zero. So the null is simulated from random walks, which
    `moments_of_noise` rids of the panel's own factors; `shape` is that of the factors' changes.
    """
    (n_rows, n_factors), n_units = shape, moments.shape[1]
    # Unequal variances count as fewer units, and so do the directions that were projected out.
    # The standard errors overlook the latter, which widens the distribution.
    variance, kept = moments[2], 1 - n_factors / n_units
    equality = min(variance.mean() ** 2 / np.mean(variance**2) * (1 + 2 / n_rows), 1.0)
    size = max(round(n_units * equality * kept), 1)
    draws = int(np.clip(_DRAWS_PER_UNIT * size, _FEWEST_DRAWS, _MOST_DRAWS))
    drawn = null_terms(moments_of_noise, n_rows, draws)
    nulls = pooled_null(drawn, lambda x: np.array([*statistics(x).values()]) / np.sqrt(kept), size)
    observed = statistics(moments.mean(axis=1))
    rows = {
        name: lower_tail(float(np.sqrt(n_units) * value), None if asymptotic else null)
        for (name, value), null in zip(observed.items(), nulls, strict=True)
    }
    return rows, normal_doubt(*nulls) * asymptotic


def common_scale(y: FloatArray) -> FloatArray:
    """Divide by the typical change, so that fourth and eighth powers stay in range."""
    return y / np.abs(np.diff(y, axis=0)).mean()
