"""The plots of pair correlations that the results of `cd_test` and `exponent` share."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..numerics.arrays import FloatArray, IntArray
from ..numerics.correlation import Correlations
from ..report.plots_pairs import plot_correlations, plot_heat_map
from ..report.results import Diagnostic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HISTOGRAM_PAIRS = 2_000_000
_HEAT_MAP_UNITS = 500


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PairPlots(Diagnostic):
    """A result that keeps the standardised series, from which it draws their correlations."""

    entities: pd.Index
    _correlations: Correlations = field(repr=False)
    #: The size of ``sqrt(T) r`` above which a pair is significant.
    _critical: float

    def plot(self, ax: Any = None) -> Figure:
        """Plot a histogram of the pairs' correlations, against their law under independence.

        The dashed lines are the threshold of `exponent` for a pair that has every period. Above
        two million pairs, those of a random sample of units are shown.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
        """
        whole = self._correlations
        units, remark = self._some_units(
            int(whole.n_units * np.sqrt(_HISTOGRAM_PAIRS / whole.n_candidates))
        )
        _, _, r, periods = whole.among(units).listed()
        return plot_correlations(
            r,
            null_density=partial(_null_density, periods),
            threshold=self._critical / np.sqrt(whole.n_periods),
            threshold_label=f"threshold at T = {whole.n_periods}",
            remark=f"{remark}\nthe curve and the threshold assume no serial correlation",
            title=f"Correlations of {'neighbours' if whole.local else 'pairs of units'}",
            ax=ax,
        )

    def plot_heat_map(self, ax: Any = None) -> Figure:
        """Plot the correlation matrix, ordered so that correlated units are next to each other.

        Above 500 units, a random sample of them is shown.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
        """
        units, remark = self._some_units(_HEAT_MAP_UNITS)
        first, second, r, _ = self._correlations.among(units, local=False).listed()
        matrix = np.where(np.eye(len(units)), 1.0, np.nan)
        matrix[first, second] = matrix[second, first] = r
        names = self.entities[units]
        return plot_heat_map(pd.DataFrame(matrix, names, names), remark=remark, ax=ax)

    def _some_units(self, most: int) -> tuple[IntArray, str]:
        n_units = len(self.entities)
        if n_units <= most:
            return np.arange(n_units), ""
        units = np.sort(np.random.default_rng(0).choice(n_units, most, replace=False))
        return units, f"a random sample of {most:,} of the {n_units:,} units"


def _null_density(periods: FloatArray, r: FloatArray) -> FloatArray:
    """Mix the exact densities of r for independent normal series over the pairs' lengths.

    With two periods r is 1 or -1, which has no density.
    """
    lengths, counts = np.unique(periods[periods > 2], return_counts=True)
    shape = (lengths[:, None] - 2) / 2
    densities = np.exp((shape - 1) * np.log1p(-(r**2)) - special.betaln(0.5, shape))
    return counts @ densities / len(periods)
