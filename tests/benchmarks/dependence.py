"""Speed and memory of cd_test and exponent. Every call starts from a long DataFrame."""

from dataclasses import replace
from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.exceptions import quiet
from panelxd.numerics.arrays import chunks
from panelxd.simulate.dependence import correlated_errors, long_frame, pesaran_xie, staggered
from tests.validation.worlds import WORLDS

from .measure import R, Row, Table, growth, paired, peak_bytes, ratio, timed, versus
from .shapes import staggered as ragged

TITLE = "Cross-sectional dependence"

IDS = {"variable": "y", "entity": "unit", "time": "period"}
PCDTEST = "pcdtest(pdata.frame(d, index = c('unit', 'period'))$y, test = 'cd')$statistic"
CIPSTEST = "cipstest(pdata.frame(d, c('unit', 'period'))$y, lags = 2, type = 'drift')$statistic"
GIGABYTE = (None, 1000)


def against_plm(rng):
    data = long_frame(**pesaran_xie(2000, 100, rng))
    times = paired(lambda: pxd.cd_test(data, "cd", **IDS).statistic, R(data, PCDTEST), turns=3)
    rows = versus("plm", *times, at_least=100)
    return Table("CD", "N = 2,000, T = 100, beside ``pcdtest``.", rows)


def summarise(data, test):
    return pxd.cd_test(data, test, **IDS).summary()


def linear_in_units(rng):
    small, large = (long_frame(**pesaran_xie(n, 100, rng)) for n in (20_000, 200_000))
    rows = []
    for test in ("cd", "cd_star"):
        rows += growth(partial(summarise, test=test), small, large, test, repeats=7)
    text = (
        "A balanced panel with T = 100, from N = 20,000 to N = 200,000, with the summary; the "
        "median of seven calls. The large arrays need fresh pages from the operating system, "
        "which can add half to the time of a single call."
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
        ("Unbalanced CD", partial(pxd.cd_test, unbalanced, "cd", **IDS), None),
    ):
        seconds = timed(job, 3 if n_products == 1 else 1).seconds
        rows.append(Row(f"{label}: time", seconds, "s"))
        if n_products:
            excess = seconds / (n_products * products)
            rows.append(Row(f"{label}: relative to its bare products", excess, "x", (None, 2)))
        rows.append(Row(f"{label}: peak memory", peak_bytes(job) / 1e6, "MB", GIGABYTE))
    two = timed(partial(pxd.cd_test, unbalanced, "cd", **IDS, n_jobs=2), 1).seconds
    rows.append(Row("Unbalanced CD: speed with n_jobs=2", seconds / two, "x"))
    text = (
        "N = 20,000 and T = 120, which make 200 million pairs. In the unbalanced panel each unit "
        "has one run of 60 to 120 periods, and a correlation needs six products in place of one: "
        "the cross-product, two sums, two sums of squares and the number of common periods."
    )
    return Table("Every pair of a large panel", text, rows)


def default_calls(data, formula="y ~ x", variable="y", **ids):
    """Return every default call that looks at dependence or factors, by name."""
    ids = ids or {"entity": "unit", "time": "period"}

    def model():
        return pxd.latent_factor_panel(formula, data, **ids)

    cce, twoway = model().fit(), pxd.panel_regression(formula, data, **ids, effects="twoway").fit()
    return {
        "cd_test of a variable": lambda: pxd.cd_test(data, variable=variable, **ids).pvalue,
        "cd_test after two-way effects": lambda: twoway.cd_test().pvalue,
        "cd_test after CCE": lambda: cce.cd_test().pvalue,
        "exponent of a variable": lambda: pxd.exponent(data, variable=variable, **ids).estimate,
        "exponent after CCE": lambda: cce.exponent().estimate,
        "CCE with the number of factors": lambda: model().fit().n_factors,
        "pca fit": lambda: model().fit("pca").n_factors,
    }


def realistic(rng, n_units, n_periods):
    return replace(WORLDS["moderation"], n_units=n_units, n_periods=n_periods).regression(rng)


def defaults_against_cips(rng):
    ratios = []
    for _ in range(5):
        data = realistic(rng, 200, 100)
        calls = default_calls(data)
        plm, *ours = paired(R(data, CIPSTEST), *calls.values(), turns=1)
        ratios.append([timing.seconds / plm.seconds for timing in ours])
    rows = [
        Row(name, np.median(found), "x", (None, 1), spread=(min(found), max(found)))
        for name, found in zip(calls, np.transpose(ratios), strict=True)
    ]
    text = (
        "Time over that of plm's ``cipstest``: the median over five panels with N = 200, T = 100, "
        "two factors and persistent errors. A p-value near a usual level takes more draws."
    )
    return Table("The default calls", text, rows)


def defaults_in_many_units(rng):
    rows = []
    for shape, cut in (("Balanced", lambda data: data), ("Ragged", ragged)):
        frames = [cut(realistic(rng, n, 30)) for n in (2000, 20_000)]
        small, large = map(default_calls, frames)
        for name in ("cd_test of a variable", "CCE with the number of factors"):
            label = f"{shape}, {name}"
            rows += growth(lambda call: call(), small[name], large[name], label)
        fits = (
            pxd.latent_factor_panel("y ~ x", d, entity="unit", time="period").fit() for d in frames
        )
        label = f"{shape}, cd_test after CCE"
        rows += growth(lambda fit: fit.cd_test(reps=39), *fits, label, repeats=1)
    text = "T = 30, from N = 2,000 to N = 20,000; the bootstrap makes 39 draws."
    return Table("The defaults in linear time", text, rows)


def ragged_defaults(rng):
    countries = pxd.datasets.load_pwt(balanced=False)
    shapes = (1000, 240), (countries["country"].nunique(), countries["year"].nunique())
    rows = []
    for n_units, n_periods in shapes:
        data = realistic(rng, n_units, n_periods)
        whole, cut = default_calls(data), default_calls(ragged(data))
        for name in whole:
            times = paired(cut[name], whole[name], turns=3)
            rows.append(ratio(f"N = {n_units}, T = {n_periods}: {name}", *times, at_most=4))
    calls = default_calls(countries, "lgdp ~ lcap", "lgdp", entity="country", time="year")
    rows += [
        Row(f"Countries: {n}", timed(call).seconds, "s", (None, 3)) for n, call in calls.items()
    ]
    text = (
        "Time with 70% of the units entering late or leaving early, over the balanced time; then "
        "seconds on ``load_pwt(balanced=False)``. The number of bootstrap draws follows the "
        "p-value, and so can differ between the two panels."
    )
    return Table("The defaults on ragged panels", text, rows)


def tables():
    rng = np.random.default_rng(0)
    yield against_plm(rng)
    with quiet():
        defaults = [
            table(rng) for table in (defaults_against_cips, defaults_in_many_units, ragged_defaults)
        ]
    yield from defaults
    yield linear_in_units(rng)
    yield many_pairs(rng)
