"""From levels to the columns of each unit's equation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ...numerics.lstsq import GroupFits, fit_groups
from ...panel.design import Design
from ...panel.index import PanelIndex, check_grid
from .records import LEVELS, Layout


@dataclass(frozen=True, eq=False)
class Levels:
    """The response and then the regressors, as (1 + K, N, T) over an unbroken calendar."""

    names: list[str]
    values: FloatArray
    #: The cells that an equation may explain, (N, T). The others can still supply lags.
    eligible: BoolArray
    #: Each variable's mean over the units that have it, (1 + K, T).
    averages: FloatArray
    #: The value of the trend in the first period.
    origin: int = 1

    @classmethod
    def of(cls, design: Design) -> Levels:
        """Lay out the units of a design, with their rows outside its sample."""
        columns, block = regressors_of(design), design.blocks[LEVELS]
        names = [design.formula.response, *(design.names[j] for j in columns)]
        rows = block.values[:, [block.names.index(name) for name in names]]
        rows[design.sample] = np.c_[design.y, design.x[:, columns]]
        eligible = on_calendar(design.sample[None], design.panel.index)[0] == 1
        units = eligible.any(axis=1)
        values = on_calendar(rows.T, design.panel.index)[:, units]
        counts = (~np.isnan(values)).sum(axis=1)
        averages = np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan)
        return cls(names, values, eligible[units], averages)

    def within(self, cells: BoolArray) -> Levels:
        """Explain only some of the eligible cells. The averages stay as they are."""
        return replace(self, eligible=self.eligible & cells)

    def with_response(self, response: FloatArray) -> Levels:
        return replace(self, values=np.concatenate([response[None], self.values[1:]]))


def on_calendar(rows: FloatArray | BoolArray, index: PanelIndex) -> FloatArray:
    """Lay (k, rows) out as (k, N, T), with NaN in the other cells and in the gaps."""
    check_grid(index.axis.span, index.n_entities)
    grid = np.full((len(rows), index.n_entities, index.axis.span), np.nan)
    grid[:, index.entity, index.axis.positions[index.time]] = rows
    return grid


def regressors_of(design: Design) -> list[int]:
    """Number the columns with a long-run coefficient: all but a constant."""
    constant = design.constant
    return [j for j in range(len(design.names)) if j != constant]


def cells_of(design: Design) -> tuple[IntArray, IntArray]:
    """Place each row of a design in its `Levels`."""
    panel = design.panel.index
    return design.index.entity, panel.axis.positions[panel.time[design.sample]]


@dataclass(frozen=True, eq=False)
class Equation:
    """Columns over the `used` cells, unit by unit.

    They are the unit's constant and trend, the averages, the short-run terms, the regressors'
    levels, the lagged response if the layout has one, and last what is explained.
    """

    layout: Layout
    used: BoolArray
    columns: list[FloatArray]
    own_names: list[str]
    short_names: list[str]

    @cached_property
    def unit(self) -> IntArray:
        return np.nonzero(self.used)[0]

    @property
    def n_units(self) -> int:
        return len(self.used)

    @property
    def first_level(self) -> int:
        """The number of the first regressor's column."""
        return len(self.columns) - 1 - len(self.layout.q) - bool(self.layout.p)

    @property
    def short(self) -> slice:
        return slice(self.first_level - len(self.short_names), self.first_level)

    def regress(self, columns: list[FloatArray], nuisance: int | None = None) -> GroupFits:
        """Regress the last column on the others in each unit; they start with its own terms."""
        intercept = bool(self.own_names)
        return fit_groups(columns, self.unit, self.n_units, intercept=intercept, nuisance=nuisance)

    @cached_property
    def fits(self) -> GroupFits:
        """Each unit's least squares, with the levels also given net of all that precedes them."""
        return self.regress(self.columns, self.first_level)

    def off_own_terms(self, columns: list[FloatArray]) -> FloatArray:
        """Take each unit's constant and trend out of some columns."""
        m = len(self.own_names)
        left = self.regress([*self.columns[:m], *columns], m).partialled
        assert left is not None
        return left

    def grid(self, rows: FloatArray) -> FloatArray:
        """Lay (..., rows) out as (..., N, T), with zero in the cells that are not used."""
        grid = np.zeros((*rows.shape[:-1], *self.used.shape))
        grid[..., self.used] = rows
        return grid

    def explained(self, coefficients: FloatArray, which: slice = slice(None)) -> FloatArray:
        """Add up some columns, each times its unit's coefficient."""
        pairs = zip(self.columns[:-1][which], coefficients.T[which], strict=True)
        return sum((column * own[self.unit] for column, own in pairs), np.zeros(len(self.unit)))


def lagged(grid: FloatArray, lag: int) -> FloatArray:
    """Shift the last axis; a negative lag is a lead."""
    if not lag:
        return grid
    shifted = np.full(grid.shape, np.nan)
    if lag > 0:
        shifted[..., lag:] = grid[..., :-lag]
    else:
        shifted[..., :lag] = grid[..., -lag:]
    return shifted


def _change_name(name: str, lag: int) -> str:
    return f"lag(diff({name}){f', {lag}' * (lag != 1)})" if lag else f"diff({name})"


def build(levels: Levels, layout: Layout, need_response: bool = True) -> Equation:
    """Gather the columns, on the eligible cells that have them all."""
    y, *x = levels.values
    changes, n_periods = levels.values - lagged(levels.values, 1), y.shape[1]
    own = {"Intercept": np.ones(n_periods), "trend": np.arange(n_periods) + float(levels.origin)}
    own = dict(list(own.items())[: len(layout.trend.strip("n"))])
    averages = [
        lagged(levels.averages[j], lag)
        for j, most in enumerate(layout.csa_lags)
        for lag in range(most + 1)
    ]
    dates = [range(1, layout.p), *(range(-layout.leads, q) for q in layout.q)]
    short = {
        _change_name(name, lag): lagged(change, lag)
        for name, change, lags in zip(levels.names, changes, dates, strict=True)
        for lag in lags
    }
    last = [lagged(y, 1), changes[0]] if layout.p else [y]
    grids = [*own.values(), *averages, *short.values(), *x, *last]
    used = levels.eligible.copy()
    for grid in grids[len(own) : None if need_response else -1]:
        used &= ~np.isnan(grid)
    columns = [np.broadcast_to(grid, used.shape)[used] for grid in grids]
    return Equation(layout, used, columns, list(own), list(short))
