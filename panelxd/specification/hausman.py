"""Hausman's comparison of a consistent estimator with an efficient one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from ..estimators.long_run.covariance import of_difference
from ..estimators.long_run.records import LongRunFit
from ..exceptions import InferenceWarning, InsufficientDataError, OptionError, warn
from ..notes import qualified
from ..numerics.arrays import FloatArray
from ..panel.options import listing
from ..report.results import HypothesisTest, Sample, statistics_frame
from ..report.summary import Facts, build_summary

# A share of the variance below which two estimators are equally precise but for rounding.
_EQUAL = 1e-9
_CONSTANTS = ("Intercept", "const")
_PLAIN = ("nonrobust", "unadjusted")
_DIRECT = (
    "The variance of the difference is estimated directly, and allows for shocks that units share. "
    "For the textbook's statistic, fit the second with cov_type='nonrobust'."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HausmanResult(HypothesisTest):
    """The result of `panelxd.hausman`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic and its chi-squared p-value. A negative statistic has none: it is NaN.
    df : int
        The degrees of freedom: the rank of the difference of the two covariances.
    positive_definite : bool
        Whether that difference is positive definite, as the test assumes.
    coefficients : DataFrame
        The two estimates of each slope, their difference, and its standard error.

    See Also
    --------
    hausman

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> model = pxd.long_run_panel("lgdp ~ lcap", data, **ids)
    >>> pxd.hausman(model.fit("mg"), model.fit("pmg")).coefficients.round(2)
          consistent  efficient  difference  std err
    lcap        0.84       0.53        0.31      0.3
    """

    sample: Sample | None  # type: ignore[assignment]
    df: int
    positive_definite: bool
    coefficients: pd.DataFrame

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        facts: Facts = self.sample.facts() if self.sample else []
        facts += [("Degrees of freedom", self.df), ("Positive definite", self.positive_definite)]
        answer = self._answer(
            "equality of the two fits",
            "Keep the consistent fit",
            "The efficient fit may be used",
        )
        if np.isnan(self.pvalue):
            answer = qualified(
                "The statistic is negative, so the test gives no answer.", self.notes
            )
        tables = [self.statistics, self.coefficients]
        return build_summary("Hausman test", facts, tables, self.notes, answer)

    def to_frame(self) -> pd.DataFrame:
        """Return `statistics`."""
        return self.statistics.copy()


@dataclass(frozen=True, eq=False)
class _Side:
    """What the test needs of one fit."""

    params: pd.Series
    cov: pd.DataFrame
    response: str | None
    nobs: int | None
    sample: Sample | None
    #: Its covariance rests on the assumptions that make it efficient.
    plain: bool
    #: A long-run fit with each unit's and each row's share in its error.
    shares: LongRunFit | None
    #: The coefficients that are effects, and no slopes.
    dummies: list[str]


def _side(fit: Any, role: str) -> _Side:
    params = getattr(fit, "params", None)
    cov = fit.cov_params() if hasattr(fit, "cov_params") else getattr(fit, "cov", None)
    if not isinstance(params, pd.Series) or not isinstance(cov, pd.DataFrame):
        raise OptionError(
            f"{role} must be a fitted result with named coefficients, not a "
            f"{type(fit).__name__}.{' Call .fit() first.' * hasattr(fit, 'fit')}"
        )
    kind = getattr(fit, "cov_type", getattr(fit, "_cov_type", _PLAIN[0]))
    return _Side(
        params,
        cov,
        getattr(getattr(fit, "model", None), "endog_names", None),
        getattr(fit, "nobs", None),
        getattr(fit, "_sample", None),
        getattr(fit, "_claims_efficiency", str(kind).lower() in _PLAIN),
        getattr(fit, "_influence", None),
        getattr(fit, "_dummies", []),
    )


def _shared_slopes(first: _Side, second: _Side) -> list[str]:
    if first.response and second.response and first.response != second.response:
        raise OptionError(
            f"The fits explain different things, {first.response!r} and {second.response!r}, so "
            "their coefficients cannot be compared."
        )
    skipped = {*_CONSTANTS, *first.dummies, *second.dummies}
    names = [n for n in first.params.index if n in second.params.index and n not in skipped]
    # A coefficient that a formula fixes has no variance to compare.
    names = [n for n in names if first.cov.loc[n, n] > (1e-12 * first.params[n]) ** 2]
    if not names:
        raise OptionError(
            f"The fits share no estimated slope: one has {listing(first.params.index, 8)}, and "
            f"the other {listing(second.params.index, 8)}."
        )
    return names


def _quadratic_form(
    gap: FloatArray, consistent: FloatArray, efficient: FloatArray
) -> tuple[float, FloatArray]:
    """Return the statistic, and in each direction the share of variance that efficiency saves."""
    sizes = np.sqrt(np.diag(consistent))
    values, vectors = np.linalg.eigh(consistent / np.outer(sizes, sizes))
    if values[0] <= 1e-13:
        raise InsufficientDataError(
            f"The consistent fit's covariance of these {len(gap)} slopes is singular, so they have "
            "no joint test. It may have too few units or clusters: use fewer regressors."
        )
    whiten = vectors / np.sqrt(values) / sizes[:, None]
    saved, directions = np.linalg.eigh(whiten.T @ (consistent - efficient) @ whiten)
    saved[np.abs(saved) <= _EQUAL] = 0
    scores = (gap @ whiten @ directions)[saved != 0]
    return float(np.sum(scores**2 / saved[saved != 0])), saved


def _doubts(saved: FloatArray, second: _Side) -> Iterator[str]:
    way_out = "After random effects, mundlak_test() has no such problem."
    if second.shares is not None:
        way_out = "With its default cov_type, a long-run fit has no such problem."
    if (saved <= 0).all():
        yield (
            "The difference of the covariances is not positive definite: the second fit is "
            f"nowhere more precise than the first. Pass the efficient fit second. {way_out}"
        )
    elif (saved < 0).any():
        yield (
            "The difference of the covariances is not positive definite: the efficient fit is the "
            f"less precise in {(saved < 0).sum()} of {len(saved)} directions, so the statistic "
            f"need not be chi-squared. {way_out}"
        )
    if not second.plain:
        yield (
            "The second fit has a robust covariance. If it needs one, it is not efficient and the "
            f"test is not valid. {way_out}"
        )


def _samples(first: _Side, second: _Side) -> Iterator[str]:
    if first.nobs and second.nobs and first.nobs != second.nobs:
        yield (
            f"The fits use different samples, of {first.nobs:.0f} and {second.nobs:.0f} rows, "
            "which can itself move the estimates. Fit both to the same rows."
        )


def hausman(consistent: Any, efficient: Any) -> HausmanResult:
    """Test whether an efficient estimator agrees with one that assumes less.

    Under the null hypothesis both are consistent, so they differ only by chance, and the variance
    of their difference is the difference of their variances. A small p-value says that the
    efficient estimator's extra assumption fails: that effects are unrelated to the regressors
    (fixed against random effects), or that the long run is common to all units (mean group against
    pooled mean group).

    For two fits of `LongRunPanel`, the variance of the difference is estimated directly, unless the
    second has ``cov_type="nonrobust"``. That form needs neither fit to be efficient, allows for
    shocks that units share, and is never negative.

    Parameters
    ----------
    consistent : results
        The fit that is valid either way.
    efficient : results
        The fit that is the most precise under the null hypothesis. The slopes that both have are
        compared, each fit with its own covariance. Fits of statsmodels and linearmodels serve too.

    Returns
    -------
    HausmanResult

    Warns
    -----
    InferenceWarning
        If the difference of the covariances is not positive definite, as is common in practice.
        The statistic is still the textbook's; if it is negative, the p-value is NaN.

    See Also
    --------
    PanelRegression, LongRunPanel

    References
    ----------
    Hausman, J. A. (1978). Specification tests in econometrics. Econometrica 46, 1251-1271.

    Examples
    --------
    Do countries share one elasticity of growth to the growth of capital?

    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> model = pxd.panel_regression("diff(lgdp) ~ diff(lcap)", data, **ids, effects="entity")
    >>> test = pxd.hausman(model.fit("mg"), model.fit())
    >>> round(test.statistic, 2), round(test.pvalue, 3), test.positive_definite
    (0.95, 0.329, True)
    """
    first, second = _side(consistent, "consistent"), _side(efficient, "efficient")
    names = _shared_slopes(first, second)
    gap = first.params[names] - second.params[names]
    if not gap.any() and first.cov.equals(second.cov):
        raise OptionError("The two fits have the same covariance, so neither is more efficient.")
    covariances = [side.cov.loc[names, names].to_numpy(float) for side in (first, second)]
    if first.shares is not None and second.shares is not None and not second.plain:
        difference, df_denom = of_difference(first.shares, second.shares, names)
        statistic, saved = _quadratic_form(gap.to_numpy(float), difference, 0 * difference)
        df, notes = len(names), [_DIRECT]
        # Hotelling's law, as the covariance is estimated from few units or periods.
        rest = max(df_denom - df + 1, 1)
        pvalue = stats.f.sf(statistic * rest / (df * df_denom), df, rest)
    else:
        difference = covariances[0] - covariances[1]
        statistic, saved = _quadratic_form(gap.to_numpy(float), *covariances)
        if not (df := int(np.count_nonzero(saved))):
            raise OptionError(
                "The two fits have the same covariance, so neither is more efficient."
            )
        doubts = *_doubts(saved, second), *_samples(first, second)
        notes = [warn(doubt, InferenceWarning) for doubt in doubts]
        singular = f"The difference of the covariances has rank {df}, not {len(names)}."
        notes += [singular] * (df < len(names))
        pvalue = stats.chi2.sf(statistic, df) if statistic >= 0 else np.nan
    variances = np.diag(difference)
    columns = {"consistent": first.params[names], "efficient": second.params[names]}
    columns |= {"difference": gap, "std err": np.sqrt(np.where(variances >= 0, variances, np.nan))}
    return HausmanResult(
        statistics=statistics_frame({"Hausman": (statistic, pvalue)}),
        sample=first.sample,
        notes=tuple(notes),
        df=df,
        positive_definite=bool((saved > 0).all()),
        coefficients=pd.DataFrame(columns),
    )
