"""Feasible GLS and generalised Fama-MacBeth (Skoulakis 2006)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..exceptions import (
    InferenceWarning,
    InsufficientDataError,
    OptionError,
    PanelDataError,
    UnbalancedPanelError,
    warn,
)
from ..numerics.arrays import FloatArray
from ..numerics.lstsq import combine
from ..panel.design import Design
from ..panel.options import listing
from .covariance.clusters import read_clusters
from .covariance.sandwich import sandwich
from .estimator import Estimator
from .fama_macbeth import average, group_fits, thin_groups, unidentified_notes, without_common
from .least_squares import constant_of, explained, pooled, scores_of, solve
from .parts.averaging import leave_out_thin
from .parts.origins import regression_origin
from .parts.within import Within, sweep
from .records import GROUP_NAMES, Covariance, Estimate, Fit, Request, Specification

OTHER = {"entity": "time", "time": "entity"}

# With the sample weights a 5% test rejects about 7% when there are 15 replicates a dimension.
_SAFE_RATIO = 15
# The share of a period's errors that its neighbours carry into its weights, at the same size.
_LARGEST_LEAK = 0.03


def fit_generalised(design: Design, spec: Specification, request: Request, averaged: bool) -> Fit:
    """Weight by the residuals of least squares, then pool the replicates or average them."""
    size, width = _shape(design, spec.dimensions, request)
    within = sweep(design, spec.dimensions)
    within, common = without_common(within, str(request.by)) if averaged else (within, [])
    within, first, notes = pooled(within)
    white, rho = _whitened(within, first.resid, request)
    notes += [*map(warn, common), *_cautions(request, size, width, rho)]
    if averaged:
        fit = _averaged(within, white, request, notes)
    else:
        constant = constant_of(within, first)
        fit = _pooled(within, white, request, notes, constant, _inflation(size, width, request))
    return replace(fit, estimate=replace(fit.estimate, facts=[("Weighting", request.weighting)]))


def _cautions(request: Request, size: int, width: int, rho: float) -> list[str]:
    by, notes = str(request.by), list[str]()
    if by == "time" and rho**2 / (1 - rho**2) * width / size > _LARGEST_LEAK:
        message = (
            f"The residuals are serially correlated (first autocorrelation {rho:.2f}), so a "
            "period's weights still depend on its own errors, and tests reject too often. Use "
            "'ls' or 'fm' with prewhitened HAC, or model the dynamics."
        )
        notes.append(warn(message, InferenceWarning))
    if request.weighting == "sample" and size < _SAFE_RATIO * width:
        notes.append(
            warn(
                f"With weighting='sample', {size} {GROUP_NAMES[by]}s are too few for a {width} x "
                f"{width} weight matrix: tests reject too often. Use weighting='leave-one-out'.",
                InferenceWarning,
            )
        )
    return notes


def _shape(design: Design, dimensions: Sequence[str], request: Request) -> tuple[int, int]:
    """Return the number of replicates and their free dimensions, if GLS is possible."""
    index, by = design.index, str(request.by)
    if design.weights is not None:
        raise OptionError(f"{request.method} makes its own weights; weights= go with ls and fm.")
    if not index.balanced:
        short = index.entities[np.bincount(index.entity) < index.n_periods]
        raise UnbalancedPanelError(
            f"{request.method} needs a balanced panel, but {len(short)} of {index.n_entities} "
            f"units miss periods ({listing(short)}). Use pxd.balance(data, ...), or the methods "
            "'ls' and 'fm', which accept gaps."
        )
    size, across = len(index.labels(by)), len(index.labels(OTHER[by]))
    width = across - (by in dimensions)
    # The inverse of a leave-one-out matrix has a variance from four spare replicates on.
    needed = width + (5 if request.weighting == "leave-one-out" else 2)
    if size < needed:
        raise InsufficientDataError(
            f"{request.method} by {by} estimates a matrix across {across} "
            f"{GROUP_NAMES[OTHER[by]]}s, which needs at least {needed} {GROUP_NAMES[by]}s, but "
            f"there are {size}. Use {f'by={OTHER[by]!r}, or ' * (across > size + 5)}'ls' or 'fm'."
        )
    return size, width


def _whitened(within: Within, resid: FloatArray, request: Request) -> tuple[Within, float]:
    """Multiply each replicate's columns by a root of its weight matrix.

    Also returns the correlation between neighbouring replicates' weighted residuals.
    """
    index, by = within.design.index, str(request.by)
    replicate, position = index.codes(by), index.codes(OTHER[by])

    def stacked(column: FloatArray) -> FloatArray:
        return index.wide(column) if by == "time" else index.wide(column).T

    errors = stacked(resid)
    products = errors.T @ errors
    if by in within.removed:
        # The effects leave nothing along the mean, so any variance may stand in for it.
        products += np.trace(products) / len(products) ** 2
    scale = np.sqrt(np.maximum(np.diag(products), np.finfo(float).tiny))
    roots, vectors = np.linalg.eigh(products / scale / scale[:, None])
    singular = roots[0] < 1e-12 * roots[-1] or scale.min() < 1e-10 * scale.max()
    root = vectors / np.sqrt(np.maximum(roots, 1e-16)) / scale[:, None]
    unit = errors @ root
    leverage = np.einsum("gd,gd->g", unit, unit)
    leave_out = request.weighting == "leave-one-out"
    if singular or (leave_out and leverage.max() > 1 - 1e-10):
        raise PanelDataError(
            f"The residuals' covariance across {GROUP_NAMES[OTHER[by]]}s is singular: some are "
            "fitted perfectly or repeat others. Leave those out, absorb dummies for units or "
            "periods with effects=, or use 'ls' or 'fm'."
        )
    # By Sherman and Morrison, I + c u u' squares to the inverse of I - u u'.
    stretch = 1 / (np.sqrt(1 - leverage) + 1 - leverage) if leave_out else None
    gain = np.sqrt(len(errors) - leave_out)

    def whiten(column: FloatArray) -> FloatArray:
        white = stacked(column) @ root
        if stretch is not None:
            white += (stretch * np.einsum("gd,gd->g", white, unit))[:, None] * unit
        return gain * white[replicate, position]

    noise = within.noise * gain / scale.mean()
    white = replace(within, x=[whiten(x) for x in within.x], y=whiten(within.y), noise=noise)
    # The weights have absorbed about the mean leverage's share of that correlation.
    rho = np.vdot(unit[1:], unit[:-1]) / leverage.sum() / (1 - leverage.mean())
    return white, float(np.clip(rho, -0.99, 0.99))


def _inflation(size: int, width: int, request: Request) -> float:
    """The variance of normal GLS over ``(X'WX)^-1``, from the inverse Wishart's moments."""
    if request.weighting == "sample":
        return 1.0
    m = size - 1
    return m * (m - 1) / ((m - width) * (m - width - 3))


def _pooled(
    within: Within,
    white: Within,
    request: Request,
    notes: list[str],
    constant: FloatArray | None,
    inflation: float,
) -> Fit:
    design, by = within.design, str(request.by)
    solution = solve(white.x, white.y, np.zeros(len(white.x)))
    if not solution.kept.all():
        raise PanelDataError(
            f"After weighting, {listing(np.array(within.names)[~solution.kept])} cannot be told "
            "from the other regressors. Drop them, or use 'ls'."
        )
    scores, kind = scores_of(within, solution), request.cov_type or "nonrobust"
    if kind == "nonrobust":
        covariance = Covariance(
            kind,
            inflation * scores.back @ scores.back.T,
            np.full(len(white.x), len(design.index.labels(by)) - 1),
            factor="none" if inflation == 1 else f"{inflation:.4f}",
        )
    else:
        covariance = sandwich(scores, kind, _replicate_options(design, request))
    resid = within.y - combine(within.x, solution.coefficients, len(within.y))
    measures, doubts = explained(within, resid, constant is not None, scores.df_resid)
    params, columns = within.restore(solution.coefficients), sorted(within.columns)
    estimate = Estimate(
        f"GLS by {by}",
        [design.names[j] for j in columns],
        columns,
        params,
        covariance,
        scores.df_resid,
        constant,
        measures,
        effects=within.effects(params),
        notes=(*notes, *doubts),
    )
    return Fit(design, estimate, resid)


def _replicate_options(design: Design, request: Request) -> dict[str, object]:
    """Weighting mixes the rows of a replicate, so a cluster must hold whole replicates."""
    if request.cov_type != "cluster":
        return request.cov_kwds
    by = str(request.by)
    options = {"groups": by} | request.cov_kwds
    for clusters in read_clusters(design, options["groups"]):
        if not clusters.nests(design.index.codes(by)):
            raise OptionError(
                f"gls by {by} needs clusters of whole {GROUP_NAMES[by]}s, but {clusters.name!r} "
                f"splits them. Use groups={by!r}."
            )
    return options


def _averaged(within: Within, white: Within, request: Request, notes: list[str]) -> Fit:
    by = str(request.by)
    fits = group_fits(white, by)
    if thin_groups(white, fits, by).any():
        everything = np.ones(len(fits.counts), bool)
        leave_out_thin(within.design, by, everything, len(white.x) + (by in within.removed) + 1)
    if not (kept := fits.used).all():
        notes += unidentified_notes(within, fits, by)
        within, fits = within.keep(kept), group_fits(white.keep(kept), by)
    return average(within, fits, request, f"Generalised Fama-MacBeth by {by}", notes)


GLS = Estimator(
    "gls",
    partial(fit_generalised, averaged=False),
    {
        "entity": ("cluster", "nonrobust"),
        "time": ("driscoll-kraay", "hac-groupsum", "cluster", "nonrobust"),
    },
    regression_origin,
    generalised=True,
)
GFM = Estimator(
    "gfm",
    partial(fit_generalised, averaged=True),
    {"entity": ("nonrobust",), "time": ("HAC", "nonrobust")},
    regression_origin,
    generalised=True,
    by_group=True,
)
