"""Reading a fit of statsmodels or linearmodels. Neither package is imported."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from .columns import term_name
from .dummies import find_dummies
from .dynamics import lagged_responses
from .formulas.expressions import Evaluator
from .formulas.scope import Scope
from .frame import PanelFrame, read_frame, unlabelled
from .index import PanelIndex
from .series import PanelSeries, Removed, Residuals, from_rows, zero_perfect_fits

# Effects that were absorbed by iteration leave sums of about this share of the largest residual.
_ABSORBED = 1e-5


@dataclass(frozen=True, eq=False)
class _Fit:
    """What another package keeps of a fit, in the rows that it used."""

    estimator: str
    #: The response, and then the regressors.
    table: pd.DataFrame
    #: NaN in a row that has none, as the first of each unit in first differences.
    resid: FloatArray
    weights: FloatArray
    #: Which of the rows that the user gave were used.
    used: BoolArray
    #: Those rows with all their columns, which only a statsmodels formula keeps.
    data: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class _Placed:
    """A fit's rows that have an entity, a period and some weight."""

    panel: PanelFrame
    #: Those rows among the panel's, and among the fit's.
    sample: BoolArray
    rows: BoolArray
    index: PanelIndex


def is_foreign_fit(data: Any) -> bool:
    """Tell whether `data` is a result of statsmodels, linearmodels or the like."""
    if isinstance(data, pd.DataFrame | pd.Series) or hasattr(data, "_panel_series"):
        return False
    return hasattr(data, "model") and hasattr(data, "params")


def read_fit(result: Any, variable: Any, entity: Any, time: Any) -> PanelSeries:
    """Read a fit's residuals or, on the rows that it used, a `variable`."""
    fit = _take_apart(result)
    placed = _place(fit, entity, time)
    if variable is None:
        return _residuals(fit, placed)
    if isinstance(variable, str) and variable in fit.table.columns:
        values = fit.table.iloc[:, list(fit.table.columns).index(variable)].to_numpy()[placed.rows]
    else:
        key = variable if len(placed.panel.frame) == len(fit.used) else _cut(fit, variable)
        values = Evaluator(placed.panel, Scope(), placed.sample).variable(key)[placed.sample]
    return from_rows(values, placed.index, term_name(variable))


def read_variables(data: Any, entity: Any = None, time: Any = None) -> list[PanelSeries]:
    """Return a foreign fit's response, then its regressors but for constants and dummies.

    A regressor that belongs to one unit or period, as those of ``C(firm):x`` do, is left out too.
    Anything but a foreign fit has no variables.
    """
    if not is_foreign_fit(data):
        return []
    fit = _take_apart(data)
    placed = _place(fit, entity, time)
    index, table = placed.index, fit.table.to_numpy()[placed.rows]
    return [
        from_rows(column, index, str(name))
        for j, (name, column) in enumerate(zip(fit.table.columns, table.T, strict=True))
        if j == 0
        or not (_is_dummy(column) or _within(column, index.entity) or _within(column, index.time))
    ]


def _is_dummy(column: FloatArray) -> bool:
    two_values = (column == column.min()) | (column == column.max())
    return bool(two_values.all() or np.isin(column, (-1, 0, 1)).all())


def _within(column: FloatArray, codes: IntArray) -> bool:
    """Tell whether a column is zero outside one group."""
    groups = codes[column != 0]
    return bool((groups == groups[:1]).all())


def _cancel(values: FloatArray, codes: IntArray) -> bool:
    return bool(np.abs(np.bincount(codes, values)).max() <= _ABSORBED * np.abs(values).max())


def _residuals(fit: _Fit, placed: _Placed) -> PanelSeries:
    present = ~np.isnan(fit.resid[placed.rows])
    rows = np.flatnonzero(placed.rows)[present]
    index, resid, table = placed.index.take(present), fit.resid[rows], fit.table.to_numpy()[rows]
    y, x = table[:, 0], table[:, 1:]
    dropped = len(fit.used) - len(placed.index)
    series = from_rows(resid, index, f"residuals of {fit.estimator}", dropped)

    # Effects that were absorbed are not among the regressors, but leave a trace in the residuals.
    weighted, dummies = resid * fit.weights[rows], find_dummies(x, index)
    by_entity, by_time = (
        by in dummies.spanned or _cancel(weighted, index.codes(by)) for by in ("entity", "time")
    )
    slopes = [
        column
        for column in np.delete(x, dummies.numbers, axis=1).T
        if np.ptp(column) > 0
        and not (
            _is_dummy(column) and (_within(column, index.entity) or _within(column, index.time))
        )
    ]
    origin = Residuals(
        fit.estimator,
        slopes=bool(slopes),
        by_unit=2 * sum(_within(column, index.entity) for column in slopes) >= index.n_entities,
        entity_effects=by_entity,
        common_removed=Removed.TIME_EFFECTS if by_time else None,
        dynamic=bool(lagged_responses(y, x, index).any()),
    )
    return replace(series, values=zero_perfect_fits(series.values, index.wide(y)), residuals=origin)


def _place(fit: _Fit, entity: Any, time: Any) -> _Placed:
    """Find the entity and the period of a fit's rows."""
    lengths = {len(key) for key in (entity, time) if np.ndim(key) == 1}
    if fit.data is not None and lengths <= {len(fit.data)}:
        frame, used = fit.data, fit.used
    else:
        frame = fit.table if fit.data is None else fit.data[fit.used]
        used = np.ones(len(frame), bool)
        entity, time = _cut(fit, entity), _cut(fit, time)
    if fit.data is None:
        for role, key in (("entity", entity), ("time", time)):
            lost = isinstance(key, str) and key not in (*frame.columns, *frame.index.names)
            if lost or (key is None and frame.index.nlevels == 1 and role == "entity"):
                raise PanelDataError(
                    f"This {fit.estimator} fit does not keep the other columns of the data, so "
                    f"pass the values of the {role}, as in {role}=data[{key or role!r}]."
                )
    panel = read_frame(frame, entity, time)
    rows = panel.known[used] & (fit.weights > 0)
    sample = used.copy()
    sample[used] = rows
    sample = sample[panel.known]
    return _Placed(panel, sample, rows, panel.index.take(sample))


def _cut(fit: _Fit, key: Any) -> Any:
    """Cut an array for all the rows that the user gave down to those that the fit used."""
    if np.ndim(key) != 1 or len(key) != len(fit.used) or fit.used.all():
        return key
    if isinstance(key, pd.Series) and key.index.is_unique and not unlabelled(fit.table):
        if fit.table.index.isin(key.index).all():
            return key
        key = key.reset_index(drop=True)
    kept = pd.Series(key)[fit.used]
    return kept if isinstance(key, pd.Series) else kept.rename(None).array


def _take_apart(result: Any) -> _Fit:
    estimator = type(result.model).__name__
    linearmodels = hasattr(result, "resids")
    if not linearmodels and getattr(result.model, "endog", None) is None:
        raise PanelDataError(f"This {estimator} fit has no data, as after remove_data(). Refit.")
    resid = result.resids if linearmodels else getattr(result, "resid", None)
    if resid is None:
        raise PanelDataError(
            f"This {estimator} fit has no residuals. Pass a Series of them, with entity= and time=."
        )
    if np.ndim(resid) != 1:
        raise PanelDataError(
            f"This {estimator} fit has residuals for several equations. If each equation is a "
            "unit, pass the frame of residuals itself."
        )
    fit = (_of_linearmodels if linearmodels else _of_statsmodels)(estimator, result.model, resid)
    if len(fit.resid) != len(fit.table):
        raise PanelDataError(
            f"This {estimator} fit has {len(fit.resid)} residuals for {len(fit.table)} rows. "
            "The diagnostics need one for each entity and period."
        )
    return fit


def _of_statsmodels(estimator: str, model: Any, resid: Any) -> _Fit:
    labels = getattr(model.data, "row_labels", None)
    columns = [model.endog] if model.exog is None else [model.endog, model.exog]
    values = np.column_stack(columns).astype(float, copy=False)
    names = [str(model.endog_names), *(model.exog_names or ())][: values.shape[1]]
    table = pd.DataFrame(values, labels, names, copy=False)
    table.attrs["unlabelled"] = labels is None
    dropped = list(getattr(model.data, "missing_row_idx", ()))
    used = np.ones(len(table) + len(dropped), bool)
    used[dropped] = False
    data = getattr(model.data, "frame", None)
    if isinstance(data, pd.DataFrame):
        if len(data) != len(used):
            used = data.index.isin(table.index)
        _refuse_edited(data, used, table)
    weights = getattr(model, "weights", 1.0)
    weights = np.asarray(weights) if np.shape(weights) == (len(table),) else np.ones(len(table))
    kept = data if isinstance(data, pd.DataFrame) else None
    return _Fit(estimator, table, np.asarray(resid, float), weights, used, kept)


def _refuse_edited(data: pd.DataFrame, used: BoolArray, table: pd.DataFrame) -> None:
    """statsmodels keeps the user's own frame, whose rows may since have been moved in place."""
    same = data.index[used].equals(table.index)
    response = data.get(table.columns[0])
    if same and isinstance(response, pd.Series) and response.dtype.kind in "iuf":
        values = response.to_numpy(dtype=float, na_value=np.nan)[used]
        same = np.array_equal(values, table.iloc[:, 0])
    if not same:
        raise PanelDataError(
            "The data were changed after the fit, so its residuals cannot be matched to their "
            "rows. Fit again, or pass the residuals with a two-level index."
        )


def _of_linearmodels(estimator: str, model: Any, resid: pd.Series) -> _Fit:
    def columns(part: Any) -> pd.DataFrame:
        return part.dataframe if hasattr(part, "dataframe") else part.pandas

    parts = [getattr(model, name, None) for name in ("dependent", "exog", "endog")]
    frames = [columns(part) for part in parts if part is not None]
    labels = frames[0].index
    # Its IV models drop the names of the levels, which tell the entity from the time.
    names = getattr(model, "_original_index", labels).names
    labels = labels.set_names(names) if len(names) == labels.nlevels else labels
    values = np.column_stack([frame.to_numpy(dtype=float) for frame in frames])
    table = pd.DataFrame(values, labels, [name for frame in frames for name in frame], copy=False)
    used = getattr(model, "not_null", getattr(model, "notnull", None))
    if used is None or np.count_nonzero(used) != len(table):
        used = np.ones(len(table), bool)
    given = getattr(parts[0], "original", None)
    table.attrs["unlabelled"] = labels.nlevels == 1 and isinstance(given, np.ndarray)
    if len(resid) < len(table) and resid.index.nlevels == labels.nlevels and labels.is_unique:
        resid = resid.reindex(labels)
    weights = columns(model.weights).to_numpy(dtype=float).ravel()
    return _Fit(estimator, table, resid.to_numpy(dtype=float), weights, np.asarray(used))
