"""R-squared within units, between them and overall, as linearmodels defines them."""

from __future__ import annotations

import numpy as np

from ...estimators.parts.within import centre, within_units
from ...estimators.records import Fit
from ...numerics.arrays import FloatArray
from ...numerics.lstsq import combine


def other_rsquared(fit: Fit) -> dict[str, float]:
    """Measure how well the reported coefficients alone fit; NaN where nothing varies."""
    design, estimate = fit.design, fit.estimate
    entity, weights = design.index.entity, design.weights
    has_level = estimate.constant is not None or bool(estimate.effects)
    y = design.y
    error = y - combine([design.x[:, j] for j in estimate.columns], estimate.params, len(y))
    error -= estimate.measures.get("level", 0.0)
    if has_level:
        y = centre(y, weights)[0]
    totals = np.bincount(entity, weights).astype(float)
    means = [
        np.bincount(entity, v if weights is None else v * weights) / totals for v in (error, y)
    ]
    between = None if weights is None else totals
    if has_level:
        means[1] = centre(means[1], between)[0]
    floor = 1e-22 * _squares(y, weights)
    pairs = {
        "within": (within_units(design, error), within_units(design, y), weights),
        "between": (*means, between),
        "overall": (error, y, weights),
        "inclusive": (fit.resid, y, weights),
    }
    return {
        f"rsquared_{name}": 1 - _squares(left, w) / tss
        if (tss := _squares(v, w)) > floor
        else np.nan
        for name, (left, v, w) in pairs.items()
    }


def _squares(values: FloatArray, weights: FloatArray | None) -> float:
    return float(values @ (values if weights is None else values * weights))
