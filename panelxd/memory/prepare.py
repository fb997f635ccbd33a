"""Preparing units, and wording results, for `long_memory` and `classify` alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..notes import caution
from ..numerics.arrays import FloatArray
from ..panel.series import PanelSeries


def rescaled(grid: FloatArray, keep_level: bool) -> FloatArray:
    """Bring each unit to a range of one and, unless `keep_level`, next to zero."""
    low, high = np.fmin.reduce(grid), np.fmax.reduce(grid)
    return (grid if keep_level else grid - low) / (high - low)


def span_text(values: Any) -> str:
    """Show the values that units have: ``19``, or ``12 to 19``."""
    low, high = np.min(values), np.max(values)
    return f"{low}" if low == high else f"{low} to {high}"


def all_notes(series: PanelSeries, doubts: Sequence[str], notes: Sequence[str]) -> tuple[str, ...]:
    """Return a result's notes: first the cautions, among them the one about residuals."""
    origin, cautions = series.residuals, list(doubts)
    if origin is not None and (origin.slopes or origin.by_unit):
        cautions.append(
            "The series is residuals, and their estimation is not allowed for. Fitting makes "
            "residuals look stationary, above all with a regression for each unit, so this is not "
            "a test of cointegration."
        )
    return (*map(caution, cautions), *notes, *series.notes)
