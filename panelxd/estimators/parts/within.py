"""A regression's columns with the effects taken out, or centred when it has a constant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ...exceptions import InsufficientDataError, PanelDataError
from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ...numerics.effects import Bins, Effects, NotConvergedError, lies_within
from ...numerics.lstsq import ROUNDING
from ...panel.design import Design
from ...panel.index import PanelIndex
from ...panel.options import listing
from ..records import Effect

# Variation below this share of a column's level is lost in its representation.
_RESOLUTION = 1e-14
_PROBED_ROWS = 2000
_BINS: WeakKeyDictionary[PanelIndex, dict[str, Bins]] = WeakKeyDictionary()

_UNCONVERGED = (
    "Taking out the effects ({}) did not converge, as too few rows link their groups. Absorb "
    "fewer or coarser effects, or keep only the groups with several rows."
)
_INEXACT = (
    "Too many of the effects are redundant to count them all, so the degrees of freedom are too "
    "few and the standard errors a little too large. Dropping groups of one row usually helps."
)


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
    #: For each dimension or absorbed term, the effects in each shifted column.
    removed: dict[str, FloatArray]
    #: The number of independent effects.
    absorbed: int
    #: For each of `removed`, the weight of the rows in each group.
    totals: dict[str, FloatArray] = field(default_factory=dict)
    #: The instruments, treated like the regressors, each with its rounding error.
    instruments: list[tuple[FloatArray, float]] = field(default_factory=list)
    notes: tuple[str, ...] = ()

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

    def level(self, params: FloatArray) -> float:
        """Return the sum of the effects, averaged over the rows."""
        means = [np.average(t, 0, self.totals[by]) for by, t in self.removed.items()]
        return float(sum(means, self.shifts) @ np.r_[-params, 1]) if means else 0.0

    def effects(self, params: FloatArray, by_group: bool = False) -> dict[str, Effect]:
        """Estimate the effects. All but the first kind average zero."""
        tables = {by: table.copy() for by, table in self.removed.items()}
        for j, (by, table) in enumerate(tables.items()):
            level = np.average(table, axis=0, weights=self.totals[by]) if j else self.shifts
            table -= level * bool(j)
            next(iter(tables.values()))[:] += level
        return {
            by: Effect(
                labels_of(self.design, by),
                table[:, -1] - table[:, :-1] @ params,
                table[:, :-1] if by_group else None,
            )
            for by, table in tables.items()
        }


def codes_of(design: Design, by: str) -> IntArray:
    """Number the rows by ``"entity"``, ``"time"`` or an absorbed term."""
    return design.groupings[by].codes if by in design.groupings else design.index.codes(by)


def bins_of(design: Design, codes: IntArray) -> Bins:
    """Group the rows by some codes. Those of the units and of the periods are studied only once."""
    for by in ("entity", "time"):
        if codes is design.index.codes(by):
            known = _BINS.setdefault(design.index, {})
            return known[by] if by in known else known.setdefault(by, Bins(codes))
    return Bins(codes)


def absorbed_dimensions(design: Design) -> list[str]:
    """Name the dimensions whose effects the absorbed ones include, as industry-years do years'."""
    return [
        by
        for by in ("entity", "time")
        if any(lies_within(g.codes, design.index.codes(by)) for g in design.groupings.values())
    ]


def labels_of(design: Design, by: str) -> pd.Index:
    return design.groupings[by].labels if by in design.groupings else design.index.labels(by)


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
    Effects([bins_of(design, design.index.entity)], design.weights).remove(column)
    return column


def require_variation(design: Design, left: FloatArray, noise: float) -> None:
    """Refuse a response of which the constant or the effects leave nothing."""
    if left @ left <= noise**2 * len(left):
        raise PanelDataError(
            f"The response {design.formula.response!r} does not vary beyond the constant or the "
            "effects, so there is nothing to explain. Check the formula and the identifiers."
        )


def _shifted(
    column: FloatArray, weights: FloatArray | None, out: FloatArray, always: bool
) -> tuple[FloatArray, float, float]:
    """Centre a column into `out`; returns it, the shift and its rounding error.

    Unless `always`, a column whose level is too small to cost the effects any digits is left.
    """
    if not always and weights is None:
        level = float(column[:: len(column) // _PROBED_ROWS + 1].mean())
        variance = float(column @ column) / len(column) - level**2
        if level**2 < 100 * variance:
            return column, 0.0, ROUNDING * variance**0.5
    mean = float(column.mean() if weights is None else column @ weights / weights.sum())
    return np.subtract(column, mean, out=out), mean, rounding_error(out, mean)


def sweep(design: Design, dimensions: Sequence[str], instruments: bool = False) -> Within:
    """Take the effects, absorbed ones too, out of all the columns. They replace the constant."""
    constant, weights, kinds = design.constant, design.weights, [*dimensions, *design.groupings]
    others = [j for j in range(len(design.names)) if j != constant]
    intercept, k = constant is not None and not kinds, len(others)
    columns = [*(design.x[:, j] for j in others), design.y]
    if instruments:
        columns += [column[design.sample] for column in design.blocks["instruments"].values.T]
    if kinds or intercept:
        swept = np.empty((len(columns), len(design.y)))
        found = [
            _shifted(x, weights, out, intercept) for x, out in zip(columns, swept, strict=True)
        ]
    else:
        found = [(column, 0.0, rounding_error(column, 0.0)) for column in columns]
    columns, shifts, noise = map(list, zip(*found, strict=True))
    tables, totals, absorbed, exact = {}, {}, 0, True
    if kinds:
        crossed = len(dimensions) == len(kinds) == 2
        effects = Effects([bins_of(design, codes_of(design, by)) for by in kinds], weights, crossed)
        try:
            removed, absorbed = effects.sweep(columns, swept)[1], effects.rank
        except NotConvergedError:
            raise InsufficientDataError(_UNCONVERGED.format(listing(kinds, 6))) from None
        tables = {by: table[:, : k + 1] for by, table in zip(kinds, removed, strict=True)}
        columns, totals = list(swept), dict(zip(kinds, effects.totals, strict=True))
        exact = effects.exact
    y, outside = columns[k], list(zip(columns[k + 1 :], noise[k + 1 :], strict=True))
    require_variation(design, y, noise[k])
    columns, shifts, noise = columns[:k], shifts[: k + 1], noise[:k]
    if intercept and constant is not None:
        others, columns = [constant, *others], [design.x[:, constant], *columns]
        shifts, noise = [0.0, *shifts], [0.0, *noise]
    return Within(
        design,
        others,
        columns,
        y,
        intercept,
        np.array(noise),
        np.array(shifts),
        tables,
        absorbed,
        totals,
        outside,
        () if exact else (_INEXACT,),
    )
