"""`two_pass`: the premia that assets earn for their exposure to factors."""

from __future__ import annotations

from typing import Any, Literal, get_args

from ..estimators.covariance.options import covariance_option
from ..estimators.pricing.fitting import GENERALISED, INTERCEPT, fit_two_pass, usable_assets
from ..estimators.records import Request
from ..exceptions import OptionError, PanelDataError
from ..panel.factors import read_returns
from ..panel.options import choose, flag
from .inference import labelled
from .two_pass_results import TwoPassResults

PremiaCovType = Literal["shanken", "robust", "HAC", "fama-macbeth"]


def two_pass(
    returns: Any,
    factors: Any,
    *,
    constant: bool = True,
    weighting: Literal["ols", "gls"] = "ols",
    cov_type: PremiaCovType | None = None,
    cov_kwds: dict[str, Any] | None = None,
    bias_correction: Literal["analytic"] | None = None,
    use_t: bool = True,
) -> TwoPassResults:
    """Estimate risk premia in two passes, as Fama and MacBeth did.

    The first pass regresses each asset's returns on the factors, to get its betas. The second
    regresses each period's returns on those betas. A factor's premium is its average slope: the
    extra return that an asset earns for each unit of beta.

    Parameters
    ----------
    returns : DataFrame or array
        Excess returns, with a row for each period and a column for each asset. An asset may lack
        some periods.
    factors : DataFrame, Series or array
        A row for each period and a column for each factor. Rows are matched by their index, or by
        position if either is an array.
    constant : bool
        Give the second pass an intercept: the excess return of an asset whose betas are zero.
    weighting : {"ols", "gls"}
        ``"gls"`` weights the assets by the inverse covariance of their errors. It needs many more
        periods than assets.
    cov_type : {"shanken", "robust", "HAC", "fama-macbeth"}, optional
        Shanken's errors, the default, allow for the betas being estimated. ``"robust"`` also allows
        for changing variances and for a model that misprices assets; it is the default when some
        returns are missing, or with `bias_correction`. ``"HAC"`` adds autocorrelation to that, and
        is the default when the periods' estimates have much of it.
        ``"fama-macbeth"`` takes the betas as known.
    cov_kwds : dict, optional
        For ``"HAC"``: ``maxlags``, ``kernel`` and ``prewhiten``, as in `PanelRegression.fit`.
    bias_correction : {None, "analytic"}
        Remove the bias towards zero that noisy betas cause, which matters for single stocks.
    use_t : bool
        Use Student's t, not the normal.

    Returns
    -------
    TwoPassResults

    See Also
    --------
    TwoPassResults.grs_test : Whether the factors price all the assets.
    PanelRegression.fit : ``fit("fm")`` is the second pass alone, for known characteristics.

    References
    ----------
    Fama, E. F. and J. D. MacBeth (1973). Risk, return, and equilibrium: empirical tests. Journal of
    Political Economy 81, 607-636.

    Shanken, J. (1992). On the estimation of beta-pricing models. Review of Financial Studies 5,
    1-33.

    Kan, R., C. Robotti and J. Shanken (2013). Pricing model performance and the two-pass
    cross-sectional regression methodology. Journal of Finance 68, 2617-2649.

    Examples
    --------
    Ten assets whose market earns 0.5 a period:

    >>> import numpy as np, pandas as pd, panelxd as pxd
    >>> rng = np.random.default_rng(0)
    >>> market = pd.Series(rng.normal(0.5, 4, size=600), name="market")
    >>> returns = np.outer(market, np.linspace(0.5, 1.5, 10)) + rng.normal(size=(600, 10))
    >>> pxd.two_pass(returns, market).to_frame()[["params", "bse"]].round(2)
               params   bse
    Intercept    0.01  0.04
    market       0.40  0.17
    """
    constant, use_t = flag("constant", constant), flag("use_t", use_t)
    generalised = GENERALISED[choose("weighting", weighting, GENERALISED)]
    if choose("bias_correction", bias_correction, (None, "analytic")) and generalised:
        raise OptionError("bias_correction goes with weighting='ols' alone.")
    series, table = usable_assets(*read_returns(returns, factors))
    if INTERCEPT in table.columns:
        raise PanelDataError(f"A factor cannot be called {INTERCEPT!r}. Rename it.")
    spellings = {kind.lower(): kind for kind in get_args(PremiaCovType)}
    kinds = (None, *spellings.values())
    kind = choose("cov_type", spellings.get(str(cov_type).lower(), cov_type), kinds)
    if cov_kwds and kind != "HAC":
        raise OptionError("cov_kwds goes with cov_type='HAC' alone.")
    request = Request(
        "two-pass",
        cov_type=kind,
        cov_kwds=covariance_option("HAC", cov_kwds, ("HAC",), "two_pass")[1],
        weighting=weighting,
        bias_correction=bias_correction,
    )
    estimate, second = fit_two_pass(series, table, constant, request)
    return labelled(TwoPassResults._of(estimate, second, series, table, use_t))
