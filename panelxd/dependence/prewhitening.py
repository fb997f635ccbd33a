"""Series without their serial correlation, which enlarges the correlations that chance makes.

A filter for each unit leaves independent units independent, and so costs no power.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import FloatArray
from ..numerics.pca import principal_components
from ..numerics.weighted_factors import off_bases, orthonormal
from ..numerics.whitening import (
    filter_alike,
    needed_order,
    products,
    split_missing,
    unit_length,
    whiten,
)
from ..panel.equation import PanelEquation
from ..panel.series import PanelSeries
from .subject import spaced


class Prewhitened(NamedTuple):
    """Series of mean zero and length one, laid out like their source, with zero where missing."""

    values: FloatArray
    present: FloatArray | None
    #: The number of lags that were taken out. With none, the series are only standardised.
    order: int


def prewhiten(series: PanelSeries, refit: bool = False) -> Prewhitened:
    """If the units are serially correlated, take a trend and an autoregression out of each.

    With persistent errors a unit's coefficients are imprecise, and leave part of its regressors in
    its residuals. If `refit`, they are estimated again after the filter.
    """
    grid = series.grid
    high, low = np.fmax.reduce(grid), np.fmin.reduce(grid)
    filled, present = split_missing((grid - low) / (high - low))
    z = unit_length(filled, present)
    if order := needed_order(z, present):
        # A filter turns a trend into a smaller trend, which all the trending units would share.
        steps = np.arange(len(z), dtype=float)[:, None]
        line = unit_length(steps if present is None else steps * present, present)
        z = _unless_exact(z - line * products(z, np.broadcast_to(line, z.shape)), z)
        white = whiten(z, present, order)
        z = unit_length(white.shocks, present)
        if refit and (columns := _unit_regressors(series)):
            stack = np.stack([np.where(np.isnan(grid + x), 0.0, x) for x in columns])
            stack = unit_length(stack, present)
            stack -= line * products(stack, np.broadcast_to(line, z.shape))[:, None]
            bases = orthonormal(filter_alike(stack, present, white), present)
            z = unit_length(_unless_exact(off_bases(z, bases), z), present)
    if series.axis.has_gaps:
        assert present is not None
        z, present = z[series.axis.positions], present[series.axis.positions]
    return Prewhitened(z, None if series.balanced else present, order)


def _unless_exact(rest: FloatArray, z: FloatArray) -> FloatArray:
    return np.where(products(rest, rest) > 1e-16, rest, z)


def n_common_regressors(equation: PanelEquation) -> int:
    """Count the averages, their lags and the factors that stand in every unit's regression."""
    return sum(1 + lags for _, lags in equation.averages) + equation.process + equation.n_factors


def _unit_regressors(series: PanelSeries) -> list[FloatArray]:
    """Return, over consecutive periods, what each unit had its own coefficients on."""
    if (equation := series.equation()) is None:
        return []
    columns = [spaced(series, x) for x in equation.own]
    if rank := n_common_regressors(equation):
        # What the averages or the factors explained spans them, and has no larger rank.
        common = spaced(series, series.composite() - series.values)
        factors = principal_components(common, min(rank, *common.shape), 1e-4).factors
        columns += [factor[:, None] for factor in factors.T]
    return columns
