"""The stored null distributions, which ``tests/scripts/make_null_tables.py`` simulates.

Quantiles are stored as simulated for up to `EXACT_DOF` residual degrees of freedom, and as a
response surface, by its values at `ANCHORS`, from there to infinity.
"""

from __future__ import annotations

from functools import cache, lru_cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from ...numerics.adf import LAG_CRITERIA
from ...numerics.arrays import FloatArray
from .distribution import Distribution

#: ``bridge`` is the regression without deterministic terms on a cumulated demeaned difference.
CASES = {"adf": ("n", "c", "ct", "bridge"), "cadf": ("n", "c", "ct")}
RULES = ("fixed", *LAG_CRITERIA)
MOST_LAGS = {"adf": 12, "cadf": 8}
#: Pesaran's (2007) bounds on a CADF t-ratio in CIPS*.
TRUNCATION = {"n": (-6.12, 4.16), "c": (-6.19, 2.61), "ct": (-6.42, 1.70)}

UNIT_SCORES = np.linspace(-3.75, 3.75, 31)
PANEL_SIZES = np.array([1, 2, 4, 8, 16, 64, 256, 1024])
EXACT_DOF = 5
ANCHORS = np.array([6, 8, 13, 25, 80, np.inf])
#: Steps to the unit of arcsinh(quantile) in the file.
RESOLUTION = {"adf": 20_000, "cadf": 5000, "panel": 2000}


class Cell(NamedTuple):
    """A regression. Under a criterion, `lags` and `dof` are those of the longest one tried."""

    family: str
    case: str
    rule: str
    lags: int
    dof: float


def surface_basis(dof: FloatArray, lags: int) -> FloatArray:
    """Return the regressors of the response surface."""
    return np.vander((8 + lags) / (dof + 2 + lags), len(ANCHORS))


@cache
def _table(name: str) -> FloatArray:
    path = resources.files(__package__).joinpath("null_tables.npz")
    with path.open("rb") as file, np.load(file) as stored:
        return stored[name].cumsum(axis=-1) / RESOLUTION[name]


def _quantiles(name: str, cell: Cell) -> FloatArray:
    rows = _table(name)[CASES[cell.family].index(cell.case), RULES.index(cell.rule), cell.lags]
    if cell.dof <= EXACT_DOF:
        return np.sinh(rows[int(cell.dof) - 1])
    basis = surface_basis(np.r_[ANCHORS, cell.dof], cell.lags)
    weights = np.linalg.solve(basis[:-1].T, basis[-1])
    return np.sinh(np.tensordot(weights, rows[EXACT_DOF:], 1))


@lru_cache(maxsize=2048)
def unit_distribution(cell: Cell) -> Distribution:
    """Return the distribution of one unit's t-ratio."""
    return Distribution.through(UNIT_SCORES, _quantiles(cell.family, cell), cell.dof)


def panel_quantiles(cell: Cell, size: float) -> FloatArray:
    """Return the quantiles of four means over `size` units that share only the common series.

    The rows are the means of the CADF t-ratios, of the truncated t-ratios, of the logarithms of
    their p-values, and of their normal scores. The columns are at ``PANEL_SCORES``.
    """
    nodes = _quantiles("panel", cell)
    j = int(np.clip(np.searchsorted(PANEL_SIZES, size), 1, len(PANEL_SIZES) - 1))
    # The units' own noise first rules a quantile, as 1 / sqrt(N), and then perturbs it, as 1 / N.
    power = -0.5 if size <= PANEL_SIZES[-1] else -1.0
    below, above = PANEL_SIZES[j - 1 : j + 1] ** power
    weight = (size**power - below) / (above - below)
    return (1 - weight) * nodes[:, j - 1] + weight * nodes[:, j]
