"""Random walks that move like the user's series: the null panels of the unit root tests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ...numerics.moving_averages import LEAST_AVERAGE, undo_moving_average
from ...numerics.null_panels import NullPanels, cumulate
from ...numerics.pca import principal_components
from .noise import Part, noisy_parts

_LARGEST_PARTIAL = 0.98
# The mean of the units has a drift once its squared t-ratio passes this.
_CLEAR_DRIFT = 4.0
# The components that fill gaps, round by round. Taken at once, the last would fit the gaps' zeros.
_GAP_RANKS = (1, 1, 2, 2, 3, 3)


@dataclass(frozen=True, eq=False)
class Drift:
    """Ties each walk's total change to its unit's own.

    It becomes `share` times the observed total plus ``sqrt(1 - share**2)`` times the drawn one.
    Without a drift that has the right distribution for any share, and a share of one conditions
    on the observed total, which is right for any drift.
    """

    share: float
    totals: FloatArray
    #: The share of its span that each unit has covered, (T, N), and its last period.
    elapsed: FloatArray
    last: IntArray

    def impose(self, paths: FloatArray) -> None:
        """Tilt (T, draws, N) paths in place."""
        drawn = paths[self.last, :, np.arange(len(self.last))].T
        tilt = self.share * self.totals + (np.sqrt(1 - self.share**2) - 1) * drawn
        paths += self.elapsed.astype(paths.dtype)[:, None] * tilt.astype(paths.dtype)


@dataclass(frozen=True, eq=False)
class Walk:
    """A variable under the null, less each unit's first value."""

    changes: NullPanels
    drift: Drift | None
    #: One more series of changes, with dynamics of its own, and its (T, N) loadings.
    shared: tuple[NullPanels, FloatArray] | None = None

    def draw(self, draws: slice, root: float = 1.0) -> FloatArray:
        """Return (draws, T, N) panels. A `root` below one makes them stationary."""
        changes = self.changes.draw(draws)
        if self.shared is not None:
            series, loadings = self.shared
            changes += series.draw(draws) * loadings[:, None]
        paths = cumulate(0.0, changes, root)
        if self.drift is not None and root == 1:
            self.drift.impose(paths)
        return paths.transpose(1, 0, 2)

    def astype(self, dtype: type) -> Walk:
        shared = self.shared and (_cast(self.shared[0], dtype), self.shared[1].astype(dtype))
        return replace(self, changes=_cast(self.changes, dtype), shared=shared)


def _cast(panels: NullPanels, dtype: type) -> NullPanels:
    arrays = {
        name: getattr(panels, name) for name in ("shocks", "autoregression", "moving_average")
    }
    return replace(panels, **{k: x.astype(dtype) for k, x in arrays.items() if x is not None})


def steps(y: FloatArray) -> FloatArray:
    """Return the changes of `y`. One that spans a gap falls in the period after it."""
    absent = np.isnan(y)
    if not absent.any():
        return np.diff(y, axis=0)
    latest = np.maximum.accumulate(np.where(absent, 0, np.arange(len(y))[:, None]), axis=0)
    return y[1:] - np.take_along_axis(y, latest[:-1], axis=0)


def fit_walk(
    y: FloatArray, order: int, detrended: bool, seed: int, given: Sequence[FloatArray] | None = None
) -> Walk:
    """Fit a walk to (T, N) levels. If they are to be `detrended`, their drifts do not matter.

    A response is `given` its regressors, if only an empty list, and its walk gets any moving
    average that its changes clearly have.
    """
    change, absent = steps(y), np.isnan(y)
    first, last = absent.argmin(axis=0), len(y) - 1 - absent[::-1].argmin(axis=0)
    elapsed = np.clip((np.arange(len(y))[:, None] - first) / np.maximum(last - first, 1), 0, 1)
    totals = np.nansum(change, axis=0)
    steady = totals * steps(np.where(absent, np.nan, elapsed))
    share = 1.0 if detrended else _drift_share(change - steady, totals)
    change = _through_gaps(change - share * steady, absent)
    parts = [Part(change)]
    if given is not None:
        parts = noisy_parts(change, share > 0, [steps(x) for x in given])
    own, mean = parts[0], parts[-1]
    shared = None if mean.loadings is None else (_redrawn(mean, order, seed), mean.loadings)
    drift = None if detrended or not share else Drift(share, totals, elapsed, last)
    return Walk(_redrawn(own, order, seed), drift, shared)


def _redrawn(part: Part, order: int, seed: int) -> NullPanels:
    """Undo the moving average, and fit an autoregression to what is left."""
    change, average = part.change, part.average
    if average is not None:
        average = np.maximum(average, LEAST_AVERAGE)
        change = undo_moving_average(change, average)
    shocks, coefficients = sieve(change, order)
    return NullPanels(shocks, "period", seed, coefficients, moving_average=average)


def _through_gaps(change: FloatArray, absent: BoolArray) -> FloatArray:
    """Move the common part of a change that spans a gap to the periods in which it happened.

    It then gets the same signs as in the other units. Left in one period, it would be a shock of
    the unit's own that no regression sees, and the test would reject too often.
    """
    before, after = (np.logical_and.accumulate(x) for x in (absent, absent[::-1]))
    inside = (absent & ~before & ~after[::-1])[1:]
    if not inside.any():
        return change
    known = ~(absent[1:] | absent[:-1])
    filled = np.where(known, change, 0.0)
    sizes = np.sqrt((filled**2).sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    filled /= np.where(sizes > 0, sizes, 1.0)
    for rank in _GAP_RANKS:
        common = principal_components(filled, min(rank, min(change.shape) // 4)).common
        filled = np.where(known, filled, common)
    moved = filled * sizes * inside
    return np.where(inside, moved, change - steps(np.where(absent, np.nan, cumulate(0.0, moved))))


def _drift_share(centred: FloatArray, totals: FloatArray) -> float:
    """Return how much of the units' total changes chance cannot explain."""
    shocks, coefficients = sieve(centred, 1)
    terms = np.nan_to_num(shocks) / (1 - coefficients[0])
    noise = np.einsum("tn,tn->n", terms, terms)
    if not (moving := noise > 0).any():
        return 1.0
    each = np.mean(totals[moving] ** 2 / noise[moving])
    together = totals.sum() ** 2 / max(np.sum(terms.sum(axis=1) ** 2), 1e-6 * noise.sum())
    return float(np.sqrt(1 - 1 / max(each, together / _CLEAR_DRIFT, 1.0)))


def sieve(change: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Fit each unit an autoregression by Burg's method. Returns its shocks and coefficients.

    Each partial autocorrelation is shrunk towards the units' mean, as far as their differences
    are noise. The fit is always stable, and recolouring the shocks gives the changes back.
    """
    absent = np.isnan(change)
    shocks = np.where(absent, 0.0, change)
    backward, usable = shocks.copy(), ~absent
    coefficients = np.zeros((0, change.shape[1]))
    for _ in range(order):
        usable = np.vstack([np.zeros_like(usable[:1]), usable[:-1]]) & ~absent
        backward = np.vstack([np.zeros_like(backward[:1]), backward[:-1]])
        partial = _shrunk_partial(shocks * usable, backward * usable, usable.sum(axis=0))
        shocks, backward = shocks - partial * backward, backward - partial * shocks
        coefficients = np.vstack([coefficients - partial * coefficients[::-1], partial])
    return np.where(absent, np.nan, shocks), coefficients


def _shrunk_partial(forward: FloatArray, backward: FloatArray, counts: FloatArray) -> FloatArray:
    squares = (forward**2 + backward**2) / 2
    known = (counts > 2) & (squares.sum(axis=0) > 0)
    if not known.any():
        return np.zeros(len(counts))
    size = np.where(known, squares.sum(axis=0), np.inf)
    products = forward * backward
    own = products.sum(axis=0) / size
    mean = np.average(own, weights=counts * known)
    # Errors that the units share move the mean, and not the differences between them.
    errors = ((products - own * squares) / size)[:, known]
    noise = np.sum((errors - errors.mean(axis=1, keepdims=True)) ** 2, axis=0).mean()
    spread = max(np.mean((own[known] - mean) ** 2) - noise, 0.0)
    unit_noise = noise / np.mean(1 / counts[known]) / np.maximum(counts, 1)
    trust = known * spread / np.maximum(spread + unit_noise, 1e-12)
    return np.clip(mean + trust * (own - mean), -_LARGEST_PARTIAL, _LARGEST_PARTIAL)
