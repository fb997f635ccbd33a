"""``lag``, ``diff`` and ``csa``, the functions of a formula that read other rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import FormulaError
from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ..columns import is_number, numbers
from ..frame import PanelFrame
from ..index import PanelIndex
from ..numbering import factorize

PANEL_FUNCTIONS = ("lag", "diff", "csa")


@dataclass(frozen=True)
class Categories:
    """What ``C(...)`` returns: values to be coded as dummies."""

    values: pd.Series
    contrast: Any = None
    levels: Any = None


def group_means(values: FloatArray, codes: IntArray, size: int, *choices: BoolArray) -> FloatArray:
    """Average each group over the first of `choices` that has values in it; else NaN."""
    means = np.full(size, np.nan)
    for rows in choices:
        rows = rows & ~np.isnan(values)
        take = slice(None) if rows.all() else rows
        counts = np.bincount(codes[take], minlength=size)
        wanted = np.isnan(means) & (counts > 0)
        means[wanted] = np.bincount(codes[take], values[take], size)[wanted] / counts[wanted]
        if not np.isnan(means).any():
            break
    return means


def averaging_rows(index: PanelIndex, sample: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Choose the rows of cross-section averages: the sample, or outside its periods its units."""
    if sample.all():
        return sample, sample
    in_sample = np.bincount(index.entity[sample], minlength=index.n_entities) > 0
    return sample, in_sample[index.entity]


@dataclass(frozen=True)
class PanelFunctions:
    """The three functions. What they return is in the order of the rows, without their labels."""

    panel: PanelFrame
    sample: BoolArray
    #: Makes a column of whatever an argument is.
    series: Callable[[Any, str], pd.Series]

    def lag(self, x: Any, k: int = 1) -> Any:
        """The value of the same entity `k` periods earlier; a negative `k` leads."""
        if isinstance(k, bool) or not isinstance(k, Integral):
            raise FormulaError(f"lag and diff take a whole number of periods, not {k!r}.")
        if isinstance(x, Categories):
            return Categories(self.lag(x.values, k), x.contrast, x.levels)
        rows = self.panel.index.back(int(k))
        if np.ndim(x) == 2:
            return np.where(rows[:, None] >= 0, np.asarray(x, dtype=float)[rows], np.nan)
        series = self.series(x, "the argument of lag")
        if is_number(series):
            return pd.Series(np.where(rows >= 0, series.to_numpy(dtype=float)[rows], np.nan))
        return pd.Series(series.array.take(rows, allow_fill=True), name=series.name)

    def diff(self, x: Any, k: int = 1) -> pd.Series:
        """The change over `k` periods."""
        values = self._numbers(x, "diff")
        earlier = self.lag(values, k).to_numpy()
        # inf - inf would pass for a missing value.
        return pd.Series(np.where(np.isinf(values) & np.isinf(earlier), np.inf, values - earlier))

    def csa(self, x: Any, group: Any = None) -> pd.Series:
        """The mean of `x` in each period, or in each period and group."""
        index = self.panel.index
        values, cells, size = self._numbers(x, "csa"), index.time, index.n_periods
        if group is not None:
            group = group.values if isinstance(group, Categories) else group
            named = isinstance(group, str)
            groups = factorize(self.panel.column(group) if named else self.series(group, "group"))
            values = np.where(groups[0] >= 0, values, np.nan)
            cells, distinct = pd.factorize(groups[0].astype(np.int64) * size + cells)
            size = len(distinct)
        means = group_means(values, cells, size, *averaging_rows(index, self.sample))
        return pd.Series(means[cells])

    def _numbers(self, x: Any, function: str) -> FloatArray:
        series = self.series(x, f"the argument of {function}")
        return numbers(series, str(series.name or f"the argument of {function}"))
