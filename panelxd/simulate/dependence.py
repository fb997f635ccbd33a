"""The designs of the papers on cross-sectional dependence. Arrays are periods by units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..numerics.arrays import FloatArray

_BURN_IN = 50


def long_frame(**variables: FloatArray) -> pd.DataFrame:
    """Stack (T, N) arrays beside the columns ``unit`` and ``period``, without missing rows."""
    period, unit = np.indices(next(iter(variables.values())).shape)
    columns = {"unit": unit, "period": period} | variables
    frame = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})
    return frame.dropna().reset_index(drop=True)


def autoregress(shocks: FloatArray, rho: float | FloatArray) -> FloatArray:
    """Turn shocks of unit variance into stationary AR(1) series of unit variance."""
    series = shocks.copy()
    for t in range(1, len(series)):
        series[t] = rho * series[t - 1] + np.sqrt(1 - rho**2) * shocks[t]
    return series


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


def pesaran_2015(
    n_units: int, n_periods: int, alpha: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw ``y`` and ``x`` of the static one-factor design of Pesaran (2015, section 7)."""
    shape = (n_periods, n_units)
    x = autoregress(rng.standard_normal(shape), 0.9) / np.sqrt(1 - 0.9**2)
    loadings = rng.uniform(0.5, 1.5, n_units) * _first(n_units, alpha)
    errors = rng.standard_normal(shape) * np.sqrt(rng.chisquare(2, n_units) / 2)
    errors += rng.standard_normal((n_periods, 1)) * loadings
    return long_frame(y=rng.normal(1, 1, n_units) + rng.normal(1, 1, n_units) * x + errors, x=x)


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
) -> dict[str, FloatArray]:
    """Draw ``y``, and with `regressors` ``x`` and ``d``, as in Pesaran and Xie (2021, eq. 32).

    `strengths` has one or two exponents of the loadings. `serial`, an AR(1) coefficient of the
    errors, is not in the paper. The error variances have mean one, as its text says.
    """
    shape, m = (n_periods, n_units), len(strengths)
    factors = autoregress(_chi_squared(rng, (n_periods + _BURN_IN, 2)), 0.9)[_BURN_IN:]
    loadings = rng.normal([[0.5], [1.0]], np.sqrt([[0.5], [1.0]]), (2, n_units))[:m]
    loadings *= [_first(n_units, strength) for strength in strengths]
    errors = _chi_squared(rng, shape) if chi_squared else rng.standard_normal(shape)
    if serial:
        errors = autoregress(errors, serial)
    if spatial:
        distance = np.abs(np.subtract.outer(np.arange(n_units), np.arange(n_units)))
        near = (distance == 1) | (distance == 2)
        spread = np.linalg.inv(np.eye(n_units) - spatial * near / near.sum(axis=1, keepdims=True))
        errors = errors @ spread.T * np.sqrt(n_units / np.vdot(spread, spread))
    y, drawn = factors[:, :m] @ loadings / np.sqrt(m) + errors, {}
    if regressors:
        d = autoregress(rng.standard_normal((n_periods, 1)), 0.8) * np.ones(n_units)
        x = factors @ rng.uniform([[0.25], [0.1]], [[0.75], [0.5]], (2, n_units))
        x += autoregress(rng.standard_normal(shape), rng.uniform(0, 0.95, n_units))
        y += rng.normal(0.5, 0.5, n_units) * d + rng.normal(0.5, 0.5, n_units) * x
        drawn = {"x": x, "d": d}
    scale = np.sqrt(0.5 + rng.chisquare(2, n_units) / 4)
    return {"y": rng.normal(1, np.sqrt(2), n_units) + scale * y} | drawn


def correlated_errors(
    n_units: int, n_periods: int, alpha: float, rng: np.random.Generator, design: int = 1
) -> FloatArray:
    """Draw errors of exponent `alpha` by design 1 or 2 of Bailey, Kapetanios and Pesaran (2019)."""
    loaded = (1 + np.sqrt(1 - 4 * (n_units - n_units ** (2 * alpha)))) / 2
    strength = np.log(loaded) / np.log(n_units)
    noise = rng.standard_normal((n_periods, n_units))
    if design == 1:
        b = rng.uniform(0.7, 0.9, n_units) * _first(n_units, strength)
        errors = rng.standard_normal((n_periods, 1)) * b + np.sqrt(1 - b**2) * noise
        return errors * np.sqrt(0.5 + rng.chisquare(2, n_units) / 4)
    mean = np.sqrt(0.75 - n_units ** (-2 * strength / 3) * 0.71**2)
    first = rng.uniform(mean - 0.2, mean + 0.2, n_units) * _first(n_units, strength)
    second = rng.permutation(rng.uniform(0.51, 0.91, n_units) * _first(n_units, 2 * strength / 3))
    return rng.standard_normal((n_periods, 2)) @ np.array([first, second]) + noise


def bailey_kapetanios_pesaran(
    n_units: int, n_periods: int, alpha: float, rng: np.random.Generator, dynamic: bool = False
) -> pd.DataFrame:
    """Draw ``y`` and ``x`` of their eq. 29 with the errors of design 1."""
    total = n_periods + _BURN_IN * dynamic
    x = autoregress(rng.standard_normal((total, n_units)), rng.uniform(0, 0.95, n_units))
    y = rng.normal(1, 1, n_units) + rng.normal(1, 1, n_units) * x
    y += correlated_errors(n_units, total, alpha, rng)
    if dynamic:
        root = rng.uniform(0, 0.95, n_units)
        for t in range(1, total):
            y[t] += root * y[t - 1]
    return long_frame(y=y[-n_periods:], x=x[-n_periods:])
