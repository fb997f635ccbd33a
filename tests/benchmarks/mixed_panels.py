"""`classify` beside statsmodels' adfuller, and the Whittle estimators beside pyelw."""

import warnings
from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.exceptions import quiet
from panelxd.memory.estimates import estimate
from panelxd.memory.table import ESTIMATORS
from panelxd.simulate.unit_roots import fractional_panel, mixed_panel

from .measure import Row, Table, growth, paired, peak_bytes, ratio, timed, versus
from .shapes import staggered

TITLE = "Mixed panels and long memory"

DRAWS = 1999


def classify(y, reps=DRAWS, **options):
    return pxd.classify(y, max_lags=4, reps=reps, rng=1, **options).units["statistic"]


def long_memory(y):
    with quiet():
        return pxd.long_memory(y, reps=199, rng=1).statistic


def adfuller_statistics(y):
    from statsmodels.tsa.stattools import adfuller

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return [adfuller(unit, 4, "c", "BIC")[0] for unit in y.T]


def classification():
    y, wide = (mixed_panel(n, 200, 0.5, rng=1).values for n in (50, 500))
    paper, default, peer = paired(
        lambda: classify(y, bootstrap="block", resample="differences"),
        lambda: classify(y),
        lambda: adfuller_statistics(y),
        turns=9,
    )
    peer = peer._replace(seconds=peer.seconds * (DRAWS + 1))
    few, many = (peak_bytes(lambda reps=reps: classify(y, reps)) for reps in (DRAWS, 10 * DRAWS))
    return Table(
        "classify",
        "Moon and Perron's FDR method at N = 50, T = 200, with 1,999 draws and BIC up to 4 lags. "
        "``adfuller`` is timed on the panel's 50 units and scaled to the 100,000 regressions. Ten "
        "times the size is N = 500.",
        [
            *versus("adfuller", paper, peer, at_least=200),
            ratio("The same, with the default bootstrap", peer, default),
            Row("Peak memory", few / 1e6, "MB"),
            Row("Peak memory with ten times the draws", many / 1e6, "MB"),
            *growth(classify, y, wide, repeats=1),
        ],
    )


def whittle(estimator, title, peer_name, at_least=None, **options):
    import pyelw

    y, sample = fractional_panel(10_000, 200, 0.5, rng=1).values, slice(None, None, 100)
    model = getattr(pyelw, peer_name)(**options)
    peer = timed(lambda: [model.fit(unit, m=31).d_hat_ for unit in y.T[sample]])
    ours = timed(lambda: estimate(y, ESTIMATORS[estimator], "c", 31)[0])
    return Table(
        title,
        f"10,000 series of T = 200, with m = 31. pyelw's ``{peer_name}`` is timed on 100 of them "
        "and scaled.",
        versus(
            "pyelw",
            ours._replace(value=ours.value[sample]),
            peer._replace(seconds=100 * peer.seconds),
            at_least,
            tolerance=1e-6,
        ),
    )


def ragged_rows(panels, turns, at_most=None, **options):
    rows = []
    for function in (pxd.classify, pxd.long_memory):
        jobs = [partial(function, panel, **options) for panel in panels]
        with quiet():
            balanced, ragged = paired(*jobs, turns=turns)
        name, target = function.__name__, at_most and (None, at_most)
        rows += [
            Row(f"{name}, balanced", balanced.seconds, "s", target),
            Row(f"{name}, ragged", ragged.seconds, "s", target),
            ratio(f"{name}, ragged relative to balanced", ragged, balanced, at_most=4),
        ]
    return rows


def penn_world_table():
    panels = [pxd.datasets.load_pwt(balanced=balanced) for balanced in (True, False)]
    return Table(
        "Default calls on the Penn World Table",
        "Log output per worker from ``load_pwt``: 83 countries and 4,814 rows when balanced, 144 "
        "and 7,762 when ragged.",
        ragged_rows(panels, 3, at_most=3, variable="lgdp", entity="country", time="year"),
    )


def large_ragged_panel():
    data = pxd.simulate.zhao_2013_mixed(1000, 240, theta=0.5, rng=1).data.reset_index()
    names = {"variable": "y", "entity": "unit", "time": "period"}
    return Table(
        "A large ragged panel",
        "N = 1,000, T = 240, where 70% of the units enter late or leave early. The calls are the "
        "defaults but for ``reps=49``; their time is nearly all in the draws.",
        ragged_rows([data, staggered(data)], 3, reps=49, **names),
    )


def tables():
    yield penn_world_table()
    yield large_ragged_panel()
    yield classification()
    yield whittle("elw", "Exact local Whittle", "ELW", at_least=30, mean_est="init")
    yield whittle("felw", "Two-step exact local Whittle", "TwoStepELW")
    y = fractional_panel(300, 100, rng=1).values
    small = np.ascontiguousarray(y[:, :30])
    yield Table(
        "long_memory",
        "The default test at N = 30, T = 100, with 199 draws. Ten times the size is N = 300.",
        [
            Row("panelxd", timed(lambda: long_memory(small)).seconds, "s"),
            *growth(long_memory, small, y, repeats=1),
        ],
    )
