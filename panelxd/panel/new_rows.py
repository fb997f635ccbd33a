"""Reading new rows for prediction."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError, warn
from ..numerics.arrays import FloatArray
from .columns import as_array, numbers, refuse_infinite
from .design import Formula
from .formulas.expressions import PANEL_FUNCTIONS, Evaluator, calls
from .formulas.terms import Coded, Values, evaluate_factor, present
from .frame import PanelFrame, as_frame, identifiers, read_frame
from .groupings import row_groups
from .index import PanelIndex
from .numbering import factorize
from .options import listing
from .periods.spacing import Rows
from .periods.time_axis import TimeAxis, read_time


@dataclass(frozen=True, eq=False)
class NewRows:
    """Regressors for new rows, NaN where they are missing, and the rows' identifiers if any."""

    x: FloatArray
    labels: pd.Index
    ids: dict[str, pd.Series]
    #: For each absorbed term, a function that labels the rows' groups.
    groups: dict[str, Callable[[], pd.Index]] = field(default_factory=dict)


def read_new_rows(formula: Formula, data: Any, entity: Any, time: Any) -> NewRows:
    """Build a fitted model's regressors on new data."""
    recipe = formula.recipe
    frame = _frame(formula, data)
    names = [*frame.columns, *frame.index.names]
    if entity is None and formula.entities.name in names:
        entity = formula.entities.name
    if time is None and formula.periods.name in names:
        time = formula.periods.name
    if formula.text and any(calls(code, PANEL_FUNCTIONS) for code in recipe.codes):
        panel = read_frame(frame, entity, time, (formula.periods, formula.calendar))
    else:
        panel = _unstructured(frame)
    everything = panel.rows(None)
    evaluator = Evaluator(panel, formula.scope, everything, dict(formula.memory))
    values: Values = {code: evaluate_factor(evaluator, code) for code in recipe.codes}
    if evaluator.refitted:
        warn(
            f"The value of {listing([*map(repr, evaluator.refitted)])} in a row depends on other "
            "rows. It was computed from the new rows alone, so it may not mean what it did in the "
            "fit. Make it a column of the data first, or use center() or standardize()."
        )
    for code, value in values.items():
        if code in recipe.levels and not present(value).any():
            values[code] = Coded(np.full(len(everything), -1), [])
        elif not isinstance(value, Coded):
            refuse_infinite(value, code, lambda row: f"row {panel.row_labels[row]}")
        elif code in recipe.levels:
            new = [v for v in value.used_in(value.codes >= 0) if v not in recipe.levels[code]]
            if new:
                raise PanelDataError(f"{code!r} has levels that were not fitted: {listing(new)}.")
    x = np.full((len(frame), len(recipe.names)), np.nan)
    x[panel.known] = recipe.build(values, everything)
    ids = _identifiers(frame, entity, time)
    if "time" in ids:
        ids["time"] = _as_fitted(ids["time"], formula)
    groups: dict[str, Callable[[], pd.Index]]
    groups = {name: partial(row_groups, evaluator, t) for name, t in formula.absorbed.items()}
    return NewRows(x, frame.index, ids, groups)


def _as_fitted(times: pd.Series, formula: Formula) -> pd.Series:
    """Respell the labels that name a fitted period in another way, as another day of its month."""
    (codes, labels), periods = factorize(times), formula.periods
    labels, n = pd.Index(labels.tolist()), len(periods)
    if (periods.get_indexer(labels) >= 0).all():
        return times
    both = pd.Index([*periods.tolist(), *labels.tolist()], name=periods.name)
    # The fitted periods must stay apart, as one unit's would. Each new label is a unit of its own.
    units = np.maximum(np.arange(len(both)) - n + 1, 0)
    rows = Rows(units, np.arange(len(both)), len(labels) + 1)
    try:
        numbers = read_time(both, rows, formula.calendar).ticks
    except PanelDataError:
        return times
    fitted = dict(zip(numbers[:n], periods, strict=True))
    names = [fitted.get(number, label) for number, label in zip(numbers[n:], labels, strict=True)]
    return pd.Series(np.array([*names, None], object)[codes], name=times.name).infer_objects()


def _identifiers(frame: pd.DataFrame, entity: Any, time: Any) -> dict[str, pd.Series]:
    """Return whichever of the entity and the time the rows have."""
    keys = {"entity": entity, "time": time}
    if frame.index.nlevels == 2:
        return dict(zip(keys, identifiers(frame, entity, time), strict=True))
    rows = _unstructured(frame)
    return {role: rows.column(key, role) for role, key in keys.items() if key is not None}


def _frame(formula: Formula, data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        is_column = data.name in formula.recipe.codes
        return data.to_frame() if is_column else data.to_frame().T.infer_objects()
    if isinstance(data, dict) and all(np.ndim(value) == 0 for value in data.values()):
        return pd.DataFrame([data])
    if formula.text is not None or isinstance(data, pd.DataFrame):
        frame = as_frame(data)
        return frame if formula.text else frame.rename(columns=str)
    names = formula.recipe.made or formula.recipe.names
    array = as_array(data, "exog")
    array = array.reshape(-1, 1) if len(names) == 1 else np.atleast_2d(array)
    if array.shape[1:] != (len(names),):
        raise PanelDataError(f"exog needs {len(names)} columns, but has shape {array.shape}.")
    frame = pd.DataFrame(array, columns=names).apply(lambda c: numbers(c, str(c.name)))
    frame.attrs["unlabelled"] = True
    return frame


def _unstructured(frame: pd.DataFrame) -> PanelFrame:
    """Treat each row as a unit of its own, so that rows may repeat or lack identifiers."""
    n = len(frame)
    axis = TimeAxis(pd.RangeIndex(1), np.zeros(1, int), "1")
    index = PanelIndex(np.arange(n), np.zeros(n, int), pd.RangeIndex(n), axis)
    return PanelFrame(frame, index, np.ones(n, bool))
