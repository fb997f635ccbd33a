"""Least squares for every unit of many drawn panels at once.

A batch is (draws, T, N), in single or double precision. It is finite in every cell, and a mask of
ones and zeros, (T, N), says which cells count. None stands for a mask of ones.
"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray
from ...numerics.pca import masked_regressions


def unit_products(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the sums over periods of ``a * b``, (draws, N)."""
    return np.einsum("btn,btn->bn", a, b)


def orthonormal(columns: FloatArray) -> FloatArray:
    """Orthonormalise (draws, m, T) series in their order. One that adds nothing becomes zero."""
    basis = columns.astype(float)
    floor = 1e3 * np.finfo(columns.dtype).eps ** 2 * np.einsum("bmt,bmt->bm", basis, basis)
    for j in range(basis.shape[1]):
        column, later = basis[:, j : j + 1], basis[:, j + 1 :]
        length = np.einsum("bmt,bmt->bm", column, column)
        column /= np.sqrt(np.where(length > floor[:, j, None], length, np.inf))[..., None]
        later -= later @ column.transpose(0, 2, 1) * column
    return basis.astype(columns.dtype)


def masked_gram(series: FloatArray, mask: FloatArray, out: FloatArray) -> None:
    """Write the upper triangle of the cross-products of common `series` on each unit's periods.

    `series` is (draws, m, T), and `out` at least (m, m, draws, N).
    """
    draws, size, n_periods = series.shape
    for j in range(size):
        products = (series[:, j:] * series[:, j, None]).transpose(1, 0, 2).reshape(-1, n_periods)
        out[j, j:size] = (products @ mask).reshape(size - j, draws, -1)


def eliminate(gram: FloatArray, count: int, wanted: BoolArray | None = None) -> BoolArray:
    """Turn the first `count` rows of upper triangles, (m, m', ...), into their Cholesky factor's.

    A column that is collinear with earlier ones, or not `wanted`, gets a row of zeros. Returns
    which columns are in.
    """
    live = np.empty((count, *gram.shape[2:]), bool)
    for j in range(count):
        floor = 50 * np.finfo(gram.dtype).eps * gram[j, j]
        if j:
            gram[j, j:] -= np.einsum("k...,ki...->i...", gram[:j, j], gram[:j, j:])
        np.greater(gram[j, j], floor, out=live[j])
        if wanted is not None:
            live[j] &= wanted[j]
        gram[j, j:] /= np.sqrt(np.where(live[j], gram[j, j], np.inf))
    return live


def remove_common(
    values: FloatArray, series: FloatArray, mask: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """Leave in some masked batches the residuals of every unit on `series`, (draws or 1, m, T).

    Returns an orthonormal basis of the series, and the (batches, draws, m, N) coefficients on it.
    """
    basis = orthonormal(series).astype(values.dtype)
    if not basis.size:
        return basis, values[:, :, :0]
    slopes = basis @ values if mask is None else masked_regressions(values, mask, basis[None])
    for batch, own in zip(values, slopes, strict=True):
        batch -= basis.transpose(0, 2, 1) @ own
        if mask is not None:
            batch *= mask
    return basis, slopes


def remove_own(values: FloatArray, count: int, sizes: list[FloatArray] | None = None) -> FloatArray:
    """Take batches 1 to `count` out of the first and the later ones, unit by unit and in place.

    One that has next to nothing left of its sum of squares, or of its earlier `sizes`, is skipped.
    Returns the first batch's coefficients, (count, draws, N).
    """
    slopes = np.zeros((count, count + 1, values.shape[1], values.shape[3]), values.dtype)
    floor = max(1e6 * float(np.finfo(values.dtype).eps) ** 2, 1e-18)
    sizes = sizes or [unit_products(column, column) for column in values[1 : count + 1]]
    for j, (column, size) in enumerate(zip(values[1:], sizes, strict=False), 1):
        length = unit_products(column, column)
        length = np.where(length > floor * size, length, np.inf)
        for k in (0, *range(j + 1, len(values))):
            slope = unit_products(column, values[k]) / length
            values[k] -= slope[:, None] * column
            if k <= count:
                slopes[j - 1, k] = slope
    found = slopes[:, 0]
    for j in reversed(range(count - 1)):
        found[j] -= (slopes[j, j + 2 :] * found[j + 1 :]).sum(axis=0)
    return found


def remove_shared(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Regress the first batch on the others, with slopes that all the units share.

    Returns the residuals, and the (draws, batches) weights that give them.
    """
    weights = np.ones((values.shape[1], len(values)), values.dtype)
    if len(values) == 1:
        return values[0], weights
    flat = values.reshape(*values.shape[:2], -1).swapaxes(0, 1)
    gram = (flat[:, 1:] @ flat.swapaxes(1, 2)).astype(float)
    sizes = np.sqrt(np.einsum("bvv->bv", gram[..., 1:]))
    sizes = np.where(sizes > 0, sizes, np.inf)[..., None]
    scaled = gram[..., 1:] / sizes / sizes.swapaxes(1, 2)
    scaled += 10 * np.finfo(values.dtype).eps * np.eye(len(values) - 1)
    weights[:, 1:] = -(np.linalg.solve(scaled, gram[..., :1] / sizes) / sizes)[..., 0]
    return (weights[:, None] @ flat).reshape(values.shape[1:]), weights
