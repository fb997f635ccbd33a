"""Tests that all units share their slopes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..estimators.cce import unit_regressions
from ..estimators.parts.augmented import Terms
from ..estimators.parts.within import sweep
from ..estimators.records import Factors
from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, warn
from ..notes import caution
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.lstsq import GroupFits, fit_groups
from ..panel.design import Design
from ..panel.dynamics import is_dynamic
from ..panel.index import PanelIndex
from ..panel.options import choose, listing
from ..report.results import HypothesisTest, Sample, statistics_frame
from ..report.summary import build_summary
from .dispersion import comparable, deltas, doubts
from .split_scores import SplitScores, split_scores

SlopeTestName = Literal["split_scores", "pesaran_yamagata"]

_TITLES = {"split_scores": "split scores", "pesaran_yamagata": "Pesaran and Yamagata"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HomogeneityResult(HypothesisTest):
    """A test that all units share their slopes, as ``slope_homogeneity`` returns it.

    A small `pvalue` says that the slopes differ, so that a mean group suits better than pooling.

    Attributes
    ----------
    test : {"split_scores", "pesaran_yamagata"}
        The test that `statistic` and `pvalue` belong to.
    statistics : DataFrame
        ``Split_scores``, unless Pesaran and Yamagata's test was named, and then their
        ``Delta_adj`` and ``Delta``. All reject when they are large.
    slopes : tuple of str
        The regressors whose slopes are compared.

    See Also
    --------
    panelxd.hausman : Whether pooling and averaging give different estimates.

    References
    ----------
    Pesaran, M. H. and T. Yamagata (2008). Testing slope homogeneity in large panels.
    Journal of Econometrics 142, 50-93.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt()
    >>> model = pxd.latent_factor_panel("lgdp ~ lcap", data, entity="country", time="year")
    >>> test = model.slope_homogeneity()
    >>> test.pvalue < 0.05
    True
    >>> list(test.statistics.index)
    ['Split_scores', 'Delta_adj', 'Delta']
    """

    slopes: tuple[str, ...]
    test: str = "pesaran_yamagata"
    #: Why the p-value may be too small, if there is a reason.
    _doubts: tuple[str, ...] = ()

    def summary(self) -> Summary:
        """Return the conclusion and the statistics, as a statsmodels summary."""
        answer = self._answer(
            "a common slope" if len(self.slopes) == 1 else "a common set of slopes",
            "The slopes differ between units",
            "There is no sign that the slopes differ between units",
        )
        facts = [*self.sample.facts(), ("Slopes compared", listing(self.slopes, 10))]
        title = f"Slope homogeneity ({_TITLES[self.test]})"
        return build_summary(title, facts, [self.statistics], self.notes, answer=answer)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `statistics`."""
        return self.statistics.copy()


class _Regressions(NamedTuple):
    """Each unit's regression, whose last columns are the regressors `x`, called `names`."""

    design: Design
    fits: GroupFits
    names: list[str]
    y: FloatArray
    x: list[FloatArray]
    #: What each unit has its own coefficients on, besides a constant and any common factors.
    own: list[FloatArray]
    #: What the `fits` assume or do about common factors.
    remark: str


def after_effects(
    design: Design, dimensions: Sequence[str], test: str | None = None
) -> HomogeneityResult:
    """Test a regression's slopes, giving each unit a constant."""
    within = sweep(design, ("entity", "time") if "time" in dimensions else ("entity",))
    noise = np.maximum(within.noise, design.rounding("entity")[:, within.columns])
    fits = fit_groups(
        [np.ones(len(design.y)), *within.x, within.y],
        design.index.entity,
        design.index.n_entities,
        intercept=True,
        noise=np.pad(noise, ((0, 0), (1, 0))),
        scale=within.root_weights,
        nuisance=1,
    )
    remark = "The test assumes errors that are independent across units."
    return _test(_Regressions(design, fits, within.names, within.y, within.x, [], remark), test, [])


def after_factors(
    design: Design, terms: Terms, found: Factors | None, test: str | None = None
) -> HomogeneityResult:
    """Test a factor model's slopes, giving each unit its own `terms` and loadings."""
    model, fits, notes = unit_regressions(design, terms, pooled=True)
    design, m, n_own = model.design, model.n_nuisance, len(model.own_names)
    remark = "Each unit has its own coefficients on the cross-section averages."
    if found is not None:
        remark = "Each unit has its own loadings on the estimated factors."
        factors = list(found.factors.to_numpy().T[:, design.index.time])
        fits = fit_groups(
            [*model.columns[:m], *factors, *model.columns[m:]],
            design.index.entity,
            design.index.n_entities,
            intercept=model.intercept,
            noise=np.r_[model.noise[:m], np.zeros(len(factors)), model.noise[m:]],
            nuisance=m + len(factors),
        )
    # The default finds the factors of all units itself, but could miss those of small regions.
    regional = [c for c in model.columns[n_own:m] if _differs_by_unit(c, design.index)]
    own, (*x, y) = [*model.columns[model.intercept : n_own], *regional], model.columns[m:]
    return _test(_Regressions(design, fits, model.names, y, x, own, remark), test, notes)


def _differs_by_unit(column: FloatArray, index: PanelIndex) -> bool:
    by_period = np.empty(index.n_periods)
    by_period[index.time] = column
    return bool((by_period[index.time] != column).any())


def _test(units: _Regressions, test: str | None, notes: list[str]) -> HomogeneityResult:
    choose("test", test, (None, *get_args(SlopeTestName)))
    design, fits, k = units.design, units.fits, len(units.names)
    if design.endogenous:
        raise OptionError(
            "The tests of slope homogeneity need exogenous regressors, so they do not take "
            "instruments. Test the reduced form: put the instruments in place of the brackets."
        )
    if (used := comparable(fits, k)).sum() < 2:
        raise InsufficientDataError(
            "The test of slope homogeneity needs a regressor that varies within units, and 2 units "
            f"with at least {fits.kept.shape[1] + 1} periods and an imperfect fit."
        )
    rows, varying = deltas(fits, k, used), np.asarray(fits.kept[used, -k:].any(axis=0))
    scores = None if test == "pesaran_yamagata" else _split_scores(units, used, varying)
    if scores is None:
        remarks, reasons = [units.remark], list(doubts(design, fits, k, used))
        if test != "pesaran_yamagata":
            reasons = [_too_short(test), *reasons]
        elif reasons:
            reasons[-1] += " slope_homogeneity() without a name allows for that."
        loud = rows["Delta_adj"][1] < 0.1
        remarks += [warn(text, InferenceWarning) if loud else caution(text) for text in reasons]
    else:
        rows = {"Split_scores": (scores.statistic, scores.pvalue)} | rows
        used[used], remarks, reasons = scores.used, _remarks(scores), []
    index = design.index
    return HomogeneityResult(
        statistics=statistics_frame(rows),
        sample=Sample.of_rows(
            f"slopes of {design.formula.response}", index.take(used[index.entity])
        ),
        notes=(*notes, *_left_out(index, used), *remarks),
        slopes=tuple(np.array(units.names)[varying].tolist()),
        test="pesaran_yamagata" if scores is None else "split_scores",
        _doubts=tuple(reasons),
        _powerless=_powerless(scores),
    )


def _split_scores(units: _Regressions, used: BoolArray, varying: BoolArray) -> SplitScores | None:
    kept = used[units.design.index.entity]
    rows = slice(None) if used.all() else kept
    return split_scores(
        units.y[rows],
        [column[rows] for column, varies in zip(units.x, varying, strict=True) if varies],
        [column[rows] for column in units.own],
        units.design.index.take(kept),
        is_dynamic(units.design),
    )


def _too_short(test: str | None) -> str:
    reason = "The units have too few periods to be split in two"
    if test is not None:
        raise InsufficientDataError(f"{reason}. Use test='pesaran_yamagata'.")
    return (
        f"{reason}, so this is Pesaran and Yamagata's test. It needs errors that are independent "
        "and have one variance in each unit."
    )


def _remarks(scores: SplitScores) -> list[str]:
    factors = f", and took out up to {scores.n_factors} common factor(s)" * bool(scores.n_factors)
    return [
        f"Split_scores allows for errors that are persistent or change in size{factors}. Pesaran "
        "and Yamagata's Delta rows do not, and are shown for comparison."
    ]


def _left_out(index: PanelIndex, used: BoolArray) -> list[str]:
    if used.all():
        return []
    return [
        warn(
            f"Left out {(~used).sum()} of {len(used)} unit(s) that are too short, fit "
            f"perfectly or have no varying regressor ({listing(index.entities[~used], 5)})."
        )
    ]


def _powerless(scores: SplitScores | None) -> str | None:
    if scores is None or not scores.powerless:
        return None
    return (
        "The units' regressors move too little on their own, or for too few periods, to show "
        "even large differences between slopes."
    )
