"""Reading text as periods or dates."""

from __future__ import annotations

import re
import warnings

import numpy as np
import pandas as pd

from ...exceptions import PanelDataError
from ...numerics.arrays import IntArray

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august",
           "september", "october", "november", "december")  # fmt: skip
_YEAR, _SEP = r"(?P<year>\d{4})", r"[\s\-/:._,]*"
_NAMED = rf"(?P<part>{'|'.join([*_MONTHS, 'sept', *(month[:3] for month in _MONTHS)])})"

# A year and a part of it: pattern, parts in a year, name of the part.
_PARTS = (
    (rf"{_YEAR}{_SEP}q(?P<part>0?[1-4])", 4, "quarter"),
    (rf"q(?P<part>[1-4]){_SEP}{_YEAR}", 4, "quarter"),
    (rf"(?P<part>[1-4])q{_SEP}{_YEAR}", 4, "quarter"),
    (rf"{_YEAR}{_SEP}[hs](?P<part>[12])", 2, "half-year"),
    (rf"{_YEAR}(?:{_SEP}m|[-/:])(?P<part>0?[1-9]|1[0-2])", 12, "month"),
    (rf"(?P<part>0?[1-9]|1[0-2])[-/.]{_YEAR}", 12, "month"),
    (rf"{_NAMED}{_SEP}{_YEAR}", 12, "month"),
    (rf"{_YEAR}{_SEP}{_NAMED}", 12, "month"),
    (rf"{_NAMED}[\s\-']+(?P<year>\d\d)", 12, "month"),
    (rf"{_YEAR}{_SEP}w(?P<part>[0-4]?\d|5[0-3])", 52, "week"),
)
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)((?:[ t].+)?)")
_YEAR_FIRST = re.compile(r"\d{4}[-/.](\d{1,2})[-/.]\d{1,2}(?:[ t].+)?")
_SPELT_DATE = re.compile(rf"(?=.*{_NAMED})(?=\D*\d+\D+\d\d)[\w\s\-/.,:]+")
_SHORT_YEAR = re.compile(r"(\d{1,2}[\s\-/.]*[a-z]+[\s\-/.,]*|[a-z]+[\s.]*\d{1,2},? +)(\d\d)")
_RANGE = re.compile(r"(?:fy ?)?(\d{4}) ?[-/\u2013] ?(\d{4}|\d\d)")
_NUMBERED = re.compile(r"([^\d]*?)(-?\d+)([^\d]*)")


def tidy(label: str) -> str:
    """Lower a label's case and drop a World Bank suffix such as ``[YR2001]``."""
    return re.sub(r"\s*\[yr\w+\]$", "", label.strip().lower())


def _full_years(digits: list[str]) -> IntArray:
    """Give two-digit years the centuries that bring them closest together.

    A fixed pivot would put 1968 after 1999.
    """
    years = np.array([int(year) for year in digits])
    short = np.array([len(year) == 2 for year in digits])
    if short.any():
        seen = np.unique(years % 100)
        start = seen[np.argmax(np.diff(seen, prepend=seen[-1] - 100))]
        full = 2000 + start + (years - start) % 100
        shift = (years - full)[~short][0] if not short.all() else -100 * (full.max() > 2068)
        years[short] = full[short] + shift
    return years


def year_ranges(texts: list[str]) -> IntArray | None:
    """Read spans of one length, such as ``2001/02`` or ``1990-1994``, as their first years."""
    found = [match for text in texts if (match := _RANGE.fullmatch(text))]
    if len(found) < max(len(texts), 2):
        return None
    lengths = {(int(match[2]) - int(match[1])) % 100 for match in found}
    return np.array([int(match[1]) for match in found]) if len(lengths) == 1 else None


def year_parts(texts: list[str]) -> tuple[IntArray, str] | None:
    """Count labels such as ``2001q1`` or ``jan 2001`` in their own unit, which is named."""
    for pattern, per_year, unit in _PARTS:
        if not re.fullmatch(pattern, texts[0]):
            continue
        found = [match for text in texts if (match := re.fullmatch(pattern, text))]
        if len(found) < len(texts):
            continue
        years = _full_years([match["year"] for match in found])
        parts = np.array([_part_number(match["part"]) for match in found])
        unmarked = not any(letter.isalpha() for letter in texts[0])
        if unmarked and set(parts) == {1, 2, 3, 4} and np.ptp(years) > 0:
            return years * 4 + parts, "quarter"
        if unit == "week":
            long_years = np.unique(years[parts == 53])
            return years * per_year + parts + np.searchsorted(long_years, years), unit
        return years * per_year + parts, unit
    return None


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
    """Tell whether tidied text is a year (``2001``, ``yr2001``) or a month as ``200112``."""
    return bool(re.fullmatch(r"(?:x|y|yr|fy|year)?[ _]?(?:1[6-9]|20)\d\d(?:\.0|0\d|1[0-2])?", text))


def looks_like_date(text: str) -> bool:
    """Tell whether tidied text is a date, or a part of a year."""
    patterns = (_NUMERIC_DATE.pattern, _YEAR_FIRST.pattern, *(part[0] for part in _PARTS))
    return any(re.fullmatch(pattern, text) for pattern in patterns) or (
        bool(_SPELT_DATE.fullmatch(text)) and _to_dates([text]) is not None
    )


def look_like_periods(labels: pd.Index) -> bool:
    """Tell whether most of the labels of an axis are years or dates."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    if labels.dtype.kind in "iuf" and not (labels[:200] >= 1600).any():
        return False
    texts = [tidy(str(label)) for label in labels[:200]]
    timed = sum(_looks_like_year(text) or looks_like_date(text) for text in texts)
    return timed >= 2 and 2 * timed > len(texts)


def calendar_dates(texts: list[str], name: str) -> pd.DatetimeIndex | None:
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
    if day_first.equals(month_first):
        return day_first
    raise PanelDataError(
        f"The dates in {name!r} are ambiguous: in {texts[np.argmax(day_first != month_first)]!r} "
        "and all the others, day and month could be swapped. Convert the column first, as in "
        "pd.to_datetime(column, format='%d/%m/%Y') or format='%m/%d/%Y'."
    )


def _to_dates(texts: list[str]) -> pd.DatetimeIndex | None:
    """Parse dates. Mixed UTC offsets are dropped, which keeps each date's local day."""
    local = [re.sub(r"(?<=:\d\d)(\.\d+)?\s*(?:z|[+-]\d\d:?\d\d)$", r"\1", t) for t in texts]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime([text.upper() for text in local], format="mixed", errors="coerce")
    # The parser reads 2001-31-12 as December, rather than refuse it.
    months = (match[1] for text in texts if (match := _YEAR_FIRST.fullmatch(text)))
    if any(int(month) > 12 for month in months):
        return None
    return None if dates.hasnans else dates
