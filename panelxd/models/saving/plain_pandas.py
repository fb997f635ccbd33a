"""pandas objects as arrays, numbers and text, which mean the same under every pandas."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Encode = Callable[[Any], Any]
Tagged = tuple[str, dict[str, Any]]

_SCALARS = (pd.Timestamp, pd.Period, pd.Timedelta, pd.Interval)
_TABLES = (pd.DataFrame, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
PANDAS_TYPES = (*_SCALARS, *_TABLES)

#: The units of periods that pandas 2.2 renamed, by their earlier names.
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_OLD_NAMES = tuple(map(int, pd.__version__.split(".")[:2])) < (2, 2)
_MASKED = (pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray)


def plain_pandas(value: Any, encode: Encode) -> Tagged | None:
    """Return the name of a builder and its arguments, or None for a value that is plain."""
    if value is pd.NA or value is pd.NaT:
        return "missing", {"time": value is pd.NaT}
    if isinstance(value, pd.Interval):
        return "interval", {"ends": encode((value.left, value.right)), "closed": value.closed}
    if isinstance(value, _SCALARS) or (isinstance(value, datetime.datetime) and value.tzinfo):
        return "label", {"index": encode(pd.Index([value]))}
    if isinstance(value, pd.DataFrame):
        columns = [encode(column.array) for _, column in value.items()]
        axes = {"index": encode(value.index), "columns": encode(value.columns)}
        return "frame", {"values": columns, **axes}
    if isinstance(value, pd.Series):
        parts = {"data": value.array, "index": value.index, "name": value.name}
        return "series", {key: encode(part) for key, part in parts.items()}
    if isinstance(value, pd.MultiIndex):
        levels = {"levels": encode(list(value.levels)), "codes": list(map(np.array, value.codes))}
        return "levels", {"names": encode(list(value.names)), **levels}
    if isinstance(value, pd.RangeIndex):
        return "range", {"name": encode(value.name), "range": (value.start, value.stop, value.step)}
    if isinstance(value, pd.Index):
        return "index", {"name": encode(value.name), "values": encode(value.array)}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _plain_array(value, encode)
    if isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.ndim == 1:
        return "items", {"items": encode(value.tolist())}
    return None


def _plain_array(array: Any, encode: Encode) -> Tagged:
    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"codes": np.array(array.codes), "categories": encode(dtype.categories)}
        return "categorical", {"ordered": bool(dtype.ordered), **parts}
    if isinstance(dtype, pd.PeriodDtype):
        return "periods", {"ordinals": np.array(array.asi8), "dtype": str(dtype)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return "instants", {"utc": np.asarray(array.tz_convert(None)), "zone": _zone(dtype.tz)}
    if isinstance(array, _MASKED):
        values = array.to_numpy(dtype.numpy_dtype, na_value=0)
        return "masked", {"values": values, "missing": array.isna()}
    if isinstance(pd.Series(array[:0]).dtype, np.dtype) and dtype.kind != "O":
        return "array", {"values": np.asarray(array)}
    try:
        codes, distinct = pd.Series(array).factorize()
    except TypeError:  # cells that cannot be hashed
        return "items", {"items": encode(list(array))}
    items = encode(_items([*distinct.tolist(), None]))
    return "objects", {"codes": codes.astype(np.int32), "values": items}


def _zone(zone: Any) -> str | float:
    """Name a zone of zoneinfo, pytz or dateutil, or else give its fixed offset in seconds."""
    path = re.sub(r".*zoneinfo[/\\]", "", getattr(zone, "_filename", ""))
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name := name or (None if path.startswith("/") else path):
        return name
    # A zone without a name keeps its instants, in UTC if its offset varies.
    return (zone.utcoffset(None) or datetime.timedelta()).total_seconds()


def _instants(utc: np.ndarray, zone: Any) -> Any:
    if isinstance(zone, float):
        zone = datetime.timezone(datetime.timedelta(seconds=zone))
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array


def _periods(ordinals: np.ndarray, dtype: str) -> Any:
    """Rebuild periods, whichever pandas named their unit."""
    names = {new: old for old, new in _RENAMED.items()} if _OLD_NAMES else _RENAMED
    dtype = re.sub(r"(?<=[\[\d])[A-Za-z]+", lambda unit: names.get(unit[0], unit[0]), dtype)
    return pd.arrays.PeriodArray(ordinals, dtype=pd.api.types.pandas_dtype(dtype))


def _frame(values: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(values)), pd.RangeIndex(len(index)))
    return frame.set_axis(index, axis=0).set_axis(columns, axis=1)


def _masked(values: np.ndarray, missing: np.ndarray) -> Any:
    array = pd.array(values)
    array[missing] = pd.NA
    return array


def _items(items: list[Any]) -> np.ndarray:
    return np.fromiter(items, object, len(items))


PANDAS_BUILDERS: dict[str, Callable[..., Any]] = {
    "missing": lambda time: pd.NaT if time else pd.NA,
    "interval": lambda ends, closed: pd.Interval(*ends, closed=closed),
    "label": lambda index: index[0],
    "frame": _frame,
    "series": pd.Series,
    "levels": lambda names, levels, codes: pd.MultiIndex(levels, codes, names=names),
    "range": lambda name, range: pd.RangeIndex(*range, name=name),
    "index": lambda name, values: pd.Index(values, name=name, tupleize_cols=False).infer_objects(),
    "categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        codes, categories, ordered
    ),
    "periods": _periods,
    "instants": _instants,
    "masked": _masked,
    "array": lambda values: values,
    "items": _items,
    "objects": lambda codes, values: values[codes],
}
