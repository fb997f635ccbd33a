"""Plots of the correlations of pairs of units. Each takes `ax` and returns the figure."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..numerics.arrays import FloatArray
from .plots_axes import ACCENT, MAIN, NAMED_UNITS, NEUTRAL, canvas, finish, plain, short

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_correlations(
    correlations: FloatArray,
    *,
    null_density: Callable[[FloatArray], FloatArray] | None = None,
    threshold: float | None = None,
    threshold_label: str = "threshold",
    remark: str = "",
    title: str = "Correlations of pairs of units",
    ax: Any = None,
) -> Figure:
    """Draw a histogram of `correlations`, their `null_density`, and lines at +-`threshold`."""
    figure, ax = canvas(ax)
    grid = np.linspace(-1, 1, 2001)[1:-1]
    reach = max(float(np.abs(correlations).max()), threshold or 0.0, 0.01)
    if null_density is not None:
        density = null_density(grid)
        reach = max(reach, np.abs(grid[density >= 0.01 * density.max()]).max())
    reach = min(1.05 * reach, 1.0)
    count = len(correlations)
    edges = np.linspace(-reach, reach, int(np.clip(4 * count ** (1 / 3), 12, 120)) + 1)
    heights = np.histogram(np.clip(correlations, -1, 1), edges, density=True)[0]
    label = f"{count:,} pairs, mean {correlations.mean():.3f}"
    ax.stairs(heights, edges, fill=True, color=MAIN, alpha=0.6, label=label)
    if null_density is not None:
        ax.plot(grid, density, color=NEUTRAL, linewidth=1.2, label="under independence")
    if threshold is not None:
        label = f"{plain(threshold_label)}: \N{PLUS-MINUS SIGN}{threshold:.3f}"
        ax.axvline(threshold, color=ACCENT, linestyle="--", linewidth=1, label=label)
        ax.axvline(-threshold, color=ACCENT, linestyle="--", linewidth=1)
    ax.set(xlabel="correlation", ylabel="density", xlim=(-reach, reach))
    finish(ax, title, remark)
    return figure


def plot_heat_map(
    matrix: pd.DataFrame,
    *,
    remark: str = "",
    title: str = "Correlations of pairs of units",
    ax: Any = None,
) -> Figure:
    """Draw a correlation `matrix`, ordered by average-linkage clustering. NaN is grey."""
    figure, ax = canvas(ax, (7.0, 5.8))
    from matplotlib import colormaps
    from scipy.cluster import hierarchy

    values, n_units = matrix.to_numpy(float), len(matrix)
    distances = np.maximum(1 - np.nan_to_num(values[np.triu_indices(n_units, 1)]), 0)
    order = hierarchy.leaves_list(hierarchy.linkage(distances, "average"))
    image = ax.imshow(
        values[np.ix_(order, order)],
        cmap=colormaps["RdBu_r"].with_extremes(bad="0.6"),
        vmin=-1,
        vmax=1,
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="correlation")
    if n_units <= NAMED_UNITS:
        names = [short(unit) for unit in matrix.index[order]]
        ax.set_xticks(range(n_units), names, rotation=90, size="x-small")
        ax.set_yticks(range(n_units), names, size="x-small")
    else:
        linked = np.argsort(-np.nansum(values**2, axis=0), kind="stable")[:3]
        names = [short(unit) for unit in matrix.index[linked]]
        label = f"{n_units:,} units, clustered\nmost correlated with the rest: {', '.join(names)}"
        ax.set(xticks=[], yticks=[], xlabel=label)
    finish(ax, title, remark, "grey: pairs without a correlation" * bool(np.isnan(values).any()))
    return figure
