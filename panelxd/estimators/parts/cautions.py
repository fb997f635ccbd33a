"""Warnings about biases that a fit's standard errors do not show."""

from __future__ import annotations

import numpy as np

from ...exceptions import InferenceWarning, warn
from ...numerics.lstsq import GroupFits, fit_groups
from ...panel.options import listing
from ..records import GROUP_NAMES, Fit
from .within import Within

# A bias of this many standard errors makes a 5% test reject 8%.
_HARMFUL = 0.5
_WAY_OUT = "fit(bias_correction='bootstrap') removes the bias."


def short_panel_bias(fit: Fit, lags: list[int], way_out: str = _WAY_OUT) -> list[str]:
    """Mention Nickell's bias, of at least 1/T in a lagged response, and warn if it matters."""
    estimate, index = fit.estimate, fit.design.index
    errors = np.sqrt(np.diag(estimate.covariance.matrix))[np.isin(estimate.columns, lags)]
    if not errors.size:
        return []
    bias = index.n_entities / len(index)
    note = (
        f"With a lagged response, terms fitted to each unit bias the slopes by about 1/T "
        f"({bias:.3f}) or more, which the intervals ignore. {way_out}"
    )
    return [warn(note, InferenceWarning) if bias > _HARMFUL * errors.min() else note]


def missing_constants(within: Within, by: str, without: GroupFits | None) -> list[str]:
    """Say that effects have left the groups no constant, and warn if one would move the slopes.

    `without` holds the groups' least-squares fits of `within`, if the caller has them.
    """
    if not within.removed or by in within.removed or not within.x:
        return []
    index, what = within.design.index, GROUP_NAMES[by]
    note = f"Each {what}'s regression has no constant; effects='twoway' gives it one."

    def fit(constant: bool) -> GroupFits:
        return fit_groups(
            [np.ones(len(within.y))] * constant + [*within.x, within.y],
            index.codes(by),
            len(index.labels(by)),
            intercept=constant,
            noise=np.r_[[0.0] * constant, within.noise],
            scale=within.root_weights,
        )

    without, with_one = without or fit(False), fit(True)
    usable = with_one.identified().all(axis=1) & (with_one.counts > len(within.x) + 1)
    if usable.sum() < 3:
        return [note]
    slopes = without.coefficients()[usable]
    changes = slopes - with_one.coefficients()[usable, 1:]
    moves = np.abs(changes.mean(axis=0)) * np.sqrt(usable.sum() - 1)
    moved = (moves > 3.5 * changes.std(axis=0)) & (moves > _HARMFUL * slopes.std(axis=0))
    if not moved.any():
        return [note]
    names = listing(np.array(within.names)[moved])
    message = f"{note} That would clearly change {names}, so these estimates are likely biased."
    return [warn(message, InferenceWarning)]
