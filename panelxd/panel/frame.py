"""A long data frame with a validated panel index."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError, warn
from ..numerics.arrays import BoolArray, FloatArray, long_copy
from .columns import is_number, plain
from .index import PanelIndex, build_index
from .numbering import factorize
from .options import listing, suggestion
from .periods.calendars import Calendar
from .periods.dates import look_like_periods

# Below this, copying a frame whole takes less time than copying it column by column.
_MANY_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class PanelFrame:
    """The user's frame, seen through the rows that have an entity and a period."""

    frame: pd.DataFrame
    index: PanelIndex
    known: BoolArray

    @cached_property
    def names(self) -> list[Any]:
        return _names(self.frame)

    @property
    def n_unplaced(self) -> int:
        """The number of rows without an entity or a period."""
        return len(self.frame) - len(self.index)

    @property
    def row_labels(self) -> pd.Index:
        return self.frame.index[self.known] if self.n_unplaced else self.frame.index

    def column(self, key: Any, role: str = "column") -> pd.Series:
        """Read a column, an index level, or an array with a value for each row."""
        column = lookup(self.frame, key, role)
        if not self.n_unplaced:
            return plain(column)
        kept = column[self.known].reset_index(drop=True)
        # A row of units under the header, or a footer, makes text of a column of numbers.
        if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
            others = column[~self.known].dropna().astype(str)
            if pd.to_numeric(others.astype(object), errors="coerce").isna().any():
                with contextlib.suppress(ValueError, TypeError):
                    kept = pd.to_numeric(kept.astype(object))
        return plain(kept)

    def detached(self, copies: Mapping[str, FloatArray]) -> PanelFrame:
        """Return a panel that no later edit of the user's frame can reach.

        `copies` holds columns of numbers that the caller has copied already, and will not change.
        """
        # pandas 3 copies on write, but not when the frame is a view of the user's array.
        if len(self.frame) < _MANY_ROWS or self.n_unplaced or not copies:
            return replace(self, frame=self.frame.copy())
        columns = {}
        for j, (name, column) in enumerate(self.frame.items()):
            if name in copies and column.dtype == np.float64:
                values = copies[name]
            else:
                values = long_copy(column.to_numpy()) if is_number(column) else column.array.copy()
            columns[j] = pd.Series(values, dtype=column.dtype, copy=False)
        frame = pd.DataFrame(columns, copy=False)
        frame.index, frame.columns = self.frame.index.copy(), self.frame.columns.copy()
        frame.attrs = dict(self.frame.attrs)
        return replace(self, frame=frame)

    def complete(self, columns: Iterable[Any] | None) -> BoolArray:
        """Mark the rows that have a value in some columns, or in all."""
        if columns is None:
            return self.frame.notna().all(axis=1).to_numpy()[self.known]
        complete = np.ones(len(self.index), bool)
        for name in columns:
            complete &= self.column(name).notna().to_numpy()
        return complete

    def is_boolean(self, name: Any) -> bool:
        return pd.api.types.infer_dtype(lookup(self.frame, name, "column")) == "boolean"

    def rows(self, subset: Any) -> BoolArray:
        """Read ``subset=``: a mask, or row labels."""
        if subset is None:
            return np.ones(len(self.index), bool)
        if not pd.api.types.is_list_like(subset):
            raise PanelDataError(
                f"subset must be a boolean mask or row labels, not {subset!r}. "
                "Write it as in subset=data['year'] > 1990."
            )
        is_array = isinstance(subset, pd.Series | np.ndarray) and subset.ndim == 1
        values = pd.Series(subset if is_array else list(subset))
        if pd.api.types.infer_dtype(values, skipna=True) == "boolean":
            return self.column(subset, "subset").to_numpy(dtype=float) == 1
        unknown = values[~values.isin(self.frame.index)].tolist()
        if unknown:
            raise PanelDataError(
                f"subset holds labels that are not in the data's index ({listing(unknown)}). "
                "Pass a boolean mask or row labels."
            )
        if values.duplicated().any() and set(values) <= {0, 1}:
            raise PanelDataError("subset holds zeros and ones. Pass a mask: subset=(values == 1).")
        return np.asarray(self.row_labels.isin(values))


def is_table(data: Any) -> bool:
    """Tell whether `data` has named columns: a frame of any library, a dict, or records."""
    if isinstance(data, pd.DataFrame | Mapping):
        return True
    return bool(data.dtype.names) if isinstance(data, np.ndarray) else hasattr(data, "to_pandas")


def as_frame(data: Any) -> pd.DataFrame:
    """Accept a DataFrame, or anything with named columns that converts to one."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        return as_frame(data.to_pandas())
    if is_table(data):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise PanelDataError(f"data does not make a DataFrame: {error}") from error
    hint = " Fit the model first." if hasattr(data, "fit") else ""
    raise PanelDataError(f"data must be a pandas DataFrame, not {type(data).__name__}.{hint}")


def read_frame(
    data: Any, entity: Any, time: Any, fitted: tuple[pd.Index, Calendar | None] | None = None
) -> PanelFrame:
    """Validate the entity and time of a long frame; see `build_index` for `fitted`."""
    frame = as_frame(data)
    try:
        ids = identifiers(frame, entity, time)
        index, known = build_index(*ids, fitted, lambda: _without_values(frame, ids))
    except PanelDataError as error:
        if not look_like_periods(frame.columns):
            raise
        raise PanelDataError(
            f"{error} The columns look like periods, but periods go in rows: reshape the data "
            "with data.melt(id_vars=..., var_name='year')."
        ) from None
    if not known.all():
        rest = frame[~known].drop(columns=[column.name for column in ids], errors="ignore")
        # Rows that have both were left out because they hold no data.
        lacking = (factorize(ids[0][~known])[0] < 0) | (factorize(ids[1][~known])[0] < 0)
        lost = rest.index[lacking & rest.notna().any(axis=1).to_numpy()]
        if len(lost):
            warn(
                f"Dropped {len(lost)} row(s) that have values but no {ids[0].name!r} or no "
                f"{ids[1].name!r} (row {listing(lost)})."
            )
    return PanelFrame(frame, index, known)


def _without_values(frame: pd.DataFrame, ids: tuple[pd.Series, pd.Series]) -> BoolArray:
    """Mark the rows that hold no data. Names and codes beside real numbers are not data."""
    others = frame.drop(columns=[column.name for column in ids], errors="ignore")
    real = [dtype.kind == "f" for dtype in others.dtypes]
    return np.asarray((others.loc[:, real] if any(real) else others).isna().all(axis=1))


def identifiers(frame: pd.DataFrame, entity: Any, time: Any) -> tuple[pd.Series, pd.Series]:
    """Find the entity and time columns, in a two-level index where they are not given."""
    keys = {"entity": entity, "time": time}
    found = {role: lookup(frame, key, role) for role, key in keys.items() if key is not None}
    if len(found) < 2:
        levels = [_level(frame, level) for level in range(frame.index.nlevels)]
        taken = [column.name for column in found.values() if column.name is not None]
        free = [level for level in levels if level.name not in taken]
        roles = [role for role in keys if role not in found]
        if len(levels) == 2 and len(free) == 2 and len(roles) == 1:
            free = [levels[roles[0] == "time"]]
        if len(free) != len(roles) or (len(levels) == 1 and not _is_labelled(frame.index)):
            raise PanelDataError(
                f"Say which column holds the {' and the '.join(roles)}, as in "
                "entity='country', time='year', or give the data a two-level (entity, time) "
                f"index. Its columns are {listing(frame.columns, 15)}."
            )
        if len(roles) == 2 and _is_time(free[0]) and not _is_time(free[1]):
            raise PanelDataError(
                f"The first index level ({free[0].name!r}) looks like time, but (entity, time) "
                "order is expected. Name the levels with entity= and time=, or use .swaplevel()."
            )
        found |= dict(zip(roles, free, strict=True))
    first, second = (found[r].rename(r) if found[r].name is None else found[r] for r in keys)
    if isinstance(entity, str) and isinstance(time, str) and entity == time:
        raise PanelDataError(f"entity and time both name {entity!r}; they must differ.")
    return first, second


TIME_NAMES = frozenset({"time", "year", "date", "period", "month", "quarter", "week", "day"})


def _is_time(column: pd.Series) -> bool:
    dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
    return dated or str(column.name).lower() in TIME_NAMES


def _is_labelled(index: pd.Index) -> bool:
    return index.name is not None or index.dtype.kind not in "iu"


def _names(frame: pd.DataFrame) -> list[Any]:
    return [*frame.columns.tolist(), *(name for name in frame.index.names if name is not None)]


def _level(frame: pd.DataFrame, level: Any) -> pd.Series:
    return pd.Series(frame.index.get_level_values(level))


def _is_plain_range(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and (index.start, index.step, index.name) == (
        0,
        1,
        None,
    )


def lookup(frame: pd.DataFrame, key: Any, role: str) -> pd.Series:
    """Return the column that `key` names or is, with a plain range as its index."""
    if isinstance(key, Hashable) and not isinstance(key, tuple | range):
        if key in frame.columns:
            column = frame[key]
            if column.ndim > 1:
                raise PanelDataError(f"The data have several columns named {key!r}. Keep one.")
            if _is_plain_range(frame.index) and not frame.attrs:
                return column
            # Given `array`, pandas would look through all the numbers for missing ones.
            values = column.to_numpy() if is_number(column) else column.array
            return pd.Series(values, name=key, copy=False)
        if key is not None and key in frame.index.names:
            return _level(frame, key)
        label = f"{role}={key!r}" if role != "column" else repr(key)
        hint = suggestion(key, _names(frame))
        if frame.shape[1] == 1 and set(str(frame.columns[0])) & set(";,\t|"):
            hint += " The file seems to have been read with the wrong sep=."
        elif (
            2 * sum(str(name).startswith("Unnamed: ") for name in frame.columns)
            >= frame.shape[1]
            > 0
        ):
            hint += " If the file has a title above its header, read it with skiprows=."
        raise PanelDataError(f"{label} is not in the data. {hint}")
    key = aligned(key, frame, role)
    shape = np.shape(key) if hasattr(key, "shape") else np.array(key, dtype=object).shape
    if shape != (len(frame),):
        raise PanelDataError(
            f"{role} must name a column or have one value for each of the {len(frame)} rows, "
            f"but has shape {shape}."
        )
    return pd.Series(key).reset_index(drop=True)


def unlabelled(frame: pd.DataFrame) -> bool:
    """Tell whether a frame was made from plain arrays, so that its row labels mean nothing."""
    return frame.attrs.get("unlabelled") is True


def aligned(values: Any, frame: pd.DataFrame, role: str) -> Any:
    """Put a pandas object in the order of `frame`, by label where both have labels."""
    if not isinstance(values, pd.Series | pd.DataFrame) or unlabelled(frame):
        return values
    names = frame.index.names
    if len(names) > 1 and None not in names and set(values.index.names) == set(names):
        values = values.reorder_levels(names)
    if values.index.equals(frame.index):
        return values
    comparable = values.index.nlevels == frame.index.nlevels and values.index.is_unique
    if comparable and frame.index.isin(values.index).all():
        return values.reindex(frame.index)
    if values.index.equals(pd.RangeIndex(len(values))):
        return values
    raise PanelDataError(
        f"The index of {role} does not match the data's. Align the two, or pass .to_numpy() to "
        "match rows by position."
    )
