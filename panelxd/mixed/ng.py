"""Ng's (2008) share of unit roots, from the growth of the cross-section variance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from statsmodels.iolib.summary import Summary

from ..exceptions import OptionError
from ..memory.prepare import all_notes
from ..notes import qualified
from ..numerics.adf import adf
from ..numerics.arrays import BoolArray, FloatArray, IntArray
from ..numerics.longrun import long_run_variance
from ..numerics.pca import count_factors, principal_components
from ..panel.options import choose, number_between
from ..report.results import Sample, statistics_frame
from ..report.summary import build_summary
from ..unitroot.prepare import dependence_doubt
from .evidence import Evidence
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
#: The 10% points of the Dickey-Fuller t-ratio.
_WEAK = {"n": -1.62, "c": -2.57}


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
        conclusion = (
            f"Conclusion: the share is about {self.share_unit_root:.2f}, and a share of 1 is "
            f"{outcome} at the {100 * self.alpha:g}% level."
        )
        notes = [
            qualified(conclusion, self.notes),
            f"Assumes that {self._assumption}. The units {self._method.dependence}.",
            "The std err tends to be too small, so the tests divide by a larger error where the "
            "null hypothesis or the spread over units implies one.",
            *self.notes,
        ]
        estimate = {"estimate": self.share_unit_root, "std err": self.bse}
        frames = [pd.DataFrame(estimate, ["share of unit roots"]), self.statistics]
        return build_summary(METHOD.title, [*self.sample.facts(), *self._facts], frames, notes)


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
    series, most = evidence.units.series, evidence.units.tests.most_lags
    series.require_balanced("Ng's estimator", "method='fdr', which accepts gaps")
    series.require_size("Ng's estimator", _MIN_UNITS, _MIN_PERIODS)
    y, n_factors, notes = _idiosyncratic(series.values, regression.n_factors, regression.trend)
    rule = regression.lags if isinstance(regression.lags, str) else most
    fit = adf(y, regression.trend, rule, most)
    if np.isnan(fit.statistic).any():
        raise OptionError(
            f"Nothing is left of some units after {n_factors} factor(s). Use a smaller n_factors=."
        )
    roots, scales = roots_and_scales(y, fit.lags + 1, regression.trend == "c")

    # Measured from their first values, stationary units fan out too, but only at the start.
    skip, (n_periods, n_units) = int(np.sqrt(len(y))), y.shape
    z = ((y - y[0]) * scales)[skip:]
    growth = np.diff((z - z.mean(axis=1, keepdims=True)) ** 2, axis=0) * n_units / (n_units - 1)
    share, by_period, by_unit = float(growth.mean()), growth.mean(axis=1), growth.mean(axis=0)
    bandwidth = int(4 * (n_periods / 100) ** (2 / 9)) + 1
    bse = float(np.sqrt(long_run_variance(by_period - share, "bartlett", bandwidth) / len(growth)))
    error = max(bse, float(by_unit.std(ddof=1) / np.sqrt(n_units)))

    spoilt = (evidence.units.tests.scores < ndtri(0.01)) & (fit.statistic > _WEAK[regression.trend])
    doubts = _doubts(y, n_factors, (share - 1) / error, spoilt)
    stationary = n_units - round(min(max(share, 0), 1) * n_units)
    rejected = np.argsort(np.argsort(roots, kind="stable")) < stationary
    columns = {"statistic": roots, "rejected": rejected, "lags": fit.lags, "nobs": fit.nobs}
    return ShareResult(
        sample=Sample.of(series),
        notes=all_notes(series, doubts, notes),
        method="ng",
        test="adf",
        alpha=options.alpha,
        units=pd.DataFrame(columns, series.entities),
        share_unit_root=share,
        bse=bse,
        n_factors=n_factors,
        _error=error,
        _variance_rate=2 * (len(growth) + 2 * skip) / len(growth) / (n_units - 1),
        _method=METHOD,
        _assumption=_ASSUMPTION,
        _facts=(*regression_facts(regression, most), ("Factors", n_factors)),
        _doubts=tuple(doubts),
    )


def roots_and_scales(y: FloatArray, orders: IntArray, constant: bool) -> tuple[FloatArray, ...]:
    """Return each unit's largest root, and D / sigma, which gives its random walk unit variance."""
    largest, scales = np.empty((2, y.shape[1]))
    for p in np.unique(orders):
        units = np.flatnonzero(orders == p)
        windows = np.lib.stride_tricks.sliding_window_view(y.T[units], p + 1, axis=1)
        if constant:
            windows = windows - windows.mean(axis=1, keepdims=True)
        lagged, response = windows[:, :, -2::-1], windows[:, :, -1:]
        coefficients = np.linalg.pinv(lagged) @ response
        rss = ((response - lagged @ coefficients) ** 2).sum(axis=(1, 2))
        companion = np.tile(np.eye(p, k=-1), (len(units), 1, 1))
        companion[:, 0] = coefficients[:, :, 0]
        found = np.linalg.eigvals(companion)
        roots = np.take_along_axis(found, np.argsort(-np.abs(found), axis=1), axis=1)
        largest[units] = np.abs(roots[:, 0])
        sigma = np.sqrt(rss / (len(y) - 2 * p - constant))
        scales[units] = np.abs((roots[:, :1] - roots[:, 1:]).prod(axis=1)) / sigma
    return largest, scales


def _idiosyncratic(
    y: FloatArray, n_factors: int | str | None, trend: str
) -> tuple[FloatArray, int, list[str]]:
    """Standardise the units by their changes, and take out the factors of those changes."""
    # A regression without a constant needs the level: less its first value, a unit has a mean.
    y = (y if trend == "n" else y - y[0]) / np.diff(y, axis=0).std(axis=0)
    changes = np.diff(y, axis=0)
    centred, notes = changes - changes.mean(axis=0), []
    if not isinstance(n_factors, int):
        criterion = n_factors or "er"
        n_factors = count_factors(centred, criterion)
        notes.append(f"The number of factors was chosen by {criterion.upper()}; see n_factors=.")
    if n_factors > min(changes.shape) // 3:
        raise OptionError(
            f"n_factors={n_factors} is too many for {y.shape[1]} units and {len(y)} periods. Use "
            f"at most {min(changes.shape) // 3}."
        )
    if n_factors:
        basis = np.linalg.qr(principal_components(centred, n_factors).loadings)[0]
        y -= y @ basis @ basis.T
        notes.append(
            "The share is that of the idiosyncratic parts: a unit root in a factor does not count."
        )
    return y, n_factors, notes


def _doubts(y: FloatArray, n_factors: int, excess: float, spoilt: BoolArray) -> list[str]:
    """`spoilt` marks the units that are clearly stationary, but not once factors are removed."""
    doubts = []
    if n_factors and spoilt.mean() > 0.1:
        doubts.append(
            f"Removing the factors made {spoilt.sum()} clearly stationary unit(s) look like random "
            "walks, so the share is overstated. This happens when a common shock lasts in some "
            "units and fades in others. Use method='fdr' or 'bsqt'."
        )
    if not n_factors and dependence_doubt(y):
        doubts.append(
            "No factor was removed, but the units' changes are clearly correlated, so the tests of "
            "the share reject too often. Use n_factors=1 or more."
        )
    if excess > 2:
        doubts.append(
            "The estimate is well above 1, so the model does not fit: the units may have drifts, "
            "or need more lags."
        )
    return doubts
