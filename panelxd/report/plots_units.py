"""Plots with a mark for each unit or period. Each takes `ax` and returns the figure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError
from ..numerics.arrays import FloatArray, IntArray
from .plots_axes import (
    ACCENT,
    MAIN,
    NAMED_UNITS,
    NEUTRAL,
    canvas,
    canvases,
    finish,
    name_extremes,
    name_units,
    plain,
    short,
    size_for_units,
    spaced,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_UNITS = 1000


class _Ranking:
    """Units in rows, sorted by their finite values. Of very many, evenly spaced ranks."""

    def __init__(self, values: pd.Series) -> None:
        numbers = values.to_numpy(float, na_value=np.nan)
        finite = np.flatnonzero(np.isfinite(numbers))
        if len(finite) == 0:
            raise InsufficientDataError(f"No unit has a finite {values.name or 'value'} to plot.")
        order = finite[np.argsort(numbers[finite], kind="stable")]
        self.units, self.sorted = values.index[order], numbers[order]
        self.n_lacking = len(values) - len(order)
        picked = spaced(len(order), _SHOWN_UNITS)
        self.shown: IntArray = order[picked]
        self.rows, self.values = picked + 1, self.sorted[picked]
        self.style: dict[str, Any] = {"markersize": 5 if len(order) <= NAMED_UNITS else 2.5}

    def take(self, column: pd.Series) -> FloatArray:
        return column.to_numpy(float, na_value=np.nan)[self.shown]

    def finish(self, ax: Axes, title: str, order: str = "sorted", remark: str = "") -> None:
        name_units(ax, self.units, order)
        if len(self.units) <= NAMED_UNITS:
            ax.grid(axis="y", color="0.92")
            ax.set_axisbelow(True)
        thinned = len(self.shown) < len(self.units)
        finish(
            ax,
            title,
            f"{len(self.shown):,} evenly spaced ranks are shown" * thinned,
            f"{self.n_lacking:,} without a finite value are left out" * bool(self.n_lacking),
            remark,
        )
        if len(self.units) > NAMED_UNITS:
            name_extremes(ax, self.units, self.sorted)

    def draw_intervals(self, ax: Axes, lower: pd.Series, upper: pd.Series, label: str) -> None:
        width = 1 if len(self.shown) <= 200 else 0.3
        ends = self.take(lower), self.take(upper)
        ax.hlines(self.rows, *ends, color="0.7", linewidth=width, zorder=1, label=plain(label))


def plot_unit_statistics(
    statistics: pd.Series,
    *,
    rejected: pd.Series | None = None,
    classes: tuple[str, str] = ("rejected", "not rejected"),
    references: Mapping[str, float] | None = None,
    lower: pd.Series | None = None,
    upper: pd.Series | None = None,
    band_label: str = "95% interval",
    title: str = "",
    ax: Any = None,
) -> Figure:
    """Draw each unit's statistic in sorted order.

    `rejected` splits the units into two `classes`, `references` are labelled lines such as a
    critical value, and `lower` and `upper` are intervals. All follow the order of `statistics`.
    """
    ranking = _Ranking(statistics)
    figure, ax = canvas(ax, size_for_units(len(ranking.units)))
    if rejected is None:
        ax.plot(ranking.values, ranking.rows, "o", color=MAIN, **ranking.style)
    else:
        marked = rejected.to_numpy(bool)
        for members, name, color, marker in zip(
            (marked, ~marked), classes, (ACCENT, MAIN), "Do", strict=True
        ):
            shown, label = members[ranking.shown], f"{plain(name)} ({members.sum():,})"
            points = ranking.values[shown], ranking.rows[shown]
            ax.plot(*points, marker, color=color, label=label, **ranking.style)
    if lower is not None and upper is not None:
        ranking.draw_intervals(ax, lower, upper, band_label)
    for number, (label, level) in enumerate((references or {}).items()):
        style = ("--", ":", "-.")[number % 3]
        ax.axvline(level, color=NEUTRAL, linestyle=style, linewidth=1, label=plain(label))
    ax.set_xlabel("" if statistics.name is None else plain(statistics.name))
    ranking.finish(ax, title)
    return figure


def plot_loadings(loadings: pd.DataFrame, *, title: str = "Loadings", ax: Any = None) -> Figure:
    """Draw each unit's loadings, with the units sorted by the first column."""
    if loadings.empty:
        raise InsufficientDataError("There are no loadings to plot. Fit with n_factors=1 or more.")
    ranking = _Ranking(loadings.iloc[:, 0])
    figure, ax = canvas(ax, size_for_units(len(ranking.units)))
    for number, (name, column) in enumerate(loadings.items()):
        marker, front = "osD^v"[number % 5], 3 if number == 0 else 2
        points = ranking.take(column), ranking.rows
        ax.plot(*points, marker, alpha=0.8, zorder=front, label=short(name), **ranking.style)
    ax.axvline(0, color=NEUTRAL, linewidth=0.5)
    ax.set_xlabel("loading")
    ranking.finish(ax, title, f"sorted by {short(loadings.columns[0])}")
    return figure


def plot_coefficients(
    coefficients: pd.DataFrame,
    average: pd.Series,
    interval: pd.DataFrame | None = None,
    *,
    margins: pd.DataFrame | None = None,
    by_time: bool = False,
    band_label: str = "95% interval",
    ax: Any = None,
) -> Figure:
    """Draw each column of `coefficients` in a panel of its own, with its `average`.

    The rows are units, which are sorted, or with `by_time` periods. `average` and `interval`
    (two columns, as from ``conf_int``) are indexed by the columns' names, and `margins` are half
    the widths of the units' own intervals. With several columns, `ax` holds as many axes.
    """
    if coefficients.empty:
        raise InsufficientDataError("There are no coefficients to plot.")
    size = (6.4, 4.0) if by_time else size_for_units(len(coefficients))
    figure, axes = canvases(ax, coefficients.shape[1], size)
    for ax, (name, column) in zip(axes, coefficients.items(), strict=True):
        line, span = (ax.axhline, ax.axhspan) if by_time else (ax.axvline, ax.axvspan)
        line(average[name], color=ACCENT, linewidth=1.2, label=f"average: {average[name]:.4g}")
        if interval is not None:
            span(*interval.loc[name], color=ACCENT, alpha=0.2, lw=0, label=f"its {band_label}")
        if by_time:
            x = time_axis(ax, column.index)
            ax.plot(x, column.to_numpy(float), ".-", color=MAIN, linewidth=0.8, markersize=3)
            ax.set_ylabel("coefficient")
            finish(ax, str(name))
        else:
            ranking = _Ranking(column)
            ax.plot(ranking.values, ranking.rows, "o", color=MAIN, **ranking.style)
            if margins is not None:
                ends = column - margins[name], column + margins[name]
                ranking.draw_intervals(ax, *ends, f"a unit's {band_label}")
                # A few very wide intervals must not set the scale.
                reach = margins[name].clip(upper=4 * margins[name].median()).fillna(0)
                low, high = (column - reach).min(), (column + reach).max()
                ax.set_xlim(low - 0.03 * (high - low) - 1e-12, high + 0.03 * (high - low) + 1e-12)
            ax.set_xlabel("coefficient")
            ranking.finish(ax, str(name), remark=_cut_outliers(ax, ranking.sorted, average[name]))
    return figure


def _cut_outliers(ax: Axes, values: FloatArray, average: float) -> str:
    """Keep a few wild values among many from squeezing the rest into a line, and say so."""
    low, high = np.quantile(values, [0.05, 0.95])
    reach = 2 * (high - low)
    inside = (values >= min(low - reach, average)) & (values <= max(high + reach, average))
    if len(values) <= NAMED_UNITS or inside.all() or reach == 0:
        return ""
    low, high = min(values[inside].min(), average), max(values[inside].max(), average)
    ax.set_xlim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    return f"{(~inside).sum():,} far out are not shown (range {values[0]:.3g} to {values[-1]:.3g})"
