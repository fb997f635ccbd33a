"""Cutting a balanced block out of an unbalanced panel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError
from .frame import read_frame


def balance(
    data: pd.DataFrame,
    *,
    entity: Any = None,
    time: Any = None,
    columns: str | Sequence[Any] | None = None,
) -> pd.DataFrame:
    """Return the largest balanced block of consecutive periods.

    Parameters
    ----------
    data : DataFrame
        A long frame.
    entity, time : str or array_like, optional
        The identifiers; by default, the two levels of the index.
    columns : list of str, optional
        The columns that must not be missing; by default, all.

    Returns
    -------
    DataFrame
        The rows of the block, in their order and with every column. Of all blocks with at least
        two units and two periods it has the most rows, and of those the most periods.
    """
    panel = read_frame(data, entity, time)
    index = panel.index
    if columns is None:
        complete = panel.frame.notna().all(axis=1).to_numpy()[panel.known]
    else:
        complete = np.ones(len(index), bool)
        for name in [columns] if isinstance(columns, str) else columns:
            complete &= panel.column(name).notna().to_numpy()
    rows = np.flatnonzero(complete)
    rows = rows[np.lexsort((index.time[rows], index.entity[rows]))]
    position = index.axis.positions[index.time[rows]]
    starts = np.r_[True, (np.diff(index.entity[rows]) != 0) | (np.diff(position) != 1)][: len(rows)]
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
    inside = (first[run] <= start) & (last[run] >= end) & (position >= start) & (position <= end)
    return panel.frame.iloc[np.flatnonzero(panel.known)[np.sort(rows[inside])]].copy()
