"""OLS for each unit, and then principal components of the residuals."""

from __future__ import annotations

from dataclasses import replace

from ..exceptions import OptionError
from ..panel.design import Design
from ..panel.series import Removed
from .cce import factor_fit, fit_augmented
from .estimator import Estimator
from .least_squares import require_residual_df
from .parts.augmented import Terms, augment
from .parts.factors import common_part, extract
from .parts.origins import factor_origin
from .records import Fit, Request, Specification


def fit_pca(design: Design, spec: Specification, request: Request) -> Fit:
    """Fit each unit by OLS, and take principal components out of the residuals."""
    terms = Terms.of(spec, Removed.COMPONENTS)
    if terms.time_effects:
        raise OptionError("'pca' fits each unit alone, and so has no time effects. Use 'ife'.")
    fit = fit_augmented(design, terms, request, False, "Mean group, then principal components")
    index, estimate = fit.design.index, fit.estimate
    found = extract(index, fit.resid, spec.n_factors)
    count = found.factors.shape[1]
    resid = fit.resid - common_part(index, found)
    df_resid = estimate.df_resid - count * (index.n_entities + index.n_periods - count)
    require_residual_df(len(resid), len(resid) - df_resid)
    measures, doubts = factor_fit(augment(fit.design, terms), resid, df_resid)
    if count and estimate.names:
        doubts.append(
            "The slopes ignore the factors: they and their standard errors hold only if the "
            "regressors are independent of them. Otherwise use 'ccemg' or 'ife'."
        )
    estimate = replace(
        estimate,
        title=estimate.title if estimate.names else "Principal components",
        df_resid=df_resid,
        measures=measures,
        notes=tuple(dict.fromkeys((*estimate.notes, *doubts))),
    )
    return replace(fit, estimate=estimate, resid=resid, composite=fit.resid, factors=found)


PCA = Estimator(
    "pca",
    fit_pca,
    {None: ("nonparametric", "nonrobust", "bootstrap")},
    factor_origin,
    Removed.COMPONENTS,
)
