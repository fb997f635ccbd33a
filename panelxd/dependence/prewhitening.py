"""Series without their serial correlation, which enlarges the correlations that chance makes.

A filter for each unit leaves independent units independent, and so costs no power.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import FloatArray
from ..numerics.whitening import needed_order, products, split_missing, unit_length, whiten
from ..panel.series import PanelSeries


class Prewhitened(NamedTuple):
    """Series of mean zero and length one, laid out like their source, with zero where missing."""

    values: FloatArray
    present: FloatArray | None
    #: The number of lags that were taken out. With none, the series are only standardised.
    order: int

    @property
    def with_nan(self) -> FloatArray:
        return self.values if self.present is None else np.where(self.present, self.values, np.nan)


def prewhiten(series: PanelSeries) -> Prewhitened:
    """If the units are serially correlated, take a trend and an autoregression out of each."""
    grid = series.grid
    high, low = np.fmax.reduce(grid), np.fmin.reduce(grid)
    filled, present = split_missing((grid - low) / (high - low))
    z = unit_length(filled, present)
    if order := needed_order(z, present):
        # A filter turns a trend into a smaller trend, which all the trending units would share.
        steps = np.arange(len(z), dtype=float)[:, None]
        line = unit_length(steps if present is None else steps * present, present)
        rest = z - line * products(z, np.broadcast_to(line, z.shape))
        z = np.where(products(rest, rest) > 1e-16, rest, z)
        z = unit_length(whiten(z, present, order).shocks, present)
    if series.axis.has_gaps:
        assert present is not None
        z, present = z[series.axis.positions], present[series.axis.positions]
    return Prewhitened(z, None if series.balanced else present, order)
