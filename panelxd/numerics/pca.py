"""Principal components of a T x N array, and criteria for their number."""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

import numpy as np

from .arrays import EPS, BoolArray, FloatArray

Criterion = Literal["ic1", "ic2", "ic3", "er", "gr"]
CRITERIA: tuple[str, ...] = get_args(Criterion)
_MAXIMISED = ("er", "gr")

_EM_CYCLES = 400
_LONGEST_LEAP = 100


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


def principal_components(x: FloatArray, n_factors: int, tolerance: float = 1e-10) -> Components:
    """Extract the leading components of `x`, which is neither centred nor scaled here.

    Only the smaller Gram matrix is formed. NaN cells are filled by EM (Stock and Watson 2002),
    until a step lowers the squared error by less than the fraction `tolerance`.
    Each factor is signed so that its loadings have a positive sum.
    """
    missing = np.isnan(x)
    if n_factors and missing.any():
        return _em(np.where(missing, 0.0, x), missing, n_factors, tolerance)
    return _complete(x, n_factors)


def _complete(x: FloatArray, n_factors: int) -> Components:
    n_periods, n_units = x.shape
    if n_factors == 0:
        return Components(np.empty((n_periods, 0)), np.empty((n_units, 0)))
    vectors = np.linalg.eigh(_gram(x))[1][:, : -n_factors - 1 : -1]
    if n_periods > n_units:
        vectors = np.linalg.qr(x @ vectors)[0]
    factors = vectors * np.sqrt(n_periods)
    loadings = x.T @ factors / n_periods
    signs = np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    return Components(factors * signs, loadings * signs)


def _em(filled: FloatArray, missing: BoolArray, n_factors: int, tolerance: float) -> Components:
    """Refill the missing cells with the common component until the fit stops improving.

    After every two steps their path is extrapolated (Varadhan and Roland 2008), if that helps.
    """
    cells, floor = np.nonzero(missing), EPS * float(np.vdot(filled, filled))

    def step(guess: FloatArray) -> tuple[float, FloatArray, Components]:
        filled[cells] = guess
        components = _complete(filled, n_factors)
        errors = components.common
        refill = errors[cells]
        errors -= filled
        errors[cells] = 0
        return float(np.vdot(errors, errors)), refill, components

    loss, guess, components = step(np.zeros(len(cells[0])))
    for _ in range(_EM_CYCLES):
        once = step(guess)[1]
        best = step(once)
        change, bend = once - guess, best[1] - 2 * once + guess
        if (size := np.linalg.norm(bend)) > 0:
            length = np.clip(np.linalg.norm(change) / size, 1, _LONGEST_LEAP)
            leap = step(step(guess + 2 * length * change + length**2 * bend)[1])
            best = min(best, leap, key=lambda found: found[0])
        previous, (loss, guess, components) = loss, best
        if previous - loss <= tolerance * loss + floor:
            return components
    return components._replace(converged=False)


def default_max_factors(n_periods: int, n_units: int) -> int:
    """Return how many factors the criteria consider: eight, or fewer in a small panel."""
    smaller = min(n_periods, n_units)
    return max(min(8, smaller // 3, smaller - 3), 0)


def factor_criteria(x: FloatArray, max_factors: int | None = None) -> dict[str, FloatArray]:
    """Evaluate every criterion at 0, ..., `max_factors` factors.

    Bai and Ng's (2002) ``ic1`` to ``ic3`` are minimised; Ahn and Horenstein's (2013) ``er`` and
    ``gr`` are maximised, with their mock eigenvalue for zero factors. With NaN cells, the
    eigenvalues give way to the falls in mean squared error between successive EM fits, and the
    penalties are divided by the share of cells that are present.
    """
    n_periods, n_units = x.shape
    most = default_max_factors(n_periods, n_units) if max_factors is None else max_factors
    left = _unexplained(x, most + 1)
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


def _unexplained(x: FloatArray, most: int) -> FloatArray:
    """Return the mean squared error after 0, ..., `most` factors."""
    if np.isnan(x).any():
        fits = (principal_components(x, k, 1e-3).common for k in range(most + 1))
        return np.minimum.accumulate([np.nanmean((x - common) ** 2) for common in fits])
    tail = np.cumsum(eigenvalues(x)[::-1])[::-1]
    return np.r_[tail, np.zeros(most + 1)][: most + 1]


def best_count(criterion: str, values: FloatArray) -> int:
    """Return the number of factors that a column of `factor_criteria` picks."""
    return int(np.argmax(values) if criterion in _MAXIMISED else np.argmin(values))


def count_factors(x: FloatArray, criterion: str, max_factors: int | None = None) -> int:
    """Choose the number of factors by one of `CRITERIA`."""
    return best_count(criterion, factor_criteria(x, max_factors)[criterion])
