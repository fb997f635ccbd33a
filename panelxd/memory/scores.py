"""Each unit's score test of d = 1, which allows for short-run dynamics, and its bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.fractional import fractional_difference
from ..numerics.moving_averages import LEAST_AVERAGE
from ..numerics.resampling import Bootstrap
from ..panel.series import PanelSeries
from .dynamics import Arma, ShortRun, choose_order, fading_noise, score_fit
from .estimates import MemoryEstimates
from .prepare import rescaled


@dataclass(frozen=True, eq=False)
class MemoryScores:
    """The score statistics of all units, beside the `estimates` of their d."""

    label: ClassVar[str] = "score statistic of d = 1"
    alternative: ClassVar[str] = MemoryEstimates.alternative
    assumption: ClassVar[str] = (
        "each unit's changes are a short autoregression, or have a moving average above "
        f"{LEAST_AVERAGE:g}; negative autocorrelation that fades slowly can pass for d < 1"
    )

    estimates: MemoryEstimates
    statistics: FloatArray
    dynamics: ShortRun
    #: The dynamics of the draws.
    null: ShortRun | Arma
    #: NaN where a unit is not observed.
    shocks: FloatArray

    @classmethod
    def fit(cls, estimates: MemoryEstimates) -> MemoryScores:
        changes = np.diff(rescaled(estimates.series.grid, keep_level=False), axis=0)
        seen = ~np.isnan(changes)
        changes = _without_drift(np.nan_to_num(changes), seen, estimates.model.trend)
        fit = score_fit(changes, seen, choose_order(changes, seen))
        null = fading_noise(changes, seen, estimates.model.trend == "ct") or fit.dynamics
        shocks = np.where(seen, null.whiten(changes), np.nan)
        return cls(estimates, fit.statistic, fit.dynamics, null, shocks)

    @property
    def series(self) -> PanelSeries:
        return self.estimates.series

    def columns(self) -> pd.DataFrame:
        return self.estimates.columns()

    def facts(self) -> list[tuple[str, Any]]:
        drawn = [("Dynamics of the draws", "ARMA(1, 1)")] * (self.null is not self.dynamics)
        return [*self.estimates.facts(), ("Short-run dynamics", self.dynamics.describe()), *drawn]

    def remarks(self, seed: int) -> tuple[list[str], list[str]]:
        return [], self.estimates.limit_notes()

    def draws(
        self, bootstrap: Bootstrap, fitted: bool, n_jobs: int | None, progress: bool | None
    ) -> FloatArray:
        """Draw the statistics, (1, reps, N), with d = 1; if `fitted`, also with the estimated d."""
        seen, d = ~np.isnan(self.shocks), self.estimates.d if fitted else None
        trend = self.estimates.model.trend
        statistic = _DrawnScores(self.null, self.dynamics.order, seen[:, None], trend, d)
        return bootstrap.table(self.shocks, statistic, None, n_jobs, progress)


@dataclass(frozen=True, eq=False)
class _DrawnScores:
    """Puts drawn shocks through the fitted dynamics, and fits and tests them afresh."""

    dynamics: ShortRun | Arma
    #: The form that the test fits.
    order: int
    seen: BoolArray
    trend: str
    d: FloatArray | None

    def __call__(self, shocks: FloatArray, units: IntArray) -> FloatArray:
        panels = [self.dynamics.colour(shocks)]
        if self.d is not None:
            panels.append(fractional_difference(panels[0], 1 - self.d))
        return np.stack([self._statistics(changes) for changes in panels])

    def _statistics(self, changes: FloatArray) -> FloatArray:
        changes = _without_drift(changes * self.seen, self.seen, self.trend)
        return score_fit(changes, self.seen, self.order).statistic


def _without_drift(changes: FloatArray, seen: BoolArray, trend: str) -> FloatArray:
    if trend != "ct":
        return changes
    return changes - seen * (changes.sum(axis=0) / seen.sum(axis=0))
