"""Cutting a balanced block out of an unbalanced panel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError, OptionError
from ..numerics.arrays import BoolArray, IntArray
from .frame import as_frame, lookup, read_frame
from .index import build_index
from .reader import is_wide, read_series


def balance(
    data: Any,
    *,
    entity: Any = None,
    time: Any = None,
    columns: str | Sequence[Any] | None = None,
) -> Any:
    """Return the largest balanced block of consecutive periods.

    Parameters
    ----------
    data : DataFrame, Series or array
        A long frame or Series, or a wide frame or array with periods in rows.
    entity, time : str or array_like, optional
        The identifiers; by default, the two levels of the index.
    columns : list of str, optional
        The columns of a long frame that must not be missing; by default, all.

    Returns
    -------
    DataFrame, Series or array
        A copy of the block, in the form and the order of `data`. Of all blocks with at least two
        units and two periods it has the most observations, and of those the most periods.

    See Also
    --------
    unit_root, cd_test : Tests that take unbalanced panels as they are.

    Notes
    -----
    Few methods need this. Cutting a block changes the question to one about its units and
    periods, and costs power; it serves to check that entry and exit do not drive a result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt(balanced=False)
    >>> block = pxd.balance(data, entity="country", time="year")
    >>> block["country"].nunique(), int(block["year"].min())
    (102, 1970)
    """
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return balance(pd.DataFrame(data), entity=entity, time=time, columns=columns).to_numpy()
    frame = data.to_frame() if isinstance(data, pd.Series) else as_frame(data)
    if is_wide(frame, entity) and not isinstance(data, pd.Series):
        if columns is not None:
            raise OptionError("columns= is for a long frame, which also needs entity= and time=.")
        return _balance_wide(frame, time)
    panel = read_frame(frame, entity, time)
    names = columns if columns is None or pd.api.types.is_list_like(columns) else [columns]
    rows, index = np.flatnonzero(panel.complete(names)), panel.index
    inside = _largest_block(index.entity[rows], index.axis.positions[index.time[rows]])
    whole = data if isinstance(data, pd.Series) else frame
    return whole.iloc[np.flatnonzero(panel.known)[rows[inside]]].copy()


def _balance_wide(frame: pd.DataFrame, time: Any) -> pd.DataFrame:
    read_series(frame, time=time)  # refuses what is no wide frame of numbers
    stamps = pd.Series(frame.index) if time is None else lookup(frame, time, "time")
    index, known = build_index(
        pd.Series(np.zeros(len(frame), int)),
        stamps,
        empty=lambda: frame.isna().all(axis=1).to_numpy(),
    )
    timed = frame.columns.isin([time] if np.ndim(time) == 0 else [])
    rows, units = np.nonzero(frame.notna().to_numpy()[known] & ~timed)
    inside = _largest_block(units, index.axis.positions[index.time[rows]])
    kept = np.union1d(units[inside], np.flatnonzero(timed))
    return frame.iloc[np.flatnonzero(known)[np.unique(rows[inside])], kept].copy()


def _largest_block(units: IntArray, positions: IntArray) -> BoolArray:
    """Mark the observations of the best block. It starts where some unit's run of periods does."""
    order = np.lexsort((positions, units))
    position = positions[order]
    starts = np.r_[True, (np.diff(units[order]) != 0) | (np.diff(position) != 1)][: len(order)]
    run = np.cumsum(starts) - 1
    first = position[starts]
    last = first + np.bincount(run) - 1

    best = (0, 0, 0)  # rows, periods, first position
    for start in np.unique(first):
        lengths = np.sort(last[(first <= start) & (last > start)] - start + 1)[::-1]
        sizes = (lengths * np.arange(1, len(lengths) + 1))[1:]
        if sizes.size:
            best = max(best, (int(sizes.max()), int(lengths[1 + sizes.argmax()]), int(start)))
    size, length, start = best
    if not size:
        raise InsufficientDataError(
            "No 2 units share 2 consecutive complete periods. Name fewer columns with columns=."
        )
    end = start + length - 1
    inside = np.empty(len(order), bool)
    inside[order] = (first[run] <= start) & (last[run] >= end)
    return inside & (positions >= start) & (positions <= end)
