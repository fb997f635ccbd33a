"""A time axis that knows its step and its gaps."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import PanelDataError
from ...numerics.arrays import IntArray
from . import dates

# Given a period number for each distinct label: does every unit have at most one row in each?
Fits = Callable[[IntArray], bool]
Ticks = tuple[IntArray, str]

_IRREGULAR = "observed period"
_DAY = 86_400_000_000  # in microseconds


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The periods seen, in order, each with its position in steps from the first."""

    labels: pd.Index
    positions: IntArray
    step: str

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
        return TimeAxis(self.labels[periods], positions - positions[:1], self.step)

    def back(self, steps: int) -> IntArray:
        """Number the period that lies `steps` before each period; -1 where there is none."""
        wanted = self.positions - steps
        found = np.minimum(np.searchsorted(self.positions, wanted), len(self) - 1)
        return np.where(self.positions[found] == wanted, found, -1)


def read_time(labels: pd.Index, fits: Fits | None = None) -> tuple[TimeAxis, IntArray]:
    """Order distinct time labels. Returns the axis and each label's period number."""
    ticks, unit = _ticks(labels, fits or (lambda periods: len(set(periods)) == len(periods)))
    distinct, first, periods = np.unique(ticks, return_index=True, return_inverse=True)
    size = max(int(np.gcd.reduce(np.diff(distinct))), 1)
    step = f"{size} {unit}{'s' * (size > 1)}" if unit else str(size)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.tolist(), name=labels.name)
    return TimeAxis(labels[first], (distinct - distinct[0]) // size, step), periods


def _ticks(labels: pd.Index, fits: Fits) -> Ticks:
    """Count each label in some unit of time, which is named."""
    name = str(labels.name)
    if isinstance(labels, pd.CategoricalIndex):
        return _category_ticks(labels, fits)
    if isinstance(labels, pd.PeriodIndex):
        if labels.freqstr[0] in "YAQMW":
            units = {"Q": "quarter", "M": "month", "W": "week"}
            return labels.asi8, units.get(labels.freqstr[0], "year")
        return _date_ticks(labels.to_timestamp(), fits)
    values = labels.tolist()
    if all(isinstance(value, dt.date | np.datetime64) for value in values):
        if not isinstance(labels, pd.DatetimeIndex):
            labels = pd.DatetimeIndex([pd.Timestamp(value).tz_localize(None) for value in values])
        return _date_ticks(labels, fits)
    if all(isinstance(value, dt.timedelta) for value in values):
        return _date_ticks(pd.Timestamp(0) + pd.TimedeltaIndex(values), fits)
    if labels.dtype.kind in "biuf" and np.isfinite(values).all():
        return _number_ticks(np.array(values) + 0, fits)
    texts = [dates.tidy(str(value)) for value in values]
    numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy()
    if np.isfinite(numbers).all():
        return _number_ticks(numbers, fits)
    if (years := dates.year_ranges(texts)) is not None:
        return years, "year"
    if (parts := dates.year_parts(texts)) is not None:
        return parts
    if (days := dates.calendar_dates(texts, name)) is not None:
        return _date_ticks(days, fits)
    if (counted := dates.numbered(texts)) is not None:
        return _number_ticks(counted, fits)
    unread = (v for v, t, x in zip(values, texts, numbers, strict=True)
              if not np.isfinite(x) and not dates.looks_like_date(t))  # fmt: skip
    raise PanelDataError(
        f"The time labels in {name!r} cannot be put in order, for example "
        f"{next(unread, values[-1])!r}. Use numbers, dates or periods in one format, or an "
        "ordered category: pd.Categorical(column, categories=[...], ordered=True)."
    )


def _category_ticks(labels: pd.CategoricalIndex, fits: Fits) -> Ticks:
    """Read the labels themselves, unless the user has given them another order."""
    codes = labels.codes.astype(np.int64)
    try:
        ticks, unit = _ticks(pd.Index(labels.tolist(), name=labels.name), fits)
    except PanelDataError:
        if not labels.ordered:
            raise
        return codes, "category"
    # An alphabetical order is pandas' default, and nobody's choice.
    chosen = labels.ordered and not labels.categories.is_monotonic_increasing
    if chosen and (np.diff(ticks[np.argsort(codes)]) < 0).any():
        return codes, "category"
    return ticks, unit


def _number_ticks(numbers: Any, fits: Fits) -> Ticks:
    if (numbers != np.round(numbers)).any() or np.abs(numbers).max() >= 2**62:
        return _fraction_ticks(numbers)
    whole = numbers.astype(np.int64)
    low, high = whole.min(), whole.max()
    if low >= 1600_01_01 and high <= 2200_12_31:
        days = pd.to_datetime(whole.astype(str), format="%Y%m%d", errors="coerce")
        if not days.hasnans:
            return _date_ticks(days, fits)
    if low >= 1000_01 and high <= 2999_12:
        year, month = np.divmod(whole, 100)
        if month.min() >= 1 and month.max() <= 12:
            if set(month) == {1, 2, 3, 4} and np.ptp(year) > 0:
                return year * 4 + month, "quarter"
            return year * 12 + month, "month"
    if low >= 1600_1 and high <= 2200_4 and set(whole % 10) == {1, 2, 3, 4}:
        return whole // 10 * 4 + whole % 10, "quarter"
    return whole, ""


def _fraction_ticks(numbers: Any) -> Ticks:
    """Read decimal years (2001.25), year.month (2001.12), year.quarter, or any even spacing."""
    years = np.floor(numbers)
    if 1000 <= years.min() < years.max() < 3000:
        for scale, per_year, unit in ((10, 4, "quarter"), (100, 12, "month")):
            parts = np.round((numbers - years) * scale, 2)
            if set(parts) == set(range(1, per_year + 1)):
                return (years * per_year + parts).astype(np.int64), unit
    distinct, rank = np.unique(numbers, return_inverse=True)
    spaces = np.diff(distinct)
    if spaces.size:
        step = spaces[spaces < 1.5 * spaces.min()].mean()
        counts = np.round(spaces / step)
        if np.abs(spaces / step - counts).max() < 0.15 and counts.sum() < 2 * len(distinct):
            return np.r_[0, np.cumsum(counts)].astype(np.int64)[rank], "step"
    return rank, _IRREGULAR


def _date_ticks(stamps: pd.DatetimeIndex, fits: Fits) -> Ticks:
    """Find the calendar that dates follow: months, weeks, a fixed step, or none."""
    local = stamps.tz_localize(None)
    instants = local.to_numpy().astype("datetime64[us]").astype(np.int64)
    days = instants // _DAY
    months = np.asarray(local.year, dtype=np.int64) * 12 + np.asarray(local.month)
    if np.ptp(months) > 0 and np.ptp(np.asarray(local.day)) <= 8 and fits(months):
        return months, "month"
    weeks, weekdays = np.divmod(days + 3, 7)
    if np.bincount(weekdays).max() >= 0.7 * len(days) and fits(weeks):
        return weeks, "week"
    if fits(days):
        ticks, unit = days, "day"
    else:
        exact = stamps if stamps.tz is None else stamps.tz_convert(None)
        ticks, unit = exact.to_numpy().astype("datetime64[us]").astype(np.int64), "microsecond"
    distinct, rank = np.unique(ticks, return_inverse=True)
    size = max(int(np.gcd.reduce(np.diff(distinct))), 1)
    filled = len(distinct) / (np.ptp(distinct) // size + 1)
    # Days that never fall on some weekday are trading days, however few are skipped.
    skips_weekday = unit == "day" and size == 1 and len(set(weekdays)) < 7
    if filled < 0.75 or (skips_weekday and filled < 1):
        return rank, _IRREGULAR
    if unit == "microsecond" and size % 1_000_000 == 0:
        return (ticks - distinct[0]) // 1_000_000, "second"
    return ticks, unit
