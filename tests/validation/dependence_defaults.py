"""The default test of dependence and the default count of factors, and CD* on ragged panels."""

from dataclasses import replace

import numpy as np
import statsmodels.formula.api as smf

import panelxd as pxd
from panelxd.numerics.null_panels import recolour
from panelxd.simulate.dependence import pesaran_xie

from .page import Table, rate
from .worlds import IDS, WORLDS

TITLE = "Dependence and factors on realistic panels"

#: With this many bootstrap draws, a p-value of at most 0.05 is an exact 5% test.
DRAWS = 39
SIZE = (None, 10)
N_REGIONS = 5
DESCRIPTIONS = "; ".join(
    f"*{name}*, {world.description} (N = {world.n_units}, T = {world.n_periods})"
    for name, world in WORLDS.items()
)


def rejections(test):
    """Return whether the default rejects, and whether each paper's test beside it does."""
    return list(test.statistics["pvalue"] <= 0.05)


def variable(rng, world, loadings=0.0):
    data = WORLDS[world].frame(rng, y=WORLDS[world].errors(rng, loadings=loadings))
    return rejections(pxd.cd_test(data, variable="y", **IDS))


def size_and_power(world, size, power, papers):
    return [
        rate(f"{world}: size, default", size[:, 0], target=SIZE),
        *(rate(f"{world}: size, {name}", size[:, j]) for j, name in enumerate(papers, 1)),
        rate(f"{world}: power, default", power[:, 0]),
        rate(f"{world}: power, {papers[-1]}", power[:, len(papers)]),
    ]


def variables(run):
    cells = []
    for world in WORLDS:
        size = run.replicate(variable, 400, world=world)
        power = run.replicate(variable, 100, world=world, loadings=0.25)
        cells += size_and_power(world, size, power, ["CD"])
    return Table(
        "A variable",
        "Rejections in % at a nominal 5%. Power is against a common shock a quarter as large as "
        "the units' own, and is not adjusted for size. The worlds are this package's own "
        f"(``tests/validation/worlds.py``): {DESCRIPTIONS}.",
        cells,
    )


def after_time_effects(rng, world, spread=0.0):
    loadings = spread * rng.normal(size=WORLDS[world].n_units)
    data = WORLDS[world].regression(rng, same_loadings=True, loadings=loadings)
    fit = pxd.panel_regression("y ~ x", data, **IDS, effects="twoway").fit()
    plus = fit.cd_test("cdw_plus", rng=rng)
    return [*rejections(fit.cd_test(reps=DRAWS, rng=rng)), plus.pvalue <= 0.05]


def time_effects(run):
    cells = []
    for world in WORLDS:
        size = run.replicate(after_time_effects, 200, world=world)
        power = run.replicate(after_time_effects, 50, world=world, spread=0.4)
        cells += size_and_power(world, size, power, ["CD", "CD_W+"])
    return Table(
        "After two-way effects",
        f"Rejections in % at a nominal 5%, with {DRAWS} bootstrap draws. Power is against a common "
        "shock whose loadings have mean zero and standard deviation 0.4.",
        cells,
    )


def after_cce(rng, world, neighbours=0.0):
    """Return the rejections by three tests, and whether two counts of the factors are right."""
    data = WORLDS[world].regression(rng, neighbours=neighbours)
    fit = pxd.latent_factor_panel("y ~ x", data, **IDS).fit()
    test = fit.cd_test(reps=DRAWS, rng=rng)
    rejected = test.statistics["pvalue"] <= 0.05
    star = rejected["cd_star"] if "cd_star" in rejected else fit.cd_test("cd_star").pvalue <= 0.05
    counts = fit.factor_criteria().attrs["n_factors"]
    right = [counts[name] == WORLDS[world].n_factors for name in ("default", "ic2", "er")]
    return [rejected["lm_robust"], rejected["cd"], star, *right]


def factor_models(run):
    tests, counts = [], []
    for world in WORLDS:
        size = run.replicate(after_cce, 200, world=world)
        power = run.replicate(after_cce, 50, world=world, neighbours=0.25)
        tests += size_and_power(world, size, power, ["CD", "CD*"])
        counts += [
            rate(f"{world}: default", size[:, 3], target=(90, None)),
            rate(f"{world}: Bai and Ng's IC2", size[:, 4]),
            rate(f"{world}: eigenvalue ratio", size[:, 5]),
        ]
    yield Table(
        "After CCE",
        f"Rejections in % at a nominal 5%, with {DRAWS} bootstrap draws and the factors counted. "
        "Power is against errors that take a quarter of one neighbour's shock.",
        tests,
    )
    yield Table("The number of factors", "How often it is right after CCE, in %.", counts)


def fitted(rng, world, kind):
    """Fit a model whose errors are independent."""
    regions = np.arange(world.n_units) * N_REGIONS // world.n_units
    z, errors, factors = world.errors(rng), world.errors(rng), world.factors(rng)
    x = z + world.errors(rng) + factors @ world.loadings(rng)
    y = x + errors + rng.normal(size=world.n_units)
    if kind == "random effects":
        data = world.frame(rng, y=y, x=x)
        return pxd.panel_regression("y ~ x", data, **IDS, effects="entity").fit("re")
    if kind == "two-stage least squares, two-way effects":
        data = world.frame(rng, y=y + errors / 2 + factors[:, :1], x=x + errors / 2, z=z)
        return pxd.panel_regression("y ~ [x ~ z]", data, **IDS, effects="twoway").fit()
    if kind == "statsmodels, demeaned by period":
        data = world.frame(rng, y=y + factors[:, :1], x=x)
        data[["y", "x"]] -= data.groupby("period")[["y", "x"]].transform("mean")
        return smf.ols("y ~ x", data).fit()
    if kind in ("ife", "ccep", "ccemg", "amg"):
        return pxd.latent_factor_panel("y ~ x", world.regression(rng), **IDS).fit(kind)
    if kind in ("pmg", "cs-ardl"):
        shocks = world.shocks(rng)[-world.n_periods :] * world.scales(rng)
        shocks += (kind == "cs-ardl") * rng.normal(size=factors.shape) @ world.loadings(rng)
        x = world.persistent(rng)
        gaps = recolour(shocks, rng.uniform(0.3, 0.8, (1, world.n_units)))
        return pxd.long_run_panel("y ~ x", world.frame(rng, y=x + gaps, x=x), **IDS).fit(kind)
    regional = np.hstack([world.factors(rng) for _ in range(N_REGIONS)])[:, regions]
    region = np.broadcast_to(regions, y.shape)
    if kind == "effects for each region and period":
        data = world.frame(rng, y=y + regional, x=x, region=region)
        options = {"effects": "entity", "absorb": "region:period"}
        return pxd.panel_regression("y ~ x", data, **IDS, **options).fit()
    y = errors + factors @ world.loadings(rng) + regional * rng.uniform(0.5, 1.5, world.n_units)
    data = world.frame(rng, y=y, region=region)
    if kind == "regional averages in common, pca":
        data["mean"] = data.groupby(["region", "period"])["y"].transform("mean")
        return pxd.latent_factor_panel("y ~ 1", data, **IDS, common="mean").fit("pca")
    return pxd.latent_factor_panel("y ~ 1", data, **IDS, csa="y + csa(y, region)").fit()


KINDS = (
    "random effects",
    "two-stage least squares, two-way effects",
    "effects for each region and period",
    "statsmodels, demeaned by period",
    "ccep",
    "ife",
    "amg",
    "pmg",
    "cs-ardl",
    "regional and national averages",
    "regional averages in common, pca",
)


def after_fit(rng, kind):
    labels = IDS if kind.startswith("statsmodels") else {}
    test = pxd.cd_test(fitted(rng, WORLDS["patchy"], kind), **labels, reps=19, rng=rng)
    return rejections(test)[:2]


def other_fits(run):
    cells = []
    for kind in KINDS:
        rejected = run.replicate(after_fit, 100, kind=kind)
        cells += [rate(f"{kind}: default", rejected[:, 0]), rate(f"{kind}: CD", rejected[:, 1])]
    return Table(
        "After other fits",
        "False rejections in % at a nominal 5%, in the world *patchy*, with 19 bootstrap draws. "
        f"There are {N_REGIONS} regions.",
        cells,
    )


def short_panel(rng, kind, n_units, n_periods):
    world = replace(WORLDS["moderation"], n_units=n_units, n_periods=n_periods)
    if kind == "two-way effects":
        data = world.regression(rng, same_loadings=True)
        fit = pxd.panel_regression("y ~ x", data, **IDS, effects="twoway").fit()
    else:
        fit = fitted(rng, world, kind)
    return fit.cd_test(reps=19, rng=rng).pvalue <= 0.05


SHORT = (
    ("amg", 50, 25),
    ("regional and national averages", 50, 25),
    ("ccemg", 300, 20),
    ("ccemg", 1000, 20),
    ("two-way effects", 300, 8),
    ("two-way effects", 1000, 12),
)


def short_panels(run):
    return Table(
        "Short panels",
        "False rejections by the default in % at a nominal 5%, in the world *moderation* at other "
        "sizes, with 19 bootstrap draws.",
        [
            rate(
                f"{kind}, N = {n}, T = {t}",
                run.replicate(short_panel, 200, kind=kind, n_units=n, n_periods=t),
            )
            for kind, n, t in SHORT
        ],
    )


def star(rng, spatial=0.0):
    """Return the rejections on a whole panel, two ragged cuts, and their complete units."""
    y = pesaran_xie(100, 100, rng, spatial=spatial)["y"]
    lost = rng.integers(1, 51, 100) * (rng.permutation(100) < 50)
    periods = np.arange(100)[:, None]
    ragged = np.where(np.where(rng.random(100) < 0.5, periods, periods[::-1]) < lost, np.nan, y)
    holes = np.where(rng.random(y.shape) < 0.05, np.nan, ragged)
    panels = y, ragged, holes, y[:, lost == 0]
    return [pxd.cd_test(x, "cd_star", n_factors=1).pvalue <= 0.05 for x in panels]


def ragged_star(run):
    size, power = run.replicate(star, 1000), run.replicate(star, 200, spatial=0.25)
    names = ("balanced", "ragged", "ragged with holes", "the complete units")
    return Table(
        "CD* on ragged panels",
        "Rejections in % at a nominal 5%, in Pesaran and Xie's design with one factor and "
        "N = T = 100. In the ragged panel half of the units enter late or leave early, by up to 50 "
        "periods; the holes are a further 5% of the cells. The complete units are its largest "
        "balanced block. Power is against spatial errors with coefficient 0.25.",
        [
            *(
                rate(f"Size, {n}", x, target=(3, 7.5))
                for n, x in zip(names[:3], size.T, strict=False)
            ),
            *(rate(f"Power, {n}", x) for n, x in zip(names, power.T, strict=True)),
        ],
    )


def tables(run):
    yield variables(run)
    yield time_effects(run)
    yield from factor_models(run)
    yield other_fits(run)
    yield short_panels(run)
    yield ragged_star(run)
