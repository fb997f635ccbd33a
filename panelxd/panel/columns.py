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
_NUMBER = re.compile(
    r"[(<>~]?[-+\u2212]?\s*[$€£¥]?\s*[-+\u2212]?[.,]?\d[\d\s.,'\u2019_]*(?:e[-+]?\d+)?\s*[%$€£¥]?[)\-*]?"
    r"|(?:[a-z]{3} )?[-+\u2212]?[$€£¥]?\d[\d,]*[.,]\d+ ?[a-z]{0,4}"
)
_PLACEHOLDER = re.compile(r"[\s.\-\u2013\u2014?*:]*|#?n[./]?a\.?n?|null|none|missing|-?inf|#\w+.*")
_SAMPLE = 1000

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
    if is_number(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return
    way_out = f" If its values are categories, write C({name})." if categories_ok else ""
    if column.dtype.kind == "c":
        raise PanelDataError(f"{name!r} holds complex numbers. Take their real part or modulus.")
    present = column.dropna()
    sample = present.iloc[:: max(len(present) // _SAMPLE, 1)].tolist()
    texts = [text for v in sample if not _PLACEHOLDER.fullmatch(text := dates.tidy(str(v)))]
    kind = pd.api.types.infer_dtype(sample, skipna=True)
    if kind in _DATE_KINDS or _mostly(texts, dates.looks_like_date):
        raise PanelDataError(
            f"{name!r} holds dates, such as {sample[0]!r}, not numbers. Turn them into a number, "
            f"such as a count of periods.{way_out}"
        )
    if sample and (not texts or _mostly(texts, _NUMBER.fullmatch)):
        unread = present[pd.to_numeric(present.astype(object), errors="coerce").isna()]
        raise PanelDataError(
            f"{name!r} holds numbers as text, such as {[*unread[:1], sample[0]][0]!r}. Convert it "
            "with pd.to_numeric, or read the file with decimal=, thousands= or na_values=."
            + way_out
        )


def _mostly(texts: list[str], test: Callable[[str], Any]) -> bool:
    verdicts = {text: bool(test(text)) for text in set(texts)}
    return 2 * sum(verdicts[text] for text in texts) > len(texts)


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


def overflows(values: FloatArray) -> bool:
    """Tell whether any value is infinite, or so large that sums of its powers would be."""
    high, low = (limit.reduce(values, axis=None, initial=0.0) for limit in (np.fmax, np.fmin))
    return bool(max(high, -low) > LARGEST)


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
