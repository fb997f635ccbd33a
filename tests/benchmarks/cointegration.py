"""Westerlund's tests beside the package westerlund, and growth in N."""

from functools import partial

import numpy as np
import pandas as pd

import panelxd as pxd
from panelxd.exceptions import quiet

from .measure import Row, Table, growth, paired, ratio, versus

TITLE = "Panel cointegration"
ORDERS = {"lags": 1, "leads": 1, "bandwidth": 2}
OUR_DRAWS, THEIR_DRAWS = 999, 3


def spurious(n_units, n_periods=50):
    x, y = np.random.default_rng(0).standard_normal((2, n_units, n_periods)).cumsum(axis=2)
    unit, period = np.indices(x.shape).reshape(2, -1)
    return pd.DataFrame({"unit": unit + 1, "period": period + 1, "y": y.ravel(), "x": x.ravel()})


def ours(data, test, **options):
    with quiet():
        result = pxd.cointegration(
            data, test, formula="y ~ x", entity="unit", time="period", **options
        )
    return result.statistics.to_numpy()[:, 0]


def theirs(data, draws=-1):
    from Westerlund import WesterlundTest

    options = {"lags": 1, "leads": 1, "lrwindow": 2, "constant": True, "seed": 0}
    found = WesterlundTest(data, "y", "x", "unit", "period", bootstrap=draws, **options).run()
    return [found["test_stats"][row] for row in ("Gt", "Ga", "Pt", "Pa")]


def tables():
    data = spurious(50)
    statistics = partial(ours, data, "westerlund", pvalues="asymptotic", **ORDERS)
    mine, peer, ten = paired(
        statistics, partial(theirs, data), lambda: [statistics() for _ in range(10)], turns=21
    )
    repeated = ten._replace(seconds=ten.seconds / 10)
    yield Table(
        "Westerlund's statistics",
        "N = T = 50, one lag and one lead, with asymptotic p-values, from a long DataFrame.",
        [
            *versus("westerlund", mine, peer, at_least=30),
            ratio("Speed relative to westerlund, over ten calls in a row", peer, repeated),
        ],
    )

    many, few = paired(
        lambda: ours(data, "westerlund", reps=OUR_DRAWS, **ORDERS),
        lambda: theirs(data, THEIR_DRAWS),
        turns=3,
    )
    mine = many._replace(seconds=many.seconds / OUR_DRAWS)
    peer = few._replace(seconds=(few.seconds - peer.seconds) / THEIR_DRAWS)
    yield Table(
        "A draw of Westerlund's bootstrap",
        f"The same panel. Our time is the whole call over its {OUR_DRAWS} draws; the peer's is "
        f"what {THEIR_DRAWS} draws add to its call.",
        [
            Row("panelxd", 1000 * mine.seconds, "ms"),
            Row("westerlund", 1000 * peer.seconds, "ms"),
            ratio("Speed relative to westerlund", peer, mine, at_least=200),
        ],
    )

    small, large, rows = spurious(500), spurious(5000), []
    for test in ("cips", "westerlund", "pedroni", "kao"):
        rows += growth(lambda d, test=test: ours(d, test, reps=19), small, large, test, repeats=3)
    yield Table("Large panels", "From N = 500 to N = 5,000, T = 50, with 19 draws.", rows)
