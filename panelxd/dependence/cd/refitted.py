"""A bootstrap of the dependence that is left once factors or time effects are fitted.

Fitting them makes residuals correlate. Null panels get the same fit, and so the same correlation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...numerics.arrays import FloatArray
from ...numerics.correlation import Correlations, smaller_gram
from ...numerics.null_panels import NullPanels
from ...numerics.weighted_factors import FactorFit, Filtered, residual_order
from ...numerics.whitening import Whitened, filter_alike, needed_order, products, whiten
from .period_grams import by_lag, entries_left, off_paths

_SWEEPS_IN_A_DRAW = 2
_BAND = 2
# With more periods than this for each unit, the periods' Gram matrix is not formed.
_LONG = 3
# The fewest entries of the periods' Gram matrix that make a test.
_FEWEST_ENTRIES = 5

#: Maps series of length one, (panels, T, N), to a number for each panel. It may be given the
#: whitened paths that were fitted to every unit too, (panels, T, k).
Statistic = Callable[[FloatArray, FloatArray | None], FloatArray]


@dataclass(frozen=True, eq=False)
class Refitted:
    """A statistic of the whitened residuals of a fit, and of null panels that are fitted alike."""

    data: Filtered
    factors: FloatArray
    order: int
    null: NullPanels
    statistic: Statistic
    two_sided: bool = False
    #: The paths fitted beside the factors, (k, T), if the statistic is to be given them all.
    fixed: FloatArray | None = None

    @classmethod
    def of(
        cls, fit: FactorFit, statistic: Statistic, seed: int, fixed: FloatArray | None = None
    ) -> Refitted:
        data, single = fit.data, np.float32
        needed = min(needed_order(fit.resid, data.present), data.shape[0] // 8)
        order = max(residual_order(data), needed)
        white = whiten(fit.resid, data.present, order)
        null = NullPanels(
            fit.restored(white.shocks).astype(single),
            "cell",
            seed,
            white.autoregression.astype(single),
            common=(fit.factors.T @ fit.loadings).astype(single) if len(fit.factors) else None,
        )
        fixed = None if fixed is None else fixed.astype(single)
        return cls(data.single(), fit.factors.astype(single), order, null, statistic, fixed=fixed)

    def measure(self, resid: FloatArray, factors: FloatArray) -> FloatArray:
        """Whiten residuals, even out the periods' volatility, and return the statistic."""
        shocks, partials = whiten(resid, self.data.present, self.order)
        tiny = np.finfo(np.float32).tiny ** 0.5
        # The units are weighted already, so that their shocks are of one size.
        volatility = np.einsum("...ti,...ti->...t", shocks, shocks) / self._widths
        volatility += volatility.mean(axis=-1, keepdims=True) * 4 / self._widths
        scales = np.sqrt(volatility + tiny)[..., None]
        shocks = shocks / scales
        shocks /= np.sqrt(products(shocks, shocks) + tiny)[..., None, :]
        if self.fixed is None:
            return self.statistic(shocks, None)
        fixed = np.broadcast_to(self.fixed, (len(factors), *self.fixed.shape))
        paths = np.concatenate([fixed, factors], axis=1).swapaxes(1, 2)
        return self.statistic(shocks, self._filtered(paths, partials) / scales)

    def _filtered(self, paths: FloatArray, partials: FloatArray) -> FloatArray:
        """Put paths through the mean of the units' filters."""
        seen = None if self.data.present is None else self.data.present.max(axis=1, keepdims=True)
        mean = Whitened(paths, partials.mean(axis=-1, keepdims=True))
        return filter_alike(paths if seen is None else paths * seen, seen, mean)

    @cached_property
    def _widths(self) -> FloatArray | int:
        present = self.data.present
        return len(self.data.units) if present is None else np.maximum(present.sum(axis=1), 1)

    def __call__(self, draws: slice) -> FloatArray:
        panels = np.ascontiguousarray(self.null.draw(draws).swapaxes(0, 1))
        if self.data.present is not None:
            panels *= self.data.present
        found = self.measure(*self.data.sweep(panels, self.factors, _SWEEPS_IN_A_DRAW)[:2])
        return np.abs(found) if self.two_sided else found


@dataclass(frozen=True, eq=False)
class SignedCorrelations:
    """The sum of the correlations of some pairs, over the spread that all pairs' sizes imply."""

    #: Units by groups, or, if `linked`, units by units with a one for each pair.
    members: sparse.csr_array
    linked: bool
    n_pairs: int
    centre: float = 0.0

    @classmethod
    def of(cls, pairs: Correlations) -> SignedCorrelations:
        n, linked = pairs.n_units, pairs.links is not None
        groups = np.zeros(n, int) if pairs.groups is None else pairs.groups
        cells = pairs.links or (np.arange(n), groups)
        shape = n, n if linked else groups.max() + 1
        members = sparse.csr_array((np.ones(len(cells[0]), np.float32), cells), shape)
        return cls(members, linked, max(pairs.n_candidates, 1))

    def __call__(self, z: FloatArray, paths: FloatArray | None) -> FloatArray:
        count, n_periods, n = z.shape
        sums = (z.reshape(-1, n) @ self.members).reshape(count, n_periods, -1)
        lengths = products(z, z)
        if self.linked:
            total = products(sums, z).sum(axis=-1)
        else:
            total = (products(sums, sums).sum(axis=-1) - lengths.sum(axis=-1)) / 2
        squares = np.array([np.sum(smaller_gram(panel) ** 2) for panel in z])
        typical = (squares - (lengths**2).sum(axis=-1)) / (n * (n - 1))
        return total / np.sqrt(self.n_pairs * np.maximum(typical, 1e-12)) - self.centre


@dataclass(frozen=True, eq=False)
class SquaredCorrelations:
    """The sum of ``z_is z_it z_js z_jt`` over pairs of units and of periods, over its spread.

    Over all s and t that is the sum of squared correlations. Left out are periods close together,
    which hold common volatility, and the mean of each lag, which holds common serial correlation.
    """

    shape: tuple[int, ...]
    present: FloatArray | None

    def __call__(self, z: FloatArray, paths: FloatArray | None) -> FloatArray:
        n_periods, n_units = self.shape
        if paths is None and n_periods > _LONG * n_units:
            return self._by_units(z, self._band) / self._spread
        return self._by_periods(z, paths, self._band) / self._spread

    def has_room(self, n_paths: int) -> bool:
        """Whether anything is left to test once the term of this many paths is taken out."""
        return entries_left(self.shape[0], self._band, n_paths) >= _FEWEST_ENTRIES

    @property
    def _band(self) -> int:
        return min(_BAND, self.shape[0] // 8)

    @cached_property
    def _spread(self) -> float:
        """The standard deviation, were the cells independent and of one size."""
        n_periods, n_units = self.shape
        if self.present is None:
            return 2 * n_units / n_periods
        return 2 * float(np.linalg.norm(smaller_gram(self.present / self.present.sum(axis=0))))

    @staticmethod
    def _by_units(z: FloatArray, band: int) -> FloatArray:
        gram = z.swapaxes(-1, -2) @ z
        total = (gram**2).sum(axis=(-1, -2)) - (np.einsum("...ii->...i", gram) ** 2).sum(axis=-1)
        for lag in range(band + 1):
            terms = z[:, lag:] * z[:, : z.shape[1] - lag]
            near = (terms.sum(axis=-1) ** 2).sum(axis=-1) - products(terms, terms).sum(axis=-1)
            total -= near * (2 if lag else 1)
        return total

    @cached_property
    def _shared(self) -> FloatArray | float:
        """What a common autocorrelation of one would put into the periods' Gram matrix."""
        if self.present is None:
            return 1.0
        return by_lag(((self.present / self.present.sum(axis=0)) @ self.present.T)[None])[0]

    def _by_periods(self, z: FloatArray, paths: FloatArray | None, band: int) -> FloatArray:
        n_periods, n_units = self.shape
        lags = np.arange(n_periods)
        counted = (np.add.outer(lags, lags) < n_periods) & (lags > band)
        weights = (counted * self._shared).astype(z.dtype)
        shape = weights / np.sqrt(products(weights, weights) + np.finfo(z.dtype).tiny)

        def centred(x: FloatArray) -> FloatArray:
            return x - shape * products(x, shape)[..., None, :]

        gram, own = (by_lag(x @ x.swapaxes(-1, -2)) * counted for x in (z, z * z))
        gram = centred(gram)
        if paths is not None:
            # The term grows with N / T, and each step leaves a share of it.
            steps = max(math.ceil(3 * math.log2(n_units / n_periods)) - 1, 3)
            gram = off_paths(gram, paths, weights / weights.max(), centred, steps)
        return 2 * (products(gram, gram) - products(own, 1 - shape**2)).sum(axis=-1)
