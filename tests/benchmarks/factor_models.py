"""Common correlated effects beside plm, and the growth of the factor models with N."""

from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression

from .measure import Row, Table, growth, timed, timed_r, versus

TITLE = "Factor models"

FORMULA = "y ~ x1 + x2 + x3"
PCCE = """
fit <- pcce({formula}, pdata.frame(d, index = c("unit", "period")), model = "{model}")
c(coef(fit), sqrt(diag(vcov(fit))))
"""


def _frame(n_units):
    return factor_regression(n_units, 100, n_regressors=3, slope_sd=0, rng=0).data.reset_index()


def _ours(data, method):
    model = pxd.latent_factor_panel(FORMULA, data, entity="unit", time="period", n_factors=2)
    fit = model.fit(method)
    return np.r_[fit.params, fit.bse]


def tables():
    small, large = _frame(500), _frame(5000)
    text = """From a long DataFrame with N = 500, T = 100 and three regressors, to coefficients and
        standard errors, beside ``pcce``. Ten times the size is N = 5,000."""
    for title, method, model, at_least in (
        ("CCE mean group", "ccemg", "mg", 12),
        ("CCE pooled", "ccep", "p", None),
    ):
        job = partial(_ours, method=method)
        ours = timed(partial(job, small), 10)
        plm = timed_r(small, PCCE.format(formula=FORMULA, model=model))
        yield Table(title, text, [*versus("plm", ours, plm, at_least), *growth(job, small, large)])
        text = "The same job with pooled slopes."
    job = partial(_ours, method="ife")
    yield Table(
        "Interactive fixed effects",
        "The same data, with two factors. None of the peers has this estimator.",
        [Row("panelxd", timed(partial(job, small)).seconds, "s"), *growth(job, small, large)],
    )
