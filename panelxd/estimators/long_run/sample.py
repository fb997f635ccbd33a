"""The units that an estimator can use, and the refusals when too little is left."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...exceptions import InsufficientDataError, warn
from ...notes import Note
from ...numerics.arrays import BoolArray
from ...panel.options import listing
from .equations import Equation, Levels, build
from .method import Method
from .records import Layout


def perfect_fits(equation: Equation) -> BoolArray:
    """Mark the units whose response is constant, or whose regression leaves only rounding error."""
    fits, dynamic = equation.fits, bool(equation.layout.p)
    sizes = (fits.r[:, :, -1 - dynamic :] ** 2).sum(axis=(1, 2))
    return np.asarray((fits.rss <= 1e-26 * sizes) | (~fits.kept[:, -1] & dynamic))


def halves(levels: Levels, equation: Equation) -> list[tuple[Levels, Equation]]:
    """Split every unit's rows into the earlier and the later, which has any odd one."""
    earlier = equation.used.cumsum(axis=1) <= equation.used.sum(axis=1, keepdims=True) // 2
    parts = (levels.within(cells) for cells in (earlier, ~earlier))
    return [(part, build(part, equation.layout)) for part in parts]


def usable(
    method: Method, levels: Levels, layout: Layout, labels: pd.Index, split: bool
) -> tuple[Levels, Equation, list[str]]:
    """Leave out the units that are too short or have no errors; if `split`, in either half."""
    equation = build(levels, layout)
    terms = layout.n_terms if method.by_unit else len(equation.own_names)
    needed, rows = (terms + 1) * (1 + split), equation.used.sum(axis=1)
    short, flat, fewest = rows < needed, np.zeros(len(rows), bool), 3 if method.averages else 2
    if (~short).sum() < fewest:
        raise InsufficientDataError(
            f"{method.name} needs {fewest} units with {needed + layout.n_lost} consecutive periods "
            f"({layout.n_lost} for lags and leads, and {needed} for {terms} coefficient(s) of a "
            f"unit's own{' in each half' * split}), but {(~short).sum()} of {len(rows)} have "
            f"enough, and the longest has {rows.max()} usable row(s). Use fewer lags or "
            f"regressors{', or the method dfe' * method.by_unit}."
        )
    parts = [equation, *(part for _, part in (halves(levels, equation) if split else ()))]
    if method.by_unit:
        flat = np.any([perfect_fits(part) for part in parts], axis=0) & ~short
    if (kept := ~short & ~flat).sum() < fewest:
        raise InsufficientDataError(
            f"{method.name} needs {fewest} units with errors, but the response is constant or fits "
            f"perfectly in all but {kept.sum()}. Check that no regressor is made from the response."
        )
    if not kept.all():
        levels = levels.within(kept[:, None])
        equation = build(levels, layout)
    require_identified(method, levels, equation)
    return levels, equation, list(_left_out(levels, equation, labels, short, flat))


def _left_out(
    levels: Levels, equation: Equation, labels: pd.Index, short: BoolArray, flat: BoolArray
) -> Iterator[Note]:
    reasons = "too few periods for their lags and terms", "a constant response or a perfect fit"
    for units, reason in zip((short, flat), reasons, strict=True):
        if units.any():
            names = listing(labels[units], 5)
            yield warn(f"Left out {units.sum()} of {len(units)} unit(s) with {reason} ({names}).")
    if ((levels.eligible & ~equation.used).sum(axis=1) > equation.layout.n_lost).any():
        yield Note("Lags do not cross gaps, so the rows just after a gap are dropped.", "data")


def require_identified(method: Method, levels: Levels, equation: Equation, part: str = "") -> None:
    """Refuse a regressor that under two units' own regressions can use."""
    if not method.by_unit:
        return
    counts = equation.fits.identified()[:, equation.first_level :].sum(axis=0)
    if lost := [name for name, count in zip(levels.names[1:], counts, strict=False) if count < 2]:
        raise InsufficientDataError(
            f"There is no long-run coefficient for {listing(lost, 8)}{part}: within the units it "
            "is constant, or collinear with the other regressors, the trend"
            f"{', the cross-section averages' * method.averages} or the lags. Drop a regressor."
        )
