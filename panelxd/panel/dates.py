"""Reading text as periods or dates."""

from __future__ import annotations

import re
import warnings

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from ..numerics.arrays import IntArray

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august",
           "september", "october", "november", "december")  # fmt: skip
_YEAR, _SEP = r"(?P<year>\d{4})", r"[\s\-/:._,]*"
_NAMED = rf"(?P<part>(?:{'|'.join(month[:3] for month in _MONTHS)})[a-z]*)"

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
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}(?:[ t].+)?")
_SPELT_DATE = re.compile(rf"(?=.*{_NAMED})(?=\D*\d+\D+\d\d)[\w\s\-/.,:]+")
_NUMBERED = re.compile(r"([^\d]*?)(-?\d+)([^\d]*)")


def tidy(label: str) -> str:
    """Lower a label's case and drop a World Bank suffix such as ``[YR2001]``."""
    return re.sub(r"\s*\[yr\w+\]$", "", label.strip().lower())


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)


def year_parts(texts: list[str]) -> tuple[IntArray, str] | None:
    """Count labels such as ``2001q1`` or ``jan 2001`` in their own unit, which is named."""
    for pattern, per_year, unit in _PARTS:
        if not re.fullmatch(pattern, texts[0]):
            continue
        found = [match for text in texts if (match := re.fullmatch(pattern, text))]
        if len(found) < len(texts):
            continue
        years = np.array([_full_year(match["year"]) for match in found])
        parts = np.array([_part_number(match["part"]) for match in found])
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


def looks_like_year(text: str) -> bool:
    """Tell whether tidied text is a year (``2001``, ``yr2001``) or a month as ``200112``."""
    return bool(re.fullmatch(r"(?:x|y|yr|fy|year)?[ _]?(?:1[6-9]|20)\d\d(?:\.0|0\d|1[0-2])?", text))


def looks_like_date(text: str) -> bool:
    """Tell whether tidied text is a date, or a part of a year."""
    patterns = (_NUMERIC_DATE.pattern, _YEAR_FIRST.pattern, *(part[0] for part in _PARTS))
    return any(re.fullmatch(pattern, text) for pattern in patterns) or (
        bool(_SPELT_DATE.fullmatch(text)) and _to_dates([text]) is not None
    )


def calendar_dates(texts: list[str], name: str) -> pd.DatetimeIndex | None:
    """Read full dates, refusing those whose day and month cannot be told apart."""
    if all(_YEAR_FIRST.fullmatch(text) or _SPELT_DATE.fullmatch(text) for text in texts):
        return _to_dates(texts)
    found = [match for text in texts if (match := _NUMERIC_DATE.fullmatch(text))]
    if len(found) < len(texts):
        return None
    day_first, month_first = (
        _to_dates([f"{_full_year(m[3])}-{m[month]:0>2}-{m[day]:0>2}{m[4]}" for m in found], True)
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


def _to_dates(texts: list[str], iso: bool = False) -> pd.DatetimeIndex | None:
    """Parse dates. Mixed UTC offsets are dropped, which keeps each date's local day."""
    local = [re.sub(r"(?<=:\d\d)(\.\d+)?\s*(?:z|[+-]\d\d:?\d\d)$", r"\1", t) for t in texts]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(
            [text.upper() for text in local], format="ISO8601" if iso else "mixed", errors="coerce"
        )
    return None if dates.hasnans else dates
