"""The designs of the papers on cross-sectional dependence. Arrays are periods by units.

Where there is a generator `fixed`, it draws the units' parameters, and `rng` the rest.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

from ..numerics.arrays import FloatArray, chunks
from .processes import BURN_IN, Variables, autoregress, numbered, recursion


def long_frame(**variables: FloatArray) -> pd.DataFrame:
    """Stack (T, N) arrays beside the columns ``unit`` and ``period``, without missing rows."""
    period, unit = np.indices(next(iter(variables.values())).shape)
    columns = {"unit": unit, "period": period} | variables
    frame = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})
    return frame.dropna().reset_index(drop=True)


def staggered(values: FloatArray, shortest: int, rng: np.random.Generator) -> FloatArray:
    """Keep one run of each unit, of at least `shortest` periods, and make the rest NaN."""
    n_periods, n_units = values.shape
    length = rng.integers(shortest, n_periods + 1, n_units)
    elapsed = np.arange(n_periods)[:, None] - rng.integers(0, n_periods - length + 1)
    return np.where((elapsed >= 0) & (elapsed < length), values, np.nan)


def _chi_squared(rng: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
    return (rng.chisquare(2, shape) - 2) / 2


def _first(n_units: int, exponent: float) -> FloatArray:
    return (np.arange(n_units) < int(n_units**exponent + 1e-9)).astype(float)


def weak_factor_regression(
    n_units: int,
    n_periods: int,
    strengths: tuple[float, ...],
    dynamic: bool,
    rng: np.random.Generator,
    fixed: np.random.Generator,
) -> Variables:
    """Draw the static or the dynamic design of Pesaran (2015, section 7)."""
    shape = (n_periods + BURN_IN * dynamic, n_units)
    loadings = np.array([fixed.uniform(0.5, 1.5, n_units) * _first(n_units, a) for a in strengths])
    sigma, level = np.sqrt(fixed.chisquare(2, n_units) / 2), fixed.normal(1, 1, n_units)
    errors = rng.standard_normal(shape) * sigma
    errors += rng.standard_normal((shape[0], len(strengths))) @ loadings
    units = {"sigma": sigma} | numbered("loading", loadings)
    if dynamic:
        first, second = fixed.uniform(0, 0.4, n_units), np.full(n_units, 0.2)
        y = level + recursion(errors, first, second)[BURN_IN:]
        return Variables({"y": y}, {"lag(y)": first, "lag(y, 2)": second} | units)
    x = autoregress(rng.standard_normal(shape), 0.9) / np.sqrt(1 - 0.9**2)
    slopes = fixed.normal(1, 1, n_units)
    return Variables({"y": level + slopes * x + errors, "x": x}, {"x": slopes} | units)


def pesaran_xie(
    n_units: int,
    n_periods: int,
    rng: np.random.Generator,
    *,
    strengths: tuple[float, ...] = (1.0,),
    chi_squared: bool = False,
    regressors: bool = False,
    spatial: float = 0.0,
    serial: float = 0.0,
    fixed: np.random.Generator | None = None,
) -> Variables:
    """Draw ``y``, and with `regressors` ``x`` and ``d``, as in Pesaran and Xie (2021, eq. 32).

    `strengths` has one or two exponents of the loadings. `serial`, an AR(1) coefficient of the
    errors, is not in the paper. The error variances have mean one, as its text says.
    """
    shape, m, fixed = (n_periods, n_units), len(strengths), fixed or rng
    factors = autoregress(_chi_squared(rng, (n_periods + BURN_IN, 2)), 0.9)[BURN_IN:]
    loadings = fixed.normal([[0.5], [1.0]], np.sqrt([[0.5], [1.0]]), (2, n_units))[:m]
    loadings *= [_first(n_units, strength) for strength in strengths]
    errors = _chi_squared(rng, shape) if chi_squared else rng.standard_normal(shape)
    if serial:
        errors = autoregress(errors, serial)
    if spatial:
        errors = _spill_over(errors.T, spatial).T / _spatial_scale(n_units, spatial)
    y, drawn, slopes = factors[:, :m] @ loadings / np.sqrt(m) + errors, {}, {}
    if regressors:
        d = autoregress(rng.standard_normal((n_periods, 1)), 0.8) * np.ones(n_units)
        x = factors @ fixed.uniform([[0.25], [0.1]], [[0.75], [0.5]], (2, n_units))
        x += autoregress(rng.standard_normal(shape), fixed.uniform(0, 0.95, n_units))
        slopes = {name: fixed.normal(0.5, 0.5, n_units) for name in "dx"}
        y += slopes["d"] * d + slopes["x"] * x
        drawn = {"x": x, "d": d}
    sigma = np.sqrt(0.5 + fixed.chisquare(2, n_units) / 4)
    scaled = slopes | {"sigma": np.ones(n_units)} | numbered("loading", loadings / np.sqrt(m))
    return Variables(
        {"y": fixed.normal(1, np.sqrt(2), n_units) + sigma * y} | drawn,
        {name: sigma * values for name, values in scaled.items()},
    )


def _spill_over(columns: FloatArray, rho: float) -> FloatArray:
    """Apply ``(I - rho W)^-1``, where W averages the two neighbours on each side."""
    n = len(columns)
    n_neighbours = np.minimum(np.arange(n), 2) + np.minimum(np.arange(n)[::-1], 2)
    bands = np.array([np.roll(-rho / n_neighbours, shift) for shift in (2, 1, 0, -1, -2)])
    bands[2] = 1
    return solve_banded((2, 2), bands, columns)


@lru_cache(maxsize=16)
def _spatial_scale(n: int, rho: float) -> float:
    """Return the root of the mean variance that `_spill_over` gives to white noise."""
    blocks = (np.eye(n, part.stop - part.start, -part.start) for part in chunks(n, 256))
    return float(np.sqrt(sum(np.square(_spill_over(block, rho)).sum() for block in blocks) / n))


def correlated_errors(
    n_units: int,
    n_periods: int,
    alpha: float,
    rng: np.random.Generator,
    design: int = 1,
    student: bool = False,
) -> FloatArray:
    """Draw errors of exponent `alpha` by design 1 or 2 of Bailey, Kapetanios and Pesaran (2019).

    Design 1's correlation matrix is that of one factor, which saves its Cholesky decomposition.
    With `student` the innovations are multivariate t(8): a period's share one random scale.
    """
    loaded = (1 + np.sqrt(1 - 4 * (n_units - n_units ** (2 * alpha)))) / 2
    strength = np.log(loaded) / np.log(n_units)
    noise = rng.standard_normal((n_periods, n_units))
    tails = np.sqrt(6 / rng.chisquare(8, (n_periods, 1))) if student else 1.0
    if design == 1:
        b = rng.uniform(0.7, 0.9, n_units) * _first(n_units, strength)
        errors = rng.standard_normal((n_periods, 1)) * b + np.sqrt(1 - b**2) * noise
        return tails * errors * np.sqrt(0.5 + rng.chisquare(2, n_units) / 4)
    mean = np.sqrt(0.75 - n_units ** (-2 * strength / 3) * 0.71**2)
    first = rng.uniform(mean - 0.2, mean + 0.2, n_units) * _first(n_units, strength)
    second = rng.permutation(rng.uniform(0.51, 0.91, n_units) * _first(n_units, 2 * strength / 3))
    return rng.standard_normal((n_periods, 2)) @ np.array([first, second]) + tails * noise


def correlated_regression(
    n_units: int,
    n_periods: int,
    alpha: float,
    rng: np.random.Generator,
    *,
    dynamic: bool = False,
    regressor: bool = True,
    design: int = 1,
    student: bool = False,
) -> Variables:
    """Draw eq. 29 of Bailey, Kapetanios and Pesaran (2019), with `correlated_errors`."""
    total = n_periods + BURN_IN * dynamic
    x = autoregress(rng.standard_normal((total, n_units)), rng.uniform(0, 0.95, n_units))
    level, slopes = rng.normal(1, 1, (2, n_units))
    y = level + regressor * slopes * x
    y += correlated_errors(n_units, total, alpha, rng, design, student)
    units = {}
    if dynamic:
        units["lag(y)"] = rng.uniform(0, 0.95, n_units)
        y = recursion(y, units["lag(y)"])
    if not regressor:
        return Variables({"y": y[-n_periods:]}, units)
    return Variables({"y": y[-n_periods:], "x": x[-n_periods:]}, units | {"x": slopes})
