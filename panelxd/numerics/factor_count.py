"""Factors in series that are persistent, ragged and unequal in scale, and how many there are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .arrays import FloatArray, IntArray, chunks
from .correlation import smaller_gram
from .null_panels import NullPanels
from .pca import default_max_factors, masked_regressions, principal_components
from .pvalues import DEFAULT_SEED
from .whitening import Whitened, common_root, products, split_missing, unit_length, whiten

_SWEEPS = 6
_DRAWS, _MARGIN = 40, 1.1
# The draws stop early for an eigenvalue this many times the largest of the first few.
_FIRST_DRAWS, _CLEAR = 4, 1.6
# Eigenvalues of a larger panel vary so little that this many cells are drawn in all.
_DRAWN_CELLS = 2**21
_SMALLEST_ROOT = 0.2
# What is left of a series of length one is rounding error below this.
_EXACT = 1e-7


@dataclass(frozen=True, eq=False)
class Filtered:
    """Series after one common filter, with zero in the missing cells."""

    values: FloatArray
    present: FloatArray | None
    #: What each unit has its own coefficients on, a constant first: (d, T).
    terms: FloatArray
    #: What each period has its own coefficients on, in the units of `values`: (k, T, N).
    known: FloatArray
    #: The column of the input that each series came from.
    units: IntArray

    @classmethod
    def of(
        cls, x: FloatArray, terms: FloatArray | None = None, known: FloatArray | None = None
    ) -> Filtered:
        """Quasi-difference by one root, since a filter for each unit would multiply the factors.

        The series get a length of one, and an order that depends on their values alone.
        """
        terms = np.empty((0, len(x))) if terms is None else terms
        known = np.empty((0, *x.shape)) if known is None else known
        spread = np.fmax.reduce(x) - np.fmin.reduce(x)
        units = np.flatnonzero(spread > 0)
        x = (x[:, units] - np.fmin.reduce(x)[units]) / spread[units]
        known = known[:, :, units] / spread[units]
        filled, present = split_missing(x)
        root = common_root(unit_length(filled, present), present)
        differences = x[1:] - root * x[:-1]
        # Where gaps leave few consecutive periods, the filter would cost most of the data.
        if abs(root) > _SMALLEST_ROOT and np.isfinite(differences).sum() > np.isfinite(x).sum() / 2:
            x, terms = differences, terms[:, 1:] - root * terms[:, :-1]
            moving = (known[:, 1:] != known[:, :-1]).any(axis=(1, 2))
            known = np.concatenate([known[:, 1:], known[moving, :-1]])
        filled, present = split_missing(x)
        values = unit_length(filled, present)
        size, counts = products(values, filled), np.isfinite(x).sum(axis=0)
        kept = np.flatnonzero((size > _EXACT) & (counts > len(terms) + 2))
        kept = kept[np.argsort(np.abs(np.cos(np.arange(len(x))) @ values)[kept], kind="stable")]
        basis = linalg.orth(unit_length(terms.T, None), 1e-8).T if len(terms) else terms
        return cls(
            np.ascontiguousarray(values[:, kept]),
            None if present is None else np.ascontiguousarray(present[:, kept]),
            np.vstack([np.full(len(x), len(x) ** -0.5), basis]),
            known[:, :, kept] / size[kept],
            units[kept],
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of periods that some unit has, and of units."""
        seen = len(self.values) if self.present is None else self.present.any(axis=1).sum()
        return int(seen), len(self.units)

    @cached_property
    def bases(self) -> FloatArray:
        """`known`, made orthonormal within each period."""
        bases = self.known.copy() if self.present is None else self.known * self.present
        for j, basis in enumerate(bases):
            floor = np.linalg.norm(basis, axis=1) * np.finfo(basis.dtype).eps ** 0.5
            basis -= _along(basis, bases[:j])
            length = np.linalg.norm(basis, axis=1)
            basis /= np.where(length > floor, length, np.inf)[:, None]
        return bases

    def rescaled(self, scales: FloatArray) -> Filtered:
        return replace(self, values=self.values / scales, known=self.known / scales)

    def single(self) -> Filtered:
        """Return a copy in single precision, which is enough for draws."""
        arrays = self.values, self.present, self.terms, self.known
        values, present, terms, known = (a if a is None else a.astype(np.float32) for a in arrays)
        return Filtered(values, present, terms, known, self.units)  # type: ignore[arg-type]

    def sweep(
        self, x: FloatArray, factors: FloatArray, times: int
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Fit panels (..., T, N) by alternating least squares from `factors`, (..., r, T).

        Returns the residuals, the factors, and their loadings, (..., r, N).
        """
        d, present, free = len(self.terms), self.present, factors.shape[-2] > 0
        terms = np.broadcast_to(self.terms, (*x.shape[:-2], *self.terms.shape))
        factors = np.broadcast_to(factors, (*x.shape[:-2], *factors.shape[-2:]))
        times = times if free or len(self.known) else 0
        for done in range(times + 1):
            on = np.concatenate([terms, factors], axis=-2)
            slopes = masked_regressions(x, present, on)
            resid, loadings = on.swapaxes(-1, -2) @ slopes, slopes[..., d:, :]
            if present is not None:
                resid *= present
            np.subtract(x, resid, out=resid)
            if done == times:
                break
            if len(self.known):
                fitted = _along(resid, self.bases)
                x, resid = x - fitted, resid - fitted
            if free:
                across = None if present is None else present.T
                factors = factors + masked_regressions(resid.swapaxes(-1, -2), across, loadings)
        return resid, factors, loadings


def _along(x: FloatArray, bases: FloatArray) -> FloatArray:
    """Project each period of `x` on its orthonormal bases."""
    found = np.zeros_like(x)
    for basis in bases:
        found += np.einsum("...ti,ti->...t", x, basis)[..., None] * basis
    return found


class FactorFit(NamedTuple):
    """Factors of series that are weighted by the precision of their own errors."""

    data: Filtered
    resid: FloatArray
    factors: FloatArray
    loadings: FloatArray

    @classmethod
    def without_factors(cls, data: Filtered) -> FactorFit:
        return cls._weighted(data, np.empty((0, len(data.values))))

    def with_another(self) -> FactorFit:
        """Add the leading component of the residuals, and fit all the factors again."""
        start = principal_components(self.resid, 1).factors.T / np.sqrt(len(self.resid))
        return self._weighted(self.data, np.vstack([self.factors, start]))

    @classmethod
    def _weighted(cls, data: Filtered, factors: FloatArray) -> FactorFit:
        fit = cls(data, *data.sweep(data.values, factors, _SWEEPS))
        for _ in range(2 if len(factors) or len(data.known) else 1):
            counts = len(data.values) if data.present is None else data.present.sum(axis=0)
            errors = fit.restored(fit.resid)
            variances = products(errors, errors) / counts
            # A unit that is fitted almost exactly must not take over the weights.
            whole = products(fit.data.values, fit.data.values) / counts
            floor = whole * max(np.median(variances / whole) / 25, _EXACT**2)
            data = fit.data.rescaled(np.sqrt(np.maximum(variances, floor)))
            fit = cls(data, *data.sweep(data.values, fit.factors, _SWEEPS))
        return fit

    @property
    def exact(self) -> bool:
        """Whether only rounding error is left of most series."""
        values = self.data.values
        return np.median(products(self.resid, self.resid) / products(values, values)) < _EXACT**2

    def restored(self, resid: FloatArray) -> FloatArray:
        """Scale residuals up to errors, by each cell's leverages in its unit and its period."""
        data = self.data
        across = None if data.present is None else data.present.T
        in_unit = _leverages(np.vstack([data.terms, self.factors]), data.present)
        in_period = _leverages(self.loadings, across).T + (data.bases**2).sum(axis=0)
        return resid / np.sqrt(np.maximum(1 - in_unit, 0.1) * np.maximum(1 - in_period, 0.1))

    def whitened(self) -> Whitened:
        """Return what each unit's own short autoregression leaves of the residuals."""
        return whiten(self.resid, self.data.present, residual_order(self.data))


def residual_order(data: Filtered) -> int:
    """Return the lags that whiten what the common filter has missed."""
    return min(data.shape[0] // 8, 2)


def _leverages(on: FloatArray, present: FloatArray | None) -> FloatArray:
    """Return the (T, N) leverages in the columns' regressions on `on`, or (T, 1) if all agree."""
    k = len(on)
    outer = (on[:, None] * on).reshape(k * k, on.shape[1])
    grams = outer.sum(axis=1)[None] if present is None else (outer @ present).T
    ridge = np.diag(1e-10 * (on**2).sum(axis=1) + 1e-100)
    return (
        outer.T @ np.linalg.inv(grams.reshape(len(grams), k, k) + ridge).reshape(len(grams), -1).T
    )


def fit_factors(data: Filtered, most: int) -> tuple[FactorFit, list[float]]:
    """Add factors, up to `most`, while the residuals' largest eigenvalue stands out.

    Also returns, for each number tried, that eigenvalue over the limit that it had to pass.
    """
    fit, ratios = FactorFit.without_factors(data), list[float]()
    while True:
        ratios.append(0.0 if fit.exact else _prominence(fit))
        if ratios[-1] <= 1 or len(fit.factors) >= most:
            return fit, ratios
        fit = fit.with_another()


def _prominence(fit: FactorFit) -> float:
    """Compare the largest eigenvalue with those of panels whose cells get random signs."""
    shocks = fit.whitened().shocks
    scales = np.sqrt(np.maximum(products(shocks, shocks), 1e-100))
    observed = _largest_eigenvalue(shocks / scales)
    null = NullPanels((fit.restored(shocks) / scales).astype(np.float32), "cell", DEFAULT_SEED)
    limit, total = 0.0, int(np.clip(_DRAWN_CELLS // shocks.size, _FIRST_DRAWS, _DRAWS))
    for draws in chunks(total, _FIRST_DRAWS):
        limit = max(limit, *map(_largest_eigenvalue, null.draw(draws).swapaxes(0, 1)))
        if not _MARGIN * limit < observed < _CLEAR * limit:
            break
    return observed / (_MARGIN * limit)


def _largest_eigenvalue(x: FloatArray) -> float:
    gram = smaller_gram(x)
    last = [len(gram) - 1] * 2
    return float(linalg.eigvalsh(gram, subset_by_index=last, check_finite=False)[0])


def parallel_analysis(x: FloatArray, max_factors: int | None = None) -> list[float]:
    """Return the ratios of `fit_factors` for 0, 1, ... factors, as far as they were needed."""
    data = Filtered.of(x)
    if min(data.shape) < 3:
        return [0.0]
    most = default_max_factors(*x.shape) if max_factors is None else max_factors
    return fit_factors(data, min(most, min(data.shape) - 2))[1]


def number_of_factors(x: FloatArray, max_factors: int | None = None) -> int:
    """Count the factors in a (T, N) array of consecutive periods, with NaN in missing cells.

    The count is the same in every call, and does not depend on the units' order, means or scales.
    """
    return len(parallel_analysis(x, max_factors)) - 1
