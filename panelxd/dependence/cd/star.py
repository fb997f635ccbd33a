"""Taking out principal components, and the bias-corrected CD* of Pesaran and Xie (2021)."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...exceptions import InferenceWarning, InsufficientDataError, warn
from ...numerics.arrays import FloatArray
from ...numerics.factor_count import number_of_factors
from ...numerics.pca import (
    best_count,
    count_factors,
    default_max_factors,
    factor_criteria,
    masked_regressions,
    principal_components,
    unit_variance,
)
from ...numerics.weighted_factors import leverages
from ...numerics.whitening import products, split_missing
from ...panel.series import PanelSeries, Residuals, zero_perfect_fits
from ..subject import COMPONENTS, TIME_EFFECTS, Subject
from .pesaran import cd

_GENEROUS = ("ic1", "er", "gr")
# A component too many shifts CD* by about sqrt(T / 2) / N; one too few can ruin it.
_HARMLESS_SHIFT = 0.07
# In a shorter panel the criteria often miss a factor, which makes a larger shift worth its price.
_SHORT_PANEL, _SHIFT_IF_SHORT = 80, 0.2


def with_factors(subject: Subject, standardize: bool = False) -> Subject:
    """Return the demeaned series that principal components are taken from.

    The components replace a model's averages, unless some are regional: those are observed
    factors, and all stay out (eq. 37).
    """
    series, origin = subject.series, subject.series.residuals
    regional = origin is not None and origin.groups is not None
    values = series.values if regional else series.composite()
    if origin is not None and origin.composite is not None:
        removed = origin.common_removed
        removed = removed if regional or removed is TIME_EFFECTS else None
        origin = replace(origin, common_removed=removed, composite=None, regressors=None)
    values = values - (values.mean(axis=0) if series.balanced else np.nanmean(values, axis=0))
    # No test depends on the common scale, but the squares of tiny values would underflow.
    values /= np.fmax.reduce(values, axis=None)
    values = unit_variance(values) if standardize else values
    return replace(subject, series=replace(series, values=values, residuals=origin))


def most_factors(series: PanelSeries) -> int:
    return min(series.n_units - 2, series.n_periods - 3)


def components_to_remove(
    series: PanelSeries, option: int | str | None, least: int
) -> tuple[int, str]:
    """Return the number of components to take from `with_factors`, and the reason for it."""
    if isinstance(option, int):
        return option, ""
    origin = series.residuals
    model = origin.n_factors if origin is not None and not origin.factors_chosen else None
    if option is not None:
        count, reason = count_factors(series.values, option), f'as "{option}" chooses'
    elif model is not None:
        count, reason = model, "as the model has"
    else:
        count, reason = _counted(series)
        limit = _SHIFT_IF_SHORT if series.n_periods < _SHORT_PANEL else _HARMLESS_SHIFT
        cheap = np.sqrt(series.n_periods / 2) / series.n_units < limit
        if 0 < count == default_max_factors(*series.values.shape):
            reason = "the upper limit of the search"
        elif cheap and count < most_factors(series):
            count, reason = count + 1, "one more than were found, as too few would be worse"
    if count < least:
        count, reason = least, "the fewest that CD* can use, though none was found"
    return (
        count,
        f"Removed {count} principal component(s), {reason}. Set n_factors to choose yourself.",
    )


def _counted(series: PanelSeries) -> tuple[int, str]:
    if not series.balanced:
        return number_of_factors(series.grid), "as many as stand out from chance"
    table = factor_criteria(series.values)
    count = max(best_count(name, table[name]) for name in _GENEROUS)
    return count, "the most that any of three criteria finds"


def defactor(source: Subject, n_factors: int) -> Subject:
    """Take `n_factors` principal components out of the series that `with_factors` gave."""
    series = source.series
    if n_factors == 0:
        return replace(source, loadings=np.empty((series.n_units, 0)))
    series.require_size(f"Taking out {n_factors} {COMPONENTS}", n_factors + 2, n_factors + 3)
    series = series.usable(f"Taking out {n_factors} {COMPONENTS}", n_factors + 3)
    components = principal_components(series.values, n_factors, 1e-9)
    resid = components.common
    np.subtract(series.values, resid, out=resid)
    extremes = np.stack([np.fmax.reduce(resid), np.fmin.reduce(resid)])
    fitted = np.equal(*zero_perfect_fits(extremes, series.values))
    if series.n_units - fitted.sum() < n_factors + 2:
        raise InsufficientDataError(
            f"{n_factors} {COMPONENTS} fit {series.name} perfectly. Use a smaller n_factors, or "
            'test="cd" without it.'
        )
    if fitted.any():
        rest = series.leave_out(fitted, f"that the {COMPONENTS} fit perfectly")
        return defactor(replace(source, series=rest), n_factors)
    notes = series.notes
    if not components.converged:
        message = (
            f"The fit of {n_factors} {COMPONENTS} did not converge. Use a smaller "
            "n_factors, or pxd.balance(data, ...)."
        )
        notes += (warn(message, InferenceWarning),)
    origin = replace(series.residuals or Residuals(str(COMPONENTS), slopes=False), regressors=None)
    series = replace(series, values=resid, residuals=origin, notes=notes)
    return replace(source, series=series, loadings=components.loadings)


class Correction(NamedTuple):
    """CD*, its `theta`, and what decides whether it can be trusted."""

    statistic: float
    theta: float
    #: The mean of CD* under the null, from the terms of order sqrt(T) / N that it ignores.
    shift: float
    #: The standard deviation of the logarithms of the units' error scales.
    spread: float
    #: The standard deviation of CD* under the null, from the same terms.
    stretch: float
    #: A further mean of CD*, which its p-value ignores, from factors that are faint in the noise.
    leak: float


def cd_star(subject: Subject, loadings: FloatArray) -> Correction:
    """Return ``(CD + sqrt(T / 2) theta) / (1 - theta)`` (eqs. 27 to 30).

    In a ragged panel each period has the theta of its own units, and a weight for their number.
    """
    series = subject.series
    resid, present = split_missing(series.values)
    sigma = np.sqrt(products(resid, resid) / series.counts)
    # One row stands for all the periods of a balanced panel.
    seen = np.ones((1, series.n_units)) if present is None else present
    widths, basis = seen.sum(axis=1), np.linalg.qr(loadings)[0]
    slopes = masked_regressions((seen / sigma).T, seen.T, basis.T)
    squares = (seen * (1 - sigma * (slopes.T @ basis.T))) ** 2
    left = squares.sum(axis=1) / widths
    weights = widths * (widths > basis.shape[1] + 1) / widths.max()
    repeats = len(resid) / len(seen)
    if (spread := np.sqrt(2 * repeats * np.sum((weights * left) ** 2))) < 1e-10 * len(resid) ** 0.5:
        raise InsufficientDataError(
            "CD* is undefined because theta is 1: the loadings are proportional to the error "
            "scales. Leave test out for one that allows for that."
        )

    def scaled(by_period: FloatArray) -> float:
        return float(repeats * (weights @ by_period) / spread)

    others = np.maximum(widths - 1, 1)
    if present is None:
        total = cd(subject.correlations) * np.sqrt(2 * len(resid))
    else:
        z = resid / sigma
        total = weights @ ((z.sum(axis=1) ** 2 - products(z.T, z.T)) / np.sqrt(widths * others))
    # Residual variances fall short of error variances by each unit's leverage, and CD has a
    # factor sqrt(N / (N - 1)) that the correction lacks.
    leverage = leverages(basis.T, None if present is None else present.T).T * seen
    leverage = np.minimum(
        (leverage * weights[:, None]).sum(axis=0) / (weights @ seen + 1e-300), 1 - 1e-9
    )
    shortfall = squares @ (leverage / (1 - leverage)) / widths
    return Correction(
        float(total / spread) + scaled(1 - left),
        1 - float(weights @ left / weights.sum()),
        scaled(shortfall - (1 - left) / (2 * others)),
        float(np.log(sigma).std()),
        1 + float(weights @ shortfall / (weights @ left)),
        scaled(np.full(len(seen), _leak(subject, loadings, sigma))),
    )


def _leak(subject: Subject, loadings: FloatArray, sigma: FloatArray) -> float:
    """Approximate what faint factors add to the variance of the scaled residuals' sum, over N.

    A component misses a share ``noise / (T signal)`` of its factor's direction. With equal,
    serially uncorrelated errors only the square of that share matters. Unequal variances and
    serial correlation each tilt the component, and add a term in the share itself.
    """
    n_periods, n_units = subject.series.counts.mean(), subject.series.n_units
    ratio, variances = n_units / n_periods, sigma**2
    noise = variances.mean() * n_periods / (n_periods - subject.n_factors - 1)
    roots = np.einsum("ik,ik->k", loadings, loadings)
    # The largest component of pure noise has a signal of 2 sqrt(N / T) on this scale.
    signal = np.maximum(roots / noise - 1 - ratio, 2 * np.sqrt(ratio))
    missed, basis = ratio / signal, loadings / np.sqrt(roots)
    along = (1 / sigma) @ basis
    tilt = (variances * (1 / sigma - basis @ along)) @ basis
    rho = min(abs(subject.autocorrelation), 0.99)
    excess = missed * (1 + 1 / signal) + 4 * rho**2 / (1 - rho**2)
    faint = missed * excess * along**2 * (variances @ basis**2)
    unequal = tilt**2 / (signal * noise) - 2 * missed * along * tilt
    return float(np.sum(faint + unequal)) / n_units


def null_law(star: Correction, subject: Subject, serial_scale: float | None) -> tuple[float, float]:
    """Return the null mean and standard deviation of the reported CD*, to order 1 / N and 1 / T."""
    if serial_scale is not None:
        return star.shift / serial_scale, star.stretch
    n_periods = float(subject.series.counts.mean())
    return star.shift, star.stretch * (n_periods / (n_periods - subject.n_factors - 1)) ** 0.5
