"""The default test of equal slopes beside plm's CIPS, and the bootstrap correction."""

from functools import partial

import panelxd as pxd
from panelxd.exceptions import quiet
from panelxd.simulate import factor_regression

from .measure import R, Row, Table, growth, paired, ratio
from .shapes import staggered

TITLE = "Slope homogeneity and dynamic models"

IDS = {"entity": "unit", "time": "period"}
CIPS = "cipstest(pdata.frame(d, c('unit', 'period'))$y, lags = 2, type = 'drift')$statistic"


def _frame(n_units, **design):
    return factor_regression(n_units, 100, slope_sd=0, rng=0, **design).data.reset_index()


def _test(data):
    return pxd.latent_factor_panel("y ~ x1 + x2", data, **IDS).slope_homogeneity().pvalue


def _corrected(data):
    with quiet():
        model = pxd.latent_factor_panel("y ~ lag(y) + x1 + x2", data, **IDS, csa_lags=4)
        return model.fit(bias_correction="bootstrap", bias_kwds={"progress": False}).params


def tables():
    data = _frame(200)
    ours, ragged, plm = paired(partial(_test, data), partial(_test, staggered(data)), R(data, CIPS))
    yield Table(
        "The default test of equal slopes",
        """N = 200, T = 100 and two regressors, from a long DataFrame. plm has no such test, so its
        ``cipstest`` is the yardstick. In the ragged panel 70% of the units miss up to half of the
        periods. Growth is from N = 2,000 to N = 20,000.""",
        [
            Row("panelxd", ours.seconds, "s"),
            ratio("Speed relative to cipstest", plm, ours, at_least=1),
            ratio("Time when ragged, over that when balanced", ragged, ours, at_most=4),
            *growth(_test, _frame(2000), _frame(20_000), repeats=3),
        ],
    )
    data = _frame(200, ar=0.4)
    ours, ragged = paired(partial(_corrected, data), partial(_corrected, staggered(data)), turns=3)
    yield Table(
        "The bootstrap correction",
        """The CCE mean group of the same design with a lagged response, and four lags of the
        averages. Growth is from N = 200 to N = 2,000.""",
        [
            Row("panelxd", ours.seconds, "s"),
            ratio("Time when ragged, over that when balanced", ragged, ours, at_most=4),
            *growth(_corrected, data, _frame(2000, ar=0.4), repeats=1),
        ],
    )
