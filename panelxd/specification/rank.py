"""Whether the cross-section averages can stand in for all the factors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.iolib.summary import Summary

from ..estimators.estimator import Fitted
from ..estimators.parts.augmented import Terms, augment
from ..estimators.parts.factors import resolve_count
from ..exceptions import OptionError
from ..numerics import pca
from ..numerics.arrays import FloatArray
from ..numerics.lstsq import fit_groups
from ..panel.dynamics import own_lags
from ..panel.index import PanelIndex
from ..report.results import Diagnostic, Sample
from ..report.summary import build_summary


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RankCondition(Diagnostic):
    """Whether the averages of a CCE fit carry as many factors as the data have.

    Attributes
    ----------
    holds : bool
        True if `rank` is at least `n_factors`.
    n_factors : int
        The number of factors in the response and the regressors together.
    rank : int
        How many of them show in the cross-section averages.
    n_averages : int
        The number of averages, lags apart.

    See Also
    --------
    LatentFactorResults.rank_condition : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> fit = pxd.latent_factor_panel("diff(lgdp) ~ diff(lcap)", data, **ids).fit()
    >>> fit.rank_condition().n_averages
    2
    """

    n_factors: int
    rank: int
    n_averages: int

    @property
    def holds(self) -> bool:
        return self.rank >= self.n_factors

    def to_frame(self) -> pd.DataFrame:
        """Return the attributes as one row."""
        names = "holds", "n_factors", "rank", "n_averages"
        return pd.DataFrame({name: [getattr(self, name)] for name in names})

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        answer = (
            f"The rank condition {'holds' if self.holds else 'fails'}: the data have "
            f"{self.n_factors} factor(s), and the {self.n_averages} average(s) carry {self.rank}."
        )
        advice = (
            "The slopes are then biased if the loadings of the response and of the regressors are "
            "correlated. Average more variables with csa=, or compare with fit('ife')."
        )
        notes = [answer, *[advice] * (not self.holds), *self.notes]
        return build_summary("Rank condition of CCE", self.sample.facts(), [], notes)


def rank_condition(fitted: Fitted) -> RankCondition:
    """Count the factors, and compare with the rank of the averaged variables' mean loadings."""
    fit, terms = fitted.fit, Terms.of(fitted.spec, fitted.estimator.removes)
    if not terms.averaged:
        raise OptionError(
            f"The rank condition is about cross-section averages, and {fitted.estimator.name!r} "
            "uses none. Fit 'ccemg' or 'ccep'."
        )
    design, index, block = fit.design, fit.design.index, fit.design.blocks["csa"]
    model, lagged = augment(design, replace(terms, averaged=(), csa_lags=0)), own_lags(design)
    regressors = [design.x[:, j] for j in fit.estimate.columns if j not in lagged]
    assert fit.composite is not None
    grids = [index.wide(model.off_own_terms(v)) for v in (fit.composite, *regressors)]
    factors = _factors(np.stack(grids), fitted.spec.n_factors)
    averaged = [block.values[design.sample, block.names.index(name)] for name in terms.averaged]
    own = [model.off_own_terms(column) for column in factors.T[:, index.time]]
    loadings = np.stack([_loadings(own, model.off_own_terms(v), index) for v in averaged], axis=2)
    return RankCondition(
        sample=Sample.of_rows(design.formula.response, index),
        n_factors=factors.shape[1],
        rank=mean_rank(loadings, 1 / max(len(loadings), 20)),
        n_averages=len(averaged),
    )


def _factors(grids: FloatArray, option: int | str | None) -> FloatArray:
    """Return the factors of several variables, (k, T, N), set side by side.

    A unit's variables are first made uncorrelated apart from the factors, or their correlation
    would pass for more factors.
    """
    spread = np.sqrt(np.nanmean(grids**2, axis=1))
    varies = (spread > 1e-10 * spread.max(axis=1, keepdims=True)).all(axis=1)
    grids = grids[varies] / spread[varies, None]
    wide = np.hstack(list(grids))
    left = wide - pca.principal_components(wide, pca.default_max_factors(*wide.shape), 1e-3).common
    left = np.nan_to_num(np.hsplit(left, len(grids))).reshape(len(grids), -1)
    roots, vectors = np.linalg.eigh(left @ left.T)
    kept = roots > 1e-10 * roots[-1]
    wide = np.hstack(list(np.tensordot((vectors[:, kept] / np.sqrt(roots[kept])).T, grids, 1)))
    count = resolve_count(wide, option if isinstance(option, str) else None)[0]
    return pca.principal_components(wide, count, 1e-6).factors


def _loadings(factors: list[FloatArray], values: FloatArray, index: PanelIndex) -> FloatArray:
    fits = fit_groups([*factors, values], index.entity, index.n_entities, intercept=False)
    return fits.coefficients() / max(values.std(), np.finfo(float).tiny)


def mean_rank(matrices: FloatArray, level: float) -> int:
    """Estimate the rank of the mean of N matrices, testing upwards (Kleibergen and Paap 2006)."""
    size, *shape = matrices.shape
    if not min(shape):
        return 0
    left, _, right = np.linalg.svd(matrices.mean(axis=0))
    for rank in range(min(shape)):
        rest = (left[:, rank:].T @ matrices @ right[rank:].T).reshape(size, -1)
        mean, covariance = rest.mean(axis=0), np.atleast_2d(np.cov(rest.T)) / size
        if special.chdtrc(len(mean), mean @ np.linalg.pinv(covariance) @ mean) > level:
            return rank
    return min(shape)
