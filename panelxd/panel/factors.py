"""Reading returns, with a column for each asset, beside the factors of the same periods."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError, warn
from .columns import as_array, numbers, refuse_infinite
from .options import listing
from .reader import read_series
from .series import PanelSeries


def read_columns(values: Any, role: str) -> pd.DataFrame:
    """Read a frame, a Series or an array as floats under names that are text."""
    table, _ = _table(values, role)
    names = [str(name) for name in table.columns]
    if not names or len(set(names)) < len(names):
        raise PanelDataError(
            f"{role} needs columns with distinct names, not [{listing(names, 8)}]."
        )
    columns = {name: numbers(table.iloc[:, j], name) for j, name in enumerate(names)}
    for name, column in columns.items():
        refuse_infinite(column, name, lambda row: f"row {table.index[row]}")
    return pd.DataFrame(columns, table.index, copy=True)


def _table(values: Any, role: str) -> tuple[pd.DataFrame, bool]:
    """Return a frame, and whether its rows came with labels."""
    labelled = isinstance(values, pd.Series | pd.DataFrame)
    values = values.to_pandas() if hasattr(values, "to_pandas") else values
    if isinstance(values, pd.Series):
        values = values.to_frame("f1" if values.name is None else values.name)
    if isinstance(values, dict):
        values = pd.DataFrame([values] if all(map(np.isscalar, values.values())) else values)
    if not isinstance(values, pd.DataFrame):
        array = as_array(values, role)
        if array.ndim not in (1, 2):
            raise PanelDataError(f"{role} must be a table, but has shape {array.shape}.")
        values = pd.DataFrame(array)
        values = values if role == "returns" else values.rename(columns=lambda j: f"f{j + 1}")
    return values, labelled


def read_returns(returns: Any, factors: Any) -> tuple[PanelSeries, pd.DataFrame]:
    """Match the two by their index, or by position if one has none."""
    (wide, labelled), (_, has_labels) = _table(returns, "returns"), _table(factors, "factors")
    table = read_columns(factors, "factors")
    if wide.index.nlevels > 1 or table.index.nlevels > 1:
        raise PanelDataError(
            "returns and factors need one row for each period, and returns a column for each "
            "asset. Reshape a long frame with data.pivot(index=time, columns=asset, values=...)."
        )
    if not (labelled and has_labels):
        if len(wide) != len(table):
            raise PanelDataError(f"returns has {len(wide)} periods, but factors has {len(table)}.")
        index = table.index if has_labels else wide.index
        wide, table = wide.set_axis(index), table.set_axis(index)
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()][0]
        raise PanelDataError(f"factors needs one row for each period, but repeats {repeated}.")
    series = replace(read_series(wide), name="returns")
    known = table.reindex(series.axis.labels).notna().all(axis=1).to_numpy()
    if not known.any():
        raise PanelDataError(
            f"No period of returns ({listing(series.axis.labels)}) has all the factors "
            f"({listing(table.index)}). Give both the same index."
        )
    if not known.all():
        lacking = series.axis.labels[~known]
        note = warn(f"Left out {len(lacking)} period(s) that lack a factor ({listing(lacking)}).")
        values = np.where(known[:, None], series.values, np.nan)
        series = replace(series, values=values, notes=(*series.notes, note))
        series = series.select(np.ones(series.n_units, bool))
    return replace(series, cut=None), table.reindex(series.axis.labels)
