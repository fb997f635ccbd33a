"""Least squares with interactive effects (Bai 2009), on grids with zeros in missing cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import EPS, BoolArray, FloatArray
from .pca import principal_components

_STEPS = 1000
_MEMORY = 6


class InteractiveFit(NamedTuple):
    slopes: FloatArray
    factors: FloatArray
    loadings: FloatArray
    resid: FloatArray
    converged: bool = True

    @property
    def loss(self) -> float:
        return float(np.vdot(self.resid, self.resid))


def solve_stacked(gram: FloatArray, right: FloatArray) -> FloatArray:
    """Solve stacked normal equations, with a ridge too small to matter unless they are singular."""
    ridge = 1e-13 * np.einsum("...jj->...j", gram).max(axis=0) + np.finfo(float).tiny
    return np.linalg.solve(gram + np.diag(ridge), right)


def masked_gram(weights: FloatArray, columns: FloatArray) -> FloatArray:
    """Return ``columns' diag(w) columns`` for each row w of `weights`."""
    r = columns.shape[1]
    first, second = np.triu_indices(r)
    places = np.empty((r, r), int)
    places[first, second] = places[second, first] = np.arange(len(first))
    return (weights @ (columns[:, first] * columns[:, second]))[:, places]


class Interactive:
    """The model ``y = x b + (each unit's own terms) + factors @ loadings.T + error``.

    `data` is (k + 1, T, N), response last, with the own terms already projected out. `bases`,
    (m, T, N), is an orthonormal basis of those terms for each unit. Time effects are a last factor
    whose loadings are all one.
    """

    def __init__(
        self, data: FloatArray, present: BoolArray, bases: FloatArray, time_effects: bool = False
    ) -> None:
        self.data, self.bases, self.mask = data, bases, present.astype(float)
        self.time_effects = time_effects
        first = bases[:, :, 0]
        #: Whether principal components solve for the factors, given the slopes.
        self.exact = bool(present.all()) and np.allclose(
            first.T @ (first @ bases), bases, rtol=0, atol=1e-10
        )
        #: The means that were taken out of each period of each variable beforehand.
        self.means = np.zeros(data.shape[:2])
        if time_effects:
            self.means = data.sum(axis=2) / self.mask.sum(axis=1)
            self.data = data - self.off_own_terms(self.means[:, :, None] * self.mask)

    def free(self, columns: FloatArray) -> FloatArray:
        """Leave the time effects out of factors or loadings."""
        return columns[:, : columns.shape[1] - self.time_effects]

    def off_own_terms(self, data: FloatArray) -> FloatArray:
        """Project each unit's own terms out of some grids, in place."""
        for basis in self.bases:
            data -= basis * np.einsum("tn,ktn->kn", basis, data)[:, None, :]
        return data

    def off_factors(self, data: FloatArray, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Regress each unit on the factors and its own terms; returns residuals and loadings."""
        overlap = (factors.T @ self.bases).transpose(2, 0, 1)
        gram = masked_gram(self.mask.T, factors) - overlap.transpose(0, 2, 1) @ overlap
        loadings = solve_stacked(gram, (factors.T @ data).transpose(2, 1, 0))
        left = self._less(data, factors @ np.ascontiguousarray(loadings.transpose(2, 1, 0)))
        shares = np.ascontiguousarray((overlap @ loadings).transpose(2, 1, 0))
        for grid, share in zip(left, shares, strict=True):
            grid += np.einsum("mtn,mn->tn", self.bases, share)
        return left, loadings.transpose(2, 0, 1)

    def off_loadings(self, data: FloatArray, loadings: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Regress each period on the loadings; returns residuals and factors."""
        factors = solve_stacked(
            masked_gram(self.mask, loadings), (data @ loadings).transpose(1, 2, 0)
        )
        factors = factors.transpose(2, 0, 1)
        return self._less(data, np.ascontiguousarray(factors) @ loadings.T), factors

    def _less(self, data: FloatArray, common: FloatArray) -> FloatArray:
        """Subtract the observed cells of `common` from `data`, and overwrite `common`."""
        common *= self.mask
        return np.subtract(data, common, out=common)

    def composite(self, slopes: FloatArray) -> FloatArray:
        """Return the residuals with the factors left in."""
        return np.tensordot(np.r_[-slopes, 1], self.data, 1)

    def given_factors(self, factors: FloatArray) -> InteractiveFit:
        """Fit the slopes and the loadings."""
        data = self.data
        if self.time_effects and not self.exact:
            data = np.r_[
                data[:-1], data[-1] - self.off_own_terms(factors[None, :, -1:] * self.mask)
            ]
        left, loadings = self.off_factors(data, self.free(factors))
        weights = _weights(left)
        loadings = np.tensordot(weights, loadings, 1)
        loadings = np.pad(loadings, ((0, 0), (0, int(self.time_effects))), constant_values=1.0)
        return InteractiveFit(-weights[:-1], factors, loadings, np.tensordot(weights, left, 1))

    def _components(self, values: FloatArray, count: int) -> FloatArray:
        """Return principal components, and time effects of zero."""
        factors = principal_components(values, count).factors
        return np.pad(factors, ((0, 0), (0, int(self.time_effects))))

    def _next_factors(self, fit: InteractiveFit) -> FloatArray:
        """Refit the slopes and the factors for given loadings, which cannot raise the loss."""
        left, changes = self.off_loadings(np.r_[self.data[:-1], [fit.resid]], fit.loadings)
        weights = _weights(left)
        if not self.exact:
            return fit.factors + np.tensordot(weights, changes, 1)
        composite = self.composite(fit.slopes - weights[:-1])
        factors = self._components(composite, self.free(fit.factors).shape[1])
        # The same space, in the basis nearest to the last, so that steps can be compared.
        return factors @ (factors.T @ fit.factors) / len(factors)

    def descend(self, factors: FloatArray, tolerance: float) -> InteractiveFit:
        """Alternate the two regressions, with Anderson's extrapolation where it lowers the loss."""
        fit = self.given_factors(factors)
        floor = EPS**1.5 * float(np.vdot(self.data[-1], self.data[-1]))
        targets: list[FloatArray] = []
        steps: list[FloatArray] = []
        for _ in range(_STEPS):
            target = self._next_factors(fit)
            better = self.given_factors(target)
            if fit.loss - better.loss <= tolerance * better.loss + floor:
                return better
            targets = [*targets[-_MEMORY:], target.ravel()]
            steps = [*steps[-_MEMORY:], (target - fit.factors).ravel()]
            if len(steps) > 1:
                mix = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-10)[0]
                leap = target - (mix @ np.diff(targets, axis=0)).reshape(target.shape)
                better = min(better, self.given_factors(leap), key=lambda found: found.loss)
            fit = better
        return fit._replace(converged=False)

    def fit(self, n_factors: int, tolerance: float = 1e-14) -> InteractiveFit:
        """Minimise the loss from several starts, since it is not convex, and keep the lowest.

        The slopes start at least squares, at zero, and at a rough fit with two more factors.
        """
        plain = self.given_factors(np.zeros((len(self.mask), int(self.time_effects))))
        if not n_factors:
            return self.descend(plain.factors, tolerance) if self.time_effects else plain
        rough = max(tolerance, 1e-6)
        starts = [plain.resid, self.data[-1]][: len(self.data)]
        if len(starts) > 1 and tolerance < rough and n_factors + 2 < min(self.mask.shape) / 2:
            starts.append(self.composite(self.fit(n_factors + 2, 1e-4).slopes))
        fits = [self.descend(self._components(s, n_factors), rough) for s in starts]
        best = min(fits, key=lambda found: found.loss)
        return best if tolerance == rough else self.descend(best.factors, tolerance)

    def split_regressors(self, fit: InteractiveFit) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Write each regressor as ``rest + factors @ a.T + g @ loadings.T``; return rest, a and g.

        The rest, which no change in factors and loadings could mimic, is the slope's instrument.
        """
        x, factors = self.data[:-1], self.free(fit.factors)
        g = np.zeros((len(x), *fit.factors.shape))
        if not g.size:
            return x, np.zeros((len(x), *fit.loadings.shape)), g
        size = np.einsum("ktn,ktn->k", x, x)
        x, a = self.off_factors(x, factors)
        for _ in range(_STEPS):
            before = np.einsum("ktn,ktn->k", x, x)
            x, by_period = self.off_loadings(x, fit.loadings)
            x, by_unit = self.off_factors(self.off_own_terms(x), factors)
            a, g, after = a + by_unit, g + by_period, np.einsum("ktn,ktn->k", x, x)
            if (before - after <= 1e-12 * after + EPS * size).all():
                break
        return x, a, g


def _weights(data: FloatArray) -> FloatArray:
    """Regress the last grid on the others; returns minus the slopes, and then one."""
    flat = data.reshape(len(data), -1)
    products = np.einsum("in,jn->ij", flat, flat) if len(flat) < 4 else flat @ flat.T
    sizes = np.sqrt(np.maximum(np.diag(products)[:-1], np.finfo(float).tiny))
    scaled = products[:-1, :-1] / sizes / sizes[:, None]
    return np.r_[-np.linalg.lstsq(scaled, products[:-1, -1] / sizes, rcond=1e-14)[0] / sizes, 1]
