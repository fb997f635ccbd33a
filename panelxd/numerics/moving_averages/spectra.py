"""The spectra that the changes of a unit may have."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..arrays import FloatArray

# The walks: every moving average with every autoregressive root of the changes.
_AVERAGES = (0.0, -0.2, -0.35, -0.5, -0.6, -0.68, -0.75, -0.8, -0.85)
_MOMENTA = (-0.2, 0.0, 0.2, 0.4)
# The autoregressions in levels: every pair of roots.
_FIRST_ROOTS = (-0.3, 0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1.0)
_SECOND_ROOTS = (-0.4, -0.2, 0.0, 0.2, 0.4, 0.6)
# The fractional series: every d with each moving average, and with each autoregressive root.
_ORDERS = (1.0, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2)
_SHORT_AVERAGES, _SHORT_ROOTS = (-0.5, -0.3, -0.15, 0.0, 0.3), (0.2, 0.4, 0.6)

WALK_AVERAGES, WALK_MOMENTA = (x.ravel() for x in np.meshgrid(_AVERAGES, _MOMENTA, indexing="ij"))
N_WALKS = len(WALK_AVERAGES)


@lru_cache(maxsize=32)
def precisions(n: int, fractional: bool) -> FloatArray:
    """Return one over each spectrum at the frequencies of n changes, (spectra, n), walks first."""
    cosines = np.cos(np.pi * np.arange(1, n + 1) / (n + 1))

    def power(roots: tuple[float, ...], sign: int = -1) -> FloatArray:
        a = sign * np.array(roots)[:, None]
        return 1 + a**2 + 2 * a * cosines

    walks = power(_MOMENTA) / power(_AVERAGES, 1)[:, None]
    levels = power(_FIRST_ROOTS)[:, None] * power(_SECOND_ROOTS) / power((1.0,))
    families = [walks, levels]
    if fractional:
        short = np.vstack([1 / power(_SHORT_AVERAGES, 1), power(_SHORT_ROOTS)])
        families.append(short * power((1.0,)) ** (np.array(_ORDERS)[:, None, None] - 1))
    return np.vstack([family.reshape(-1, n) for family in families])
