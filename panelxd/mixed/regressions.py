"""Each unit's ADF test, and that test's bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..memory.prepare import rescaled, span_text
from ..numerics.adf import adf
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.detrending import detrend
from ..numerics.resampling import Bootstrap, cumulate
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..unitroot.options import Options
from ..unitroot.prepare import fit_units
from ..unitroot.units import UnitTests

MIN_PERIODS = 15


@dataclass(frozen=True, eq=False)
class UnitRegressions:
    """The ADF regressions of all units; the counterpart of `MemoryEstimates`."""

    series: PanelSeries
    options: Options
    tests: UnitTests

    @classmethod
    def fit(cls, series: PanelSeries, options: Options) -> UnitRegressions:
        method = "Classifying units"
        series = series.usable(method, MIN_PERIODS).without_lines()
        series, tests = fit_units(series, method, options)
        return cls(series, options, tests)

    @property
    def statistics(self) -> FloatArray:
        return self.tests.fit.statistic

    def columns(self) -> pd.DataFrame:
        fit = self.tests.fit
        return pd.DataFrame({"lags": fit.lags, "nobs": fit.nobs}, self.series.entities)

    def facts(self) -> list[tuple[str, Any]]:
        return [("Unit test", "ADF"), *regression_facts(self.options, self.tests.most_lags)]

    def draws(
        self, bootstrap: Bootstrap, fitted: bool, n_jobs: int | None, progress: bool | None
    ) -> FloatArray:
        """Draw the t-ratios, (1, reps, N), with a root of one; if `fitted`, also with the unit's.

        The shocks are the residuals of an AR(1), and each draw chooses its lags afresh.
        """
        trend, lags, most = self.options.trend, self.options.lags, self.tests.most_lags
        y = detrend(rescaled(self.series.grid, keep_level=trend == "n"), trend)
        missing = np.isnan(y)
        roots, shocks = _autoregression(y)
        statistic = _DrawnRatios(
            trend,
            lags if isinstance(lags, str) else most,
            most,
            first=y[missing.argmin(axis=0), np.arange(y.shape[1])],
            missing=missing if missing.any() else None,
            roots=np.clip(roots, -1, 1) if fitted else None,
        )
        return bootstrap.table(shocks, statistic, None, n_jobs, progress)


@dataclass(frozen=True, eq=False)
class _DrawnRatios:
    """Builds panels from drawn shocks, with the data's first values and gaps, and tests them."""

    trend: str
    lags: str | IntArray
    most_lags: IntArray
    first: FloatArray
    missing: BoolArray | None
    roots: FloatArray | None

    def __call__(self, shocks: FloatArray, units: IntArray) -> FloatArray:
        panels = [cumulate(self.first, shocks)]
        if self.roots is not None:
            begins = 0 if self.missing is None else self.missing.argmin(axis=0)
            reverting = panels[0].copy()
            for t, shock in enumerate(shocks):
                reverting[t + 1] = np.where(t < begins, 1.0, self.roots) * reverting[t] + shock
            panels.append(reverting)
        return np.stack([self._t_ratios(levels) for levels in panels])

    def _t_ratios(self, levels: FloatArray) -> FloatArray:
        if self.missing is not None:
            np.copyto(levels, np.nan, where=self.missing[:, None])
        return adf(levels, self.trend, self.lags, self.most_lags).statistic


def regression_facts(options: Options, most_lags: IntArray) -> list[tuple[str, Any]]:
    """Describe the deterministic terms and the lags in a summary."""
    lags = span_text(most_lags)
    if isinstance(options.lags, str):
        lags = f"{options.lags.upper()}, up to {most_lags.max()}"
    return [("Deterministic terms", TRENDS[options.trend]), ("Lags", lags)]


def _autoregression(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each column's AR(1) root and residuals; the one after a gap spans the whole gap."""
    lagged = np.where(np.isnan(y[1:]), np.nan, y[:-1])
    roots = np.nansum(lagged * y[1:], axis=0) / np.nansum(lagged**2, axis=0)
    rows = np.arange(len(y))[:, None]
    last_seen = np.maximum.accumulate(np.where(np.isnan(y), 0, rows), axis=0)[:-1]
    steps = rows[1:] - last_seen
    carried = roots * np.clip(roots, -1, 1) ** (steps - 1)
    return roots, y[1:] - carried * np.take_along_axis(y, last_seen, axis=0)
