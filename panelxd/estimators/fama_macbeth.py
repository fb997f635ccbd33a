"""Fama-MacBeth and mean-group estimators: one regression for each period or unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..exceptions import InferenceWarning, InsufficientDataError, PanelDataError, warn
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.lstsq import ROUNDING, GroupFits, combine, fit_groups
from ..panel.design import Design
from ..panel.options import listing
from .covariance.sandwich import few_groups
from .estimator import Estimator
from .least_squares import constant_of, perfect
from .parts.averaging import coverage_notes, leave_out_thin, mean_covariance
from .parts.cautions import missing_constants
from .parts.origins import regression_origin
from .parts.within import Within, sweep
from .records import GROUP_NAMES, Estimate, Fit, Groups, Request, Specification

_UNIDENTIFIED = "Dropped regressor(s) that are not identified, being {}: {}."
_PROBED_ROWS = 1999

#: Each group's sum of squares of the response, of it around the constant, and of the residuals.
Squares = tuple[FloatArray, FloatArray, FloatArray]


def fit_fama_macbeth(design: Design, spec: Specification, request: Request, title: str = "") -> Fit:
    """Average the regressions of the periods or of the units."""
    by, dimensions, notes = str(request.by), spec.dimensions, []
    while True:
        within, common = without_common(_swept(design, dimensions), by)
        fits = group_fits(within, by, in_own_units=True)
        if not (thin := thin_groups(within, fits, by)).any():
            break
        design, note = leave_out_thin(design, by, thin, len(within.x) + (by in dimensions) + 1)
        notes.append(note)
    notes += map(warn, common)
    if not (kept := fits.used).all():
        notes += unidentified_notes(within, fits, by)
        within = within.keep(kept)
        fits = group_fits(within, by, in_own_units=True)
    title = title or f"Fama-MacBeth by {by}"
    root = within.root_weights
    resid = fits.resid if root is None else fits.resid / root
    return average(within, fits, request, title + ", weighted" * (root is not None), notes, resid)


def _swept(design: Design, dimensions: Sequence[str]) -> Within:
    """Like `sweep`, but leave long columns uncentred if their levels cost few digits.

    A sample of rows can tell, since `fit_groups` checks each group's conditioning anyway.
    """
    constant, stride = design.constant, len(design.y) // _PROBED_ROWS
    if dimensions or design.groupings or constant is None or stride < 10:
        return sweep(design, dimensions)
    order = [constant, *(j for j in range(len(design.names)) if j != constant)]
    x = [design.x[:, j] for j in order]
    probe = np.array([column[::stride] for column in (*x[1:], design.y)])
    spread = probe.std(axis=1)
    if (np.abs(probe.mean(axis=1)) >= 10 * spread).any():
        return sweep(design, dimensions)
    noise = np.r_[0, ROUNDING * spread[:-1]]
    return Within(design, order, x, design.y, True, noise, np.zeros(len(x) + 1), {}, 0)


def without_common(within: Within, by: str) -> tuple[Within, list[str]]:
    """Drop regressors that are constant in every group, where effects leave no constant to tell."""
    if not within.removed or by in within.removed:
        return within, []
    design = within.design
    codes, common = design.index.codes(by), np.zeros(len(within.x), bool)
    for j, column in enumerate(within.columns):
        values = np.empty(len(design.index.labels(by)))
        values[codes] = design.x[:, column]
        common[j] = (values[codes] == design.x[:, column]).all()
    names = np.array(within.names, object)[common]
    why = f"constant within every {GROUP_NAMES[by]}"
    return within.keep(~common), [_UNIDENTIFIED.format(why, listing(names, 10))] * bool(len(names))


def group_fits(within: Within, by: str, in_own_units: bool = False) -> GroupFits:
    """Run the groups' regressions. Columns are `in_own_units` unless they have been whitened."""
    index, noise = within.design.index, within.noise
    if in_own_units:
        noise = np.maximum(noise, within.design.rounding(by)[:, within.columns])
    return fit_groups(
        [*within.x, within.y],
        index.codes(by),
        len(index.labels(by)),
        intercept=within.intercept,
        noise=noise,
        scale=within.root_weights,
    )


def thin_groups(within: Within, fits: GroupFits, by: str) -> BoolArray:
    """Mark the groups whose regression leaves no degree of freedom."""
    return np.asarray(fits.counts - (by in within.removed) <= fits.kept.sum(axis=1))


def unidentified_notes(within: Within, fits: GroupFits, by: str) -> list[str]:
    """Warn of the columns that no group can use."""
    names, what = np.array(within.names, object), GROUP_NAMES[by]
    flat = fits.flat.all(axis=0)
    effects = " or absorbed by the effects" * bool(within.removed)
    reasons = {
        f"constant within every {what}{effects}": flat,
        f"collinear with the regressors before them in every {what}": ~flat & ~fits.used,
    }
    return [
        warn(_UNIDENTIFIED.format(why, listing(names[m], 10)))
        for why, m in reasons.items()
        if m.any()
    ]


def average(
    within: Within,
    fits: GroupFits,
    request: Request,
    title: str,
    notes: list[str],
    resid: FloatArray | None = None,
) -> Fit:
    """Average the groups' coefficients. `resid` is given unless `fits` are of whitened rows."""
    design, by = within.design, str(request.by)
    index, coefficients = design.index, fits.coefficients()
    if resid is None:
        own = coefficients.T[:, index.codes(by)]
        resid = within.y - combine(within.x, own, len(within.y))
        squares = _summed_squares(within, resid, by)
    else:
        parts = fits.r[:, :, -1] ** 2
        squares = parts.sum(axis=1), parts[:, int(within.intercept) :].sum(axis=1), fits.rss
    groups = Groups(
        by,
        index.labels(by),
        sorted(within.columns),
        within.restore(coefficients),
        fits.identified()[:, within.order],
    )
    reported, constant = groups.reported, constant_of(within)
    constant = constant[reported] if constant is not None and constant[reported].any() else None
    intercept = None if constant is None else int(constant.argmax())
    kind = request.cov_type or "nonrobust"
    covariance = mean_covariance(groups, kind, request.cov_kwds, index.axis.positions, intercept)
    columns = [j for j, keep in zip(groups.columns, reported, strict=True) if keep]
    names = [design.names[j] for j in columns]
    if by == "time" and kind == "nonrobust":
        doubts = _serial_notes(groups, index.axis.positions, names, intercept)
        covariance = replace(covariance, notes=doubts)
    measures, doubts = _average_fit(within, fits, squares, by)
    if set(within.removed) - {by}:
        # Effects across the groups tie their estimates together.
        if len(groups.labels) < 3:
            raise InsufficientDataError(
                f"With effects across them, 2 {GROUP_NAMES[by]}s give the same estimate, and so "
                "no standard error. At least 3 are needed; use method='ls'."
            )
        if kind == "nonrobust":
            notes = [*notes, *few_groups(len(groups.labels), f"{GROUP_NAMES[by]}s")]
    notes = [*notes, *missing_constants(within, by, None if request.weighting else fits)]
    estimate = Estimate(
        title,
        names,
        columns,
        groups.means[reported],
        covariance,
        max(len(resid) - within.absorbed - int(fits.kept.sum()), 1),
        constant,
        measures,
        groups,
        within.effects(groups.means, by_group=True),
        notes=(*notes, *coverage_notes(groups, [design.names[j] for j in groups.columns]), *doubts),
    )
    return Fit(design, estimate, resid)


def _summed_squares(within: Within, resid: FloatArray, by: str) -> Squares:
    codes, y = within.design.index.codes(by), within.y

    def sums(values: FloatArray) -> FloatArray:
        weights = within.design.weights
        return np.bincount(codes, values if weights is None else values * weights).astype(float)

    centred = y - (sums(y) / sums(np.ones(len(y))))[codes] if within.intercept else y
    return sums(y * y), sums(centred * centred), sums(resid * resid)


def _average_fit(
    within: Within, fits: GroupFits, squares: Squares, by: str
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Average the groups' R-squared, over those whose response varies."""
    raw, tss, ssr = squares
    varies = tss > ROUNDING**2 * np.maximum(raw, raw.mean() * 1e-6)
    if not varies.any() and len(within.x) > within.intercept:
        raise PanelDataError(
            f"The response {within.design.formula.response!r} is constant within every "
            f"{GROUP_NAMES[by]}, so their regressions have nothing to explain. Change by=."
        )
    own = by in within.removed
    left = ssr[varies] / tss[varies] if varies.any() else np.zeros(1)
    df = (fits.counts - own - within.intercept) / (fits.counts - own - fits.kept.sum(axis=1))
    measures = {
        "ssr": float(ssr.sum()),
        "rsquared": float(1 - left.mean()),
        "rsquared_adj": float(1 - (left * (df[varies] if varies.any() else 1)).mean()),
    }
    return measures, tuple(perfect(ssr.sum(), raw.sum()))


def _serial_notes(
    groups: Groups, positions: np.ndarray, names: list[str], intercept: int | None
) -> tuple[str, ...]:
    """Warn when the periods' coefficients are so autocorrelated that the plain errors mislead."""
    errors = ((groups.coefficients - groups.means) * groups.identified)[:, groups.reported]
    later = np.flatnonzero(np.diff(positions) == 1) + 1
    total = np.maximum((errors**2).sum(axis=0), np.finfo(float).tiny)
    rho = (errors[later] * errors[later - 1]).sum(axis=0) / total
    # At 0.2 a 5% test rejects 11%; three standard errors keep chance from raising the alarm.
    clear = rho > max(0.2, 3 / np.sqrt(len(errors)))
    if intercept is not None and len(names) > 1:
        clear[intercept] = False
    if not clear.any():
        return ()
    found = [f"{names[j]} {rho[j]:.2f}" for j in np.flatnonzero(clear)]
    note = (
        f"The periods' coefficients are autocorrelated ({listing(found, 5)}), so these standard "
        "errors are too small. Use cov_type='HAC', or cluster by entity if units have effects."
    )
    return (warn(note, InferenceWarning),)


FM = Estimator(
    "fm",
    fit_fama_macbeth,
    {"time": ("nonrobust", "HAC"), "entity": ("nonrobust",)},
    regression_origin,
    by_group=True,
)
MG = Estimator(
    "mg",
    partial(fit_fama_macbeth, title="Mean group"),
    {"entity": ("nonrobust",)},
    regression_origin,
    other_by="averages over entities. By time, use method='fm'.",
    by_group=True,
)
