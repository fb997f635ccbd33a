"""From returns and factors to an estimate of the premia."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...exceptions import (
    InferenceWarning,
    InsufficientDataError,
    OptionError,
    PanelDataError,
    warn,
)
from ...numerics.arrays import FloatArray
from ...panel.options import listing
from ...panel.series import PanelSeries
from ..parts.averaging import mean_covariance
from ..records import Covariance, Estimate, Groups, Request
from .betas import FirstPass, first_pass, has_betas, is_singular, residual_covariance
from .premia import SecondPass, attenuation, influences, second_pass, shanken_covariance

INTERCEPT = "Intercept"
#: Whether each weighting uses the covariance of the errors.
GENERALISED = {"ols": False, "gls": True}
_SPARE_PERIODS = 3
#: Beyond these, 95% intervals cover under 90%: the share of the betas' spread that is noise, a bias
#: in standard errors, assets per period under GLS, and the autocorrelation of the period estimates.
_NOISY, _BIASED, _CROWDED, _PERSISTENT = 0.5, 0.6, 0.15, 0.2
#: Beyond this autocorrelation, which returns seldom have, the default errors allow for it.
_LASTING = 0.4


def usable_assets(returns: PanelSeries, factors: pd.DataFrame) -> tuple[PanelSeries, pd.DataFrame]:
    """Leave out the assets that have no betas, and the periods that no other asset has."""
    needed = factors.shape[1] + 1 + _SPARE_PERIODS
    returns = returns.usable("two_pass", needed)
    factors = factors.loc[returns.axis.labels]
    if not has_betas(np.ones((len(factors), 1), bool), factors.to_numpy())[0]:
        raise PanelDataError(
            f"The factors ({listing(factors.columns, 8)}) are constant or collinear. Drop one; the "
            "first pass has a constant of its own."
        )
    lacking = ~has_betas(~np.isnan(returns.values), factors.to_numpy())
    returns = returns.leave_out(lacking, "over whose periods the factors are collinear")
    return returns, factors.loc[returns.axis.labels]


def require_invertible(first: FirstPass, what: str, way_out: str) -> None:
    """Refuse a method that inverts the covariance of the errors, if that cannot be done."""
    n_assets, k = first.betas.shape
    if (fewest := first.present.sum(axis=0).min()) <= n_assets + k:
        raise InsufficientDataError(
            f"{what} needs more periods than assets and factors together ({n_assets + k}), but the "
            f"shortest history has {fewest}. Group the assets into portfolios, or use {way_out}."
        )
    sizes = np.linalg.norm(first.resid, axis=0) / np.linalg.norm(first.returns, axis=0)
    if sizes.min() < 1e-10 or is_singular(residual_covariance(first)):
        raise InsufficientDataError(
            f"{what} needs assets that are no combination of the other assets and the factors, but "
            f"some are. Drop those, or use {way_out}."
        )


def _covariance(second: SecondPass, returns: PanelSeries, request: Request) -> Covariance:
    kind, axis, (n_periods, width) = str(request.cov_type), returns.axis, second.slopes.shape
    if kind == "shanken":
        if not returns.balanced:
            raise OptionError(
                "Shanken's formula needs every asset in every period. Leave cov_type out: the "
                "default then makes the same correction in a form that allows missing returns."
            )
        return Covariance(kind, shanken_covariance(second), np.full(width, n_periods - 1))
    values = (
        second.slopes[second.used] if kind == "fama-macbeth" else influences(second) * n_periods
    )
    labels = axis.labels[: len(values)]
    terms = Groups("time", labels, list(range(width)), values, np.ones(values.shape, bool))
    options = {"prewhiten": "maxlags" not in request.cov_kwds, **request.cov_kwds}
    found = mean_covariance(terms, kind, options, axis.positions)
    return replace(found, facts=found.facts[1:], factor=None)


def _autocorrelation(values: FloatArray) -> float:
    centred = values - values.mean(axis=0)
    squares = np.maximum((centred**2).sum(axis=0), np.finfo(float).tiny)
    return float(((centred[1:] * centred[:-1]).sum(axis=0) / squares).max())


def _default_covariance(second: SecondPass, returns: PanelSeries, request: Request) -> str:
    slopes = second.slopes[second.used]
    if _autocorrelation(slopes) > max(_LASTING, 3 / np.sqrt(len(slopes))):
        return "HAC"
    return "shanken" if returns.balanced and not request.bias_correction else "robust"


def _doubts(second: SecondPass, request: Request, covariance: Covariance) -> Iterator[str]:
    (n_periods, n_assets), generalised = second.resid.shape, second.weighted_resid is not None
    bias, noise = attenuation(second)
    if noise > _NOISY:
        yield (
            f"{min(noise, 1):.0%} of the spread in the betas of some factor, or mix of factors, is "
            "estimation error, so its premium is barely identified and its interval is unreliable. "
            "Drop that factor, or use assets that differ more in their exposure to it."
        )
    elif (
        not (request.bias_correction or generalised)
        and (np.abs(bias) > _BIASED * np.sqrt(np.diag(covariance.matrix))).any()
    ):
        yield (
            f"{noise:.0%} of the spread in the betas is estimation error, which biases the premia "
            "by more than their intervals allow for. Use bias_correction='analytic'."
        )
    if generalised and n_assets > _CROWDED * n_periods:
        yield (
            f"The weights of {n_assets} assets are estimated from only {n_periods} periods, so the "
            "standard errors are too small. Use weighting='ols'."
        )
    memory = _autocorrelation(second.slopes[second.used])
    if request.cov_type != "HAC" and memory > max(_PERSISTENT, 2.5 / np.sqrt(n_periods)):
        yield (
            f"The periods' estimates are autocorrelated ({memory:.2f}), so the standard errors are "
            "too small. Use cov_type='HAC'."
        )


def fit_two_pass(
    returns: PanelSeries, factors: pd.DataFrame, constant: bool, request: Request
) -> tuple[Estimate, SecondPass]:
    """Estimate the premia from `usable_assets`."""
    names = [*[INTERCEPT] * constant, *factors.columns]
    first, generalised = (
        first_pass(returns.values, factors.to_numpy()),
        GENERALISED[str(request.weighting)],
    )
    if returns.n_units < len(names):
        raise InsufficientDataError(
            f"The second pass has {len(names)} coefficients, so it needs at least as many assets, "
            f"but there are {returns.n_units}."
        )
    if generalised:
        require_invertible(first, "weighting='gls'", "weighting='ols'")
    second = second_pass(first, constant, generalised, bool(request.bias_correction))
    n_used, notes = int(second.used.sum()), list(returns.notes)
    if n_used < max(returns.n_periods / 2, 2):
        net = ", once their estimation error is taken out," * bool(request.bias_correction)
        raise InsufficientDataError(
            f"In {returns.n_periods - n_used} of {returns.n_periods} periods the assets' betas"
            f"{net} differ too little to tell the premia apart. Drop a factor, or add assets."
        )
    if lost := returns.n_periods - n_used:
        notes.append(warn(f"The second pass leaves out {lost} period(s) with too few assets."))
    if request.cov_type is None:
        request = replace(request, cov_type=_default_covariance(second, returns, request))
        if request.cov_type == "HAC":
            notes.append("The periods' estimates are autocorrelated, so the errors allow for that.")
    covariance = _covariance(second, returns, request)
    notes += [warn(doubt, InferenceWarning) for doubt in _doubts(second, request, covariance)]
    columns, slopes = list(range(len(names))), second.slopes[second.used]
    periods = Groups("time", returns.axis.labels[second.used], columns, slopes, np.isfinite(slopes))
    estimate = Estimate(
        "Two-pass risk premia",
        names,
        columns,
        second.params,
        covariance,
        n_used - 1,
        groups=periods,
        facts=[("Weighting", str(request.weighting).upper())]
        + [("Bias correction", request.bias_correction)] * bool(request.bias_correction),
        notes=tuple(notes),
    )
    return estimate, second
