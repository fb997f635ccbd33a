"""The common dynamic process: period effects from a regression in first differences."""

from __future__ import annotations

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray
from ...numerics.lstsq import ROUNDING, fit_groups
from ...panel.design import Design
from ...panel.options import listing


def common_process(design: Design) -> FloatArray:
    """Return one value for each period, starting at zero."""
    index = design.index
    order = np.lexsort((index.time, index.entity))
    follows = (np.diff(index.entity[order]) == 0) & (np.diff(index.time[order]) == 1)
    later, earlier = order[1:][follows], order[:-1][follows]
    step = index.time[earlier]
    counts = np.bincount(step, minlength=index.n_periods - 1)
    if not counts.all():
        raise InsufficientDataError(
            "The augmented mean group links each period to the one before through the units that "
            f"have both, but none has for {listing(index.axis.labels[1:][counts == 0])}. Leave "
            "out the periods on one side, or use 'ccemg'."
        )
    changes = [column[later] - column[earlier] for column in (*design.x.T, design.y)]
    means = [np.bincount(step, change) / counts for change in changes]
    left = [change - mean[step] for change, mean in zip(changes, means, strict=True)]
    noise = ROUNDING * np.array([np.abs(change).max() for change in changes[:-1]])
    slopes = fit_groups(left, np.zeros_like(step), 1, intercept=False, noise=noise).coefficients()
    return np.r_[0.0, np.cumsum(np.r_[-slopes[0], 1] @ means)]
