"""What a robust covariance can tell about each coefficient, judged from the regressors alone.

A sandwich learns a variance from the scatter of the scores over groups: rows, clusters or periods.
A coefficient that rests on a few groups has that few degrees of freedom, however many groups there
are. One that rests on a single group has none: least squares makes that group's score zero, and
the sandwich is blind to its error. A kernel joins neighbouring periods, so that those within its
reach count as less than one group each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...exceptions import InferenceWarning, quiet, warn
from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ...panel.options import listing
from .clusters import Clusters
from .scores import Scores

# Groups whose leverages sum to less than this hide next to nothing, and are at least ten.
_HEAVY = 0.1
# A sandwich is blind where, with independent errors, it would show less than this of the variance.
_BLIND = 0.15
# A coefficient is repaired when more than this share of its variance is hidden.
_HIDDEN = 0.05
# Its degrees of freedom are cut when it rests on under this share of the groups, and under ten.
_FEW = 0.25
_VERY_FEW = 6


class Window(NamedTuple):
    """A kernel over the groups: its lags, and its sum of the products of (groups, k) series."""

    lags: float
    products: Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Support:
    """How the coefficients rest on the groups of one grouping."""

    groups: Clusters
    #: The directions in which the sandwich shows next to nothing, times the root of what it lacks.
    blind: FloatArray
    #: The rows of the groups on which those directions rest.
    hiding: BoolArray
    #: The mean of the middle from the other rows, if errors are independent with variance one.
    visible: FloatArray
    #: For each coefficient, the number of equal groups that would tell as much.
    effective: FloatArray
    #: The coefficients for which that is far fewer than there are.
    thin: BoolArray


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The middle of a sandwich with its blind spots filled, and the degrees of freedom."""

    middle: FloatArray
    df: FloatArray
    #: The coefficients whose tests need Student's t; None if nothing was adjusted.
    few: BoolArray | None
    notes: list[str]


def adjust(
    scores: Scores,
    middle: FloatArray,
    df: int,
    groupings: Sequence[Clusters],
    middle_of: Callable[[Scores], FloatArray],
    window: Window | None = None,
) -> Adjustment:
    """Repair the variances that a sandwich cannot see, and count degrees of freedom honestly."""
    k = len(scores.x)
    dfs, few, notes = np.full(k, float(df)), np.zeros(k, bool), []
    for support in filter(None, (_support(scores, groups, window) for groups in groupings)):
        hidden = ((_unit_rows(scores.back) @ support.blind) ** 2).sum(axis=1) > _HIDDEN
        if support.blind.size:
            scale = _scale(scores, middle_of, support, hidden)
            middle = middle + scale * support.blind @ support.blind.T
        thin = support.thin & ~hidden
        dfs[thin] = np.minimum(dfs[thin], np.maximum(support.effective[thin] - 1, 1))
        few |= thin | hidden
        notes += _hidden_notes(scores, support, hidden) + _thin_notes(scores, support, thin)
    return Adjustment(middle, dfs, few if few.any() else None, notes)


def _unit_rows(matrix: FloatArray) -> FloatArray:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def _support(scores: Scores, groups: Clusters, window: Window | None) -> Support | None:
    """Study the groups of high leverage; None if there are none."""
    # Unless some group has a leverage of `light`, no coefficient is hidden or thin.
    width = 1 if window is None else window.lags + 1
    light = min(_HEAVY, max(_HEAVY / width, 1 / (_FEW * groups.size)))
    if scores.is_spread(groups, light):
        return None
    leverages = np.bincount(groups.codes, scores.leverages)
    if leverages.max() < light:
        return None
    basis, heavy = scores.orthonormal(), np.flatnonzero(leverages >= _HEAVY)
    visible, members = np.eye(len(scores.x)), _rows_of(groups.codes, heavy)
    for part in (basis[rows] for rows in members):
        visible -= np.linalg.multi_dot([part.T, part, part.T, part])
    roots, vectors = np.linalg.eigh(visible)
    blind = roots < _BLIND * (1 - 1 / groups.size)
    influence = (_unit_rows(scores.back) @ basis.T) ** 2
    influence = np.stack([np.bincount(groups.codes, row) for row in influence], axis=1)
    effective = 1 / (influence**2).sum(axis=0)
    thin = effective < min(1 / _HEAVY, _FEW * groups.size)
    if window is not None:
        windows = 1 / window.products(influence).diagonal()
        thin |= windows < min(1 / _HEAVY, _FEW * groups.size / width)
        # Windows overlap, and so tell a little more than as many separate groups.
        effective = np.minimum(effective, windows + 0.5)
    missing = vectors[:, blind] * np.sqrt(1 - roots[blind])
    shares = np.bincount(groups.codes, ((basis @ vectors[:, blind]) ** 2).sum(axis=1))
    hiding = (shares > 0.5)[groups.codes]
    for part in (basis[rows] for rows in members if hiding[rows[0]]):
        visible -= part.T @ part - np.linalg.multi_dot([part.T, part, part.T, part])
    return Support(groups, missing, hiding, visible, effective, thin)


def _rows_of(codes: IntArray, chosen: IntArray) -> list[IntArray]:
    rows = np.flatnonzero(np.isin(codes, chosen))
    rows = rows[np.argsort(codes[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1) if len(rows) else []


def _scale(
    scores: Scores, middle_of: Callable[[Scores], FloatArray], support: Support, hidden: BoolArray
) -> float:
    """Estimate the hidden errors' variance from what the other groups show of these coefficients.

    It is never taken to be less than that of independent errors.
    """
    plain = float(scores.resid @ scores.resid) / scores.df_resid
    rows = _unit_rows(scores.back)[hidden]
    expected = float(((rows @ support.visible) * rows).sum())
    if expected < 1e-8:
        return plain
    with quiet():
        others = middle_of(replace(scores, resid=np.where(support.hiding, 0.0, scores.resid)))
    return max(plain, float(((rows @ others) * rows).sum()) / expected)


def _hidden_notes(scores: Scores, support: Support, hidden: BoolArray) -> list[str]:
    if not hidden.any():
        return []
    note = (
        f"The estimate(s) of {listing(scores.names[hidden], 6)} rest on a single "
        f"{support.groups.noun} each, whose error a robust covariance cannot see. Their standard "
        "errors assume that it varies as the others do, and may be too small."
    )
    # A dummy for every unit or period is a set of effects, whose errors nobody reads.
    index, terms = scores.design.index, scores.terms[hidden]
    full = max(min(support.groups.size, index.n_entities, index.n_periods) - 2, 2)
    alone = [term for term in set(terms) - {"Intercept"} if (terms == term).sum() < full]
    return [warn(note, InferenceWarning) if alone else note]


def _thin_notes(scores: Scores, support: Support, thin: BoolArray) -> list[str]:
    if not thin.any():
        return []
    counts = support.effective[thin]
    found = [
        f"{name} ({count:.1f})" for name, count in zip(scores.names[thin], counts, strict=True)
    ]
    note = (
        f"Some estimates rest in effect on only a few of the {support.groups.size} "
        f"{support.groups.noun}s: {listing(found, 6)}. Their standard errors tend to be too small, "
        "so tests and intervals use Student's t with one degree of freedom less than that."
    )
    return [warn(note, InferenceWarning) if counts.min() < _VERY_FEW else note]
