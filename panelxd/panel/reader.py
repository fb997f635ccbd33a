"""Reading whatever a diagnostic is given as one `PanelSeries`, or as several."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import FormulaError, InsufficientDataError, OptionError, PanelDataError, warn
from ..numerics.arrays import FloatArray
from .columns import as_array, numbers, overflows, refuse_infinite, term_name
from .design import Design, Source, read_design
from .foreign import is_foreign_fit, read_fit, read_variables
from .formulas.expressions import Evaluator, is_missing
from .formulas.quoting import advising_quotes
from .formulas.scope import Scope
from .frame import TIME_NAMES, PanelFrame, as_frame, is_table, lookup, read_frame
from .index import build_index, warn_of_lookalikes
from .numbering import factorize
from .options import listing
from .periods.dates import look_like_periods
from .series import PanelSeries, dropped_rows, from_rows
from .stray_values import refuse_period_columns, warn_of_codes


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
    if is_foreign_fit(data):
        return read_fit(data, variable, entity, time)
    data = data.to_pandas() if hasattr(data, "to_pandas") else data
    if isinstance(data, pd.Series):
        name = "the series" if data.name is None else data.name
        data, variable = data.to_frame(name), name if variable is None else variable
    elif isinstance(data, np.ndarray | list | tuple) and not is_table(data):
        return _from_array(data, variable, entity, time)
    frame = as_frame(data)
    if variable is None and is_wide(frame, entity):
        return _from_wide(frame, time)
    panel = read_frame(frame, entity, time)
    if variable is None:
        ids = (panel.index.entities.name, panel.index.axis.labels.name)
        others = [name for name in frame.columns if name not in ids]
        if len(others) != 1:
            raise OptionError(f"Say which column to use with variable=: {listing(others, 15)}.")
        variable = others[0]
    return from_frame(panel, variable)


def is_model(data: Any) -> bool:
    """Tell whether `data` is a panelxd model, which is yet to be fitted."""
    return hasattr(data, "_panel_series") and hasattr(data, "fit")


def is_wide(frame: pd.DataFrame, entity: Any) -> bool:
    """Tell whether a frame has a column for each unit, since nothing else names the units."""
    return entity is None and frame.index.nlevels == 1


def read_presence(data: Any, variable: Any, entity: Any, time: Any) -> PanelSeries:
    """Read any input as a series that is NaN where the data are missing.

    A long frame keeps all its units and periods, and without `variable` needs every column.
    """
    if is_model(data) and variable is None:
        return read_series(data, data.endog_names, entity, time)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    elif not is_table(data):
        return read_series(data, variable, entity, time)
    frame = as_frame(data)
    if variable is None and is_wide(frame, entity):
        return _from_wide(frame, time)
    panel = read_frame(frame, entity, time)
    if isinstance(variable, str) and variable not in panel.names:
        present = ~is_missing(Evaluator(panel, Scope(), panel.rows(None)).evaluate(variable))
    else:
        present = panel.complete(None if variable is None else [variable])
    index, name = panel.index, "complete rows" if variable is None else term_name(variable)
    return PanelSeries(index.wide(np.where(present, 1.0, np.nan)), index.entities, index.axis, name)


def from_frame(panel: PanelFrame, variable: Any) -> PanelSeries:
    """Read a column or a formula term of a long frame."""
    evaluator = Evaluator(panel, Scope(), panel.rows(None))
    with advising_quotes(variable, panel.names):
        values = evaluator.variable(variable)
    series = from_rows(values, panel.index, term_name(variable), panel.n_unplaced)
    notes = evaluator.code_notes({term_name(variable): values}, ~np.isnan(values))
    return replace(series, notes=(*series.notes, *notes))


#: Picks the variables beside the response, by name, or refuses the design.
Chooser = Callable[[Design], dict[str, FloatArray]]


@dataclass(frozen=True)
class VariablesReader:
    """How a test reads a formula on a long frame, or the variables of a model or a fit."""

    function: str
    of_formula: Chooser
    of_model: Chooser
    #: The refusals when there is no formula, and when there is only a response.
    without_formula: str
    without_others: str

    def __call__(self, data: Any, formula: str | None, entity: Any, time: Any) -> list[PanelSeries]:
        """Return the response and then the others, all present in the same cells."""
        if not (table := isinstance(data, pd.DataFrame)) and hasattr(data, "_panel_series"):
            if formula is not None or entity is not None or time is not None:
                raise OptionError(
                    "A model is tested on its own variables; leave out formula, entity and time. "
                    f"For others, call pxd.{self.function}(data, formula=...)."
                )
            found = _laid_out(getattr(data, "model", data)._design, self.of_model)
        elif not table and (found := read_variables(data, entity, time)):
            if formula is not None:
                raise OptionError("A fit is tested on its own variables; leave out formula.")
        elif formula is None:
            raise OptionError(self.without_formula)
        else:
            source = Source.from_formula(formula, data, entity, time, None)
            found = _laid_out(read_design(source, "drop", lasting=False), self.of_formula)
        if len(found) < 2:
            raise FormulaError(self.without_others)
        return found


def _laid_out(design: Design, choose: Chooser) -> list[PanelSeries]:
    index, others = design.index, choose(design)
    response = PanelSeries(
        index.wide(design.y),
        index.entities,
        index.axis,
        design.formula.response,
        notes=design.notes,
    )
    return [response, *(replace(response, values=index.wide(x), name=n) for n, x in others.items())]


def _from_array(data: Any, variable: Any, entity: Any, time: Any) -> PanelSeries:
    array = as_array(data, "the data")
    if variable is not None:
        raise OptionError("variable= names a column of a long DataFrame, but data is an array.")
    if array.ndim == 1 and entity is not None and time is not None:
        frame = pd.DataFrame({"the series": array})
        frame.attrs["unlabelled"] = True
        return from_frame(read_frame(frame, entity, time), "the series")
    if array.ndim != 2 or entity is not None:
        raise PanelDataError(
            f"An array must have periods in rows and units in columns, or be one-dimensional "
            f"with entity= and time=; this one has shape {array.shape}."
        )
    frame = pd.DataFrame(array, copy=False)
    frame.attrs["unlabelled"] = True
    return _from_wide(frame, time)


def _from_wide(frame: pd.DataFrame, time: Any) -> PanelSeries:
    if frame.empty:
        raise InsufficientDataError(
            "The data are empty; at least 2 units and 2 periods are needed."
        )
    if frame.columns.dtype.kind == "O":
        # A comma at the end of each line of a file makes an empty column without a name.
        nameless = np.flatnonzero(frame.columns.to_flat_index().astype(str).str.match("Unnamed: "))
        frame = frame.drop(
            columns=[frame.columns[j] for j in nameless if not frame.iloc[:, j].count()]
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
    if not pd.Index(stamps).is_unique and stamps.dropna().duplicated().any():
        raise PanelDataError(
            f"A wide frame has one row for each period, but {stamps.name!r} repeats "
            f"{stamps[stamps.duplicated()].iloc[0]!r}. For a long frame, pass variable=, entity= "
            "and time=."
        )
    warn_of_lookalikes(entities)
    values = _wide_numbers(frame)
    if time is None:
        refuse_period_columns(frame, values)
    one_unit = pd.Series(np.zeros(len(frame), int), name="entity")
    index, known = build_index(one_unit, stamps, empty=lambda: frame.isna().all(axis=1).to_numpy())
    if not known.all():
        if lost := int((~np.isnan(values[~known])).any(axis=1).sum()):
            warn(f"Dropped {lost} row(s) that have values but no {stamps.name!r}.")
        values = values[known]
    if (np.diff(index.time) < 0).any():
        values = values[np.argsort(index.time)]
    # Units are sorted, as in a long frame, so that seeded results do not depend on the layout.
    if entities.dtype.kind not in "iu" or not entities.is_monotonic_increasing:
        order = np.argsort(factorize(pd.Series(entities))[0])
        values, entities = values[:, order], entities[order]
    if overflows(values):
        unit = int(np.nanargmax(np.abs(values))) % values.shape[1]
        labels = index.axis.labels
        refuse_infinite(values[:, unit], str(entities[unit]), lambda t: f"period {labels[t]}")
    empty = np.isnan(values).all(axis=1)
    dropped = len(frame) - int((~empty).sum())
    notes = (*dropped_rows(dropped), *warn_of_codes(values, "The frame"))
    series = PanelSeries(values, entities, index.axis, "the series", notes=notes)
    if empty.all():
        raise InsufficientDataError("Every value in the data is missing.")
    return series.select(np.ones(len(entities), bool)) if empty.any() else series


def _wide_numbers(frame: pd.DataFrame) -> FloatArray:
    if all(isinstance(t, np.dtype) and t.kind in "biuf" for t in set(frame.dtypes.tolist())):
        return frame.to_numpy(dtype=float, copy=True)
    try:
        return np.column_stack([numbers(column, str(name)) for name, column in frame.items()])
    except PanelDataError as error:
        raise PanelDataError(
            f"{error} (The frame was read as wide, with a column for each unit. For a long "
            "frame, pass variable=, entity= and time=.)"
        ) from None


def _refuse_other_layouts(frame: pd.DataFrame) -> None:
    """Refuse a frame that is transposed, or has identifiers among its columns."""
    if look_like_periods(frame.columns) and not look_like_periods(frame.index):
        raise PanelDataError(
            f"The columns ({listing(frame.columns)}) look like periods, but periods go in rows "
            "and units in columns. Pass data.T, with the units as the index. If the columns are "
            "units, pass time=data.index."
        )
    if frame.columns.dtype.kind != "O":
        return
    for name in frame.columns.tolist():
        text = str(name).strip().lower()
        # In capitals, beside an index of periods, DAY or TIME is a ticker.
        timed = text in TIME_NAMES and not (str(name).isupper() and look_like_periods(frame.index))
        if timed or text.startswith("unnamed: "):
            raise PanelDataError(
                f"The column {name!r} would be read as a unit. For a long frame, pass "
                f"variable=, entity= and time=; for a wide one, pass time={name!r}."
            )
    if keys := _key_columns(frame):
        raise PanelDataError(
            f"The columns {keys[0]!r} and {keys[1]!r} would be read as units, but look like the "
            "identifiers of a long frame. Pass variable=, entity= and time=; or, if they are "
            "units, time=data.index."
        )


def _key_columns(frame: pd.DataFrame) -> tuple[Any, ...]:
    """Among real numbers, find two integer columns that repeat and together identify the rows."""
    whole = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "iu"]
    if len(whole) == frame.shape[1]:
        return ()
    repeating = [j for j in whole[:10] if 1 < frame.iloc[:, j].nunique() <= len(frame) / 2]
    pairs = (frame.iloc[:, list(pair)] for pair in combinations(repeating, 2))
    return next((tuple(pair.columns) for pair in pairs if not pair.duplicated().any()), ())
