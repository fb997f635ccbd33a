"""Elliott, Rothenberg and Stock's (1996) GLS detrending. Time is the first axis; NaN is missing."""

from __future__ import annotations

import numpy as np

from ..numerics.adf import N_TERMS
from ..numerics.arrays import FloatArray

_LOCAL_TO_UNITY = {"c": 7.0, "ct": 13.5}


def gls_detrend(y: FloatArray, trend: str) -> FloatArray:
    """Take out of each series the `trend` fitted to its first value and its quasi-differences.

    `y` is (T, N), or (T, draws, N) with the same cells missing in every draw.
    """
    panels = y.reshape(len(y), -1, y.shape[-1])
    seen = ~np.isnan(panels[:, 0])
    first, units = seen.argmax(axis=0), np.arange(y.shape[-1])
    root = 1 - _LOCAL_TO_UNITY[trend] / seen.sum(axis=0)
    time = np.arange(len(y))[:, None] - first + 1.0
    terms = np.stack([np.ones_like(time), time][: N_TERMS[trend]], axis=1)

    def quasi_differences(x: FloatArray) -> FloatArray:
        later = np.where((seen[1:] & seen[:-1])[:, None], x[1:] - root * x[:-1], 0.0)
        return np.concatenate([x[first, :, units].T[None], later]).transpose(2, 0, 1)

    coefficients = np.linalg.pinv(quasi_differences(terms)) @ quasi_differences(panels)
    fitted = terms.transpose(2, 0, 1) @ coefficients
    return (panels - fitted.transpose(1, 2, 0)).reshape(y.shape)
