"""Sandwich covariances of pooled estimators, with statsmodels' options and defaults."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...exceptions import InferenceWarning, InsufficientDataError, OptionError, quiet, warn
from ...numerics.arrays import FloatArray
from ...panel.design import Design
from ...panel.options import choose, flag
from ...report.summary import Facts
from ..records import Covariance
from .clusters import Clusters, read_clusters
from .hac import Hac, KernelSum, kernel_sum
from .leverage import Window, adjust
from .pcse import contemporaneous_sum
from .scores import Scores

_FEW_GROUPS, _VERY_FEW_GROUPS = 30, 10


@dataclass
class _Middle:
    """The middle of a sandwich, small-sample factor included."""

    matrix: FloatArray
    df: int
    factor: str = "none"
    options: dict[str, Any] = field(default_factory=dict)
    facts: Facts = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The groups from whose scatter it is estimated.
    groupings: list[Clusters] = field(default_factory=list)
    window: Window | None = None


def sandwich(scores: Scores, kind: str, options: dict[str, Any]) -> Covariance:
    """Estimate a covariance of any kind that `covariance_option` lets through."""
    k = len(scores.x)
    if not k:
        return Covariance(kind, np.zeros((0, 0)), np.zeros(0))
    if kind == "nonrobust":
        scale = scores.resid @ scores.resid / scores.df_resid
        return Covariance(kind, scale * scores.back @ scores.back.T, np.full(k, scores.df_resid))
    if (found := scores.without_dummies()) is None:
        return _robust(scores, kind, options)
    slopes = _robust(found[0], kind, options)
    if "maxlags" in slopes.options:
        # The dummies' scores are too many, and too often zero, to fit an autoregression to.
        options = options | {"maxlags": round(slopes.options["maxlags"]), "prewhiten": False}
    with quiet():
        return _with_slopes(_robust(scores, kind, options), slopes, found[1])


def _with_slopes(whole: Covariance, slopes: Covariance, rows: list[int]) -> Covariance:
    """Give the slopes the covariance that was found for them without the dummies' scores."""
    old, ratios = np.diag(whole.matrix)[rows], np.ones(len(whole.df))
    ratios[rows] = np.sqrt(np.diag(slopes.matrix) / np.where(old > 0, old, np.inf))
    matrix = whole.matrix * np.outer(ratios, ratios)
    matrix[np.ix_(rows, rows)] = slopes.matrix
    df = np.minimum(whole.df, slopes.df.max()) if slopes.few is None else whole.df.copy()
    few = np.zeros(len(df), bool) if whole.few is None else whole.few.copy()
    df[rows], few[rows] = slopes.df, False if slopes.few is None else slopes.few
    notes = tuple(dict.fromkeys([*slopes.notes, *whole.notes]))
    return replace(slopes, matrix=matrix, df=df, notes=notes, few=few if few.any() else None)


def _robust(scores: Scores, kind: str, options: dict[str, Any]) -> Covariance:
    middle = _MIDDLES[kind](scores, kind, options)
    squares = scores.resid @ scores.resid / len(scores.resid)
    if np.abs(middle.matrix).max() < 1e-16 * squares:
        raise InsufficientDataError(
            f"The {kind} covariance is zero, as the scores cancel within every group: there are "
            "too few periods or clusters beside the effects and dummies. Use another cov_type."
        )
    if not flag("df_correction", options.get("df_correction", True)):
        middle.df = scores.df_resid
    groupings = middle.groupings if flag("adjust", options.get("adjust", True)) else []
    adjusted = adjust(
        scores,
        middle.matrix,
        middle.df,
        groupings,
        lambda s: _MIDDLES[kind](s, kind, options).matrix,
        middle.window,
    )
    matrix, notes = semidefinite(adjusted.middle, scores.back)
    return Covariance(
        kind,
        matrix,
        adjusted.df,
        middle.options,
        middle.facts,
        (*middle.notes, *adjusted.notes, *notes),
        middle.factor,
        adjusted.few,
    )


def uncorrected(scores: Scores, kind: str, options: dict[str, Any]) -> tuple[FloatArray, float]:
    """Return a middle with no small-sample factor, and the share of it that effects leave."""
    n = len(scores.resid)
    matrix: FloatArray = scores.resid @ scores.resid / n * np.eye(len(scores.x))
    groupings: list[Clusters] = []
    if kind != "nonrobust":
        kind = "HC0" if kind == "HC1" else kind
        middle = _MIDDLES[kind](scores, kind, options | {"use_correction": False})
        matrix, groupings = middle.matrix, middle.groupings
    return matrix, min((scores.df_resid + scores.inside(groupings)) / n, 1.0)


def semidefinite(middle: FloatArray, back: FloatArray) -> tuple[FloatArray, list[str]]:
    """Return ``back @ middle @ back.T``, repaired only if a variance would be negative."""
    middle = (middle + middle.T) / 2
    matrix = back @ middle @ back.T
    if (np.diag(matrix) >= 0).all():
        return matrix, []
    roots, vectors = np.linalg.eigh(middle)
    half = back @ vectors * np.sqrt(np.maximum(roots, 0))
    note = warn(
        "The covariance had negative variances, so its negative eigenvalues were set to zero. "
        "The standard errors may be far too small: prefer one-way clusters or a Bartlett kernel.",
        InferenceWarning,
    )
    return half @ half.T, [note]


def few_groups(count: int, what: str) -> list[str]:
    """Say that a covariance from so few clusters or periods makes tests reject too often."""
    if count >= _FEW_GROUPS:
        return []
    note = f"With only {count} {what}, p-values from this covariance tend to be too small."
    return [warn(note, InferenceWarning) if count < _VERY_FEW_GROUPS else note]


def long_kernel(total: KernelSum) -> list[str]:
    """Warn of lags that use up one series, whose scores sum to zero."""
    if total.lags <= total.reach / 2:
        return []
    return [
        warn(
            f"{total.lags:.0f} lags are many for {total.reach + 1} periods: the standard errors "
            "shrink towards zero. Use a smaller maxlags.",
            InferenceWarning,
        )
    ]


def _uncounted(groups: Clusters, count: int) -> list[str]:
    note = (
        f"{groups.size - count} of the {groups.size} {groups.noun}s ({groups.name}) are not "
        "counted: the effects fit them exactly, as they do singletons."
    )
    return [note] * (count < groups.size)


def _white(scores: Scores, kind: str, options: dict[str, Any]) -> _Middle:
    factor = len(scores.resid) / scores.df_resid
    rows = [Clusters.of_rows(len(scores.resid))]
    if kind == "HC0":
        note = "HC0 ignores the degrees of freedom of the effects, and is too small. Use 'HC1'."
        notes: list[str] = [warn(note, InferenceWarning)] if scores.nested and factor > 1.15 else []
        return _Middle(scores.white(), scores.df_resid, notes=notes, groupings=rows)
    return _Middle(factor * scores.white(), scores.df_resid, f"{factor:.4f}", groupings=rows)


def _cluster(scores: Scores, kind: str, options: dict[str, Any]) -> _Middle:
    groupings = read_clusters(scores.design, options.get("groups", "entity"))
    correct = flag("use_correction", options.get("use_correction", True))
    terms = [(1, clusters) for clusters in groupings]
    if len(groupings) == 2:
        terms.append((-1, groupings[0].crossed(groupings[1])))
    matrix, factors, counts = np.zeros_like(scores.inverse), [], []
    for sign, clusters in terms:
        sums = None if clusters.size == len(scores.resid) else scores.sums(clusters.codes)
        counts += [scores.informative(clusters, sums)] if sign > 0 else []
        size = counts[-1] if sign > 0 else clusters.size
        factors.append(scores.cluster_factor(size, groupings) if correct else 1.0)
        matrix += sign * factors[-1] * (scores.white() if sums is None else sums.T @ sums)
    fewest = min(counts)
    notes = [note for pair in zip(groupings, counts, strict=True) for note in _uncounted(*pair)]
    return _Middle(
        matrix,
        fewest - 1,
        ", ".join(f"{f:.{5 - min(len(factors), 2)}f}" for f in factors) if correct else "none",
        {"groups": [clusters.name for clusters in groupings], "use_correction": correct},
        [
            (
                "Clusters",
                ", ".join(f"{n} ({c.name})" for c, n in zip(groupings, counts, strict=True)),
            )
        ],
        notes + few_groups(fewest, "clusters"),
        [replace(c, size=n) for c, n in zip(groupings, counts, strict=True)],
    )


def _kernel(scores: Scores, kind: str, options: dict[str, Any]) -> _Middle:
    design, hac = scores.design, Hac.from_options(options)
    index, by_unit = design.index, kind == "hac-panel"
    clusters = Clusters.of_dimension(design, "entity" if by_unit else "time")
    _check_identifiers(design, kind, options)
    order = np.lexsort((index.time, index.entity)) if by_unit else slice(None)
    positions = index.axis.positions[index.time[order] if by_unit else order]

    def summed(series: FloatArray, hac: Hac) -> KernelSum:
        units = index.entity[order] if by_unit else None
        return kernel_sum(series[order], positions, hac, scores.focus, units)

    if by_unit:
        groups, count = Clusters.of_rows(len(index)), scores.informative(clusters, None)
        total, notes = summed(scores.orthonormal() * scores.resid[:, None], hac), []
    else:
        sums, groups = scores.sums(index.time), replace(clusters, noun="period")
        total, count = summed(sums, hac), scores.informative(clusters, sums)
        notes = [*_uncounted(groups, count), *few_groups(count, "periods"), *long_kernel(total)]
    fixed = Hac(hac.kernel, total.lags, False)
    window = Window(total.lags, lambda series: summed(series, fixed).matrix)

    correction = options.get("use_correction", "hac" if by_unit else "cluster")
    if correction is True:
        notes.append(
            warn(
                f"use_correction=True applies no factor to {kind}, as in statsmodels. Pass 'hac' "
                "for n/(n-k), or 'cluster'.",
                InferenceWarning,
            )
        )
    factor = 1.0
    if not isinstance(correction, bool | int):
        if choose("use_correction", correction, ("hac", "cluster")) == "hac":
            factor = len(scores.resid) / scores.df_resid
        else:
            factor = scores.cluster_factor(clusters.size, [clusters])
    shown = "none" if factor == 1 else f"{factor:.4f}"
    resolved = total.options | {"use_correction": correction}
    return _Middle(
        factor * total.matrix, count - 1, shown, resolved, total.facts, notes, [groups], window
    )


def _check_identifiers(design: Design, kind: str, options: dict[str, Any]) -> None:
    """Refuse `groups` or `time` that differ from the panel's own, which would be ignored."""
    for key, by in (("groups", "entity"), ("time", "time")):
        if options.get(key) is not None:
            own = Clusters.of_dimension(design, by)
            given, *more = read_clusters(design, options[key])
            if more or given.size != own.size or not given.nests(own.codes):
                raise OptionError(
                    f"{kind} follows the panel's own {by} ({own.name!r}), but cov_kwds[{key!r}] "
                    "differs from it. Leave the key out, or use cov_type='cluster'."
                )


def _panel_corrected(scores: Scores, kind: str, options: dict[str, Any]) -> _Middle:
    correct = flag("use_correction", options.get("use_correction", False))
    factor = len(scores.resid) / scores.df_resid if correct else 1.0
    matrix = contemporaneous_sum(scores.orthonormal(), scores.resid, scores.design.index)
    count = scores.informative(Clusters.of_dimension(scores.design, "time"), None)
    return _Middle(
        factor * matrix,
        scores.df_resid,
        f"{factor:.4f}" if correct else "none",
        {"use_correction": correct},
        notes=[
            "Panel-corrected standard errors assume that there is no serial correlation.",
            *few_groups(count, "periods"),
        ],
    )


_MIDDLES: dict[str, Callable[[Scores, str, dict[str, Any]], _Middle]] = {
    "HC0": _white,
    "HC1": _white,
    "cluster": _cluster,
    "driscoll-kraay": _kernel,
    "hac-groupsum": _kernel,
    "hac-panel": _kernel,
    "pcse": _panel_corrected,
}
