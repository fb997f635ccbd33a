"""Taking serial correlation out of every unit's series at once.

Arrays are (..., T, N), with zero in the missing cells; `present` is (T, N), one in the others, or
None if no cell is missing. Rows are consecutive periods, so a period that all units lack has one.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from .arrays import FloatArray
from .correlation import smaller_gram

_LONGEST_ORDER = 12
_LARGEST_PARTIAL = 0.999
# A partial autocorrelation below this changes the variance of a correlation by under 2%.
_NEGLIGIBLE = 0.1


class Whitened(NamedTuple):
    """Prediction errors, and the partial autocorrelations, (lags, ..., N), that gave them."""

    shocks: FloatArray
    partials: FloatArray

    @property
    def autoregression(self) -> FloatArray:
        """The coefficients, lag by lag, that colour the shocks again (Durbin and Levinson)."""
        found = self.partials.copy()
        for lag in range(1, len(found)):
            found[:lag] -= found[lag] * found[:lag][::-1]
        return found


def split_missing(x: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    """Turn an array with NaN into one with zeros, and its `present`."""
    missing = np.isnan(x)
    return (np.where(missing, 0.0, x), 1.0 - missing) if missing.any() else (x, None)


def products(a: FloatArray, b: FloatArray) -> FloatArray:
    """Sum ``a * b`` over the periods."""
    return np.einsum("...ti,...ti->...i", a, b)


def unit_length(x: FloatArray, present: FloatArray | None) -> FloatArray:
    """Give each series a mean of zero and a length of one; a constant one becomes zero."""
    counts = x.shape[-2] if present is None else np.maximum(present.sum(axis=0), 1)
    x = x - (np.ones(x.shape[-2], x.dtype) @ x / counts)[..., None, :]
    if present is not None:
        x *= present
    x /= np.sqrt(np.maximum(products(x, x), np.finfo(x.dtype).tiny))[..., None, :]
    return x


def whiten(x: FloatArray, present: FloatArray | None, order: int) -> Whitened:
    """Fit an autoregression to each series of mean zero by Burg's method, pooling what is alike.

    A cell with fewer than `order` periods before it is predicted from those that it has, and
    scaled to the variance of the others, so none is lost.
    """
    shocks, partials = x, np.empty((order, *x.shape[:-2], x.shape[-1]), x.dtype)
    for lag, stage in enumerate(islice(_lattice(x, present), order)):
        shocks, partials[lag] = stage.shocks, stage.shrunk
    return Whitened(shocks, partials)


def filter_alike(x: FloatArray, present: FloatArray | None, white: Whitened) -> FloatArray:
    """Put other series, such as the units' regressors, through the filters that gave `white`."""
    shocks = x
    for stage in islice(_lattice(x, present, white.partials), len(white.partials)):
        shocks = stage.shocks
    return shocks


def needed_order(x: FloatArray, present: FloatArray | None) -> int:
    """Return the last lag whose partial autocorrelations are neither chance nor negligible."""
    typical = len(x) if present is None else int(np.median(present.sum(axis=0)))
    most = min(max(typical // 5, 1), _LONGEST_ORDER) if typical > 3 else 0
    order = 0
    for lag, stage in enumerate(islice(_lattice(x, present), most), 1):
        counts = stage.counts[stage.counts > 1]
        if not len(counts):
            break
        # Taking out the mean lowers each estimate by about 1 / T at odd lags, and 2 / T at even.
        ratios = (stage.raw[stage.counts > 1] + (2 - lag % 2) / (counts + lag)) * np.sqrt(counts)
        floor, n = _NEGLIGIBLE**2 * counts.mean(), len(counts)
        found = ratios.mean() ** 2, np.mean(ratios**2) - 1, floor
        # Correlated units have correlated estimates, and so are worth fewer than their number.
        if _stands_out(*found, 1 / n) and _stands_out(
            *found, 1 / n + _mean_squared_correlation(stage.shocks)
        ):
            order = lag
    return order


def _stands_out(shared: float, varied: float, floor: float, noise: float) -> bool:
    return shared > max(9 * noise, floor) or varied > max(4 * (2 * noise) ** 0.5, 2 * floor)


def _mean_squared_correlation(shocks: FloatArray) -> float:
    """Return its excess over what chance gives to independent series of this length."""
    z = shocks / np.sqrt(np.maximum(products(shocks, shocks), np.finfo(shocks.dtype).tiny))
    gram, sizes = smaller_gram(z), products(z.T, z.T)
    chance = sizes @ sizes - np.vdot(z * z, z * z)
    return max(float(np.vdot(gram, gram) - sizes.sum() - chance), 0.0) / z.shape[1] ** 2


class _Stage(NamedTuple):
    shocks: FloatArray
    raw: FloatArray
    shrunk: FloatArray
    counts: FloatArray


def _lattice(
    x: FloatArray, present: FloatArray | None, given: FloatArray | None = None
) -> Iterator[_Stage]:
    """Yield the prediction errors from one lag, two lags, and so on."""
    shocks, ahead, behind, valid, lag = x, x, x, present, 0
    while True:
        lag += 1
        ahead, behind = ahead[..., 1:, :], behind[..., :-1, :]
        counts = np.full(x.shape[-1], ahead.shape[-2], x.dtype)
        if valid is not None:
            valid = valid[1:] * valid[:-1]
            ahead, behind, counts = ahead * valid, behind * valid, valid.sum(axis=0)
        size = products(ahead, ahead) + products(behind, behind)
        raw = 2 * products(ahead, behind) / np.maximum(size, np.finfo(x.dtype).tiny)
        shrunk = _shrunk(raw, counts) if given is None else given[lag - 1]
        partial = shrunk[..., None, :]
        errors = ahead - partial * behind
        shocks = shocks * np.sqrt(1 - partial**2)
        np.copyto(shocks[..., lag:, :], errors, where=True if valid is None else valid > 0)
        yield _Stage(shocks, raw, shrunk, counts)
        ahead, behind = errors, behind - partial * ahead


def _shrunk(raw: FloatArray, counts: FloatArray) -> FloatArray:
    """Move the units' estimates towards their mean, by the share of their spread that is noise."""
    weights = counts / max(counts.sum(), 1)
    mean = (raw @ weights)[..., None]
    noise = np.maximum(1 - raw**2 / 2 - mean**2 / 2, 1e-3) / np.maximum(counts, 1)
    signal = np.maximum(((raw - mean) ** 2 - noise) @ weights, 0)[..., None]
    found = mean + (raw - mean) * (counts > 0) * signal / (signal + noise)
    return np.clip(found, -_LARGEST_PARTIAL, _LARGEST_PARTIAL)


def common_root(x: FloatArray, present: FloatArray | None) -> float:
    """Return the median of the first-order coefficients, each raised by its bias, (1 + 3 r) / T."""
    before = x[:-1] if present is None else x[:-1] * present[1:]
    counts = len(x) if present is None else present.sum(axis=0)
    size = products(before, before)
    roots = products(x[1:], before) / np.where(size > 0, size, 1)
    roots = (roots + (1 + 3 * roots) / np.maximum(counts, 1))[size > 0]
    return float(np.clip(np.median(roots), -1, 1)) if len(roots) else 0.0
