"""The units' statistics and their bootstrap draws, computed once for all the methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..memory.bootstrap import bootstrap_facts
from ..memory.estimates import ASSUMPTION, MemoryEstimates
from ..memory.prepare import all_notes
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.resampling import Bootstrap
from ..panel.options import listing
from ..panel.series import PanelSeries
from ..report.results import Sample
from .options import ClassifyOptions
from .regressions import UnitRegressions
from .results import ADF_ASSUMPTION, ClassificationResult, Classifier

#: No regular random walk has a statistic below the first, or a critical value below the second.
_IMPLAUSIBLE, _IMPLAUSIBLE_CRITICAL = -8.0, -7.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """Small statistics speak against a unit root. Nothing is computed until a method asks."""

    given: PanelSeries
    options: ClassifyOptions
    #: Some method will want `fitted_draws`.
    with_fitted: bool

    @cached_property
    def units(self) -> UnitRegressions | MemoryEstimates:
        options = self.options
        if options.test == "adf":
            return UnitRegressions.fit(self.given, options.regression)
        trend = options.regression.trend
        return MemoryEstimates.fit(self.given, options.test, trend, options.bandwidth)

    @cached_property
    def order(self) -> IntArray:
        """The units, from the most significant to the least."""
        return np.argsort(self.units.statistics, kind="stable")

    @cached_property
    def ranks(self) -> IntArray:
        return np.argsort(self.order)

    @property
    def ordered(self) -> FloatArray:
        return self.units.statistics[self.order]

    @cached_property
    def bootstrap(self) -> Bootstrap:
        return self.options.bootstrap.plan(self.units.series, self.options.alpha)

    @cached_property
    def _tables(self) -> FloatArray:
        asked = self.options.bootstrap
        tables = self.units.draws(self.bootstrap, self.with_fitted, asked.n_jobs, asked.progress)
        # A draw that fits perfectly counts as the most extreme, which errs towards a unit root.
        tables[np.isnan(tables)] = -np.inf
        return tables.take(self.order, axis=2)

    @property
    def draws(self) -> FloatArray:
        """The statistics under a unit root, (reps, N), with the units in `order`."""
        return self._tables[0]

    @property
    def fitted_draws(self) -> FloatArray:
        """The statistics from the same draws of periods, with each unit's estimated root or d."""
        return self._tables[1]

    @cached_property
    def _remarks(self) -> tuple[list[str], list[str]]:
        if isinstance(self.units, MemoryEstimates):
            return self.units.remarks(self.options.bootstrap.seed)
        return [], []

    def _bootstrap_doubts(self, rejected: BoolArray) -> list[str]:
        extreme = (self.draws < _IMPLAUSIBLE).mean(axis=0) > self.options.alpha / 10
        extreme |= (self.draws < _IMPLAUSIBLE_CRITICAL).mean(axis=0) > self.options.alpha
        # The differences of a clearly stationary unit give extreme draws too, and harmlessly.
        wild = self.order[extreme & ~rejected]
        if not len(wild):
            return []
        return [
            f"{len(wild)} unit(s) ({listing(self.units.series.entities[wild], 5)}) have too few "
            "periods, or a few shocks that dwarf the rest, so their bootstrap statistics are "
            "extreme, which hides stationary units. Leave them out, or shorten the sample."
        ]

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
        table = {"statistic": self.ordered, "rejected": rejected, **(columns or {})}
        frame = pd.DataFrame({k: v[self.ranks] for k, v in table.items()}, units.series.entities)
        doubts = [*doubts, *self._remarks[0], *self._bootstrap_doubts(rejected)]
        assumption = ADF_ASSUMPTION if options.test == "adf" else ASSUMPTION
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
            _method=method,
            _assumption=assumption,
            _facts=(*units.facts(), *facts, *bootstrap_facts(self.bootstrap)),
            _doubts=tuple(doubts),
        )
