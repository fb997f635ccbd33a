"""Each unit's memory parameter, its test of d = 1, and that test's bootstrap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..exceptions import OptionError, warn
from ..numerics import whittle
from ..numerics.arrays import FloatArray, IntArray, chunks
from ..numerics.detrending import detrend
from ..numerics.fractional import fractional_difference
from ..numerics.null_panels import cumulate
from ..numerics.resampling import Bootstrap
from ..panel.options import TRENDS, listing
from ..panel.series import PanelSeries
from .prepare import rescaled, span_text

MemoryEstimator = Literal["felw", "elw", "lw"]
ESTIMATORS = {
    "lw": "local Whittle",
    "elw": "exact local Whittle",
    "felw": "two-step exact Whittle",
}
MIN_PERIODS = 20
ASSUMPTION = "short-run dynamics are negligible at the frequencies used"

_MIN_FREQUENCIES = 4
_CHECK_DRAWS = 30
_CELLS_PER_BATCH = 2**19


def estimate(y: FloatArray, estimator: str, trend: str, m: int) -> FloatArray:
    """Estimate d for the columns of a (T, n) array without missing cells."""
    batches = chunks(y.shape[1], _CELLS_PER_BATCH // len(y))
    return np.concatenate(
        [_estimate(detrend(y[:, b], trend), estimator, trend, m) for b in batches]
    )


def _estimate(y: FloatArray, estimator: str, trend: str, m: int) -> FloatArray:
    if estimator == "lw":
        return whittle.local_whittle(y, m)
    if estimator == "elw":
        return whittle.exact_whittle(y if trend == "n" else y[1:] - y[0], m)
    return whittle.two_step_whittle(y, m, unknown_mean=trend != "n")


def _filter(y: FloatArray, estimator: str, trend: str, m: int) -> tuple[FloatArray, FloatArray]:
    """Return the estimates of d, and ``(1 - L)^d y`` from the second period on."""
    d = estimate(y, estimator, trend, m)
    if trend != "n" or estimator == "lw":
        y = detrend(y, "ct" if trend == "ct" else "c")
        y -= whittle.first_value_share(d) * y[0]
    return d, fractional_difference(y, d)[1:]


@dataclass(frozen=True, eq=False)
class _Model:
    """The fitted units. Its methods take the drawn shocks of units of one length."""

    estimator: str
    trend: str
    lengths: IntArray
    frequencies: IntArray
    d: FloatArray
    #: The row of the grid at which each unit starts, and the value that it starts from.
    starts: IntArray
    origins: FloatArray

    def estimates(self, shocks: FloatArray, units: IntArray, fitted: bool) -> FloatArray:
        walks, m = self._walks(shocks, units), int(self.frequencies[units[0]])
        panels = [walks, fractional_difference(walks, 1 - self.d[units])] if fitted else [walks]
        d = [estimate(y.reshape(len(y), -1), self.estimator, self.trend, m) for y in panels]
        return np.reshape(d, (len(d), -1, len(units)))

    def autocorrelations(self, shocks: FloatArray, units: IntArray) -> FloatArray:
        """Return those of the residuals when each unit is fractional noise of its estimated d."""
        y = fractional_difference(self._walks(shocks, units), 1 - self.d[units])
        m = int(self.frequencies[units[0]])
        residuals = _filter(y.reshape(len(y), -1), self.estimator, self.trend, m)[1]
        return _autocorrelation(residuals).reshape(-1, len(units))

    def _walks(self, shocks: FloatArray, units: IntArray) -> FloatArray:
        length = self.lengths[units[0]]
        if length <= len(shocks):
            rows = self.starts[units] + np.arange(length - 1)[:, None, None]
            shocks = np.take_along_axis(shocks, rows, axis=0)
        return cumulate(self.origins[units], shocks)


@dataclass(frozen=True, eq=False)
class MemoryEstimates:
    """The estimates of all units. In `series`, each unit is one run of consecutive periods."""

    series: PanelSeries
    bandwidth: float
    model: _Model
    #: ``(1 - L)^d y`` on the grid, from each unit's second period on.
    shocks: FloatArray

    @classmethod
    def fit(
        cls, series: PanelSeries, estimator: str, trend: str, bandwidth: float
    ) -> MemoryEstimates:
        series = _one_run_each(series)
        frequencies = _frequencies(series.counts, bandwidth)
        grid = rescaled(series.grid, keep_level=trend == "n" and estimator != "lw")
        starts = np.isnan(grid).argmin(axis=0)
        d, shocks = np.empty(series.n_units), np.full(grid.shape, np.nan)
        for units in _by_length(series.counts):
            rows = starts[units] + np.arange(series.counts[units[0]])[:, None]
            m = int(frequencies[units[0]])
            d[units], shocks[rows[1:], units] = _filter(grid[rows, units], estimator, trend, m)
        origins = grid[starts, np.arange(series.n_units)] * (trend == "n")
        model = _Model(estimator, trend, series.counts, frequencies, d, starts, origins)
        return cls(series, bandwidth, model, shocks[1:])

    @property
    def d(self) -> FloatArray:
        return self.model.d

    @property
    def bse(self) -> FloatArray:
        return whittle.standard_error(self.model.frequencies)

    @property
    def statistics(self) -> FloatArray:
        return (self.d - 1) / self.bse

    def columns(self) -> pd.DataFrame:
        table = {"d": self.d, "bse": self.bse, "nobs": self.series.counts}
        return pd.DataFrame(table | {"frequencies": self.model.frequencies}, self.series.entities)

    def facts(self) -> list[tuple[str, Any]]:
        return [
            ("Estimator", ESTIMATORS[self.model.estimator]),
            ("Deterministic terms", TRENDS[self.model.trend]),
            ("Frequencies (m)", f"{span_text(self.model.frequencies)} (T^{self.bandwidth:g})"),
        ]

    def draws(
        self, bootstrap: Bootstrap, fitted: bool, n_jobs: int | None, progress: bool | None
    ) -> FloatArray:
        """Draw the statistics, (1, reps, N), with d = 1; if `fitted`, also with the estimated d.

        Blocks of residuals carry the dependence between units, but bias each estimate of d by an
        amount that adds up over units. So the blocks give only the ranks of a unit's draws, and
        a wild bootstrap of single periods gives their values.
        """
        statistic = partial(self.model.estimates, fitted=fitted)
        groups = _by_length(self.series.counts)
        single = replace(bootstrap, scheme="wild", block_size=1)
        d = single.table(self.shocks, statistic, groups, n_jobs, progress)
        if bootstrap != single:
            order = bootstrap.table(self.shocks, statistic, groups, n_jobs, progress).argsort(1)
            np.put_along_axis(d, order, np.sort(d, axis=1), axis=1)
        return (d - 1) / self.bse

    def _excess_autocorrelation(self, seed: int) -> tuple[float, float]:
        """Return the residuals' mean autocorrelation beyond fractional noise's, and its error."""
        noise, groups = Bootstrap("wild", 1, _CHECK_DRAWS, seed), _by_length(self.series.counts)
        drawn = noise.table(self.shocks, self.model.autocorrelations, groups, 1, progress=False)
        expected = drawn.mean(axis=1)
        return float(_autocorrelation(self.shocks).mean() - expected.mean()), float(expected.std())

    def remarks(self, seed: int) -> tuple[list[str], list[str]]:
        """Return what makes the results doubtful, and what is merely worth knowing."""
        doubts, notes = [], []
        at_limit = (self.d < whittle.LOWEST + 1e-6) | (self.d > whittle.HIGHEST - 1e-6)
        if at_limit.any():
            notes.append(
                f"The estimate of d is at a limit of [{whittle.LOWEST:g}, {whittle.HIGHEST:g}], "
                f"where its standard error means nothing, for {at_limit.sum()} unit(s) "
                f"({listing(self.series.entities[at_limit], 5)})."
            )
        correlation, error = self._excess_autocorrelation(seed)
        finding = f"After fractional differencing the units have autocorrelation {correlation:.2f}"
        if correlation < -max(2.5 * error, 0.02):
            doubts.append(
                f"{finding}. Such short-run dynamics bias d downwards, so d = 1 is rejected too "
                "often. See whether the result survives a smaller bandwidth=."
            )
        elif correlation > max(2.5 * error, 0.1):
            notes.append(f"{finding}, which biases d upwards and costs the test power.")
        return doubts, notes


def _autocorrelation(shocks: FloatArray) -> FloatArray:
    u = np.nan_to_num(detrend(shocks, "c"))
    return (u[1:] * u[:-1]).sum(axis=0) / np.maximum((u**2).sum(axis=0), np.finfo(float).tiny)


def _by_length(lengths: IntArray) -> list[IntArray]:
    return [np.flatnonzero(lengths == length) for length in np.unique(lengths)]


def _frequencies(lengths: IntArray, bandwidth: float) -> IntArray:
    m = (lengths**bandwidth + 1e-9).astype(int)
    shortest = lengths.min()
    if (m < _MIN_FREQUENCIES).any() or (m > (lengths - 3) // 2).any():
        low, high = np.log([_MIN_FREQUENCIES, (shortest - 3) // 2]) / np.log(shortest)
        raise OptionError(
            f"bandwidth={bandwidth:g} gives {m.min()} frequencies for {shortest} periods, but "
            f"{_MIN_FREQUENCIES} to {(shortest - 3) // 2} are needed. Use a bandwidth from "
            f"{np.ceil(100 * low) / 100:g} to {np.floor(100 * high) / 100:g}."
        )
    return m


def _one_run_each(series: PanelSeries) -> PanelSeries:
    """Cut each unit to its longest run of consecutive periods (the latest, among equals)."""
    method = "A Whittle estimator"
    series = series.usable(method, MIN_PERIODS)
    grid = series.grid
    rows = np.arange(len(grid))[:, None]
    run = rows - np.maximum.accumulate(np.where(np.isnan(grid), rows, -1), axis=0)
    lengths, ends = run.max(axis=0), len(grid) - 1 - run[::-1].argmax(axis=0)
    broken = lengths < series.counts
    if broken.any():
        values = np.where((rows > ends - lengths) & (rows <= ends), grid, np.nan)
        note = warn(
            f"A periodogram needs consecutive periods: {broken.sum()} unit(s) with gaps "
            f"({listing(series.entities[broken], 5)}) were cut to their longest run."
        )
        values = values[series.axis.positions] if series.axis.has_gaps else values
        series = replace(series, values=values, notes=(*series.notes, note))
        series = series.leave_out(lengths < MIN_PERIODS, f"with no run of {MIN_PERIODS} periods")
        series = series.select(np.ones(series.n_units, bool)).usable(method, MIN_PERIODS)
    return series.without_lines()
