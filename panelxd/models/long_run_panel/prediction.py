"""Predictions for new rows from each unit's equation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...estimators.long_run.equations import Levels, build, on_calendar
from ...estimators.long_run.records import LongRunEstimate
from ...exceptions import PanelDataError, warn
from ...numerics.arrays import FloatArray
from ...panel.design import Formula
from ...panel.formulas.terms import make_recipe
from ...panel.index import build_index
from ...panel.new_rows import read_new_rows

_WAY_OUT = "Pass effects=False for the long-run level that the regressors imply."


def from_equations(
    estimate: LongRunEstimate, formula: Formula, data: Any, entity: Any, time: Any
) -> pd.Series:
    """Predict each row from its regressors and from its unit's earlier rows among these."""
    rows, layout = read_new_rows(formula, data, entity, time), estimate.layout
    if len(rows.ids) < 2:
        raise PanelDataError(
            f"The prediction depends on a unit's past, so the rows need {formula.entities.name!r} "
            f"and {formula.periods.name!r}. {_WAY_OUT}"
        )
    response: FloatArray = np.zeros(len(rows.x))
    if layout.p:
        alone = make_recipe([(formula.response,)], {formula.response: response}, response == 0)
        response = read_new_rows(replace(formula, recipe=alone), data, entity, time).x[:, 0]
    units = estimate.group_short_run.index.get_indexer(pd.Index(rows.ids["entity"]))
    known = (units >= 0) & rows.ids["time"].notna().to_numpy()
    if not known.any():
        raise PanelDataError(f"None of these rows belongs to a unit that was fitted. {_WAY_OUT}")
    if not known.all():
        warn(f"{(~known).sum()} row(s) belong to no unit that was fitted, and are NaN.")

    # A last unit with the fitted periods ties the trend and the averages to the new calendar.
    n, periods = int(known.sum()), formula.periods
    owners = pd.Series(np.r_[units[known], [len(estimate.equations)] * len(periods)], name="unit")
    stamps = pd.Series([*rows.ids["time"][known], *periods], name=periods.name)
    index = build_index(owners, stamps)[0]
    values = np.full((1 + len(estimate.columns), len(index)), np.nan)
    values[:, :n] = np.c_[response, rows.x[:, estimate.columns]][known].T
    grid, places = on_calendar(values, index)[:, :-1], index.axis.positions[index.time]
    start, averages = int(places[n]), np.full((len(grid), grid.shape[2]), np.nan)
    if places[-1] - start + 1 != estimate.averages.shape[1]:
        raise PanelDataError(f"These periods are closer together than the fitted ones. {_WAY_OUT}")
    averages[:, start : places[-1] + 1] = estimate.averages
    levels = Levels(
        [formula.response, *estimate.names], grid, ~np.isnan(grid[1]), averages, 1 - start
    )
    equation = build(levels, layout, need_response=False)
    found = equation.explained(estimate.equations[index.entities[:-1]])
    found = np.where(
        equation.used, equation.grid(found + (equation.columns[-2] if layout.p else 0)), np.nan
    )
    predicted = np.full(len(known), np.nan)
    predicted[known] = found[index.entity[:n], places[:n]]
    return pd.Series(predicted, rows.labels)
