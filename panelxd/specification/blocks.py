"""Each unit's rows, less its nuisance terms, in the blocks that the test of slopes compares."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..estimators.parts.augmented import half_codes
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from .own_parts import inverse

#: Neighbouring rows hold most of what whitening misses.
_GAP = 3


@dataclass(frozen=True, eq=False)
class Blocks:
    """What the nuisance terms leave, as (unit, block, place in the block, column)."""

    instruments: FloatArray
    x: FloatArray
    y: FloatArray
    #: The period of each place.
    time: IntArray
    #: Two blocks are compared if they are at least this far apart.
    gap: int


def lay_out(
    usable: BoolArray,
    columns: Iterable[tuple[slice, list[FloatArray]]],
    instruments: list[FloatArray],
    dynamic: bool,
    halves: bool,
) -> Blocks:
    """Partial out the first `columns` of some units, which their regressors and response follow.

    With `halves` that is done in each half of a unit's `usable` cells, and the halves are the
    blocks. Otherwise each row is a block.
    """
    k, n_units = len(instruments), usable.shape[1]
    length = -(-int(usable.sum(axis=0).max()) // (1 + halves))
    shape = (n_units, 2, length) if halves else (n_units, length, 1)
    z, x, y = np.empty((*shape, k)), np.empty((*shape, k)), np.empty(shape)
    time = np.empty(shape, np.int32)
    for units, grids in columns:
        m = len(grids) - k
        grids += [grid[:, units] for grid in instruments]
        rows, periods = _stacked(usable[:, units], grids, halves, length)
        # Beside a lagged response an instrument must not be mixed with its own future.
        forward_residuals(rows[:, :-k] if dynamic else rows, m)
        rows[:, -k:] *= (rows[:, -k - 1] != 0)[:, None]
        left = rows[:, m:].transpose(2, 0, 1).reshape(len(y[units]), -1, 2 * k + 1)
        own = left[..., k + 1 :]
        values, vectors = np.linalg.eigh(own.transpose(0, 2, 1) @ own)
        own = own @ (vectors * np.sqrt(inverse(values, 1e-10))[:, None])
        for whole, part in ((z, own), (x, left[..., :k]), (y, left[..., k]), (time, periods.T)):
            whole[units] = part.reshape(whole[units].shape)
    return Blocks(z, x, y, time, 1 if halves else _GAP)


def _stacked(
    usable: BoolArray, grids: list[FloatArray], halves: bool, length: int
) -> tuple[FloatArray, IntArray]:
    """Return a constant and the grids as (place, column, unit or half), and each place's period."""
    unit, time = np.nonzero(usable.T)
    group, n_groups = half_codes(unit, time) if halves else unit, usable.shape[1] * (1 + halves)
    counts = np.bincount(group, minlength=n_groups)
    filled = np.arange(length)[:, None] < counts
    periods = np.zeros(filled.shape, int)
    periods.T[filled.T] = time
    cells = periods * usable.shape[1] + np.arange(n_groups) // (1 + halves)
    rows = np.empty((length, 1 + len(grids), n_groups))
    rows[:, 0] = filled
    for j, grid in enumerate(grids, 1):
        rows[:, j] = np.where(filled, grid.take(cells), 0.0)
    return rows, periods


def forward_residuals(rows: FloatArray, m: int) -> None:
    """Replace (rows, columns, groups) by their errors of prediction from the later rows.

    The predictors are the first `m` columns. Givens's rotations keep white noise white, which
    ordinary residuals do not, and the rows that start the predictions become zero.
    """
    triangle = np.zeros((m, *rows.shape[1:]))
    for row in rows[::-1]:
        for j, pivot in enumerate(triangle):
            entry = np.where(np.abs(row[j]) > 1e-10, row[j], 0.0)
            size = np.hypot(pivot[j], entry)
            empty = size == 0
            cosine, sine = (pivot[j] + empty) / (size + empty), entry / (size + empty)
            pivot[j:], row[j:] = (
                cosine * pivot[j:] + sine * row[j:],
                cosine * row[j:] - sine * pivot[j:],
            )
