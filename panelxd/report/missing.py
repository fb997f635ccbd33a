"""The picture of a panel's missing data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..panel.periods.time_axis import TimeAxis
from ..panel.reader import read_presence
from . import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_missing(
    data: Any, *, variable: Any = None, entity: Any = None, time: Any = None, ax: Any = None
) -> Figure:
    """Plot which periods each unit has, with the units ordered by their first and last periods.

    Parameters
    ----------
    data : DataFrame, Series, array, model or fitted result
        Any form that `cd_test` takes. A model or a result shows its sample, and a long frame
        without `variable` the rows that have a value in every column.
    variable : str, optional
        The column or formula term to look at.
    entity, time : str or array_like, optional
        The identifiers; by default, the two levels of the index.
    ax : Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    Figure
        A period that every unit lacks is a white column.

    See Also
    --------
    balance : Cuts a panel to a balanced block, which few methods need.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt(balanced=False)
    >>> figure = pxd.plot_missing(data, entity="country", time="year")
    """
    series = read_presence(data, variable, entity, time)
    title = "Observed and missing periods"
    title += "" if variable is None else f" of {series.name}"
    present = ~np.isnan(series.grid)
    return plots.plot_missing(present, series.entities, _labels(series.axis), title=title, ax=ax)


def _labels(axis: TimeAxis) -> pd.Index:
    """Label every step of an axis. A gap has a name only among evenly spaced numbers."""
    if not axis.has_gaps:
        return axis.labels
    if axis.labels.dtype.kind in "iuf":
        even = np.linspace(axis.labels[0], axis.labels[-1], axis.span)
        if np.array_equal(even[axis.positions], axis.labels):
            return pd.Index(even.astype(axis.labels.dtype), name=axis.labels.name)
    labels = np.full(axis.span, "", object)
    labels[axis.positions] = axis.labels.tolist()
    return pd.Index(labels, name=axis.labels.name)
