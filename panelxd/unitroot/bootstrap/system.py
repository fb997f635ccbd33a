"""A response and its regressors under the null of no cointegration, drawn together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import FloatArray
from ..spans import first_values
from .batches import remove_own, remove_shared
from .walks import Walk, fit_walk, steps

# Single precision is twice as fast. It serves unless a series strays this many shocks from its
# start, or one unit's shocks are this many times the median unit's.
_FARTHEST, _LARGEST_UNIT = 100.0, 30.0


@dataclass(frozen=True, eq=False)
class System:
    """The response is a walk of its own plus each unit's `slopes` times the regressors' walks.

    All get the same signs, so their shocks stay as correlated as they were. A regressor that does
    not wander, such as a dummy, is an array and stays as it is.
    """

    own: Walk
    regressors: tuple[Walk | FloatArray, ...]
    slopes: FloatArray
    #: The first value of each variable in each unit, (variables, N), which the draws leave out.
    starts: FloatArray
    #: What each variable was divided by, so that single precision neither overflows nor vanishes.
    scales: FloatArray

    def draw(self, draws: slice, root: float = 1.0) -> FloatArray:
        """Return (variables, draws, T, N). A `root` below one makes them cointegrated."""
        own = self.own.draw(draws, root)
        if not self.regressors:
            return own[None]
        drawn = np.empty((1 + len(self.regressors), *own.shape), own.dtype)
        for j, (x, slope) in enumerate(zip(self.regressors, self.slopes, strict=True), 1):
            if isinstance(x, Walk):
                drawn[j] = x = x.draw(draws)
                own += slope * x
            else:
                drawn[j] = x
        drawn[0] = own
        return drawn


def fit_system(
    variables: Sequence[FloatArray],
    order: int,
    trend: str,
    seed: int,
    n_shared: int = 0,
    related: bool = True,
) -> System:
    """Fit (T, N) variables, the response first, for tests that remove each unit's `trend`.

    The last `n_shared` have one slope for all units, as in the regression that is tested. It would
    not take out slopes of their own, whose errors would then stay in every draw's residuals.
    Unless they are `related`, the response is drawn as it is, with no slopes.
    """
    scales = np.array([_scale(grid) for grid in variables])
    y, *regressors = scaled = [grid / scale for grid, scale in zip(variables, scales, strict=True)]
    starts = np.array([first_values(grid) for grid in scaled])
    wanders = np.array([_wanders(x) for x in regressors], bool)
    moving = [x for x, kept in zip(regressors, wanders, strict=True) if kept]
    slopes = np.zeros((len(regressors), y.shape[1]))
    if related:
        n_own = int(wanders[: len(regressors) - n_shared].sum())
        slopes[wanders] = _slopes_of_changes(y, moving, n_own)
    own = y - sum(slope * x for slope, x in zip(slopes[wanders], moving, strict=True))
    levels = [own, *moving]
    walks = [fit_walk(own, order, trend == "ct", seed, moving if related else [])]
    walks += [fit_walk(x, order, trend == "ct", seed) for x in moving]
    single = trend != "n" and all(map(_is_tame, levels, walks))
    dtype = np.float32 if single else np.float64
    drawn = (walk.astype(dtype) for walk in walks[1:])
    parts = (
        next(drawn) if kept else np.nan_to_num(x - start).astype(dtype)
        for x, start, kept in zip(regressors, starts[1:], wanders, strict=True)
    )
    return System(walks[0].astype(dtype), tuple(parts), slopes.astype(dtype), starts, scales)


def _scale(grid: FloatArray) -> float:
    size = np.mean(np.fmax.reduce(grid) - np.fmin.reduce(grid))
    return float(size or np.nanmax(np.abs(grid)) or 1.0)


def _wanders(x: FloatArray) -> bool:
    """Tell a persistent regressor from a polynomial in time, a dummy or a short-lived series."""
    change = np.diff(x, axis=0)
    known = np.count_nonzero(~np.isnan(change))
    if np.count_nonzero(np.abs(change) > 0) <= 0.2 * known:
        return False
    if not (np.abs(np.diff(change, 2, axis=0)) > 1e-9).any():
        return False
    # Changes vary more than levels when the first autocorrelation is under a half.
    spread = np.nansum((x - np.nanmean(x, axis=0)) ** 2, axis=0)
    return bool(np.mean(np.nansum(change**2, axis=0)[spread > 0] < spread[spread > 0]) > 0.25)


def _slopes_of_changes(y: FloatArray, regressors: list[FloatArray], n_own: int) -> FloatArray:
    """Regress the changes on each unit's constant and the regressors'; (regressors, N)."""
    if not regressors:
        return np.zeros((0, y.shape[1]))
    changes = np.array([steps(grid) for grid in (y, *regressors)])
    known = ~np.isnan(changes[0])
    stacked = np.nan_to_num(np.concatenate([changes[:1], known[None], changes[1:]]))
    left = stacked[:, None].copy()
    remove_own(left, 1 + n_own)
    shared = -remove_shared(left[[0, *range(2 + n_own, len(left))]])[1][0, 1:]
    stacked[0] -= np.tensordot(shared, stacked[2 + n_own :], 1)
    own = remove_own(stacked[: 2 + n_own, None], 1 + n_own)[1:, 0]
    return np.vstack([own, np.outer(shared, np.ones(y.shape[1]))])


def _is_tame(levels: FloatArray, walk: Walk) -> bool:
    sizes = np.sqrt(np.nansum(walk.changes.shocks**2, axis=0) / len(levels))
    reach = np.fmax.reduce(levels) - np.fmin.reduce(levels)
    return bool(
        (reach <= _FARTHEST * sizes).all() and sizes.max() <= _LARGEST_UNIT * np.median(sizes)
    )
