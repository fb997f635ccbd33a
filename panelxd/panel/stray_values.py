"""Numbers that are not data: codes for missing values, and periods among a wide frame's units."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError, warn
from ..numerics.arrays import FloatArray
from .columns import extremes
from .periods.dates import look_like_periods

# Nines, or the -66, -77 and -88 of surveys and of CRSP, with the decimal point anywhere; the
# limits of integers; and the fill values of NetCDF, of rasters and of Stata's binary files.
_CODE = re.compile(
    r"-?(?:9{2,}[78]?|0\.0*9{4,}|9+\.9+|8{4,})|-(?:9|66+|77+|88+|999\.25)"
    r"|-?(?:3276[78]|65535|214748364[78]|4294967295|9\.22337\d*e\+18)"
    r"|-?(?:1|9\.9+|9\.9692\d*|3\.40\d*|1\.7014\d*)e\+[23]\d"
)


def _is_code(value: float) -> bool:
    return any(_CODE.fullmatch(f"{value:.{digits}g}") for digits in _digits(value))


def _digits(value: float) -> tuple[int, ...]:
    """Single precision turns -99.99 into -99.98999786."""
    single = float(np.float32(min(abs(value), 3.4028235e38))) == abs(value)
    return (15, 6) if single and not 1e6 <= abs(value) < 1e19 else (15,)


def has_code(low: float, high: float) -> bool:
    """Tell whether either end of a variable's range is written as a code would be."""
    return _is_code(low) or _is_code(high)


def missing_codes(values: FloatArray) -> list[float]:
    """Find such values that lie further from all others than most of those lie from each other."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    first, last = 0, len(distinct) - 1
    while first < last and distinct[first] < 0 and _is_code(distinct[first]):
        first += 1
    while first < last and distinct[last] > 0 and _is_code(distinct[last]):
        last -= 1
    if first >= last:
        return []
    rest, shares = distinct[first : last + 1], np.cumsum(counts[first : last + 1])
    low, high = rest[np.searchsorted(shares, np.array([0.05, 0.95]) * shares[-1])]
    # Below a variable that is never negative, a code need not be far away.
    floor = 0 if rest[0] >= 0 else rest[0] - (high - low)
    ceiling = rest[-1] + max(high - low, abs(rest[-1]) / 4)
    return [float(code) for code in distinct[(distinct < floor) | (distinct > ceiling)]]


def warn_of_codes(
    values: FloatArray, name: str, ends: tuple[float, float] | None = None
) -> list[str]:
    """Warn of values such as -99.99, and return the note. `ends` are the `extremes`, if known."""
    if not has_code(*(ends or extremes(values))) or not (codes := missing_codes(values)):
        return []
    shown = " and ".join(f"{code:.{_digits(code)[-1]}g}" for code in codes)
    return [
        warn(
            f"{name} has {np.isin(values, codes).sum()} value(s) of {shown}, far from its others. "
            "If that is a code for a missing value, it distorts every result: remove it with "
            f"data.replace({codes}, np.nan)."
        )
    ]


def refuse_period_columns(frame: pd.DataFrame, table: FloatArray) -> None:
    """Refuse a wide frame's column of years or date codes, and warn of one that counts its rows.

    `table` has the frame's numbers.
    """
    head = table[:4]
    years = (head >= 1600) & (head < 2200) & (head.max(axis=0) - head.min(axis=0) <= 1)
    whole = np.flatnonzero(((head == np.rint(head)) | years).all(axis=0))
    if len(frame) < 4 or not whole.size:
        return
    among_counts = 2 * len(whole) > frame.shape[1]
    timed = look_like_periods(frame.index)
    for j in np.intersect1d(whole, [0, 1, frame.shape[1] - 1]) if among_counts else whole:
        name, values = frame.columns[j], table[~np.isnan(table[:, j]), j]
        if _repeats_years(values):
            raise PanelDataError(
                f"The column {name!r} would be read as a unit, but its values look like the years "
                "of shorter periods. Make one label of the year and its part, such as 200112, put "
                "it in the index, and drop their columns. If it is a unit, pass time=data.index."
            )
        if not _evenly_spaced(values):
            continue
        way_out = f"time={name!r} if it holds the periods, or time=data.index if it is a unit"
        if look_like_periods(pd.Index(np.floor(values).astype(np.int64))):
            raise PanelDataError(
                f"The column {name!r} would be read as a unit, but its values ({values[0]:.10g}, "
                f"{values[1]:.10g}, ...) look like periods. Pass {way_out}."
            )
        if not timed and not among_counts and abs(np.sign(np.diff(values)).mean()) == 1:
            warn(
                f"The column {name!r} is read as a unit, but moves in even steps, as a count of "
                f"periods does. Pass {way_out}."
            )


def _evenly_spaced(values: FloatArray) -> bool:
    spaces = np.diff(np.sort(values))
    usual = np.sort(spaces)[(len(spaces) - 1) // 2]
    return bool(spaces.min() > 0 and np.mean(np.abs(spaces - usual) <= 0.15 * usual) >= 0.5)


def _repeats_years(values: FloatArray) -> bool:
    """Tell whether values are years that run on, each for as many rows, as over quarters."""
    if not 1800 <= values.min() < values.max() <= 2100:
        return False
    steps = np.diff(values)
    ends = np.flatnonzero(steps)
    runs = np.diff(ends)
    steady = abs(steps[ends].sum()) == np.abs(steps[ends]).sum() == len(ends)
    return bool(steady and 2 * len(ends) <= len(steps) and (runs > 0.9 * runs.max(initial=0)).all())
