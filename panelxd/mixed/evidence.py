"""The units' statistics and their bootstrap draws, computed once for all the methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..memory.bootstrap import bootstrap_facts
from ..memory.estimates import MemoryEstimates
from ..memory.prepare import all_notes
from ..memory.scores import MemoryScores
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.resampling import Bootstrap
from ..panel.series import PanelSeries
from ..report.results import Sample
from .options import ClassifyOptions
from .regressions import UnitRegressions
from .results import ClassificationResult, Classifier

_PERFECT_FIT = -1e3
#: A unit's tail may reach this many times as far as the median unit's, before it is scaled in.
_LONGEST_TAIL = 1.5
_FEWEST_IN_TAIL = 5
_FALL_IN_VARIANCE = 2.5


def tail_scales(draws: FloatArray) -> FloatArray:
    """Return what to divide each unit's statistics by, so that no few units decide the extremes.

    A very short unit, or one with an outlier, has draws far out in the tail. Left so, they would
    set every critical value, and hide the stationary units.
    """
    rank = max(len(draws) // 100, _FEWEST_IN_TAIL)
    if 4 * rank > len(draws):
        return np.ones(draws.shape[1])
    tails = np.partition(draws, rank - 1, axis=0)[rank - 1]
    return np.maximum(tails / (_LONGEST_TAIL * min(np.median(tails), -2.0)), 1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Small statistics speak against a unit root. Nothing is computed until a method asks."""

    given: PanelSeries
    options: ClassifyOptions
    #: Some method will want `fitted_draws`.
    with_fitted: bool

    @cached_property
    def units(self) -> UnitRegressions | MemoryEstimates | MemoryScores:
        asked = self.options
        if asked.whittle is None:
            return UnitRegressions.fit(self.given, asked.regression, asked.gls, asked.resample)
        estimates = MemoryEstimates.fit(self.given, asked.whittle, asked.regression.trend)
        return MemoryScores.fit(estimates) if asked.test == "score" else estimates

    @cached_property
    def bootstrap(self) -> Bootstrap:
        return self.options.bootstrap.plan(self.units.series, self.options.alpha)

    @cached_property
    def _drawn(self) -> tuple[FloatArray, IntArray, FloatArray]:
        """The units' scales, their order from the most significant on, and their scaled draws."""
        asked = self.options.bootstrap
        tables = self.units.draws(self.bootstrap, self.with_fitted, asked.n_jobs, asked.progress)
        # A draw that fits perfectly counts as the most extreme, which errs towards a unit root.
        np.fmax(tables, _PERFECT_FIT, out=tables)
        scales: FloatArray = np.ones(tables.shape[2])
        if self.options.resample == "adaptive":
            scales = tail_scales(tables[0])
        tables /= scales
        order = np.argsort(self.units.statistics / scales, kind="stable")
        return scales[order], order, tables.take(order, axis=2)

    @property
    def scales(self) -> FloatArray:
        return self._drawn[0]

    @property
    def order(self) -> IntArray:
        return self._drawn[1]

    @property
    def ordered(self) -> FloatArray:
        """The statistics divided by their `scales`, in increasing order."""
        return self.units.statistics[self.order] / self.scales

    @property
    def draws(self) -> FloatArray:
        """The statistics under a unit root, (reps, N), scaled and ordered alike."""
        return self._drawn[2][0]

    @property
    def fitted_draws(self) -> FloatArray:
        """The statistics from the same draws of periods, with each unit's estimated root or d."""
        return self._drawn[2][1]

    @cached_property
    def _remarks(self) -> tuple[list[str], list[str]]:
        doubts, notes = self.units.remarks(self.bootstrap.seed)
        if self.bootstrap.scheme == "block":
            early, late = np.array_split(np.diff(self.units.series.grid, axis=0), 2)
            if np.mean(early.var(axis=0) > _FALL_IN_VARIANCE * late.var(axis=0)) > 0.5:
                doubts.append(
                    "The variance of most units falls during the sample. Blocks ignore that, and "
                    'so reject too many unit roots. Use bootstrap="signs".'
                )
        return doubts, notes

    def result(
        self,
        method: Classifier,
        rejected: BoolArray,
        columns: dict[str, FloatArray] | None = None,
        *,
        facts: Sequence[tuple[str, Any]] = (),
        doubts: Sequence[str] = (),
        notes: Sequence[str] = (),
        steps: pd.DataFrame | None = None,
    ) -> ClassificationResult:
        """Build a result from `rejected` and further `columns`, both with the units in `order`."""
        units, options = self.units, self.options
        table = {"statistic": units.statistics[self.order], "rejected": rejected, **(columns or {})}
        ranks = np.argsort(self.order)
        frame = pd.DataFrame({k: v[ranks] for k, v in table.items()}, units.series.entities)
        doubts = [*doubts, *self._remarks[0]]
        return ClassificationResult(
            sample=Sample.of(units.series),
            notes=all_notes(units.series, doubts, [*notes, *self._remarks[1]]),
            method=method.key,
            test=options.test,
            alpha=options.alpha,
            units=pd.concat([frame, units.columns()], axis=1),
            share_unit_root=float(1 - rejected.mean()),
            steps=steps,
            seed=self.bootstrap.seed,
            _method=method._replace(statistic=units.label),
            _assumption=units.assumption,
            _alternative=units.alternative,
            _facts=(*units.facts(), *facts, *bootstrap_facts(self.bootstrap)),
            _doubts=tuple(doubts),
        )
