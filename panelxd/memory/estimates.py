"""Each unit's memory parameter, its test of d = 1, and that test's bootstrap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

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
from .table import Whittle

MIN_PERIODS = 20

_MIN_FREQUENCIES = 4
_CHECK_DRAWS = 30
_CELLS_PER_BATCH = 2**19


def estimate(y: FloatArray, estimator: Whittle, trend: str, m: int) -> FloatArray:
    """Return d and its standard error, (2, n), for the columns of an array without gaps."""
    batches = chunks(y.shape[1], _CELLS_PER_BATCH // len(y))
    return np.hstack(
        [estimator.fit(detrend(y[:, b], trend), trend, m, estimator.order) for b in batches]
    )


def _filter(y: FloatArray, estimator: Whittle, trend: str, m: int) -> tuple[FloatArray, FloatArray]:
    """Return the `estimate`, and ``(1 - L)^d y`` from the second period on."""
    found = estimate(y, estimator, trend, m)
    if trend != "n" or not estimator.reads_level:
        y = detrend(y, "ct" if trend == "ct" else "c")
        y -= whittle.first_value_share(found[0]) * y[0]
    return found, fractional_difference(y, found[0])[1:]


@dataclass(frozen=True, eq=False)
class _Model:
    """The fitted units. Its methods take the drawn shocks of units of one length."""

    estimator: Whittle
    trend: str
    lengths: IntArray
    frequencies: IntArray
    d: FloatArray
    #: The row of the grid at which each unit starts, and the value that it starts from.
    starts: IntArray
    origins: FloatArray

    def statistics(self, shocks: FloatArray, units: IntArray, fitted: bool) -> FloatArray:
        walks, m = self._walks(shocks, units), int(self.frequencies[units[0]])
        panels = [walks, fractional_difference(walks, 1 - self.d[units])] if fitted else [walks]
        found = (estimate(y.reshape(len(y), -1), self.estimator, self.trend, m) for y in panels)
        return np.reshape([(d - 1) / bse for d, bse in found], (len(panels), -1, len(units)))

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

    label: ClassVar[str] = "(d - 1) / bse"
    alternative: ClassVar[str] = "mean-reverting (d < 1)"

    series: PanelSeries
    model: _Model
    bse: FloatArray
    #: ``(1 - L)^d y`` on the grid, from each unit's second period on.
    shocks: FloatArray

    @classmethod
    def fit(cls, series: PanelSeries, estimator: Whittle, trend: str) -> MemoryEstimates:
        series = _one_run_each(series)
        frequencies = _frequencies(series.counts, estimator.bandwidth)
        grid = rescaled(series.grid, keep_level=trend == "n" and estimator.reads_level)
        starts = np.isnan(grid).argmin(axis=0)
        found, shocks = np.empty((2, series.n_units)), np.full(grid.shape, np.nan)
        for units in _by_length(series.counts):
            rows = starts[units] + np.arange(series.counts[units[0]])[:, None]
            m = int(frequencies[units[0]])
            y = grid[rows, units]
            found[:, units], shocks[rows[1:], units] = _filter(y, estimator, trend, m)
        origins = grid[starts, np.arange(series.n_units)] * (trend == "n")
        model = _Model(estimator, trend, series.counts, frequencies, found[0], starts, origins)
        return cls(series, model, found[1], shocks[1:])

    @property
    def d(self) -> FloatArray:
        return self.model.d

    @property
    def assumption(self) -> str:
        return self.model.estimator.assumption

    @property
    def statistics(self) -> FloatArray:
        return (self.d - 1) / self.bse

    def columns(self) -> pd.DataFrame:
        table = {"d": self.d, "bse": self.bse, "nobs": self.series.counts}
        return pd.DataFrame(table | {"frequencies": self.model.frequencies}, self.series.entities)

    def facts(self) -> list[tuple[str, Any]]:
        estimator, m = self.model.estimator, span_text(self.model.frequencies)
        return [
            ("Estimator of d", estimator.title),
            ("Deterministic terms", TRENDS[self.model.trend]),
            ("Model", "ARFIMA({}, d, {})".format(*estimator.order))
            if estimator.bandwidth is None
            else ("Frequencies (m)", f"{m} (T^{estimator.bandwidth:g})"),
        ]

    def draws(
        self, bootstrap: Bootstrap, fitted: bool, n_jobs: int | None, progress: bool | None
    ) -> FloatArray:
        """Draw the statistics, (1, reps, N), with d = 1; if `fitted`, also with the estimated d.

        Blocks of residuals carry the dependence between units, but bias each estimate of d by an
        amount that adds up over units. So the blocks give only the ranks of a unit's draws, and
        a wild bootstrap of single periods gives their values.
        """
        statistic = partial(self.model.statistics, fitted=fitted)
        groups = _by_length(self.series.counts)
        scheme = "wild" if bootstrap.scheme == "block" else bootstrap.scheme
        single = replace(bootstrap, scheme=scheme, block_size=1)
        z = single.table(self.shocks, statistic, groups, n_jobs, progress)
        if bootstrap != single:
            order = bootstrap.table(self.shocks, statistic, groups, n_jobs, progress).argsort(1)
            np.put_along_axis(z, order, np.sort(z, axis=1), axis=1)
        return z

    def _excess_autocorrelation(self, seed: int) -> tuple[float, float]:
        """Return the residuals' mean autocorrelation beyond fractional noise's, and its error."""
        noise, groups = Bootstrap("wild", 1, _CHECK_DRAWS, seed), _by_length(self.series.counts)
        drawn = noise.table(self.shocks, self.model.autocorrelations, groups, 1, progress=False)
        expected = drawn.mean(axis=1)
        return float(_autocorrelation(self.shocks).mean() - expected.mean()), float(expected.std())

    def limit_notes(self) -> list[str]:
        at_limit = (self.d < whittle.LOWEST + 1e-6) | (self.d > whittle.HIGHEST - 1e-6)
        if not at_limit.any():
            return []
        return [
            f"The estimate of d is at a limit of [{whittle.LOWEST:g}, {whittle.HIGHEST:g}], "
            f"where its standard error means nothing, for {at_limit.sum()} unit(s) "
            f"({listing(self.series.entities[at_limit], 5)})."
        ]

    def remarks(self, seed: int) -> tuple[list[str], list[str]]:
        """Return what makes the test doubtful, and what is merely worth knowing."""
        estimator, doubts = self.model.estimator, []
        notes = [*self.limit_notes(), *[estimator.note] * bool(estimator.note)]
        if any(estimator.order):
            return [], notes
        correlation, error = self._excess_autocorrelation(seed)
        finding = f"After fractional differencing the units have autocorrelation {correlation:.2f}"
        instead = 'long_memory(data) and classify(data, test="score") allow for it.'
        if correlation < -max(2.5 * error, 0.02):
            doubts.append(
                f"{finding}. Such short-run dynamics bias d downwards, so this test cannot tell "
                f"them from d < 1, and rejects too often. {instead}"
            )
        elif correlation > max(2.5 * error, 0.1):
            notes.append(f"{finding}, which biases d upwards and costs the test power. {instead}")
        return doubts, notes


def _autocorrelation(shocks: FloatArray) -> FloatArray:
    u = np.nan_to_num(detrend(shocks, "c"))
    return (u[1:] * u[:-1]).sum(axis=0) / np.maximum((u**2).sum(axis=0), np.finfo(float).tiny)


def _by_length(lengths: IntArray) -> list[IntArray]:
    return [np.flatnonzero(lengths == length) for length in np.unique(lengths)]


def _frequencies(lengths: IntArray, bandwidth: float | None) -> IntArray:
    if bandwidth is None:
        return (lengths - 2) // 2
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
