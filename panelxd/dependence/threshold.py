"""The exponent from the number of significant correlations (Bailey, Kapetanios, Pesaran 2019)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..numerics.arrays import BoolArray, FloatArray, chunks
from ..numerics.correlation import Block, Correlations, exceeds

# Bootstrap counts are held for at most this many units times draws at once.
_COUNT_CELLS = 2**24


def critical_value(n_units: int, p: float, delta: float) -> float:
    """Return the normal quantile of eq. 24, which allows for testing all pairs."""
    return -float(special.ndtri(p / 2 / (n_units * (n_units - 1) / 2) ** delta))


def exponent_of(n_entries: FloatArray | float, n_units: int) -> FloatArray:
    """Return ``ln M / (2 ln N)`` for a correlation matrix with M nonzero entries."""
    return np.log(n_entries) / (2 * np.log(n_units))


class Tally(NamedTuple):
    significant: int
    #: Pairs with so many common periods that a perfect correlation would be significant.
    testable: int


@dataclass(frozen=True, eq=False)
class Network:
    """The significant pairs. They are found anew, tile by tile, for each question."""

    correlations: Correlations
    critical: float
    profile: FloatArray | None = None

    def _tiles(self) -> Iterator[tuple[Block, BoolArray]]:
        for block in self.correlations.blocks(
            256 if self.correlations.present is not None else 512
        ):
            yield block, exceeds(block, self.critical, self.profile)

    @cached_property
    def tally(self) -> Tally:
        significant = testable = 0
        for block, marked in self._tiles():
            significant += int(np.count_nonzero(marked))
            testable += int(block.total(block.periods > self.critical**2))
        return Tally(significant, testable)

    def matrix(self) -> sparse.csr_array:
        """Return the significant correlations, symmetric and with an empty diagonal."""
        n = self.correlations.n_units
        found = [
            (block.r[marked], *block.pairs.units(marked, n)) for block, marked in self._tiles()
        ]
        r, first, second = map(np.concatenate, zip(*found, strict=True))
        upper = sparse.csr_array((r, (first, second)), shape=(n, n))
        return sparse.csr_array(upper + upper.T)

    def bootstrap(self, reps: int, rng: np.random.Generator, self_pairs: bool) -> FloatArray:
        """Return the exponents of `reps` panels of units drawn with replacement.

        With w the number of times each unit is drawn and D the indicator of significance, a draw
        has w'Dw significant entries, of which w'w pair a unit with itself.
        """
        n, entries = self.correlations.n_units, []
        for part in chunks(reps, _COUNT_CELLS // n):
            counts = _resampling_counts(n, part.stop - part.start, rng)
            own = np.einsum("ib,ib->b", counts, counts, dtype=float)
            others = np.zeros(len(own))
            for block, marked in self._tiles():
                linked = marked.astype(np.float32) @ counts[block.pairs.columns]
                others += 2 * np.einsum("ib,ib->b", counts[block.pairs.rows], linked, dtype=float)
            if self_pairs:
                entries.append(own + others)
                continue
            # A draw of one unit alone has no pairs, and keeps the sample's share of them.
            share = np.full(len(own), self.tally.significant / self.correlations.n_candidates)
            np.divide(others, n**2 - own, out=share, where=own < n**2)
            entries.append(n + n * (n - 1) * share)
        return exponent_of(np.concatenate(entries), n)


def _resampling_counts(n_units: int, reps: int, rng: np.random.Generator) -> FloatArray:
    """Count each unit in each draw, in single precision, which holds their sums exactly."""
    counts = np.empty((n_units, reps), np.float32)
    for part in chunks(reps, 2**20 // n_units):
        size = part.stop - part.start
        cells = rng.integers(n_units, size=(size, n_units)) + n_units * np.arange(size)[:, None]
        counts[:, part] = np.bincount(cells.ravel(), minlength=cells.size).reshape(size, -1).T
    return counts
