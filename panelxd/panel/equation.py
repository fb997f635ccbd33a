"""The regression behind some residuals, in enough detail to run it on drawn panels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..numerics.arrays import FloatArray, IntArray
from .index import PanelIndex


@dataclass(frozen=True, eq=False)
class PanelEquation:
    """A response and its regressors, each (T, N) with NaN in missing cells, and the other terms."""

    response: FloatArray
    #: The regressors with a slope for each unit, and those with one for all.
    own: tuple[FloatArray, ...] = ()
    shared: tuple[FloatArray, ...] = ()
    #: Each unit's deterministic terms.
    trend: str = "n"
    time_effects: bool = False
    #: The `shared` slopes differ from period to period.
    by_period: bool = False
    #: The cross-section averages in each unit's regression, as (number in `variables`, lags).
    averages: tuple[tuple[int, int], ...] = ()
    #: Each unit's regression has the augmented mean group's common process.
    process: bool = False
    #: The principal components that were taken out, together with the `shared` slopes.
    n_factors: int = 0
    #: With effects such as ``industry:year``: each unit's group, and indicators of further groups.
    groups: IntArray | None = None
    indicators: tuple[FloatArray, ...] = ()

    @property
    def variables(self) -> tuple[FloatArray, ...]:
        return self.response, *self.own, *self.shared

    def map(self, change: Callable[[FloatArray], FloatArray]) -> PanelEquation:
        """Apply `change` to every variable."""
        own, shared = (tuple(map(change, grids)) for grids in (self.own, self.shared))
        return replace(self, response=change(self.response), own=own, shared=shared)


def equation_of(
    index: PanelIndex, y: FloatArray, columns: Iterable[FloatArray], by_unit: bool, **terms: Any
) -> PanelEquation:
    """Lay out a regression on `columns`, which hold no dummies for effects.

    Columns that are zero outside one unit, as those of ``C(firm):x`` are, join into regressors
    with a slope for each unit. `terms` are the other fields of `PanelEquation`.
    """
    common: list[FloatArray] = []
    joined: list[FloatArray] = []
    depth, constant = np.zeros(index.n_entities, int), False
    for column in columns:
        units = index.entity[column != 0]
        if np.ptp(column) == 0:
            constant = True
        elif (units == units[0]).all():
            if depth[units[0]] == len(joined):
                joined.append(np.zeros(len(y)))
            joined[depth[units[0]]] += column
            depth[units[0]] += 1
        else:
            common.append(column)
    if constant and terms.get("trend", "n") == "n":
        if by_unit:
            terms["trend"] = "c"
        elif not terms.get("time_effects"):
            common.append(np.ones(len(y)))
    own, shared = ([*common, *joined], []) if by_unit else (joined, common)
    grids = (tuple(map(index.wide, part)) for part in (own, shared))
    return PanelEquation(index.wide(y), next(grids), next(grids), **terms)
