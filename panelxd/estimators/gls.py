"""Feasible GLS and generalised Fama-MacBeth (Skoulakis 2006)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, PanelDataError, warn
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.lstsq import GroupFits, combine
from ..panel.design import Design
from ..panel.options import listing
from .covariance.clusters import read_clusters
from .covariance.sandwich import sandwich
from .estimator import Estimator
from .fama_macbeth import average, group_fits, thin_groups, unidentified_notes, without_common
from .least_squares import constant_of, explained, pooled, scores_of, solve
from .parts.averaging import leave_out_thin
from .parts.origins import regression_origin
from .parts.pair_weights import pair_covariance, patterns_of, shrunk_covariance, thin_cells, whiten
from .parts.within import Within, sweep
from .records import GROUP_NAMES, Covariance, Estimate, Fit, Request, Specification

OTHER = {"entity": "time", "time": "entity"}

# With the sample weights a 5% test rejects about 7% when there are 15 replicates a dimension.
_SAFE_RATIO = 15
# The share of a period's errors that its neighbours carry into its weights, at the same size.
_LARGEST_LEAK = 0.03
# The inverse of a leave-one-out matrix has a variance from four spare replicates on.
_SPARE = 5
_LEAST_REST = 0.01
_TINY = np.finfo(float).tiny


def fit_generalised(design: Design, spec: Specification, request: Request, averaged: bool) -> Fit:
    """Weight by the residuals of least squares, then pool the replicates or average them."""
    by, left_out = str(request.by), list[str]()
    while True:
        present = _cells(design, by, spec.dimensions)
        _check_options(design, request, averaged)
        _require_replicates(design, present, spec.dimensions, request)
        within = sweep(design, spec.dimensions)
        within, common = without_common(within, by) if averaged else (within, [])
        within, first, notes = pooled(within)
        white, rho = _whitened(within, first.resid, present, request)
        fits = group_fits(white, by) if averaged else None
        if fits is None or not (thin := thin_groups(white, fits, by)).any():
            break
        design, note = leave_out_thin(design, by, thin, len(white.x) + (by in within.removed) + 1)
        left_out.append(note)
    size = round(present.sum(axis=0).mean())
    width = int(present.sum(axis=1).max()) - (by in spec.dimensions)
    notes += [*left_out, *map(warn, common), *_cautions(request, size, width, rho)]
    if fits is not None:
        fit = _averaged(within, white, fits, request, notes)
    else:
        constant = constant_of(within, first)
        inflation = _inflation(size, width, request) if design.index.balanced else 1.0
        fit = _pooled(within, white, request, notes, constant, inflation)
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


def _cells(design: Design, by: str, dimensions: Sequence[str]) -> BoolArray:
    """Mark each replicate's cells. An effect of its own leaves nothing of a single one."""
    index = design.index
    present = ~np.isnan(index.wide(design.y))
    present = present if by == "time" else present.T
    return present & (present.sum(axis=1, keepdims=True) > (by in dimensions))


def _check_options(design: Design, request: Request, averaged: bool) -> None:
    if design.weights is not None:
        raise OptionError(f"{request.method} makes its own weights; weights= go with ls and fm.")
    shrunk = request.weighting != "sample" and not design.index.balanced
    if shrunk and not averaged and request.cov_type == "nonrobust":
        raise OptionError(
            "cov_type='nonrobust' takes the weights for exact, but on an unbalanced panel the "
            "default weights are shrunk. Leave out cov_type, or use weighting='sample'."
        )


def _require_replicates(
    design: Design, present: BoolArray, dimensions: Sequence[str], request: Request
) -> None:
    """Refuse a panel with too few replicates to invert their covariance, and say what would do."""
    by, other = str(request.by), OTHER[str(request.by)]
    spare = _SPARE if request.weighting == "leave-one-out" else other in dimensions
    spare -= by in dimensions
    if not len(thin := thin_cells(present, spare)):
        return
    (size, across), counts = present.shape, present.sum(axis=0)
    replicates, cells = GROUP_NAMES[by], GROUP_NAMES[other]
    start = f"{request.method} by {by} estimates a covariance matrix across {across} {cells}s"
    others = f"by={other!r}, or " * (across > size + _SPARE) + "'ls' or 'fm'"
    if present.all() or across - len(thin) < 2:
        needed = int(present.sum(axis=1).max()) + spare
        raise InsufficientDataError(
            f"{start}, which needs at least {needed} {replicates}s with data for each, but there "
            f"are {counts.min()}. Use {others}."
        )
    names = listing(design.index.labels(other)[np.sort(thin)], 10)
    raise InsufficientDataError(
        f"{start}, but too few {replicates}s have data for {len(thin)} of them ({names}). Keep the "
        f"{cells}s that have more than {counts[thin].max()} {replicates}(s), or use {others}."
    )


def _singular(request: Request, balanced: bool) -> PanelDataError:
    cells = GROUP_NAMES[OTHER[str(request.by)]]
    if request.weighting == "sample" and not balanced:
        return PanelDataError(
            f"The residuals' covariances, each from the data that two {cells}s share, do not make "
            "a positive definite matrix. Use the default weighting='leave-one-out', or 'ls'."
        )
    return PanelDataError(
        f"The residuals' covariance across {cells}s is singular: some are fitted perfectly or "
        "repeat others. Leave those out, absorb dummies for units or periods with effects=, or "
        "use 'ls' or 'fm'."
    )


def _whitened(
    within: Within, resid: FloatArray, present: BoolArray, request: Request
) -> tuple[Within, float]:
    """Multiply each replicate's columns by a root of its weight matrix.

    Also returns the correlation between neighbouring replicates' weighted residuals.
    """
    index, by = within.design.index, str(request.by)
    replicate, position = index.codes(by), index.codes(OTHER[by])
    leave_out, demeaned = request.weighting == "leave-one-out", by in within.removed
    columns = np.zeros((len(present), len(within.x) + 2 + demeaned, present.shape[1]))
    sources: list[FloatArray | float] = [resid, within.y, *within.x, *[1.0] * demeaned]
    for j, column in enumerate(sources):
        columns[replicate, j, position] = column
    errors = columns[:, 0]
    scale = np.sqrt(np.einsum("gd,gd->d", errors, errors))[present.any(axis=0)]
    if scale.min() <= 1e-10 * scale.max():
        raise _singular(request, True)
    matrix = (
        shrunk_covariance(errors, present, 1) if leave_out else pair_covariance(errors, present)
    )
    typical = np.diag(matrix).mean()
    errors /= np.sqrt(np.maximum(present.sum(axis=0) - leave_out, 1))
    try:
        # The effects leave nothing along the mean, so any variance may stand in for it.
        white = whiten(columns, patterns_of(matrix + demeaned * typical, present))
    except np.linalg.LinAlgError:
        raise _singular(request, index.balanced) from None
    if demeaned:
        white, mean = white[:, :-1], white[:, -1]
        _add_along(white, mean, -1 / np.maximum(np.einsum("gd,gd->g", mean, mean), _TINY))
    own, white = white[:, 0], white[:, 1:]
    leverage = np.einsum("gd,gd->g", own, own)
    if leave_out:
        if np.abs(leverage - 1).min() < 1e-10:
            raise _singular(request, index.balanced)
        # Near the pairwise divisors, an outlier's own share can seem to exceed the whole.
        rest = 1 - leverage if index.balanced else np.maximum(1 - leverage, _LEAST_REST)
        # By Sherman and Morrison, I + c u u' squares to the inverse of I - u u'.
        _add_along(white, own, (1 - rest) / np.maximum(leverage, _TINY) / (np.sqrt(rest) + rest))
    y, *x = (white[replicate, j, position] for j in range(white.shape[1]))
    # The weights have absorbed about the mean leverage's share of that correlation.
    rho = np.vdot(own[1:], own[:-1]) / leverage.sum() / max(1 - leverage.mean(), 1e-6)
    noise = within.noise / np.sqrt(np.diag(matrix)).mean()
    return replace(within, x=x, y=y, noise=noise), float(np.clip(rho, -0.99, 0.99))


def _add_along(columns: FloatArray, direction: FloatArray, size: FloatArray) -> None:
    """Multiply each replicate's `columns` in place by ``I + size * direction direction'``."""
    for column in columns.swapaxes(0, 1):
        column += (size * np.einsum("gd,gd->g", column, direction))[:, None] * direction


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


def _averaged(
    within: Within, white: Within, fits: GroupFits, request: Request, notes: list[str]
) -> Fit:
    by = str(request.by)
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
