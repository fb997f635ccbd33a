"""Wooldridge's test of serial correlation, in Drukker's form, which holds in ragged panels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..estimators.covariance.sandwich import few_groups
from ..estimators.least_squares import solve
from ..estimators.parts.dummies import as_effects
from ..estimators.parts.within import codes_of, rounding_error
from ..estimators.records import Specification
from ..exceptions import InsufficientDataError, OptionError
from ..numerics.arrays import FloatArray, IntArray
from ..numerics.effects import Effects
from ..numerics.lstsq import ROUNDING, residual
from ..panel.design import Design
from ..panel.dynamics import own_lags
from ..panel.options import listing
from ..report.results import Sample
from .outcome import SpecificationResult, Wording, table_of

_TOO_SHORT = "The test needs at least 3 units that each have 3 consecutive periods."


class Persistence(NamedTuple):
    """The errors' autoregressive root, with a standard error that is clustered by unit."""

    root: float
    error: float
    n_units: int


def _changing_effects(
    design: Design, spec: Specification, now: IntArray, before: IntArray
) -> list[IntArray]:
    """Group the differences by the two effects of which each holds the change."""
    groupings = []
    for codes in (codes_of(design, by) for by in (*spec.dimensions, *design.groupings)):
        if (codes[now] != codes[before]).any():
            groupings.append(
                pd.factorize(codes[now].astype(np.int64) * len(codes) + codes[before])[0]
            )
    return groupings


def _differenced_residuals(
    design: Design, spec: Specification, now: IntArray, before: IntArray, weights: FloatArray
) -> FloatArray:
    """Fit the regression in first differences, with its instruments, on rows scaled by weight."""
    levels, k = [*design.x.T, design.y], design.x.shape[1]
    if endogenous := design.endogenous:
        levels += list(design.blocks["instruments"].values[design.sample].T)
    changes = np.stack([column[now] - column[before] for column in levels])
    noise = [rounding_error(*pair) for pair in zip(changes, (x[0] for x in levels), strict=True)]
    floors = np.array(noise) * np.sqrt(weights.sum())
    if groupings := _changing_effects(design, spec, now, before):
        Effects(groupings, None if design.weights is None else weights).sweep(
            list(changes), changes
        )
    changes *= np.sqrt(weights)
    x, y, fitted = list(changes[:k]), changes[k], list(changes[:k])
    given = [j for j in range(len(changes)) if j != k and j not in endogenous]
    for j in endogenous:
        fitted[j] = x[j] - solve([changes[i] for i in given], x[j], floors[given]).resid
    found = solve(fitted, y, floors[:k])
    left = residual(y, [x[j] for j in np.flatnonzero(found.kept)], found.coefficients)
    if np.linalg.norm(left) <= max(floors[k], ROUNDING * np.linalg.norm(y)):
        raise InsufficientDataError("The model fits the changes exactly, and leaves no errors.")
    return left


def persistence(design: Design, spec: Specification) -> Persistence:
    """Estimate the errors' autocorrelation from that of their changes, which is (root - 1) / 2."""
    if lags := [design.names[j] for j in own_lags(design) if j not in design.endogenous]:
        raise OptionError(
            f"The test is not valid beside the lagged response ({listing(lags)}), which biases the "
            "regression in differences. Add one more lag to the model and test its coefficient."
        )
    index, earlier = design.index, design.index.back(1)
    now = np.flatnonzero(earlier >= 0)
    later = now[earlier[earlier[now]] >= 0]
    if (count := np.count_nonzero(np.bincount(index.entity[later]))) < 3:
        raise InsufficientDataError(_TOO_SHORT)
    weights = np.ones(len(now))
    if design.weights is not None:
        # Weights that changed within a unit would move the correlation away from minus one half.
        weights = (np.bincount(index.entity, design.weights) / np.bincount(index.entity))[
            index.entity[now]
        ]
    errors = np.zeros(len(index))
    errors[now] = _differenced_residuals(design, spec, now, earlier[now], weights)
    lagged, units = errors[earlier[later]], index.entity[later]
    products, squares = (np.bincount(units, lagged * v) for v in (errors[later], lagged))
    slope = products.sum() / squares.sum()
    variance = ((products - slope * squares) ** 2).sum() / squares.sum() ** 2 * count / (count - 1)
    return Persistence(float(2 * slope + 1), float(2 * np.sqrt(variance)), int(count))


def serial_correlation_test(design: Design, spec: Specification) -> SpecificationResult:
    """Test that the changes in the errors have a first autocorrelation of minus one half."""
    root, error, count = persistence(*as_effects(design, spec))
    statistic = np.divide(root, error) ** 2
    return SpecificationResult(
        statistics=table_of(
            {"Wooldridge": (statistic, stats.f.sf(statistic, 1, count - 1), 1, count - 1)}
        ),
        sample=Sample.of_rows(design.formula.response, design.index),
        notes=tuple(few_groups(count, "units")),
        _wording=Wording(
            "Wooldridge's test of serial correlation",
            "independence over time",
            "The errors are serially correlated, so use cov_type='cluster'",
            "There is no sign of serial correlation in the errors",
        ),
        _facts=[("Autocorrelation of the changes (-0.5 if none)", (root - 1) / 2)],
    )
