"""Fitting factors to series that are persistent, ragged and unequal in scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .arrays import FloatArray, IntArray
from .pca import masked_regressions, principal_components
from .whitening import Whitened, common_root, products, split_missing, unit_length, whiten

_SWEEPS = 6
_SMALLEST_ROOT = 0.2
# A period's variance moves towards the mean variance as if this many more units had that.
_PRIOR_UNITS = 8
# What is left of a series of length one is rounding error below this.
_EXACT = 1e-7


@dataclass(frozen=True, eq=False)
class Filtered:
    """Series after one common filter, with zero in the missing cells."""

    values: FloatArray
    present: FloatArray | None
    #: What each unit has its own coefficients on besides a constant, orthonormal: (m, T, N).
    own: FloatArray
    #: What each period has its own coefficients on, in the units of `values`: (k, T, N).
    known: FloatArray
    #: The column of the input that each series came from.
    units: IntArray
    root: float
    #: If given, the coefficients on `known` differ between these groups of units too.
    groups: IntArray | None = None
    #: What the periods were multiplied by, (T,), and so what has become of the constant.
    heights: FloatArray | None = None

    @classmethod
    def of(
        cls,
        x: FloatArray,
        own: Sequence[FloatArray] = (),
        known: Sequence[FloatArray] = (),
        groups: IntArray | None = None,
        root: float | None = None,
    ) -> Filtered:
        """Quasi-difference by one root, since a filter for each unit would multiply the factors.

        The series get a length of one, and an order that depends on their values alone.
        """
        low = np.fmin.reduce(x)
        spread = np.fmax.reduce(x) - low
        units = np.flatnonzero(spread > 0)
        x = (x[:, units] - low[units]) / spread[units]
        own = [column[:, units] for column in own]
        known = [column[:, units] / spread[units] for column in known]
        if root is None:
            filled, present = split_missing(x)
            root = common_root(unit_length(filled, present), present)
        differences = x[1:] - root * x[:-1]
        # Where gaps leave few consecutive periods, the filter would cost most of the data.
        if abs(root) > _SMALLEST_ROOT and np.isfinite(differences).sum() > np.isfinite(x).sum() / 2:
            x, own = differences, [column[1:] - root * column[:-1] for column in own]
            moving = [column for column in known if (np.abs(np.diff(column, axis=0)) > 0).any()]
            known = [*(column[1:] for column in known), *(column[:-1] for column in moving)]
        else:
            root = 0.0
        seen = np.isfinite(x)
        filled, present = split_missing(x)
        values = unit_length(filled, present)
        size = products(values, filled)
        kept = np.flatnonzero((size > _EXACT) & (seen.sum(axis=0) > len(own) + 2))
        kept = kept[np.argsort(np.abs(np.cos(np.arange(len(x))) @ values)[kept], kind="stable")]
        present = None if present is None else present.take(kept, axis=1)

        def stacked(columns: Sequence[FloatArray]) -> FloatArray:
            found = [np.where(seen, column, 0.0).take(kept, axis=1) for column in columns]
            return np.reshape(found, (len(columns), len(x), len(kept)))

        return cls(
            values.take(kept, axis=1),
            present,
            orthonormal(stacked(own), present),
            stacked(known) / size[kept],
            units[kept],
            root,
            None if groups is None else groups[units[kept]],
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of periods that some unit has, and of units."""
        seen = len(self.values) if self.present is None else self.present.any(axis=1).sum()
        return int(seen), len(self.units)

    @property
    def constant(self) -> FloatArray:
        heights = np.ones(len(self.values)) if self.heights is None else self.heights
        return (heights / np.linalg.norm(heights)).astype(self.values.dtype)[None]

    @cached_property
    def bases(self) -> FloatArray:
        """`known`, made orthonormal within each period and group."""
        bases = self.known.copy()
        for j, basis in enumerate(bases):
            floor = self._across(basis, basis) * np.finfo(basis.dtype).eps
            basis -= self._along(basis, bases[:j])
            squares = self._across(basis, basis)
            basis /= np.sqrt(np.where(squares > floor, squares, np.inf))
        return bases

    @cached_property
    def _members(self) -> sparse.csr_array:
        ones = np.ones(len(self.units), self.values.dtype)
        return sparse.csr_array((ones, (np.arange(len(ones)), self.groups)))

    def _across(self, x: FloatArray, basis: FloatArray) -> FloatArray:
        """Sum ``x * basis`` over the units of each cell's period and group."""
        if self.groups is None:
            return np.einsum("...ti,ti->...t", x, basis)[..., None]
        sums = (x * basis).reshape(-1, x.shape[-1]) @ self._members
        return sums[:, self.groups].reshape(x.shape)

    def _along(self, x: FloatArray, bases: FloatArray) -> FloatArray | float:
        return sum((self._across(x, basis) * basis for basis in bases), 0.0)

    def rescaled(self, scales: FloatArray) -> Filtered:
        return replace(self, values=self.values / scales, known=self.known / scales)

    def weighted(self, heights: FloatArray) -> Filtered:
        """Multiply each period by a number, for weighted least squares."""
        heights, rows = heights * self.constant[0] / self.constant.mean(), heights[:, None]
        ones = np.ones(self.values.shape) if self.present is None else self.present
        own = _gram_schmidt(np.array([ones * heights[:, None], *(self.own * rows)]))[1:]
        return replace(self, values=self.values * rows, own=own, heights=heights)

    def single(self) -> Filtered:
        """Return a copy in single precision, which is enough for draws."""
        values, own, known = (a.astype(np.float32) for a in (self.values, self.own, self.known))
        present = None if self.present is None else self.present.astype(np.float32)
        return replace(self, values=values, present=present, own=own, known=known)

    def sweep(
        self, x: FloatArray, factors: FloatArray, times: int
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Fit panels (..., T, N) by alternating least squares from `factors`, (..., r, T).

        Returns the residuals, the factors, and their loadings, (..., r, N).
        """
        free, across = factors.shape[-2] > 0, None if self.present is None else self.present.T
        factors = np.broadcast_to(factors, (*x.shape[:-2], *factors.shape[-2:]))
        x = off_bases(x, self.own)
        resid, loadings = self._by_unit(x, factors)
        for _ in range(times if free or len(self.known) else 0):
            if len(self.known):
                fitted = self._along(resid, self.bases)
                x = off_bases(x - fitted, self.own)
                resid -= fitted
            if free:
                factors = factors + masked_regressions(resid.swapaxes(-1, -2), across, loadings)
            resid, loadings = self._by_unit(x, factors)
        return resid, factors, loadings

    def _by_unit(self, x: FloatArray, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Regress series that are orthogonal to `own` on it, a constant and the factors."""
        constant = np.broadcast_to(self.constant, (*x.shape[:-2], *self.constant.shape))
        on = np.concatenate([constant, factors], axis=-2)
        overlaps = np.stack([on @ basis for basis in self.own]) if len(self.own) else None
        slopes = masked_regressions(x, self.present, on, overlaps)
        resid = on.swapaxes(-1, -2) @ slopes
        if self.present is not None:
            resid *= self.present
        np.subtract(x, resid, out=resid)
        for basis, overlap in zip(self.own, () if overlaps is None else overlaps, strict=True):
            resid += basis * products(overlap, slopes)[..., None, :]
        return resid, slopes[..., 1:, :]


def off_bases(x: FloatArray, bases: FloatArray) -> FloatArray:
    """Project each series off its orthonormal bases."""
    for basis in bases:
        x = x - basis * products(x, basis)[..., None, :]
    return x


def orthonormal(columns: FloatArray, present: FloatArray | None) -> FloatArray:
    """Make each unit's columns orthonormal and of mean zero; one that adds nothing becomes zero."""
    for j, column in enumerate(columns):
        floor = _EXACT * np.sqrt(products(column, column))
        centred = unit_length(column, present)
        rest = off_bases(centred * products(centred, column), columns[:j])
        length = np.sqrt(products(rest, rest))
        columns[j] = rest / np.where(length > floor, length, np.inf)
    return columns[columns.any(axis=(1, 2))]


def _gram_schmidt(columns: FloatArray) -> FloatArray:
    """Make each unit's columns orthonormal, where each is zero or adds something."""
    for j, column in enumerate(columns):
        rest = off_bases(column, columns[:j])
        columns[j] = rest / np.sqrt(np.maximum(products(rest, rest), 1e-200))
    return columns


class FactorFit(NamedTuple):
    """Factors of series that are weighted by the precision of their own errors."""

    data: Filtered
    resid: FloatArray
    factors: FloatArray
    loadings: FloatArray

    @classmethod
    def of(cls, data: Filtered, n_factors: int = 0) -> FactorFit:
        fit = cls.started(data, np.empty((0, len(data.values))))
        for _ in range(n_factors):
            fit = fit.with_another()
        return fit

    def with_another(self) -> FactorFit:
        """Add the leading component of the residuals, and fit all the factors again."""
        start = principal_components(self.resid, 1).factors.T / np.sqrt(len(self.resid))
        return self.started(self.data, np.vstack([self.factors, start]))

    @classmethod
    def started(cls, data: Filtered, factors: FloatArray) -> FactorFit:
        """Fit from a first guess of the factors."""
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

    def evened(self) -> FactorFit:
        """Fit again with each period divided by the volatility of its errors.

        Otherwise the noise that turbulent periods put into the loadings dominates calm periods.
        """
        fit = self
        for _ in range(2):
            errors, data = fit.restored(fit.resid), fit.data
            widths = len(data.units) if data.present is None else data.present.sum(axis=1)
            squares = products(errors.T, errors.T)
            mean = squares.sum() / np.broadcast_to(widths, len(squares)).sum()
            heights = np.sqrt((widths + _PRIOR_UNITS) / (squares / mean + _PRIOR_UNITS))
            data = data.weighted(heights)
            fit = FactorFit(data, *data.sweep(data.values, fit.factors * heights, _SWEEPS))
        return fit

    @property
    def exact(self) -> bool:
        """Whether only rounding error is left of most series."""
        values = self.data.values
        shares = products(self.resid, self.resid) / products(values, values)
        return bool(np.median(shares) < _EXACT**2)

    def restored(self, resid: FloatArray) -> FloatArray:
        """Scale residuals up to errors, by each cell's leverages in its unit and its period."""
        data = self.data
        across = None if data.present is None else data.present.T
        in_unit = leverages(np.vstack([data.constant, self.factors]), data.present)
        in_period = leverages(self.loadings, across).T
        in_unit, in_period = in_unit + _squares(data.own), in_period + _squares(data.bases)
        return resid / np.sqrt(np.maximum(1 - in_unit, 0.1) * np.maximum(1 - in_period, 0.1))

    def whitened(self) -> Whitened:
        """Return what each unit's own short autoregression leaves of the residuals."""
        return whiten(self.resid, self.data.present, residual_order(self.data))


def residual_order(data: Filtered) -> int:
    """Return the lags that whiten what the common filter has missed."""
    return min(data.shape[0] // 8, 2)


def _squares(bases: FloatArray) -> FloatArray | float:
    return sum((basis**2 for basis in bases), 0.0)


def leverages(on: FloatArray, present: FloatArray | None) -> FloatArray:
    """Return the (T, N) leverages in the columns' regressions on `on`, or (T, 1) if all agree."""
    k = len(on)
    if not k:
        return np.zeros((on.shape[1], 1))
    outer = (on[:, None] * on).reshape(k * k, on.shape[1])
    grams = outer.sum(axis=1)[None] if present is None else (outer @ present).T
    ridge = np.diag(1e-10 * (on**2).sum(axis=1) + 1e-100)
    return (
        outer.T @ np.linalg.inv(grams.reshape(len(grams), k, k) + ridge).reshape(len(grams), -1).T
    )
