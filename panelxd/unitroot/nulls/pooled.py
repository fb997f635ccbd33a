"""The finite-sample null of a statistic that pools independent units, simulated when needed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from ...numerics.arrays import FloatArray
from .distribution import Distribution
from .unit_null import SEED

_CELLS = 12_000_000
_PANELS, _PANEL_SIZE = 4000, 100


def cached_draws(n_periods: int, n_units: int) -> int:
    """Return how many units to simulate for a null that is kept for every panel of its shape."""
    return min(max(500 * n_units, 20_000), max(_CELLS // n_periods, 4000))


def null_terms(terms: Callable[[FloatArray], FloatArray], n_periods: int, draws: int) -> FloatArray:
    """Apply `terms` to (T, n) Gaussian noise for `draws` units; its last axis is the units."""
    rng = np.random.default_rng(SEED)
    sizes = map(len, np.array_split(range(draws), -(-draws // max((1 << 17) // n_periods, 200))))
    return np.hstack([terms(rng.standard_normal((n_periods, size))) for size in sizes])


def pooled_null(
    terms: FloatArray, combine: Callable[[FloatArray], FloatArray], n_units: int
) -> list[Distribution]:
    """Return the distribution of ``sqrt(N) * combine(mean terms)`` over panels of `n_units`.

    There is one for each statistic, if `combine` stacks several. A large panel has the spread of
    a smaller one, and a centre that grows with sqrt(N). The simulation error of that centre is
    added to the spread.
    """
    size, draws = min(n_units, _PANEL_SIZE), terms.shape[1]
    units = np.random.default_rng(SEED).integers(draws, size=(size, _PANELS))
    centre = combine(terms.mean(axis=1, keepdims=True))
    noise = combine(np.array([term[units].mean(axis=0) for term in terms])) - centre
    values = np.sqrt(n_units) * centre + np.sqrt(size * (1 + n_units / draws)) * noise
    return [Distribution.of_draws(row) for row in np.atleast_2d(values)]


def normal_doubt(*nulls: Distribution) -> list[str]:
    """Caution if a left-tailed normal test rejects too often under any of the simulated `nulls`."""
    return size_doubt(max(float(ndtr(null.score(ndtri(0.05)))) for null in nulls))


def size_doubt(size: float) -> list[str]:
    """Caution against asymptotic p-values whose 5% test has this actual `size`."""
    if size < 0.075:
        return []
    return [
        "With asymptotic p-values, a 5% test on a panel of this shape rejects a true null about "
        f'{size:.0%} of the time. Use pvalues="finite-sample".'
    ]
