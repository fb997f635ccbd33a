"""Regressions by group whose leading columns are the same in every group, as averages are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import FloatArray, IntArray
from .group_products import GroupedRows
from .lstsq import COLLINEAR, GroupFits, fit_groups

# A column this far above the size at which `fit_groups` drops it is kept by either route.
_MARGIN = 100


def fit_beside_shared(
    columns: Sequence[FloatArray], codes: IntArray, size: int, noise: FloatArray, shared: int
) -> GroupFits | None:
    """Do what ``fit_groups(nuisance=shared)`` does, with one factorisation of the shared columns.

    Returns None unless the rows form a grid, the columns are shared, and none comes near to
    being dropped.
    """
    axis, m = GroupedRows(codes, size).axis, len(columns)
    if axis is None or not shared or len(codes) < size * m:
        return None

    def grid(column: FloatArray) -> FloatArray:
        return column.reshape(size, -1) if axis == 0 else column.reshape(-1, size).T

    if not all((grid(column) == grid(column)[0]).all() for column in columns[:shared]):
        return None
    basis, corner = np.linalg.qr(np.stack([grid(column)[0] for column in columns[:shared]], axis=1))
    signs = np.sign(np.diag(corner))
    basis, r = basis * signs, np.zeros((size, m, m))
    r[:, :shared, :shared] = corner * signs[:, None]
    partialled = np.empty((m - shared, len(codes)))
    for j, left in enumerate(partialled, shared):
        r[:, :shared, j] = weights = grid(columns[j]) @ basis
        np.matmul(weights, basis.T, out=grid(left))
        np.subtract(columns[j], left, out=left)
    rest = fit_groups(list(partialled), codes, size, intercept=False)
    r[:, shared:, shared:] = rest.r
    norms = np.sqrt(np.einsum("gij,gij->gj", r, r))[:, :-1]
    floors = np.maximum(COLLINEAR * norms, noise * np.sqrt(len(basis)))
    if not (np.einsum("gjj->gj", r)[:, :-1] > _MARGIN * floors).all():
        return None
    return GroupFits(r, rest.counts, np.zeros((size, m - 1), bool), rest.resid, partialled)
