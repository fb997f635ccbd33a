"""Pesaran and Yamagata's test of slope homogeneity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from ..estimators.cce import unit_regressions
from ..estimators.least_squares import solve
from ..estimators.parts.augmented import Terms
from ..estimators.parts.within import sweep
from ..estimators.records import Factors
from ..exceptions import InferenceWarning, InsufficientDataError, warn
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.lstsq import ROUNDING, GroupFits, fit_groups
from ..panel.design import Design
from ..panel.dynamics import is_dynamic
from ..panel.options import listing
from ..report.results import HypothesisTest, Sample, statistics_frame, verdict
from ..report.summary import build_summary

# A shift of the statistic, in standard deviations, at which a 5% test rejects 8%.
_LARGEST_SHIFT = 0.25


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HomogeneityResult(HypothesisTest):
    """A test that all units share their slopes.

    Attributes
    ----------
    statistics : DataFrame
        ``Delta_adj`` and ``Delta``, with upper-tail normal p-values.
    slopes : tuple of str
        The regressors whose slopes are compared.
    """

    slopes: tuple[str, ...]
    #: Why the p-value may be too small, if there is a reason.
    _doubts: tuple[str, ...] = ()

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        facts = [*self.sample.facts(), ("Slopes", len(self.slopes))]
        notes = verdict("all units have the same slopes", "the slopes differ", self.pvalue)
        notes += [f"Slopes compared: {listing(self.slopes, 10)}.", *self.notes, *self._doubts]
        title = "Slope homogeneity (Pesaran and Yamagata)"
        return build_summary(title, facts, [self.statistics], notes)

    def to_frame(self) -> pd.DataFrame:
        """Return `statistics`."""
        return self.statistics.copy()


def after_effects(design: Design, dimensions: Sequence[str]) -> HomogeneityResult:
    """Test a regression's slopes, giving each unit a constant."""
    within = sweep(design, ("entity", "time") if "time" in dimensions else ("entity",))
    fits = fit_groups(
        [np.ones(len(design.y)), *within.x, within.y],
        design.index.entity,
        design.index.n_entities,
        intercept=True,
        noise=np.r_[0, within.noise],
        scale=within.root_weights,
        nuisance=1,
    )
    notes = ["The test assumes errors that are independent across units."]
    return dispersion_test(design, fits, within.names, notes)


def after_factors(design: Design, terms: Terms, found: Factors | None) -> HomogeneityResult:
    """Test a factor model's slopes, giving each unit its own `terms` and loadings."""
    model, fits, notes = unit_regressions(design, terms, pooled=True)
    design, m = model.design, model.n_nuisance
    if found is None:
        notes.append("Each unit has its own coefficients on the cross-section averages.")
    else:
        notes.append("Each unit has its own loadings on the estimated factors.")
        factors = list(found.factors.to_numpy().T[:, design.index.time])
        fits = fit_groups(
            [*model.columns[:m], *factors, *model.columns[m:]],
            design.index.entity,
            design.index.n_entities,
            intercept=model.intercept,
            noise=np.r_[model.noise[:m], np.zeros(len(factors)), model.noise[m:]],
            nuisance=m + len(factors),
        )
    return dispersion_test(design, fits, model.names, notes)


def dispersion_test(
    design: Design, fits: GroupFits, names: list[str], notes: list[str]
) -> HomogeneityResult:
    """Compare the units' last slopes, called `names`, with their weighted pooled estimate."""
    index, m = design.index, fits.kept.shape[1] - len(names)
    ranks, periods = fits.kept[:, m:].sum(axis=1), fits.counts - fits.kept[:, :m].sum(axis=1)
    total = (fits.r[:, :, -1] ** 2).sum(axis=1)
    usable = (periods > ranks) & (ranks > 0) & (fits.rss > ROUNDING**2 * total)
    usable &= fits.rss > ROUNDING**2 * np.median(total)
    if usable.sum() < 2:
        raise InsufficientDataError(
            "The test of slope homogeneity needs a regressor that varies within units, and 2 units "
            f"with at least {m + len(names) + 1} periods and an imperfect fit."
        )
    if not usable.all():
        notes.append(
            warn(
                f"Left out {(~usable).sum()} of {len(usable)} unit(s) that are too short, fit "
                f"perfectly or have no varying regressor ({listing(index.entities[~usable], 5)})."
            )
        )
    r, ranks, periods = fits.r[usable, m:-1, m:], ranks[usable], periods[usable]
    variances = (_distances(r) + fits.rss[usable]) / periods
    excess = _distances(r / np.sqrt(variances)[:, None, None]) - ranks
    adjusted = (excess / np.sqrt(2 * ranks * (periods - ranks) / (periods + 2))).sum()
    values = {"Delta_adj": adjusted, "Delta": (excess / np.sqrt(2 * ranks)).sum()}
    rows = {
        name: (z := value / np.sqrt(len(r)), stats.norm.sf(z)) for name, value in values.items()
    }

    reasons = list(_doubts(design, fits, usable, int(ranks.sum())))
    if rows["Delta_adj"][1] < 0.1:
        reasons = [warn(reason, InferenceWarning) for reason in reasons]
    index = index.take(usable[index.entity])
    return HomogeneityResult(
        statistics=statistics_frame(rows),
        sample=Sample.of_rows(f"slopes of {design.formula.response}", index),
        notes=tuple(notes),
        slopes=tuple(np.array(names)[fits.kept[usable, m:].any(axis=0)].tolist()),
        _doubts=tuple(reasons),
    )


def _distances(r: FloatArray) -> FloatArray:
    """Pool the units' triangles; returns the squared error that pooling adds to each."""
    *x, y = r.reshape(-1, r.shape[2]).T
    return (solve(x, y, np.zeros(len(x))).resid.reshape(len(r), -1) ** 2).sum(axis=1)


def _doubts(design: Design, fits: GroupFits, usable: BoolArray, n_slopes: int) -> Iterator[str]:
    """Yield what would shift the statistic upwards although the slopes are equal."""
    index, dynamic = design.index, is_dynamic(design)
    resid, periods, rss = fits.resid, fits.counts[usable], fits.rss[usable]

    def sums(values: FloatArray) -> FloatArray:
        return np.bincount(index.entity, values)[usable].astype(float)

    earlier = index.back(1)
    # Fitting a constant takes 1/T off an autocorrelation, unless a lagged response absorbs it.
    rho = np.mean(sums(resid * resid[earlier] * (earlier >= 0)) / rss + (not dynamic) / periods)
    # With persistent regressors, autocorrelation rho adds about 2 rho to each chi-squared.
    if rho > max(_LARGEST_SHIFT / np.sqrt(2 * n_slopes), 3 / np.sqrt(len(resid))):
        yield (
            f"The residuals are serially correlated (first autocorrelation {rho:.2f}), which "
            "makes the test reject equal slopes too often. Add lags to the model."
        )
    assert fits.partialled is not None
    squares = fits.partialled[:-1] ** 2
    sizes = np.array([sums(column) for column in squares])
    robust = np.array([sums(column * resid**2) for column in squares]) * periods / rss
    excess = (robust[sizes > 0] / sizes[sizes > 0] - 1).sum() / np.sqrt(2 * n_slopes)
    if excess > max(_LARGEST_SHIFT, 3 * np.sqrt(2 / periods.mean())):
        yield (
            "The residuals' variance rises with the regressors' distance from their means, which "
            "makes the test reject equal slopes too often."
        )
    if dynamic and len(periods) > periods.mean():
        yield "With a lagged response and more units than periods the test rejects too often."
