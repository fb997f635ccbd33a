"""The exponent from the variance of the cross-section mean (Bailey, Kapetanios, Pesaran 2016)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...exceptions import InsufficientDataError
from ...numerics.arrays import BoolArray, FloatArray
from ...numerics.longrun import andrews_bandwidth, long_run_variance
from ...numerics.pca import principal_components
from ...numerics.whitening import split_missing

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


def _period_means(x: FloatArray, present: FloatArray | None) -> tuple[FloatArray, FloatArray]:
    """Return the centred mean of each period's units, and weights that follow their number."""
    widths = np.full(len(x), x.shape[1]) if present is None else present.sum(axis=1)
    mean, weights = x.sum(axis=1) / np.maximum(widths, 1), widths / widths.sum()
    return mean - weights @ mean, weights


def _variance_of_mean(x: FloatArray, present: FloatArray | None) -> float:
    mean, weights = _period_means(x, present)
    return float(weights @ mean**2)


def bkp(standardised: FloatArray) -> MeanVariance:
    """Return the bias-adjusted estimate (2019, eq. 34) from (T, N) series of variance one.

    Means and components come from the cells that are not NaN.
    """
    x, present = split_missing(standardised)
    seen = np.ones((len(x), 1)) if present is None else present
    n_units, counts, log_n = x.shape[1], seen.sum(axis=0), np.log(x.shape[1])
    mean, weights = _period_means(x, present)
    variance = weights @ mean**2
    if variance * n_units < 1e-10:
        raise InsufficientDataError(
            'The standardised units cancel in every period, so method="bkp" has no variance to '
            'work with. Use method="threshold".'
        )
    common = principal_components(standardised, N_COMPONENTS, 1e-6).common
    noise = _variance_of_mean(x - common * seen, present)

    z = mean / np.sqrt(variance)
    spreads = np.maximum(z**2 @ seen - (z @ seen) ** 2 / counts, 1e-12)
    slopes, r = z @ x / spreads, z @ x / np.sqrt(spreads * counts)
    t_ratios = r * np.sqrt((counts - 2) / np.maximum(1 - r**2, 1e-300))
    loaded = _holm(2 * special.ndtr(-np.abs(t_ratios)))
    signal = 1.0
    if loaded.any():
        signal = _variance_of_mean(x[:, loaded], None if present is None else present[:, loaded])
    estimate = 1 + (np.log(variance / signal) - noise / variance) / (2 * log_n)

    squares = (z**2 - 1) * weights * len(x)
    persistence = long_run_variance(squares, "bartlett", andrews_bandwidth(squares, "bartlett"))
    count = int(np.clip(n_units ** min(estimate, 1.0), 2, n_units))
    spread = slopes[np.argsort(-np.abs(r))[:count]].var(ddof=1)
    bse = np.sqrt(persistence / len(x) + 4 * spread / count) / (2 * log_n)
    return MeanVariance(float(estimate), float(bse), int(loaded.sum()))
