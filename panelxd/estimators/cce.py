"""Common correlated effects (Pesaran 2006; Chudik and Pesaran 2015), and unit-by-unit OLS."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, warn
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.group_products import GroupedRows
from ..numerics.lstsq import GroupFits, fit_groups, residual
from ..panel.design import Design
from ..panel.options import listing
from ..panel.series import Removed
from .covariance.sandwich import Scores, few_groups, sandwich
from .estimator import Estimator
from .least_squares import Solution, perfect, require_residual_df, solve
from .parts.augmented import Augmented, Terms, augment, own_terms, with_lagged_averages
from .parts.averaging import coverage_notes, leave_out_thin, mean_covariance
from .parts.origins import factor_origin
from .parts.pooling import partly_pooled, pooled_influence
from .parts.unit_instruments import excess_instruments, second_stage, weak_instruments
from .parts.within import within_units
from .records import Covariance, Estimate, Fit, Groups, Request, Specification

_ROWS_PER_TERM = 3
#: With a regressor's name, the key of its first-stage F among a fit's measures.
FIRST_STAGE = "First-stage F, "


def unit_regressions(
    design: Design, terms: Terms, pooled: bool, jackknife: bool = False
) -> tuple[Augmented, GroupFits, list[str]]:
    """Fit each unit, having left out the units and the regressors that cannot be used."""
    notes = []
    while True:
        design, lost = with_lagged_averages(design, terms)
        notes += lost
        model = augment(design, terms)
        fits = model.fits()
        thin = _thin(model, fits, pooled)
        if jackknife:
            thin |= _thin(model, model.fits(halves=True), pooled).reshape(-1, 2).any(axis=1)
        if thin.any():
            needed = (model.n_nuisance if pooled else len(model.noise)) + 1
            design, note = leave_out_thin(design, "entity", thin, needed * (1 + jackknife))
            notes.append(note)
            continue
        # The average of a regressor that is constant for each unit tells only who is present.
        fixed = np.array(model.names, object)[fits.flat[:, model.n_nuisance :].all(axis=0)]
        if not set(fixed) & set(terms.averaged):
            break
        terms = terms.without(fixed)
    kept = _usable(model, fits, pooled)
    if not kept.all():
        notes.append(
            warn(
                "Dropped regressor(s) that are collinear, or absorbed by the units' own terms"
                f"{' or the cross-section averages' * bool(terms.averaged)}: "
                f"{listing(np.array(model.names)[~kept], 10)}."
            )
        )
        model = model.keep(kept)
        fits = model.fits()
    return model, fits, notes


def _thin(model: Augmented, fits: GroupFits, pooled: bool) -> BoolArray:
    own = ~np.isin(model.names, model.terms.pooled) & (not pooled)
    used = fits.kept[:, np.r_[np.ones(model.n_nuisance, bool), own]]
    return np.asarray(fits.counts <= used.sum(axis=1) + excess_instruments(model) * (not pooled))


def _usable(model: Augmented, fits: GroupFits, pooled: bool) -> BoolArray:
    """Mark the regressors that some unit can use or, if `pooled`, that all can use together."""
    kept = fits.used[model.n_nuisance :]
    pooled = pooled or bool(model.terms.pooled)
    return pooled_solution(model, fits).kept if pooled and not kept.all() else kept


def pooled_solution(model: Augmented, fits: GroupFits, rows: BoolArray | None = None) -> Solution:
    """Pool what the nuisance columns leave of the regressors and the response."""
    assert fits.partialled is not None
    *x, y = fits.partialled if rows is None else fits.partialled[:, rows]
    sizes = np.array([np.linalg.norm(column) for column in model.columns[model.n_nuisance : -1]])
    floors = np.maximum(model.noise[model.n_nuisance :] * np.sqrt(len(y)), 1e-9 * sizes)
    return solve(x, y, floors)


def unit_slopes(model: Augmented, fits: GroupFits, labels: pd.Index) -> Groups:
    """Return the slopes of each regression; one without a degree of freedom identifies none."""
    m = model.n_nuisance
    identified = fits.identified()[:, m:] & ~_thin(model, fits, False)[:, None]
    return Groups("entity", labels, model.slopes, fits.coefficients()[:, m:], identified)


def fit_cce(design: Design, spec: Specification, request: Request, pooled: bool) -> Fit:
    """Add the cross-section averages to each unit's regression."""
    title = "CCE pooled" if pooled else "CCE mean group"
    return fit_augmented(design, Terms.of(spec, Removed.AVERAGES), request, pooled, title)


def fit_augmented(design: Design, terms: Terms, request: Request, pooled: bool, title: str) -> Fit:
    """Pool or average the slopes of the units' regressions with `terms`."""
    model, fits, notes = unit_regressions(design, terms, pooled, request.jackknife)
    design, index, observed = model.design, model.design.index, model
    if model.terms.has_proxies:
        _require_three(design)
    groups, strength = None, dict[str, float]()
    if design.endogenous:
        _check_instrumented(terms, request, pooled)
        model, strength = second_stage(model, pooled)
        fits, title = model.fits(), f"{title}, two-stage least squares"
        notes += weak_instruments(strength, pooled)
    if pooled:
        df_resid = len(design.y) - int(fits.kept[:, : model.n_nuisance].sum()) - len(model.slopes)
        params, covariance = _pooled(model, fits, request, df_resid)
        slopes, reported = params, np.ones(len(params), bool)
    else:
        groups, covariance, n_params = _unit_by_unit(model, fits, request)
        df_resid = len(design.y) - n_params
        reported, slopes = groups.reported, groups.coefficients.T
        params = groups.means[reported]
        notes += coverage_notes(groups, model.names)
        notes += (
            few_groups(index.n_entities, "units") + _twins(groups)
            if model.terms.has_proxies
            else []
        )
    if request.jackknife and len(design.y) < 2 * _ROWS_PER_TERM * fits.kept.sum():
        message = (
            f"Half a unit's periods are few for its {len(model.noise)} coefficients, so the "
            "jackknife can overshoot by more than the bias it removes. Use "
            "bias_correction='bootstrap'."
        )
        notes.append(warn(message, InferenceWarning))
    assert fits.partialled is not None
    less_slopes = partial(_less_slopes, GroupedRows(index.entity, index.n_entities), slopes)
    resid = less_slopes(list(fits.partialled))
    columns = [j for j, keep in zip(model.slopes, reported, strict=True) if keep]
    measures, doubts = factor_fit(observed, resid, df_resid)
    notes += _averages_notes(model.terms)
    if not pooled and (shared := [name for name in model.names if name in terms.pooled]):
        notes.append(f"All units share the slope(s) of {listing(shared, 10)}.")
    estimate = Estimate(
        title,
        [design.names[j] for j in columns],
        columns,
        params,
        covariance,
        df_resid,
        measures=measures | {FIRST_STAGE + name: value for name, value in strength.items()},
        groups=groups,
        facts=[(FIRST_STAGE + name, value) for name, value in strength.items()],
        notes=(*notes, *doubts),
    )
    left = less_slopes(model.columns[model.n_nuisance :])
    raw = less_slopes([*(design.x[:, j] for j in model.slopes), design.y])
    common = common_params(design, terms.trend, raw)
    return Fit(design, estimate, resid, model.off_own_terms(left), common)


def _less_slopes(units: GroupedRows, slopes: FloatArray, columns: list[FloatArray]) -> FloatArray:
    """Take the earlier columns from the last, with a slope each, or a row of the units' slopes."""
    if slopes.ndim == 1:
        return residual(columns[-1], columns[:-1], slopes)
    return units.residual(columns, False, slopes)


def _check_instrumented(terms: Terms, request: Request, pooled: bool) -> None:
    if request.bias_correction:
        raise OptionError("The bias corrections do not go with instruments. Leave them out.")
    if terms.pooled and not pooled:
        raise OptionError("pooled= does not go with instruments. Pool all slopes with fit('ccep').")


def _averages_notes(terms: Terms) -> list[str]:
    lags = terms.lags
    if len(set(lags.values())) > 1:
        names = [f"{name} with {lag} lag(s)" for name, lag in lags.items()]
        return [f"Cross-section averages: {listing(names, 10)}."]
    return [
        f"Cross-section averages{f', with {lag} lag(s)' * bool(lag)}: {listing(lags, 10)}."
        for lag in set(lags.values())
    ]


def _require_three(design: Design) -> None:
    if design.index.n_entities < 3:
        raise InsufficientDataError(
            "Cross-section averages need at least 3 units: beside the average of 2, each unit "
            "mirrors the other, so both get the same slopes and there is no standard error. Use "
            "PanelRegression, or add units."
        )


def _twins(groups: Groups) -> list[str]:
    """Warn of units that mirror each other, as the two in a regional average do."""
    values = groups.coefficients.sum(axis=1)[groups.identified.any(axis=1)]
    ordered = np.sort(values)
    twins = int((np.diff(ordered) <= 1e-12 * np.abs(ordered[1:])).sum())
    if twins <= 0.1 * len(values) or not np.ptp(values):
        return []
    message = (
        f"{twins} of {len(values)} units have exactly the slopes of another, so the standard "
        "errors are too small. Put at least 3 units in each average, and drop repeated units."
    )
    return [warn(message, InferenceWarning)]


def factor_fit(
    model: Augmented, resid: FloatArray, df_resid: int
) -> tuple[dict[str, float], list[str]]:
    """Measure the fit to the response's variation within units."""
    y = within_units(model.design, model.columns[-1]) if model.intercept else model.columns[-1]
    ssr, tss = float(resid @ resid), float(y @ y)
    df_total = len(y) - model.intercept * model.design.index.n_entities
    adjusted = 1 - ssr / tss * df_total / df_resid
    return {"ssr": ssr, "rsquared": 1 - ssr / tss, "rsquared_adj": adjusted}, perfect(ssr, tss)


def common_params(design: Design, trend: str, values: FloatArray) -> pd.DataFrame:
    """Regress some values on each unit's constant, trend and observed common effects."""
    own, index = own_terms(design, trend), design.index
    fits = fit_groups(
        [*own.values(), values], index.entity, index.n_entities, intercept=trend != "n"
    )
    found = np.where(fits.identified(), fits.coefficients(), np.nan)
    return pd.DataFrame(found, index.entities, list(own))


def _unit_by_unit(
    model: Augmented, fits: GroupFits, request: Request
) -> tuple[Groups, Covariance, int]:
    """Return the units' slopes, the covariance of their averages and the number of parameters."""
    common, kind = np.isin(model.names, model.terms.pooled), str(request.cov_type)
    if not common.any():
        groups = _mean_group(model, fits, request.jackknife)
        return groups, mean_covariance(groups, kind), int(fits.kept.sum())
    if request.jackknife:
        raise OptionError(
            "The jackknife does not go with pooled=. Use bias_correction='bootstrap'."
        )
    return partly_pooled(model, common, kind)


def _mean_group(model: Augmented, fits: GroupFits, jackknife: bool) -> Groups:
    labels = model.design.index.entities
    whole = unit_slopes(model, fits, labels)
    if not jackknife:
        return whole
    halves = unit_slopes(model, model.fits(halves=True), labels.repeat(2))
    identified = whole.identified & halves.identified[::2] & halves.identified[1::2]
    corrected = 2 * whole.coefficients - (halves.coefficients[::2] + halves.coefficients[1::2]) / 2
    coefficients = np.where(identified, corrected, whole.coefficients)
    return replace(whole, coefficients=coefficients, identified=identified)


def _pooled(
    model: Augmented, fits: GroupFits, request: Request, df_resid: int
) -> tuple[FloatArray, Covariance]:
    design, kind = model.design, str(request.cov_type)
    n, size = len(design.y), design.index.n_entities
    require_residual_df(n, n - df_resid)
    solution = pooled_solution(model, fits)
    m = model.n_nuisance
    params, errors = pooled_influence(fits.r[:, m:-1, m:], _centre(model, fits, slice(None)))
    if request.jackknife:
        halves, params, errors = model.fits(halves=True), 2 * params, 2 * errors
        for half in (slice(0, None, 2), slice(1, None, 2)):
            if not halves.kept[half, m:].any(axis=0).all():
                lost = np.array(model.names)[~halves.kept[half, m:].any(axis=0)]
                raise InsufficientDataError(
                    f"The jackknife needs every regressor to vary in both halves of the periods, "
                    f"but {listing(lost)} does not. Drop it, or leave bias_correction out."
                )
            part, part_errors = pooled_influence(
                halves.r[half, m:-1, m:], _centre(model, halves, half)
            )
            params, errors = params - part / 2, errors - part_errors / 2
    elif kind == "nonparametric":
        params = solution.coefficients
    if kind != "nonparametric":
        nested = {"entity": n - df_resid - len(params) - 1}
        inverse = solution.inverse
        scores = Scores(design, solution.x, solution.resid, inverse, inverse, n - df_resid, nested)
        return solution.coefficients, sandwich(scores, kind, request.cov_kwds)
    factor = size / (size - 1)
    return params, Covariance(
        kind,
        factor * errors.T @ errors,
        np.full(len(params), size - 1),
        factor=f"{factor:.4f}",
        notes=tuple(few_groups(size, "units")),
    )


def _centre(model: Augmented, fits: GroupFits, which: slice) -> FloatArray | None:
    """Return the mean-group slopes, if enough units have them."""
    groups = unit_slopes(model, fits, pd.RangeIndex(len(fits.counts)))
    groups = replace(
        groups, coefficients=groups.coefficients[which], identified=groups.identified[which]
    )
    # After a pooled first stage, a unit's second stage does not estimate its own slopes.
    return groups.means if groups.reported.all() and not model.design.endogenous else None


CCEMG = Estimator(
    "ccemg",
    partial(fit_cce, pooled=False),
    {None: ("nonparametric", "nonrobust", "bootstrap")},
    factor_origin,
    Removed.AVERAGES,
    instrumented=True,
)
CCEP = Estimator(
    "ccep",
    partial(fit_cce, pooled=True),
    {None: ("nonparametric", "cluster", "nonrobust", "bootstrap")},
    factor_origin,
    Removed.AVERAGES,
    corrected_covariances=("nonparametric", "bootstrap"),
    instrumented=True,
)
