"""Figures, axes and labels that all plots share. matplotlib is imported on first use."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..exceptions import OptionError
from ..numerics.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Up to this many units are named on an axis.
NAMED_UNITS = 40
MAIN, ACCENT, NEUTRAL = "C0", "C3", "0.25"

_LONGEST_LABEL = 24
_PANELS_IN_A_ROW = 3
_NAMED_EXTREMES = 5
_LEADER = {"arrowstyle": "-", "color": "0.5", "linewidth": 0.5, "linestyle": ":", "shrinkB": 2}


def canvases(ax: Any, count: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """Return the user's axes and their figure, or a new figure with `count` axes of `size`."""
    try:
        from matplotlib import pyplot
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which the 'plot' extra installs: pip install 'panelxd[plot]'."
        ) from error
    if ax is None:
        columns = min(count, _PANELS_IN_A_ROW)
        rows = -(-count // columns)
        width = size[0] * (1 + columns) / 2
        figure = pyplot.figure(figsize=(width, size[1] * rows), layout="constrained")
        return _shown_once(figure), [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(one, Axes) for one in axes):
        raise OptionError(f"ax must be a matplotlib Axes or None, not {type(ax).__name__}.")
    if len(axes) != count:
        raise OptionError(
            f"This plot has {count} panel(s), but ax holds {len(axes)}. Pass as many axes, such "
            f"as those of plt.subplots(1, {count}), or leave ax out."
        )
    return _shown_once(axes[0].figure.figure), axes


def _shown_once(figure: Any) -> Figure:
    """Keep a notebook from showing a figure both as a cell's value and as an open figure."""
    figure._repr_mimebundle_ = partial(_close_if_inline, figure)
    return figure


def _close_if_inline(figure: Figure, **_: Any) -> None:
    from matplotlib import get_backend, pyplot

    if "inline" in get_backend():
        pyplot.close(figure)


def canvas(ax: Any, size: tuple[float, float] = (6.4, 4.0)) -> tuple[Figure, Axes]:
    """Return one axes and its figure."""
    figure, (axes,) = canvases(ax, 1, size)
    return figure, axes


def size_for_units(n_units: int) -> tuple[float, float]:
    """Return a size that leaves room for the names of the units, if they are shown."""
    return 6.4, max(4.0, 1.6 + 0.16 * n_units) if n_units <= NAMED_UNITS else 4.8


def plain(text: Any) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return str(text).replace("$", r"\$")


def short(label: Any) -> str:
    """Write the name of a unit or period so that it fits beside an axis."""
    text = str(label).removesuffix(" 00:00:00")
    if len(text) > _LONGEST_LABEL:
        half = _LONGEST_LABEL // 2
        text = f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[1 - half :]}"
    return plain(text)


def spaced(total: int, most: int) -> IntArray:
    """Return at most `most` evenly spaced positions among `total`, with the first and last."""
    return np.linspace(0, total - 1, min(total, most)).round().astype(int)


def label_periods(ax: Axes, periods: pd.Index) -> None:
    """Name the positions 0, 1, ... of the horizontal axis by `periods`."""
    longest = max(len(short(label)) for label in periods[[0, -1]])
    step = -(-len(periods) // max(36 // max(longest, 4), 2))
    ax.set_xticks(range(0, len(periods), step), [short(label) for label in periods[::step]])
    ax.set_xlabel(plain(periods.name or "period"))


def time_axis(ax: Axes, periods: pd.Index) -> np.ndarray:
    """Label the horizontal axis by `periods`, and return their coordinates on it."""
    from matplotlib import dates, ticker

    ax.set_xlabel(plain(periods.name or "period"))
    if isinstance(periods, pd.PeriodIndex):
        periods = periods.to_timestamp()
    if isinstance(periods, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return periods.tz_localize(None).to_numpy()
    if periods.dtype.kind in "iuf" and len(periods) > 1:
        numbers = periods.to_numpy(dtype=float)
        steps = np.diff(numbers)
        # Numbers such as 200112 and 200201 are codes, and their distances mean nothing.
        if steps.max() <= 20 * steps.min():
            ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
            ax.ticklabel_format(axis="x", useOffset=False, style="plain")
            return numbers
    label_periods(ax, periods)
    return np.arange(len(periods))


def name_units(ax: Axes, units: pd.Index, order: str) -> None:
    """Name the rows 1, 2, ... of the vertical axis by `units`, or say how they are ordered."""
    if len(units) <= NAMED_UNITS:
        ax.set_yticks(range(1, len(units) + 1), [short(unit) for unit in units], size="small")
    else:
        ax.set(yticks=[], ylabel=f"{len(units):,} units, {order}")


def name_extremes(ax: Axes, units: pd.Index, values: FloatArray) -> None:
    """Name the first and the last of many sorted units in the margins, with lines to their rows."""
    low, high = ax.get_xlim()
    for step in range(_NAMED_EXTREMES):
        for rank, side in ((step, -1), (len(units) - 1 - step, 1)):
            shown = low <= values[rank] <= high
            ax.annotate(
                short(units[rank]) + f" ({values[rank]:.3g})" * (not shown),
                (np.clip(values[rank], low, high), rank + 1),
                (0.5 + 0.53 * side, 0.5 + side * (0.48 - 0.045 * step)),
                textcoords="axes fraction",
                ha="left" if side > 0 else "right",
                va="center",
                size="x-small",
                annotation_clip=False,
                arrowprops=_LEADER | {"relpos": (0.5 - 0.5 * side, 0.5)},
            )


def finish(ax: Axes, title: str, *remarks: str) -> None:
    """Set the title, with remarks under it on what is not shown, and the legend."""
    lines = [line for remark in remarks for line in remark.splitlines() if line]
    ax.set_title(plain(title), pad=6 + 11 * len(lines), wrap=True)
    if lines:
        ax.annotate(
            "\n".join(lines),
            (0.5, 1),
            (0, 3),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            va="bottom",
            size="small",
            color=NEUTRAL,
        )
    if ax.get_legend_handles_labels()[0]:
        _legend_below(ax)


def _legend_below(ax: Axes) -> None:
    """Put the legend under the horizontal axis, where it can hide no data."""
    from matplotlib.transforms import ScaledTranslation

    labels = ax.get_legend_handles_labels()[1]
    inches = ax.get_position().width * ax.figure.figure.get_figwidth()
    fitting = int(inches / (0.5 + 0.06 * max(map(len, labels))))
    ax.legend(
        fontsize="small",
        frameon=False,
        ncols=max(min(fitting, len(labels)), 1),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans),
    )
