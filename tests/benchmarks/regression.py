"""Fixed effects, random effects and instruments on a million rows, beside the Python peers."""

from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression

from .measure import Row, Table, growth, paired, peak_bytes, ratio, versus
from .shapes import SHUFFLED, row_orders

TITLE = "Fixed effects, random effects and instruments"

TERMS = ["x1", "x2", "x3", "x4", "x5"]
FORMULA = "y ~ " + " + ".join(TERMS)
INSTRUMENTED = "y ~ 1 + x1 + x2 + x3 + x4 + [x5 ~ z1 + z2]"
IDS = {"entity": "unit", "time": "period"}
CLUSTERED = {"CRV1": "unit"}

CHECKS = """fereg is compiled, and passes over the rows far fewer times. panelxd also keeps its own
copy of the data, and checks the calendar, repeated rows, lags among the columns and the clusters'
leverage. Its copies make it slower where fresh memory is costly, as on some virtual machines."""


def _frame(n_units):
    return factor_regression(n_units, 200, n_regressors=5, n_factors=1, rng=0).data.reset_index()


def _answer(params, errors):
    return np.r_[params[TERMS], errors[TERMS]]


def _ours(data, formula=FORMULA, method="ls", cov_type="cluster", **effects):
    fit = pxd.panel_regression(formula, data, **IDS, **effects).fit(method, cov_type=cov_type)
    return _answer(fit.params, fit.bse)


def _fereg(data, effects="unit + period"):
    import fereg

    fit = fereg.feols(f"{FORMULA} | {effects}", data, vcov=CLUSTERED, nthreads=1)
    return _answer(fit.coef(), fit.se())


def _pyfixest(data, effects="unit + period"):
    import pyfixest

    fit = pyfixest.feols(f"{FORMULA} | {effects}", data, vcov=CLUSTERED)
    return _answer(fit.coef(), fit.se())


def _random_effects(data):
    from linearmodels import RandomEffects

    fit = RandomEffects.from_formula(f"{FORMULA} + 1", data.set_index(list(IDS.values()))).fit()
    return _answer(fit.params, fit.std_errors)


def _two_stage(data):
    from linearmodels import IV2SLS

    model = IV2SLS.from_formula(INSTRUMENTED, data)
    fit = model.fit(cov_type="clustered", clusters=data["unit"], debiased=True)
    return _answer(fit.params, fit.std_errors)


def _beside(peer, theirs, ours, data, at_least=None, turns=3, tolerance=1e-6, why=""):
    """Compare in full on rows sorted by unit, and give the ratio for the other orders."""
    rows = []
    for order, frame in row_orders(data).items():
        mine, other = paired(partial(ours, frame), partial(theirs, frame), turns=turns)
        if not rows:
            *rows, _, gap = versus(peer, mine, other, tolerance=tolerance)
        target = None if order == SHUFFLED else at_least
        rows.append(ratio(f"Speed relative to {peer}, rows {order}", other, mine, target, why=why))
    return [*rows, gap]


def _once(peer, theirs, ours, data, at_least=None):
    """Compare on the rows as they are, for a second peer."""
    timings = paired(partial(ours, data), partial(theirs, data), turns=3)
    return versus(peer, *timings, at_least, tolerance=1e-6)[1:]


def _memory(label, job, data, at_most):
    share = peak_bytes(partial(job, data)) / data.memory_usage().sum()
    return Row(label, share, "x", target=(None, at_most))


def tables():
    data, rng = _frame(5000), np.random.default_rng(0)
    job = partial(_ours, effects="twoway")
    yield Table(
        "Two-way effects",
        """From a DataFrame of 1,000,000 rows (N = 5,000, T = 200, five regressors) to coefficients
        and standard errors clustered by unit. Ten times the size is N = 50,000.""",
        [
            *_beside("fereg", _fereg, job, data, 1.5, turns=11, why=CHECKS),
            *_once("pyfixest", _pyfixest, job, data, 2),
            *growth(job, data, large := _frame(50_000)),
            _memory("At ten times the size, peak memory over the data's size", job, large, 3.1),
        ],
    )
    del large
    yield Table(
        "Two-way effects, unbalanced",
        "The same, with a random 30% of the rows left out.",
        _beside("fereg", _fereg, job, data[rng.random(len(data)) < 0.7], 1.5, 11, why=CHECKS),
    )

    industry, place = rng.integers(50, size=5000), rng.integers(1000, size=len(data))
    grouped = data.assign(industry=industry[data["unit"].factorize()[0]], place=place)
    job = partial(_ours, effects="entity", absorb="industry:period + place")
    three = {"effects": "unit + industry^period + place"}
    yield Table(
        "Three absorbed effects",
        """The balanced data with effects of 5,000 units, 10,000 industry-periods and 1,000 places
        drawn at random, clustered by unit. The peers approximate the number of independent effects,
        which moves their standard errors a little.""",
        [
            *_beside("pyfixest", partial(_pyfixest, **three), job, grouped, 1),
            *_once("fereg", partial(_fereg, **three), job, grouped),
            _memory("Peak memory over the data's size", job, grouped, 5),
        ],
    )
    job = partial(_ours, method="re", cov_type="nonrobust", effects="entity")
    yield Table(
        "Random effects",
        "The balanced data, with random effects of units and plain standard errors.",
        _beside("linearmodels", _random_effects, job, data, 5),
    )
    z1, z2 = data["x5"].to_numpy() + 2 * rng.normal(size=(2, len(data)))
    job = partial(_ours, formula=INSTRUMENTED)
    yield Table(
        "Two-stage least squares",
        """The balanced data, with two instruments for the last regressor, no effects, and standard
        errors clustered by unit. panelxd's time includes its three tests of the instruments.""",
        _beside("linearmodels", _two_stage, job, data.assign(z1=z1, z2=z2), 5),
    )
