"""Reading a smaller least-squares fit as a restriction of a larger one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...estimators.records import Fit
from ...exceptions import OptionError
from ...numerics.arrays import FloatArray


@dataclass(frozen=True)
class Restriction:
    """The smaller model's sum of squared residuals, and how many parameters it lacks."""

    ssr: float
    count: int


def read_restriction(fit: Fit, restricted: Any) -> Restriction:
    """Check that a fit of ours or of statsmodels has the same rows and is nested in `fit`."""
    if any(getattr(restricted, name, None) is None for name in ("resid", "ssr", "df_resid")):
        raise OptionError("restricted must be a least-squares fit that still has its data.")
    design, resid = fit.design, restricted.resid
    if len(resid) != len(design.y):
        raise OptionError(
            f"The two fits have {len(design.y)} and {len(resid)} rows, as happens when a lag or a "
            "missing value drops some. Fit both to the same rows, with subset=."
        )
    if (count := round(restricted.df_resid - fit.estimate.df_resid)) < 1:
        raise OptionError(
            "restricted must have fewer parameters. Write larger.compare_f_test(smaller)."
        )
    if isinstance(resid, pd.Series) and resid.index.is_unique:
        resid = resid[design.row_labels] if design.row_labels.isin(resid.index).all() else resid
    resid, own = np.asarray(resid, float), fit.estimate.measures["ssr"]
    weighted = resid if design.weights is None else resid * design.weights
    # If the models are nested, the two residuals differ by something that the larger has fitted.
    if not np.allclose([weighted @ fit.resid, weighted @ resid], [own, restricted.ssr], 1e-7, 0):
        raise OptionError(
            "restricted is not this model with some terms left out: the response, rows and weights "
            "must be the same, and this model must contain all its regressors and effects."
        )
    return Restriction(float(restricted.ssr), count)


def constraints(fit: Fit, restricted: Any, count: int) -> FloatArray:
    """Pick out the coefficients that the smaller model sets to zero."""
    names, kept = fit.estimate.names, set(restricted.model.exog_names)
    dropped = [name not in kept for name in names]
    if sum(dropped) != count or not kept <= set(names):
        raise OptionError(
            "Under a robust covariance, restricted must have the same effects and some of the same "
            "regressors. Write other restrictions out for f_test."
        )
    return np.eye(len(names))[dropped]


def chi_squared(value: float, found: Restriction, fit: Fit) -> tuple[float, float, float]:
    """Add the p-value and the degrees of freedom to a likelihood ratio or a score statistic.

    Effects grow in number with the rows, so the chi-squared limit fails. Both statistics rise with
    F, whose p-value is therefore their exact one.
    """
    estimate, pvalue = fit.estimate, stats.chi2.sf(value, found.count)
    if estimate.effects:
        ratio = (found.ssr / estimate.measures["ssr"] - 1) * estimate.df_resid / found.count
        pvalue = stats.f.sf(ratio, found.count, estimate.df_resid)
    return float(value), float(pvalue), float(found.count)
