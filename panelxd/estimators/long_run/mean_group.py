"""The mean of the units' own error-correction models, with or without cross-section averages.

Pesaran and Smith (1995); Chudik, Mohaddes, Pesaran and Raissi (2016).
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...numerics.arrays import FloatArray
from .equations import Equation, Levels
from .method import (
    Influence,
    Method,
    Solved,
    column_means,
    enlarged,
    inverse_moments,
    short_run_of,
    spread,
)


def unit_ratios(equation: Equation) -> tuple[FloatArray, FloatArray]:
    """Return each unit's least-squares coefficients, and the long-run ones that they imply."""
    fits = equation.fits
    found = np.where(fits.identified(), fits.coefficients(), np.nan)
    speeds = np.where(found[:, -1:] == 0, np.nan, -found[:, -1:])
    return found, found[:, equation.first_level : -1] / speeds


def _influence(equation: Equation, speeds: FloatArray, ratios: FloatArray) -> Influence:
    """A ratio b / speed moves by ``(db - ratio * dspeed) / speed``."""
    fits, counts = equation.fits, (~np.isnan(ratios)).sum(axis=0)
    inverse = inverse_moments(fits, equation.first_level)
    weights = inverse[:, :-1] + ratios[:, :, None] * inverse[:, -1:]
    weights *= (enlarged(fits) / speeds)[:, None, None] / np.maximum(counts, 1)[:, None]
    assert fits.partialled is not None
    scores = equation.grid(fits.partialled[:-1] * fits.resid)
    return Influence(spread(ratios), np.einsum("ikj,jit->kit", np.nan_to_num(weights), scores))


def solve_mean_group(levels: Levels, equation: Equation, near: FloatArray | None) -> Solved:
    found, ratios = unit_ratios(equation)
    return Solved(
        column_means(ratios),
        short_run_of(equation, found),
        equation.fits.coefficients(),
        int(equation.fits.kept.sum()),
        partial(_influence, equation, -found[:, -1], ratios),
        units=ratios,
    )


MG = Method(
    "mg", "Mean group", solve_mean_group, ("nonparametric", "nonrobust", "twoway", "bootstrap")
)
CS_ARDL = Method("cs-ardl", "CS-ARDL", solve_mean_group, MG.covariances, averages=True)
