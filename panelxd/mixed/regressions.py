"""Each unit's ADF test, and that test's bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..memory.prepare import rescaled, span_text
from ..numerics.adf import ADF, adf
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.detrending import detrend
from ..numerics.null_panels import cumulate, recolour
from ..numerics.resampling import Bootstrap
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..unitroot.options import UnitRootOptions
from ..unitroot.prepare import fit_units
from ..unitroot.units import UnitTests
from .gls import gls_detrend
from .options import Resample
from .shocks import least_squares_roots, residuals, residuals_under_noise, shrunk_roots, sieve

MIN_PERIODS = 15


@dataclass(frozen=True, eq=False)
class UnitRegressions:
    """The ADF regressions of all units; the counterpart of `MemoryEstimates`."""

    label: ClassVar[str] = "ADF t-ratio"
    alternative: ClassVar[str] = "stationary"
    assumption: ClassVar[str] = (
        "the lags capture each unit's dynamics: a random walk under much stationary noise passes "
        "for stationary"
    )

    series: PanelSeries
    options: UnitRootOptions
    #: The regressions with least-squares detrending, even if `gls` is set.
    tests: UnitTests
    gls: bool
    resample: Resample

    @classmethod
    def fit(
        cls, series: PanelSeries, options: UnitRootOptions, gls: bool, resample: Resample
    ) -> UnitRegressions:
        method = "Classifying units"
        series = series.usable(method, MIN_PERIODS).without_lines()
        series, tests = fit_units(series, method, options)
        return cls(series, options, tests, gls, resample)

    @cached_property
    def _test(self) -> _Test:
        lags, most = self.options.lags, self.tests.most_lags
        return _Test(self.options.trend, lags if isinstance(lags, str) else most, most, self.gls)

    @cached_property
    def _levels(self) -> FloatArray:
        trend = self.options.trend
        return detrend(rescaled(self.series.grid, keep_level=trend == "n"), trend)

    @cached_property
    def _fit(self) -> ADF:
        return self._test(self._levels) if self.gls else self.tests.fit

    @property
    def statistics(self) -> FloatArray:
        return self._fit.statistic

    def columns(self) -> pd.DataFrame:
        return pd.DataFrame({"lags": self._fit.lags, "nobs": self._fit.nobs}, self.series.entities)

    def facts(self) -> list[tuple[str, Any]]:
        return [
            ("Unit test", "ADF after GLS detrending" if self.gls else "ADF"),
            *regression_facts(self.options, self.tests.most_lags),
            *[("Resampled", self.resample)] * (self.resample != "adaptive"),
        ]

    def remarks(self, seed: int) -> tuple[list[str], list[str]]:
        note = (
            "Resampling residuals calls too many units stationary when shocks are negatively "
            "autocorrelated. Leave out resample= to allow for that."
        )
        return [], [note] * (self.resample == "residuals")

    def draws(
        self, bootstrap: Bootstrap, fitted: bool, n_jobs: int | None, progress: bool | None
    ) -> FloatArray:
        """Draw the t-ratios, (1, reps, N), with a root of one; if `fitted`, also with the unit's.

        Each draw chooses its lags afresh. Blocks and wild multipliers carry the serial
        correlation of the shocks with them; signs do not, so it is taken out and put back.
        """
        y = gls_detrend(self._levels, self.options.trend) if self.gls else self._levels
        missing, own = np.isnan(y), least_squares_roots(y)
        taken_out: dict[Resample, FloatArray | float] = {
            "adaptive": shrunk_roots(self.tests.fit, self.options.trend),
            "differences": 1.0,
            "residuals": own,
        }
        tables = []
        for roots in (None, own) if fitted else (None,):
            root = taken_out[self.resample] if roots is None else roots
            if roots is None and self.resample == "adaptive" and bootstrap.scheme == "period":
                shocks, average = residuals_under_noise(y, root, self.options.trend)
            else:
                shocks, average = residuals(y, root), None
            autoregression: FloatArray = np.empty(0)
            if bootstrap.scheme == "period":
                autoregression, shocks = sieve(shocks, self.tests.most_lags)
            statistic = _DrawnRatios(
                self._test,
                autoregression,
                average,
                first=y[missing.argmin(axis=0), np.arange(y.shape[1])],
                missing=missing if missing.any() else None,
                roots=roots,
            )
            tables.append(bootstrap.table(shocks, statistic, None, n_jobs, progress))
        return np.stack(tables)


@dataclass(frozen=True, eq=False)
class _Test:
    trend: str
    lags: str | IntArray
    most_lags: IntArray
    gls: bool

    def __call__(self, y: FloatArray) -> ADF:
        if self.gls:
            return adf(gls_detrend(y, self.trend), "n", self.lags, self.most_lags)
        return adf(y, self.trend, self.lags, self.most_lags)


@dataclass(frozen=True, eq=False)
class _DrawnRatios:
    """Builds panels from drawn shocks, with the data's first values and gaps, and tests them."""

    test: _Test
    autoregression: FloatArray
    moving_average: FloatArray | None
    first: FloatArray
    missing: BoolArray | None
    roots: FloatArray | None

    def __call__(self, shocks: FloatArray, units: IntArray) -> FloatArray:
        recolour(shocks, self.autoregression)
        if self.moving_average is not None:
            shocks[1:] += self.moving_average * shocks[:-1]
        levels = cumulate(self.first, shocks)
        if self.roots is not None:
            begins = 0 if self.missing is None else self.missing.argmin(axis=0)
            for t, shock in enumerate(shocks):
                levels[t + 1] = np.where(t < begins, 1.0, self.roots) * levels[t] + shock
        if self.missing is not None:
            np.copyto(levels, np.nan, where=self.missing[:, None])
        # A view would keep the whole fit of every draw in memory.
        return self.test(levels).statistic.copy()


def regression_facts(options: UnitRootOptions, most_lags: IntArray) -> list[tuple[str, Any]]:
    """Describe the deterministic terms and the lags in a summary."""
    lags = span_text(most_lags)
    if isinstance(options.lags, str):
        lags = f"{options.lags.upper()}, up to {most_lags.max()}"
    return [("Deterministic terms", TRENDS[options.trend]), ("Lags", lags)]
