"""Common correlated effects beside plm, and the growth of the factor models with N."""

from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression

from .measure import R, Row, Table, growth, paired, ratio, timed, versus
from .shapes import SHUFFLED, row_orders, staggered

TITLE = "Factor models"

FORMULA = "y ~ x1 + x2 + x3"
PCCE = """
fit <- pcce({formula}, pdata.frame(d, index = c("unit", "period")), model = "{model}")
c(coef(fit), sqrt(diag(vcov(fit))))
"""


def _frame(n_units, n_periods=100):
    panel = factor_regression(n_units, n_periods, n_regressors=3, slope_sd=0, rng=0)
    return panel.data.reset_index()


def _ours(data, method, n_factors=2):
    ids = {"entity": "unit", "time": "period"}
    fit = pxd.latent_factor_panel(FORMULA, data, **ids, n_factors=n_factors).fit(method)
    return np.r_[fit.params, fit.bse]


def _beside_plm(data, method, model, at_least):
    plm = R(data, PCCE.format(formula=FORMULA, model=model))
    orders = row_orders(data)
    jobs = [partial(_ours, rows, method) for rows in orders.values()]
    *ours, peer = paired(*jobs, plm, turns=7)
    mine, theirs, _, gap = versus("plm", ours[0], peer)
    yield from (mine, theirs)
    for order, timing in zip(orders, ours, strict=True):
        target = None if order == SHUFFLED else at_least
        yield ratio(f"Speed relative to plm, rows {order}", peer, timing, target)
    yield gap


def _ragged_rows(name, balanced, ragged):
    for method in ("ccemg", "ccep", "amg", "pca", "ife"):
        jobs = (partial(_ours, data, method, None) for data in (ragged, balanced))
        yield ratio(f"{method}, {name}", *paired(*jobs, turns=3), at_most=4)


def tables():
    small, large = _frame(500), _frame(5000)
    text = """From a long DataFrame with N = 500, T = 100 and three regressors, to coefficients and
        standard errors, beside ``pcce``. Ten times the size is N = 5,000."""
    for title, method, model, at_least in (
        ("CCE mean group", "ccemg", "mg", 20),
        ("CCE pooled", "ccep", "p", None),
    ):
        rows = growth(partial(_ours, method=method), small, large)
        yield Table(title, text, [*_beside_plm(small, method, model, at_least), *rows])
        text = "The same job with pooled slopes."
    job = partial(_ours, method="ife")
    yield Table(
        "Interactive fixed effects",
        "The same data, with two factors. None of the peers has this estimator.",
        [Row("panelxd", timed(partial(job, small)).seconds, "s"), *growth(job, small, large)],
    )
    rows = []
    for n_units, n_periods in ((1000, 240), (144, 68)):
        data = _frame(n_units, n_periods)
        rows += _ragged_rows(f"N = {n_units:,}, T = {n_periods}", data, staggered(data))
    yield Table(
        "Ragged panels",
        """The time of a default fit when 70% of the units enter late or leave early, over its time
        on the balanced panel. ``pca`` and ``ife`` count their factors first.""",
        rows,
    )
