"""Turning the user's columns into plain numbers, or refusing them."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from ..numerics.arrays import FloatArray
from .periods import dates

_NUMERIC_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_DATE_KINDS = {"datetime64", "datetime", "date", "period", "timedelta64", "timedelta", "time"}
_DIGITS = r"[-+\u2212]?\s*[$€£¥]?\s*[-+\u2212]?[.,]?\d[\d\s.,'\u2019]*(?:e[-+]?\d+)?\s*[%$€£¥]?"
_NUMBER = re.compile(rf"{_DIGITS}-?|\({_DIGITS}\)")
# A number with a flag, a bound, a unit or a footnote. A few such values may well be labels.
_BEFORE = r"[\W_]*|[a-z]{3} |[a-z]{1,2}[$.] ?"
_AFTER = r"[^\d]{1,12}|[(\[]\w{1,3}[)\]]"
_MARKED = re.compile(rf"(?:{_BEFORE}){_DIGITS}(?:{_AFTER})?")
_FEW_LEVELS = 8
_PLACEHOLDER = re.compile(r"[\s.\-\u2013\u2014?*:]*|#?n[./]?a\.?n?|null|none|missing|-?inf|#\w+.*")
_SAMPLE = 20_000

LARGEST = 1e70


def plain(column: pd.Series) -> pd.Series:
    """Convert numbers of any storage to float64, int64 or bool, and leave the rest alone.

    Booleans with missing values become floats.
    """
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype) or dtype in (np.float64, np.int64, np.bool_):
        return column
    kind = pd.api.types.infer_dtype(column, skipna=True) if dtype.kind == "O" else None
    if kind in ("mixed", "mixed-integer"):
        present = column.dropna()
        if all(isinstance(value, int | float | np.number | np.bool_) for value in present):
            kind = "floating"
    if dtype.kind not in "biuf" and kind not in _NUMERIC_KINDS:
        return column
    missing = column.isna().to_numpy()
    if not missing.any() and (dtype.kind in "biu" or kind in ("boolean", "integer")):
        if dtype.kind == "b" or kind == "boolean":
            return column.astype(bool)
        if column.empty or -(2**63) <= int(column.min()) <= int(column.max()) < 2**63:
            return column.astype(np.int64)
    values = np.full(len(column), np.nan)
    values[~missing] = column[~missing].to_numpy(dtype=float)
    return pd.Series(values, index=column.index, name=column.name)


def as_array(values: Any, role: str) -> np.ndarray:
    """Convert nested lists or a masked array, whose masked cells become NaN."""
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float), np.nan)
    try:
        return np.asarray(values)
    except ValueError as error:
        raise PanelDataError(f"The rows of {role} differ in length; pad them with NaN.") from error


def is_number(column: pd.Series) -> bool:
    """Tell whether a `plain` column holds numbers or booleans."""
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "bif"


def refuse_disguised(column: pd.Series, name: str, categories_ok: bool = True) -> None:
    """Refuse dates, and numbers held as text, which must never become dummies unasked."""
    if is_number(column):
        return
    way_out = f" If its values are categories, write C({_quoted(name)})." if categories_ok else ""
    if column.dtype.kind == "c":
        raise PanelDataError(f"{name!r} holds complex numbers. Take their real part or modulus.")
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    distinct = column.cat.categories if declared else _distinct(column.dropna())
    sample = list(distinct[:: max(len(distinct) // _SAMPLE, 1)])
    texts = [text for v in sample if not _PLACEHOLDER.fullmatch(text := _tidy(v))]
    dated = pd.api.types.infer_dtype(sample, skipna=True) in _DATE_KINDS
    if not declared and (
        dated or 2 * sum(map(dates.looks_like_date, texts[:200])) > len(texts[:200])
    ):
        raise PanelDataError(
            f"{name!r} holds dates, such as {sample[0]!r}, not numbers. Turn them into a number, "
            f"such as a count of periods.{way_out}"
        )
    plain_numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    marked = [text for text in texts if _MARKED.fullmatch(text)]
    # However they are written, categories do not have a number of their own for most rows.
    numbered = (
        sum(bool(re.search(r"\d", text)) for text in texts) * len(distinct) / max(len(sample), 1)
    )
    rare = numbered > max(column.count() / 3, 5 * _FEW_LEVELS)
    if declared:
        # A category of numbers is the user's choice, but not numbers mixed with labels, which is
        # how read_stata returns a variable that has labels for its missing-value codes.
        unquoted = any(isinstance(value, int | float) for value in sample)
        mixed = 0 < len(plain_numbers) < len(sample) and any(isinstance(v, str) for v in sample)
        disguised = mixed and (unquoted or len(plain_numbers) > _FEW_LEVELS)
    else:
        fractions = any(re.search(r"\d[.,]\d", text) for text in marked)
        measured = len(marked) > _FEW_LEVELS or (fractions and 2 * len(marked) > len(texts))
        disguised = bool(sample) and (not texts or bool(plain_numbers) or measured)
    if disguised or (rare and any(isinstance(value, str | bytes) for value in sample)):
        example, cure = _conversion(sample, _held_in(column, name))
        raise PanelDataError(
            f"{name!r} holds numbers as text, such as {example!r}. {cure}{way_out}"
        )


def _held_in(column: pd.Series, name: str) -> str:
    """Write the column of the data to convert, also for a term that only passes it on."""
    own = re.escape(str(column.name))
    if re.fullmatch(rf"(?:(?:lag|I|Q)\()*['\"]?{own}['\"]?(?:,[^()]*|\))*", name):
        return f"data[{column.name!r}]"
    return "values"


def _quoted(name: str) -> str:
    """Write a column as a formula must. A term is left alone."""
    return name if name.isidentifier() or re.fullmatch(r"[\w.]+\(.*\)", name) else f"Q({name!r})"


def _tidy(value: Any) -> str:
    return dates.tidy(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def _distinct(column: pd.Series) -> Any:
    try:
        return column.unique()
    except TypeError:  # lists, and other things that have no hash
        return column.astype(str).unique()


def _conversion(values: list[Any], column: str) -> tuple[Any, str]:
    """Show a value that is in the way, and say how to convert the column without losing numbers."""
    read = pd.to_numeric(pd.Series([str(value) for value in values], dtype=object), errors="coerce")
    unread = [value for value, number in zip(values, read, strict=True) if pd.isna(number)]
    written = [v for v in unread if _NUMBER.fullmatch(_tidy(v)) or _MARKED.fullmatch(_tidy(v))]
    if wide := [value for value in unread if re.search("[\uff10-\uff19]", str(value))]:
        plain_digits = f"{column}.astype(str).str.normalize('NFKC')"
        return wide[0], f"Convert it with pd.to_numeric({plain_digits}, errors='coerce')."
    numbered = [value for value in unread if re.search(r"\d", _tidy(value))]
    if len(numbered) > len(written) + _FEW_LEVELS:
        example = next(value for value in numbered if value not in written)
        return example, "Keep the one number that you mean of each value, then use pd.to_numeric."
    if not written:
        cure = f"Convert it with pd.to_numeric({column}.astype(object), errors='coerce')"
        codes = ", which makes such codes missing, or read the file with na_values="
        return (unread or values)[0], f"{cure}{codes * bool(unread)}."
    texts = [_tidy(value) for value in written]
    if any(re.search(r"^\(|\d-$", text) for text in texts):
        return written[0], "Write negative numbers with a leading minus, then use pd.to_numeric."
    if any(re.search(r"[a-z][.,]|-[a-z]|\de[-+]?\d", text) for text in texts):
        return written[0], "Take off the text around the numbers, then use pd.to_numeric."
    comma = any(re.search(r"\d,(?:\d{1,2}|\d{4,})(?!\d)|\.\d{3},|(?<!\d)0,", t) for t in texts)
    point = any(re.search(r",\d{3}[.,]", text) for text in texts)
    if not comma and not point and any("," in text for text in texts):
        return written[0], (
            "Read the file with decimal=',' if the comma marks decimals, or with thousands=',' if "
            "it groups digits, and with na_values= for any codes."
        )
    steps = ".str.replace('\u2212', '-')" * any("\u2212" in text for text in texts)
    mark = "," if comma else "."
    steps += f".str.replace(r'[^-0-9{mark}]', '', regex=True)" + ".str.replace(',', '.')" * comma
    return written[0], (
        f"If all are in the same unit, convert it with pd.to_numeric({column}.astype(str){steps}, "
        "errors='coerce'), or read the file with decimal=, thousands= or na_values=."
    )


def numbers(column: pd.Series, name: str) -> FloatArray:
    """Return a column as float64, with NaN where it is missing."""
    column = plain(column)
    if not is_number(column):
        refuse_disguised(column, name, categories_ok=False)
        example = column.dropna().iloc[:1].tolist()
        raise PanelDataError(
            f"{name!r} must be numeric, but has type {column.dtype} and values such as "
            f"{example}. Convert it to numbers, or choose another column."
        )
    return column.to_numpy(dtype=float)


def extremes(values: np.ndarray) -> tuple[float, float]:
    """Return the lowest and the highest of the values and zero, passing over NaN."""
    low, high = (float(limit.reduce(values, axis=None, initial=0)) for limit in (np.fmin, np.fmax))
    return low, high


def overflows(values: FloatArray) -> bool:
    """Tell whether any value is infinite, or so large that sums of its powers would be."""
    low, high = extremes(values)
    return max(high, -low) > LARGEST


def refuse_infinite(values: FloatArray, name: str, describe_row: Callable[[int], str]) -> None:
    """Refuse infinite and overflowing values, naming the term and the first such row."""
    if not overflows(values):
        return
    wrong = np.abs(values) > LARGEST
    rows, first = np.flatnonzero(wrong.reshape(len(values), -1).any(axis=1)), values[wrong][0]
    what, cause = "infinite", "A log of zero or a division by zero"
    if np.isfinite(first):
        what, cause = "too large", "A code for missing values"
    raise PanelDataError(
        f"{name!r} is {what} ({first:g}) in {len(rows)} row(s), first at "
        f"{describe_row(int(rows[0]))}. {cause} is the usual cause: set such values to NaN, or "
        "leave the rows out."
    )


def term_name(variable: Any) -> str:
    """Name a variable given as a column, a formula term or an array."""
    if np.ndim(variable) == 0:
        return str(variable)
    return str(getattr(variable, "name", None) or "the series")
