"""The one time-series bootstrap. It resamples whole cross-sections, so units stay dependent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .arrays import FloatArray, IntArray, chunks
from .parallel import parallel_map

SCHEMES = {"block": "moving blocks", "wild": "dependent wild"}

#: Maps resampled shocks (T, draws, units), and those units' numbers, to (..., draws, units).
#: It is sent to other processes, so it must pickle, and should hold only the arrays it needs.
Statistic = Callable[[FloatArray, IntArray], FloatArray]

_DRAWS_PER_STREAM = 64
_CELLS_PER_TASK = 2**19


def default_block_size(n_periods: int) -> int:
    """Return ``floor(1.75 T^(1/3))`` (Palm, Smeekes and Urbain 2011)."""
    return int(1.75 * n_periods ** (1 / 3) + 1e-9)


@dataclass(frozen=True)
class Bootstrap:
    """A set of draws. Draw r depends on these fields and the number of periods, nothing else."""

    scheme: str
    block_size: int
    reps: int
    seed: int

    def table(
        self,
        shocks: FloatArray,
        statistic: Statistic,
        groups: Sequence[IntArray] | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> FloatArray:
        """Evaluate `statistic` on every draw of the (T, N) `shocks`, as (..., reps, N).

        The shocks are centred here. NaN cells, which only the wild scheme accepts, come out as
        zeros. `statistic` sees one of the `groups` of units at a time, with the same draws.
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
        _retain_freed_memory()
        units, draws = task
        return statistic(self._resample(shocks.take(units, axis=1), draws), units)

    def _centre(self, shocks: FloatArray) -> FloatArray:
        if self.scheme == "wild":
            return np.nan_to_num(shocks - np.nanmean(shocks, axis=0))
        # Fewer blocks hold the first and last periods, so the plain mean would leave a drift.
        starts = np.ones(len(shocks) - self.block_size + 1)
        return shocks - np.average(shocks, 0, np.convolve(starts, np.ones(self.block_size)))

    def _resample(self, shocks: FloatArray, draws: slice) -> FloatArray:
        first, last = draws.start // _DRAWS_PER_STREAM, (draws.stop - 1) // _DRAWS_PER_STREAM
        make = self._periods if self.scheme == "block" else self._multipliers
        streams = (np.random.default_rng([self.seed, k]) for k in range(first, last + 1))
        skip = first * _DRAWS_PER_STREAM
        plan = np.hstack([make(rng, len(shocks)) for rng in streams])
        plan = plan[:, draws.start - skip : draws.stop - skip]
        if self.scheme == "block":
            return shocks.take(plan, axis=0)
        return plan[:, :, None] * shocks[:, None, :]

    def _periods(self, rng: np.random.Generator, n: int) -> np.ndarray:
        block, offset = np.divmod(np.arange(n), self.block_size)
        starts = rng.integers(n - self.block_size + 1, size=(block[-1] + 1, _DRAWS_PER_STREAM))
        return starts[block] + offset[:, None]

    def _multipliers(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """Draw Gaussian multipliers whose autocorrelations are the Bartlett kernel's."""
        walk = rng.standard_normal((n + self.block_size, _DRAWS_PER_STREAM)).cumsum(axis=0)
        return (walk[self.block_size :] - walk[:n]) / np.sqrt(self.block_size)


@cache
def _retain_freed_memory() -> None:
    """Allocate and free one block, untouched, so that tasks reuse each other's memory.

    glibc keeps up to twice the largest block freed so far (of 32 MiB at most) and hands the rest
    back. A fresh process would otherwise spend a quarter of a bootstrap on page faults.
    """
    np.empty(2**24, np.uint8)


def cumulate(start: FloatArray | float, shocks: FloatArray) -> FloatArray:
    """Return the random walks that begin at `start`, one period longer than `shocks`."""
    levels = np.empty((len(shocks) + 1, *shocks.shape[1:]))
    levels[0] = start
    # Row by row is several times as fast as cumsum down the first axis.
    for t, shock in enumerate(shocks):
        np.add(levels[t], shock, out=levels[t + 1])
    return levels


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
