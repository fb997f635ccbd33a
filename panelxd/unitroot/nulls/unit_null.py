"""The null distribution of each unit's t-ratio, given its length, gaps and lags.

A unit without gaps has a cell of the tables. One with gaps, or with more lags than the tables
hold, borrows the nearest cell, shifted and scaled; a seeded simulation of those very units then
corrects the shift and the scale.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from ...numerics.adf import adf, lag_depth, n_coefficients
from ...numerics.arrays import BoolArray, FloatArray, IntArray, chunks
from .distribution import Distribution
from .tables import MOST_LAGS, Cell, unit_distribution

SEED = 19791
_MOST_PATTERNS = 2000
_WORK = 2e10
# With this many degrees of freedom for each coefficient, the nearest cell needs no correction.
_AMPLE_DOF = 50


class Regression(NamedTuple):
    """What the units of a panel share: `case` and `rule` are as in `tables`."""

    case: str
    rule: str = "fixed"
    augmented: bool = False

    @property
    def trend(self) -> str:
        return "n" if self.case == "bridge" else self.case

    @property
    def family(self) -> str:
        return "cadf" if self.augmented else "adf"

    def size(self, lags: int | IntArray) -> IntArray:
        return np.asarray(n_coefficients(self.trend, lags, self.augmented))


class UnitNull(NamedTuple):
    """Unit i's t-ratio is ``shift[i] + scale[i]`` times a draw from ``cells[group[i]]``."""

    cells: tuple[Cell, ...]
    group: IntArray
    shift: FloatArray
    scale: FloatArray
    #: Residual degrees of freedom, at the largest lag tried.
    dof: IntArray
    #: One without gaps; see `_compactness`.
    compactness: FloatArray
    #: The first and the last period of each unit.
    first: IntArray
    last: IntArray
    #: The standard error of the simulated correction to each unit's normal score.
    error: FloatArray

    def take(self, units: BoolArray | IntArray) -> UnitNull:
        return self._replace(**{name: getattr(self, name)[units] for name in self._fields[1:]})

    def groups(self) -> Iterator[tuple[Cell, Distribution, IntArray]]:
        """Yield each cell that is in use, its distribution, and its units."""
        order = np.argsort(self.group, kind="stable")
        for units in np.split(order, np.flatnonzero(np.diff(self.group[order])) + 1):
            cell = self.cells[self.group[units[0]]]
            yield cell, unit_distribution(cell), units

    def standard(self, t: FloatArray) -> FloatArray:
        """Put t-ratios on the scale of their cells."""
        return (t - self.shift) / self.scale

    def scores(self, t: FloatArray) -> FloatArray:
        """Return the normal scores of the p-values of `t`, whose last axis is the units."""
        scores = self.standard(t)
        for _, distribution, units in self.groups():
            scores[..., units] = distribution.score(scores[..., units])
        return scores


def unit_null(y: FloatArray, regression: Regression, lags: IntArray) -> UnitNull:
    """Describe the null for the units of `y`, of which only the missing cells matter.

    Every unit must have a degree of freedom at its `lags`.
    """
    absent = np.isnan(y)
    null = _from_tables(absent, regression, lags)
    beyond = lags > MOST_LAGS[regression.family]
    off = (null.compactness < 1) | (beyond & (null.dof < _AMPLE_DOF * regression.size(lags)))
    if not off.any():
        return null
    # Sorting the patterns makes the correction independent of the order of the units.
    patterns = np.c_[np.packbits(absent[:, off].T, axis=1), lags[off]].astype(np.int16)
    patterns = patterns[np.lexsort(patterns.T)]
    kept = min(len(patterns), _MOST_PATTERNS)
    sample = patterns[((np.arange(kept) + 0.5) * len(patterns) / kept).astype(int)]
    work = len(y) * (regression.size(int(lags[off].max())) ** 2 + 200)
    # The error must be small beside the panel's noise, which in CIPS stops falling with N.
    wanted = min(100 * len(patterns), 20_000) if regression.augmented else 1000 * len(patterns)
    wanted = max(wanted, int(np.clip(_WORK / 20 / work, 2000, 20_000)))
    reps = max(int(np.clip(_WORK / work, 2000, wanted)) // kept, 1)
    mean, spread = _simulated_scores(sample.tobytes(), kept, len(y), regression, reps)
    return _corrected(null, off, mean, spread)._replace(error=off / np.sqrt(reps * kept))


def _from_tables(absent: BoolArray, regression: Regression, lags: IntArray) -> UnitNull:
    n_periods, n_units = absent.shape
    first, last = absent.argmin(axis=0), n_periods - 1 - absent[::-1].argmin(axis=0)
    nobs, compactness = last - first - lags, np.ones(n_units)
    gappy = n_periods - absent.sum(axis=0) <= last - first
    if gappy.any():
        depth = lag_depth(np.where(absent[:, gappy], np.nan, 0.0))
        nobs[gappy] = (depth >= lags[gappy]).sum(axis=0)
        compactness[gappy] = _compactness(depth >= lags[gappy] * (regression.rule == "fixed"))
    dof = nobs - regression.size(lags)
    # Lags alternate in their effect, which otherwise depends on their share of the sample.
    most = MOST_LAGS[regression.family]
    held = np.where(lags > most, most - (lags - most) % 2, lags)
    held_dof = np.maximum(np.rint(dof * regression.size(held) / regression.size(lags)), 1)
    codes, group = np.unique(held_dof.astype(int) * (most + 1) + held, return_inverse=True)
    cells = tuple(
        Cell(regression.family, regression.case, regression.rule, *divmod(code, most + 1)[::-1])
        for code in codes.tolist()
    )
    shift, scale, error = np.zeros(n_units), np.ones(n_units), np.zeros(n_units)
    null = UnitNull(cells, group, shift, scale, dof, compactness, first, last, error)
    if gappy.any():
        # The t-ratio mixes that of a compact sample with Student's, as in Hansen (1995).
        for cell, distribution, units in null.groups():
            mean, spread = _centre_and_spread(distribution)
            rho, student = compactness[units], stdtrit(cell.dof, ndtr(1.0))
            scale[units] = np.sqrt(rho**2 + (1 - rho**2) * (student / spread) ** 2)
            shift[units] = (rho - scale[units]) * mean
    return null


def _compactness(used: BoolArray) -> FloatArray:
    """Return the spread of a random walk over as many consecutive rows, relative to `used`."""
    n = used.sum(axis=0)
    weights = used * (2 * used.cumsum(axis=0) - n - 1)
    return np.sqrt((n**3 - n) / 6 / (np.arange(len(used)) @ weights))


def _centre_and_spread(distribution: Distribution) -> tuple[float, float]:
    low, high = distribution.quantile(np.array([-1.0, 1.0]))
    return float(low + high) / 2, float(high - low) / 2


def _corrected(null: UnitNull, off: BoolArray, mean: float, spread: float) -> UnitNull:
    """Move the `off` units' distributions so that scores of this mean and spread are standard."""
    shift, scale = null.shift.copy(), null.scale.copy()
    for _, distribution, units in null.groups():
        units = units[off[units]]
        centre, width = _centre_and_spread(distribution)
        low, high = distribution.quantile(mean + spread * np.array([-1.0, 1.0]))
        stretch = (high - low) / 2 / width
        shift[units] += scale[units] * ((low + high) / 2 - stretch * centre)
        scale[units] *= stretch
    return null._replace(shift=shift, scale=scale)


@lru_cache(maxsize=32)
def _simulated_scores(
    patterns: bytes, n_units: int, n_periods: int, regression: Regression, reps: int
) -> tuple[float, float]:
    """Return the mean and the standard deviation of the uncorrected scores under the null."""
    table = np.frombuffer(patterns, np.int16).reshape(n_units, -1)
    absent = np.unpackbits(table[:, :-1].astype(np.uint8), axis=1)[:, :n_periods].T > 0
    lags = table[:, -1].astype(int)
    rng, t = np.random.default_rng(SEED), np.empty((reps, n_units))
    for part in chunks(reps, (1 << 20) // absent.size):
        shape = (n_periods, part.stop - part.start, n_units)
        shocks = rng.standard_normal(shape)
        if regression.case == "bridge":
            shocks -= shocks.mean(axis=0)
        shocks *= np.logical_or.accumulate(~absent)[:, None]
        y = np.where(absent[:, None], np.nan, shocks.cumsum(axis=0))
        common = rng.standard_normal(shape).cumsum(axis=0) if regression.augmented else None
        rule = lags if regression.rule == "fixed" else regression.rule
        t[part] = adf(y, regression.trend, rule, lags, common).statistic
    scores = _from_tables(absent, regression, lags).scores(t)
    return float(np.nanmean(scores)), float(np.nanstd(scores))
