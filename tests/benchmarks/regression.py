"""Fama-MacBeth and two-way effects on a million rows, beside the Python peers."""

from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression

from .measure import Row, Table, growth, peak_bytes, timed, versus

TITLE = "Least squares and Fama-MacBeth"

TERMS = ["x1", "x2", "x3", "x4", "x5"]
FORMULA = "y ~ " + " + ".join(TERMS)
IDS = {"entity": "unit", "time": "period"}


def _frame(n_units):
    return factor_regression(n_units, 200, n_regressors=5, n_factors=1, rng=0).data.reset_index()


def _answer(params, errors):
    return np.r_[params[TERMS], errors[TERMS]]


def _ours(data, effects=None, **options):
    fit = pxd.panel_regression(FORMULA, data, **IDS, effects=effects).fit(**options)
    return _answer(fit.params, fit.bse)


def _linearmodels(data):
    from linearmodels import FamaMacBeth

    indexed = data.set_index(list(IDS.values()))
    fit = FamaMacBeth.from_formula(f"{FORMULA} + 1", indexed).fit()
    return _answer(fit.params, fit.std_errors)


def _pyfixest(data):
    import pyfixest

    fit = pyfixest.feols(f"{FORMULA} | unit + period", data, vcov={"CRV1": "unit"})
    return _answer(fit.coef(), fit.se())


def _statsmodels(data):
    import statsmodels.formula.api as smf

    fit = smf.ols(FORMULA, data).fit(cov_type="cluster", cov_kwds={"groups": data["unit"]})
    return _answer(fit.params, fit.bse)


def _beside(peer, theirs, ours, data, at_least=None, **options):
    return versus(
        peer, timed(partial(ours, data)), timed(partial(theirs, data)), at_least, **options
    )


def _scaling(job, small, large):
    peak = peak_bytes(partial(job, large)) / large.memory_usage().sum()
    label = "At ten times the size, peak memory over the data's size"
    return [*growth(job, small, large), Row(label, peak, "x", target=(None, 5))]


def tables():
    small, large = _frame(5000), _frame(50_000)
    job = partial(_ours, method="fm")
    yield Table(
        "Fama-MacBeth",
        """From a DataFrame of 1,000,000 rows (N = 5,000, T = 200, five regressors) to coefficients
        and standard errors. Ten times the size is N = 50,000.""",
        [*_beside("linearmodels", _linearmodels, job, small, 5), *_scaling(job, small, large)],
    )
    job = partial(_ours, effects="twoway", cov_type="cluster")
    yield Table(
        "Two-way effects",
        "The same data, with standard errors clustered by unit.",
        [*_beside("pyfixest", _pyfixest, job, small, 2), *_scaling(job, small, large)],
    )
    yield Table(
        "Two-way effects, unbalanced",
        "The same, with a random fifth of the rows left out and the rest shuffled.",
        _beside("pyfixest", _pyfixest, job, small.sample(frac=0.8, random_state=0), tolerance=1e-6),
    )
    yield Table(
        "Pooled least squares",
        "The balanced data without effects, with standard errors clustered by unit.",
        _beside("statsmodels", _statsmodels, partial(_ours, cov_type="cluster"), small),
    )
