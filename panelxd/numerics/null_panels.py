"""The one generator of null panels: like the user's, but obeying a null hypothesis.

Estimated shocks are redrawn, and then put back through the dynamics that were taken out of them.
Time is the first axis and units are the last; NaN is a missing cell.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import BoolArray, FloatArray

#: A sign for each ``"cell"`` removes the dependence between units. A sign for each ``"period"``
#: keeps it, and so do moving blocks of periods and ``"wild"`` multipliers that fade over a block.
#: All but blocks leave each shock's size, and each missing cell, where it was.
Scheme = Literal["cell", "period", "block", "wild"]

_DRAWS_PER_STREAM = 64


def random_signs(rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    """Draw -1 and 1 with equal chances."""
    return rng.integers(2, size=shape) * 2.0 - 1


@dataclass(frozen=True, eq=False)
class NullPanels:
    """An endless sequence of panels. Draw r depends on these fields and r, nothing else.

    `shocks` is (T, N), or (T, k, N) for k variables that are redrawn alike.
    """

    shocks: FloatArray
    scheme: Scheme
    seed: int
    #: The coefficients, lag by lag, with which each series is recoloured: (p, [k,] N).
    autoregression: FloatArray | None = None
    #: Cumulate from these values. The panels then have T + 1 periods.
    start: FloatArray | float | None = None
    #: Added to every finished panel, as a fitted common part is.
    common: FloatArray | None = None
    #: The cells of a finished panel that become NaN. A missing shock itself counts as zero.
    missing: BoolArray | None = None
    block_size: int = 1
    #: The coefficient of a first-order moving average, which follows the autoregression.
    moving_average: FloatArray | None = None

    def draw(self, draws: slice) -> FloatArray:
        """Return some of the panels, as (T, draws, [k,] N)."""
        panels = self._redrawn(draws)
        if self.autoregression is not None:
            recolour(panels, self.autoregression)
        if self.moving_average is not None:
            panels[1:] += self.moving_average * panels[:-1]
        if self.start is not None:
            panels = cumulate(self.start, panels)
        if self.common is not None:
            panels += self.common[:, None]
        if self.missing is not None:
            np.copyto(panels, np.nan, where=self.missing[:, None])
        return panels

    def multipliers(self, draws: slice) -> FloatArray:
        """Return what multiplies each period, (T, draws), for statistics that need no panel."""
        return self._by_period(draws).astype(self.shocks.dtype, copy=False)

    @cached_property
    def _filled(self) -> FloatArray:
        return np.nan_to_num(self.shocks)

    def _redrawn(self, draws: slice) -> FloatArray:
        shocks = self._filled
        if self.scheme == "block":
            return shocks.take(self._by_period(draws), axis=0)
        factors = self._cell_signs(draws) if self.scheme == "cell" else self.multipliers(draws)
        shape = (*factors.shape[:2], *[1] * (shocks.ndim - 2), -1)
        return factors.reshape(shape) * shocks[:, None]

    def _cell_signs(self, draws: slice) -> np.ndarray:
        """Draw the signs a byte at a time, since there is one for every cell."""
        shape = len(self.shocks), self.shocks.shape[-1]
        cells = shape[0] * shape[1]
        streams = (np.random.default_rng([self.seed, r]) for r in range(draws.start, draws.stop))
        packed = np.stack([np.frombuffer(rng.bytes(-(-cells // 8)), np.uint8) for rng in streams])
        signs = np.unpackbits(packed, axis=1, count=cells).view(np.int8) * np.int8(2) - np.int8(1)
        return np.ascontiguousarray(signs.reshape(-1, *shape).transpose(1, 0, 2))

    def _by_period(self, draws: slice) -> np.ndarray:
        first, last = draws.start // _DRAWS_PER_STREAM, (draws.stop - 1) // _DRAWS_PER_STREAM
        streams = (np.random.default_rng([self.seed, k]) for k in range(first, last + 1))
        plan = np.hstack([self._stream(rng) for rng in streams])
        skip = first * _DRAWS_PER_STREAM
        return plan[:, draws.start - skip : draws.stop - skip]

    def _stream(self, rng: np.random.Generator) -> np.ndarray:
        n, size = len(self.shocks), self.block_size
        if self.scheme == "block":
            block, offset = np.divmod(np.arange(n), size)
            starts = rng.integers(n - size + 1, size=(block[-1] + 1, _DRAWS_PER_STREAM))
            return starts[block] + offset[:, None]
        if self.scheme == "wild":
            # Gaussian multipliers whose autocorrelations are the Bartlett kernel's.
            walk = rng.standard_normal((n + size, _DRAWS_PER_STREAM)).cumsum(axis=0)
            return (walk[size:] - walk[:n]) / np.sqrt(size)
        return random_signs(rng, (n, _DRAWS_PER_STREAM))


def recolour(shocks: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Run autoregressions on `shocks`, in place and from a past of zeros."""
    for t in range(1, len(shocks)):
        for lag, coefficient in enumerate(coefficients[:t], 1):
            shocks[t] += coefficient * shocks[t - lag]
    return shocks


def cumulate(start: FloatArray | float, shocks: FloatArray, root: float = 1.0) -> FloatArray:
    """Return the random walks that begin at `start`, one period longer than `shocks`.

    With another `root` they are autoregressions.
    """
    levels = np.empty((len(shocks) + 1, *shocks.shape[1:]), shocks.dtype)
    levels[0] = start
    # Row by row is several times as fast as cumsum down the first axis.
    for t, shock in enumerate(shocks):
        np.add(levels[t] if root == 1 else root * levels[t], shock, out=levels[t + 1])
    return levels
