"""The bootstrap of the tests that combine the units' t-ratios."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...numerics.adf import adf
from ...numerics.arrays import FloatArray, IntArray, chunks
from ...numerics.pvalues import Draws, Simulated
from ...panel.equation import PanelEquation
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, Row
from ..nulls.unit_null import Regression
from ..units import UnitTests, common_series, default_lags
from .cadf import BatchedTests
from .refit import Refit, own_residuals
from .system import System, fit_system
from .tails import BATCH_CELLS, lower_tails, powerless

_UNIT_DRAWS = 3000
# Residuals count as those of least squares if they differ by less than this share of their size.
_ALIKE = 0.05

#: Maps (draws, N) t-ratios, some perhaps NaN, to a statistic for each draw that rejects when small.
Combine = Callable[[FloatArray], FloatArray]


class Bootstrapped(NamedTuple):
    """A statistic with its bootstrap p-value, and the units' tests behind it."""

    row: Row
    simulated: Simulated
    tests: UnitTests
    powerless: str | None
    #: The fit that made the series was run again on every draw.
    refitted: bool
    #: The statistic is of that fit's least-squares version, which has other residuals.
    simplified: bool


@dataclass(frozen=True, eq=False)
class _DrawnTests:
    """Draws the variables, fits the equation if there was one, and tests every unit."""

    system: System
    refit: Refit | None
    forward: BatchedTests
    #: Keep the larger of the t-ratios forwards and backwards in time.
    both_ways: bool

    @cached_property
    def _backward(self) -> BatchedTests:
        return replace(self.forward, present=self.forward.present[::-1])

    def t_ratios(self, draws: slice, root: float = 1.0) -> FloatArray:
        drawn = self.system.draw(draws, root)
        y = drawn[0] if self.refit is None else self.refit.residuals(drawn)
        if self.refit is None and self.forward.regression.trend == "n":
            y += self.system.starts[0]
        t = self.forward.t_ratios(y)
        if self.both_ways:
            t = np.fmax(t, self._backward.t_ratios(y[:, ::-1].copy()))
        return t.astype(float)

    def statistics(self, combine: Combine, draws: slice, root: float) -> FloatArray:
        return combine(self.t_ratios(draws, root))[:, None]

    def unit_scores(self, tests: UnitTests) -> FloatArray:
        """Score the units among the draws. The tables serve only to allow for their lengths."""
        present = self.forward.present
        parts = chunks(-(-_UNIT_DRAWS // present.shape[1]), BATCH_CELLS // present.size)
        scores = tests.null.scores(np.vstack([self.t_ratios(part) for part in parts]))
        return Distribution.of_draws(scores[~np.isnan(scores)]).score(tests.scores)


def mean_t(t: FloatArray) -> FloatArray:
    known = ~np.isnan(t)
    return np.where(known, t, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)


def short_lags(n_periods: float) -> int:
    """Return the lags that serve once a bootstrap allows for what they leave out."""
    return max(int(3 * (n_periods / 100) ** 0.25 + 1e-9), 1)


def bootstrap(
    series: PanelSeries,
    tests: UnitTests,
    plan: Draws,
    combine: Combine = mean_t,
    sharpen: bool = False,
) -> Bootstrapped:
    """Refer a combination of the t-ratios to walks that went through the same steps.

    With `sharpen`, residuals get the more powerful t-ratios of `_both_ways`.
    """
    y, equation = series.grid, _equation_on_grid(series)
    present, length = ~np.isnan(y), float(np.median(series.counts))
    sharpen = sharpen and equation is not None
    order = max(int(default_lags(int(length))), int(np.median(tests.fit.lags)), 1)
    plain = None if equation is None else _plain_residuals(equation, y)
    if plain is not None:
        y, tests = plain, _tested(plain, tests, tests.regression, tests.most_lags)
    if sharpen:
        assert series.residuals is not None
        order = short_lags(length)
        tests = _both_ways(y, tests, order, series.residuals.common_removed is None)
    if equation is None:
        system, refit = fit_system([y], order, tests.regression.trend, plan.seed), None
    else:
        system = _system(equation, y, order, plan.seed)
        refit = Refit(equation.map(lambda grid: np.empty(0)), present, system.starts)
    batched = BatchedTests(present, tests.regression, tests.most_lags)
    drawn = _DrawnTests(system, refit, batched, sharpen)
    statistics = partial(drawn.statistics, combine)
    (row,), (found,) = lower_tails(combine(tests.fit.statistic[None]), statistics, plan, y.shape)
    if refit is not None:
        tests = tests._replace(scores=drawn.unit_scores(tests))
    doubt = powerless(row, statistics, y.shape)
    return Bootstrapped(row, found, tests, doubt, refit is not None, plain is not None)


def _system(equation: PanelEquation, resid: FloatArray, order: int, seed: int) -> System:
    """Fit the walks. Those of a pooled regression are its residuals themselves, and its regressors.

    Its fitted values would drop out of every draw, so nothing is lost.
    """
    if equation.own or equation.averages or equation.process or equation.n_factors:
        return fit_system(equation.variables, order, equation.trend, seed, len(equation.shared))
    return fit_system([resid, *equation.shared], order, equation.trend, seed, related=False)


def _plain_residuals(equation: PanelEquation, y: FloatArray) -> FloatArray | None:
    """Return the residuals that the draws are comparable with, if `y` is not.

    Instruments, weights, leads and absorbed effects that the draws do not copy all end here.
    Principal components do not: the draws find them too, if less exactly.
    """
    if equation.n_factors:
        return None
    plain = own_residuals(equation)
    apart, size = (np.nanstd(x, axis=0) for x in (plain - y, y))
    return plain if np.median(apart / size) > _ALIKE else None


def _tested(y: FloatArray, tests: UnitTests, regression: Regression, lags: IntArray) -> UnitTests:
    """Run other regressions on the cells that `tests` had."""
    common = common_series(y, regression.trend) if regression.augmented else None
    regression = regression._replace(augmented=common is not None)
    rule = lags if regression.rule == "fixed" else regression.rule
    fit = adf(y, regression.trend, rule, lags, common)
    return UnitTests(regression, fit, tests.null, lags, tests.null.scores(fit.statistic))


def _both_ways(y: FloatArray, tests: UnitTests, most_lags: int, augment: bool) -> UnitTests:
    """Return Leybourne's (1995) larger of the forward and the backward t-ratio of each unit."""
    regression = tests.regression._replace(augmented=augment and tests.regression.augmented)
    lags = np.minimum(tests.most_lags, most_lags)
    forward, backward = (_tested(x, tests, regression, lags) for x in (y, y[::-1]))
    fit = forward.fit._replace(statistic=np.fmax(forward.fit.statistic, backward.fit.statistic))
    return forward._replace(fit=fit, scores=np.fmax(forward.scores, backward.scores))


def _equation_on_grid(series: PanelSeries) -> PanelEquation | None:
    """Return the equation of some residuals, on the cells of their `grid`."""
    origin = series.residuals
    if origin is None or origin.equation is None:
        return None

    def on_grid(values: FloatArray) -> FloatArray:
        values = values if series.cut is None else values[np.ix_(*series.cut)]
        return replace(series, values=np.where(np.isnan(series.values), np.nan, values)).grid

    equation = (origin.long_run or origin.equation)().map(on_grid)
    if equation.groups is None or series.cut is None:
        return equation
    return replace(equation, groups=equation.groups[series.cut[1]])
