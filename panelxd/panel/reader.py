"""Reading whatever a diagnostic is given as one `PanelSeries`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError, OptionError, PanelDataError, warn
from ..numerics.arrays import FloatArray
from . import dates
from .columns import numbers, refuse_infinite
from .expressions import Evaluator
from .frame import TIME_NAMES, PanelFrame, as_frame, lookup, read_frame
from .index import PanelIndex, build_index, factorize, warn_of_lookalikes
from .options import listing
from .scope import Scope
from .series import PanelSeries, Residuals, zero_perfect_fits


def read_series(
    data: Any, variable: Any = None, entity: Any = None, time: Any = None
) -> PanelSeries:
    """Read a wide frame or array, a long frame or Series, a model, or a fitted result."""
    if isinstance(data, PanelSeries):
        return data
    if hasattr(data, "_panel_series"):
        if entity is not None or time is not None:
            raise OptionError("A panelxd model knows its entity and time; leave both out.")
        return data._panel_series(variable)
    if hasattr(data, "model") and hasattr(data, "params") and not _is_pandas(data):
        return _from_result(data, variable, entity, time)
    if isinstance(data, pd.Series):
        name = "the series" if data.name is None else data.name
        data, variable = data.to_frame(name), name if variable is None else variable
    elif isinstance(data, np.ndarray | list | tuple) and not _has_fields(data):
        return _from_array(data, variable, entity, time)
    frame = as_frame(data)
    if variable is None and entity is None and frame.index.nlevels == 1:
        return _from_wide(frame, time)
    panel = read_frame(frame, entity, time)
    if variable is None:
        ids = (panel.index.entities.name, panel.index.axis.labels.name)
        others = [name for name in frame.columns if name not in ids]
        if len(others) != 1:
            raise OptionError(f"Say which column to use with variable=: {listing(others, 15)}.")
        variable = others[0]
    return from_frame(panel, variable)


def _is_pandas(data: Any) -> bool:
    return isinstance(data, pd.DataFrame | pd.Series)


def _has_fields(data: Any) -> bool:
    return isinstance(data, np.ndarray) and data.dtype.names is not None


def term_name(variable: Any) -> str:
    """Name a variable given as a column, a formula term or an array."""
    if np.ndim(variable) == 0:
        return str(variable)
    return str(getattr(variable, "name", None) or "the series")


def from_frame(panel: PanelFrame, variable: Any) -> PanelSeries:
    """Read a column or a formula term of a long frame."""
    values = Evaluator(panel, Scope(), panel.rows(None)).variable(variable)
    return from_rows(values, panel.index, term_name(variable), panel.n_unplaced)


def from_rows(values: FloatArray, index: PanelIndex, name: str, dropped: int = 0) -> PanelSeries:
    """Lay out one value for each row of `index`."""
    refuse_infinite(values, name, index.describe_row)
    present = ~np.isnan(values)
    if not present.any():
        raise InsufficientDataError(f"{name!r} is missing in every row.")
    dropped += len(values) - int(present.sum())
    notes = (f"Dropped {dropped} row(s) with missing values.",) if dropped else ()
    index = index.take(present)
    return PanelSeries(index.wide(values[present]), index.entities, index.axis, name, notes=notes)


def _from_array(data: Any, variable: Any, entity: Any, time: Any) -> PanelSeries:
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise PanelDataError("The rows of the data differ in length; pad them with NaN.") from error
    if variable is not None:
        raise OptionError("variable= names a column of a long DataFrame, but data is an array.")
    if array.ndim == 1 and entity is not None and time is not None:
        return read_series(pd.Series(array), None, entity, time)
    if array.ndim != 2 or entity is not None:
        raise PanelDataError(
            f"An array must have periods in rows and units in columns, or be one-dimensional "
            f"with entity= and time=; this one has shape {array.shape}."
        )
    return _from_wide(pd.DataFrame(array, copy=False), time)


def _from_wide(frame: pd.DataFrame, time: Any) -> PanelSeries:
    if frame.empty:
        raise InsufficientDataError(
            "The data are empty; at least 2 units and 2 periods are needed."
        )
    if time is None:
        if not frame.columns.equals(pd.RangeIndex(frame.shape[1])):
            _refuse_other_layouts(frame)
        stamps = pd.Series(frame.index, name=frame.index.name or "period")
    else:
        stamps = lookup(frame, time, "time")
        stamps = stamps.rename(stamps.name or "period")
        if np.ndim(time) == 0:
            frame = frame.drop(columns=time, errors="ignore")
    entities = frame.columns.to_flat_index().rename(frame.columns.name or "entity")
    if entities.has_duplicates:
        repeated = listing(entities[entities.duplicated()].unique())
        raise PanelDataError(f"Several columns have the same name ({repeated}). Rename them.")
    if stamps.dropna().duplicated().any():
        raise PanelDataError(
            f"A wide frame has one row for each period, but {stamps.name!r} repeats "
            f"{stamps[stamps.duplicated()].iloc[0]!r}. For a long frame, pass variable=, entity= "
            "and time=."
        )
    warn_of_lookalikes(entities)
    index, known = build_index(pd.Series(np.zeros(len(frame), int), name="entity"), stamps)
    values = _wide_numbers(frame)
    if not known.all():
        if lost := int((~np.isnan(values[~known])).any(axis=1).sum()):
            warn(f"Dropped {lost} row(s) that have values but no {stamps.name!r}.")
        values = values[known]
    if (np.diff(index.time) < 0).any():
        values = values[np.argsort(index.time)]
    # Units are sorted, as in a long frame, so that seeded results do not depend on the layout.
    ranks, _ = factorize(pd.Series(entities))
    if (np.diff(ranks) < 0).any():
        order = np.argsort(ranks)
        values, entities = values[:, order], entities[order]
    if np.isinf(values).any():
        unit = int(np.argmax(np.isinf(values).any(axis=0)))
        labels = index.axis.labels
        refuse_infinite(values[:, unit], str(entities[unit]), lambda t: f"period {labels[t]}")
    series = PanelSeries(values, entities, index.axis, "the series")
    empty = np.isnan(values).all(axis=1)
    if empty.all():
        raise InsufficientDataError("Every value in the data is missing.")
    return series.select(np.ones(len(entities), bool)) if empty.any() else series


def _wide_numbers(frame: pd.DataFrame) -> FloatArray:
    if all(isinstance(t, np.dtype) and t.kind in "biuf" for t in set(frame.dtypes)):
        return frame.to_numpy(dtype=float)
    try:
        return np.column_stack([numbers(column, str(name)) for name, column in frame.items()])
    except PanelDataError as error:
        raise PanelDataError(
            f"{error} (The frame was read as wide, with a column for each unit. For a long "
            "frame, pass variable=, entity= and time=.)"
        ) from None


def _looks_like_periods(labels: pd.Index) -> bool:
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    texts = [dates.tidy(str(label)) for label in labels[:200]]
    timed = sum(dates.looks_like_date(text) or dates.looks_like_year(text) for text in texts)
    return timed >= 2 and 2 * timed > len(texts)


def _refuse_other_layouts(frame: pd.DataFrame) -> None:
    if _looks_like_periods(frame.columns) and not _looks_like_periods(frame.index):
        raise PanelDataError(
            f"The columns ({listing(frame.columns)}) look like periods, but periods go in rows "
            "and units in columns. Pass data.T. If the columns are units, give them other names."
        )
    if frame.columns.dtype.kind == "O":
        timed = [name for name in frame.columns if str(name).strip().lower() in TIME_NAMES]
        if timed:
            raise PanelDataError(
                f"The column {timed[0]!r} would be read as a unit. For a long frame, pass "
                f"variable=, entity= and time=; for a wide one, pass time={timed[0]!r}."
            )


def _from_result(result: Any, variable: Any, entity: Any, time: Any) -> PanelSeries:
    """Read the residuals of a statsmodels or linearmodels fit."""
    model = result.model
    resid = getattr(result, "resids" if hasattr(result, "resids") else "resid", None)
    if resid is None:
        raise PanelDataError(
            f"{type(result).__name__} has no residuals. Pass a Series of them instead."
        )
    resid = resid.iloc[:, 0] if isinstance(resid, pd.DataFrame) else pd.Series(resid)
    frame, rows = _result_frame(model, resid, entity, time)
    panel = read_frame(frame, entity, time)
    if variable is not None:
        values = Evaluator(panel, Scope(), panel.rows(None)).variable(variable)
        return from_rows(values[rows[panel.known]], panel.index.take(rows[panel.known]),
                         term_name(variable))  # fmt: skip
    estimator = type(model).__name__
    index = panel.index.take(rows[panel.known])
    placed = panel.known[rows]
    series = from_rows(resid.to_numpy(dtype=float)[placed], index, f"residuals of {estimator}")
    response = model.dependent.ndarray if hasattr(model, "dependent") else model.endog
    if np.size(response) == len(resid) and series.values.size >= len(index) == series.counts.sum():
        response = index.wide(np.ravel(response).astype(float)[placed])
        series = replace(series, values=zero_perfect_fits(series.values, response))
    # Effects leave their trace in the residuals, however the other package was told of them.
    tiny = 1e-8 * np.nanmax(np.abs(series.values))
    by_entity, by_time = (np.abs(np.nansum(series.values, axis=a)).max() <= tiny for a in (0, 1))
    origin = Residuals(
        estimator,
        entity_effects=bool(by_entity),
        common_removed="time effects" if by_time or estimator == "FamaMacBeth" else None,
    )
    return replace(series, residuals=origin)


def _result_frame(
    model: Any, resid: pd.Series, entity: Any, time: Any
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the frame that identifies a foreign fit's rows, and which of its rows were used."""
    frame = getattr(getattr(model, "data", None), "frame", None)
    as_arrays = [len(key) for key in (entity, time) if np.ndim(key) == 1]
    if not isinstance(frame, pd.DataFrame) or (as_arrays and as_arrays[0] != len(frame)):
        return pd.DataFrame(index=resid.index), np.ones(len(resid), bool)
    rows = np.ones(len(frame), bool)
    if len(frame) != len(resid):
        rows[list(getattr(model.data, "missing_row_idx", []))] = False
        if rows.sum() != len(resid):
            rows = frame.index.isin(resid.index)
    if not frame.index[rows].equals(resid.index):
        raise PanelDataError(
            "The residuals cannot be matched to the rows of the fitted data. Refit on "
            "data.reset_index(drop=True), or pass the residuals with a two-level index."
        )
    return frame, rows
