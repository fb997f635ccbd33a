"""Dumitrescu and Hurlin's statistics, for many panels at once.

Panels are (variables, T, draws, N), the response first, with zero in the missing cells.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.lstsq import COLLINEAR, ROUNDING

#: The variance of a unit's Wald statistic is finite only with so many degrees of freedom.
FEWEST_DF = 5
#: What each criterion charges for a coefficient, given a unit's number of rows.
PENALTIES: dict[str, Callable[[IntArray], FloatArray]] = {
    "aic": lambda n: np.full(len(n), 2.0),
    "bic": np.log,
    "hqic": lambda n: 2 * np.log(np.log(n)),
}


def reached(present: BoolArray, lags: int) -> BoolArray:
    """Mark the cells of the periods from `lags` on that are present with all their lags."""
    return np.logical_and.reduce([shifted(present, lag, lags) for lag in range(lags + 1)])


def shifted(values: np.ndarray, lag: int, lags: int) -> np.ndarray:
    """Return a lag of `values` for the periods from `lags` on."""
    return values[lags - lag : max(len(values) - lag, 0)]


def triangles(columns: Sequence[FloatArray], rows: BoolArray) -> FloatArray:
    """Centre (T, draws, N) columns on their `rows`, and return R of their QR, (m, m, draws, N).

    A column that adds nothing to those before it has a row of zeros.
    """
    mask, counts = None if rows.all() else rows[:, None], np.maximum(rows.sum(axis=0), 1)
    r, done = np.zeros((len(columns), len(columns), *columns[0].shape[1:])), list[FloatArray]()
    for j, column in enumerate(columns):
        column = column.copy() if mask is None else column * mask
        means = column.sum(axis=0) / counts
        column -= means if mask is None else means * mask
        for i, basis in enumerate(done):
            r[i, j] = np.einsum("tdn,tdn->dn", basis, column)
            column -= basis * r[i, j]
        left = np.einsum("tdn,tdn->dn", column, column)
        floor = COLLINEAR**2 * (r[:j, j] ** 2).sum(axis=0) + ROUNDING**2 * counts * means**2
        r[j, j] = np.sqrt(left * (left > floor))
        if j + 1 < len(columns):
            done.append(
                np.multiply(column, 1 / np.where(left > floor, r[j, j], np.inf), out=column)
            )
    return r


class Walds(NamedTuple):
    """Each unit's Wald statistic, (draws, N), that `tested` coefficients are zero."""

    values: FloatArray
    tested: int
    df: IntArray
    #: No regressor is redundant, and the fit is not perfect.
    regular: BoolArray

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of the units' average, with normal errors."""
        q, df = self.tested, self.df.astype(float)
        variances = 2 * q * df**2 * (df + q - 2) / ((df - 2) ** 2 * (df - 4))
        return float(np.mean(q * df / (df - 2))), float(np.sqrt(variances.mean() / len(df)))

    @property
    def z_tilde(self) -> FloatArray:
        mean, spread = self.moments
        return (self.values.mean(axis=-1) - mean) / spread

    @property
    def z_bar(self) -> FloatArray:
        return (self.values.mean(axis=-1) - self.tested) * np.sqrt(len(self.df) / (2 * self.tested))


def degrees_of_freedom(present: BoolArray, lags: int, n_variables: int) -> IntArray:
    """Return what each unit's regression leaves."""
    return reached(present, lags).sum(axis=0) - 1 - lags * n_variables


def walds(panels: FloatArray, present: BoolArray, lags: int) -> Walds:
    """Regress each unit's response on a constant and `lags` lags of every variable."""
    past = [shifted(panel, lag, lags) for panel in panels for lag in range(1, lags + 1)]
    r = triangles([*past, panels[0, lags:]], reached(present, lags))
    df, rss = degrees_of_freedom(present, lags, len(panels)), r[-1, -1] ** 2
    values = df * (r[lags:-1, -1] ** 2).sum(axis=0) / np.where(rss > 0, rss, np.inf)
    return Walds(values, len(past) - lags, df, (np.einsum("jjdn->jdn", r) > 0).all(axis=0))


@dataclass(frozen=True)
class LagRule:
    """A number of lags, or the most that a `criterion` may choose."""

    lags: int
    criterion: str | None = None

    def choose(self, panels: FloatArray, present: BoolArray) -> IntArray:
        """Return each draw's lags: those with the least mean criterion on a common sample."""
        if self.criterion is None:
            return np.full(panels.shape[2], self.lags)
        most, k, rows = self.lags, len(panels), reached(present, self.lags)
        past = [shifted(panel, lag, most) for lag in range(1, most + 1) for panel in panels]
        squares = triangles([*past, panels[0, most:]], rows)[:, -1] ** 2
        rss, counts = squares[::-1].cumsum(axis=0)[::-1][k::k], rows.sum(axis=0)
        costs = k * np.arange(1, most + 1)[:, None, None] * PENALTIES[self.criterion](counts)
        fits = counts * np.log(np.maximum(rss, np.finfo(float).tiny))
        return 1 + (fits + costs).mean(axis=-1).argmin(axis=0)

    def z_tilde(self, panels: FloatArray, present: BoolArray) -> FloatArray:
        """Choose each draw's lags, and test with them."""
        chosen = self.choose(panels, present)
        found = np.empty(len(chosen))
        for lags in np.unique(chosen):
            some = panels if (chosen == lags).all() else panels[:, :, chosen == lags]
            found[chosen == lags] = walds(some, present, int(lags)).z_tilde
        return found
