"""Kernel long-run variances. Time is the first axis; a missing period is a row of zeros."""

from __future__ import annotations

import numpy as np

from .arrays import FloatArray, IntArray

KERNELS = ("bartlett", "parzen", "qs", "uniform")

# For each kernel: its characteristic exponent, the constant of the optimal bandwidth
# (Andrews 1991), and the growth rate of the pilot lag (Newey and West 1994).
_TUNING = {
    "bartlett": (1, 1.1447, 2 / 9),
    "parzen": (2, 2.6614, 4 / 25),
    "qs": (2, 1.3221, 2 / 25),
}
_LARGEST_ROOT = 0.97
_DIRECT_LAGS = 32


def kernel_weight(kernel: str, x: FloatArray) -> FloatArray:
    """Evaluate a kernel at ``x = lag / bandwidth``.

    A Bartlett or Parzen kernel that uses L lags has bandwidth L + 1.
    """
    if kernel == "bartlett":
        return np.maximum(1 - x, 0.0)
    if kernel == "uniform":
        return np.where(x < 1, 1.0, 0.0)
    if kernel == "parzen":
        return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0.0) ** 3)
    z = np.maximum(6 * np.pi * x / 5, 1e-4)
    return np.where(x == 0, 1.0, 3 * (np.sin(z) / z - np.cos(z)) / z**2)


def smooth_past(
    u: FloatArray, kernel: str, bandwidth: float | FloatArray, max_lag: int | None = None
) -> FloatArray:
    """Return the sum over l >= 1 of ``k(l / bandwidth) u[t - l]``.

    `bandwidth` is a number, or broadcasts against ``u[0]``.
    """
    n = len(u)
    lags = n - 1 if kernel == "qs" else min(n - 1, int(np.ceil(np.max(bandwidth))) - 1)
    lags = lags if max_lag is None else min(lags, max_lag)
    steps = np.arange(max(lags, 0) + 1.0).reshape(-1, *[1] * (u.ndim - 1))
    weights = kernel_weight(kernel, steps / np.maximum(bandwidth, 1e-8))
    weights[0] = 0
    if lags > _DIRECT_LAGS:
        size = 1 << (n + lags - 1).bit_length()
        spectrum = np.fft.rfft(u, size, axis=0) * np.fft.rfft(weights, size, axis=0)
        return np.fft.irfft(spectrum, size, axis=0)[:n]
    past = np.zeros(u.shape)
    for lag in range(1, lags + 1):
        past[lag:] += weights[lag] * u[:-lag]
    return past


def long_run_variance(u: FloatArray, kernel: str, bandwidth: float | FloatArray) -> FloatArray:
    """Estimate each column's long-run variance around zero, dividing by its rows without NaN."""
    u, n = _observed(u)
    return np.einsum("t...,t...->...", u, u + 2 * smooth_past(u, kernel, bandwidth)) / n


def _observed(u: FloatArray) -> tuple[FloatArray, int | IntArray]:
    """Return `u` with zeros for NaN, and the number of other rows in each column."""
    absent = np.isnan(u)
    return (np.where(absent, 0.0, u), len(u) - absent.sum(axis=0)) if absent.any() else (u, len(u))


def one_sided_sum(
    u: FloatArray, kernel: str, bandwidth: float, max_lag: int | None = None
) -> FloatArray:
    """Sum ``k(l / bandwidth) u[t] u[t - l]'`` over t and l >= 1.

    `u` is (T, k), or (T, series, k) to add up over independent series.
    """
    k = u.shape[-1]
    return u.reshape(-1, k).T @ smooth_past(u, kernel, bandwidth, max_lag).reshape(-1, k)


def long_run_sum(
    u: FloatArray, kernel: str, bandwidth: float, max_lag: int | None = None
) -> FloatArray:
    """Return the undivided HAC matrix of `u`, shaped as for `one_sided_sum`."""
    rows = u.reshape(-1, u.shape[-1])
    past = one_sided_sum(u, kernel, bandwidth, max_lag)
    return rows.T @ rows + past + past.T


def andrews_bandwidth(u: FloatArray, kernel: str) -> FloatArray:
    """Return each column's AR(1) plug-in bandwidth (Andrews 1991), skipping NaN."""
    q, constant, _ = _TUNING[kernel]
    followed = ~np.isnan(u[1:])
    u, n = _observed(u)
    lagged = np.maximum(
        np.einsum("t...,t...->...", u[:-1], u[:-1] * followed), np.finfo(float).tiny
    )
    rho = np.einsum("t...,t...->...", u[1:], u[:-1]) / lagged
    rho = np.clip(rho, -_LARGEST_ROOT, _LARGEST_ROOT)
    alpha = 4 * rho**2 / ((1 - rho**2) ** 2 if q == 1 else (1 - rho) ** 4)
    return np.minimum(constant * (alpha * n) ** (1 / (2 * q + 1)), n - 1.0)


def pilot_lags(kernel: str, n: int, prewhitened: bool = False) -> int:
    """Return how many autocovariances `newey_west_bandwidth` looks at."""
    return int((3 if prewhitened else 4) * (n / 100) ** _TUNING[kernel][2])


def newey_west_bandwidth(u: FloatArray, kernel: str, n: int, prewhitened: bool = False) -> float:
    """Return the bandwidth of Newey and West (1994) for `n` observations.

    `u` is one series, or several in columns whose autocovariances are pooled.
    """
    q, constant, _ = _TUNING[kernel]
    lags = np.arange(1, min(pilot_lags(kernel, n, prewhitened), len(u) - 1) + 1)
    gamma = np.array([np.vdot(u[lag:], u[:-lag]) for lag in lags])
    level = np.vdot(u, u) + 2 * gamma.sum()
    if level == 0:
        return 0.0
    curvature = 2 * (lags**q) @ gamma
    return float(min(constant * (n * (curvature / level) ** 2) ** (1 / (2 * q + 1)), n - 1))


def var1_coefficients(lagged: FloatArray, current: FloatArray) -> FloatArray:
    """Fit ``current = lagged @ A`` for prewhitening, with roots kept inside 0.97."""
    scale = np.sqrt(np.einsum("tk,tk->k", lagged, lagged))
    scale[scale == 0] = 1
    a = np.linalg.lstsq(lagged / scale, current, rcond=1e-10)[0] / scale[:, None]
    radius = np.abs(np.linalg.eigvals(a)).max()
    return a if radius <= _LARGEST_ROOT else a * (_LARGEST_ROOT / radius)
