"""What the designs share. Arrays are periods by units."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import FloatArray

BURN_IN = 50


class Variables(dict[str, FloatArray]):
    """(T, N) arrays by name. `units` holds the (N,) parameters that were drawn for them."""

    def __init__(self, arrays: dict[str, FloatArray], units: Mapping[str, ArrayLike]) -> None:
        super().__init__(arrays)
        self.units = units


def recursion(shocks: FloatArray, *coefficients: float | FloatArray) -> FloatArray:
    """Return the autoregression with these `coefficients`, by lag, that starts from zero."""
    levels = shocks.copy()
    for t in range(1, len(levels)):
        for lag, coefficient in enumerate(coefficients[:t], 1):
            levels[t] += coefficient * levels[t - lag]
    return levels


def autoregress(shocks: FloatArray, rho: float | FloatArray) -> FloatArray:
    """Turn shocks of unit variance into stationary AR(1) series of unit variance."""
    scaled = np.sqrt(1 - rho**2) * shocks
    scaled[0] = shocks[0]
    return recursion(scaled, rho)


def numbered(name: str, rows: FloatArray) -> dict[str, FloatArray]:
    """Name the rows ``name1``, ``name2``, ..."""
    return {f"{name}{j}": row for j, row in enumerate(rows, 1)}
