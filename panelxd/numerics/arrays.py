"""Array types, and the slicing that keeps temporaries small."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)
_HUGE_PAGE = 1 << 21


def chunks(total: int, size: int) -> Iterator[slice]:
    """Cut ``range(total)`` into slices of at most `size` (and at least one) items."""
    size = max(size, 1)
    for start in range(0, total, size):
        yield slice(start, min(start + size, total))


def long_column(size: int, dtype: Any = float) -> np.ndarray:
    """Like ``np.empty``, but a long array covers whole huge pages.

    On Linux NumPy asks for such pages, but gets small ones at an array's ends, and their faults
    take as long as filling an array of a million numbers.
    """
    length = size * np.dtype(dtype).itemsize
    if length < 2 * _HUGE_PAGE:
        return np.empty(size, dtype)
    room = np.empty(length + 2 * _HUGE_PAGE, np.uint8)
    start = -room.ctypes.data % _HUGE_PAGE
    return room[start : start + length].view(dtype)


def long_copy(values: np.ndarray) -> np.ndarray:
    """Copy numbers into a `long_column`, flat. They may be a broadcast view."""
    copy = long_column(values.size, values.dtype)
    copy.reshape(values.shape)[:] = values
    return copy
