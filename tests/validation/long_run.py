"""Coverage of the long-run estimators, Hausman's test, and the diagnostics of their residuals."""

from dataclasses import replace
from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.notes import cautions_in
from panelxd.numerics.null_panels import recolour
from tests.long_run.panels import DESIGNS, PLAIN, adjusting

from .page import Table, mean, rate
from .worlds import IDS, WORLDS

TITLE = "The long run"

PANELS = {"plain": PLAIN, "ragged": replace(PLAIN, ragged=0.5, holes=0.01), **WORLDS}
BIASED = ("cs-ardl", "cs-dl", "fmols", "dols")
COVERED = (90, None)


def fitted(rng, world="plain", **design):
    return pxd.long_run_panel("y ~ x", adjusting(rng, PANELS[world], **design), **IDS)


def judged(result):
    """Return the error, whether the interval covers, and whether it does or a caution is given."""
    low, high = result.conf_int().loc["x"]
    covered = low <= 1 <= high
    return result.params["x"] - 1, covered, covered or bool(cautions_in(result._notes()))


def interval(rng, method, world="plain", root=1.0, correction=None):
    model = fitted(rng, world, root=root, **DESIGNS[method])
    return judged(model.fit(method, bias_correction=correction))


def longer(rng):
    data = adjusting(rng, **DESIGNS["cs-dl"])
    return judged(pxd.long_run_panel("y ~ x", data, **IDS, order=(0, 3)).fit("cs-dl"))


def shared(rng, method, papers):
    """All units share a long run, a trend in x, and a shock that moves y alone."""
    data = adjusting(rng, alike=True)
    common = recolour(rng.normal(size=(PLAIN.n_periods, 1)), np.array([0.65]))[:, 0]
    trend = rng.normal(size=PLAIN.n_periods).cumsum()[data["period"]]
    data = data.assign(x=data["x"] + trend, y=data["y"] + trend + common[data["period"]])
    model = pxd.long_run_panel("y ~ x", data, **IDS)
    return [judged(model.fit(method, cov_type=kind))[1] for kind in (None, papers)]


def hausman(rng, world, differ=False):
    data = adjusting(rng, PANELS[world])
    if differ:
        data["x"] *= 1 + (data["unit"] % 5 == 0)
    model = pxd.long_run_panel("y ~ x", data, **IDS)
    own, common = model.fit("mg"), (model.fit(cov_type=kind) for kind in (None, "nonrobust"))
    return [pxd.hausman(own, fit).pvalue < 0.05 for fit in common]


def unit_root(rng, method, world, root):
    model = pxd.long_run_panel("y ~ x", WORLDS[world].levels(rng, root), **IDS)
    return model.fit(method).unit_root(reps=59).pvalue <= 0.05


def dependence(rng, method, world):
    return fitted(rng, world, **DESIGNS[method]).fit(method).cd_test(reps=39).pvalue <= 0.05


def _coverage(run, methods):
    for method in methods:
        error, covered, told = run.replicate(interval, 400, method=method).T
        yield mean(f"{method}: bias x 100", 100 * error, digits=1)
        yield rate(f"{method}: coverage", covered, target=None if method in BIASED else COVERED)
        if method in BIASED:
            yield rate(f"{method}: covers or cautions", told, target=COVERED)


def _assumptions(run):
    text = """Coverage of 95% intervals, in %, with N = T = 50 and every default. x is a random
        walk, the mean long-run coefficient is 1, and units close 20% to 50% of a gap each period.
        They share the coefficient for ``pmg``, and all dynamics for ``dfe``; otherwise it has a
        standard deviation of 0.2."""
    yield Table("Error-correction models", text, list(_coverage(run, ("pmg", "mg", "dfe"))))
    error, covered, _ = run.replicate(longer, 200).T
    cells = [
        *_coverage(run, BIASED),
        mean("cs-dl, order=(0, 3): bias x 100", 100 * error, digits=1),
        rate("cs-dl, order=(0, 3): coverage", covered),
    ]
    text = """The same design; for ``cs-ardl`` and ``cs-dl`` a factor moves both variables. These
        four can have a bias that is large beside their standard errors. A caution then gives its
        size and names the remedy."""
    yield Table("Averages, and regressions in levels", text, cells)


def _corrections(run):
    cells = []
    for correction, reps in (("bootstrap", 200), ("jackknife", 100)):
        for method in DESIGNS:
            target = COVERED if correction == "bootstrap" and method not in BIASED[1:] else None
            error, covered, _ = run.replicate(
                interval, reps, method=method, correction=correction
            ).T
            cells += [
                mean(f"{correction}, {method}: bias x 100", 100 * error, digits=1),
                rate(f"{correction}, {method}: coverage", covered, target=target),
            ]
    return Table("Bias corrections", "The same panels, with ``bias_correction``.", cells)


def _other_panels(run):
    cells = []
    for label, settings in {
        "patchy": {"world": "patchy"},
        "small": {"world": "small"},
        "stationary x": {"root": 0.5},
    }.items():
        for method in list(DESIGNS)[: 5 if "root" in settings else None]:
            _, covered, told = run.replicate(interval, 100, method=method, **settings).T
            cells.append(rate(f"{label}, {method}: coverage", covered))
            cells += [rate(f"{label}, {method}: covers or cautions", told)] * (method in BIASED)
    text = """Coverage in %, without a correction. The shocks, scales and missing cells are those of
        the worlds: patchy has N = 90, T = 55, heavy tails, crises, late entry, early exit and
        holes; small has N = 20, T = 35, skewed shocks and crises. The stationary x has a root of
        0.5, with N = T = 50."""
    return Table("Harder panels", text, cells)


def tables(run):
    yield from _assumptions(run)
    yield _corrections(run)
    yield _other_panels(run)

    cells = []
    for method, papers in (("pmg", "nonrobust"), ("dfe", "nonrobust"), ("dols", "HAC")):
        found = run.replicate(shared, 200, method=method, papers=papers)
        cells += [rate(f"{method}: {k}", found[:, j]) for j, k in enumerate(("default", papers))]
    text = """Coverage in % of the default covariance and of the paper's, when the regressors share
        a trend and the errors a shock as large as their own; N = T = 50."""
    yield Table("Shocks that units share", text, cells)

    cells = []
    for world in ("plain", "ragged", "moderation", "patchy", "small"):
        found = run.replicate(hausman, 500 if world in ("plain", "ragged") else 200, world=world)
        cells += [
            rate(f"{world}: default", found[:, 0], target=(None, 8)),
            rate(f"{world}: textbook", found[:, 1]),
        ]
    found = run.replicate(hausman, 100, world="plain", differ=True)
    cells += [rate("power: default", found[:, 0]), rate("power: textbook", found[:, 1])]
    text = """Rejections at 5%, in %, of ``mg`` against ``pmg`` when the long run is common. Plain
        and ragged have N = T = 50. For the power, a fifth of the units have half the coefficient.
        A negative textbook statistic counts as no rejection."""
    yield Table("Hausman's test", text, cells)

    cells = []
    for method in ("pmg", "cs-dl", "dols", "fmols"):
        draws = partial(run.replicate, unit_root, method=method, world="small")
        size = draws(500 if method == "cs-dl" else 200, root=1.0)
        cells += [
            rate(f"unit_root after {method}: size", size, target=(None, 8)),
            rate(f"unit_root after {method}: power", draws(40, root=0.6)),
        ]
    for method in ("pmg", "dols", "cs-ardl", "cs-dl"):
        reps = 600 if method == "pmg" else 200
        found = run.replicate(dependence, reps, method=method, world="plain")
        cells.append(rate(f"cd_test after {method}: size", found))
    text = """Rejections at 5%, in %. ``unit_root`` is run in the small world, on variables with a
        common factor whose gap has a root of 1 or 0.6. ``cd_test`` is run on the panels of the
        first two tables. They use 59 and 39 bootstrap draws."""
    yield Table("Tests of the residuals", text, cells)
