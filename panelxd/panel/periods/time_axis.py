"""A time axis that knows its step and its gaps."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import PanelDataError
from ...numerics.arrays import IntArray
from . import codes, dates
from .calendars import Calendar, Dates, Reading, read_dates
from .spacing import Rows, common_step


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The periods seen, in order, each with its position in steps from the first."""

    labels: pd.Index
    positions: IntArray
    step: str
    #: How dates were grouped into periods, so that new dates can be grouped alike.
    calendar: Calendar | None = None

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def span(self) -> int:
        """The number of periods from the first to the last, gaps included."""
        return int(self.positions[-1]) + 1

    @property
    def has_gaps(self) -> bool:
        return self.span > len(self)

    def take(self, periods: Any) -> TimeAxis:
        """Keep some periods. The step stays, so that those left out become gaps."""
        positions = self.positions[periods]
        return TimeAxis(self.labels[periods], positions - positions[:1], self.step, self.calendar)

    def back(self, steps: int) -> IntArray:
        """Number the period that lies `steps` before each period; -1 where there is none."""
        wanted = self.positions - steps
        found = np.minimum(np.searchsorted(self.positions, wanted), len(self) - 1)
        return np.where(self.positions[found] == wanted, found, -1)


def make_axis(labels: pd.Index, reading: Reading, rows: Rows) -> tuple[TimeAxis, IntArray]:
    """Order distinct time labels. Returns the axis and each label's period number."""
    distinct, first, periods = np.unique(reading.ticks, return_index=True, return_inverse=True)
    if len(distinct) < len(labels):
        # A period with several labels goes by its commonest.
        order = np.argsort(-np.bincount(rows.stamps, minlength=len(labels)), kind="stable")
        first = order[np.unique(periods[order], return_index=True)[1]]
    size, unit = common_step(distinct), reading.unit
    shown = size
    if unit == "microsecond" and size % 1_000_000 == 0:
        shown, unit = size // 1_000_000, "second"
    step = f"{shown} {unit}{'s' * (shown > 1)}" if unit else str(size)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.tolist(), name=labels.name)
    positions = (distinct - distinct[0]) // size
    return TimeAxis(labels[first], positions, step, reading.calendar), periods


def read_time(
    labels: pd.Index, rows: Rows | None = None, calendar: Calendar | None = None
) -> Reading:
    """Count distinct labels in some unit of time. Without `rows`, one unit has them all."""
    if isinstance(labels, pd.CategoricalIndex):
        return _read_categories(labels, rows, calendar)
    found = _parse(labels)
    if isinstance(found, Reading):
        return found
    return read_dates(found, rows or Rows.of_one_unit(len(labels)), calendar)


def _parse(labels: pd.Index) -> Reading | Dates:
    name = str(labels.name)
    if isinstance(labels, pd.PeriodIndex):
        if labels.freqstr[0] in "YAQMW":
            units = {"Q": "quarter", "M": "month", "W": "week"}
            return Reading(labels.asi8, units.get(labels.freqstr[0], "year"))
        labels = labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        # pd.to_datetime takes a year, or a code such as 200112, for nanoseconds since 1970.
        if labels.unit == "ns" and abs(labels.asi8).max() < 1e9 and labels.nanosecond.any():
            return _parse_numbers(labels.asi8)
        return dates.from_stamps(labels)
    values = labels.tolist()
    if labels.dtype.kind in "biuf" and np.isfinite(numbers := np.array(values) + 0).all():
        return _parse_numbers(numbers)
    if all(isinstance(value, dt.date | np.datetime64) for value in values):
        stamps = [pd.Timestamp(value) for value in values]
        local = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
        offsets = [(stamp.utcoffset() or dt.timedelta()).total_seconds() for stamp in stamps]
        return dates.from_stamps(local, offsets)
    if all(isinstance(value, dt.timedelta) for value in values):
        return dates.from_stamps(pd.Timestamp(0) + pd.TimedeltaIndex(values))
    texts = [dates.tidy(str(value)) for value in values]
    numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy()
    if np.isfinite(numbers).all():
        # As numbers, 2001.1 and 2001.10 would be one month.
        clash = len(np.unique(numbers)) < len(set(texts))
        return (dates.year_parts(texts) if clash else None) or _parse_numbers(numbers)
    found = dates.year_ranges(texts) or dates.year_parts(texts) or dates.calendar_dates(texts, name)
    if (found := found or dates.lettered_parts(texts)) is not None:
        return found
    if (counted := dates.numbered(texts)) is not None:
        return _parse_numbers(counted)
    raise PanelDataError(
        f"The time labels in {name!r} cannot be put in order, for example "
        f"{values[dates.odd_one(texts)]!r}. Use numbers, dates or periods in one format, or an "
        "ordered category: pd.Categorical(column, categories=[...], ordered=True)."
    )


def _parse_numbers(numbers: np.ndarray) -> Reading | Dates:
    if (numbers != np.round(numbers)).any() or np.abs(numbers).max() >= 2**62:
        return codes.read_fractions(numbers.astype(float))
    whole = numbers.astype(np.int64)
    days = codes.coded_dates(whole)
    return codes.read_whole(whole) if days is None else dates.from_stamps(days)


def _read_categories(
    labels: pd.CategoricalIndex, rows: Rows | None, calendar: Calendar | None
) -> Reading:
    """Read the labels themselves, unless the user has given them another order."""
    given = Reading(labels.codes.astype(np.int64), "category")
    try:
        reading = read_time(pd.Index(labels.tolist(), name=labels.name), rows, calendar)
    except PanelDataError:
        if not labels.ordered:
            raise
        return given
    # An alphabetical order is pandas' default, and nobody's choice.
    chosen = labels.ordered and not labels.categories.is_monotonic_increasing
    if chosen and (np.diff(reading.ticks[np.argsort(given.ticks)]) < 0).any():
        return given
    return reading
