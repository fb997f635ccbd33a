"""A regression's columns with the effects taken out, or centred when it has a constant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...exceptions import PanelDataError
from ...numerics.arrays import BoolArray, FloatArray
from ...numerics.effects import Effects
from ...numerics.lstsq import ROUNDING
from ...panel.design import Design
from ..records import Effect

# Variation below this share of a column's level is lost in its representation.
_RESOLUTION = 1e-14


@dataclass(frozen=True, eq=False)
class Within:
    """The constant, if any, comes first. In `shifts` and `removed` the response comes last."""

    design: Design
    columns: list[int]
    x: list[FloatArray]
    y: FloatArray
    intercept: bool
    #: The rounding error of each regressor in one row.
    noise: FloatArray
    shifts: FloatArray
    #: For each dimension, the effects in each shifted column.
    removed: dict[str, FloatArray]
    #: The number of independent effects.
    absorbed: int

    @property
    def names(self) -> list[str]:
        return [self.design.names[j] for j in self.columns]

    @property
    def root_weights(self) -> FloatArray | None:
        return None if self.design.weights is None else np.sqrt(self.design.weights)

    def keep(self, kept: BoolArray) -> Within:
        """Drop the regressors that are not marked."""
        numbers, with_response = np.flatnonzero(kept), np.r_[kept, True]
        return replace(
            self,
            columns=[self.columns[j] for j in numbers],
            x=[self.x[j] for j in numbers],
            noise=self.noise[kept],
            shifts=self.shifts[with_response],
            removed={by: table[:, with_response] for by, table in self.removed.items()},
        )

    @property
    def order(self) -> np.ndarray:
        """Sorts the columns into the order of the design."""
        return np.argsort(self.columns).astype(int)

    @property
    def jacobian(self) -> FloatArray:
        """The linear part of `restore`."""
        matrix = np.eye(len(self.x))
        if self.intercept:
            matrix[0, 1:] = -self.shifts[1:-1] / self.x[0][0]
        return matrix[self.order]

    def restore(self, coefficients: FloatArray) -> FloatArray:
        """Turn coefficients of these columns into the design's, in its order."""
        restored = coefficients.copy()
        if self.intercept:
            level = self.shifts[-1] - coefficients[..., 1:] @ self.shifts[1:-1]
            restored[..., 0] += level / self.x[0][0]
        return restored[..., self.order]

    def effects(self, params: FloatArray, by_group: bool = False) -> dict[str, Effect]:
        """Estimate the effects. With both kinds, those of the periods average zero."""
        index, weights = self.design.index, self.design.weights
        tables = {by: table.copy() for by, table in self.removed.items()}
        if len(tables) == 2:
            level = np.average(tables["time"], axis=0, weights=np.bincount(index.time, weights))
            tables["time"] -= level
            tables["entity"] += level
        if tables:
            next(iter(tables.values()))[:] += self.shifts
        return {
            by: Effect(
                index.labels(by),
                table[:, -1] - table[:, :-1] @ params,
                table[:, :-1] if by_group else None,
            )
            for by, table in tables.items()
        }


def centre(column: FloatArray, weights: FloatArray | None = None) -> tuple[FloatArray, float]:
    """Return a centred copy of a column, and the mean that was subtracted."""
    mean = float(column.mean() if weights is None else column @ weights / weights.sum())
    return column - mean, mean


def rounding_error(centred: FloatArray, mean: float) -> float:
    """Return the size below which what is left of a column in one row means nothing."""
    return max(ROUNDING * float(np.sqrt(centred @ centred / len(centred))), _RESOLUTION * abs(mean))


def within_units(design: Design, column: FloatArray) -> FloatArray:
    """Subtract each unit's mean."""
    column = column.copy()
    Effects([design.index.entity], design.weights).remove(column)
    return column


def require_variation(design: Design, left: FloatArray, noise: float) -> None:
    """Refuse a response of which the constant or the effects leave nothing."""
    if left @ left <= noise**2 * len(left):
        raise PanelDataError(
            f"The response {design.formula.response!r} does not vary beyond the constant or the "
            "effects, so there is nothing to explain. Check the formula and the identifiers."
        )


def sweep(design: Design, dimensions: Sequence[str]) -> Within:
    """Take effects out of the response and the regressors. They replace the constant."""
    constant, weights = design.constant, design.weights
    others = [j for j in range(len(design.names)) if j != constant]
    intercept = constant is not None and not dimensions
    effects = None
    if dimensions:
        effects = Effects([design.index.codes(by) for by in dimensions], weights)
    columns, shifts, noise, removed = [], [], [], []
    for column in [*(design.x[:, j] for j in others), design.y]:
        mean = 0.0
        if intercept or effects:
            column, mean = centre(column, weights)
        noise.append(rounding_error(column, mean))
        if effects:
            removed.append(effects.remove(column))
        columns.append(column)
        shifts.append(mean)
    y = columns.pop()
    require_variation(design, y, noise.pop())
    if intercept and constant is not None:
        others, columns = [constant, *others], [design.x[:, constant], *columns]
        shifts, noise = [0.0, *shifts], [0.0, *noise]
    tables = {by: np.column_stack([r[d] for r in removed]) for d, by in enumerate(dimensions)}
    absorbed = effects.rank if effects else 0
    return Within(
        design, others, columns, y, intercept, np.array(noise), np.array(shifts), tables, absorbed
    )
