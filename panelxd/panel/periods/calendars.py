"""Finding the calendar that dates follow, from the spacing of each unit's rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from .spacing import Moves, Rows, common_step, even_steps

#: A unit of time, and the share of it by which its start is put off.
Calendar = tuple[str, float]

IRREGULAR = "observed period"
DAY = 86_400_000_000  # in microseconds
_MONTHS = {"year": 12, "half-year": 6, "quarter": 3, "month": 1}
_LENGTHS = {unit: months * 30.436875 * DAY for unit, months in _MONTHS.items()} | {
    "week": 7 * DAY,
    "day": DAY,
    "hour": DAY / 24,
    "minute": DAY / 1440,
}
_STARTS_TRIED = 12


@dataclass(frozen=True, eq=False)
class Reading:
    """Time labels counted in some unit, which is not named if they are bare numbers."""

    ticks: IntArray
    unit: str
    #: The labels' own times, where the ticks only approximate them.
    times: np.ndarray | None = None
    calendar: Calendar | None = None
    #: The labels could be months, as they were taken to be, or this many parts of a year.
    or_parts: int = 0


@dataclass(frozen=True, eq=False)
class Dates:
    """Microseconds since 1970, by the local clock and by universal time."""

    local: IntArray
    exact: IntArray

    @cached_property
    def months(self) -> FloatArray:
        """The months since 1970, with the fraction of the last."""
        month = self.local.astype("datetime64[us]").astype("datetime64[M]")
        start, end = (m.astype("datetime64[us]").astype(np.int64) for m in (month, month + 1))
        # The last instant of a month must not be rounded into the next.
        return month.astype(np.int64).astype(float) + np.minimum(
            (self.local - start) / (end - start), 1 - 1e-9
        )

    def count(self, unit: str) -> tuple[IntArray, FloatArray]:
        """Return the whole units that have passed, and the fraction of the next."""
        if unit in _MONTHS:
            whole, part = np.divmod(self.months, _MONTHS[unit])
            return whole.astype(np.int64), part / _MONTHS[unit]
        length = int(_LENGTHS[unit])
        since_monday = (self.local if length >= DAY else self.exact) + 3 * DAY
        return since_monday // length, since_monday % length / length

    def on(self, calendar: Calendar) -> IntArray:
        whole, part = self.count(calendar[0])
        return whole - (part < calendar[1])


def read_dates(dates: Dates, rows: Rows, fitted: Calendar | None = None) -> Reading:
    """Choose the coarsest calendar in which each unit's successive rows are successive periods.

    No unit may have two rows in a period. `fitted` is tried first.
    """
    moves = rows.moves(dates.exact)
    if fitted is not None and moves.over(dates.on(fitted)).all():
        return _on_calendar(dates, fitted)
    if not moves.counts.size:
        moves = Rows.of_one_unit(len(dates.exact)).moves(dates.exact)
    if not moves.counts.size:
        return _on_calendar(dates, ("day", 0.0))
    best, least = None, 0.1
    for calendar, lost in _candidates(dates, moves):
        if lost == 0:
            return _on_calendar(dates, calendar)
        if lost < least:
            best, least = calendar, lost
    months, part = dates.count("month")
    if np.ptp(part) < 0.3 and moves.over(months).all():
        return _on_calendar(dates, ("month", 0.0))
    # A few dates can look even by chance.
    if (
        len(months) > 5
        and (ticks := even_steps(dates.exact, 0.3)) is not None
        and _is_filled(ticks)
    ):
        return Reading(ticks, "step", dates.exact)
    if best is not None:
        return _on_calendar(dates, best)
    if moves.over(dates.local // DAY).all():
        return _on_calendar(dates, ("day", 0.0))
    return _or_irregular(Reading(dates.exact, "microsecond", dates.exact))


def _candidates(dates: Dates, moves: Moves) -> Iterator[tuple[Calendar, float]]:
    """Yield the calendars that can hold the rows, with the share of lags that each would lose."""
    usual, weights = moves.usual(), moves.counts * moves.single()
    for unit, length in _LENGTHS.items():
        if not (size := round(usual / length)) or abs(usual / length / size - 1) > 0.15:
            continue
        whole, part = dates.count(unit)
        for start in _starts(part):
            ticks = whole - (part < start)
            if (passed := moves.over(ticks)).all():
                yield (unit, start), weights[passed > common_step(ticks)].sum() / weights.sum()


def _starts(parts: FloatArray) -> Iterator[float]:
    """Yield where a period might start: as usual, or else where the dates are furthest apart."""
    yield 0.0
    seen = np.unique(parts)
    room = np.diff(seen)
    for j in np.argsort(-room, kind="stable")[:_STARTS_TRIED]:
        yield float(seen[j] + room[j] / 2)


def _on_calendar(dates: Dates, calendar: Calendar) -> Reading:
    reading = Reading(dates.on(calendar), calendar[0], dates.exact, calendar)
    return reading if _LENGTHS[calendar[0]] > DAY else _or_irregular(reading)


def _is_filled(ticks: IntArray, share: float = 0.75) -> bool:
    return bool(len(np.unique(ticks)) >= share * (np.ptp(ticks) // common_step(ticks) + 1))


def _or_irregular(reading: Reading) -> Reading:
    """Take days or hours that are often skipped, as a market's are, to follow one another."""
    ticks = reading.ticks
    # Days that never fall on some weekday are trading days, however few are skipped.
    trading = reading.unit == "day" and common_step(ticks) == 1 and len(np.unique(ticks % 7)) < 7
    if _is_filled(ticks, 1 if trading else 0.75):
        return reading
    return Reading(np.unique(ticks, return_inverse=True)[1], IRREGULAR, reading.times)
