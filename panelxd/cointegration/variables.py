"""Reading the response and the regressors of a long-run relation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..exceptions import FormulaError, PanelDataError
from ..numerics.adf import N_TERMS
from ..numerics.arrays import BoolArray, FloatArray
from ..panel.design import Design
from ..panel.dynamics import own_lags, shapes
from ..panel.options import listing
from ..panel.reader import VariablesReader
from ..panel.series import PanelSeries
from .kernels import detrended, orthogonalise

# A variable with less than this share of its variation left is collinear with those before it.
_COLLINEAR = 1e-14


@dataclass(frozen=True, eq=False)
class Relation:
    """A response and its regressors, which are present in the same cells."""

    response: PanelSeries
    regressors: tuple[PanelSeries, ...]

    @property
    def name(self) -> str:
        return f"{self.response.name} ~ {' + '.join(x.name for x in self.regressors)}"

    @property
    def grids(self) -> FloatArray:
        """(variables, T, N), the response first."""
        return np.array([series.grid for series in (self.response, *self.regressors)])

    @cached_property
    def laid_out(self) -> tuple[FloatArray, FloatArray]:
        """(variables, N, T) levels that are zero where missing, and their mask."""
        levels = np.ascontiguousarray(self.grids.swapaxes(1, 2))
        absent = np.isnan(levels[0])
        levels, mask = np.where(absent, 0.0, levels), 1.0 - absent
        levels.flags.writeable = mask.flags.writeable = False
        return levels, mask

    def leave_out(self, units: BoolArray, reason: str) -> Relation:
        if not units.any():
            return self
        kept = tuple(x.select(~units) for x in self.regressors)
        return Relation(self.response.leave_out(units, reason), kept)


def read_relation(data: Any, formula: str | None, entity: Any, time: Any) -> Relation:
    """Read a formula on a long frame, or the variables of a model or a fit."""
    response, *regressors = _READ(data, formula, entity, time)
    return Relation(response, tuple(regressors))


def _levels_of_formula(design: Design) -> dict[str, FloatArray]:
    if lagged := [design.names[j] for j in own_lags(design)]:
        raise FormulaError(
            f"The formula must be in levels, but {listing(lagged)} holds the past of the response. "
            "Leave it out: the tests add lags themselves; see lags=."
        )
    if "time" in design.dummies.spanned:
        raise FormulaError("Leave the dummies for periods out of the formula; see demean=.")
    return _columns(design, range(len(design.names)))


def _levels_of_model(design: Design) -> dict[str, FloatArray]:
    """Take one column for each variable, without its other lags and its differences."""
    response, shape = shapes(design)
    if response.order and own_lags(design):
        raise FormulaError(
            f"This model explains the change {design.formula.response}, but the test needs the "
            "levels. Call pxd.cointegration(data, formula='y ~ x') with them."
        )
    chosen: dict[str, int] = {}
    for j in sorted(range(len(shape)), key=lambda j: (shape[j].order, shape[j].lagged)):
        if shape[j].base != response.base:
            chosen.setdefault(shape[j].base, j)
    return _columns(design, sorted(chosen.values()))


def _columns(design: Design, numbers: Iterable[int]) -> dict[str, FloatArray]:
    skipped = {design.constant, *design.dummies.numbers}
    return {design.names[j]: design.x[:, j] for j in numbers if j not in skipped}


_READ = VariablesReader(
    "cointegration",
    _levels_of_formula,
    _levels_of_model,
    "Say which relation to test, as in formula='y ~ x'.",
    "Cointegration is a relation between variables, so it needs a regressor, as in 'y ~ x'. For "
    "one variable use unit_root().",
)


def usable(relation: Relation, trend: str, method: str, n_periods: int) -> Relation:
    """Leave out units that are short or fit exactly; refuse a regressor that no unit can use."""
    relation.response.require_size(method, 2, n_periods)
    short = relation.response.counts < n_periods
    relation = relation.leave_out(short, f"with under {n_periods} periods")
    levels, mask = relation.laid_out
    levels = levels[[*range(1, len(levels)), 0]]
    noise = 1e-28 * np.einsum("vnt,vnt->vn", levels, levels)
    noise += _COLLINEAR * (detrended(levels, mask, min(N_TERMS[trend], 1)) ** 2).sum(axis=-1)
    empty = orthogonalise(detrended(levels, mask, N_TERMS[trend]), noise) <= noise
    if lost := [x.name for x, gone in zip(relation.regressors, empty, strict=False) if gone.all()]:
        raise PanelDataError(
            f"In every unit, {listing(lost)} is collinear with the other regressors or with the "
            f"terms of trend={trend!r}. Leave it out of the formula."
        )
    return relation.leave_out(empty[-1], "whose response is constant or fitted exactly")
