"""The finite-sample null of a statistic that pools independent units, simulated when needed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from ...numerics.arrays import BoolArray, FloatArray, IntArray
from .distribution import Distribution
from .unit_null import SEED

_CELLS = 12_000_000
_PANELS, _PANEL_SIZE = 4000, 100


def cached_draws(n_periods: int, n_units: int) -> int:
    """Return how many units to simulate for a null that is kept for every panel of its shape."""
    return min(max(500 * n_units, 20_000), max(_CELLS // n_periods, 4000))


def null_terms(
    terms: Callable[[FloatArray], FloatArray],
    n_periods: int,
    draws: int,
    present: BoolArray | None = None,
) -> FloatArray:
    """Apply `terms` to (T, n) Gaussian noise for `draws` units; its last axis is the units.

    The noise is NaN outside the cells `present` of a panel's units, which share the draws equally
    and take them from the shortest to the longest.
    """
    rng, found = np.random.default_rng(SEED), []
    if present is not None:
        present = present[:, np.lexsort((present.argmax(axis=0), present.sum(axis=0)))]
    for part in np.array_split(np.arange(draws), -(-draws // max((1 << 17) // n_periods, 200))):
        noise = rng.standard_normal((n_periods, len(part)))
        if present is not None and not present.all():
            noise[~present[:, (2 * part + 1) * present.shape[1] // (2 * draws)]] = np.nan
        found.append(terms(noise))
    return np.hstack(found)


def runs_of(lengths: tuple[int, ...]) -> BoolArray:
    """Return the cells of units with these `lengths` that start together."""
    return np.arange(max(lengths))[:, None] < np.array(lengths)


def pooled_null(
    terms: FloatArray,
    combine: Callable[[FloatArray], FloatArray],
    n_units: int,
    lengths: FloatArray | IntArray | None = None,
) -> list[Distribution]:
    """Return the distribution of ``sqrt(N) * combine(mean terms)`` over panels of `n_units`.

    There is one for each statistic, if `combine` stacks several. A large panel has the spread of
    a smaller one, and a centre that grows with sqrt(N). The simulation error of that centre is
    added to the spread. Given the draws' rising `lengths`, each panel has the same mix of them.
    """
    size, draws = min(n_units, _PANEL_SIZE), terms.shape[1]
    lengths = np.zeros(draws) if lengths is None else lengths
    wanted = lengths[(2 * np.arange(size) + 1) * draws // (2 * size)]
    low, high = np.searchsorted(lengths, wanted), np.searchsorted(lengths, wanted, "right")
    units = np.random.default_rng(SEED).integers(low[:, None], high[:, None], (size, _PANELS))
    totals = np.c_[np.zeros(len(terms)), terms.cumsum(axis=1)]
    expected = ((totals[:, high] - totals[:, low]) / (high - low)).mean(axis=1, keepdims=True)
    noise = combine(np.array([term[units].mean(axis=0) for term in terms])) - combine(expected)
    centre = combine(terms.mean(axis=1, keepdims=True))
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
