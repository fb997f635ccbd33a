"""Principal components of a T x N array, and criteria for their number."""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

import numpy as np

from .arrays import EPS, FloatArray

Criterion = Literal["ic1", "ic2", "ic3", "er", "gr"]
CRITERIA: tuple[str, ...] = get_args(Criterion)
_MAXIMISED = ("er", "gr")

_CYCLES = 200
_LONGEST_LEAP = 100
# A fit has run away once it is this many times as large, in mean square, where nothing is observed.
_RUNAWAY = 3.0
# The missing cells then count as zeros, with this weight times the share that is unexplained.
_PULL = 0.1


class Components(NamedTuple):
    """``x = factors @ loadings.T + error``, with ``factors.T @ factors / T`` the identity."""

    factors: FloatArray
    loadings: FloatArray
    converged: bool = True

    @property
    def common(self) -> FloatArray:
        return self.factors @ self.loadings.T


def _gram(x: FloatArray) -> FloatArray:
    return x @ x.T if x.shape[0] <= x.shape[1] else x.T @ x


def eigenvalues(x: FloatArray) -> FloatArray:
    """Return the min(N, T) eigenvalues of ``x'x / (NT)``, largest first."""
    return np.maximum(np.linalg.eigvalsh(_gram(x))[::-1], 0.0) / x.size


def unit_variance(x: FloatArray) -> FloatArray:
    """Divide each column by its standard deviation; one that does not vary stays as it is."""
    scales = np.nanstd(x, axis=0)
    return x / np.where(scales > 1e-12 * scales.max(), scales, 1.0)


def principal_components(x: FloatArray, n_factors: int, tolerance: float = 1e-10) -> Components:
    """Extract the leading components of `x`, which is neither centred nor scaled here.

    Only the smaller Gram matrix is formed. With NaN cells, the squared error in the others is
    minimised by alternating least squares, until a cycle lowers it by less than the fraction
    `tolerance`. A fit that grows mainly in the missing cells is made again with a small penalty on
    its size there. Each factor is signed so that its loadings have a positive sum.
    """
    missing = np.isnan(x)
    if n_factors and missing.any():
        filled = np.where(missing, 0.0, x)
        return _alternate(filled, 1.0 - missing, _complete(filled, n_factors).factors, tolerance)
    return _complete(x, n_factors)


def _complete(x: FloatArray, n_factors: int) -> Components:
    n_periods, n_units = x.shape
    if n_factors == 0:
        return Components(np.empty((n_periods, 0)), np.empty((n_units, 0)))
    vectors = np.linalg.eigh(_gram(x))[1][:, : -n_factors - 1 : -1]
    if n_periods > n_units:
        vectors = np.linalg.qr(x @ vectors)[0]
    factors = vectors * np.sqrt(n_periods)
    return _signed(factors, x.T @ factors / n_periods)


def _signed(factors: FloatArray, loadings: FloatArray) -> Components:
    signs = np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    return Components(factors * signs, loadings * signs)


def masked_regressions(
    x: FloatArray, present: FloatArray | None, on: FloatArray, overlaps: FloatArray | None = None
) -> FloatArray:
    """Regress each column of `x`, (..., T, N), on the rows of `on`, (..., k, T); gives (..., k, N).

    `present` is one in the cells that count and zero elsewhere, where `x` must be zero too. None
    counts every cell. A column with too few cells gets the smallest coefficients that fit it.
    If each column also has m orthonormal regressors of its own, and is orthogonal to them already,
    `overlaps` holds their products with `on`: (m, ..., k, N).
    """
    k, ridge = on.shape[-2], 64 * np.finfo(x.dtype).eps
    if present is None and overlaps is None:
        gram = on @ on.swapaxes(-1, -2)
        gram += np.eye(k, dtype=x.dtype) * (ridge * gram + np.finfo(x.dtype).tiny ** 0.5)
        return np.linalg.inv(gram) @ on @ x
    rows, columns = np.triu_indices(k)
    products = on[..., rows, :] * on[..., columns, :]
    present = np.ones((on.shape[-1], 1), x.dtype) if present is None else present
    packed = products.reshape(-1, on.shape[-1]) @ present
    packed = packed.reshape(*products.shape[:-1], present.shape[1])
    if overlaps is not None:
        packed = packed - (overlaps[..., rows, :] * overlaps[..., columns, :]).sum(axis=0)
    # Gaussian elimination on the upper triangles, of all the columns at once.
    upper = np.split(np.moveaxis(packed, -2, 0), np.flatnonzero(rows == columns)[1:])
    found = np.ascontiguousarray(np.moveaxis(on @ x, -2, 0))
    floors = ridge * np.moveaxis((on**2).mean(axis=-1), -1, 0)[..., None] * present.sum(axis=0)
    for j, row in enumerate(upper[:k]):
        row[0] = np.maximum(row[0], 0) + floors[j] + np.finfo(x.dtype).tiny ** 0.5
        for i, ratio in enumerate(row[1:] / row[0], 1):
            upper[j + i] -= ratio * row[i:]
            found[j + i] -= ratio * found[j]
    for j in reversed(range(k)):
        found[j] -= (upper[j][1:] * found[j + 1 :]).sum(axis=0)
        found[j] /= upper[j][0]
    return np.moveaxis(found, 0, -2)


def _alternate(
    filled: FloatArray, present: FloatArray, start: FloatArray, tolerance: float, pull: float = 0.0
) -> Components:
    """Fit loadings to factors and factors to loadings until the fit stops improving.

    After every two steps their path is extrapolated (Varadhan and Roland 2008), if that helps.
    `pull` is the weight of the missing cells.
    """
    total, odds = float(np.vdot(filled, filled)), present.size / max(present.sum(), 1) - 1
    weights = np.maximum(present, pull) if pull else present
    roots = np.sqrt(weights) if pull else present

    def step(factors: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        loadings = masked_regressions(filled, weights, factors)
        factors = masked_regressions(filled.T, weights.T, loadings)
        errors = factors.T @ loadings
        errors *= roots
        errors -= filled
        return float(np.vdot(errors, errors)), factors, loadings

    (loss, guess, loadings), converged = step(start.T), False
    for _ in range(_CYCLES):
        once = step(guess)[1]
        best = step(once)
        change, bend = once - guess, best[1] - 2 * once + guess
        if (size := np.linalg.norm(bend)) > 0:
            length = np.clip(np.linalg.norm(change) / size, 1, _LONGEST_LEAP)
            leap = step(guess + 2 * length * change + length**2 * bend)
            best = min(best, leap, key=lambda found: found[0])
        previous, (loss, guess, loadings) = loss, best
        unseen = np.vdot(guess @ guess.T, loadings @ loadings.T) - (total - loss)
        if not pull and loss > 1e-6 * total and unseen > _RUNAWAY * max(odds, 0.1) * (total - loss):
            return _alternate(filled, present, start, tolerance, _PULL * loss / total)
        if converged := previous - loss <= tolerance * loss + EPS**1.5 * total:
            break
    basis, triangle = np.linalg.qr(guess.T)
    turn, sizes, axes = np.linalg.svd(triangle @ loadings, full_matrices=False)
    root = np.sqrt(len(filled))
    return _signed(basis @ turn * root, axes.T * sizes / root)._replace(converged=converged)


def default_max_factors(n_periods: int, n_units: int) -> int:
    """Return how many factors the criteria consider: eight, or fewer in a small panel."""
    smaller = min(n_periods, n_units)
    return max(min(8, smaller // 3, smaller - 3), 0)


def factor_criteria(x: FloatArray, max_factors: int | None = None) -> dict[str, FloatArray]:
    """Evaluate every criterion at 0, ..., `max_factors` factors.

    Bai and Ng's (2002) ``ic1`` to ``ic3`` are minimised; Ahn and Horenstein's (2013) ``er`` and
    ``gr`` are maximised, with their mock eigenvalue for zero factors. With NaN cells, the
    eigenvalues give way to the falls in mean squared error between successive fits, and the
    penalties are divided by the share of cells that are present.
    """
    n_periods, n_units = x.shape
    most = default_max_factors(n_periods, n_units) if max_factors is None else max_factors
    left = unexplained(x, most + 1)
    left = np.maximum(left, max(left[0], np.finfo(float).tiny) * 1e-13)
    smaller = min(n_periods, n_units)
    cells = max(x.size - int(np.isnan(x).sum()), 1)
    rate = (n_periods + n_units) / (n_periods * n_units)
    penalties = {
        "ic1": -rate * np.log(rate),
        "ic2": rate * np.log(smaller),
        "ic3": np.log(smaller) / smaller,
    }
    counts = np.arange(most + 1) * x.size / cells
    table = {name: np.log(left[:-1]) + counts * p for name, p in penalties.items()}
    roots = np.r_[left[0] / np.log(max(smaller, 2)), np.maximum(-np.diff(left), left[0] * 1e-14)]
    growth = np.log1p(roots / left)
    return table | {"er": roots[:-1] / roots[1:], "gr": growth[:-1] / growth[1:]}


def unexplained(x: FloatArray, most: int) -> FloatArray:
    """Return the mean squared error after 0, ..., `most` factors."""
    if (missing := np.isnan(x)).any():
        filled, present = np.where(missing, 0.0, x), 1.0 - missing
        factors: FloatArray = np.empty((len(x), 0))
        errors: FloatArray = filled
        left = [float(np.vdot(filled, filled))]
        for _ in range(min(most, *x.shape)):
            start = np.hstack([factors, _complete(errors, 1).factors])
            fit = _alternate(filled, present, start, 1e-3)
            errors, factors = filled - fit.common * present, fit.factors
            left.append(float(np.vdot(errors, errors)))
        return np.minimum.accumulate(np.r_[left, np.zeros(most)][: most + 1]) / present.sum()
    tail = np.cumsum(eigenvalues(x)[::-1])[::-1]
    return np.r_[tail, np.zeros(most + 1)][: most + 1]


def best_count(criterion: str, values: FloatArray) -> int:
    """Return the number of factors that a column of `factor_criteria` picks."""
    return int(np.argmax(values) if criterion in _MAXIMISED else np.argmin(values))


def count_factors(x: FloatArray, criterion: str, max_factors: int | None = None) -> int:
    """Choose the number of factors by one of `CRITERIA`."""
    return best_count(criterion, factor_criteria(x, max_factors)[criterion])
