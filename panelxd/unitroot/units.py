"""ADF and CADF tests of every unit, from arrays: (T, N), consecutive periods, NaN where missing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from statsmodels.tsa import adfvalues

from ..numerics.adf import ADF, adf, lag_depth
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.effects import Effects
from .nulls.tables import Cell, unit_distribution
from .nulls.unit_null import Regression, UnitNull, unit_null


class UnitTests(NamedTuple):
    """The regressions of the units, and their null distributions."""

    regression: Regression
    fit: ADF
    null: UnitNull
    #: The lags that were fixed, or the most that a criterion could choose.
    most_lags: IntArray
    #: The normal scores of the finite-sample p-values.
    scores: FloatArray

    @property
    def pvalues(self) -> FloatArray:
        return ndtr(self.scores)

    def take(self, units: BoolArray | IntArray) -> UnitTests:
        """Keep some units, without fitting again: CADF regressions keep their common series."""
        fit, null = ADF._make(field[units] for field in self.fit), self.null.take(units)
        return UnitTests(self.regression, fit, null, self.most_lags[units], self.scores[units])

    def scores_for(self, asymptotic: bool) -> FloatArray:
        return asymptotic_scores(self.fit.statistic, self.regression) if asymptotic else self.scores


def unit_tests(
    y: FloatArray,
    trend: str = "c",
    lags: int | str | IntArray | None = None,
    max_lags: int | IntArray | None = None,
    augmented: bool = False,
) -> UnitTests:
    """Test each column of `y`; `trend` may also be ``"bridge"``.

    Every unit needs a degree of freedom: see `lag_plan`. A perfect fit has NaN for its statistic.
    If `augmented`, the regressions are CADF, unless there is one unit or no mean to augment with.
    """
    common = common_series(y, trend) if augmented else None
    regression = Regression(trend, lags if isinstance(lags, str) else "fixed", common is not None)
    most, _ = lag_plan(y, regression, lags, max_lags)
    fit = adf(y, regression.trend, lags if isinstance(lags, str) else most, most, common)
    null = unit_null(y, regression, most)
    return UnitTests(regression, fit, null, most, null.scores(fit.statistic))


def default_lags(n_periods: int | IntArray, searched: bool = False) -> IntArray:
    """Return Schwert's (1989) short rule, or half as many again for a criterion to search."""
    return np.asarray((6 if searched else 4) * (n_periods / 100) ** 0.25 + 1e-9).astype(int)


def lag_plan(
    y: FloatArray,
    regression: Regression,
    lags: int | str | IntArray | None,
    max_lags: int | IntArray | None,
) -> tuple[IntArray, IntArray]:
    """Return each unit's lags, or the most that it may choose, and its degrees of freedom then.

    Defaults follow each unit's own length, and leave it two rows for each coefficient if it has
    them. A given `max_lags` yields only to the need for one degree of freedom.
    """
    counts = len(y) - np.isnan(y).sum(axis=0)
    depth = lag_depth(y) if (counts < len(y)).any() else None

    def dof(lags: IntArray) -> IntArray:
        rows = len(y) - 1 - lags if depth is None else (depth >= lags).sum(axis=0)
        return rows - regression.size(lags)

    if lags is not None and not isinstance(lags, str):
        most = np.broadcast_to(np.minimum(lags, len(y)), counts.shape)
        return most, dof(most)
    given = lags is not None and max_lags is not None
    most = counts if given else default_lags(counts, lags is not None)
    most = most if max_lags is None else np.minimum(most, max_lags)
    while True:
        left = dof(most)
        excess = (most > 0) & (left < (1 if given else np.maximum(regression.size(most), 5)))
        if not excess.any():
            return most, left
        most = most - excess


def common_series(y: FloatArray, trend: str) -> FloatArray | None:
    """Return the cross-section mean, or None if it does not move or there is one unit.

    In an unbalanced panel it cumulates the mean changes, so that it does not jump when a unit
    enters or leaves, and a constant added to a unit changes nothing but its origin.
    """
    present = ~np.isnan(y)
    rows = np.flatnonzero(present.any(axis=1))
    complete = bool(present.all())
    seen = y if complete else y[rows]
    change = np.diff(seen, axis=0)
    if complete:
        level, mean_change = y.mean(axis=1), change.mean(axis=1)
    else:
        known = ~np.isnan(change)
        count = np.maximum(known.sum(axis=1), 1)
        np.nan_to_num(change, copy=False)
        level, mean_change = np.nanmean(seen, axis=1), change.sum(axis=1) / count
    # Independent units would give the mean change this standard deviation.
    ordinary = np.sqrt(change.var(axis=0).sum()) / y.shape[1]
    if y.shape[1] < 2 or min(np.diff(level).std(), mean_change.std()) <= 1e-3 * ordinary:
        return None
    if trend == "ct" and not complete:
        mean_change = _period_effects(change, known, np.diff(rows))
    path = np.r_[0.0, mean_change.cumsum()]
    return np.interp(np.arange(len(y)), rows, path + (level - path).mean())


def _period_effects(change: FloatArray, known: BoolArray, steps: IntArray) -> FloatArray:
    """Return the mean changes net of the units' drifts, each change being over `steps` periods.

    The plain mean would bend whenever a unit with another drift enters or leaves.
    """
    periods, units = np.nonzero(known)
    drift = change.sum(axis=0) / (steps @ known)
    used = known.any(axis=1)
    fit = Effects([(used.cumsum() - 1)[periods], units])
    found = fit.solve(change[known] - steps[periods] * drift[units])[0]
    effects = np.zeros(len(change))
    effects[used] = found - found.mean()
    return effects


def asymptotic_scores(t: FloatArray, regression: Regression) -> FloatArray:
    """Return the scores for infinite T, from MacKinnon's surface where it applies."""
    if regression.augmented or regression.case == "bridge":
        cell = Cell(regression.family, regression.case, "fixed", 0, np.inf)
        return unit_distribution(cell).score(t)
    return mackinnon_scores(t, regression.case)


def mackinnon_scores(t: FloatArray, trend: str) -> FloatArray:
    """Return the normal scores of MacKinnon's (1994) p-values, as statsmodels computes them.

    Where statsmodels gives 0 or 1, the scores go on rising or falling with `t`.
    """
    name = "nc" if trend == "n" else trend
    low, high, switch = (getattr(adfvalues, f"tau_{x}_{name}")[0] for x in ("min", "max", "star"))
    small, large = (getattr(adfvalues, f"tau_{name}_{x}p")[0][::-1] for x in ("small", "large"))
    inside = np.clip(t, low, high)
    scores = np.where(inside <= switch, np.polyval(small, inside), np.polyval(large, inside))
    return np.clip(scores + t - inside, -37.0, 37.0)
