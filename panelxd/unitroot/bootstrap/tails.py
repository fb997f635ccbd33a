"""Bootstrap p-values, critical values and power, for statistics that reject when small."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...numerics.arrays import FloatArray, chunks
from ...numerics.pvalues import Draws, Simulated, simulate_pvalues
from ..nulls.distribution import LEVELS, Row

# The root at which a test's power is measured.
_PROBE_ROOT = 0.7
_FIRST_PROBES, _PROBES, _LITTLE_POWER = 8, 40, 0.3
BATCH_CELLS = 1 << 18

#: Maps some draws and a root to their statistics, (draws, statistics), which reject when small.
Statistics = Callable[[slice, float], FloatArray]


def _negated(statistics: Statistics, draws: slice) -> FloatArray:
    return -statistics(draws, 1.0)


def lower_tails(
    observed: FloatArray, statistics: Statistics, plan: Draws, shape: tuple[int, ...]
) -> tuple[list[Row], list[Simulated]]:
    """Test statistics that reject when they are small, on panels of this (T, N) `shape`."""
    # Recursions take a step for each period, which long panels share among more draws.
    cells = max(min(shape[0], 200), shape[0] // 16) * shape[1]
    found = simulate_pvalues(-observed, partial(_negated, statistics), plan, cells)
    rows = [
        Row(float(value), test.pvalue, _critical(-test.draws))
        for value, test in zip(observed, found, strict=True)
    ]
    return rows, found


def _critical(draws: FloatArray) -> FloatArray:
    """Return the order statistics below which the bootstrap p-value is at most each level."""
    ranks = (LEVELS * (len(draws) + 1) + 1e-9).astype(int)
    return np.r_[np.nan, np.sort(draws)][ranks].astype(float)


def powerless(row: Row, statistics: Statistics, shape: tuple[int, ...]) -> str | None:
    """Say so if the first statistic did not reject, and hardly could have."""
    if row.pvalue <= 0.05 or _power(row, statistics, shape) >= _LITTLE_POWER:
        return None
    return (
        "The test has little power on series as short or as smooth as these: even if every unit's "
        f"root were {_PROBE_ROOT} instead of 1, it would miss that most of the time."
    )


def _power(row: Row, statistics: Statistics, shape: tuple[int, ...]) -> float:
    rejected: list[bool] = []
    for part in chunks(_PROBES, min(_FIRST_PROBES, BATCH_CELLS // (shape[0] * shape[1]))):
        rejected += list(statistics(part, _PROBE_ROOT)[:, 0] < row.critical[1])
        if len(rejected) >= _FIRST_PROBES and np.mean(rejected) >= 2 * _LITTLE_POWER:
            break
    return float(np.mean(rejected))
