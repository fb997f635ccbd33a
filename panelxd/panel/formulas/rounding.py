"""Following the rounding of single-precision columns through the terms that are made of them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import PanelError, quiet
from ...numerics.arrays import FloatArray
from ..frame import PanelFrame
from ..precision import is_rounded
from .expressions import Evaluator
from .memory import Memory
from .scope import Scope
from .silence import silenced
from .terms import Recipe, evaluate_factor

# The columns move by this share of a rounding error, so that a jump, as of a rank, stands out.
_NUDGE = 2.0**-20
_LARGEST_SHARE = 1e-3
_STUDIED_ROWS = 2000


def term_errors(
    recipe: Recipe, panel: PanelFrame, used: Iterable[Any], scope: Scope, memory: Memory
) -> dict[str, tuple[float, float]]:
    """Measure, on some of the units, how far rounding moves each computed regressor.

    Returns, by the column's name, the usual error and the usual value.
    """
    products = {
        ":".join(codes): codes
        for codes in ([code for code, _ in block] for block in recipe.blocks)
        if codes and all(recipe.widths.get(code) == 1 for code in codes)
    }
    products = {name: codes for name, codes in products.items() if name not in panel.names}
    single = [name for name in used if products and _is_single(panel.frame.get(name))]
    if not single:
        return {}
    index = panel.index
    chosen = (np.arange(index.n_entities) % (len(index) // _STUDIED_ROWS + 1) == 0)[index.entity]
    frame = panel.frame.iloc[np.flatnonzero(panel.known)[chosen]]
    few = PanelFrame(frame, index.take(chosen), np.ones(len(frame), bool))
    moved, rng = replace(few, frame=frame.copy()), np.random.default_rng(0)
    for name in single:
        nudges = _NUDGE * 2.0**-24 * rng.choice([-1, 1], len(frame))
        moved.frame[name] = frame[name].to_numpy(dtype=float, na_value=np.nan) * (1 + nudges)

    def column(rows: PanelFrame, codes: list[str]) -> FloatArray:
        evaluator = Evaluator(rows, scope, rows.rows(None), dict(memory))
        factors: Any = [evaluate_factor(evaluator, code) for code in codes]
        return np.prod([np.ravel(factor) for factor in factors], axis=0, dtype=float)

    found = {}
    for name, codes in products.items():
        # A function of the user's may need every row, or may not have survived saving.
        with suppress(PanelError, TypeError), quiet(), silenced(), np.errstate(all="ignore"):
            values = column(few, codes)
            errors = np.abs(column(moved, codes) - values) / _NUDGE
            size = float(np.sqrt(np.mean(values[np.isfinite(values)] ** 2)))
            if size > 0 and (errors := errors[errors <= _LARGEST_SHARE * size]).size:
                found[name] = float(np.sqrt(np.mean(errors**2))), size
    return found


def _is_single(column: Any) -> bool:
    if not isinstance(column, pd.Series) or column.dtype.kind != "f":
        return False
    probe = column.array[:: len(column) // _STUDIED_ROWS + 1]
    return is_rounded(probe.to_numpy(dtype=float, na_value=np.nan))
