"""From a panel to the regressions of its usable units, and the cautions that they call for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..exceptions import InsufficientDataError, UnbalancedPanelError, warn
from ..numerics.arrays import FloatArray, IntArray
from ..numerics.correlation import smaller_gram
from ..numerics.pca import default_max_factors
from ..panel.options import listing
from ..panel.series import PanelSeries
from .nulls.unit_null import Regression
from .options import UnitRootOptions
from .spans import first_rows
from .units import UnitTests, lag_plan, unit_tests

GAPS_ACCEPTED = 'the default test="cips", which accepts gaps'


def fit_units(
    series: PanelSeries, method: str, options: UnitRootOptions, augmented: bool = False
) -> tuple[PanelSeries, UnitTests]:
    """Run the units' regressions, leaving out the units that cannot have one."""
    regression = Regression(options.trend, augmented=augmented)
    lags = options.lags if isinstance(options.lags, int) else 0
    needed = int(regression.size(min(lags, 1 << 40))) + lags + 2
    series.require_size(f"{method} with {lags} lag(s) and trend={options.trend!r}", 2, needed)
    while True:
        series = series.usable(method, needed).without_lines()
        if augmented and not series.balanced:
            series = _without_lone_periods(series, method)
        y = series.grid
        dof = lag_plan(y, regression, options.lags, options.max_lags)[1]
        # A t-ratio on under three degrees of freedom has no variance, and would swamp CIPS.
        short = dof < (3 if augmented and np.median(dof) >= 5 else 1)
        if short.any():
            series = series.leave_out(short, f"with too few consecutive periods for {lags} lag(s)")
            continue
        tests = unit_tests(y, options.trend, options.lags, options.max_lags, augmented)
        perfect = np.isnan(tests.fit.statistic)
        if not perfect.any():
            return series, tests
        series = series.leave_out(perfect, "whose regression fits perfectly or is collinear")


def _without_lone_periods(series: PanelSeries, method: str) -> PanelSeries:
    """Drop the periods with one unit, which there is its own cross-section mean."""
    shared = (~np.isnan(series.values)).sum(axis=1) > 1
    if shared.all():
        return series
    if not shared.any():
        raise InsufficientDataError(
            f"{method} needs units that share periods, but no period of {series.name} has two. "
            'Use test="ips" or test="fisher".'
        )
    note = warn(f"Left out {(~shared).sum()} period(s) that only one unit has.")
    values = np.where(shared[:, None], series.values, np.nan)
    series = replace(series, values=values, notes=(*series.notes, note))
    return series.select(np.ones(series.n_units, bool))


def unbroken(series: PanelSeries, method: str, n_units: int = 2, n_periods: int = 2) -> PanelSeries:
    """Return the units that vary and have `n_periods`; refuse holes, or too small a panel."""
    series.require_size(method, n_units, n_periods)
    series = series.usable(method, n_periods).without_lines()
    refuse_holes(series, method)
    series.require_size(method, n_units, n_periods)
    return series


def refuse_holes(series: PanelSeries, method: str) -> None:
    """Refuse a unit that lacks a period between its first and its last, naming both."""
    y, axis = series.values, series.axis
    first, last = first_rows(y), len(y) - 1 - first_rows(y[::-1])
    broken = axis.positions[last] - axis.positions[first] >= series.counts
    if not broken.any():
        return
    # A unit's first run ends before a missing cell, or before a period that every unit lacks.
    stops = np.isnan(y[1:, broken]) | (np.diff(axis.positions) > 1)[:, None]
    before = axis.labels[(~np.isnan(y[:-1, broken]) & stops).argmax(axis=0)]
    if broken.all() and before.nunique() == 1:
        where = f"every unit has a gap after {before[0]} (the time step is {axis.step})"
        remedy = "Keep the periods on one side of it"
    else:
        names = list(map("{} after {}".format, series.entities[broken], before))
        where = f"{broken.sum()} of {series.n_units} units have a gap ({listing(names, 5)})"
        remedy = "Leave out those units, or their periods on one side of the gap"
    reason = (
        f"lets units enter late and leave early, but needs consecutive periods in between, and "
        f"{where}. {remedy}, or use pxd.balance(data, ...) or {GAPS_ACCEPTED}."
    )
    raise UnbalancedPanelError(f"{method} {reason}", general=f"it {reason}")


def factor_units(
    series: PanelSeries, method: str, options: UnitRootOptions, n_periods: int = 10
) -> PanelSeries:
    """Return the usable units and periods, each with two more changes than there may be factors."""
    while True:
        series, _ = fit_units(unbroken(series, method, 3, n_periods), method, options)
        shape, most = (series.n_periods - 1, series.n_units), options.n_factors
        most = most if isinstance(most, int) else default_max_factors(*shape)
        if not 0 < most <= min(shape) - 2:
            return series
        kept = _without_thin_periods(series.usable(method, most + 3), method, most)
        if kept is series:
            return series
        series = kept


def _without_thin_periods(series: PanelSeries, method: str, n_factors: int) -> PanelSeries:
    """Drop the first and last periods while the factors would fit them almost exactly."""
    labels, needed = series.axis.labels, n_factors + 2
    ample = (~np.isnan(np.diff(series.values, axis=0))).sum(axis=1) >= needed
    if ample.all():
        return series
    start, stop = int(ample.argmax()), len(labels) - int(ample[::-1].argmax())
    reason = f"fewer than the {needed} units that {n_factors} factor(s) need"
    if len(inside := labels[start + 1 : stop][~ample[start : stop - 1]]):
        raise UnbalancedPanelError(
            f"{method} estimates the factors in every period, but the changes into {len(inside)} "
            f"period(s) ({listing(inside, 5)}) have {reason}. Set a smaller n_factors, keep the "
            f"periods on one side of those, or use {GAPS_ACCEPTED}."
        )
    dropped = labels[:start].append(labels[stop:])
    note = warn(
        f"Left out {len(dropped)} period(s) at the ends of the sample ({listing(dropped, 5)}), "
        f"whose changes have {reason}. A smaller n_factors needs fewer."
    )
    series = series.select(np.ones(series.n_units, bool), slice(start, stop))
    return replace(series, notes=(*series.notes, note))


def range_text(counts: IntArray) -> str:
    """Write a count that differs with the units' lengths as ``3 to 5``."""
    return " to ".join(map(str, np.unique([counts.min(), counts.max()])))


def dependence_doubt(y: FloatArray) -> list[str]:
    """Caution against a test for independent units if the units' changes are clearly correlated.

    Pesaran's CD statistic finds correlations of one sign, and the largest eigenvalue a factor with
    loadings of both. Each unit is standardised over all its periods.
    """
    change = np.diff(y, axis=0)
    present = ~np.isnan(change)
    counts = present.sum(axis=0)
    change[~present] = 0.0
    change -= present * (change.sum(axis=0) / counts)
    change /= np.maximum(np.sqrt(np.einsum("tn,tn->n", change, change) / counts), 1e-150)
    total, width = change.sum(axis=1), present.sum(axis=1)
    products = max(float(width @ (width - 1.0)), 1.0)
    correlation = (total @ total - np.vdot(change, change)) / products
    cd = correlation * np.sqrt(products / 2)
    if cd >= 4.5:
        evidence = f"a mean correlation of {correlation:.2f}"
    else:
        # Noise reaches the edge of Marchenko and Pastur; serial correlation lifts many roots alike.
        gram = smaller_gram(change)
        edge = gram.trace() * (len(change) ** -0.5 + change.shape[1] ** -0.5) ** 2
        # The sum of the roots' fourth powers bounds the largest, and is far quicker to find.
        if np.vdot(square := gram @ gram, square) < (2 * edge) ** 4:
            return []
        roots = np.linalg.eigvalsh(gram)[::-1]
        if len(roots) < 4 or roots[0] < 2 * max(edge, roots[3]):
            return []
        evidence = f"a common factor with {roots[0] / roots.sum():.0%} of their variance"
    return [
        f"The test assumes independent units, but their changes have {evidence}, so it rejects "
        "too often. Use unit_root() with its default test, which allows for that."
    ]


def short_panel_doubts(tests: UnitTests, method: str) -> list[str]:
    """Caution where small errors in the units' distributions add up to a wrong p-value."""
    dof, doubts = tests.null.dof, []
    if np.mean(dof < 5) > 0.1:
        doubts.append(
            f"{(dof < 5).sum()} unit(s) have under 5 residual degrees of freedom, where the "
            "p-value relies on normal errors. Use fewer lags or more periods."
        )
    # Serial correlation moves each t-ratio by a multiple of 1 / T, and their mean is precise
    # to 1 / sqrt(N), or, in CIPS, to what the common series allows.
    size = min(len(dof), 200) if tests.regression.augmented else len(dof)
    if np.sqrt(size) * np.mean(1 / tests.fit.nobs) > 0.6:
        doubts.append(
            f"With {len(dof)} units and about {np.median(tests.fit.nobs):.0f} usable periods, the "
            f"p-value of {method} is right for Gaussian random walks, but even mild serial "
            "correlation or heteroskedasticity can mislead it."
        )
    elif np.sqrt(size) * (tests.null.error.mean() + 1e-3) > 0.2:
        doubts.append(
            f"With {len(dof)} units, the simulation error of the null distribution is enough to "
            f"move the p-value of {method}. Trust only a very small or a very large one."
        )
    return doubts
