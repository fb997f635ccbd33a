"""Finding the columns that are the response's past, but not exactly.

Rounding, a change of scale or taking out each period's mean defeats an exact relation, but leaves
the ranks of a column's changes almost as they were.
"""

from __future__ import annotations

import numpy as np
from scipy.stats import rankdata

from ...numerics.arrays import BoolArray, FloatArray
from ..index import PanelIndex

_LAGS, _FEWEST_ROWS = 4, 30
_ALIKE = 0.98


def _versions(columns: FloatArray, index: PanelIndex) -> FloatArray:
    """Return each row of `columns` as it is, as a log if it can be, and less the periods' means."""
    logs = np.log(np.where((columns > 0).all(axis=1, keepdims=True), columns, 1.0))
    means = np.array([np.bincount(index.time, c) for c in columns]) / np.bincount(index.time)
    return np.stack([columns, logs, columns - means[:, index.time]], axis=1)


def _ranks(values: FloatArray) -> FloatArray:
    ranks = rankdata(values, axis=-1) - (values.shape[-1] + 1) / 2
    return ranks / np.maximum(np.linalg.norm(ranks, axis=-1, keepdims=True), 1e-9)


def nearly_lagged(y: FloatArray, columns: FloatArray, index: PanelIndex) -> BoolArray:
    """Mark the rows of `columns` whose changes follow an earlier value or change of `y`."""
    back = np.r_[index.back(1), -1]
    earlier = [np.arange(len(y))]
    for _ in range(_LAGS + 2):
        earlier.append(back[earlier[-1]])
    response, versions = _versions(y[None], index)[0], _versions(columns, index)
    likeness = np.zeros((_LAGS + 1, len(columns)))
    for lag in range(_LAGS + 1):
        # A unit's first value may have been shifted in from the unit before it.
        rows = np.flatnonzero(earlier[lag + 2] >= 0)
        if len(rows) >= _FEWEST_ROWS:
            past = response[:, earlier[lag][rows]]
            targets = _ranks(np.vstack([past, past - response[:, earlier[lag + 1][rows]]]))
            changes = _ranks(versions[..., rows] - versions[..., back[rows]])
            likeness[lag] = np.abs(changes @ targets.T).max(axis=(1, 2))
    # Smooth trends are alike at every lag.
    best = likeness[1:].max(axis=0)
    return np.asarray((best > _ALIKE) & (1 - best < 0.1 * (1 - likeness[0])))
