"""The entity and the period of every row."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError, PanelDataError, warn
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from .numbering import factorize
from .options import listing
from .periods.calendars import Calendar
from .periods.dates import look_like_periods
from .periods.doubts import doubt_about, refuse_far_labels, swapped_dates
from .periods.spacing import Rows
from .periods.time_axis import TimeAxis, make_axis, read_time

MAX_CELLS = 2e9

# Curly quotes and dashes become plain, and invisible characters go.
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--", "\u200b\ufeff")


def check_grid(n_periods: int, n_units: int) -> None:
    """Refuse a units-by-periods grid that is too large, before it is allocated."""
    if n_periods * n_units > MAX_CELLS:
        raise PanelDataError(
            f"This method needs a grid of {n_units:,} units by {n_periods:,} periods, which is "
            f"over the limit of {MAX_CELLS:,.0f} cells. Check that entity and time name the right "
            "columns, or use coarser periods or fewer units."
        )


@dataclass(frozen=True, eq=False)
class PanelIndex:
    """Rows in the user's order, numbered into sorted entities and periods, all of them used."""

    entity: IntArray
    time: IntArray
    entities: pd.Index
    axis: TimeAxis

    def __len__(self) -> int:
        return len(self.entity)

    @property
    def n_entities(self) -> int:
        return len(self.entities)

    @property
    def n_periods(self) -> int:
        return len(self.axis)

    @property
    def balanced(self) -> bool:
        return len(self) == self.n_entities * self.n_periods

    def codes(self, by: str) -> IntArray:
        """Number each row by ``"entity"`` or ``"time"``."""
        return self.entity if by == "entity" else self.time

    def labels(self, by: str) -> pd.Index:
        return self.entities if by == "entity" else self.axis.labels

    def describe_row(self, row: int) -> str:
        entity, time = self.entities[self.entity[row]], self.axis.labels[self.time[row]]
        return f"{self.entities.name} {entity}, {self.axis.labels.name} {time}"

    def take(self, rows: BoolArray) -> PanelIndex:
        """Keep some rows, and the entities and periods that they use."""
        if rows.all():
            return self
        entity, entities = _compact(self.entity[rows], self.n_entities)
        time, periods = _compact(self.time[rows], self.n_periods)
        return PanelIndex(entity, time, self.entities[entities], self.axis.take(periods))

    def back(self, steps: int) -> IntArray:
        """Find the row of the same entity `steps` periods earlier; -1 where there is none."""
        start = self.entity.astype(np.int64) * self.n_periods
        earlier = self.axis.back(steps)[self.time]
        keys, wanted = start + self.time, start + earlier
        if self.n_entities * self.n_periods <= 4 * len(self):
            rows = np.full(self.n_entities * self.n_periods, -1)
            rows[keys] = np.arange(len(self))
            found = rows[wanted]
        else:
            found = pd.Index(keys).get_indexer(wanted)
        return np.where(earlier >= 0, found, -1)

    def wide(self, values: FloatArray, fill: float = np.nan) -> FloatArray:
        """Lay rows out as periods by entities (by columns, if `values` has them)."""
        check_grid(self.n_periods, self.n_entities)
        grid = np.full((self.n_periods, self.n_entities, *values.shape[1:]), fill)
        grid[self.time, self.entity] = values
        return grid

    def long(self, grid: FloatArray) -> FloatArray:
        """Undo `wide`."""
        return grid[self.time, self.entity]

    def require_panel(self) -> None:
        """Refuse a single cross-section or a single time series."""
        if min(self.n_entities, self.n_periods) < 2:
            raise InsufficientDataError(
                f"A panel needs at least 2 units and 2 periods, but the usable rows have "
                f"{self.n_entities} in {self.entities.name!r} and {self.n_periods} in "
                f"{self.axis.labels.name!r}."
            )


def _compact(codes: IntArray, size: int) -> tuple[IntArray, BoolArray]:
    used = np.bincount(codes, minlength=size) > 0
    return (codes if used.all() else (np.cumsum(used) - 1)[codes]), used


def build_index(
    entity: pd.Series,
    time: pd.Series,
    fitted: tuple[pd.Index, Calendar | None] | None = None,
    empty: Callable[[], BoolArray] | None = None,
) -> tuple[PanelIndex, BoolArray]:
    """Validate the two identifiers. Returns the index of the rows that have both, and those.

    `fitted` holds a model's periods and calendar, which fix the step for new rows. `empty` marks
    the rows without values, whose time labels need not be readable.
    """
    units, entities = factorize(entity)
    stamps, labels = factorize(time)
    if isinstance(entities, pd.CategoricalIndex):
        entities = pd.Index(entities.tolist(), name=entities.name)
    known = np.ones(len(units), bool)
    if min(units.min(initial=0), stamps.min(initial=0)) < 0:
        known = (units >= 0) & (stamps >= 0)
    try:
        return _index_of(units, stamps, entities, labels, known, fitted), known
    except UnreadableTimeError:
        if empty is None:
            raise
        filled = np.bincount(stamps[known & ~empty()], minlength=len(labels)) > 0
        if filled.all() or not filled.any():
            raise
    known &= filled[stamps]
    return _index_of(units, stamps, entities, labels, known, fitted), known


class UnreadableTimeError(PanelDataError):
    """The time labels make no axis."""


def _index_of(
    units: IntArray,
    stamps: IntArray,
    entities: pd.Index,
    labels: pd.Index,
    known: BoolArray,
    fitted: tuple[pd.Index, Calendar | None] | None,
) -> PanelIndex:
    if not known.any():
        raise InsufficientDataError(
            f"No row has both {entities.name!r} and {labels.name!r}: the panel is empty."
        )
    if not known.all():
        units, used_entities = _compact(units[known], len(entities))
        stamps, used_labels = _compact(stamps[known], len(labels))
        entities, labels = entities[used_entities], labels[used_labels]
    rows, n_labels = Rows(units, stamps, len(entities)), len(labels)
    if fitted is not None:
        labels = _extended(labels, fitted[0])
        rows = rows.with_unit(np.flatnonzero(labels.isin(fitted[0])))
    try:
        reading = read_time(labels, rows, fitted and fitted[1])
        axis, periods = make_axis(labels, reading, rows)
        if fitted is None and (axis.has_gaps or reading.times is not None):
            refuse_far_labels(labels, reading)
    except PanelDataError as error:
        swapped = f" If {entities.name!r} is the time, swap entity= and time=."
        raise UnreadableTimeError(f"{error}{swapped * look_like_periods(entities)}") from None
    warn_of_lookalikes(entities)
    if fitted is not None:
        periods, used = _compact(periods[:n_labels], len(axis))
        axis = axis.take(used)
    if (periods != np.arange(len(periods))).any():
        stamps = periods[stamps]
    index = PanelIndex(units, stamps, entities, axis)
    _refuse_duplicates(index)
    # Where every unit has every label, and those leave no gap, no lag can be lost.
    whole = len(index) == len(entities) * n_labels and not axis.has_gaps
    if fitted is None and (misread := swapped_dates(labels, reading)):
        warn(misread)
    if fitted is not None or whole:
        return index
    if doubt := doubt_about(labels, entities, reading, axis.positions[periods], rows):
        warn(doubt)
    return index


def _extended(labels: pd.Index, calendar: pd.Index) -> pd.Index:
    """Add the labels of `calendar` that are new. An ordered category is a calendar itself."""
    if isinstance(labels, pd.CategoricalIndex) and calendar.isin(labels.categories).all():
        calendar = pd.CategoricalIndex(calendar, dtype=labels.dtype)
    extra = calendar[~calendar.isin(labels)]
    return labels.append(extra).rename(labels.name) if len(extra) else labels


def _keys(units: IntArray, periods: IntArray) -> IntArray:
    return units.astype(np.int64) * (int(periods.max()) + 1) + periods


def _rise(outer: IntArray, inner: IntArray) -> bool:
    """Tell whether rows are sorted by `outer` and then by `inner`, with no pair twice."""
    if (np.diff(outer[:: len(outer) // 97 + 1]) < 0).any() or (outer[1:] < outer[:-1]).any():
        return False
    ends = np.flatnonzero(inner[1:] <= inner[:-1])
    return bool((outer[ends + 1] > outer[ends]).all())


def _count_pairs(units: IntArray, periods: IntArray) -> int:
    if _rise(units, periods) or _rise(periods, units):
        return len(units)
    keys = _keys(units, periods)
    if (cells := int(keys.max()) + 1) <= 16 * len(keys):
        seen = np.zeros(cells, bool)
        seen[keys] = True
        return int(np.count_nonzero(seen))
    return len(pd.unique(keys))


def _refuse_duplicates(index: PanelIndex) -> None:
    if _count_pairs(index.entity, index.time) == len(index):
        return
    keys = pd.Series(_keys(index.entity, index.time))
    rows = keys[keys.duplicated()].drop_duplicates().index
    pairs = [f"({index.describe_row(row)})" for row in rows[:4]]
    raise PanelDataError(
        f"A panel has one row for each entity and period, but {len(rows)} pairs are duplicated: "
        f"{listing(pairs)}. Drop or aggregate the repeated rows, or check entity= and time=."
    )


def warn_of_lookalikes(entities: pd.Index) -> None:
    """Warn of entity labels that differ only in case, spaces, typography or leading zeros."""
    if entities.dtype.kind != "O":
        return
    labels: list[Any] = entities.tolist()
    keys = [_as_seen(str(label)) for label in labels]
    alike = np.flatnonzero(pd.Index(keys).duplicated(keep=False))
    if alike.size:
        names = [labels[i] for i in sorted(alike, key=keys.__getitem__)]
        cure = "clean them with .astype(str).str.strip().str.upper().str.lstrip('0')"
        if all(key.isdigit() or not key for key in keys):
            cure = "convert the column with pd.to_numeric"
        warn(
            f"Some labels in {entities.name!r} differ only in case, spaces, typography or "
            f"leading zeros, and count as different units: {listing([*map(repr, names)], 8)}. If "
            f"they are the same, {cure}."
        )


def _as_seen(label: str) -> str:
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_TYPOGRAPHY)
    label = " ".join(label.casefold().split()).lstrip("0")
    return re.sub(r"^(\d*)\.0$", r"\1", label) if label.endswith(".0") else label
