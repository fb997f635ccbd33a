"""The default and CIPS beside plm, ADF tests beside statsmodels, ragged panels and growth in N."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller

import panelxd as pxd
from tests.validation.worlds import World

from .measure import R, Row, Table, growth, paired, ratio, timed, versus
from .shapes import staggered

TITLE = "Panel unit roots"
IDS = {"variable": "y", "entity": "unit", "time": "period"}
PAPER = {"lags": 2, "pvalues": "finite-sample"}
CIPSTEST = "cipstest(pdata.frame(d, c('unit', 'period'))$y, lags = 2, type = 'drift')$statistic"


def walks(n_units, n_periods=100, seed=0):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((n_periods, n_units)) + rng.standard_normal((n_periods, 1))
    return shocks.cumsum(axis=0)


def long_frame(y):
    unit, period = np.indices(y.T.shape).reshape(2, -1)
    return pd.DataFrame({"unit": unit + 1, "period": period + 1, "y": y.T.ravel()})


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*args, **options)


def levels(n_units, n_periods=100, seed=0):
    return World("", n_units, n_periods).levels(np.random.default_rng(seed))


def cce(data):
    return pxd.latent_factor_panel("y ~ x", data, entity="unit", time="period").fit()


def default_tables(plm):
    frames = [long_frame(walks(200, seed=seed)) for seed in range(9)]
    fits = [cce(levels(200, seed=seed)) for seed in range(9)]
    rows = [Row("plm", plm.seconds, "s")]
    for label, calls in (
        ("A variable", [partial(pxd.unit_root, frame, **IDS) for frame in frames]),
        ("CCE residuals", [fit.unit_root for fit in fits]),
    ):
        times = [timed(call, 1).seconds for call in calls]
        rows += [
            Row(f"{label}: median", np.median(times), "s"),
            Row(f"{label}: slowest", max(times), "s"),
            Row(
                f"{label}: median speed relative to plm",
                plm.seconds / np.median(times),
                "x",
                (1, None),
            ),
        ]
    yield Table(
        "The default, with its bootstrap",
        "N = 200, T = 100, nine panels with unit roots, beside ``cipstest``, which reads a table. "
        "A p-value near 1%, 5% or 10% takes up to twenty times the draws.",
        rows,
    )

    data, rows = levels(1000, 240), []
    fits = cce(data), cce(staggered(data))
    for label, variable in (("A variable", "y"), ("CCE residuals", None)):
        calls = (partial(fit.unit_root, variable=variable, reps=99) for fit in fits)
        even, ragged = paired(*calls, turns=2)
        rows += [
            Row(f"{label}: balanced", even.seconds, "s"),
            ratio(f"{label}: ragged over balanced", ragged, even, at_most=4),
        ]
    pwt = pxd.datasets.load_pwt(balanced=False)
    fit = pxd.latent_factor_panel("lgdp ~ lcap + lhc", pwt, entity="country", time="year").fit()
    for label, variable in (("lgdp", "lgdp"), ("CCE residuals", None)):
        seconds = timed(partial(quietly, fit.unit_root, variable=variable), 1).seconds
        rows.append(Row(f"Penn World Table: {label}", seconds, "s", (None, 3)))
    yield Table(
        "The default on ragged panels",
        "N = 1,000, T = 240 and 99 draws, where 70% of the units enter late or leave early; and "
        "the default call on ``load_pwt(balanced=False)``.",
        rows,
    )

    yield Table(
        "The default in large panels",
        "From N = 2,000 to N = 20,000, T = 100, with 99 draws.",
        [
            *growth(
                partial(pxd.unit_root, reps=99), walks(2000), walks(20_000), "A variable", repeats=1
            ),
            *growth(
                partial(pxd.unit_root, reps=99),
                cce(levels(2000)),
                cce(levels(20_000)),
                "CCE residuals",
                repeats=1,
            ),
        ],
    )


def tables():
    data = long_frame(walks(200))
    ours, plm = paired(lambda: pxd.unit_root(data, **PAPER, **IDS).statistic, R(data, CIPSTEST))
    yield from default_tables(plm)
    yield Table(
        "CIPS",
        "N = 200, T = 100, two lags, with the p-value from the tables, from a long DataFrame.",
        versus("plm", ours, plm, at_least=50),
    )

    y = walks(2000)
    ours = timed(lambda: quietly(pxd.unit_root, y, "fisher", lags="bic", max_lags=4).units)
    loop = timed(lambda: [quietly(adfuller, unit, 4, "c", "bic")[0] for unit in y.T], 1)
    yield Table(
        "ADF tests of every unit",
        "N = 2,000, T = 100, lags chosen by BIC up to four, beside a loop over ``adfuller``.",
        versus("statsmodels", ours._replace(value=ours.value["statistic"]), loop),
    )

    small, large = walks(10_000), walks(100_000)
    rows = growth(lambda x: quietly(pxd.unit_root, x, **PAPER), small, large, "Balanced")
    for x in (small, large):
        x[np.random.default_rng(1).random(x.shape) < 0.01] = np.nan
    rows += growth(lambda x: quietly(pxd.unit_root, x, **PAPER), small, large, "With gaps")
    yield Table(
        "CIPS in large panels",
        "From N = 10,000 to N = 100,000, T = 100, two lags, from a wide array. With gaps, 1% of "
        "the cells are missing.",
        rows,
    )

    y = walks(200)
    names = "moon_perron", "breitung_das", "panic", "pairwise", "ips", "llc", "hadri"
    yield Table(
        "The other tests",
        "N = 200, T = 100, default settings. The first call is timed, so the times include the "
        "simulation of the null distribution.",
        [Row(n, timed(lambda n=n: quietly(pxd.unit_root, y, n), 1).seconds, "s") for n in names],
    )
