"""The exponent from the number of significant correlations (Bailey, Kapetanios, Pesaran 2019)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ...numerics.arrays import FloatArray, chunks
from ...numerics.correlation import Block, Correlations, Workers
from ..significance import effective_periods, exceeds, is_significant

# Bootstrap counts are held for at most this many units times draws at once.
_COUNT_CELLS = 2**24


def critical_value(n_units: int, p: float = 0.05, delta: float = 0.5) -> float:
    """Return the normal quantile of eq. 24, which allows for testing all pairs."""
    return -float(special.ndtri(p / 2 / (n_units * (n_units - 1) / 2) ** delta))


def exponent_of(n_entries: FloatArray | float, n_units: int) -> FloatArray:
    """Return ``ln M / (2 ln N)`` for a correlation matrix with M nonzero entries."""
    return np.log(n_entries) / (2 * np.log(n_units))


class Tally(NamedTuple):
    significant: int
    #: Pairs with so many common periods that a perfect correlation would be significant.
    testable: int
    #: Those of them for which that still holds once serial correlation is allowed for.
    detectable: int


@dataclass(frozen=True, eq=False)
class Network:
    """The significant pairs. They are found anew, tile by tile, for each question."""

    correlations: Correlations
    critical: float
    profile: FloatArray | None = None

    @property
    def _tile(self) -> int:
        return 512 if self.correlations.present is None else 256

    @cached_property
    def tally(self) -> Tally:
        task = partial(_tally, self.critical, self.profile)
        return Tally(*self.correlations.total(task, np.zeros(3, int), self._tile).tolist())

    def matrix(self) -> sparse.csr_array:
        """Return the significant correlations, symmetric and with an empty diagonal."""
        n = self.correlations.n_units
        mark = partial(exceeds, critical=self.critical, profile=self.profile)
        first, second, r, _ = self.correlations.listed(mark, self._tile)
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
            task = partial(_drawn_pairs, self.critical, self.profile, counts)
            others = self.correlations.total(task, tile=self._tile)
            if self_pairs:
                entries.append(own + others)
                continue
            # A draw of one unit alone has no pairs, and keeps the sample's share of them.
            share = np.full(len(own), self.tally.significant / self.correlations.n_candidates)
            np.divide(others, n**2 - own, out=share, where=own < n**2)
            entries.append(n + n * (n - 1) * share)
        return exponent_of(np.concatenate(entries), n)


@dataclass(frozen=True, eq=False)
class Uncorrected:
    """The paper's estimate, which takes a pass over all pairs and so waits until it is read."""

    values: FloatArray
    critical: float
    workers: Workers

    @cached_property
    def estimate(self) -> float:
        n_units = self.values.shape[1]
        network = Network(Correlations(self.values, workers=self.workers), self.critical)
        return float(exponent_of(n_units + 2.0 * network.tally.significant, n_units))


def _tally(critical: float, profile: FloatArray | None, block: Block) -> np.ndarray:
    periods = effective_periods(block, profile)
    significant = np.count_nonzero(is_significant(block.r, periods, critical))
    testable = block.total(block.periods > critical**2)
    detectable = testable if profile is None else block.total(periods > critical**2)
    return np.array([significant, testable, detectable], int)


def _drawn_pairs(
    critical: float, profile: FloatArray | None, counts: FloatArray, block: Block
) -> FloatArray:
    linked = exceeds(block, critical, profile).astype(np.float32) @ counts[block.pairs.columns]
    return 2 * np.einsum("ib,ib->b", counts[block.pairs.rows], linked, dtype=float)


def _resampling_counts(n_units: int, reps: int, rng: np.random.Generator) -> FloatArray:
    """Count each unit in each draw, in single precision, which holds their sums exactly."""
    counts = np.empty((n_units, reps), np.float32)
    for part in chunks(reps, 2**20 // n_units):
        size = part.stop - part.start
        cells = rng.integers(n_units, size=(size, n_units)) + n_units * np.arange(size)[:, None]
        counts[:, part] = np.bincount(cells.ravel(), minlength=cells.size).reshape(size, -1).T
    return counts
