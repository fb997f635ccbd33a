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
from ..numerics.null_panels import cumulate
from ..numerics.resampling import Bootstrap
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..unitroot.options import UnitRootOptions
from ..unitroot.prepare import fit_units
from ..unitroot.units import UnitTests

MIN_PERIODS = 15


@dataclass(frozen=True, eq=False)
class UnitRegressions:
    """The ADF regressions of all units; the counterpart of `MemoryEstimates`."""

    series: PanelSeries
    options: UnitRootOptions
    tests: UnitTests

    @classmethod
    def fit(cls, series: PanelSeries, options: UnitRootOptions) -> UnitRegressions:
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

        The shocks are the unit's residuals given that root, and each draw chooses its lags afresh.
        Under a root of one they are the differences. An estimated root would absorb negative
        serial correlation, and random walks drawn without it would make the tests too liberal.
        """
        trend, lags, most = self.options.trend, self.options.lags, self.tests.most_lags
        y = detrend(rescaled(self.series.grid, keep_level=trend == "n"), trend)
        missing = np.isnan(y)
        tables = []
        for roots in (None, _roots(y)) if fitted else (None,):
            statistic = _DrawnRatios(
                trend,
                lags if isinstance(lags, str) else most,
                most,
                first=y[missing.argmin(axis=0), np.arange(y.shape[1])],
                missing=missing if missing.any() else None,
                roots=roots,
            )
            shocks = _residuals(y, 1.0 if roots is None else roots)
            tables.append(bootstrap.table(shocks, statistic, None, n_jobs, progress))
        return np.stack(tables)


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
        levels = cumulate(self.first, shocks)
        if self.roots is not None:
            begins = 0 if self.missing is None else self.missing.argmin(axis=0)
            for t, shock in enumerate(shocks):
                levels[t + 1] = np.where(t < begins, 1.0, self.roots) * levels[t] + shock
        if self.missing is not None:
            np.copyto(levels, np.nan, where=self.missing[:, None])
        # A view would keep the whole fit of every draw in memory.
        return adf(levels, self.trend, self.lags, self.most_lags).statistic.copy()


def regression_facts(options: UnitRootOptions, most_lags: IntArray) -> list[tuple[str, Any]]:
    """Describe the deterministic terms and the lags in a summary."""
    lags = span_text(most_lags)
    if isinstance(options.lags, str):
        lags = f"{options.lags.upper()}, up to {most_lags.max()}"
    return [("Deterministic terms", TRENDS[options.trend]), ("Lags", lags)]


def _roots(y: FloatArray) -> FloatArray:
    """Return each column's AR(1) root, confined to [-1, 1]."""
    lagged = np.where(np.isnan(y[1:]), np.nan, y[:-1])
    return np.clip(np.nansum(lagged * y[1:], axis=0) / np.nansum(lagged**2, axis=0), -1, 1)


def _residuals(y: FloatArray, roots: FloatArray | float) -> FloatArray:
    """Return the shocks of an AR(1) with these `roots`; the one after a gap spans the whole gap."""
    rows = np.arange(len(y))[:, None]
    last_seen = np.maximum.accumulate(np.where(np.isnan(y), 0, rows), axis=0)[:-1]
    return y[1:] - roots ** (rows[1:] - last_seen) * np.take_along_axis(y, last_seen, axis=0)
