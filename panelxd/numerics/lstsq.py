"""Least squares by orthogonalisation, pooled or for many groups at once.

Columns are taken in order, and one that adds nothing to those before it is dropped. All tests
are relative to each column's own size, so that neither units nor levels matter.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import daxpy

from .arrays import BoolArray, FloatArray, IntArray, chunks
from .group_products import BLOCK_CELLS, GroupedRows, factorise, gather

#: A column is collinear when less than this share of its norm is its own, as in R's ``lm``.
COLLINEAR = 1e-7
#: What is left of a column after removing a mean is rounding error below this share of it.
ROUNDING = 1e-11

_CACHED_ROWS = 1 << 14
# Cross-products lose about as many digits as the largest variance inflation factor has.
_MOST_INFLATION = 1e4


def _eliminate(a: FloatArray, r: FloatArray, j: int, floor: FloatArray) -> None:
    """Project column j of each (columns, rows) matrix in `a` out of the later ones, in place."""
    column, later = a[:, j], a[:, j + 1 :]
    norm = np.sqrt(np.einsum("gl,gl->g", column, column))
    r[:, j, j] = np.where(norm > floor, norm, 0.0)
    column *= np.divide(1.0, norm, out=np.zeros_like(norm), where=norm > floor)[:, None]
    r[:, j, j + 1 :] = (later @ column[:, :, None])[:, :, 0]
    later -= r[:, j, j + 1 :, None] * column[:, None, :]


def _from_products(columns: Sequence[FloatArray]) -> FloatArray | None:
    """Factorise the cross-products, unless that would lose more than four digits."""
    m = len(columns)
    products = np.zeros((m, m))
    for rows in chunks(len(columns[0]), _CACHED_ROWS):
        parts = [column[rows] for column in columns]
        if m > 12:
            block = np.stack(parts)
            products += block @ block.T
        else:
            for j, part in enumerate(parts):
                products[j, : j + 1] += [part @ other for other in parts[: j + 1]]
    sizes = np.sqrt(np.diag(products))
    if not ((sizes > 1e-140) & (sizes < 1e140)).all():
        return None
    products /= np.outer(sizes, sizes)
    roots = np.linalg.eigvalsh(products)
    return np.linalg.cholesky(products).T * sizes if roots[0] > 1e-4 * roots[-1] else None


def triangle(columns: Sequence[FloatArray]) -> FloatArray:
    """Return the square R of a QR factorisation, taking the rows in cache-sized runs.

    Long columns that are far from collinear get it from their cross-products, which is quicker.
    """
    m = len(columns)
    if len(columns[0]) > _CACHED_ROWS and (quick := _from_products(columns)) is not None:
        return quick
    r = np.zeros((m, m))
    for rows in chunks(len(columns[0]), max(BLOCK_CELLS // m, 4 * m)):
        block = np.empty((m, m + rows.stop - rows.start))
        block[:, :m] = r.T
        for target, column in zip(block, columns, strict=True):
            target[m:] = column[rows]
        r = np.asarray(np.linalg.qr(block.T, mode="r"))
    return r


def independent_columns(r: FloatArray, floors: FloatArray) -> BoolArray:
    """Mark the columns of R that add more than their floor to the columns before them."""
    floors = np.maximum(floors, COLLINEAR * np.linalg.norm(r, axis=0))
    if (np.abs(np.diag(r)) > floors).all():
        return np.ones(len(floors), bool)
    a, reduced = r.T.copy()[None], np.zeros((1, len(floors), len(floors)))
    for j, floor in enumerate(floors):
        _eliminate(a, reduced, j, floor)
    return np.diag(reduced[0]) > 0


@dataclass(frozen=True, eq=False)
class GroupFits:
    """One regression for each group. The response is the last of the m + 1 columns."""

    #: Triangular factors, (G, m + 1, m + 1); a dropped column has a row of zeros.
    r: FloatArray
    counts: IntArray
    #: Columns that are constant, or without an intercept zero, in each group, (G, m).
    flat: BoolArray
    resid: FloatArray
    #: The columns after the nuisance ones with those projected out, response last, if asked for.
    partialled: FloatArray | None

    @property
    def kept(self) -> BoolArray:
        return np.einsum("gjj->gj", self.r)[:, :-1] > 0

    @property
    def used(self) -> BoolArray:
        """The columns that some group keeps."""
        return np.asarray(self.kept.any(axis=0))

    @property
    def rss(self) -> FloatArray:
        return self.r[:, -1, -1] ** 2

    def _solve(self, groups: slice | BoolArray, right: FloatArray) -> FloatArray:
        """Back-substitute, giving dropped columns a coefficient of zero."""
        r = self.r[groups]
        solution = np.zeros_like(right)
        for j in reversed(range(right.shape[1])):
            known = np.einsum("gi,gik->gk", r[:, j, j + 1 : -1], solution[:, j + 1 :])
            pivot = r[:, j, j, None]
            np.divide(right[:, j] - known, pivot, out=solution[:, j], where=pivot > 0)
        return solution

    def coefficients(self) -> FloatArray:
        return self._solve(slice(None), self.r[:, :-1, -1:])[:, :, 0]

    def identified(self) -> BoolArray:
        """Mark the coefficients that keep their meaning in each group.

        A flat column loses only its own coefficient. Any other dropped column also takes those
        of the columns that it is a combination of, as when a base category is empty.
        """
        identified = self.kept
        if not (tangled := ~identified & ~self.flat).any():
            return identified
        groups = np.asarray(tangled.any(axis=1))
        r = self.r[groups, :-1, :-1]
        norms = np.linalg.norm(r, axis=1)
        shares = np.abs(self._solve(groups, r)) * norms[:, :, None]
        involved = (shares > 10 * COLLINEAR * norms[:, None, :]) & tangled[groups][:, None, :]
        identified[groups] &= ~involved.any(axis=2)
        return identified


def fit_groups(
    columns: Sequence[FloatArray],
    codes: IntArray,
    n_groups: int,
    *,
    intercept: bool,
    noise: FloatArray | None = None,
    scale: FloatArray | None = None,
    nuisance: int | None = None,
) -> GroupFits:
    """Regress the last column on the others within each group.

    `intercept` says that the first column is the constant. `noise` is each regressor's rounding
    error in one row, for all groups or for each. `scale` multiplies each row, and with `nuisance`
    the later columns are also returned with that many leading columns projected out.

    In long data, the groups whose columns are far from collinear are solved from their
    cross-products. All others go by modified Gram-Schmidt.
    """
    m, grouped = len(columns) - 1, GroupedRows(codes, n_groups)
    noise = np.broadcast_to(0.0 if noise is None else noise, (n_groups, m))
    if nuisance is not None or len(codes) < max(_CACHED_ROWS, 2 * (m + 1) * n_groups):
        return _orthogonalised(columns, grouped, intercept, noise, scale, nuisance)
    r, slopes, sound = _solved(columns, grouped, intercept, noise, scale)
    if 2 * grouped.counts[sound].sum() < len(codes):
        return _orthogonalised(columns, grouped, intercept, noise, scale)
    resid, flat = grouped.residual(columns, intercept, slopes), np.zeros((n_groups, m), bool)
    if scale is not None:
        resid *= scale
    if not sound.all():
        rows = np.flatnonzero(~sound[codes])
        rest = _orthogonalised(
            [column[rows] for column in columns],
            GroupedRows(codes[rows], n_groups),
            intercept,
            noise,
            None if scale is None else scale[rows],
        )
        r[~sound], flat[~sound], resid[rows] = rest.r[~sound], rest.flat[~sound], rest.resid
    return GroupFits(r, grouped.counts, flat, resid, None)


def _solved(
    columns: Sequence[FloatArray],
    grouped: GroupedRows,
    intercept: bool,
    noise: FloatArray,
    scale: FloatArray | None,
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return triangles and slopes from cross-products, and the groups in which they are sound."""
    weight = grouped.counts if scale is None else np.bincount(grouped.codes, scale**2, grouped.size)
    with np.errstate(all="ignore"):
        products = grouped.products(columns, intercept, scale)
        r, inverse = factorise(products)
        squares = np.einsum("jjg->jg", products)
        inflation = squares * np.einsum("jkg,jkg->jg", inverse, inverse)
        sound = ((inflation < _MOST_INFLATION) & (squares > 1e-280)).all(axis=0)
        sound &= (np.einsum("jjg->jg", r)[:-1] > 2 * noise.T * np.sqrt(weight)).all(axis=0)
        slopes = np.where(sound, -inverse[:-1, -1] * r[-1, -1], 0.0)
    return r.transpose(2, 0, 1).copy(), slopes, sound


def _orthogonalised(
    columns: Sequence[FloatArray],
    grouped: GroupedRows,
    intercept: bool,
    noise: FloatArray,
    scale: FloatArray | None,
    nuisance: int | None = None,
) -> GroupFits:
    m, n, n_groups = len(columns) - 1, len(grouped.codes), grouped.size
    r, flat = np.zeros((n_groups, m + 1, m + 1)), np.ones((n_groups, m), bool)
    resid = np.empty(n)
    partialled = None if nuisance is None else np.empty((m + 1 - nuisance, n))
    for groups, rows, real in grouped.padded(m + 1):
        a, factor = gather(columns, rows, real, scale)
        size = np.sqrt(np.einsum("gl,gl->g", factor, factor))
        floors = np.maximum(ROUNDING * _norms(a), noise[groups] * size[:, None])
        block, targets = np.zeros((len(groups), m + 1, m + 1)), rows[real]
        for j in range(m + 1):
            if j == intercept:
                varying = _norms(a)
                flat[groups] = varying <= floors
                floors = np.maximum(floors, COLLINEAR * varying)
            if partialled is not None and j == nuisance:
                partialled[:, targets] = a[:, j:].transpose(1, 0, 2)[:, real]
            if j < m:
                _eliminate(a, block, j, floors[:, j])
        block[:, m, m] = np.sqrt(np.einsum("gl,gl->g", a[:, m], a[:, m]))
        r[groups], resid[targets] = block, a[:, m][real]
    flat[:, :intercept] = False
    return GroupFits(r, grouped.counts, flat, resid, partialled)


def _norms(a: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("gjl,gjl->gj", a[:, :-1], a[:, :-1]))


def combine(columns: Sequence[FloatArray] | FloatArray, weights: FloatArray, n: int) -> FloatArray:
    """Return the sum of the columns times their weights, which are numbers or one for each row."""
    total = np.zeros(n)
    for column, weight in zip(columns, weights, strict=True):
        total += column * weight
    return total


def residual(y: FloatArray, columns: Sequence[FloatArray], slopes: FloatArray) -> FloatArray:
    """Return `y` less the columns times their slopes, in runs of rows that stay in the cache."""
    left = np.empty(len(y))
    for rows in chunks(len(y), _CACHED_ROWS):
        part = left[rows]
        part[:] = y[rows]
        for column, slope in zip(columns, slopes, strict=True):
            daxpy(column[rows], part, a=-slope)
    return left
