"""Dumitrescu and Hurlin's test beside plm, and its growth in N."""

from functools import partial

import numpy as np
import pandas as pd

import panelxd as pxd

from .measure import R, Row, Table, growth, paired, timed, versus

TITLE = "Granger causality"
PLM = "pgrangertest(y ~ x, pdata.frame(d, c('unit', 'period')), order = 1L)$statistic"


def _frame(n_units, n_periods=50):
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=(2, n_units, n_periods)) + rng.normal(size=(2, 1, n_periods))
    unit, period = np.indices(y.shape).reshape(2, -1) + 1
    return pd.DataFrame({"unit": unit, "period": period, "y": y.ravel(), "x": x.ravel()})


def _ours(data, **options):
    options |= {"entity": "unit", "time": "period", "progress": False}
    return pxd.granger_causality(data, formula="y ~ x", **options).statistic


def tables():
    data, small, large = _frame(50), _frame(2000), _frame(20_000)
    paper, bootstrap = partial(_ours, pvalues="asymptotic"), partial(_ours, reps=99)
    yield Table(
        "The paper's test",
        """N = T = 50, one lag, from a long DataFrame, beside ``pgrangertest``. Growth is from
        N = 2,000 to N = 20,000.""",
        [
            *versus("plm", *paired(partial(paper, data), R(data, PLM), turns=9), at_least=50),
            *growth(paper, small, large),
        ],
    )
    yield Table(
        "With the bootstrap",
        "The same panels, with 99 draws.",
        [
            Row("panelxd", timed(partial(bootstrap, data)).seconds, "s"),
            *growth(bootstrap, small, large, repeats=1),
        ],
    )
