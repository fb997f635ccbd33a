"""The pooled mean group beside a textbook loop, and the growth of the long-run fits with N."""

from functools import partial

import numpy as np

import panelxd as pxd
from tests.long_run.panels import MARKETS, adjusting, priced
from tests.validation.worlds import IDS, World

from .measure import Row, Table, growth, paired, ratio, timed, versus
from .shapes import staggered

TITLE = "The long run and risk premia"


def _frame(n_units):
    return adjusting(np.random.default_rng(0), World("", n_units, 50))


def _ours(data, method="pmg"):
    return pxd.long_run_panel("y ~ x", data, **IDS).fit(method).params.to_numpy()


def _textbook(data):
    """Pesaran, Shin and Smith's back-substitution for ARDL(1, 1), from one start."""
    units = []
    for _, rows in data.sort_values("period").groupby("unit"):
        y, x = rows["y"].to_numpy(), rows["x"].to_numpy()
        short = np.c_[np.ones(len(y) - 1), np.diff(x)]
        levels = np.c_[np.diff(y), y[:-1], x[1:]]
        units.append((levels - short @ np.linalg.lstsq(short, levels, rcond=None)[0]).T)
    theta, before = np.polyfit(data["x"], data["y"], 1)[0], np.inf
    while abs(theta - before) > 1e-9:
        top = bottom = 0.0
        for change, level, x in units:
            gap = level - theta * x
            phi = gap @ change / (gap @ gap)
            variance = np.mean((change - phi * gap) ** 2)
            top -= phi / variance * x @ (change - phi * level)
            bottom += phi**2 / variance * x @ x
        theta, before = top / bottom, theta
    return theta


def _premia(data):
    return pxd.two_pass(*data).params


def tables():
    data, small, large = _frame(50), _frame(500), _frame(5000)
    ours, loop = paired(partial(_ours, data), partial(_textbook, data), turns=15)
    yield Table(
        "Pooled mean group",
        """From a long DataFrame with N = T = 50 and one regressor. panelxd climbs from all its
        starts, and gives standard errors and the short run. The textbook loop is written for this
        page and is no published package: it has one start, and gives the coefficient alone. The
        package ardlverse has not been timed. Growth is from N = 500 to N = 5,000.""",
        [
            *versus("a textbook loop", ours, loop, tolerance=1e-6),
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
