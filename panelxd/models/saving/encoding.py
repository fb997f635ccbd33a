"""Records as plain values, and back."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from ...estimators.records import (
    Covariance,
    Effect,
    Estimate,
    Factors,
    Fit,
    Groups,
    Request,
    Specification,
)
from ...notes import Note
from ...panel.design import Design, Formula, SideBlock
from ...panel.formulas.scope import Scope
from ...panel.formulas.terms import Recipe
from ...panel.frame import PanelFrame
from ...panel.index import PanelIndex
from ...panel.periods.time_axis import TimeAxis
from ...report.results import Sample
from .plain_pandas import PANDAS_BUILDERS, PANDAS_TYPES, plain_pandas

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


def register_record(tag: str, kind: type) -> None:
    """Let results store another dataclass, under a tag that must never change."""
    _TAGS[kind], _BUILDERS[tag] = tag, kind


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
    if type(value) is dict and not any(isinstance(key, PANDAS_TYPES) for key in value):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, Note):
        return {TAG: "note", "text": str(value), "kind": value.kind}
    if isinstance(value, Scope):
        tables = {k: v for k, v in value.values.items() if _holds_pandas(v)}
        stored = {k: v for k, v in value.packed().items() if k not in tables}
        return {TAG: "scope", "stored": stored, "values": encode(tables)}
    if type(value) is dict:
        return {TAG: "mapping", "keys": encode(list(value)), "values": encode([*value.values()])}
    found = plain_pandas(value, encode)
    return value if found is None else {TAG: found[0], **found[1]}


def _holds_pandas(value: Any) -> bool:
    """Tell whether a value is of pandas, or a plain container of nothing else but data."""
    if type(value) in (list, tuple, dict):
        parts = [*value, *value.values()] if type(value) is dict else value
        return any(map(_holds_pandas, parts)) and not any(map(callable, parts))
    return isinstance(value, PANDAS_TYPES)


def decoded(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(decoded(item, done) for item in value)
    if type(value) is not dict:
        return value
    if id(value) not in done:
        fields = {key: decoded(item, done) for key, item in value.items() if key != TAG}
        done[id(value)] = _BUILDERS[value[TAG]](**fields) if TAG in value else fields
    return done[id(value)]


def _scope(stored: dict[str, bytes | str], values: dict[str, Any] | None = None) -> Scope:
    scope = Scope(stored)
    scope.values.update(values or {})
    return scope


_BUILDERS: dict[str, Callable[..., Any]] = {
    **_RECORDS,
    **PANDAS_BUILDERS,
    "note": Note,
    "scope": _scope,
    "mapping": lambda keys, values: dict(zip(keys, values, strict=True)),
}
