"""Reading numbers as periods: counts, decimal years, and codes of a year and a part of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...numerics.arrays import FloatArray, IntArray
from .calendars import IRREGULAR, Reading
from .spacing import even_steps

_PER_YEAR = {2: "half-year", 3: "term", 4: "quarter", 12: "month", 52: "week"}


def full_years(years: IntArray, short: np.ndarray | None = None) -> IntArray:
    """Give two-digit years the centuries that bring them closest together.

    A fixed pivot would put 1968 after 1999.
    """
    short = years < 100 if short is None else short
    if not short.any():
        return years
    seen = np.unique(years % 100)
    start = seen[np.argmax(np.diff(seen, prepend=seen[-1] - 100))]
    full = 2000 + start + (years - start) % 100
    shift = (years - full)[~short][0] if not short.all() else -100 * (full.max() > 2068)
    return np.where(short, full + shift, years)


def count_parts(years: IntArray, parts: IntArray, per_year: int) -> Reading:
    """Count years and parts in parts. A year has a week 0 or 53 if the labels show one."""
    ticks = years * per_year + parts
    if per_year == 52:
        ticks += np.searchsorted(np.unique(years[parts == 53]), years)
        ticks += np.searchsorted(np.intersect1d(years[parts == 0] - 1, years[parts >= 52]), years)
    return Reading(ticks, _PER_YEAR.get(per_year, "part"))


def guess_parts(years: IntArray, parts: IntArray, room: int = 100) -> Reading | None:
    """Count years and parts whose length is not stated. The code has `room` for so many parts."""
    low, high = int(parts.min()), int(parts.max())
    every = low == 1 and len(np.unique(parts)) == high and np.ptp(years) > 0
    if every and high in (2, 3, 4, 13, 24, 26, 36):
        return count_parts(years, parts, high)
    if room > 12 and low >= 1 and high <= 12:
        return replace(count_parts(years, parts, 12), or_parts=high * bool(every and 1 < high < 12))
    if room > 53 and 12 < high <= 53 and (high >= 52 or np.ptp(years) == 0):
        return count_parts(years, parts, 52)
    return None


def coded_dates(whole: IntArray) -> pd.DatetimeIndex | None:
    """Read ``20011231``, or ``2001365`` with the day of the year."""
    for scale, form in ((10_000, "%Y%m%d"), (1000, "%Y%j")):
        if whole.min() >= 1600 * scale and whole.max() < 2201 * scale:
            days = pd.to_datetime(whole.astype(str), format=form, errors="coerce")
            return None if days.hasnans else days
    return None


def read_whole(whole: IntArray) -> Reading:
    """Read ``200112``, ``20011``, ``9912`` or ``99`` as what they stand for, and others as is."""
    low, high = whole.min(), whole.max()
    for room, first, last in ((100, 1000, 2999), (10, 1600, 2200)):
        if first <= low // room and high // room <= last:
            return guess_parts(*np.divmod(whole, room), room) or Reading(whole, "")
    if low >= 1 and 100 < high < 10_000:
        # Short codes could be counts, so they must be seen to run through whole years.
        years, parts = np.divmod(whole, 100)
        found = guess_parts(full_years(years), parts)
        whole_years = len(np.unique(parts)) >= 12 or len(np.unique(years)) > 2
        if found and np.ptp(years) and whole_years and np.ptp(found.ticks) < 1.2 * len(whole):
            return found
    if low >= 0 and 95 + low <= high < 100 and np.diff(np.sort(whole)).max() > 30:
        return Reading(full_years(whole), "year")
    return Reading(whole, "")


def read_fractions(numbers: FloatArray) -> Reading:
    """Read decimal years (2001.25), year.month (2001.12), year.quarter, or any even spacing."""
    years = np.floor(numbers)
    if 1000 <= years.min() < years.max() < 3000:
        for room in (10, 100):
            # Single precision keeps a year to within 1e-4.
            parts = np.round((numbers - years) * room)
            coded = np.abs(years + parts / room - numbers).max() < 2e-4
            found = guess_parts(years.astype(np.int64), parts.astype(np.int64), room)
            if found and coded and len(np.unique(parts)) == parts.max():
                return found
    if (ticks := even_steps(numbers, 0.15)) is not None:
        return Reading(ticks, "step", numbers)
    return Reading(np.unique(numbers, return_inverse=True)[1], IRREGULAR, numbers)
