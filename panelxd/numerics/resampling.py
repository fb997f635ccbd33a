"""A table of each unit's bootstrap statistics. Whole cross-sections are drawn together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .arrays import FloatArray, IntArray, chunks
from .null_panels import NullPanels, Scheme
from .parallel import parallel_map

#: Maps resampled shocks (T, draws, units), and those units' numbers, to (..., draws, units).
#: It is sent to other processes, so it must pickle, and should hold only the arrays it needs.
Statistic = Callable[[FloatArray, IntArray], FloatArray]

_CELLS_PER_TASK = 2**19


def default_block_size(n_periods: int) -> int:
    """Return ``floor(1.75 T^(1/3))`` (Palm, Smeekes and Urbain 2011)."""
    return int(1.75 * n_periods ** (1 / 3) + 1e-9)


@dataclass(frozen=True)
class Bootstrap:
    """A set of draws. Draw r depends on these fields and the number of periods, nothing else."""

    scheme: Scheme
    block_size: int
    reps: int
    seed: int
    #: The number of the first draw, for a set that continues another.
    first: int = 0

    def table(
        self,
        shocks: FloatArray,
        statistic: Statistic,
        groups: Sequence[IntArray] | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> FloatArray:
        """Evaluate `statistic` on every draw of the (T, N) `shocks`, as (..., reps, N).

        Blocks and wild multipliers get centred shocks. NaN cells, which blocks do not accept, come
        out as zeros. `statistic` sees one of the `groups` of units at a time, on the same draws.
        """
        centred = self._centre(shocks)
        tasks = [
            (units, draws)
            for units in groups or [np.arange(shocks.shape[1])]
            for draws in chunks(self.reps, _CELLS_PER_TASK // (len(shocks) * len(units)))
        ]
        evaluate = partial(self._evaluate, centred, statistic)
        parts = parallel_map(evaluate, tasks, n_jobs, progress, prefer="processes")
        table = np.empty((*parts[0].shape[:-2], self.reps, shocks.shape[1]))
        for (units, draws), part in zip(tasks, parts, strict=True):
            table[..., draws, units] = part
        return table

    def _evaluate(
        self, shocks: FloatArray, statistic: Statistic, task: tuple[IntArray, slice]
    ) -> FloatArray:
        units, draws = task
        panels = NullPanels(
            shocks.take(units, axis=1), self.scheme, self.seed, block_size=self.block_size
        )
        return statistic(
            panels.draw(slice(self.first + draws.start, self.first + draws.stop)), units
        )

    def _centre(self, shocks: FloatArray) -> FloatArray:
        if self.scheme == "period":
            return shocks
        if self.scheme == "wild":
            return shocks - np.nanmean(shocks, axis=0)
        # Fewer blocks hold the first and last periods, so the plain mean would leave a drift.
        starts = np.ones(len(shocks) - self.block_size + 1)
        return shocks - np.average(shocks, 0, np.convolve(starts, np.ones(self.block_size)))


def left_pvalues(statistics: FloatArray | float, draws: FloatArray) -> FloatArray:
    """Return ``(count + 1) / (B + 1)`` for tests that reject for small values."""
    return ((draws <= statistics).sum(axis=0) + 1) / (len(draws) + 1)


def tail_count(alpha: float, reps: int) -> int:
    """Return k such that a statistic below the k-th smallest draw has a p-value within `alpha`."""
    return int(alpha * (reps + 1) + 1e-9)


def left_critical_value(draws: FloatArray, alpha: float) -> float:
    """Return the value below which `left_pvalues` is at most `alpha`."""
    k = tail_count(alpha, len(draws))
    return float(np.partition(draws, k - 1)[k - 1]) if k else -np.inf
