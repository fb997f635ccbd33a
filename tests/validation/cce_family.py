"""Coverage of the CCE family and of interactive effects, and the rank condition."""

import numpy as np

import panelxd as pxd

from .page import Table, mean, rate
from .worlds import IDS, WORLDS, World

TITLE = "The CCE family"


def covers(result, name="x"):
    low, high = result.conf_int().loc[name]
    return low <= 1 <= high


def partly_pooled(rng, world):
    world = WORLDS[world]
    factors = world.factors(rng)
    x, z, noise = (factors @ world.loadings(rng) + world.errors(rng) for _ in range(3))
    data = world.frame(rng, x=x, z=z, y=rng.normal(1, 0.3, world.n_units) * x + z + noise)
    result = pxd.latent_factor_panel("y ~ x + z", data, **IDS, pooled="z").fit()
    return covers(result), covers(result, "z")


def augmented(rng, world):
    """One factor, on which the regressor's loadings are independent of the response's."""
    world = World(**vars(WORLDS[world]) | {"n_factors": 1})
    return covers(pxd.latent_factor_panel("y ~ x", world.regression(rng, 0.3), **IDS).fit("amg"))


def bootstrapped(rng, world):
    model = pxd.latent_factor_panel("y ~ x", WORLDS[world].regression(rng, 0.3), **IDS)
    return covers(model.fit("ccep", cov_type="bootstrap", cov_kwds={"reps": 29, "rng": rng}))


def interactive(rng, world):
    world = WORLDS[world]
    factors, shift = world.factors(rng), rng.normal(size=(world.n_periods, 1))
    x, noise = (factors @ world.loadings(rng) + shift + world.errors(rng) for _ in range(2))
    data = world.frame(rng, x=x, y=x + noise)
    model = pxd.latent_factor_panel(
        "y ~ x", data, **IDS, effects="twoway", n_factors=world.n_factors
    )
    return covers(model.fit("ife", bias_correction="analytic"))


def corrected(rng, ragged):
    """The errors' variances rise with the product of a unit's two loadings."""
    world = World("", 40, 100, n_factors=1, ragged=ragged)
    factor, (on_y, on_x) = rng.normal(size=(100, 1)), rng.normal(size=(2, 40))
    x = factor * (on_y + 2 * on_x) + rng.normal(size=(100, 40))
    y = x + factor * on_y + rng.normal(size=(100, 40)) * np.where(on_y * on_x > 0, 1.5, 0.5)
    model = pxd.latent_factor_panel("y ~ x", world.frame(rng, x=x, y=y), **IDS, n_factors=1)
    fits = [model.fit("ife", bias_correction=choice) for choice in (None, "analytic")]
    return *(fit.params["x"] - 1 for fit in fits), *map(covers, fits)


def rank_holds(rng, world, centre):
    """The second factor shows in the averages only if its loadings' `centre` is not zero."""
    world = WORLDS[world]
    factors = World(**vars(world) | {"n_factors": 2}).factors(rng)
    x, noise = (
        factors @ rng.normal([[1], [side * centre]], 0.8, (2, world.n_units)) + world.errors(rng)
        for side in (1, -1)
    )
    model = pxd.latent_factor_panel("y ~ x", world.frame(rng, x=x, y=x + noise), **IDS)
    return model.fit().rank_condition().holds


def single_units(rng, world, factors):
    world = WORLDS[world]
    if factors:
        fit = pxd.latent_factor_panel("y ~ x", world.regression(rng), **IDS).fit()
    else:
        x = world.errors(rng)
        data = world.frame(rng, x=x, y=x + world.errors(rng))
        fit = pxd.panel_regression("y ~ x", data, **IDS).fit("mg")
    ends = fit.group_conf_int()["x"]
    return ((ends["lower"] <= 1) & (ends["upper"] >= 1)).mean()


def endogenous_panel(rng, world):
    """w shares the response's own error, and everything loads on the factors."""
    factors, error, scales = world.factors(rng), world.errors(rng), world.scales(rng)
    x, z1, z2, v, common = (factors @ world.loadings(rng) for _ in range(5))
    x, z1, z2 = (part + world.errors(rng) for part in (x, z1, z2))
    w = v + z1 + 0.5 * z2 + 0.3 * error + 0.3 * scales * rng.normal(size=error.shape)
    return world.frame(rng, y=x + w + common + error, x=x, w=w, z1=z1, z2=z2)


def instrumented(rng, world):
    data = endogenous_panel(rng, WORLDS[world])
    model = pxd.latent_factor_panel("y ~ x + [w ~ z1 + z2]", data, **IDS)
    plain = pxd.latent_factor_panel("y ~ x + w", data, **IDS).fit()
    return [covers(fit, "w") for fit in (model.fit("ccemg"), model.fit("ccep"), plain)]


def tables(run):
    cells = []
    for world in WORLDS:
        found = run.replicate(partly_pooled, 300, world=world)
        cells += [
            rate(f"{world}: {slope}", found[:, j], target=(90, None))
            for j, slope in enumerate(("own slope", "pooled slope"))
        ]
    yield Table("Partial pooling", "Coverage of 95% intervals, in %, with ``pooled=``.", cells)

    jobs = {
        "amg": (augmented, 300),
        "ccep, bootstrap errors (29 draws)": (bootstrapped, 100),
        "ife, two-way effects, corrected": (interactive, 150),
    }
    cells = [
        rate(f"{label}: {world}", run.replicate(job, reps, world=world))
        for label, (job, reps) in jobs.items()
        for world in WORLDS
    ]
    yield Table("Other intervals", "Coverage of 95% intervals, in %.", cells)

    cells = []
    for world in WORLDS:
        found = run.replicate(instrumented, 300, world=world)
        names = ("ccemg", "ccep", "ccemg without instruments")
        cells += [rate(f"{world}: {name}", found[:, j]) for j, name in enumerate(names)]
    yield Table("Instruments", "Coverage of 95% intervals for an endogenous slope, in %.", cells)

    cells = []
    for label, ragged in (("balanced", 0.0), ("ragged", 0.5)):
        found = run.replicate(corrected, 200, ragged=ragged)
        cells += [
            mean(f"{label}: bias x 100", 100 * found[:, 0]),
            mean(f"{label}: bias x 100, corrected", 100 * found[:, 1]),
            rate(f"{label}: coverage", found[:, 2]),
            rate(f"{label}: coverage, corrected", found[:, 3], target=(90, None)),
        ]
    design = "N = 40, T = 100, one factor, and variances that go with the loadings."
    yield Table("The analytic correction of ife", design, cells)

    cells = [
        rate(f"{world}: truly {truth}", run.replicate(rank_holds, 60, world=world, centre=centre))
        for world in WORLDS
        for truth, centre in (("holds", 1.0), ("fails", 0.0))
    ]
    yield Table("The rank condition", "How often it is said to hold, in %; two factors.", cells)

    cells = [
        mean(f"{name}: {world}", 100 * run.replicate(single_units, 40, world=world, factors=flag))
        for name, flag in (("mg, no factors", False), ("ccemg", True))
        for world in WORLDS
    ]
    yield Table("Intervals for single units", "Coverage of ``group_conf_int``, in %.", cells)
