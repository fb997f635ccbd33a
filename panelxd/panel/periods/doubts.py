"""Checking the outcome: does the time axis keep the neighbours that the rows suggest?"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ...exceptions import PanelDataError
from ...numerics.arrays import BoolArray, IntArray
from ..options import listing
from .calendars import DAY, IRREGULAR, Reading
from .spacing import Rows

# With fewer periods, all of them may be far apart by design, as censuses are.
_MANY_PERIODS = 10
_LONG_STRETCH = 5
_LOSS = "No lag, difference or HAC sum crosses a gap."
_OWN_PERIODS = (
    "If these are not true gaps, pass as time= a column that numbers the periods, such as the "
    "fiscal year."
)
_DAY_COUNTS = (
    " If the labels count days, as Excel's and Stata's dates do, convert them with "
    "pd.to_datetime(column, unit='D', origin=...)."
)


def refuse_far_labels(labels: pd.Index, reading: Reading) -> None:
    """Refuse a few labels that lie many times further from the rest than those span."""
    times, first = np.unique(
        reading.ticks if reading.times is None else reading.times, return_index=True
    )
    if len(times) < 5:
        return
    spaces, quarter = np.diff(times.astype(float)), len(times) // 4
    middle_half = float(times[-1 - quarter]) - float(times[quarter])
    run = np.r_[0, np.cumsum(spaces > max(20 * middle_half, 50 * np.median(spaces)))]
    far = run != run[len(run) // 2]
    if far.any():
        rest = labels[first[~far]]
        raise PanelDataError(
            f"{far.sum()} time label(s) in {labels.name!r} ({listing(labels[first[far]], 5)}) lie "
            f"far from the others, which run from {rest[0]} to {rest[-1]}. They may be annual rows "
            "below monthly ones, codes or slips. Drop those rows, or correct their labels."
        )


def doubt_about(
    labels: pd.Index, entities: pd.Index, reading: Reading, positions: IntArray, rows: Rows
) -> str | None:
    """Say how the axis may cost lags. `positions` has the place of each label on the axis."""
    if len(labels) < 2:
        return None
    if skipped := _clock_change(labels, reading, positions):
        return skipped
    ragged = len(rows.units) < rows.n_units * len(labels)
    adjacent, slower = _adjacency(positions, rows) if ragged else (0.0, np.zeros(0, int))
    found = None
    # Where whole numbers mostly rise by one step, that is the usual step, and nothing parts it.
    if reading.times is not None or adjacent < 0.5:
        found = _parted_neighbours(labels, reading, positions, rows)
    found = (
        found or _jumping_codes(labels, reading, positions) or _slower_stretch(labels, positions)
    )
    if not found and reading.or_parts and np.ptp(positions) >= len(labels):
        found = (
            f"The labels in {labels.name!r} were read as months, so each year has a gap after its "
            f"first {reading.or_parts}, but they may count {reading.or_parts} parts of a year."
        )
    if not found and ragged:
        found = _stray_label(labels, positions, rows)
    if not found and slower.size:
        found = (
            f"The rows of {len(slower)} unit(s) ({listing(entities[slower])}) are evenly spaced "
            f"in {labels.name!r}, but further apart than the others', so a gap follows each."
        )
    if not found and ragged and reading.unit == IRREGULAR:
        found = _minority_dates(labels, positions, rows)
    if found:
        return f"{found} {_LOSS} {_OWN_PERIODS}{_DAY_COUNTS * (not reading.unit)}"
    return _joined_dates(labels, reading, positions, rows) if ragged else None


def _clock_change(labels: pd.Index, reading: Reading, positions: IntArray) -> str | None:
    """Find an hour that every unit lacks just when clocks go forward, in labels with no zone."""
    if reading.times is None or reading.unit not in ("hour", "minute", "step", "microsecond"):
        return None
    if reading.times.dtype.kind != "i" or getattr(labels[0], "tzinfo", None) is not None:
        return None
    _, first = np.unique(positions, return_index=True)
    times, hour = reading.times[first], DAY // 24
    spaces = np.diff(times)
    step = np.median(spaces) if spaces.size else 0
    gaps = np.flatnonzero((np.diff(positions[first]) > 1) & (abs(spaces - step - hour) < step / 2))
    # Clocks go forward in the small hours of a weekend, in the spring of either hemisphere.
    starts = pd.DatetimeIndex((times[gaps] + int(step)).astype("datetime64[us]"))
    gaps = gaps[
        (starts.hour <= 3) & (starts.day_of_week >= 4) & starts.month.isin([3, 4, 9, 10, 11])
    ]
    if not gaps.size:
        return None
    return (
        f"Every unit lacks the hour between {labels[first[gaps[0]]]} and "
        f"{labels[first[gaps[0] + 1]]} in {labels.name!r}, as local times do when summer time "
        f"begins. {_LOSS} If the clocks did change, give the times their zone, as in "
        "pd.to_datetime(column).dt.tz_localize('Europe/Paris'); if not, the zone 'UTC'."
    )


def _irregularities(days: np.ndarray) -> tuple[int, int]:
    """Count the breaks that are longer than a long weekend, and the days that fall on one."""
    days = np.unique(days)
    return int((np.diff(days).astype(int) > 4).sum()), int((~np.is_busday(days)).sum())


def swapped_dates(labels: pd.Index, reading: Reading) -> str | None:
    """Find days that fall into line when day and month are swapped wherever they can be."""
    if reading.unit not in ("day", IRREGULAR) or reading.times is None:
        return None
    if reading.times.dtype.kind != "i":
        return None
    days = (reading.times // DAY).astype("datetime64[D]")
    breaks, weekends = _irregularities(days)
    if breaks < 5 and weekends < 10:
        return None
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)
    other = np.where(day < 12, (years.astype(months.dtype) + day).astype(days.dtype) + month, days)
    breaks_left, weekends_left = _irregularities(other)
    if breaks < 5 * (breaks_left + 1) and (weekends < 10 or weekends_left):
        return None
    j = int(np.abs(other - days).argmax())
    return (
        f"The dates in {labels.name!r} are far more regular with day and month swapped, so that "
        f"{labels[j]} is {other[j]}. If they were read from text, the periods may be out of order: "
        "read them again with a format, as in pd.to_datetime(column, format='%d/%m/%Y')."
    )


def _adjacency(positions: IntArray, rows: Rows) -> tuple[float, IntArray]:
    """Return the share of moves that take one step, and the units with a longer even step."""
    if (positions != np.arange(len(positions))).any():
        rows = Rows(rows.units, positions[rows.stamps], rows.n_units)
    width = int(positions.max()) + 2
    if rows.n_units * width >= 2**62:
        return 0.0, np.zeros(0, int)
    cells = rows.cells(width)
    steps = np.diff(cells, append=-1)
    starts = np.searchsorted(cells, np.arange(rows.n_units) * width)
    counts, single = np.diff(starts, append=len(cells)) - 1, steps == 1
    share = np.count_nonzero(single) / max(counts.sum(), 1)
    lonely = np.flatnonzero((counts >= 4) & ~np.logical_or.reduceat(single, starts))
    lonely = lonely[(1 - share) ** counts[lonely] < 0.001 / rows.n_units]
    if lonely.size:
        ends = np.column_stack([starts[lonely], starts[lonely] + counts[lonely]]).ravel()
        low, high = (limit.reduceat(steps, ends)[::2] for limit in (np.minimum, np.maximum))
        lonely = lonely[high < 1.5 * low]
    return share, lonely


def _parted_neighbours(
    labels: pd.Index, reading: Reading, positions: IntArray, rows: Rows
) -> str | None:
    """Find rows that are as close as a unit's rows usually are, yet not adjacent on the axis."""
    moves = rows.moves(positions if reading.times is None else reading.times)
    if not moves.counts.size:
        return None
    passed = moves.over(positions)
    lost = moves.counts * (moves.single() & (passed > 1))
    spaces = np.diff(np.unique(positions))
    apart = spaces.min(initial=2) > 1
    # Counts of days are nearly even, and a month or more apart.
    days = len(spaces) > 1 and spaces.min() >= 28 and spaces.max() < 1.11 * spaces.min()
    if not lost.any() or (apart and len(labels) < _MANY_PERIODS and not days):
        return None
    pair = f"{labels[moves.before[lost.argmax()]]} and {labels[moves.after[lost.argmax()]]}"
    if apart:
        return f"No two periods in {labels.name!r} are one step apart, not even {pair}."
    return (
        f"In {lost.sum()} of {moves.counts.sum()} cases, a unit's successive rows are about as "
        f"close as usual, but other labels in {labels.name!r} leave a gap between them, as "
        f"between {pair}."
    )


def _jumping_codes(labels: pd.Index, reading: Reading, positions: IntArray) -> str | None:
    """Find bare numbers that jump as codes do: far, again and again, or to a round number."""
    ticks = reading.ticks
    if reading.unit or (ticks.min() >= 1000 and ticks.max() <= 2200):
        return None
    places, first = np.unique(positions, return_index=True)
    jumps = np.diff(places)
    if not (gaps := np.flatnonzero(jumps > 1)).size or jumps.min() > 1:
        return None
    runs = np.diff(gaps)
    regular = len(gaps) > 2 and 2 * np.bincount(runs).max() > len(runs) and np.median(runs) > 1
    rounded = (ticks[first[gaps + 1]] % 10 == 1).all() and len(gaps) > 1 and jumps[gaps].min() > 3
    if not (regular or rounded or jumps.max() > max(len(places), 30)):
        return None
    j = int(jumps.argmax())
    return (
        f"The numbers in {labels.name!r} jump {len(gaps)} time(s) for every unit, as from "
        f"{labels[first[j]]} to {labels[first[j + 1]]}, and so may be codes for dates."
    )


def _slower_stretch(labels: pd.Index, positions: IntArray) -> str | None:
    """Find a stretch in which every unit has a longer, even step, as when a survey skips years."""
    places, first = np.unique(positions, return_index=True)
    jumps = np.diff(places)
    starts = np.flatnonzero(np.diff(jumps, prepend=0))
    lengths = np.diff(starts, append=len(jumps)) * (jumps[starts] > 1)
    if lengths.max(initial=0) < _LONG_STRETCH or jumps.min() > 1:
        return None
    start = starts[lengths.argmax()]
    return (
        f"From {labels[first[start]]} to {labels[first[start + lengths.max()]]} the periods in "
        f"{labels.name!r} are {jumps[start]} steps apart, so a gap follows each."
    )


def _stray_label(labels: pd.Index, positions: IntArray, rows: Rows) -> str | None:
    """Find a first or last period that one unit has, further from the rest than those span."""
    order = np.argsort(positions)
    for own, near, far in ((order[0], order[1], order[-1]), (order[-1], order[-2], order[0])):
        span = abs(positions[near] - positions[far])
        apart = abs(positions[own] - positions[near]) > max(span, _MANY_PERIODS)
        if apart and len(labels) > 4 and np.count_nonzero(rows.stamps == own) == 1:
            return (
                f"One row alone has {labels[own]} in {labels.name!r}, far from the others "
                f"({labels[min(near, far)]} to {labels[max(near, far)]}), so it may be a slip."
            )
    return None


def _minority_dates(labels: pd.Index, positions: IntArray, rows: Rows) -> str | None:
    """Find irregular dates that most units pass over, more of them than chance would have."""
    moves, size = rows.moves(positions), int(positions.max()) + 1
    starts, ends = positions[moves.before] + 1, positions[moves.after]
    change = np.bincount(starts, moves.counts, size) - np.bincount(ends, moves.counts, size)
    absent = np.cumsum(change).round().astype(int)
    listed = absent + np.bincount(positions[rows.stamps], minlength=size)
    share = absent.sum() / listed.sum()
    odd: BoolArray = (2 * absent >= listed) & (absent > 1)
    if share < 0.5:
        odd &= bdtrc(absent - 1, listed, max(np.median(absent / listed), share / 2)) < 0.001 / size
    if not odd.any():
        return None
    return (
        f"The dates in {labels.name!r} follow no calendar, so each one counts as a period. Half "
        f"the units or more lack {odd.sum()} of them ({listing(labels[odd[positions]])}), and "
        "have a gap there."
    )


def _joined_dates(
    labels: pd.Index, reading: Reading, positions: IntArray, rows: Rows
) -> str | None:
    """Say that distant dates share a period. A unit's first and last rows may fall on any day."""
    if reading.times is None or reading.calendar is None or len(set(positions)) == len(labels):
        return None
    moves = rows.moves(reading.times)
    inner = np.intersect1d(moves.before, moves.after)
    if len(inner) < 2:
        return None
    inner = inner[np.argsort(reading.times[inner])]
    first = np.flatnonzero(np.diff(positions[inner], prepend=-1))
    early, late = inner[first], inner[np.r_[first[1:], len(inner)] - 1]
    spread = reading.times[late] - reading.times[early]
    if spread.max() <= max(14 * DAY, moves.usual() / 12):
        return None
    j = int(spread.argmax())
    return (
        f"The units follow different calendars in {labels.name!r}. The dates were grouped by "
        f"{reading.unit}, so that {labels[early[j]]} and {labels[late[j]]} are one period. To "
        "group them in another way, pass a column of periods, such as the fiscal year, as time=."
    )
