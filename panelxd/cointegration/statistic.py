"""What a paper's test has to supply: its statistics, for a batch of panels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..numerics.arrays import FloatArray


class Orders(NamedTuple):
    """The settings of a test, with the automatic ones resolved."""

    trend: str
    lags: int
    leads: int
    #: None lets the test choose one for each unit.
    bandwidth: int | None


class Computed(NamedTuple):
    """The (panels, rows) statistics, and the (panels, N) t-ratios and slopes of the units."""

    statistics: FloatArray
    t: FloatArray
    slope: FloatArray


@dataclass(frozen=True, eq=False)
class Statistic:
    """A family of statistics, which reject when small unless they are among the `upper`."""

    name: str
    author: str
    rows: tuple[str, ...]
    #: Takes (variables, panels, N, T) levels, the response first, and an (N, T) mask.
    compute: Callable[[FloatArray, FloatArray, Orders], Computed]
    #: Counts the coefficients in a unit's largest regression, given the number of regressors.
    size: Callable[[Orders, int], int]
    #: Says how to read the rows.
    reading: str
    upper: tuple[str, ...] = ()
    #: The most regressors that the paper's tables have.
    most_regressors: float = float("inf")
    #: The means and standard deviations under the null, given the trend and the numbers of
    #: regressors and units. None if the statistics are standardised already.
    moments: Callable[[str, int, int], tuple[FloatArray, FloatArray]] | None = None
    own_bandwidth: bool = False
    #: All units have the same slopes.
    pooled: bool = False
