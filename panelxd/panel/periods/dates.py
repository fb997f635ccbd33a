"""Reading text as periods or dates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from ...exceptions import PanelDataError
from ...numerics.arrays import IntArray
from ..formulas.silence import silenced
from .calendars import Dates, Reading
from .codes import count_parts, full_years, guess_parts

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august",
           "september", "october", "november", "december")  # fmt: skip
_YEAR, _SEP = r"(?P<year>\d{4})", r"[\s\-/:._,]*"
_NAMED = rf"(?P<part>{'|'.join([*_MONTHS, 'sept', *(month[:3] for month in _MONTHS)])})"

_ANY_YEAR = r"(?:fy ?)?'?(?P<year>\d{4}|\d\d)"
_WEEK = r"(?P<part>[0-4]?\d|5[0-3])"

# A year and a part of it: the pattern, and the parts in a year if the label tells.
_PARTS = (
    (rf"{_ANY_YEAR}{_SEP}[qt](?P<part>0?[1-4])", 4),
    (rf"[qt](?P<part>[1-4]){_SEP}{_ANY_YEAR}", 4),
    (rf"(?P<part>[1-4])[qt]{_SEP}{_ANY_YEAR}", 4),
    (rf"{_ANY_YEAR}{_SEP}[hs](?P<part>0?[12])", 2),
    (rf"[hs](?P<part>[12]){_SEP}{_ANY_YEAR}", 2),
    (rf"(?P<part>[12])[hs]{_SEP}{_ANY_YEAR}", 2),
    (rf"{_ANY_YEAR}{_SEP}m(?P<part>0?[1-9]|1[0-2])", 12),
    (rf"{_NAMED}{_SEP}{_YEAR}", 12),
    (rf"{_YEAR}{_SEP}{_NAMED}", 12),
    (rf"{_NAMED}[\s\-']*(?P<year>\d\d)", 12),
    (rf"{_ANY_YEAR}{_SEP}(?:w|wk|week ?){_WEEK}", 52),
    (rf"(?:w|wk|week ?){_WEEK}[\s\-/:._,]+{_YEAR}", 52),
    (rf"{_YEAR}[-/:._ ]{_WEEK}", None),
    (rf"{_WEEK}[-/.]{_YEAR}", None),
)
_YEAR_MONTH = r"\d{4}[-/:](?:0?[1-9]|1[0-2])|(?:0?[1-9]|1[0-2])[-/]\d{4}"
_OFFSET = re.compile(r"(.*:\d\d(?:\.\d+)?)\s*(?:z|utc|gmt|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)((?:[ t].+)?)")
_YEAR_FIRST = re.compile(r"\d{4}[-/.](\d{1,2})[-/.]\d{1,2}(?:[ t].+)?")
_SPELT_DATE = re.compile(rf"(?=.*{_NAMED})(?=\D*\d+\D+\d\d)[\w\s\-/.,:]+")
_SHORT_YEAR = re.compile(r"(\d{1,2}[\s\-/.]*[a-z]+[\s\-/.,]*|[a-z]+[\s.]*\d{1,2},? +)(\d\d)")
_RANGE = re.compile(r"(?:fy ?)?(\d{4}|\d\d) ?[-/\u2013] ?(\d{4}|\d\d)")
_LETTERED = re.compile(r"(\D*)(\d{4})(\D+)(\d\d?)(\D*)")
_NUMBERED = re.compile(r"([^\d]*?)(-?\d+)([^\d]*)")


def tidy(label: str) -> str:
    """Lower a label's case, and drop a suffix such as ``[YR2001]`` or the last day of a week."""
    return re.sub(r"(?:\s*\[yr\w+\]|(?<=-\d\d)/\d{4}-\d\d-\d\d)$", "", label.strip().lower())


def from_stamps(stamps: pd.DatetimeIndex, offsets: Sequence[float] = (0,)) -> Dates:
    """Read timestamps. Those without a zone may be `offsets` seconds ahead of universal time."""
    local, exact = (
        times.to_numpy().astype("datetime64[us]").astype(np.int64)
        for times in (stamps.tz_localize(None), stamps.tz_convert(None) if stamps.tz else stamps)
    )
    return Dates(local, exact - np.array(offsets, np.int64) * 1_000_000)


def _full_years(digits: list[str]) -> IntArray:
    short = np.array([len(year) == 2 for year in digits])
    return full_years(np.array([int(year) for year in digits]), short)


def year_ranges(texts: list[str]) -> Reading | None:
    """Read spans of one length, such as ``2001/02`` or ``1990-1994``, as their first years."""
    found = [match for text in texts if (match := _RANGE.fullmatch(text))]
    if len(found) < max(len(texts), 2):
        return None
    lengths = {(int(match[2]) - int(match[1])) % 100 for match in found}
    years = _full_years([match[1] for match in found])
    return Reading(years, "year") if len(lengths) == 1 else None


def year_parts(texts: list[str]) -> Reading | None:
    """Count labels such as ``2001q1`` or ``jan 2001`` in their own unit."""
    for pattern, per_year in _PARTS:
        if not re.fullmatch(pattern, texts[0]):
            continue
        found = [match for text in texts if (match := re.fullmatch(pattern, text))]
        if len(found) < len(texts):
            continue
        years = _full_years([match["year"] for match in found])
        parts = np.array([_part_number(match["part"]) for match in found])
        # T is a French quarter, or one of three school terms.
        if per_year is None or (per_year == 4 and "t" in texts[0] and parts.max() == 3):
            return guess_parts(years, parts, 10 if per_year else 100)
        return count_parts(years, parts, per_year)
    return None


def lettered_parts(texts: list[str]) -> Reading | None:
    """Read a year and a number under any one name, as in ``2001 p07``, if a year is seen to end."""
    found = [match for text in texts if (match := _LETTERED.fullmatch(text))]
    if len(found) < len(texts) or len({match.group(1, 3, 5) for match in found}) > 1:
        return None
    years, parts = (np.array([int(match[j]) for match in found]) for j in (2, 4))
    size = int(parts.max())
    ends = {int(year) for year in years[parts == size]} & {int(y) - 1 for y in years[parts == 1]}
    whole = parts.min() == 1 and 2 * len(np.unique(parts)) > size and bool(ends)
    return count_parts(years, parts, 52 if size == 53 else size) if whole else None


def odd_one(texts: list[str]) -> int:
    """Pick the label to blame: one that is no number or date, or else one of a rare shape."""
    for j, text in enumerate(texts):
        if not (re.fullmatch(r"-?[\d.]+", text) or looks_like_date(text)):
            return j
    shapes = [re.sub(r"\d+", "0", re.sub(r"[a-z]{3,}", "a", text)) for text in texts]
    counts = Counter(shapes)
    return min(reversed(range(len(texts))), key=lambda j: counts[shapes[j]])


def _part_number(part: str) -> int:
    return int(part) if part.isdigit() else [month[:3] for month in _MONTHS].index(part[:3]) + 1


def numbered(texts: list[str]) -> IntArray | None:
    """Read labels that differ in one number only, such as ``wave 1`` or ``fy2001``."""
    found = [match for text in texts if (match := _NUMBERED.fullmatch(text))]
    if len(found) < len(texts) or len({(match[1], match[3]) for match in found}) > 1:
        return None
    numbers = np.array([int(match[2]) for match in found])
    return -numbers if found[0][1] and (numbers < 0).all() else numbers  # "wave-1": a hyphen


def _looks_like_year(text: str) -> bool:
    """Tell whether tidied text is a year (``2001``, ``yr2001``) or a code such as ``200112``."""
    year, month, day = r"(?:1[6-9]|20)\d\d", r"(?:0\d|1[0-2])", r"(?:[0-2]\d|3[01])"
    return bool(re.fullmatch(rf"(?:x|y|yr|fy|year)?[ _]?{year}(?:{month}{day}?)?(?:\.0)?", text))


@cache
def _date_forms() -> re.Pattern[str]:
    marked = (re.sub(r"P<\w+>", ":", pattern) for pattern, per_year in _PARTS if per_year)
    return re.compile("|".join([_NUMERIC_DATE.pattern, _YEAR_FIRST.pattern, _YEAR_MONTH, *marked]))


def looks_like_date(text: str) -> bool:
    """Tell whether tidied text is a date, or a part of a year."""
    return bool(_date_forms().fullmatch(text)) or (
        bool(_SPELT_DATE.fullmatch(text)) and _to_dates([text]) is not None
    )


def look_like_periods(labels: pd.Index) -> bool:
    """Tell whether most of the labels of an axis are years or dates."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    if labels.dtype.kind in "iuf" and not (labels[:200] >= 1600).any():
        return False
    texts = [tidy(str(label)) for label in labels[:200].tolist()]
    timed = sum(_looks_like_year(text) or looks_like_date(text) for text in texts)
    return timed >= 2 and 2 * timed > len(texts)


def calendar_dates(texts: list[str], name: str) -> Dates | None:
    """Read full dates, refusing those whose day and month cannot be told apart."""
    short = [match for text in texts if (match := _SHORT_YEAR.fullmatch(text))]
    if len(short) == len(texts):
        years = _full_years([match[2] for match in short])
        return _to_dates([f"{match[1]}{year}" for match, year in zip(short, years, strict=True)])
    if all(_YEAR_FIRST.fullmatch(text) or _SPELT_DATE.fullmatch(text) for text in texts):
        return _to_dates(texts)
    found = [match for text in texts if (match := _NUMERIC_DATE.fullmatch(text))]
    if len(found) < len(texts):
        return None
    dated = list(zip(found, _full_years([match[3] for match in found]), strict=True))
    day_first, month_first = (
        _to_dates([f"{year}-{m[month]:0>2}-{m[day]:0>2}{m[4]}" for m, year in dated])
        for day, month in ((1, 2), (2, 1))
    )
    if day_first is None or month_first is None:
        return month_first if day_first is None else day_first
    if not (swapped := day_first.local != month_first.local).any():
        return day_first
    raise PanelDataError(
        f"The dates in {name!r} are ambiguous: in {texts[swapped.argmax()]!r} "
        "and all the others, day and month could be swapped. Convert the column first, as in "
        "pd.to_datetime(column, format='%d/%m/%Y') or format='%m/%d/%Y'."
    )


def _to_dates(texts: list[str]) -> Dates | None:
    """Parse dates, each of which may have a UTC offset of its own."""
    zoned = [_OFFSET.fullmatch(text) for text in texts]
    offsets = [int(f"{m[2]}1") * (3600 * int(m[3]) + 60 * int(m[4] or 0)) if m and m[2] else 0
               for m in zoned]  # fmt: skip
    local = [match[1] if match else text for match, text in zip(zoned, texts, strict=True)]
    with silenced():
        dates = pd.to_datetime([text.upper() for text in local], format="mixed", errors="coerce")
    # The parser reads 2001-31-12 as December, rather than refuse it.
    months = (match[1] for text in texts if (match := _YEAR_FIRST.fullmatch(text)))
    if any(int(month) > 12 for month in months):
        return None
    return None if dates.hasnans else from_stamps(dates, offsets)
