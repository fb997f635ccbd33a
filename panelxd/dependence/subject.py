"""The series that a dependence test looks at, and what is known about how it came about."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..exceptions import InsufficientDataError
from ..numerics.arrays import EPS, FloatArray
from ..numerics.correlation import ALONE, Correlations, Workers
from ..numerics.unit_regressions import mean_squared_correlation, orthonormal_bases, project_off
from ..panel.options import flag, jobs_option
from ..panel.series import PanelSeries, Removed
from .neighbors import Neighbors
from .significance import autocorrelations

AVERAGES, COMPONENTS, TIME_EFFECTS = Removed.AVERAGES, Removed.COMPONENTS, Removed.TIME_EFFECTS

# An AR(1) coefficient at which the variance of CD is 1.13, and its 5% test rejects 6.5%.
CLEAR_AUTOCORRELATION = 0.25


@dataclass(frozen=True, eq=False)
class Subject:
    """A series with its correlations. `loadings` are of the components taken out of it here."""

    series: PanelSeries
    neighbors: Neighbors | None = None
    workers: Workers = ALONE
    loadings: FloatArray | None = None

    @cached_property
    def correlations(self) -> Correlations:
        if self.neighbors is None:
            return Correlations(self.series.values, workers=self.workers)
        return self.neighbors.correlations(self.series.values, self.series.entities, self.workers)

    def require_pairs(self) -> None:
        if self.correlations.n_candidates == 0:
            raise InsufficientDataError(
                "No two units are neighbours. Give neighbors a group of two or more, or a link."
            )
        if self.correlations.rough_sums.n_pairs == 0:
            raise InsufficientDataError(
                f"No pair of units of {self.series.name} varies over at least 2 common periods."
            )

    @property
    def n_factors(self) -> int:
        return 0 if self.loadings is None else self.loadings.shape[1]

    @cached_property
    def common_removed(self) -> Removed | None:
        """What was fitted period by period, which makes residuals correlate negatively."""
        origin = self.series.residuals
        if self.n_factors:
            return COMPONENTS
        if origin is not None and origin.common_removed:
            return origin.common_removed
        return TIME_EFFECTS if sums_to_zero(self.series.values) else None

    @property
    def own_regressions(self) -> bool:
        """Whether the values are residuals of a known regression for each unit."""
        origin = self.series.residuals
        return origin is not None and origin.by_unit and origin.regressors is not None

    @property
    def n_coefficients(self) -> int:
        """How many each unit has had fitted, its mean included."""
        return len(self.bases) if self.own_regressions else 1

    @cached_property
    def bases(self) -> FloatArray:
        """Orthonormal bases of each unit's own regressors and a constant, (k, N, T)."""
        values = self.series.values
        regressors = self.series.regressors() if self.own_regressions else None
        if regressors is None:
            regressors = np.empty((*values.shape, 0))
        return orthonormal_bases(regressors, ~np.isnan(values))

    @cached_property
    def exact(self) -> Subject:
        """This subject with residuals that are orthogonal to `bases`, as exact moments assume."""
        origin = self.series.residuals
        if origin is None or origin.entity_effects or not self.own_regressions:
            return self
        values = project_off(self.series.values, self.bases)
        return replace(self, series=replace(self.series, values=values).usable("The test"))

    @cached_property
    def null_variance(self) -> float:
        """The mean of T r^2 under independence, as far as the regressors are known."""
        sums = self.correlations.sums
        if self.own_regressions and self.correlations.complete:
            return self.series.n_periods * mean_squared_correlation(self.bases)
        return 1 + sums.excess / sums.n_pairs

    @cached_property
    def autocorrelation(self) -> float:
        """The units' mean first autocorrelation, less what estimation and chance explain."""
        series = self.series
        mean = float(autocorrelations(self.correlations.scaled, series.axis.positions, 1).mean())
        length = float(series.counts.mean())
        # Fitting k smooth regressors to white noise leaves an autocorrelation near -k / T.
        fitted = len(self.bases) if mean < -1 / length and self.own_regressions else 1
        excess = max(mean + 1 / length, 0.0) + min(mean + fitted / length, 0.0)
        return excess if abs(excess) > 3 / np.sqrt(series.counts.sum()) else 0.0


def spaced(series: PanelSeries, rows: FloatArray) -> FloatArray:
    """Lay out an array that is shaped like the series over consecutive periods, as `grid` is."""
    return replace(series, values=rows).grid


def workers_option(n_jobs: Any, progress: Any) -> Workers:
    """Check the options here, since a small job never reaches the parallel map."""
    return Workers(jobs_option(n_jobs), None if progress is None else flag("progress", progress))


def sums_to_zero(values: FloatArray) -> bool:
    """Whether the units' values cancel in every period, as they do after time effects."""
    for rows in (values[-1:], values):
        if (np.abs(np.nansum(rows, axis=1)) > 1e7 * EPS * np.nansum(np.abs(rows), axis=1)).any():
            return False
    return values.shape[1] > 2
