"""The ADF or CADF t-ratios of a batch of drawn panels, which share their missing cells and lags."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.adf import N_TERMS, adf, lag_depth
from ...numerics.arrays import BoolArray, FloatArray, IntArray, chunks
from ..nulls.unit_null import Regression
from .batches import eliminate, masked_gram, orthonormal, unit_products

_TILE_CELLS = 1 << 18
_DRIFT_STEPS = 4


@dataclass(frozen=True, eq=False)
class BatchedTests:
    """The regressions of `unit_tests`, for (draws, T, N) batches that are finite in every cell."""

    present: BoolArray
    regression: Regression
    #: Each unit's lags, or the most that a criterion may choose.
    lags: IntArray

    def t_ratios(self, y: FloatArray) -> FloatArray:
        """Return (draws, N) t-ratios, with NaN for a perfect fit."""
        change = y[:, 1:] - y[:, :-1]
        common = self._common(y, change) if self.regression.augmented else None
        if self.regression.rule != "fixed":
            levels = np.where(self.present, y, np.nan).astype(float).transpose(1, 0, 2)
            mean = None if common is None else common.T[..., None].astype(float)
            trend, rule = self.regression.trend, self.regression.rule
            return adf(levels, trend, rule, self.lags, mean).statistic
        basis = self._basis(common, y)
        tiles = chunks(y.shape[2], max(_TILE_CELLS // y[..., 0].size, 256))
        return np.hstack([self._fit(y[..., u], change[..., u], basis, u) for u in tiles])

    @cached_property
    def _used(self) -> FloatArray | None:
        """The rows of each unit's regression, from the first that any unit can use."""
        used = lag_depth(np.where(self.present, 0.0, np.nan)) >= self.lags
        used = used[self.lags.min() :]
        return None if used.all() else used.astype(np.float32)

    @cached_property
    def _known(self) -> FloatArray:
        """The changes that enter the mean. Those over a period that all units lack do."""
        rows = np.flatnonzero(self.present.any(axis=1))
        seen = self.present[rows]
        return np.repeat(seen[1:] & seen[:-1], np.diff(rows), axis=0).astype(np.float32)

    def _common(self, y: FloatArray, change: FloatArray) -> FloatArray:
        """Return `common_series` of each draw, (draws, T)."""
        if self.present.all():
            return y @ np.full(y.shape[2], 1 / y.shape[2], y.dtype)
        known = self._known
        width = np.maximum(known.sum(axis=1), 1)
        mean = total = np.einsum("btn,tn->bt", change, known) / width
        if self.regression.trend == "ct":
            own, length = np.einsum("btn,tn->bn", change, known), np.maximum(known.sum(axis=0), 1)
            for _ in range(_DRIFT_STEPS):
                mean = total - ((own - mean @ known) / length) @ known.T / width
        path = np.concatenate([np.zeros_like(mean[:, :1]), mean.cumsum(axis=1)], axis=1)
        if self.regression.trend == "n":
            counts = self.present.sum(axis=1)
            level = np.einsum("btn,tn->bt", y, self.present) / np.maximum(counts, 1)
            path += (level - path)[:, counts > 0].mean(axis=1, keepdims=True)
        return path

    def _basis(self, common: FloatArray | None, y: FloatArray) -> FloatArray:
        """Orthonormalise the regressors that the units share, the longest lag last."""
        first, rows = self.lags.min(), np.arange(self.lags.min(), y.shape[1] - 1)
        columns = [rows**power for power in range(N_TERMS[self.regression.trend])]
        if common is not None:
            columns += [common[:, first:-1], *self._lagged(np.diff(common), self.lags.max())]
        stacked = np.empty((len(y), len(columns), len(rows)), y.dtype)
        for j, column in enumerate(columns):
            stacked[:, j] = column
        return orthonormal(stacked)

    def _lagged(self, change: FloatArray, most: int) -> list[FloatArray]:
        """Return the changes and their lags, with zeros before the first period."""
        short, n_rows = most - self.lags.min(), change.shape[1] - self.lags.min()
        if short:
            change = np.concatenate([np.zeros_like(change[:, :short]), change], axis=1)
        return [change[:, most - lag : most - lag + n_rows] for lag in range(most + 1)]

    def _fit(
        self, y: FloatArray, change: FloatArray, basis: FloatArray, units: slice
    ) -> FloatArray:
        most, shared = int(self.lags.max()), basis.shape[1]
        response, *lagged = self._lagged(change, most)
        own = [*lagged, y[:, self.lags.min() : -1], response]
        size = shared + len(own)
        gram = np.zeros((size, size, len(y), y.shape[2]), y.dtype)
        used = None if self._used is None else self._used[:, units]
        for j, column in enumerate(own, shared):
            column = column if used is None else column * used
            gram[:shared, j] = (basis @ column).transpose(1, 0, 2)
            for k, other in enumerate(own[j - shared :], j):
                gram[j, k] = unit_products(column, other)
        if used is None:
            # On every row, the basis is orthonormal already.
            fitted, gram = gram[:shared, shared:], gram[shared:, shared:]
            for j in range(len(own)):
                gram[j, j:] -= np.einsum("kbn,kibn->ibn", fitted[:, j], fitted[:, j:])
            dof = response.shape[1] - shared - eliminate(gram, most + 1).sum(axis=0)
        else:
            masked_gram(basis, used, gram)
            extra = np.arange(1, most + 1)
            depth = np.r_[np.zeros(shared - most * self.regression.augmented), extra]
            depth = np.r_[depth, extra[: most * self.regression.augmented], 0]
            live = eliminate(gram, size - 1, depth[:, None] <= self.lags[units])
            dof = used.sum(axis=0) - live.sum(axis=0)
        rss = gram[-1, -1] - np.einsum("kbn,kbn->bn", gram[:-1, -1], gram[:-1, -1])
        return gram[-2, -1] * np.sqrt(dof / np.where((rss > 0) & (dof > 0), rss, np.nan))
