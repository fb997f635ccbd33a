"""How far apart each unit's own rows are, which is the evidence for a calendar."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Moves:
    """The pairs of time labels that follow each other in some unit, and in how many."""

    before: IntArray
    after: IntArray
    counts: IntArray
    #: The time from one label to the other.
    lengths: FloatArray

    def over(self, ticks: IntArray) -> IntArray:
        """Count the ticks of a calendar that each move passes."""
        return ticks[self.after] - ticks[self.before]

    def usual(self) -> float:
        """Return the shortest length that is common. Longer ones may skip missing rows."""
        lengths, which = np.unique(self.lengths, return_inverse=True)
        below = np.r_[0, np.cumsum(np.bincount(which, self.counts))]
        low, high = np.searchsorted(lengths, [lengths / 1.2, lengths * 1.2])
        near = below[high] - below[low]
        usual = lengths[np.argmax(3 * near >= near.max())]
        for _ in range(2):
            first, last = below[np.searchsorted(lengths, [usual / 1.2, usual * 1.45])]
            usual = lengths[np.searchsorted(below, (first + last) / 2) - 1]
        return float(usual)

    def single(self) -> BoolArray:
        """Mark the moves that are about as long as the usual one, or shorter."""
        return self.lengths < 1.45 * self.usual()


@dataclass(frozen=True, eq=False)
class Rows:
    """The number of each row's unit and of its time label."""

    units: IntArray
    stamps: IntArray
    n_units: int

    @classmethod
    def of_one_unit(cls, n_labels: int) -> Rows:
        return cls(np.zeros(n_labels, np.int64), np.arange(n_labels), 1)

    def with_unit(self, stamps: IntArray) -> Rows:
        """Add a unit that has these labels."""
        units = np.r_[self.units, np.full(len(stamps), self.n_units)]
        return Rows(units, np.r_[self.stamps, stamps], self.n_units + 1)

    def cells(self, width: int) -> IntArray:
        """Number the rows' cells in a grid of units by `width` labels, in rising order."""
        keys = self.units * np.int64(width)
        keys += self.stamps
        if (keys[1:] > keys[:-1]).all():
            return keys
        if self.n_units * width <= 16 * len(keys):
            seen = np.zeros(self.n_units * width, bool)
            seen[keys] = True
            if np.count_nonzero(seen) == len(keys):
                return np.flatnonzero(seen)
        keys.sort()
        return keys

    def moves(self, times: np.ndarray) -> Moves:
        """Find the moves, given the time of each label."""
        order, size = np.argsort(times, kind="stable"), len(times)
        pairs, counts = np.arange(size - 1) * (size + 1) + 1, np.full(size - 1, self.n_units)
        if len(self.units) != self.n_units * size:
            in_order = Rows(self.units, np.argsort(order)[self.stamps], self.n_units)
            units, ranks = np.divmod(in_order.cells(size), size)
            found = (ranks[:-1] * size + ranks[1:])[units[1:] == units[:-1]]
            if size**2 <= len(found):
                tally = np.bincount(found)
                pairs, counts = np.flatnonzero(tally), tally[tally > 0]
            else:
                pairs, counts = np.unique(found, return_counts=True)
        before, after = order[pairs // size], order[pairs % size]
        lengths = (times[after] - times[before]).astype(float)
        real = lengths > 0
        return Moves(before[real], after[real], counts[real], lengths[real])


def common_step(ticks: IntArray) -> int:
    """Return the largest step that reaches every tick."""
    return max(int(np.gcd.reduce(ticks - ticks.min())), 1)


def even_steps(times: np.ndarray, tolerance: float) -> IntArray | None:
    """Count times that are nearly a whole number of steps apart, and mostly one step."""
    distinct, rank = np.unique(times, return_inverse=True)
    spaces = np.diff(distinct)
    if not spaces.size:
        return None
    step = spaces[spaces < 1.5 * spaces.min()].mean()
    counts = np.round(spaces / step)
    if np.abs(spaces / step - counts).max() >= tolerance or counts.sum() >= 2 * len(distinct):
        return None
    return np.r_[0, np.cumsum(counts)].astype(np.int64)[rank]
