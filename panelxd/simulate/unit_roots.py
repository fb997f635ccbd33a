"""Panels in which only some units have a unit root: the designs of Zhao (2013).

Chapter 3 has the autoregressive designs, used for the panel tests of chapter 2 (which simulates
nothing itself) and for the classifications alike. Chapter 4 has the fractional ones, and numbers
them 1 to 3 again although they are unrelated.
"""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.fractional import fractional_difference
from ..panel.options import choose
from .processes import autoregress, recursion

MixedDesign = Literal[
    "1a", "1b", "1c", "1d", "2a", "2b", "2c", "2d", "3a", "3b", "3c", "3d",
    "4a", "4b", "4c", "4d", "4e", "4f",
]  # fmt: skip
ShockCovariance = Literal["independent", "constant", "toeplitz"]
DESIGNS, COVARIANCES = get_args(MixedDesign), get_args(ShockCovariance)


class MixedPanel(NamedTuple):
    """A (T, N) array, and which of its units are I(1): the first ``round(theta N)``."""

    values: FloatArray
    unit_root: BoolArray


def mixed_panel(
    n_units: int, n_periods: int, theta: float = 1.0, design: str = "1a", rng: Any = None
) -> MixedPanel:
    """Draw a panel of section 3.3, in which a share `theta` of the units is I(1).

    In designs 1 to 3, a unit is an intercept plus loadings times factors plus an idiosyncratic
    part. Factors and idiosyncratic parts are AR(1), driven by MA(1) shocks with coefficients from
    U[0.2, 0.5]. The I(1) units have their unit root

    1. in both parts (stationary units have no loadings);
    2. only in the factors (stationary units have no loadings);
    3. only in the idiosyncratic part (the factors have root 0.5, and every unit loads on them).

    Variants a and b draw loadings from U[-1, 2], c and d from U[-1, 4]; b and d have two factors.

    In design 4, a unit is one autoregression whose shock holds a stationary factor. Its loadings
    are zero (a, b), U[-1, 2] (c, d) or U[-1, 4] (e, f), and its own shocks are white noise
    (a, c, e) or ARMA(1, 1). The intercept is added to the level: inside the autoregression, as
    equation 3.37 prints it, it would give the I(1) units a drift.

    Stationary roots come from U[0, 1 - 10/T], and every process starts at zero.
    """
    choose("design", design, DESIGNS)
    rng = np.random.default_rng(rng)
    unit_root = np.arange(n_units) < round(theta * n_units)
    roots = rng.uniform(0, max(1 - 10 / n_periods, 0), n_units)
    if design[0] != "2":
        roots[unit_root] = 1
    if design[0] == "4":
        values = recursion(_factor_shocks(rng, n_periods, n_units, design[1]), roots)
    else:
        n_factors = 2 if design[1] in "bd" else 1
        loadings = rng.uniform(-1, 2 if design[1] in "ab" else 4, (n_factors, n_units))
        if design[0] != "3":
            loadings *= unit_root
        shocks = _moving_average(rng, n_periods, rng.uniform(0.2, 0.5, n_factors))
        factors = recursion(shocks, 0.5 if design[0] == "3" else 1.0)
        shocks = _moving_average(rng, n_periods, rng.uniform(0.2, 0.5, n_units))
        values = factors @ loadings + recursion(shocks, roots)
    return MixedPanel(values + rng.standard_normal(n_units), unit_root)


def fractional_panel(
    n_units: int,
    n_periods: int,
    theta: float = 1.0,
    d: float = 0.7,
    covariance: str = "independent",
    rng: Any = None,
) -> MixedPanel:
    """Draw a panel of section 4.6.1: a share `theta` of random walks, and I(`d`) noise.

    The shocks of units i and j are uncorrelated (that chapter's DGP 1), or have correlation 0.5
    (``"constant"``, DGP 2) or ``0.5 ** abs(i - j)`` (``"toeplitz"``, DGP 3).
    """
    choose("covariance", covariance, COVARIANCES)
    rng = np.random.default_rng(rng)
    unit_root = np.arange(n_units) < round(theta * n_units)
    shocks = rng.standard_normal((n_periods, n_units))
    if covariance == "constant":
        shocks = (shocks + rng.standard_normal((n_periods, 1))) * np.sqrt(0.5)
    elif covariance == "toeplitz":
        shocks = autoregress(shocks.T, 0.5).T
    return MixedPanel(fractional_difference(shocks, -np.where(unit_root, 1.0, d)), unit_root)


def _factor_shocks(
    rng: np.random.Generator, n_periods: int, n_units: int, variant: str
) -> FloatArray:
    ar, ma = rng.uniform(-0.5, 0.5, (2, n_units)) * (variant in "bdf")
    loadings = rng.uniform(-1, 2 if variant in "cd" else 4, n_units) * (variant not in "ab")
    factor = recursion(rng.standard_normal((n_periods, 1)), 0.5)
    return factor * loadings + recursion(_moving_average(rng, n_periods, ma), ar)


def _moving_average(
    rng: np.random.Generator, n_periods: int, coefficients: FloatArray
) -> FloatArray:
    noise = rng.standard_normal((n_periods + 1, len(coefficients)))
    return noise[1:] + coefficients * noise[:-1]
