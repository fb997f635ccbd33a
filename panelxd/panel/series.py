"""One variable of a panel, laid out as periods by units: what every diagnostic works on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError, PanelDataError, UnbalancedPanelError, warn
from ..notes import Note
from ..numerics.arrays import BoolArray, FloatArray
from .columns import refuse_infinite
from .equation import PanelEquation
from .index import PanelIndex, check_grid
from .options import listing
from .periods.time_axis import TimeAxis
from .precision import constant, straight
from .precision import zero_perfect_fits as zero_perfect_fits


class Removed(Enum):
    """What a model can fit period by period. Any of these biases the plain CD test."""

    TIME_EFFECTS = "time effects"
    AVERAGES = "cross-section averages"
    COMPONENTS = "principal components"
    #: The augmented mean group's kind of average. To the tests its residuals say `AVERAGES`.
    PROCESS = "the common dynamic process"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class Residuals:
    """How a series of residuals came about, which decides the tests that are valid for it.

    The callables return arrays over all the model's periods and units; `PanelSeries` cuts them
    to the units that it has kept.
    """

    #: The estimator's name, for messages alone.
    estimator: str
    #: Slopes were estimated, not merely means or trends.
    slopes: bool = True
    #: Each unit had a regression of its own (``mg``, ``ccemg``, ``pca``).
    by_unit: bool = False
    #: The estimate is an average over ``"entity"`` or ``"time"``.
    averaged_over: str | None = None
    #: Each unit's mean was removed, by entity effects or by an intercept of its own.
    entity_effects: bool = False
    common_removed: Removed | None = None
    #: A lag of the response is among the regressors.
    dynamic: bool = False
    #: The model's number of factors, where it removed them or the user set it.
    n_factors: int | None = None
    #: The default criterion chose `n_factors`, not the user.
    factors_chosen: bool = False
    #: Residuals with the factors left in, (T, N).
    composite: Callable[[], FloatArray] | None = None
    #: Every column of each unit's own regression, (T, N, k), zero in missing periods.
    regressors: Callable[[], FloatArray] | None = None
    #: Fits the model again on some period numbers and unit numbers, and returns its residuals.
    refit: Callable[[np.ndarray, np.ndarray], PanelSeries] | None = None
    #: The regression itself, for a bootstrap that runs it on drawn panels.
    equation: Callable[[], PanelEquation] | None = None
    #: For a model of the long run, the relation between its levels. `unit_root` tests its gaps.
    long_run: Callable[[], PanelEquation] | None = None
    #: Which units shared each period's coefficients, if not all did: a group number for each unit.
    groups: Callable[[], np.ndarray] | None = None


@dataclass(frozen=True, eq=False)
class PanelSeries:
    """A (T, N) array with NaN in missing cells. Treat `values` as read-only.

    Its rows are the periods that some unit has. A period that every unit lacks has no row, so
    whatever lags, differences or cumulates must use `grid`, or call `require_balanced` first.
    """

    values: FloatArray
    entities: pd.Index
    axis: TimeAxis
    name: str
    residuals: Residuals | None = None
    notes: tuple[str, ...] = ()
    #: Where `values` lies in the arrays of `residuals`: period numbers and unit numbers.
    cut: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def n_periods(self) -> int:
        return self.values.shape[0]

    @property
    def n_units(self) -> int:
        return self.values.shape[1]

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of periods that each unit has."""
        return self.n_periods - np.isnan(self.values).sum(axis=0)

    @property
    def balanced(self) -> bool:
        """Whether every unit has the same periods, which need not be consecutive."""
        return bool((self.counts == self.n_periods).all())

    @property
    def grid(self) -> FloatArray:
        """`values` with a row of NaN for each period that every unit lacks."""
        if not self.axis.has_gaps:
            return self.values
        check_grid(self.axis.span, self.n_units)
        if self.axis.span > max(100 * self.n_periods, 10_000):
            raise PanelDataError(
                f"The {self.n_periods} periods in {self.axis.labels.name!r} are spread over "
                f"{self.axis.span:,} steps of {self.axis.step}, so nearly all the time is gaps. "
                "Pass as time= dates, or a column that numbers the periods."
            )
        grid = np.full((self.axis.span, self.n_units), np.nan)
        grid[self.axis.positions] = self.values
        return grid

    def composite(self) -> FloatArray:
        """The residuals with the factors left in, or else the series itself."""
        if self.residuals is None or self.residuals.composite is None:
            return self.values
        return self._cut(self.residuals.composite())

    def regressors(self) -> FloatArray | None:
        """The columns of each unit's own regression, (T, N, k), where there was one."""
        if self.residuals is None or self.residuals.regressors is None:
            return None
        return self._cut(self.residuals.regressors())

    def equation(self) -> PanelEquation | None:
        """The regression behind the residuals, cut to the units and periods that are kept."""
        if self.residuals is None or self.residuals.equation is None:
            return None
        return self.residuals.equation().map(self._cut)

    def groups(self) -> np.ndarray | None:
        """The group of each unit that is kept, if groups had their own coefficients by period."""
        if self.residuals is None or self.residuals.groups is None:
            return None
        return self.residuals.groups()[slice(None) if self.cut is None else self.cut[1]]

    def _cut(self, array: FloatArray) -> FloatArray:
        return array if self.cut is None else array[np.ix_(*self.cut)]

    def select(self, units: BoolArray, periods: slice = slice(None)) -> PanelSeries:
        """Keep some units and a run of periods; periods left empty are dropped."""
        values = self.values[periods][:, units]
        seen = ~np.isnan(values).all(axis=1)
        rows = np.arange(self.n_periods)[periods][seen]
        cut = self.cut or (np.arange(self.n_periods), np.arange(self.n_units))
        return replace(
            self,
            values=values if seen.all() else values[seen],
            entities=self.entities[units],
            axis=self.axis.take(rows),
            cut=(cut[0][rows], cut[1][units]),
        )

    def window(self, units: BoolArray, periods: slice) -> PanelSeries:
        """Like `select`, but the residuals of a panelxd model come from a new fit."""
        part = self.select(units, periods)
        if self.residuals is None or self.residuals.refit is None or part.cut is None:
            return part
        return self.residuals.refit(*part.cut)

    def leave_out(self, units: BoolArray, reason: str) -> PanelSeries:
        """Drop units with a warning and a note; `reason` follows "unit(s)"."""
        if not units.any():
            return self
        names = f"{units.sum()} of {self.n_units} unit(s) {reason}"
        names += f" ({listing(self.entities[units], 5)})"
        if self.n_units - units.sum() < 2:
            raise InsufficientDataError(
                f"At least 2 usable units are needed, but {self.name} has {names}."
            )
        note = warn(f"Left out {names}.")
        return replace(self.select(~units), notes=(*self.notes, note))

    def require_size(self, method: str, n_units: int = 2, n_periods: int = 2) -> None:
        """Refuse a panel that is too small for `method`."""
        if self.n_units < n_units or self.n_periods < n_periods:
            raise InsufficientDataError(
                f"{method} needs at least {n_units} units and {n_periods} periods, but "
                f"{self.name} has {self.n_units} unit(s) and {self.n_periods} period(s)."
            )

    def usable(self, method: str, min_periods: int = 2) -> PanelSeries:
        """Leave out units that are too short or do not vary; refuse if under two remain."""
        self.require_size(method, 2, min_periods)
        series = self.leave_out(self.counts < min_periods, f"with under {min_periods} periods")
        reason = "with zero variance" + (" or a perfect fit" if self.residuals else "")
        return series.leave_out(constant(series.values), reason)

    def without_lines(self) -> PanelSeries:
        """Leave out units with constant changes, which have only rounding error to test."""
        return self.leave_out(straight(self.grid), "that are straight lines")

    def require_balanced(self, method: str, instead: str = "", gaps_ok: bool = False) -> None:
        """Refuse missing cells and, unless `gaps_ok`, periods that every unit lacks.

        `instead` completes "Use pxd.balance(data, ...) or ...".
        """
        way_out = f"Use pxd.balance(data, ...){' or ' * bool(instead)}{instead}."
        if not self.balanced:
            short = self.entities[self.counts < self.n_periods]
            reason = (
                f"needs a balanced panel, but {len(short)} of {self.n_units} units miss periods "
                f"({listing(short)}). {way_out}"
            )
            raise UnbalancedPanelError(f"{method} {reason}", general=f"it {reason}")
        if self.axis.has_gaps and not gaps_ok:
            before = self.axis.labels[np.argmax(np.diff(self.axis.positions) > 1)]
            raise UnbalancedPanelError(
                f"{method} needs consecutive periods, but every unit has a gap after {before} "
                f"(the time step is {self.axis.step}). {way_out}"
            )


def dropped_rows(count: int) -> tuple[str, ...]:
    """Return the note, if any, on rows with missing values."""
    return (Note(f"Dropped {count} row(s) with missing values.", "data"),) if count else ()


def from_rows(values: FloatArray, index: PanelIndex, name: str, dropped: int = 0) -> PanelSeries:
    """Lay out one value for each row of `index`."""
    refuse_infinite(values, name, index.describe_row)
    present = ~np.isnan(values)
    if not present.any():
        raise InsufficientDataError(f"{name!r} is missing in every row.")
    dropped += len(values) - int(present.sum())
    notes = dropped_rows(dropped)
    index = index.take(present)
    return PanelSeries(index.wide(values[present]), index.entities, index.axis, name, notes=notes)
