"""Placing another package's fit in its panel, and telling how its residuals came about."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError, calling_frame, warn
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from .columns import term_name
from .dummies import find_dummies
from .dynamics import lagged_responses
from .equation import equation_of
from .formulas.expressions import Evaluator
from .formulas.scope import Scope
from .frame import PanelFrame, read_frame, unlabelled
from .index import PanelIndex
from .packages import ForeignFit, is_pyfixest, take_apart
from .precision import zero_perfect_fits
from .series import PanelSeries, Removed, Residuals, from_rows

# Effects that were absorbed by iteration leave sums of about this share of the largest residual.
_ABSORBED = 1e-5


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
    return is_pyfixest(data) or (hasattr(data, "model") and hasattr(data, "params"))


def read_fit(result: Any, variable: Any, entity: Any, time: Any) -> PanelSeries:
    """Read a fit's residuals or, on the rows that it used, a `variable`."""
    fit = take_apart(result)
    placed = _place(fit, entity, time)
    if variable is None:
        return _residuals(fit, placed)
    if isinstance(variable, str) and variable in fit.table.columns:
        values = fit.table.iloc[:, list(fit.table.columns).index(variable)].to_numpy()[placed.rows]
    else:
        whole = len(placed.panel.frame) > len(fit.table)
        key = variable if whole else _cut(fit, variable)
        values = Evaluator(placed.panel, Scope(), placed.sample).variable(key)[placed.sample]
    return from_rows(values, placed.index, term_name(variable))


def read_variables(data: Any, entity: Any = None, time: Any = None) -> list[PanelSeries]:
    """Return a foreign fit's response, then its regressors but for constants and dummies.

    A regressor that belongs to one unit or period, as those of ``C(firm):x`` do, is left out too.
    Anything but a foreign fit has no variables.
    """
    if not is_foreign_fit(data):
        return []
    fit = take_apart(data)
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


def _nested(groups: IntArray, codes: IntArray) -> bool:
    """Tell whether each group lies within one unit, or within one period."""
    own = np.zeros(groups.max() + 1, codes.dtype)
    own[groups] = codes
    return bool((own[groups] == codes).all())


def _cancel(values: FloatArray, codes: IntArray) -> bool:
    return bool(np.abs(np.bincount(codes, values)).max() <= _ABSORBED * np.abs(values).max())


def _residuals(fit: ForeignFit, placed: _Placed) -> PanelSeries:
    present = ~np.isnan(fit.resid[placed.rows])
    rows = np.flatnonzero(placed.rows)[present]
    index, resid, table = placed.index.take(present), fit.resid[rows], fit.table.to_numpy()[rows]
    y, x = table[:, 0], table[:, 1:]
    dropped = len(fit.used) - len(placed.index)
    series = from_rows(resid, index, f"residuals of {fit.estimator}", dropped)

    # Effects that were absorbed are not among the regressors, but leave a trace in the residuals.
    weighted, dummies = resid * fit.weights[rows], find_dummies(x, index)
    random = [*fit.components, *([] if fit.groups is None else [pd.factorize(fit.groups)[0]])]
    by_entity, by_time = (
        by in dummies.spanned
        or _cancel(weighted, index.codes(by))
        or any(_nested(groups[rows], index.codes(by)) for groups in random)
        for by in ("entity", "time")
    )
    slopes = [
        column
        for column in np.delete(x, dummies.numbers, axis=1).T
        if np.ptp(column) > 0
        and not (
            _is_dummy(column) and (_within(column, index.entity) or _within(column, index.time))
        )
    ]
    columns = [*slopes, *(column for column in x.T if np.ptp(column) == 0)]
    terms = {"trend": "c" if by_entity else "n", "time_effects": by_time}
    origin = Residuals(
        fit.estimator,
        slopes=bool(slopes),
        by_unit=2 * sum(_within(column, index.entity) for column in slopes) >= index.n_entities,
        entity_effects=by_entity,
        common_removed=Removed.TIME_EFFECTS if by_time else None,
        dynamic=bool(lagged_responses(y, x, index).any()),
        equation=partial(equation_of, index, y, columns, False, **terms),
    )
    return replace(series, values=zero_perfect_fits(series.values, index.wide(y)), residuals=origin)


def _place(fit: ForeignFit, entity: Any, time: Any) -> _Placed:
    """Find the entity and the period of a fit's rows."""
    keys = {"entity": entity, "time": time}
    lengths = {len(key) for key in keys.values() if np.ndim(key) == 1}
    if fit.data is not None and lengths <= {len(fit.data)} and len(fit.data) == len(fit.used):
        frame, used = fit.data, fit.used
    else:
        frame = fit.table if fit.data is None else fit.data
        frame = frame if len(frame) == len(fit.table) else frame[fit.used]
        used = np.ones(len(frame), bool)
        keys = {role: _cut(fit, key) for role, key in keys.items()}
    for role, key in keys.items() if not fit.every_column else ():
        lost = isinstance(key, str) and key not in (*frame.columns, *frame.index.names)
        if lost and (found := _recovered(fit, frame, role, keys)) is not None:
            keys[role] = found
        elif lost or (key is None and frame.index.nlevels == 1 and role == "entity"):
            raise PanelDataError(
                f"This {fit.estimator} fit does not keep the other columns of the data, so "
                f"pass the values of the {role}, as in {role}=data[{key or role!r}]."
            )
    entity, time = keys.values()
    panel = read_frame(frame, entity, time)
    rows = panel.known[used] & (fit.weights > 0)
    sample = used.copy()
    sample[used] = rows
    sample = sample[panel.known]
    return _Placed(panel, sample, rows, panel.index.take(sample))


def _recovered(fit: ForeignFit, kept: pd.DataFrame, role: str, keys: dict[str, Any]) -> Any:
    """Recover an identifier that a formula's fit has dropped, or return None."""
    name, groups = keys[role], fit.groups
    if fit.data is None:
        return None
    if groups is not None and groups.name == name:
        return groups
    if (column := _from_callers_frame(kept, name)) is not None or groups is None:
        return column
    # All that is left is the order of the rows, which tells only if they are a whole rectangle.
    codes, labels = pd.factorize(groups)
    size = len(codes) // len(labels)
    blocks = np.array_equal(codes, np.repeat(np.arange(len(labels)), size))
    if (
        keys["entity"] is not groups
        or not blocks
        or not kept.index.equals(pd.RangeIndex(len(kept)))
    ):
        return None
    warn(
        f"This {fit.estimator} fit did not keep {name!r}, so the {size} rows of each unit were "
        f"taken to be the same {size} periods, in order. If they are not, pass time=data[{name!r}]."
    )
    return pd.Series(np.tile(np.arange(size), len(labels)), kept.index, name=name)


def _from_callers_frame(kept: pd.DataFrame, name: str) -> pd.Series | None:
    """Find a column that a formula's fit dropped, in the caller's frame that holds its rows.

    Such a frame has the fit's row labels and, under them, exactly the values that the fit kept.
    If several do, they must agree on the column.
    """
    caller, found = calling_frame()[0], []
    for frame in [*caller.f_locals.values(), *caller.f_globals.values()]:
        if not isinstance(frame, pd.DataFrame) or not frame.columns.is_unique:
            continue
        if {name, *kept.columns} <= set(frame.columns):
            rows = frame.loc[frame.index.isin(kept.index), [*kept.columns, name]]
            rows = rows.dropna(subset=list(kept.columns))
            if rows[kept.columns].equals(kept):
                found.append(rows[name])
    return found[0] if found and all(found[0].equals(other) for other in found) else None


def _cut(fit: ForeignFit, key: Any) -> Any:
    """Cut an array for all the rows that the user gave down to those that the fit used."""
    if np.ndim(key) != 1 or len(key) != len(fit.used) or fit.used.all():
        return key
    if isinstance(key, pd.Series) and key.index.is_unique and not unlabelled(fit.table):
        if fit.table.index.isin(key.index).all():
            return key
        key = key.reset_index(drop=True)
    kept = pd.Series(key)[fit.used]
    return kept if isinstance(key, pd.Series) else kept.rename(None).array
