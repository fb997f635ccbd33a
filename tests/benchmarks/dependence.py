"""Speed and memory of cd_test and exponent. Every call starts from a long DataFrame."""

from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.numerics.arrays import chunks
from panelxd.simulate.dependence import correlated_errors, long_frame, pesaran_xie, staggered

from .measure import Row, Table, growth, peak_bytes, timed, timed_r, versus

TITLE = "Cross-sectional dependence"

IDS = {"variable": "y", "entity": "unit", "time": "period"}
PCDTEST = "pcdtest(pdata.frame(d, index = c('unit', 'period'))$y, test = 'cd')$statistic"
GIGABYTE = (None, 1000)


def against_plm(rng):
    data = long_frame(**pesaran_xie(2000, 100, rng))
    ours = timed(lambda: pxd.cd_test(data, **IDS).statistic, 10)
    rows = versus("plm", ours, timed_r(data, PCDTEST, 2), at_least=100)
    return Table("CD", "N = 2,000, T = 100, beside ``pcdtest``.", rows)


def summarise(data, test):
    return pxd.cd_test(data, test, **IDS).summary()


def linear_in_units(rng):
    small, large = (long_frame(**pesaran_xie(n, 100, rng)) for n in (20_000, 200_000))
    rows = []
    for test in ("cd", "cd_star"):
        rows += growth(partial(summarise, test=test), small, large, test, repeats=7)
    text = (
        "A balanced panel with T = 100, from N = 20,000 to N = 200,000, with the summary; the best "
        "of seven calls. The large arrays need fresh pages from the operating system, which can "
        "add half to the time of a single call."
    )
    return Table("CD and CD* in linear time", text, rows)


def bare_products(values):
    """Time the upper triangle of the matrix product, in tiles of the best size."""
    rows = np.ascontiguousarray(values.T)

    def multiply(size):
        parts = list(chunks(len(rows), size))
        for start, first in enumerate(parts):
            for second in parts[start:]:
                rows[first] @ rows[second].T

    return min(timed(partial(multiply, size), 2).seconds for size in (256, 512, 1024))


def many_pairs(rng):
    values = correlated_errors(20_000, 120, 0.8, rng)
    balanced, unbalanced = long_frame(y=values), long_frame(y=staggered(values, 60, rng))
    products = bare_products(values)
    rows = [Row("Bare matrix products", products, "s")]
    for label, job, n_products in (
        ("Exponent", partial(pxd.exponent, balanced, **IDS), 1),
        ("Exponent with its interval", lambda: pxd.exponent(balanced, **IDS).conf_int(), None),
        ("Unbalanced exponent", partial(pxd.exponent, unbalanced, **IDS), 6),
        ("Unbalanced CD", partial(pxd.cd_test, unbalanced, **IDS), None),
    ):
        seconds = timed(job, 3 if n_products == 1 else 1).seconds
        rows.append(Row(f"{label}: time", seconds, "s"))
        if n_products:
            ratio = seconds / (n_products * products)
            rows.append(Row(f"{label}: relative to its bare products", ratio, "x", (None, 2)))
        rows.append(Row(f"{label}: peak memory", peak_bytes(job) / 1e6, "MB", GIGABYTE))
    two = timed(partial(pxd.cd_test, unbalanced, **IDS, n_jobs=2), 1).seconds
    rows.append(Row("Unbalanced CD: speed with n_jobs=2", seconds / two, "x"))
    text = (
        "N = 20,000 and T = 120, which make 200 million pairs. In the unbalanced panel each unit "
        "has one run of 60 to 120 periods, and a correlation needs six products in place of one: "
        "the cross-product, two sums, two sums of squares and the number of common periods."
    )
    return Table("Every pair of a large panel", text, rows)


def tables():
    rng = np.random.default_rng(0)
    yield against_plm(rng)
    yield linear_in_units(rng)
    yield many_pairs(rng)
