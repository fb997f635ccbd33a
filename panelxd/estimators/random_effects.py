"""One-way random effects, with Swamy and Arora's variances in Baltagi and Chang's ragged form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, warn
from ..numerics.arrays import FloatArray
from ..numerics.effects import Effects
from ..panel.design import Design
from ..panel.dynamics import is_dynamic
from .covariance.sandwich import sandwich
from .estimator import Estimator
from .least_squares import (
    NO_BY,
    SANDWICHES,
    constant_of,
    perfect,
    pooled,
    require_residual_df,
    scores_of,
    solve,
)
from .parts.origins import regression_origin
from .parts.within import Within, bins_of, sweep
from .records import GROUP_NAMES, Effect, Estimate, Fit, Request, Specification


def _dimension(design: Design, spec: Specification) -> str:
    if len(spec.dimensions) == 1:
        return spec.dimensions[0]
    advice = "Build the model with effects='entity' or 'time'"
    if spec.dimensions:
        advice += f", and add C({design.index.labels('time').name}) for fixed period effects"
    raise OptionError(f"method='re' takes one kind of effects as random. {advice}.")


def _variances(
    plain: Within, swept: FloatArray, means: FloatArray, totals: FloatArray, by: str
) -> tuple[float, float]:
    """Estimate the errors' variance within groups, and the effects' from their means."""
    root, n, floors = plain.root_weights, swept.shape[1], plain.noise * np.sqrt(totals.sum())
    *x, y = swept if root is None else swept * root
    # The constant has nothing left but rounding error.
    within = solve(x[plain.intercept :], y, floors[plain.intercept :])
    require_residual_df(n, len(totals) + len(within.x))
    errors = float(within.resid @ within.resid) / (n - len(totals) - len(within.x))

    *x, y = means.T * np.sqrt(totals)
    between = solve(x, y, floors)
    if (df := len(totals) - len(between.x)) < 1:
        raise InsufficientDataError(
            f"The regressors fit the means of all {len(totals)} {GROUP_NAMES[by]}s, which leaves "
            "nothing to tell the variance of the effects. Use fewer regressors, or method='ls'."
        )
    leverages = ((np.reshape(between.x, (-1, len(totals))).T @ between.inverse) ** 2).sum(axis=1)
    excess = float(between.resid @ between.resid) - df * errors
    return errors, max(excess / float(totals @ (1 - leverages)), 0.0)


def _doubts(design: Design, by: str, variance: float, has_constant: bool) -> list[str]:
    notes = []
    if not variance:
        notes.append("The effects' variance is estimated at zero, so this is pooled least squares.")
    if not has_constant:
        note = "Random effects average zero, and the model has no constant. Add one."
        notes.append(warn(note, InferenceWarning))
    if by == "entity" and is_dynamic(design):
        note = (
            "The lagged response contains the unit's effect, so random effects are biased however "
            "large the panel. Use method='ls' with bias_correction='bootstrap'."
        )
        notes.append(warn(note, InferenceWarning))
    return notes


def fit_random_effects(design: Design, spec: Specification, request: Request) -> Fit:
    """Fit ``method="re"``: least squares after taking a share of each group's means out."""
    by, plain = _dimension(design, spec), sweep(design, ())
    groups = Effects([bins_of(design, design.index.codes(by))], design.weights)
    (bins,), (totals,) = groups.bins, groups.totals
    swept, (means,) = groups.sweep([*plain.x, plain.y])
    errors, effects = _variances(plain, swept, means, totals, by)
    if errors <= 1e-20 * effects or not errors:
        raise InsufficientDataError(
            f"Nothing is left to explain within the {GROUP_NAMES[by]}s, so random effects are not "
            "defined. Use method='ls'."
        )
    stays = np.sqrt(errors / (errors + totals * effects))
    for column, mean in zip(swept, means.T, strict=True):
        bins.subtract(column, -stays * mean, column)
    _, solution, notes = pooled(replace(plain, x=list(swept[:-1]), y=swept[-1]))
    within = plain.keep(solution.kept)
    scores, root = scores_of(within, solution), within.root_weights

    # The best predictor of an effect is this share of its group's mean residual.
    mean = means[:, -1] - means[:, :-1][:, solution.kept] @ solution.coefficients
    predicted = (1 - stays**2) * mean
    resid = solution.resid.copy() if root is None else solution.resid / root
    bins.subtract(resid, predicted - (1 - stays) * mean, resid)

    constant = constant_of(within, None if within.intercept else pooled(within)[1])
    ssr = float(solution.resid @ solution.resid)
    tss = float(swept[-1] @ (swept[-1] if root is None else swept[-1] * root**2))
    if constant is not None:
        tss -= float(totals * stays**2 @ means[:, -1]) ** 2 / float(totals @ stays**2)
    adjusted = 1 - ssr / tss * (len(resid) - (constant is not None)) / scores.df_resid
    variances = pd.DataFrame({"variance": [effects, errors]}, [f"{by} effects", "errors"])
    columns, labels = sorted(within.columns), design.index.labels(by)
    estimate = Estimate(
        "Random effects",
        [design.names[j] for j in columns],
        columns,
        within.restore(solution.coefficients),
        sandwich(scores, request.cov_type or "nonrobust", request.cov_kwds),
        scores.df_resid,
        constant,
        {"ssr": ssr, "rsquared": 1 - ssr / tss, "rsquared_adj": adjusted, "level": 0.0},
        effects={by: Effect(labels, predicted)},
        facts=[("Effects' share of variance", effects / (effects + errors))],
        notes=(*notes, *perfect(ssr, tss), *_doubts(design, by, effects, constant is not None)),
        tables={
            "variances": variances.assign(share=variances["variance"] / (effects + errors)),
            "theta": pd.DataFrame({"theta": 1 - stays}, labels),
        },
    )
    return Fit(design, estimate, resid)


RE = Estimator(
    "re",
    fit_random_effects,
    {None: SANDWICHES},
    regression_origin,
    other_by=NO_BY,
    correctable=False,
)
