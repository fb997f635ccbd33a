"""Fox and Taqqu's (1986) Whittle estimator of ARFIMA(p, d, q), for the columns of an array."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..numerics.arrays import FloatArray
from ..numerics.whittle import HIGHEST, LOWEST

_STEPS = 60
_LONGEST_STEP = 0.3
_TINY = 1e-100


def arfima_whittle(y: FloatArray, order: tuple[int, int]) -> FloatArray:
    """Return the estimates of d and their standard errors, (2, n), from all frequencies.

    The likelihood is that of a stationary series, so it is fitted to the changes, and then to the
    levels wherever that gave d < 1/2.
    """
    found = fit_spectrum(np.diff(y, axis=0), order)
    found[0] += 1
    if (stationary := found[0] < 0.5).any():
        found[:, stationary] = fit_spectrum(y[:, stationary], order)
    found[0] = found[0].clip(LOWEST, HIGHEST)
    return found


def fit_spectrum(x: FloatArray, order: tuple[int, int]) -> FloatArray:
    """Find the minimum nearest to fractional noise by Fisher scoring; return d and its error.

    With the mean of the log spectrum kept in the objective, a root and its reciprocal fit alike,
    so the search needs no constraint.
    """
    m = (len(x) - 1) // 2
    frequencies = 2 * np.pi * np.arange(1, m + 1) / len(x)
    periodogram = np.abs(fft.rfft(x.T)[:, 1 : m + 1]) ** 2 + _TINY
    params = np.zeros((len(periodogram), 1 + sum(order)))
    for p, q in dict.fromkeys([(0, 0), order]):
        errors = _descend(params[:, : 1 + p + q], periodogram, frequencies, p)
    return np.vstack([params[:, 0], errors])


def _descend(
    params: FloatArray, periodogram: FloatArray, frequencies: FloatArray, p: int
) -> FloatArray:
    """Improve `params` in place, halving the steps that fail; return the errors of d."""
    value, step, errors = _evaluate(params, periodogram, frequencies, p)
    for _ in range(_STEPS):
        moving = np.flatnonzero(np.abs(step).max(axis=1) > 1e-6)
        if not len(moving):
            break
        trial = params[moving] + step[moving]
        found = _evaluate(trial, periodogram[moving], frequencies, p)
        better = found[0] < value[moving]
        step[moving] /= 2
        for old, new in zip((params, value, step, errors), (trial, *found), strict=True):
            old[moving[better]] = new[better]
    return errors


def _evaluate(
    params: FloatArray, periodogram: FloatArray, frequencies: FloatArray, p: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the objective, the scoring step, and the standard error of d."""
    by_d = -2 * np.log(2 * np.sin(frequencies / 2))
    log_spectrum = params[:, :1] * by_d
    slopes = [np.broadcast_to(by_d, (len(params), 1, len(by_d)))]
    for sign, coefficients in ((-1, params[:, 1 : 1 + p]), (1, params[:, 1 + p :])):
        if lags := coefficients.shape[1]:
            waves = np.exp(-1j * np.outer(np.arange(1, lags + 1), frequencies))
            polynomial = 1 + sign * coefficients @ waves
            gain = polynomial.real**2 + polynomial.imag**2 + _TINY
            log_spectrum += sign * np.log(gain)
            slopes.append(2 * (waves * (polynomial.conj() / gain)[:, None]).real)
    ratios = periodogram * np.exp(log_spectrum.mean(axis=1, keepdims=True) - log_spectrum)
    value = ratios.mean(axis=1)
    x = np.concatenate(slopes, axis=1)
    x -= x.mean(axis=2, keepdims=True)
    information = x @ x.transpose(0, 2, 1)
    # Autoregressive and moving-average roots that cancel leave the information singular.
    inverse = np.linalg.inv(information * (1 + 1e-8 * np.eye(x.shape[1])))
    step = (inverse @ (x @ ratios[:, :, None]))[:, :, 0] / value[:, None]
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return value, step, np.sqrt(inverse[:, 0, 0])
