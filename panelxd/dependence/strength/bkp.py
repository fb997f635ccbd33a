"""The exponent from the variance of the cross-section mean (Bailey, Kapetanios, Pesaran 2016)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...exceptions import InsufficientDataError
from ...numerics.arrays import BoolArray, FloatArray
from ...numerics.longrun import andrews_bandwidth, long_run_variance
from ...numerics.pca import principal_components

N_COMPONENTS = 4
HOLM_LEVEL = 0.1


class MeanVariance(NamedTuple):
    estimate: float
    bse: float
    #: The number of units that load significantly on the cross-section mean.
    n_loaded: int


def _holm(pvalues: FloatArray) -> BoolArray:
    order = np.argsort(pvalues)
    rejected = np.empty(len(order), bool)
    passes = pvalues[order] <= HOLM_LEVEL / np.arange(len(order), 0, -1)
    rejected[order] = np.logical_and.accumulate(passes)
    return rejected


def bkp(scaled: FloatArray) -> MeanVariance:
    """Return the bias-adjusted estimate (2019, eq. 34) from rows of mean zero and length one."""
    n_units, n_periods = scaled.shape
    x, log_n = scaled.T * np.sqrt(n_periods), np.log(n_units)
    mean = x.mean(axis=1)
    variance = mean.var()
    if variance * n_units < 1e-10:
        raise InsufficientDataError(
            'The standardised units cancel in every period, so method="bkp" has no variance to '
            'work with. Use method="threshold".'
        )
    components = principal_components(x, N_COMPONENTS)
    noise = n_units * (mean - components.factors @ components.loadings.mean(axis=0)).var()

    z = mean / np.sqrt(variance)
    slopes = z @ x / n_periods
    t_ratios = slopes * np.sqrt((n_periods - 2) / np.maximum(1 - slopes**2, 1e-300))
    loaded = _holm(2 * special.ndtr(-np.abs(t_ratios)))
    signal = x[:, loaded].mean(axis=1).var() if loaded.any() else 1.0
    estimate = 1 + (np.log(variance / signal) - noise / (n_units * variance)) / (2 * log_n)

    squares = z**2 - 1
    persistence = long_run_variance(squares, "bartlett", andrews_bandwidth(squares, "bartlett"))
    count = int(np.clip(n_units ** min(estimate, 1.0), 2, n_units))
    spread = slopes[np.argsort(-np.abs(slopes))[:count]].var(ddof=1)
    bse = np.sqrt(persistence / n_periods + 4 * spread / count) / (2 * log_n)
    return MeanVariance(float(estimate), float(bse), int(loaded.sum()))
