"""The saved form of results: a format version, and plain values that outlast refactoring.

A pickle names only `restore`, NumPy arrays and Python's own types, besides the user's labels.
Records are stored as a tag and a dict of fields, and pandas objects as arrays, so that neither a
moved class nor a new pandas stops an old file from opening.

To change a stored record, raise `FORMAT_VERSION` and add a step to `_MIGRATIONS`, which edits the
plain state. `restore` must keep its module and name.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from ..panel.design import Block, Design, Formula
from ..panel.frame import PanelFrame
from ..panel.index import PanelIndex
from ..panel.scope import Scope
from ..panel.terms import Recipe
from ..panel.time_axis import TimeAxis
from ..report.results import Sample
from .estimate import Covariance, Effect, Estimate, Factors, Fit, Groups, Request

FORMAT_VERSION = 1

#: For each old version, the step that turns its state into the next version's.
_MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}

_RECORDS: dict[str, Any] = {
    "axis": TimeAxis,
    "block": Block,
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
}
_TAGS = {kind: tag for tag, kind in _RECORDS.items()}
_TAG = "__panelxd__"


def reduced(kind: str, state: dict[str, Any]) -> tuple[Any, ...]:
    """Return what ``__reduce__`` must, for results of some kind."""
    return restore, (FORMAT_VERSION, {"kind": kind, **_encode(state, {})})


def restore(version: int, state: dict[str, Any]) -> Any:
    """Rebuild saved results, of this format or any earlier one."""
    from .inference import labelled
    from .latent import LatentFactorPanel
    from .latent_results import LatentFactorResults
    from .long_run import LongRunResults
    from .regression import PanelRegression
    from .regression_results import PanelRegressionResults

    if version > FORMAT_VERSION:
        raise PanelDataError(
            f"These results were saved in format {version}, but this panelxd reads up to "
            f"{FORMAT_VERSION}. Upgrade panelxd."
        )
    for step in range(version, FORMAT_VERSION):
        state = _MIGRATIONS[step](state)
    state = _decode(state, {})
    estimate, use_t = state["estimate"], state["use_t"]
    if state["kind"] == "long run":
        return labelled(LongRunResults(state["response"], estimate, use_t))
    classes: dict[str, tuple[Any, Any]] = {
        "regression": (PanelRegression, PanelRegressionResults),
        "latent factors": (LatentFactorPanel, LatentFactorResults),
    }
    model_class, results_class = classes[state["kind"]]
    fit = state["fit"]
    design = fit and fit.design
    model = model_class._restored(state["formula"], design, estimate.columns, state["settings"])
    results = results_class(model, estimate, fit, state["request"], state["sample"], use_t)
    results._adopt(state["derived"])
    return labelled(results)


def _encode(value: Any, done: dict[int, Any]) -> Any:
    """Make a value plain. An object that occurs twice is encoded, and so pickled, once."""
    if id(value) not in done:
        done[id(value)] = value, _plain(value, lambda part: _encode(part, done))
    return done[id(value)][1]


def _plain(value: Any, encode: Callable[[Any], Any]) -> Any:
    if type(value) in _TAGS:
        fields = {f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {_TAG: _TAGS[type(value)], **fields}
    if type(value) in (list, tuple):
        return type(value)(map(encode, value))
    if type(value) is dict:
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, Scope):
        return {_TAG: "scope", "stored": value.packed()}
    if isinstance(value, pd.Timestamp | pd.Period):
        return {_TAG: "label", "index": encode(pd.Index([value]))}
    if isinstance(value, pd.DataFrame):
        columns = [encode(column.array) for _, column in value.items()]
        axes = {"index": encode(value.index), "columns": encode(value.columns)}
        return {_TAG: "frame", "values": columns, **axes}
    if isinstance(value, pd.MultiIndex):
        parts = {"levels": encode(list(value.levels)), "codes": list(map(np.array, value.codes))}
        return {_TAG: "levels", "names": list(value.names), **parts}
    if isinstance(value, pd.RangeIndex):
        return {_TAG: "range", "name": value.name, "range": (value.start, value.stop, value.step)}
    if isinstance(value, pd.Index):
        return {_TAG: "index", "name": value.name, "values": encode(value.array)}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _plain_array(value, encode)
    return value


def _plain_array(array: Any, encode: Callable[[Any], Any]) -> Any:
    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"codes": np.array(array.codes), "categories": encode(dtype.categories)}
        return {_TAG: "categorical", "ordered": bool(dtype.ordered), **parts}
    if isinstance(dtype, pd.PeriodDtype):
        return {_TAG: "periods", "ordinals": np.array(array.asi8), "dtype": _period_dtype(dtype)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {_TAG: "instants", "utc": np.asarray(array.tz_convert(None)), "zone": dtype.tz}
    if isinstance(pd.Series(array[:0]).dtype, np.dtype) and dtype.kind != "O":
        return np.asarray(array)
    codes, distinct = pd.Series(array).factorize()
    values = np.fromiter([*distinct.tolist(), None], object, len(distinct) + 1)
    return {_TAG: "objects", "codes": codes.astype(np.int32), "values": values}


def _period_dtype(dtype: Any) -> str:
    """Name a period's type as pandas 2.2 and later do."""
    return str(dtype).replace("[A-", "[Y-")


def _decode(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_decode(item, done) for item in value)
    if type(value) is not dict:
        return value
    if id(value) not in done:
        fields = {key: _decode(item, done) for key, item in value.items() if key != _TAG}
        done[id(value)] = _BUILDERS[value[_TAG]](**fields) if _TAG in value else fields
    return done[id(value)]


def _frame(values: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(values)), pd.RangeIndex(len(index)))
    return frame.set_axis(index, axis=0).set_axis(columns, axis=1)


def _periods(ordinals: np.ndarray, dtype: str) -> Any:
    return pd.arrays.PeriodArray(ordinals, dtype=pd.api.types.pandas_dtype(dtype))


_BUILDERS: dict[str, Callable[..., Any]] = _RECORDS | {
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
