"""CIPS beside plm, the units' ADF tests beside statsmodels, and growth in N."""

import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller

import panelxd as pxd

from .measure import Row, Table, growth, timed, timed_r, versus

TITLE = "Panel unit roots"
IDS = {"variable": "y", "entity": "unit", "time": "period"}


def walks(n_units, n_periods=100):
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((n_periods, n_units)) + rng.standard_normal((n_periods, 1))
    return shocks.cumsum(axis=0)


def long_frame(y):
    unit, period = np.indices(y.T.shape).reshape(2, -1)
    return pd.DataFrame({"unit": unit + 1, "period": period + 1, "y": y.T.ravel()})


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*args, **options)


def tables():
    data = long_frame(walks(200))
    ours = timed(lambda: pxd.unit_root(data, lags=2, **IDS).statistic, 10)
    call = "cipstest(pdata.frame(d, c('unit', 'period'))$y, lags = 2, type = 'drift')$statistic"
    yield Table(
        "CIPS",
        "N = 200, T = 100, two lags, with the p-value, from a long DataFrame.",
        versus("plm", ours, timed_r(data, call), at_least=50),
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
    rows = growth(lambda x: quietly(pxd.unit_root, x, lags=2), small, large, "Balanced")
    for x in (small, large):
        x[np.random.default_rng(1).random(x.shape) < 0.01] = np.nan
    rows += growth(lambda x: quietly(pxd.unit_root, x, lags=2), small, large, "With gaps")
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
