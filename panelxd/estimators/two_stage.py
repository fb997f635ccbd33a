"""Two-stage least squares, with the tests of its instruments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import solve_triangular

from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, quiet, warn
from ..numerics.arrays import FloatArray
from ..numerics.lstsq import COLLINEAR, combine, independent_columns, residual, triangle
from ..panel.design import Design
from ..panel.dynamics import read_dynamics
from ..panel.options import listing
from .covariance.sandwich import sandwich, uncorrected
from .covariance.scores import Scores
from .covariance.wald import Wald, quadratic_form, wald
from .estimator import Estimator
from .least_squares import (
    NO_BY,
    SANDWICHES,
    Solution,
    assembled,
    pooled,
    require_residual_df,
    scores_of,
    solve,
)
from .parts.origins import regression_origin
from .parts.within import Within, absorbed_dimensions, sweep
from .records import Covariance, Fit, Request, Specification

# Staiger and Stock's rule of thumb for the first-stage F.
_WEAK = 10


@dataclass(frozen=True, eq=False)
class _FirstStage:
    """The endogenous regressors, and last the response, each regressed on all the instruments."""

    #: Where the endogenous regressors are among all.
    places: list[int]
    #: An orthonormal basis of what the excluded instruments add to the other regressors.
    basis: list[FloatArray]
    #: The coefficients of that basis, with a column for each regression.
    slopes: FloatArray
    resid: list[FloatArray]
    n_params: int


def _first_stage(
    within: Within, x: list[FloatArray], y: FloatArray
) -> tuple[_FirstStage, list[str]]:
    design, root = within.design, within.root_weights
    endogenous = design.endogenous
    places = [j for j, column in enumerate(within.columns) if column in endogenous]
    included = [column for j, column in enumerate(x) if j not in places]
    excluded = [z if root is None else z * root for z, _ in within.instruments]
    size = np.sqrt(len(y)) if root is None else np.linalg.norm(root)
    floors = np.r_[np.zeros(len(included)), [noise * size for _, noise in within.instruments]]
    explained, k = [*(x[j] for j in places), y], len(included)
    r = triangle([*included, *excluded, *explained])
    kept = independent_columns(r[: len(floors), : len(floors)], floors)
    notes = _count_instruments(within, places, kept[k:])
    if not kept.all():
        r = np.asarray(np.linalg.qr(r[:, np.r_[kept, [True] * len(explained)]], mode="r"))
    columns = [column for column, keep in zip([*included, *excluded], kept, strict=True) if keep]
    m = len(columns)
    require_residual_df(len(y), m + within.absorbed)
    inverse = solve_triangular(r[:m, :m], np.eye(m))
    _require_relevance(within, places, r[k:, m:-1], m - k)
    stage = _FirstStage(
        places,
        [combine(columns, weights, len(y)) for weights in inverse.T[k:]],
        r[k:m, m:],
        [residual(v, columns, b) for v, b in zip(explained, (inverse @ r[:m, m:]).T, strict=True)],
        m + within.absorbed,
    )
    return stage, notes


def _count_instruments(within: Within, places: list[int], usable: np.ndarray) -> list[str]:
    names = np.array(within.design.blocks["instruments"].names, object)
    others = "the effects and other columns" if within.removed else "the other columns"
    idle = f"{listing(names[~usable], 10)} add(s) nothing to {others}."
    if not places:
        raise InsufficientDataError(
            f"The regressors in brackets add nothing to {others}, so they have no coefficients."
        )
    if usable.sum() < len(places):
        raise InsufficientDataError(
            f"Too few instruments: {len(places)} endogenous regressor(s), "
            f"{listing([within.names[j] for j in places], 10)}, need as many, but there are "
            f"{usable.sum()} ({listing(names[usable], 10) or 'none'})."
            + ("" if usable.all() else f" {idle}")
        )
    return [] if usable.all() else [warn(f"Dropped instrument(s): {idle}")]


def _require_relevance(within: Within, places: list[int], r: FloatArray, n_excluded: int) -> None:
    moved = np.asarray(np.linalg.qr(r[:n_excluded], mode="r"))
    if not (kept := independent_columns(moved, COLLINEAR * np.linalg.norm(r, axis=0))).all():
        raise InsufficientDataError(
            f"The instruments explain nothing of {listing(np.array(within.names)[places][~kept])} "
            "beyond what they explain of the other regressors. Add an instrument for it."
        )


@dataclass(frozen=True, eq=False)
class _Auxiliary:
    """Tests in further regressions on the fit's rows, under the fit's own kind of covariance."""

    scores: Scores
    kind: str
    options: dict[str, Any]

    def of(self, x: list[FloatArray], resid: FloatArray, n_params: int, inverse: Any) -> Scores:
        inverse = np.eye(len(x)) if inverse is None else inverse
        changes = {"x": x, "resid": resid, "inverse": inverse, "back": inverse, "intercept": None}
        return replace(self.scores, **changes, n_params=n_params, columns=[0] * len(x))

    def covariance(
        self, x: list[FloatArray], resid: FloatArray, n_params: int, inverse: Any = None
    ) -> Covariance:
        try:
            return sandwich(self.of(x, resid, n_params, inverse), self.kind, self.options)
        except InsufficientDataError:
            return Covariance(self.kind, np.full((len(x), len(x)), np.nan), np.ones(len(x)))


def _strength(stage: _FirstStage, tests: _Auxiliary, names: Sequence[str]) -> pd.DataFrame:
    """Measure how well the instruments explain each regressor, alone and beside the others."""
    rows, (n_excluded, p) = [], (len(stage.basis), len(names))
    slopes, resid = stage.slopes[:, :p], stage.resid[:p]
    for j, (own, left) in enumerate(zip(slopes.T, resid, strict=True)):
        covariance = tests.covariance(stage.basis, left, stage.n_params)
        row = [*wald(own, covariance), own @ own / (own @ own + left @ left)]
        if p > 1:
            # Sanderson and Windmeijer: take out what the other endogenous regressors account for.
            shares = np.linalg.lstsq(np.delete(slopes, j, 1), own, rcond=None)[0]
            weights = np.insert(-shares, j, 1.0)
            own, left = slopes @ weights, combine(resid, weights, len(left))
            covariance = tests.covariance(stage.basis, left, stage.n_params)
        noise = np.trace(covariance.matrix) * (n_excluded - p + 1) / n_excluded
        rows.append([*row, np.inf if noise == 0 else own @ own / noise])
    columns = ["F", "pvalue", "df_num", "df_denom", "partial_rsquared", "effective_F"]
    return pd.DataFrame(rows, list(names), columns)


def _overidentification(stage: _FirstStage, tests: _Auxiliary) -> Wald:
    """Test the directions among the instruments that the estimate has not used up.

    This equals Hansen's J at the two-step estimate, or under plain errors Sargan's n R-squared.
    """
    p, resid = len(stage.places), tests.scores.resid
    spare = np.linalg.qr(stage.slopes[:, :p], mode="complete")[0][:, p:]
    columns = [combine(stage.basis, weights, len(resid)) for weights in spare.T]
    if not columns:
        return Wald(np.nan, np.nan, 0, np.nan)
    scores = tests.of(columns, resid, tests.scores.n_params, None)
    middle, share = uncorrected(scores, tests.kind, tests.options)
    statistic = quadratic_form(spare.T @ stage.slopes[:, p], middle)
    pvalue = float(stats.chi2.sf(statistic * share, len(columns)))
    return Wald(statistic, pvalue, len(columns), np.nan)


def _endogeneity(stage: _FirstStage, tests: _Auxiliary, x: list[FloatArray], y: FloatArray) -> Wald:
    """Add the first stage's residuals to the ordinary regression, and test them."""
    floors = [0.0] * len(x) + [COLLINEAR * float(np.linalg.norm(x[j])) for j in stage.places]
    found = solve([*x, *stage.resid[:-1]], y, np.array(floors))
    added = len(found.x) - len(x)
    if added < 1 or tests.scores.df_resid <= added:
        return Wald(np.nan, np.nan, 0, np.nan)
    n_params = tests.scores.n_params + added
    covariance = tests.covariance(found.x, found.resid, n_params, found.inverse)
    return wald(found.coefficients[len(x) :], covariance)


def _weak(strength: pd.DataFrame, reduced_form: Wald) -> list[str]:
    weak = strength["effective_F"][~(strength["effective_F"] >= _WEAK)]
    if weak.empty:
        return []
    found = listing([f"{name} ({value:.1f})" for name, value in weak.items()], 6)
    note = (
        f"The instruments are weak: the first stage's effective F is under {_WEAK} for {found}. "
        "The estimates may be biased and the intervals too short. See first_stage."
    )
    if np.isfinite(reduced_form.pvalue):
        note += (
            " Anderson and Rubin's test that the endogenous regressors have no effect holds even "
            f"so, and gives p = {reduced_form.pvalue:.3f}."
        )
    return [warn(note, InferenceWarning)]


def _predetermined(within: Within) -> list[str]:
    """Warn that a unit's mean error reaches any instrument that holds the response's past."""
    design = within.design
    if "entity" not in (*within.removed, *absorbed_dimensions(design), *design.dummies.columns):
        return []
    if not read_dynamics(design, "instruments").own_lags:
        return []
    bias = design.index.n_entities / len(design.y)
    note = (
        "Beside effects of units, lags of the response are related to the error, also as "
        f"instruments, and bias the slopes by about 1/T ({bias:.3f}). "
        "Anderson and Hsiao's model in differences, without those effects, has no such bias: "
        "'diff(y) ~ [lag(diff(y)) ~ lag(y, 2)]'."
    )
    return [warn(note, InferenceWarning)]


def _second_stage(stage: _FirstStage, x: list[FloatArray], y: FloatArray) -> Solution:
    """Regress on the fitted regressors; the residuals are those of the actual ones."""
    fitted = list(x)
    for j, left in zip(stage.places, stage.resid, strict=False):
        fitted[j] = x[j] - left
    found = solve(fitted, y, np.zeros(len(x)))
    if not found.kept.all():
        raise InsufficientDataError(
            "What the instruments explain of the endogenous regressors is collinear with the other "
            "regressors, so their coefficients cannot be told apart. Find stronger instruments."
        )
    return replace(found, resid=residual(y, x, found.coefficients))


def fit_two_stage(design: Design, spec: Specification, request: Request) -> Fit:
    """Fit ``method="2sls"``."""
    if not design.endogenous:
        raise OptionError("method='2sls' needs instruments, as in 'y ~ x + [w ~ z1 + z2]'.")
    within, ordinary, notes = pooled(sweep(design, spec.dimensions, instruments=True))
    root, x = within.root_weights, ordinary.x
    y = within.y if root is None else within.y * root
    stage, dropped = _first_stage(within, x, y)
    solution = _second_stage(stage, x, y)
    scores, kind = scores_of(within, solution), request.cov_type or "nonrobust"
    covariance = sandwich(scores, kind, request.cov_kwds)

    lags = covariance.options.get("maxlags")
    options = request.cov_kwds | ({"maxlags": lags} if isinstance(lags, int) else {})
    tests, names = _Auxiliary(scores, kind, options), [within.names[j] for j in stage.places]
    with quiet():
        strength = _strength(stage, tests, names)
        reduced = tests.covariance(stage.basis, stage.resid[-1], stage.n_params)
        rows = {
            "overidentification": _overidentification(stage, tests),
            "endogeneity": _endogeneity(stage, tests, x, y),
        }
    notes += [
        *dropped,
        *_predetermined(within),
        *_weak(strength, wald(stage.slopes[:, -1], reduced)),
    ]
    fit = assembled(
        "Two-stage least squares",
        within,
        replace(solution, x=x, inverse=ordinary.inverse),
        covariance,
        notes,
    )
    facts = [
        ("Instrumented", listing(names, 4)),
        ("Instruments", listing(design.blocks["instruments"].names, 4)),
        ("First-stage F", listing([f"{value:.1f}" for value in strength["F"]], 4)),
    ]
    tables = {"first stage": strength, "tests": pd.DataFrame(list(rows.values()), list(rows))}
    return replace(fit, estimate=replace(fit.estimate, facts=facts, tables=tables))


TWO_STAGE = Estimator(
    "2sls",
    fit_two_stage,
    {None: SANDWICHES},
    regression_origin,
    other_by=NO_BY,
    instrumented=True,
    absorbs=True,
    correctable=False,
)
