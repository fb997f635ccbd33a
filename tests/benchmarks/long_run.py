"""The pooled mean group beside ardlverse, and the growth of the long-run fits with N."""

from functools import partial

import numpy as np

import panelxd as pxd
from tests.long_run.panels import MARKETS, adjusting, priced
from tests.validation.worlds import IDS, World

from .measure import R, Row, Table, growth, has_r_package, paired, ratio, timed, versus
from .shapes import staggered

TITLE = "The long run and risk premia"
ARDLVERSE = "ardlverse::panel_ardl(y ~ x, d, 'unit', 'period')$long_run"


def _frame(n_units):
    return adjusting(np.random.default_rng(0), World("", n_units, 50))


def _ours(data, method="pmg"):
    return pxd.long_run_panel("y ~ x", data, **IDS).fit(method).params.to_numpy()


def _premia(data):
    return pxd.two_pass(*data).params


def tables():
    data, small, large = _frame(50), _frame(500), _frame(5000)
    if has_r_package("ardlverse"):
        ours, peer = paired(partial(_ours, data), R(data, ARDLVERSE), turns=21)
        # By default ardlverse stops when its likelihood changes by a millionth.
        rows = versus("ardlverse", ours, peer, at_least=5, tolerance=1e-4)
    else:
        rows = [
            Row("panelxd; ardlverse is not installed", timed(partial(_ours, data)).seconds, "s")
        ]
    yield Table(
        "Pooled mean group",
        """From a long DataFrame with N = T = 50 and one regressor, beside ``panel_ardl`` of the R
        package ardlverse. panelxd climbs from all its starts, and ardlverse from one. Growth is
        from N = 500 to N = 5,000.""",
        [
            *rows,
            *growth(_ours, small, large),
            ratio(
                "Ragged over balanced, N = 500",
                *paired(partial(_ours, staggered(small)), partial(_ours, small)),
                at_most=4,
            ),
        ],
    )
    rows, small, large = [], _frame(100), _frame(1000)
    for method in ("mg", "dfe", "cs-ardl", "cs-dl", "fmols", "dols"):
        job = partial(_ours, method=method)
        rows.append(Row(f"{method}: N = 100", timed(partial(job, small)).seconds, "s"))
        rows += growth(job, small, large, method)[2:]
    text = "T = 50. All but ``mg`` include the short simulation that measures their bias."
    yield Table("The other estimators", text, rows)
    few, many = (
        priced(np.random.default_rng(0), World(**vars(MARKETS["stocks"]) | {"n_units": n}))
        for n in (500, 5000)
    )
    yield Table(
        "Two passes",
        "A ragged panel of 500 assets over 120 periods, with two factors and robust errors.",
        [Row("panelxd", timed(partial(_premia, few)).seconds, "s"), *growth(_premia, few, many)],
    )
