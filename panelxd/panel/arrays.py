"""Gathering a model's arrays or pandas objects into one frame."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from .columns import as_array, numbers
from .design import Source
from .formulas.terms import Term
from .frame import aligned, as_frame
from .options import listing


def source_from_arrays(endog: Any, exog: Any, entity: Any, time: Any) -> Source:
    """Describe ``Model(endog, exog)``. Columns of `exog` that are identifiers are no regressors."""
    response = _as_columns(endog, "endog", "y")
    if response.shape[1] != 1:
        raise PanelDataError(
            f"endog must be one column with a row for each entity and period, but has shape "
            f"{response.shape}. Stack a wide frame first."
        )
    name = response.columns[0]
    frame = pd.DataFrame({name: numbers(response[name], name)}, response.index)
    labelled = [part for part in (endog, exog) if isinstance(part, pd.Series | pd.DataFrame)]
    if labelled and len(labelled[0]) == len(frame):
        frame.index = labelled[0].index
    frame.attrs["unlabelled"] = not labelled
    if exog is not None:
        ids = [key for key in (entity, time) if isinstance(key, str)]
        frame, names = _joined(frame, exog, "exog", "x", ids)
    terms: list[Term] = [] if exog is None else [(column,) for column in names]
    return Source(frame, entity, time, name, terms)


def with_columns(source: Source, values: Any, role: str) -> tuple[pd.DataFrame, list[Term]]:
    """Add array-like columns to a source's frame; returns the frame and their terms."""
    frame = as_frame(source.data)
    table = _as_columns(values, role, role)
    known = [name for name in table.columns if name in frame.columns]
    frame, names = _joined(frame.drop(columns=known), values, role, role, [])
    return frame, [(name,) for name in names]


def _as_columns(values: Any, role: str, stem: str) -> pd.DataFrame:
    values = values.to_pandas() if hasattr(values, "to_pandas") else values
    if isinstance(values, pd.Series):
        values = values.to_frame(stem if values.name is None else values.name)
    if isinstance(values, pd.DataFrame):
        return values.set_axis([str(name) for name in values.columns], axis=1)
    if as_array(values, role).ndim not in (1, 2):
        raise PanelDataError(
            f"{role} must have one or two dimensions, not {np.ndim(values)}. For a formula, use "
            "from_formula."
        )
    table = pd.DataFrame(values)
    if stem == "y" and table.shape[1] == 1:
        return table.set_axis(["y"], axis=1)
    ones = np.array([_is_one(column.dropna()) for _, column in table.items()], bool)
    ones = ones & (np.cumsum(ones) == 1)
    counts = np.cumsum(~ones)
    names = ["const" if one else f"{stem}{j}" for one, j in zip(ones, counts, strict=True)]
    return table.set_axis(names, axis=1)


def _is_one(column: pd.Series) -> bool:
    return bool(len(column) and (column == 1).all())


def _joined(
    frame: pd.DataFrame, values: Any, role: str, stem: str, ids: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    table = _as_columns(aligned(values, frame, role), role, stem)
    if len(table) != len(frame):
        raise PanelDataError(f"{role} has {len(table)} rows, but the response has {len(frame)}.")
    names = frame.columns.append(table.columns)
    if names.has_duplicates:
        raise PanelDataError(
            f"Several columns are named {listing(names[names.duplicated()])}. Rename or drop them."
        )
    columns = {
        name: column.array if name in ids else numbers(column, name)
        for name, column in table.items()
    }
    joined = pd.concat([frame, pd.DataFrame(columns, index=frame.index)], axis=1)
    joined.attrs = frame.attrs
    return joined, [name for name in table.columns if name not in ids]
