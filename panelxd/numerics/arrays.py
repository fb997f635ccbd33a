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


def chunks(total: int, size: int) -> Iterator[slice]:
    """Cut ``range(total)`` into slices of at most `size` (and at least one) items."""
    size = max(size, 1)
    for start in range(0, total, size):
        yield slice(start, min(start + size, total))
