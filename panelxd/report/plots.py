"""Plots over time, and of eigenvalues. Each takes `ax` and returns the figure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError
from ..numerics.arrays import BoolArray, FloatArray
from .plots_axes import (
    ACCENT,
    MAIN,
    NAMED_UNITS,
    NEUTRAL,
    canvas,
    finish,
    label_periods,
    name_units,
    plain,
    short,
    size_for_units,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKED_POINTS = 30
_IMAGE_ROWS = 1000


def plot_band(
    values: pd.Series,
    lower: pd.Series | None = None,
    upper: pd.Series | None = None,
    *,
    band_label: str = "95% interval",
    references: Mapping[str, float] | None = None,
    title: str = "",
    ax: Any = None,
) -> Figure:
    """Draw `values` by period, with a band and labelled horizontal `references`."""
    figure, ax = canvas(ax)
    x = time_axis(ax, values.index)
    marker = "o" if len(values) <= _MARKED_POINTS else ""
    ax.plot(x, values.to_numpy(float), color=MAIN, marker=marker, markersize=3, label="estimate")
    if lower is not None and upper is not None:
        # A band over a single period has no width.
        draw = ax.fill_between if len(values) > 1 else ax.vlines
        ends = lower.to_numpy(float), upper.to_numpy(float)
        draw(x, *ends, color=MAIN, alpha=0.25, linewidth=4 * (len(x) == 1), label=plain(band_label))
    for number, (label, level) in enumerate((references or {}).items()):
        style = ("--", ":", "-.")[number % 3]
        ax.axhline(level, color=NEUTRAL, linestyle=style, linewidth=1, label=plain(label))
    ax.set_ylabel("" if values.name is None else plain(values.name))
    finish(ax, title)
    return figure


def plot_scree(
    eigenvalues: FloatArray,
    n_factors: int | None = None,
    *,
    total: float | None = None,
    most: int = 15,
    title: str = "Scree plot",
    ax: Any = None,
) -> Figure:
    """Draw the largest `eigenvalues` as shares of `total` or their sum, and mark `n_factors`."""
    values = np.sort(np.asarray(eigenvalues, float))[::-1]
    if not values.sum() > 0:
        raise InsufficientDataError("The series does not vary, so it has no scree plot.")
    figure, ax = canvas(ax)
    shares = 100 * values[: max(most, (n_factors or 0) + 1)] / (total or values.sum())
    ranks = np.arange(1, len(shares) + 1)
    ax.plot(ranks, shares, color=MAIN, marker="o", markerfacecolor="white")
    if n_factors:
        label = f"{n_factors} taken as factors: {shares[:n_factors].sum():.1f}% of the variance"
        ax.plot(ranks[:n_factors], shares[:n_factors], "o", color=ACCENT, label=label)
    ax.set(xlabel="component", ylabel="share of the variance, %", xticks=ranks, ylim=(0, None))
    finish(ax, title, f"the largest {len(shares)}" * bool(shares.sum() < 99.99))
    return figure


def plot_factors(factors: pd.DataFrame, *, title: str = "Factors", ax: Any = None) -> Figure:
    """Draw each column of `factors` against its periods."""
    if factors.empty:
        raise InsufficientDataError("There are no factors to plot. Fit with n_factors=1 or more.")
    figure, ax = canvas(ax)
    x = time_axis(ax, factors.index)
    for number, (name, factor) in enumerate(factors.items()):
        style = ("-", "--", "-.", ":")[number % 4]
        ax.plot(x, factor.to_numpy(float), linestyle=style, linewidth=1.2, label=short(name))
    ax.axhline(0, color=NEUTRAL, linewidth=0.5)
    finish(ax, title)
    return figure


def plot_missing(
    present: BoolArray,
    entities: pd.Index,
    periods: pd.Index,
    *,
    title: str = "Observed and missing periods",
    ax: Any = None,
) -> Figure:
    """Draw which cells of a (T, N) panel are `present`, with the units ordered by their spans."""
    n_periods, n_units = present.shape
    figure, ax = canvas(ax, size_for_units(n_units))
    from matplotlib.colors import LinearSegmentedColormap

    first, after_last = present.argmax(axis=0), present[::-1].argmax(axis=0)
    order = np.lexsort((-present.sum(axis=0), after_last, first))
    size = -(-n_units // _IMAGE_ROWS)
    starts = np.arange(0, n_units, size)
    shares = np.add.reduceat(present[:, order], starts, axis=1, dtype=np.float32)
    shares /= np.diff(starts, append=n_units)
    ax.imshow(
        shares.T,
        cmap=LinearSegmentedColormap.from_list("observed", ["white", MAIN]),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, n_periods - 0.5, n_units + 0.5, 0.5),
    )
    label_periods(ax, periods)
    name_units(ax, entities[order], "by first and last period")
    lost = present.size - int(present.sum())
    counts = present.sum(axis=0)
    fewest = [i for i in np.argsort(counts, kind="stable")[:3] if counts[i] < counts.max()]
    shortest = ", ".join(f"{short(entities[i])} ({counts[i]})" for i in fewest)
    finish(
        ax,
        title,
        f"white: {lost:,} of {present.size:,} cells are missing ({lost / present.size:.1%})",
        f"fewest periods: {shortest}" * (n_units > NAMED_UNITS and bool(fewest)),
        f"each row shades the observed share of {size} units" * (size > 1),
    )
    return figure
