"""The default unit root test: its size and power, beside the papers' p-values."""

from dataclasses import replace

import numpy as np

import panelxd as pxd
from panelxd.numerics.null_panels import recolour

from .page import Table, rate
from .worlds import IDS, WORLDS, World

TITLE = "The default unit root test"

DRAWS = 39
AT_MOST = (None, 10)
SMALL = World("", 24, 40, tails="skewed", inequality=3, ragged=0.3)
FEW_DRAWS = (
    f"Each test has {DRAWS} bootstrap draws, which leaves its size as it is and understates its "
    "power a little."
)
#: What sets each world's random walks apart. Their changes all have some momentum.
TRAITS = {
    "classical": "normal shocks",
    "cycles": "skewed shocks and unequal scales",
    "moderation": "unequal scales, and shocks that halve after a third of the sample",
    "patchy": "heavy tails, unequal scales, crises, late entry, early exit and holes",
    "small": "few units, skewed shocks, unequal scales and crises",
}
DESIGNS = {
    "drifts": {"drift": 1.0},
    "drifts, with trend='ct'": {"drift": 1.0, "trend": "ct"},
    "no constant, with trend='n'": {"trend": "n"},
    "lags by AIC": {"lags": "aic"},
    "moving average of 0.5": {"average": 0.5},
}
#: The changes' moving average, or the noise on the levels in standard deviations of the changes.
NOISES = {
    "moving average of -0.3": {"average": -0.3},
    "moving average of -0.5": {"average": -0.5},
    "moving average of -0.8": {"average": -0.8},
    "noise of 2": {"noise": 2.0},
}
#: The model, its formula, its options and its estimator.
FITS = {
    "fixed effects": (pxd.panel_regression, "y ~ x", {"effects": "entity"}, "ls"),
    "two-way effects": (pxd.panel_regression, "y ~ x", {"effects": "twoway"}, "ls"),
    "random effects": (pxd.panel_regression, "y ~ x", {"effects": "entity"}, "re"),
    "two-stage least squares": (pxd.panel_regression, "y ~ [x ~ z]", {"effects": "entity"}, "ls"),
    "effects for each group and period": (
        *(pxd.panel_regression, "y ~ x"),
        *({"effects": "entity", "absorb": "group:period"}, "ls"),
    ),
    "effects for each unit and decade": (
        *(pxd.panel_regression, "y ~ x"),
        *({"absorb": "unit:decade"}, "ls"),
    ),
    "mean group": (pxd.panel_regression, "y ~ x", {}, "mg"),
    "pooled CCE": (pxd.latent_factor_panel, "y ~ x", {}, "ccep"),
    "CCE with an instrument": (pxd.latent_factor_panel, "y ~ [x ~ z]", {}, "ccemg"),
    "augmented mean group": (pxd.latent_factor_panel, "y ~ x", {}, "amg"),
    "principal components": (pxd.latent_factor_panel, "y ~ x", {"n_factors": 2}, "pca"),
    "interactive effects": (pxd.latent_factor_panel, "y ~ x", {"n_factors": 2}, "ife"),
}


def both(rng, data, **options):
    """Return the p-values of the bootstrap and of Pesaran's table."""
    return pxd.unit_root(data, reps=DRAWS, rng=rng, **options).statistics["pvalue"].iloc[:2]


def sizes(label, pvalues, target=AT_MOST):
    ours, paper = pvalues.T[:2] <= 0.05
    return [rate(f"{label}: default", ours, target=target), rate(f"{label}: CIPS table", paper)]


def varied(rng, design):
    options = dict(DESIGNS[design])
    change = SMALL.changes(rng)
    change[1:] += options.pop("average", 0) * change[:-1]
    change += rng.uniform(0, 2 * options.pop("drift", 0), SMALL.n_units)
    data = SMALL.frame(rng, y=change.cumsum(axis=0))
    return both(rng, data, variable="y", **IDS, **options)


def specifications(run):
    cells = []
    for design in DESIGNS:
        cells += sizes(design, run.replicate(varied, 400, design=design))
    return Table(
        "Size with drifts and other options",
        "Rejections in % at the 5% level, for N = 24 ragged random walks with T = 40, two factors, "
        "skewed shocks and unequal scales. Drifts are uniform between 0 and 2 a period. "
        + FEW_DRAWS,
        cells,
    )


def noisy(rng, n_periods, average=0.0, noise=0.0, root=1.0, fitted=False, **options):
    world = replace(SMALL, n_periods=n_periods)
    change = world.changes(rng)
    errors = noise * change.std(axis=0) * rng.normal(size=change.shape)
    change[1:] += average * change[:-1]
    y, x = recolour(change, np.array([root])) + errors, world.persistent(rng)
    if fitted:
        fit = pxd.latent_factor_panel("y ~ x", world.frame(rng, y=y + x, x=x), **IDS).fit()
        return both(rng, fit, **options)
    return both(rng, world.frame(rng, y=y), variable="y", **IDS, **options)


def under_noise(run):
    designs = {
        f"{name}, T = {n}": {"n_periods": n, **design}
        for name, design in NOISES.items()
        for n in (30, 50, 100)
    }
    for name, design in {
        "moving average of -0.8, trend='ct'": {"average": -0.8, "trend": "ct"},
        "moving average of -0.9": {"average": -0.9},
        "moving average of -0.9, lags=8": {"average": -0.9, "lags": 8},
        "after CCE, moving average of -0.5": {"average": -0.5, "fitted": True},
        "after CCE, moving average of -0.8": {"average": -0.8, "fitted": True},
        "after CCE, moving average of -0.8, lags=8": {"average": -0.8, "fitted": True, "lags": 8},
        "after CCE, noise of 2": {"noise": 2.0, "fitted": True},
        "power, a root of 0": {"root": 0.0},
        "power, a root of 0, lags=8": {"root": 0.0, "lags": 8},
        "power after CCE, a root of 0": {"root": 0.0, "fitted": True},
    }.items():
        designs[name] = {"n_periods": 50, **design}
    cells = []
    for name, design in designs.items():
        cells += sizes(name, run.replicate(noisy, 400, **design), None)
    return Table(
        "Random walks under noise",
        "Rejections in % at the 5% level, in the panels of the first table, with T = 50 unless it "
        "is given. Either the changes have a moving average, or each cell gets independent noise "
        "with twice the standard deviation of its unit's changes. After CCE, these series are the "
        "errors of a regression on a random walk. " + FEW_DRAWS,
        cells,
    )


def variable(rng, world, root):
    data = WORLDS[world].frame(rng, y=WORLDS[world].persistent(rng, root))
    ips = pxd.unit_root(data, "ips", variable="y", **IDS)
    return [*both(rng, data, variable="y", **IDS), ips.pvalue]


def after_cce(rng, world, root):
    return both(rng, pxd.latent_factor_panel("y ~ x", WORLDS[world].levels(rng, root), **IDS).fit())


def in_worlds(run, draw, root, title, text):
    cells = []
    for world in TRAITS:
        null = run.replicate(draw, 400, world=world, root=1.0)
        cells += sizes(f"{world}, size", null)
        cells += [rate(f"{world}, size: IPS table", p <= 0.05) for p in null.T[2:]]
        cells += sizes(f"{world}, power", run.replicate(draw, 100, world=world, root=root), None)
    worlds = "; ".join(
        f"*{name}*, {TRAITS[name]} (N = {w.n_units}, T = {w.n_periods})"
        for name, w in zip(TRAITS, map(WORLDS.get, TRAITS), strict=True)
    )
    return Table(
        title,
        f"Rejections in % at the 5% level. {text} For power, the root is {root}. The worlds are "
        f"{worlds}. {FEW_DRAWS}",
        cells,
    )


def after_fit(rng, fit):
    model, formula, options, method = FITS[fit]
    data = SMALL.levels(rng).eval("group = unit % 4").eval("decade = period // 10")
    noise = rng.normal(size=(SMALL.n_periods, SMALL.n_units)).cumsum(axis=0)
    data["z"] = data["x"] + 2 * noise[data["period"], data["unit"]]
    return both(rng, model(formula, data, **IDS, **options).fit(method))


def other_fits(run):
    cells = [cell for fit in FITS for cell in sizes(fit, run.replicate(after_fit, 200, fit=fit))]
    return Table(
        "Size after other fits",
        "Rejections in % at the 5% level, for the residuals of one random walk on another, in the "
        "panels of the first table. " + FEW_DRAWS,
        cells,
    )


def growing(rng, fit, drift):
    model, formula, options, method = FITS[fit]
    n, shocks = SMALL.n_units, SMALL.changes(rng)
    push = 0.15 * (SMALL.changes(rng) + 0.5 * shocks)
    x = (recolour(push, rng.uniform(0.6, 0.95, (1, n))) + rng.normal(1.5, 0.8, n)).cumsum(axis=0)
    y = 0.6 * x + (shocks + rng.normal(drift, drift, n)).cumsum(axis=0) + rng.normal(0, 5, n)
    return both(rng, model(formula, SMALL.frame(rng, y=y, x=x), **IDS, **options).fit(method))


def growth(run):
    cells = []
    for fit in ("fixed effects", "two-way effects", "mean group", "pooled CCE"):
        for drift in (0.0, 0.3):
            pvalues = run.replicate(growing, 400, fit=fit, drift=drift)
            cells += sizes(fit + ", errors drift" * bool(drift), pvalues)
    return Table(
        "Size when the regressor grows smoothly",
        "As in the last table, but the regressor is like a capital stock: its changes have roots "
        "between 0.6 and 0.95, and each unit has a drift of its own.",
        cells,
    )


def tables(run):
    yield specifications(run)
    yield in_worlds(run, variable, 0.85, "A variable", "The shocks share factors.")
    text = "The regressor is an endogenous random walk, and all shocks share factors."
    yield in_worlds(run, after_cce, 0.7, "Residuals of a CCE mean group fit", text)
    yield under_noise(run)
    yield other_fits(run)
    yield growth(run)
