"""Pooled and fixed-effects least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..exceptions import InferenceWarning, InsufficientDataError, warn
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.lstsq import ROUNDING, independent_columns, residual, triangle
from ..panel.design import Design
from ..panel.options import listing
from ..panel.precision import rounding_errors
from .covariance.sandwich import sandwich
from .covariance.scores import Scores
from .estimator import Estimator
from .parts.origins import regression_origin
from .parts.within import Within, sweep
from .records import Covariance, Estimate, Fit, Request, Specification

_PROBED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Solution:
    """A least-squares fit on the columns that are `kept`; `inverse` inverts their triangle."""

    kept: BoolArray
    #: Of the other columns, those with nothing left in them even before the regression.
    empty: BoolArray
    x: list[FloatArray]
    coefficients: FloatArray
    inverse: FloatArray
    resid: FloatArray


def solve(x: Sequence[FloatArray], y: FloatArray, floors: FloatArray) -> Solution:
    """Regress `y` on the columns whose own part has a norm above their floor."""
    r = triangle([*x, y])
    empty = np.linalg.norm(r[:, :-1], axis=0) <= floors
    kept = independent_columns(r[:-1, :-1], floors)
    if not kept.all():
        r = np.asarray(np.linalg.qr(r[:, np.r_[kept, True]], mode="r"))
    x = [column for column, keep in zip(x, kept, strict=True) if keep]
    if not x:
        return Solution(kept, empty, x, np.zeros(0), np.zeros((0, 0)), y)
    coefficients = solve_triangular(r[:-1, :-1], r[:-1, -1])
    inverse = solve_triangular(r[:-1, :-1], np.eye(len(x)))
    return Solution(kept, empty, x, coefficients, inverse, residual(y, x, coefficients))


def dropped_notes(names: Sequence[str], solution: Solution, absorber: str | None) -> list[str]:
    """Warn of the columns that a regression dropped."""
    labels = np.array(names, object)
    reasons = {
        f"absorbed by {absorber}" if absorber else "without variation": solution.empty,
        "collinear with the regressors before them": ~solution.kept & ~solution.empty,
    }
    return [
        warn(f"Dropped regressor(s) {reason}: {listing(labels[which], 10)}.")
        for reason, which in reasons.items()
        if which.any()
    ]


def require_residual_df(n: int, n_params: int) -> None:
    if n <= n_params:
        raise InsufficientDataError(
            f"The model has {n_params} parameters, effects included, so it needs at least "
            f"{n_params + 1} rows, but has {n}. Use fewer regressors or effects."
        )


def pooled(within: Within) -> tuple[Within, Solution, list[str]]:
    """Fit by least squares. With weights, the solution's rows are scaled by their roots."""
    x, y, root = within.x, within.y, within.root_weights
    size = np.sqrt(len(y))
    if root is not None:
        x, y, size = [column * root for column in x], y * root, np.linalg.norm(root)
    solution, probe = solve(x, y, within.noise * size), _probe(within)
    # Rounding is looked for only where next to nothing is left of a regressor.
    own = 1 / np.abs(np.diag(solution.inverse)) / size
    if suspect := (own < 1e-4 * np.abs(probe).max(axis=0, initial=0)[solution.kept]).any():
        floors = within.design.rounding()[0, within.columns]
        if (own <= floors[solution.kept]).any():
            solution = solve(x, y, np.maximum(within.noise, floors) * size)
    require_residual_df(len(y), len(solution.x) + within.absorbed)
    notes = dropped_notes(within.names, solution, "the effects" if within.removed else None)
    within = within.keep(solution.kept)
    notes += _all_but_absorbed(within, solution, size) if suspect and within.removed else []
    return within, solution, [*within.notes, *notes]


def _probe(within: Within) -> FloatArray:
    """Return the regressors as they were given, on a few rows."""
    return within.design.x[:: len(within.y) // _PROBED_ROWS + 1, within.columns]


def _all_but_absorbed(within: Within, solution: Solution, size: float) -> list[str]:
    """Warn where the effects leave only the last digits of a regressor, and those explain nothing.

    That is how rounding looks once a file of text, or a transformation, has hidden its binary form.
    """
    probe, resid = _probe(within), solution.resid
    errors = np.linalg.norm(solution.inverse, axis=1) * np.sqrt(resid @ resid / len(resid))
    left = np.array([np.linalg.norm(column) for column in solution.x]) / size
    doubtful = (left < 1e-6 * probe.std(axis=0)) & (np.abs(solution.coefficients) < 4 * errors)
    if not (doubtful := doubtful & (probe != np.round(probe)).any(axis=0)).any():
        return []
    return [
        warn(
            f"The effects leave under a millionth of the variation in "
            f"{listing(np.array(within.names)[doubtful], 6)}. If that is only rounding, the "
            "coefficient means nothing: leave the regressor out."
        )
    ]


def scores_of(within: Within, solution: Solution) -> Scores:
    design = within.design
    count = len(set(within.columns).intersection(design.dummies.columns.get("time", ())))
    dummies = {"time": min(count, design.index.n_periods - 1)} if count else {}
    return Scores(
        design,
        solution.x,
        solution.resid,
        solution.inverse,
        within.jacobian @ solution.inverse,
        len(solution.x) + within.absorbed,
        dummies | {by: len(table) - 1 for by, table in within.removed.items()},
        int(np.argmin(within.order)) if within.intercept else None,
        sorted(within.columns),
    )


def constant_of(within: Within, solution: Solution | None = None) -> FloatArray | None:
    """Find the constant among the columns, or in a sum of them, such as a full set of dummies."""
    if within.intercept:
        return (within.order == 0).astype(float)
    if within.removed or solution is None or not solution.x:
        return None
    ones = np.ones(len(within.y)) if within.root_weights is None else within.root_weights
    shares = np.array([column @ ones for column in solution.x]) @ solution.inverse
    return solution.inverse @ shares if shares @ shares > (1 - 1e-12) * (ones @ ones) else None


def explained(
    within: Within, resid: FloatArray, constant: bool, df_resid: int
) -> tuple[dict[str, float], list[str]]:
    """Measure the fit to what the effects leave, and warn if it is perfect."""
    weights, y = within.design.weights, within.y
    if constant and not within.intercept:
        y = y - np.average(y, weights=weights)
    ssr, tss = (float(v @ (v if weights is None else v * weights)) for v in (resid, y))
    df_total = len(y) - max(within.absorbed, constant)
    adjusted = 1 - ssr / tss * df_total / df_resid
    measures = {"ssr": ssr, "tss": tss, "rsquared": 1 - ssr / tss, "rsquared_adj": adjusted}
    return measures, perfect(0.0 if _is_rounding(within, ssr, tss) else ssr, tss)


def _is_rounding(within: Within, ssr: float, tss: float) -> bool:
    """Tell whether the residuals are no more than the single precision of the response."""
    y, weights = within.design.y, within.design.weights
    size = len(y) if weights is None else weights.sum()
    return bool(ssr < 1e-8 * tss and ssr <= size * rounding_errors(y[:, None])[0, 0] ** 2)


def perfect(ssr: float, tss: float) -> list[str]:
    if ssr > ROUNDING**2 * tss:
        return []
    note = "The fit is perfect, so the standard errors and p-values are only rounding error."
    return [warn(note, InferenceWarning)]


def assembled(
    title: str, within: Within, solution: Solution, covariance: Covariance, notes: Sequence[str]
) -> Fit:
    """Put a pooled solution in the design's terms, with its effects and measures of fit."""
    design, root = within.design, within.root_weights
    resid = solution.resid if root is None else solution.resid / root
    params, constant = within.restore(solution.coefficients), constant_of(within, solution)
    df_resid = len(resid) - len(solution.x) - within.absorbed
    measures, doubts = explained(within, resid, constant is not None, df_resid)
    measures |= {"level": within.level(params), "absorbed": within.absorbed}
    columns = sorted(within.columns)
    estimate = Estimate(
        title,
        [design.names[j] for j in columns],
        columns,
        params,
        covariance,
        df_resid,
        constant,
        measures,
        effects=within.effects(params),
        notes=(*notes, *doubts),
    )
    return Fit(design, estimate, resid)


def fit_least_squares(design: Design, spec: Specification, request: Request) -> Fit:
    """Fit ``method="ls"``."""
    within, solution, notes = pooled(sweep(design, spec.dimensions))
    root, n = within.root_weights, len(design.y)
    covariance = sandwich(
        scores_of(within, solution), request.cov_type or "nonrobust", request.cov_kwds
    )
    title = "Least squares" if root is None else "Weighted least squares"
    fit = assembled(title, within, solution, covariance, notes)
    variance = max(fit.estimate.measures["ssr"] / n, np.finfo(float).tiny)
    jacobian = 0.0 if root is None else float(np.log(root).sum())
    fit.estimate.measures["llf"] = jacobian - n / 2 * (float(np.log(2 * np.pi * variance)) + 1)
    return fit


SANDWICHES = (
    "nonrobust",
    "HC0",
    "HC1",
    "cluster",
    "driscoll-kraay",
    "hac-groupsum",
    "hac-panel",
    "pcse",
)
NO_BY = "takes no by=. To cluster, use cov_type='cluster'."

LS = Estimator(
    "ls",
    fit_least_squares,
    {None: SANDWICHES},
    regression_origin,
    other_by=NO_BY,
    normal_if_robust=True,
    ordinary=True,
    absorbs=True,
)
