"""Telling variation from rounding, above all that of data once stored in single precision.

Precision is read from the values, since a file or a merge may have changed their type.
"""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import EPS, BoolArray, FloatArray, IntArray

_SINGLE_EPS = float(np.finfo(np.float32).eps)
# Single precision has 24 binary digits, and a difference keeps fewer. With under 16, values are
# more likely to be exact, as prices in 32nds are.
_FEWEST_BITS, _MOST_BITS = 16, 24
# The log of a number in single precision is off by about 2^-25, whatever its size.
_LOG_ERRORS = 2.0**-28, 2.0**-21
_PROBED_ROWS, _SAMPLED_ROWS = 64, 20_000


def _bits(values: FloatArray) -> IntArray:
    """Count the binary digits of each value up to its last 1. Zero has none."""
    whole = np.ldexp(np.frexp(values)[0], 53).astype(np.int64)
    return np.where(whole == 0, 0, 54 - np.frexp(whole & -whole)[1])


def _rounding(values: FloatArray, codes: IntArray, size: int) -> FloatArray:
    """Return a few units in the last place of each group's values, or 0 if they are not rounded."""
    bits = _bits(values)

    def total(terms: np.ndarray) -> FloatArray:
        return np.bincount(codes, terms, size).astype(float)

    counts = (values == np.round(values)) & (np.abs(values) < 2**_MOST_BITS)
    rounded = (total(~counts & (bits >= _FEWEST_BITS)) > 0) & (total(bits > _MOST_BITS) == 0)
    # On average a rounded value ends in one 0.
    digits = np.maximum(total(bits) / np.maximum(total(bits > 0), 1) + 1, _FEWEST_BITS)
    level = np.sqrt(total(values**2) / np.maximum(np.bincount(codes, minlength=size), 1))
    return np.where(rounded, 4 * level * 2.0**-digits, 0.0)


def rounding_errors(x: FloatArray, codes: IntArray | None = None, size: int = 1) -> FloatArray:
    """For each group and column, give the variation in one row that single precision explains."""
    errors, probe = np.zeros((size, x.shape[1])), x[:: len(x) // _PROBED_ROWS + 1]
    bits = _bits(probe)
    single = np.flatnonzero(((bits >= _FEWEST_BITS) & (bits <= _MOST_BITS)).any(axis=0))
    stride = max(len(x) // max(_SAMPLED_ROWS, 20 * size), 1)
    while math.gcd(stride, size) > 1:  # or rows that cycle through the groups would skip some
        stride -= 1
    for j in single:
        values = x[::stride, j]
        groups = np.zeros(len(values), int) if codes is None else codes[::stride]
        errors[:, j] = _rounding(values, groups, size)
    return errors


def is_rounded(column: FloatArray) -> bool:
    """Tell whether a column was once stored in single precision."""
    probe = column[:: len(column) // (4 * _PROBED_ROWS) + 1]
    probe = probe[np.isfinite(probe)]
    return bool(_rounding(probe, np.zeros(len(probe), int), 1)[0] > 0)


def _stand_out(small: FloatArray, among: FloatArray) -> BoolArray:
    """Mark the sizes that are a thousand times below that of the usual unit."""
    return np.asarray(1e3 * small < np.median(among[np.isfinite(among)]))


def constant(grid: FloatArray) -> BoolArray:
    """Mark the columns that vary by rounding alone, as the changes of a straight line do."""
    high, low = np.fmax.reduce(grid), np.fmin.reduce(grid)
    size = np.maximum(np.abs(high), np.abs(low))
    # The changes of a line have the rounding errors of its level, which may be far larger.
    flat = high - low <= 1e-12 * size
    near = np.flatnonzero(~flat & (high - low <= 1e-3 * size))
    if near.size:
        rows, units = np.nonzero(~np.isnan(grid[:, near]))
        spread = (high - low)[near]
        logs = (
            (spread > _LOG_ERRORS[0]) & (spread < _LOG_ERRORS[1]) & _stand_out(spread, high - low)
        )
        flat[near] = logs | (spread <= 2 * _rounding(grid[rows, near[units]], units, len(near)))
    return np.asarray(flat)


def _in_single_precision(values: FloatArray) -> BoolArray:
    """Mark the columns that float32 can hold exactly, and so probably did."""
    with np.errstate(over="ignore"):
        return np.asarray(((values.astype(np.float32) == values) | np.isnan(values)).all(axis=0))


def straight(grid: FloatArray) -> BoolArray:
    """Mark the columns that are lines but for the rounding of arithmetic, storage or print."""
    change = np.diff(grid, axis=0)
    high, low = np.fmax.reduce(change), np.fmin.reduce(change)
    spread, slope, size = high - low, np.abs(high + low) / 2, np.fmax.reduce(np.abs(grid))
    counts = (~np.isnan(change)).sum(axis=0)
    lines = (counts > 1) & (spread <= 1e-10 * slope + 8 * EPS * size)
    near = np.flatnonzero(~lines & (counts > 4) & (spread <= slope / 2))
    if near.size:
        spread, slope, change = spread[near], slope[near], change[:, near]
        # The last case is single precision that has since been transformed, or written to a file.
        single = _in_single_precision(grid[:, near]) | (spread <= slope / 100)
        single &= spread <= 8 * _SINGLE_EPS * size[near]
        # Rounding to a few decimals leaves two sizes of change, whose errors never add up.
        to_either = np.minimum(high[near] - change, change - low[near])
        drift = np.nancumsum(change - np.nanmean(change, axis=0), axis=0)
        printed = (np.fmax.reduce(to_either) <= 1e-6 * spread) & (counts[near] >= 15)
        lines[near] = single | (printed & (np.abs(drift).max(axis=0) <= spread * (1 + 1e-6)))
    return np.asarray(lines)


def zero_perfect_fits(resid: FloatArray, response: FloatArray) -> FloatArray:
    """Set to zero the columns of `resid` that are only rounding error of `response`."""
    high, low = np.fmax.reduce(response), np.fmin.reduce(response)
    left, size = np.fmax.reduce(np.abs(resid)), np.maximum(np.abs(high), np.abs(low))
    perfect = left <= 1e-10 * (high - low) + 64 * EPS * size
    near = ~perfect & (left <= np.minimum(4 * _SINGLE_EPS * size, 1e-4 * (high - low)))
    if near.any():
        # A transformation hides the digits, and then only the other units show what is small.
        with np.errstate(divide="ignore", invalid="ignore"):
            share = left / (high - low)
        transformed = (share[near] < 1e-5) & _stand_out(share[near], share)
        perfect[near] = transformed | _in_single_precision(response[:, near])
    # With effects, a flat unit's residuals are rounding error of the other units' scale.
    perfect |= (high == low) & (left <= 1e-12 * np.median(high - low))
    return resid * ~perfect if perfect.any() else resid
