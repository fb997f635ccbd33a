"""Covariances of long-run coefficients, from each unit's and each shock's share in their error."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ...numerics.arrays import FloatArray
from .method import Influence
from .records import LongRunFit


def left_out_in_turn(
    gradients: FloatArray, curvatures: FloatArray, fallback: FloatArray
) -> FloatArray:
    """Return each unit's influence: the Newton step by which leaving it out moves an optimum.

    Where the other units have no peak there, the `fallback` curvatures are used, which are never
    negative.
    """
    others, safe = (parts.sum(axis=0) - parts for parts in (curvatures, fallback))
    peaked = np.linalg.eigvalsh(others - safe / 4)[:, 0] > 0
    inverse = np.linalg.pinv(np.where(peaked[:, None, None], others, safe / 4), 1e-12, True)
    return (inverse @ gradients[:, :, None])[:, :, 0] * np.sqrt(1 - 1 / len(gradients))


def between_units(influence: Influence) -> FloatArray:
    """Sum the products of different units' shocks in a period, in the directions where it is > 0.

    A negative sum is dropped, as it is nearly always noise.
    """
    own = influence.units.T @ influence.units
    periods, cells = influence.cells.sum(axis=1), influence.cells.reshape(len(own), -1)
    cross, metric = periods @ periods.T - cells @ cells.T, own + cells @ cells.T
    sizes = np.sqrt(np.maximum(np.diag(metric), np.finfo(float).tiny))
    scale = np.outer(sizes, sizes)
    metric = metric / scale + 1e-12 * np.eye(len(own))
    roots, axes = linalg.eigh(cross / scale, metric)
    half = metric @ axes * np.sqrt(np.maximum(roots, 0))
    return half @ half.T * scale


def shared_variances(cells: FloatArray) -> FloatArray:
    """Like `between_units`, but for each of (k, N, T) shares by itself."""
    return np.maximum((cells.sum(axis=1) ** 2).sum(axis=1) - (cells**2).sum(axis=(1, 2)), 0)


def from_influence(influence: Influence, dependent: bool) -> tuple[FloatArray, FloatArray]:
    """Return a covariance and each coefficient's df; if `dependent`, units may share shocks."""
    own = influence.units.T @ influence.units
    used = influence.cells != 0
    df = np.maximum(used.any(axis=2).sum(axis=1) - 1, 1)
    if not dependent:
        return own, df
    n_periods = used.any(axis=1).sum(axis=1)
    return own + between_units(influence), np.minimum(df, np.maximum(n_periods - 1, 1))


def of_difference(
    first: LongRunFit, second: LongRunFit, names: list[str]
) -> tuple[FloatArray, int]:
    """Return the covariance of the difference of two fits' named coefficients, and its df."""
    indexes = first.design.index, second.design.index
    units, periods = (
        indexes[0].labels(by).append(indexes[1].labels(by)).unique() for by in ("entity", "time")
    )
    by_unit = np.zeros((len(units), len(names)))
    by_cell = np.zeros((len(units), len(periods), len(names)))
    for sign, fit, index in zip((1, -1), (first, second), indexes, strict=True):
        columns = [fit.estimate.names.index(name) for name in names]
        unit, period = units.get_indexer(index.entities), periods.get_indexer(index.axis.labels)
        by_unit[unit] += sign * fit.unit_influence[:, columns]
        by_cell[unit[index.entity], period[index.time]] += sign * fit.row_influence[:, columns]
    matrix, df = from_influence(Influence(by_unit, by_cell.transpose(2, 0, 1)), dependent=True)
    return matrix, int(df.min())
