"""Records and pandas objects as plain values, and back."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.records import (
    Covariance,
    Effect,
    Estimate,
    Factors,
    Fit,
    Groups,
    Request,
    Specification,
)
from ..notes import Note
from ..panel.design import Design, Formula, SideBlock
from ..panel.formulas.scope import Scope
from ..panel.formulas.terms import Recipe
from ..panel.frame import PanelFrame
from ..panel.index import PanelIndex
from ..panel.periods.time_axis import TimeAxis
from ..report.results import Sample

_RECORDS: dict[str, Any] = {
    "axis": TimeAxis,
    "block": SideBlock,
    "covariance": Covariance,
    "design": Design,
    "effect": Effect,
    "estimate": Estimate,
    "factors": Factors,
    "fit": Fit,
    "formula": Formula,
    "groups": Groups,
    "panel frame": PanelFrame,
    "panel index": PanelIndex,
    "recipe": Recipe,
    "request": Request,
    "sample": Sample,
    "specification": Specification,
}
_TAGS = {kind: tag for tag, kind in _RECORDS.items()}
TAG = "__panelxd__"


def encoded(value: Any, done: dict[int, Any]) -> Any:
    """Make a value plain. An object that occurs twice is encoded, and so pickled, once."""
    if id(value) not in done:
        done[id(value)] = value, _plain(value, lambda part: encoded(part, done))
    return done[id(value)][1]


def _plain(value: Any, encode: Callable[[Any], Any]) -> Any:
    if type(value) in _TAGS:
        fields = {f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {TAG: _TAGS[type(value)], **fields}
    if type(value) in (list, tuple):
        return type(value)(map(encode, value))
    if type(value) is dict:
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, Note):
        return {TAG: "note", "text": str(value), "kind": value.kind}
    if isinstance(value, Scope):
        return {TAG: "scope", "stored": value.packed()}
    if isinstance(value, pd.Timestamp | pd.Period):
        return {TAG: "label", "index": encode(pd.Index([value]))}
    if isinstance(value, pd.DataFrame):
        columns = [encode(column.array) for _, column in value.items()]
        axes = {"index": encode(value.index), "columns": encode(value.columns)}
        return {TAG: "frame", "values": columns, **axes}
    if isinstance(value, pd.MultiIndex):
        parts = {"levels": encode(list(value.levels)), "codes": list(map(np.array, value.codes))}
        return {TAG: "levels", "names": list(value.names), **parts}
    if isinstance(value, pd.RangeIndex):
        return {TAG: "range", "name": value.name, "range": (value.start, value.stop, value.step)}
    if isinstance(value, pd.Index):
        return {TAG: "index", "name": value.name, "values": encode(value.array)}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _plain_array(value, encode)
    return value


def _plain_array(array: Any, encode: Callable[[Any], Any]) -> Any:
    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"codes": np.array(array.codes), "categories": encode(dtype.categories)}
        return {TAG: "categorical", "ordered": bool(dtype.ordered), **parts}
    if isinstance(dtype, pd.PeriodDtype):
        return {TAG: "periods", "ordinals": np.array(array.asi8), "dtype": _period_dtype(dtype)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {TAG: "instants", "utc": np.asarray(array.tz_convert(None)), "zone": dtype.tz}
    if isinstance(pd.Series(array[:0]).dtype, np.dtype) and dtype.kind != "O":
        return np.asarray(array)
    codes, distinct = pd.Series(array).factorize()
    values = np.fromiter([*distinct.tolist(), None], object, len(distinct) + 1)
    return {TAG: "objects", "codes": codes.astype(np.int32), "values": values}


def _period_dtype(dtype: Any) -> str:
    """Name a period's type as pandas 2.2 and later do."""
    return str(dtype).replace("[A-", "[Y-")


def decoded(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(decoded(item, done) for item in value)
    if type(value) is not dict:
        return value
    if id(value) not in done:
        fields = {key: decoded(item, done) for key, item in value.items() if key != TAG}
        done[id(value)] = _BUILDERS[value[TAG]](**fields) if TAG in value else fields
    return done[id(value)]


def _frame(values: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(values)), pd.RangeIndex(len(index)))
    return frame.set_axis(index, axis=0).set_axis(columns, axis=1)


def _periods(ordinals: np.ndarray, dtype: str) -> Any:
    return pd.arrays.PeriodArray(ordinals, dtype=pd.api.types.pandas_dtype(dtype))


_BUILDERS: dict[str, Callable[..., Any]] = _RECORDS | {
    "note": Note,
    "scope": Scope,
    "label": lambda index: index[0],
    "frame": _frame,
    "levels": lambda names, levels, codes: pd.MultiIndex(levels, codes, names=names),
    "range": lambda name, range: pd.RangeIndex(*range, name=name),
    "index": lambda name, values: pd.Index(values, name=name, tupleize_cols=False).infer_objects(),
    "categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        codes, categories, ordered
    ),
    "periods": _periods,
    "instants": lambda utc, zone: pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array,
    "objects": lambda codes, values: values[codes],
}
