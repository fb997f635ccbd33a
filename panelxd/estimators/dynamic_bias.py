"""The bootstrap correction of the bias that a lagged response brings, for any estimator.

It looks for the slopes at which panels like the user's give, on average, the user's estimates.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, PanelError, warn
from ..numerics.arrays import FloatArray
from ..numerics.parallel import parallel_map
from ..numerics.pvalues import Draws
from ..panel.design import Design
from ..panel.dynamics import own_lags
from ..panel.options import listing, read_draws
from .estimator import Estimator, Fitted
from .parts.look_alikes import LookAlikes, World
from .parts.moved import moved
from .records import Fit, Request, Specification
from .resampled import fit_with_any_covariance

_DEFAULT_REPS = 20
#: The search for the slopes uses draws with about this many rows in all, and at most four.
_SEARCH_ROWS, _SEARCH_DRAWS = 10_000, 4
_MOST_STEPS, _HALVINGS = 8, 10
#: Slopes are nudged by this much for a derivative, in standard deviations of y for one of x.
_NUDGE = 0.02
#: The least change in the estimates that a change of one in the true slopes is taken to make.
_FLATTEST = 0.2
#: The intervals also try the derivative this many standard errors away, towards a unit root.
_REACH = 1.5


class _Solution(NamedTuple):
    params: FloatArray
    #: The derivative of the corrected coefficients with respect to the plain ones.
    jacobian: FloatArray
    #: The covariance of the draws' mean.
    noise: FloatArray
    #: Whether stable slopes explain the estimates, and clearly better than their neighbours do.
    firm: bool


def fit_with_correction(
    estimator: Estimator, design: Design, spec: Specification, request: Request
) -> Fit:
    """Fit as asked. The bootstrap correction is made here, so that no estimator need know it."""
    if request.bias_correction != "bootstrap":
        return fit_with_any_covariance(estimator, design, spec, request)
    if design.endogenous:
        raise OptionError(
            "bias_correction='bootstrap' rebuilds the response with the regressors held fixed, "
            "which is wrong for those in brackets. Leave bias_correction out, or the instruments."
        )
    plan = read_draws(*map(request.bias_kwds.get, ("reps", "rng", "n_jobs", "progress")))
    plan = replace(plan, reps=plan.reps or _DEFAULT_REPS)
    plain = replace(request, bias_correction=None, bias_kwds={})
    fit = fit_with_any_covariance(estimator, design, spec, plain)
    estimate = fit.estimate
    if not (own := [j for j in own_lags(fit.design) if j in estimate.columns]):
        raise OptionError(
            "bias_correction='bootstrap' removes the bias that a lagged response brings, but this "
            "fit has none. Add a term such as lag(y), or leave bias_correction out."
        )
    if fit.factors is not None:
        spec = replace(spec, n_factors=fit.factors.factors.shape[1])
    fitted = Fitted(estimator, spec, plain, fit)
    found = _solve(LookAlikes.of(fitted, own), plan)
    covariance = replace(
        estimate.covariance,
        matrix=found.jacobian @ (estimate.covariance.matrix + found.noise) @ found.jacobian.T,
    )
    notes = (*estimate.notes, *_notes(fitted, own, found, plan))
    fit = moved(fitted, found.params)
    return replace(fit, estimate=replace(fit.estimate, covariance=covariance, notes=notes))


def _solve(alikes: LookAlikes, plan: Draws) -> _Solution:
    """Solve by Newton's method with a few draws, and take the last step with all of them."""
    fitted, index = alikes.fitted, alikes.fitted.fit.design.index
    plain, reps = fitted.fit.estimate.params, plan.reps or _DEFAULT_REPS
    own = [fitted.fit.estimate.columns.index(alikes.columns[j]) for j in alikes.own]
    nudges = -_NUDGE * alikes.y.std() / alikes.x[alikes.own].std(axis=1)
    limit = max(alikes.root(plain[own]), 1.0) + index.n_entities / len(index)
    few = range(reps, reps + int(np.clip(_SEARCH_ROWS // len(index), 1, _SEARCH_DRAWS)))

    def biases(worlds: LookAlikes, at: FloatArray, draws: range) -> FloatArray:
        task = partial(_error, fitted, worlds.world(at), plan.seed)
        show = plan.progress if len(draws) == reps else False
        return np.array(parallel_map(task, draws, plan.n_jobs, show, prefer="processes"))

    def tangent(at: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, bool]:
        """Return the bias, its derivative, and the results of `_inverse`."""
        worlds = alikes.stable(at, limit)
        bias = biases(worlds, at, few).mean(axis=0)
        nudged = [biases(worlds, at + nudge, few).mean(axis=0) for nudge in np.diag(nudges)]
        rises = (np.array(nudged) - bias).T / nudges
        return bias, rises, *_inverse(np.eye(len(own)) + rises[own], nudges)

    slopes = plain[own]
    for _ in range(_MOST_STEPS):
        bias, rises, inverse, clear = tangent(slopes)
        step = _stable_step(alikes, slopes, inverse @ (plain[own] - slopes - bias[own]), limit)
        slopes = slopes + step
        if settled := bool((np.abs(step) < 2 * np.abs(nudges)).all()):
            break
    drawn = biases(alikes.stable(slopes, limit), slopes, range(reps))
    bias = drawn.mean(axis=0)
    wanted = inverse @ (plain[own] - slopes - bias[own])
    step = _stable_step(alikes, slopes, wanted, limit)
    params, jacobian = plain - bias - rises @ step, np.eye(len(plain))
    params[own] = slopes + step
    # The estimates respond least near a root of one, so a wide interval needs the flattest part.
    spread = inverse @ fitted.fit.estimate.covariance.matrix[np.ix_(own, own)] @ inverse.T
    reach = _REACH * spread.sum(axis=1) / np.sqrt(max(spread.sum(), 1e-300))
    if (np.abs(reach) > 2 * np.abs(nudges)).any():
        reach *= 1 if alikes.root(params[own]) < 1 else -1
        there = params[own] + _stable_step(alikes, params[own], reach, limit)
        _, rises_there, inverse_there, clear_there = tangent(there)
        if np.linalg.det(inverse_there) > np.linalg.det(inverse):
            rises, inverse = rises_there, inverse_there
        clear &= clear_there and alikes.root(params[own] + np.abs(reach)) < 1
    jacobian[:, own] -= rises @ inverse
    jacobian[np.ix_(own, own)] = inverse
    noise = (drawn - bias).T @ (drawn - bias) / (reps * (reps - 1))
    return _Solution(params, jacobian, noise, settled and clear and (step == wanted).all())


def _error(fitted: Fitted, world: World, seed: int, draw: int) -> FloatArray:
    """Return the estimator's error in one panel."""
    try:
        estimate = fitted.refit(world.draw(seed, draw)).fit.estimate
    except PanelError as error:
        raise InsufficientDataError(f"A bootstrap panel could not be fitted. {error}") from error
    params = pd.Series(estimate.params, estimate.names).reindex(fitted.fit.estimate.names)
    if params.isna().any():
        raise InsufficientDataError(
            f"A bootstrap panel could not identify {listing(params.index[params.isna()])}. Drop "
            "it, or leave bias_correction out."
        )
    return np.asarray(params.to_numpy() - world.params)


def _inverse(response: FloatArray, scales: FloatArray) -> tuple[FloatArray, bool]:
    """Invert the estimates' response to the true slopes. False if it had to be made steeper."""
    ratios = scales[:, None] / scales
    lack = _FLATTEST - np.linalg.eigvals(response / ratios).real.min()
    steep = response / ratios + max(lack, 0.0) * np.eye(len(scales))
    return np.linalg.inv(steep) * ratios, bool(lack <= 0)


def _stable_step(
    alikes: LookAlikes, slopes: FloatArray, step: FloatArray, limit: float
) -> FloatArray:
    """Shorten a step that would lead to an explosive model."""
    for _ in range(_HALVINGS):
        if alikes.root(slopes + step) <= limit:
            return step
        step = step / 2
    return 0 * step


def _notes(fitted: Fitted, own: list[int], found: _Solution, plan: Draws) -> list[str]:
    estimate = fitted.fit.estimate
    j = estimate.columns.index(own[0])
    error = np.sqrt((found.jacobian @ found.noise @ found.jacobian.T)[j, j])
    notes = [
        f"The bootstrap ({plan.reps} draws, seed {plan.seed}) moved {estimate.names[j]} from "
        f"{estimate.params[j]:.4f} to {found.params[j]:.4f}. The standard errors include its "
        f"simulation error ({error:.4f}), which bias_kwds={{'reps': {10 * (plan.reps or 0)}}} "
        "would cut to a third."
    ]
    if not found.firm:
        message = (
            "The response is too persistent for so few periods: very different slopes would give "
            "these estimates, so the correction and its intervals are unreliable. If unit_root() "
            "finds a unit root, model diff() of the response."
        )
        notes.append(warn(message, InferenceWarning))
    return notes
