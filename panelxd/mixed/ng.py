"""Ng's (2008) share of unit roots, from the growth of the cross-section variance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.iolib.summary import Summary

from ..exceptions import InsufficientDataError, OptionError
from ..memory.prepare import all_notes
from ..notes import qualified
from ..numerics.arrays import FloatArray
from ..numerics.longrun import long_run_variance
from ..panel.options import choose, number_between
from ..report.results import Sample, statistics_frame
from ..report.summary import build_summary
from ..unitroot.prepare import dependence_doubt
from .evidence import Evidence
from .factors import OwnParts, own_parts
from .regressions import UnitRegressions, regression_facts
from .results import ClassificationResult, Classifier

METHOD = Classifier(
    "ng",
    "Ng's share of unit roots",
    "nothing",
    "may share only the factors removed",
    "largest autoregressive root",
)

_MIN_UNITS, _MIN_PERIODS = 5, 25
_ASSUMPTION = "the units are finite autoregressions without drift, and that N and T are large"
_NEARLY_NONE = 0.01


class ShareTest(NamedTuple):
    statistic: float
    pvalue: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ShareResult(ClassificationResult):
    """What ``classify(method="ng")`` returns.

    Attributes
    ----------
    share_unit_root : float
        The estimate. It is not confined to [0, 1].
    bse : float
        Its Newey-West standard error, which tends to be too small; `test_share` allows for that.
    statistics : DataFrame
        The tests of a share of 1 against less, and of 0.01 against more.
    n_factors : int
        The factors removed. With any, the share is that of the idiosyncratic parts.
    units : DataFrame
        By entity: the ``statistic`` is the largest autoregressive root, and the units with the
        smallest are ``rejected``, as many as the share implies. No error rate is controlled.

    See Also
    --------
    classify : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_mixed(100, 100, theta=0.5, rng=2)
    >>> res = pxd.classify(panel.data["y"], "ng")
    >>> round(res.share_unit_root, 2), res.n_factors
    (0.56, 1)
    """

    bse: float
    n_factors: int
    #: What the tests use: the larger of `bse` and the error from the spread over units.
    _error: float
    #: The estimate's variance, for independent Gaussian units, is this times the true share.
    _variance_rate: float

    def test_share(self, share: float, alternative: str = "two-sided") -> ShareTest:
        """Test that the share of unit roots is `share`.

        Parameters
        ----------
        share : float
            Above 0, and at most 1.
        alternative : {"two-sided", "smaller", "larger"}
            Where the true share lies otherwise.

        Returns
        -------
        statistic, pvalue : float
            A standard normal statistic. Its denominator is `bse`, or more where `bse` is below
            the error that the null hypothesis implies or that the spread over units shows.

        Examples
        --------
        >>> import panelxd as pxd
        >>> panel = pxd.simulate.zhao_2013_mixed(100, 100, theta=0.5, rng=2)
        >>> round(pxd.classify(panel.data["y"], "ng").test_share(1, "smaller").pvalue, 3)
        0.003
        """
        if np.ndim(share) or share != 1:
            share = number_between("share, unless it is 1,", share)
        choose("alternative", alternative, ("two-sided", "smaller", "larger"))
        z = (self.share_unit_root - share) / max(self._error, np.sqrt(self._variance_rate * share))
        pvalues = {"two-sided": 2 * ndtr(-abs(z)), "smaller": ndtr(z), "larger": ndtr(-z)}
        return ShareTest(float(z), float(pvalues[alternative]))

    @property
    def statistics(self) -> pd.DataFrame:
        return statistics_frame(
            {
                "H0: share = 1; H1: smaller": self.test_share(1, "smaller"),
                f"H0: share = {_NEARLY_NONE}; H1: larger": self.test_share(_NEARLY_NONE, "larger"),
            }
        )

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        outcome = "rejected" if self.statistics["pvalue"].iloc[0] <= self.alpha else "not rejected"
        answer = (
            f"The share of units with a unit root is about {self.share_unit_root:.2f}, and a "
            f"share of 1 is {outcome} in favour of less at the {100 * self.alpha:g}% level."
        )
        notes = [
            f"Assumes that {self._assumption}. The units {self._method.dependence}.",
            "The std err tends to be too small; the tests allow for that.",
            *self.notes,
        ]
        estimate = {"estimate": self.share_unit_root, "std err": self.bse}
        frames = [pd.DataFrame(estimate, ["share of unit roots"]), self.statistics]
        facts = [*self.sample.facts(), *self._facts]
        return build_summary(METHOD.title, facts, frames, notes, qualified(answer, notes))


def ng(evidence: Evidence) -> ShareResult:
    options = evidence.options
    regression = options.regression
    options.require_adf("ng", "fits autoregressions")
    if regression.trend == "ct":
        raise OptionError(
            "method='ng' reads the share from the growth of the cross-section variance, which "
            "linear trends would swamp. Use trend='c', or a method such as 'fdr' or 'bsqt'."
        )
    assert isinstance(evidence.units, UnitRegressions)
    method, units = "Ng's estimator", evidence.units
    series = units.series.usable(method, _MIN_PERIODS)
    series.require_size(method, _MIN_UNITS, _MIN_PERIODS)
    tests = units.tests.take(units.series.entities.get_indexer(series.entities))
    parts = own_parts(series, tests, options)
    growth = variance_growth(parts.values * parts.scales)
    if growth is None:
        raise InsufficientDataError(
            f"{method} follows the variance across units, so each unit must share most of its "
            "periods with others. Leave out the units that do not, or use method='fdr'."
        )
    share, n_units = growth.share, series.n_units
    error = max(growth.bse, growth.spread)
    stationary = n_units - round(min(max(share, 0), 1) * n_units)
    rejected = np.argsort(np.argsort(parts.roots, kind="stable")) < stationary
    fit, doubts = parts.fit, _doubts(parts, (share - 1) / error)
    columns = {"statistic": parts.roots, "rejected": rejected, "lags": fit.lags, "nobs": fit.nobs}
    return ShareResult(
        sample=Sample.of(series),
        notes=all_notes(series, doubts, parts.notes),
        method="ng",
        test="adf",
        alpha=options.alpha,
        units=pd.DataFrame(columns, series.entities),
        share_unit_root=share,
        bse=growth.bse,
        n_factors=parts.n_factors,
        _error=error,
        _variance_rate=growth.variance_rate,
        _method=METHOD,
        _assumption=_ASSUMPTION,
        _facts=(*regression_facts(regression, tests.most_lags), ("Factors", parts.n_factors)),
        _doubts=tuple(doubts),
    )


class Growth(NamedTuple):
    share: float
    #: Standard errors from the spread over periods, and over units.
    bse: float
    spread: float
    variance_rate: float


def variance_growth(z: FloatArray) -> Growth | None:
    """Average, over units, the growth of their squared distance from the cross-section mean.

    That mean is cumulated from the mean changes, so it does not jump when a unit enters or
    leaves. The growth across a hole is spread over its periods. None if a unit has no company.
    """
    seen, changes = ~np.isnan(z), np.diff(z, axis=0)
    width = (~np.isnan(changes)).sum(axis=1, keepdims=True)
    distance = z - np.r_[0, np.cumsum(np.nansum(changes, axis=1) / width[:, 0].clip(1))][:, None]
    first, rows = seen.argmax(axis=0), np.arange(len(z))[:, None]
    squares = (distance - np.take_along_axis(distance, first[None], axis=0)) ** 2
    before = np.maximum.accumulate(np.where(seen, rows, 0), axis=0)[:-1]
    after = np.minimum.accumulate(np.where(seen, rows, len(z) - 1)[::-1], axis=0)[-2::-1]
    ends = [np.take_along_axis(squares, end, axis=0) for end in (before, after)]
    growth = (ends[1] - ends[0]) / (after - before)
    # Measured from their first values, stationary units fan out too, but only at the start.
    skip = np.sqrt(seen.sum(axis=0)).astype(int)
    used = ~np.isnan(growth) & (rows[:-1] >= first + skip)
    counts = used.sum(axis=0)
    # A unit's own part in the mean takes this much from its growth.
    kept = 1 - (used / np.where(width, width, np.inf)).sum(axis=0) / counts
    if (kept < 0.25).any():
        return None
    weights = used / (counts * z.shape[1])
    growth = np.where(used, growth, 0) / kept
    share = float((weights * growth).sum())
    by_period = (weights * (growth - share)).sum(axis=1)[used.any(axis=1)]
    bandwidth = int(4 * (len(z) / 100) ** (2 / 9)) + 1
    return Growth(
        share,
        float(np.sqrt(long_run_variance(by_period, "bartlett", bandwidth) * len(by_period))),
        float((growth.sum(axis=0) / counts).std(ddof=1) / np.sqrt(z.shape[1])),
        float(np.mean(2 * (1 + 2 * skip / counts) / kept) / z.shape[1]),
    )


def _doubts(parts: OwnParts, excess: float) -> list[str]:
    doubts = []
    if parts.spoilt:
        instead = "" if parts.dynamic else "factor_form='dynamic' or "
        doubts.append(
            f"Removing the factors made {parts.spoilt} clearly stationary unit(s) look like random "
            "walks, so the share is overstated. This happens when a common shock lasts in some "
            f"units and fades in others. Use {instead}method='fdr'."
        )
    if not parts.n_factors and dependence_doubt(parts.values):
        doubts.append(
            "No factor was removed, but the units' changes are clearly correlated, so the tests of "
            "the share reject too often. Use n_factors=1 or more."
        )
    if excess > 2:
        doubts.append(
            "The estimate is well above 1, so the model does not fit: the units may have drifts, "
            "or need more lags. Use method='fdr', with trend='ct' if they drift."
        )
    return doubts
