"""Interactive fixed effects (Bai 2009)."""

from __future__ import annotations

import numpy as np

from ..exceptions import InferenceWarning, OptionError, PanelDataError, quiet, warn
from ..numerics import pca
from ..numerics.arrays import FloatArray
from ..numerics.interactive import Interactive, InteractiveFit
from ..numerics.lstsq import GroupFits, combine
from ..panel.design import Design
from ..panel.dynamics import is_dynamic
from ..panel.options import listing
from ..panel.series import Removed
from .cce import common_params, factor_fit, unit_regressions
from .covariance.sandwich import Scores, sandwich
from .estimator import Estimator
from .least_squares import require_residual_df, solve
from .parts.augmented import Augmented, Terms
from .parts.averaging import leave_out_thin
from .parts.factors import common_part, labelled_factors, require_room, resolve_count
from .parts.ife_bias import score_bias
from .parts.origins import factor_origin
from .records import Effect, Estimate, Fit, Request, Specification

# A regressor with less than this share of its norm outside the factor structure is not identified.
_MIMICKED = 1e-5


def _problem(model: Augmented, fits: GroupFits) -> Interactive:
    index = model.design.index
    assert fits.partialled is not None
    data = np.stack([index.wide(column, 0.0) for column in fits.partialled])
    bases: list[FloatArray] = []
    for j, column in enumerate(model.columns[: model.n_nuisance]):
        grid = index.wide(column, 0.0)
        for basis in bases:
            grid -= basis * (basis * grid).sum(axis=0)
        bases.append(grid / np.where(fits.kept[:, j], fits.r[:, j, j], np.inf))
    present = index.wide(np.ones(len(index)), 0.0) > 0
    stacked = np.reshape(bases, (len(bases), *present.shape))
    return Interactive(data, present, stacked, model.terms.time_effects)


def _count(problem: Interactive, n_factors: int | str | None) -> tuple[int, str | None, list[str]]:
    """Apply a criterion to the residuals of a generous fit, whose slopes are still consistent."""
    if isinstance(n_factors, int):
        return n_factors, None, []
    slopes = problem.fit(pca.default_max_factors(*problem.mask.shape), 1e-4).slopes
    return resolve_count(np.where(problem.mask > 0, problem.composite(slopes), np.nan), n_factors)


def _with_room(design: Design, terms: Terms, count: int) -> tuple[Augmented, GroupFits, list[str]]:
    """Leave out the units and periods whose loadings or factors would fit them exactly."""
    notes: list[str] = []
    while True:
        model, fits, more = unit_regressions(design, terms, pooled=True)
        design, notes = model.design, notes + more
        require_room(design.index, count, "n_factors", model.n_nuisance)
        short = fits.counts <= fits.kept[:, : model.n_nuisance].sum(axis=1) + count
        sparse = np.bincount(design.index.time) <= count + terms.time_effects
        if short.any():
            design, note = leave_out_thin(design, "entity", short, model.n_nuisance + count + 1)
        elif sparse.any():
            design, note = leave_out_thin(design, "time", sparse, count + terms.time_effects + 1)
        else:
            return model, fits, list(dict.fromkeys(notes))
        notes.append(note)


def fit_ife(design: Design, spec: Specification, request: Request) -> Fit:
    """Minimise the squared residuals over slopes, factors and loadings."""
    terms, n_factors = Terms.of(spec, Removed.COMPONENTS), spec.n_factors
    if request.bias_correction == "analytic" and is_dynamic(design):
        raise OptionError(
            "The analytic correction is for regressors that do not respond to past errors. With a "
            "lagged response use bias_correction='bootstrap'."
        )
    with quiet():
        count, criterion, choice = _count(_problem(*_with_room(design, terms, 0)[:2]), n_factors)
    choice = [
        warn(f"{note} Too many make the standard errors too small.", InferenceWarning)
        for note in choice
    ]
    model, fits, notes = _with_room(design, terms, count)
    design, index = model.design, model.design.index
    problem = _problem(model, fits)
    best = problem.fit(count)
    resid, n = index.long(best.resid), len(index)

    own = int(fits.kept[:, : model.n_nuisance].sum()) + count * index.n_entities
    by_period = (count + terms.time_effects) * (
        index.n_periods - count - _shared_terms(model).shape[1]
    )
    n_params = len(model.slopes) + own + by_period
    require_residual_df(n, n_params)
    instruments = [index.long(grid) for grid in problem.split_regressors(best)[0]]
    assert fits.partialled is not None
    sizes = np.linalg.norm(fits.partialled[:-1], axis=1)
    solution = solve(instruments, resid, _MIMICKED * sizes)
    if not solution.kept.all():
        raise PanelDataError(
            f"{listing(np.array(model.names)[~solution.kept])} cannot be told from the factors "
            "or the effects. Put a regressor that is the same for all units in common=, or use "
            "fewer factors."
        )
    nested = {"entity": own - 1, "time": by_period}
    inverse = solution.inverse
    scores = Scores(design, solution.x, resid, inverse, inverse, n_params, nested)

    params = best.slopes
    if request.jackknife:
        params = 2 * params - _half_slopes(model, terms, count) / 2
    elif request.bias_correction == "analytic" and count and len(params):
        params = params + inverse @ inverse.T @ score_bias(problem, best, index.axis)
    effects = {}
    if terms.time_effects:
        path = best.factors[:, -1] + np.r_[-best.slopes, 1] @ problem.means
        effects["time"] = Effect(index.axis.labels, path)
    measures, doubts = factor_fit(model, resid, scores.df_resid)
    estimate = Estimate(
        "Interactive fixed effects",
        model.names,
        model.slopes,
        params,
        sandwich(scores, str(request.cov_type), request.cov_kwds),
        scores.df_resid,
        measures=measures,
        effects=effects,
        notes=(*notes, *doubts),
    )
    found = labelled_factors(
        index,
        _normalised(
            model,
            best._replace(factors=problem.free(best.factors), loadings=problem.free(best.loadings)),
        ),
        criterion,
        choice,
    )
    common = common_part(index, found)
    explained = combine([design.x[:, j] for j in model.slopes], best.slopes, n)
    explained += sum(effect.values[index.time] for effect in effects.values())
    own_params = common_params(design, terms.trend, design.y - explained - common)
    return Fit(design, estimate, resid, resid + common, own_params, found)


def _shared_terms(model: Augmented) -> FloatArray:
    """Return the own terms that are the same for all units, by period."""
    index, shared = model.design.index, []
    for column in model.columns[: model.n_nuisance]:
        by_period = np.zeros(index.n_periods)
        by_period[index.time] = column
        if (by_period[index.time] == column).all():
            shared.append(by_period / max(np.abs(by_period).max(), np.finfo(float).tiny))
    return np.reshape(shared, (len(shared), index.n_periods)).T


def _normalised(model: Augmented, fit: InteractiveFit) -> pca.Components:
    """Make the factors orthonormal, and orthogonal to the terms that each unit has anyway."""
    shared = _shared_terms(model)
    factors = fit.factors - shared @ np.linalg.lstsq(shared, fit.factors, rcond=None)[0]
    components = pca.principal_components(factors @ fit.loadings.T, factors.shape[1])
    return components._replace(converged=fit.converged)


def _half_slopes(model: Augmented, terms: Terms, count: int) -> FloatArray:
    """Add up the slopes of the earlier and the later half of the periods."""
    index, total = model.design.index, np.zeros(len(model.slopes))
    later = index.time >= index.n_periods // 2
    for rows in (~later, later):
        with quiet():
            half, fits, _ = _with_room(model.design.take(rows), terms, count)
        if half.slopes != model.slopes:
            lost = [name for name in model.names if name not in half.names]
            raise PanelDataError(
                f"The jackknife needs every regressor to vary in both halves of the periods, but "
                f"{listing(lost)} does not. Drop it, or leave bias_correction out."
            )
        total += _problem(half, fits).fit(count).slopes
    return total


IFE = Estimator(
    "ife",
    fit_ife,
    {None: ("cluster", "nonrobust", "HC0", "HC1", "driscoll-kraay", "hac-panel", "bootstrap")},
    factor_origin,
    Removed.COMPONENTS,
    analytic_correction=True,
)
