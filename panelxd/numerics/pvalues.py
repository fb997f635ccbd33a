"""Bootstrap p-values that spend draws only where a usual level is at stake."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import FloatArray, chunks
from .parallel import parallel_map

#: The seed of a call that is given none, so that it gives the same numbers every time.
DEFAULT_SEED = 19791
LEVELS = np.array([0.01, 0.05, 0.10])

_STAGES = (99, 299, 999, 1999)
#: A level is settled once the count of draws in the tail is this unlikely at that level.
_DOUBT = 0.025
# Six standard deviations out, even Student's law with five degrees leaves under 0.001, and that
# still holds if the first draws understate the spread by a quarter.
_FAR, _FAR_BOUND = 6.0, 0.001
_CELLS_PER_TASK = 2**18


@dataclass(frozen=True)
class Draws:
    """How to run a bootstrap. With `reps` None, their number is chosen as it goes."""

    reps: int | None = None
    seed: int = DEFAULT_SEED
    n_jobs: int | None = None
    progress: bool | None = None


class Simulated(NamedTuple):
    """A bootstrap p-value, and its simulation error."""

    pvalue: float
    error: float
    #: No draw was as extreme as the statistic, so `pvalue` is an upper bound.
    bound: bool
    draws: FloatArray
    seed: int


def simulate_pvalues(
    observed: FloatArray | float,
    statistics: Callable[[slice], FloatArray],
    plan: Draws,
    cells: int,
    decisive: slice = slice(1),
) -> list[Simulated]:
    """Test each of the `observed` statistics, which reject when they are large.

    `statistics` maps a slice of draws to (draws,) or (draws, statistics), with NaN for a draw
    that fails. It must pickle. `cells` is the size of one draw's panel, which sets how many are
    made at once. Only the `decisive` statistics can call for more draws.
    """
    observed = np.atleast_1d(observed)
    drawn = np.empty((0, len(observed)))
    for total in (plan.reps,) if plan.reps else _STAGES:
        done = len(drawn)
        parts = chunks(total - done, _CELLS_PER_TASK // cells)
        tasks = [slice(done + part.start, done + part.stop) for part in parts]
        more = parallel_map(statistics, tasks, plan.n_jobs, plan.progress, prefer="processes")
        drawn = np.vstack([drawn, np.concatenate(more).reshape(total - done, -1)])
        found = [_simulated(x, column, plan) for x, column in zip(observed, drawn.T, strict=True)]
        if all(map(_settled, found[decisive])):
            break
    return found


def _simulated(observed: float, draws: FloatArray, plan: Draws) -> Simulated:
    # A draw that fails counts as extreme, and so does one that ties but for rounding.
    count = int((~(draws < observed - 1e-9 * abs(observed))).sum())
    pvalue = (count + 1) / (len(draws) + 1)
    if not count and plan.reps is None and observed - draws.mean() > _FAR * draws.std():
        pvalue = min(pvalue, _FAR_BOUND)
    error = float(np.sqrt(pvalue * (1 - pvalue) / len(draws)))
    return Simulated(pvalue, error, not count, draws[~np.isnan(draws)], plan.seed)


def _settled(found: Simulated) -> bool:
    """Tell whether more draws are unlikely to move a p-value across any of the `LEVELS`."""
    if found.pvalue <= _FAR_BOUND or not (reps := len(found.draws)):
        return True
    count = round(found.pvalue * (reps + 1)) - 1
    below, above = special.bdtr(count, reps, LEVELS), special.bdtrc(count - 1, reps, LEVELS)
    return bool((np.minimum(below, above) < _DOUBT).all())
