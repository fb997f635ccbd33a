"""Coverage of the two-pass premia, and the size and power of the tests of zero alphas."""

from dataclasses import replace

import panelxd as pxd
from tests.long_run.panels import MARKETS, PREMIUM, priced

from .page import Table, mean, rate
from .worlds import WORLDS

TITLE = "Two-pass risk premia"

PANELS = {**MARKETS, "gaps": replace(MARKETS["portfolios"], ragged=0.5, holes=0.03), **WORLDS}
PLAIN = ("portfolios", "gaps", "turbulent", "listings", "stocks")
PERSISTENT = ("cycles", "moderation", "patchy", "small")


def covers(result):
    low, high = result.conf_int().loc["f0"]
    return low <= PREMIUM <= high


def interval(rng, world, **options):
    result = pxd.two_pass(*priced(rng, PANELS[world]), **options)
    return covers(result)


def noisy(rng):
    """Few periods and large errors, so that much of the betas' spread is noise."""
    data = priced(rng, replace(MARKETS["stocks"], n_periods=60, n_factors=1), noise=3.0)
    fits = [pxd.two_pass(*data, bias_correction=choice) for choice in (None, "analytic")]
    realised = data[1]["f0"].mean()
    return *(fit.params["f0"] - realised for fit in fits), *map(covers, fits)


def alphas(rng, world, robust=None, spread=0.0):
    result = pxd.two_pass(*priced(rng, PANELS[world], spread))
    return result.grs_test(robust=robust, reps=59).pvalue <= 0.05


def tables(run):
    cells = [
        rate(world, run.replicate(interval, 300, world=world), target=(90, None)) for world in PLAIN
    ]
    gls = run.replicate(interval, 300, world="portfolios", weighting="gls")
    cells.append(rate("portfolios, gls", gls, target=(90, None)))
    text = """Coverage of the default 95% interval, in %, for one of two factors; the errors share a
        third, which earns nothing. Portfolios are 25 assets over 240 periods with normal shocks,
        and gaps are the same with late entry, early exit and holes. Turbulent has heavy tails,
        crises and unequal scales. Listings has all of these, with 40 assets. Stocks are 200 assets
        over 120 periods, ragged and with skewed shocks."""
    yield Table("Premia", text, cells)

    cells = []
    for world in PLAIN:
        cells.append(rate(world, run.replicate(alphas, 500, world=world), target=(3, 8)))
    for label, robust in (("paper's test", False), ("robust test", True)):
        found = run.replicate(alphas, 100, world="portfolios", robust=robust, spread=0.08)
        cells.append(rate(f"power in portfolios: {label}", found))
    text = """Rejections of ``grs_test()`` at 5%, in %. It is the paper's test in portfolios and
        turbulent, and the robust one, with 59 draws, in the rest. For the power, the alphas have
        a standard deviation of 0.08."""
    yield Table("Zero alphas", text, cells)

    cells = []
    for world in PERSISTENT:
        default = run.replicate(interval, 200, world=world)
        robust = run.replicate(interval, 100, world=world, cov_type="robust")
        cells += [
            rate(f"{world}: coverage, default", default),
            rate(f"{world}: coverage, robust", robust),
            rate(f"{world}: size, default", run.replicate(alphas, 200, world=world)),
        ]
        if PANELS[world].n_units < PANELS[world].n_periods:
            papers = run.replicate(alphas, 100, world=world, robust=False)
            cells.append(rate(f"{world}: size, paper's test", papers))
    text = """In %. These worlds have 35 to 60 periods, and factors and errors with roots of up to
        0.9, which returns seldom have. The defaults then turn to ``HAC`` and the robust test."""
    yield Table("Persistent factors and errors", text, cells)

    found = run.replicate(noisy, 200)
    cells = [
        mean("bias x 100", 100 * found[:, 0], digits=1),
        mean("bias x 100, corrected", 100 * found[:, 1], digits=1),
        rate("coverage", found[:, 2]),
        rate("coverage, corrected", found[:, 3], target=(90, None)),
    ]
    text = """Stocks with one factor, 60 periods and errors three times as large. The premium is
        0.2, and the correction is ``bias_correction="analytic"``."""
    yield Table("Noisy betas", text, cells)
