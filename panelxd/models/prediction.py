"""Predictions for new rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..estimators.records import GROUP_NAMES, Estimate, Fit
from ..exceptions import PanelDataError, warn
from ..numerics.arrays import FloatArray, IntArray
from ..panel.columns import numbers
from ..panel.design import Formula
from ..panel.frame import lookup
from ..panel.new_rows import NewRows
from ..panel.options import listing

_WAY_OUT = "Pass effects=False for a prediction from the regressors alone."


def as_given(estimate: Estimate, formula: Formula, exog: Any, entity: Any, time: Any) -> NewRows:
    """Read rows that are already a design matrix, with arrays for any identifiers."""
    table = exog if isinstance(exog, pd.DataFrame) else pd.DataFrame(np.atleast_2d(exog))
    if table.shape[1] != len(estimate.columns):
        raise PanelDataError(
            f"With transform=False, exog needs the {len(estimate.columns)} columns "
            f"{listing(estimate.names, 10)}, but has {table.shape[1]}."
        )
    x = np.zeros((len(table), len(formula.recipe.names)))
    for j, (name, column) in zip(estimate.columns, table.items(), strict=True):
        x[:, j] = numbers(column, str(name))
    keys = {"entity": entity, "time": time}
    ids = {by: lookup(table, key, by) for by, key in keys.items() if key is not None}
    return NewRows(x, table.index, ids)


def _numbers(rows: NewRows, by: str, labels: pd.Index) -> IntArray:
    """Number each row by `labels`; -1 where it is not among them."""
    return labels.get_indexer(pd.Index(rows.ids[by]))


def _fitted_numbers(rows: NewRows, formula: Formula, by: str, labels: pd.Index) -> IntArray:
    """Like `_numbers`, but refuse a unit or a period that the model has never seen."""
    known = formula.entities if by == "entity" else formula.periods
    if by not in rows.ids:
        raise PanelDataError(
            f"The prediction depends on the {GROUP_NAMES[by]}, but the rows have no "
            f"{known.name!r}. Add the column, or pass {by}=. {_WAY_OUT}"
        )
    ids = rows.ids[by]
    unseen = ids[(_numbers(rows, by, known) < 0) & ids.notna()].unique()
    if len(unseen):
        raise PanelDataError(
            f"No effect was estimated for {known.name} {listing(unseen, 5)}. {_WAY_OUT}"
        )
    return _numbers(rows, by, labels)


def _slopes(estimate: Estimate, rows: NewRows) -> tuple[FloatArray, FloatArray]:
    """Return the regressors, and for each row its group's coefficients or else the averages."""
    groups = estimate.groups
    if groups is None:
        return rows.x[:, estimate.columns], estimate.params
    table = np.vstack([groups.coefficients, groups.means])
    own = _numbers(rows, groups.by, groups.labels) if groups.by in rows.ids else -1
    return rows.x[:, groups.columns], table[own]


def _finished(values: FloatArray, lacking: np.ndarray, rows: NewRows) -> pd.Series:
    if count := int((lacking & ~np.isnan(values)).sum()):
        warn(f"{count} row(s) belong to units or periods that the fit left out, and are NaN.")
    return pd.Series(np.where(lacking, np.nan, values), rows.labels)


def from_regressors(estimate: Estimate, rows: NewRows) -> pd.Series:
    """Predict from the reported coefficients and the average effect."""
    level = estimate.measures.get("level", 0.0)
    return pd.Series(rows.x[:, estimate.columns] @ estimate.params + level, rows.labels)


def with_effects(estimate: Estimate, formula: Formula, rows: NewRows) -> pd.Series:
    """Predict with each row's effects and, for an averaging estimator, its own coefficients."""
    x, slopes = _slopes(estimate, rows)
    values, lacking = (x * slopes).sum(axis=1), np.zeros(len(x), bool)
    for by, effect in estimate.effects.items():
        found = _fitted_numbers(rows, formula, by, effect.labels)
        lacking |= found < 0
        values += effect.values[found]
        if effect.regressors is not None and estimate.groups is not None:
            values -= (effect.regressors[found] * (slopes - estimate.groups.means)).sum(axis=1)
    return _finished(values, lacking, rows)


def with_factors(fit: Fit, rows: NewRows) -> pd.Series:
    """Move the fitted value of each unit and period by the change in its regressors."""
    design, estimate = fit.design, fit.estimate
    index, formula = design.index, design.formula
    units, periods = (_fitted_numbers(rows, formula, by, index.labels(by)) for by in GROUP_NAMES)
    cells = pd.Index(index.entity.astype(np.int64) * index.n_periods + index.time)
    found = cells.get_indexer(units.astype(np.int64) * index.n_periods + periods)
    x, slopes = _slopes(estimate, rows)
    columns = estimate.columns if estimate.groups is None else estimate.groups.columns
    change = ((x - design.x[np.ix_(found, columns)]) * slopes).sum(axis=1)
    lacking = (found < 0) | (units < 0) | (periods < 0)
    return _finished((design.y - fit.resid)[found] + change, lacking, rows)
