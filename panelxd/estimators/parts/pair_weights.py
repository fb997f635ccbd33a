"""GLS weights for replicates that may miss some cells, from covariances estimated pair by pair.

Errors are (replicates, cells). They are zero where they are not `present`, which adds nothing to a
sum of products.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, lapack

from ...numerics.arrays import BoolArray, FloatArray, IntArray

# The least share of a cell's variance that the other cells must leave unexplained.
_SINGULAR = 1e-11


class Pattern(NamedTuple):
    """Replicates that have the same cells, and the Cholesky factor of those cells' covariance."""

    rows: IntArray
    cells: IntArray
    factor: FloatArray


def thin_cells(present: BoolArray, spare: int) -> IntArray:
    """Return the rarest cells, as few as must go for every replicate's matrix to have full rank.

    The k-th rarest cell of a replicate must be in at least ``k + spare`` replicates.
    """
    counts = present.sum(axis=0)
    order = np.argsort(counts, kind="stable")

    def ample(dropped: int) -> bool:
        seen = present[:, order[dropped:]]
        return not (seen & (seen.cumsum(axis=1) + spare > counts[order[dropped:]])).any()

    return order[: 0 if ample(0) else bisect_left(range(len(order)), True, key=ample)]


def pair_covariance(errors: FloatArray, present: BoolArray) -> FloatArray:
    """Average each product over the replicates that have both cells."""
    if present.all():
        return errors.T @ errors / len(errors)
    return errors.T @ errors / np.maximum(present.T @ present.astype(float), 1)


def shrunk_covariance(errors: FloatArray, present: BoolArray, less: int = 0) -> FloatArray:
    """Return a covariance that is never indefinite, and is pairwise once replicates are many.

    Dividing the sums of products by ``sqrt(n_i n_j)``, the cells' own counts, keeps them positive
    semidefinite, but shrinks the covariance of cells that seldom meet. This moves from there
    towards the pairwise divisors, while every direction keeps a share of its variance that lies
    above sampling noise. All counts are lowered by `less`.
    """
    products = errors.T @ errors
    if present.all():
        return products / (len(errors) - less)
    shared = present.T @ present.astype(float)
    counts = np.maximum(shared - less, 1)
    shrunk = products / np.sqrt(np.outer(np.diag(counts), np.diag(counts)))
    noise = 2 * np.sqrt(present.sum(axis=1).max() / shared[shared > 0].mean())
    if noise >= 1:
        return shrunk
    pairwise, ridge = products / counts, np.diag(1e-10 * np.diag(shrunk) + (np.diag(shrunk) == 0))
    least = eigh(pairwise + ridge, shrunk + ridge, eigvals_only=True)[0]
    return shrunk + (pairwise - shrunk) * (1 - noise) / (1 - min(least, noise))


def patterns_of(covariance: FloatArray, present: BoolArray) -> Iterator[Pattern]:
    """Yield each pattern of cells; raise `LinAlgError` if its matrix is singular."""
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    _, pattern = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_inverse=True)
    floors = np.sqrt(_SINGULAR * np.diag(covariance))
    for rows in np.split(np.argsort(pattern, kind="stable"), np.bincount(pattern).cumsum()[:-1]):
        if not len(cells := present[rows[0]].nonzero()[0]):
            continue
        factor, failed = lapack.dpotrf(covariance[cells][:, cells], lower=True, overwrite_a=True)
        if failed or (factor.diagonal() <= floors[cells]).any():
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        yield Pattern(rows, cells, factor)


def whiten(columns: FloatArray, patterns: Iterable[Pattern]) -> FloatArray:
    """Make the cells of `columns`, (replicates, k, cells), uncorrelated with a variance of one."""
    white = np.zeros(columns.shape)
    for rows, cells, factor in patterns:
        run = slice(cells[0], cells[-1] + 1)
        unbroken = run.stop - run.start == len(cells)
        where = (rows, slice(None), run) if unbroken else (rows[:, None], slice(None), cells)
        values = columns[where] if unbroken else columns[where].swapaxes(1, 2)
        solved = lapack.dtrtrs(factor, values.reshape(-1, len(cells)).T, lower=True)[0]
        solved = solved.T.reshape(values.shape)
        white[where] = solved if unbroken else solved.swapaxes(1, 2)
    return white
