"""Bias of the estimators of the exponent of dependence, and coverage of their intervals."""

import numpy as np

import panelxd as pxd
from panelxd.simulate import bailey_kapetanios_pesaran_2019
from panelxd.simulate.dependence import correlated_errors

from .page import Table, mean, rate, rmse
from .worlds import IDS, WORLDS

TITLE = "The exponent of cross-sectional dependence"

PAPER = "Bailey, Kapetanios and Pesaran (2019)"
PAPER_REPS = 2000
REPS = 200
METHODS = ("threshold", "bkp", "eigenvalue")

# alpha: the bias and RMSE of Table A1a, and the biases of Tables B1 and C, all times 100.
STATIC = {
    0.55: (0.204, 0.311, 1.220, -14.080),
    0.6: (-0.609, 0.633, -0.126, -12.332),
    0.7: (-0.355, 0.364, -0.090, -10.088),
    0.8: (-0.001, 0.051, 0.216, -9.406),
    0.95: (-0.094, 0.102, 0.051, -9.700),
}
# alpha: how often the paper's 90% interval holds the estimate (Table D).
HOLDS_ESTIMATE = {0.55: 0.0, 0.6: 20.0, 0.7: 100.0}

BKP_STEPS = (
    "The paper gives this estimator's formula, but not how its parts are estimated. The steps on "
    ":doc:`exponent` come close from 0.8 up, and fall short below; there the result "
    "warns of its bias and of its interval."
)


def fit(rng, alpha, **design):
    panel = bailey_kapetanios_pesaran_2019(100, 100, alpha=alpha, **design, rng=rng)
    return pxd.panel_regression(panel.formula, panel.data).fit("mg")


def threshold_error(rng, alpha, delta=0.5, recursive=False, **design):
    result = fit(rng, alpha, **design).exponent(delta=delta, serial=False, recursive=recursive)
    return 100 * (result.estimate - alpha)


def other_designs(run):
    cells = []
    for label, options, published in (
        ("Dynamic, alpha = 0.7", {"alpha": 0.7, "model": "dynamic"}, -0.363),
        ("Dynamic, recursive=True", {"alpha": 0.7, "model": "dynamic", "recursive": True}, None),
        ("delta = 1/3, alpha = 0.55", {"alpha": 0.55, "delta": 1 / 3}, 1.507),
        ("Design 2, alpha = 0.6", {"alpha": 0.6, "design": 2}, -2.378),
        ("Design 2, alpha = 0.9", {"alpha": 0.9, "design": 2}, -3.648),
        ("t errors, alpha = 0.55", {"alpha": 0.55, "errors": "t"}, 2.272),
        ("t errors, alpha = 0.8", {"alpha": 0.8, "errors": "t"}, 0.176),
    ):
        errors = run.replicate(threshold_error, 100, **options)
        cells.append(mean(label, errors, published, PAPER_REPS))
    return Table(
        "The paper's threshold estimator across designs",
        "Bias times 100 at N = T = 100, on the residuals of a regression for each unit. The model "
        "is static, with design 1, normal errors, p = 0.05 and delta = 1/2, unless stated.",
        cells,
        source=f"{PAPER}, Tables A1a, A1b, A2a and A3a",
    )


def every_method(rng, alpha):
    """Return the three errors times 100, then what four intervals hold."""
    fitted = fit(rng, alpha)
    results = [fitted.exponent(method, serial=False, rng=rng) for method in METHODS]
    threshold, bkp, _ = results
    intervals = (
        (threshold.conf_int(0.1, self_pairs=True), threshold.estimate),
        (threshold.conf_int(0.1), threshold.estimate),
        (threshold.conf_int(), alpha),
        (bkp.conf_int(), alpha),
    )
    errors = [100 * (result.estimate - alpha) for result in results]
    return errors + [lower <= value <= upper for (lower, upper), value in intervals]


def estimators(draws):
    cells = []
    for alpha, (bias, root, bkp, eigenvalue) in STATIC.items():
        errors, label = draws[alpha].T, f"alpha = {alpha}"
        cells += [
            mean(f"{label}: threshold, bias", errors[0], bias, PAPER_REPS),
            rmse(f"{label}: threshold, RMSE", errors[0], root, PAPER_REPS),
            mean(f"{label}: bkp, bias", errors[1], bkp, PAPER_REPS, why=BKP_STEPS),
            mean(f"{label}: eigenvalue, bias", errors[2], eigenvalue, PAPER_REPS),
        ]
    return Table(
        "The three estimators",
        "Bias and RMSE times 100. The static model with design 1 and normal errors, N = T = 100.",
        cells,
        source=f"{PAPER}, Tables A1a, B1 and C",
    )


def intervals(draws):
    cells = []
    for alpha, published in HOLDS_ESTIMATE.items():
        label, held = f"alpha = {alpha}: holds the estimate", draws[alpha].T
        cells.append(rate(f"{label}, self_pairs=True", held[3], published, PAPER_REPS))
        cells.append(rate(f"{label}, default", held[4]))
    for alpha in STATIC:
        label, held = f"alpha = {alpha}: holds alpha", draws[alpha].T
        cells.append(rate(f"{label}, threshold", held[5], target=(92, None)))
        cells.append(rate(f"{label}, bkp", held[6]))
    return Table(
        "Intervals",
        "In %, on the draws of the last table: how often the 90% bootstrap interval holds the "
        "estimate, which is what the paper reports, and how often the 95% interval holds alpha.",
        cells,
        source=f"{PAPER}, Table D",
    )


def realistic(rng, world):
    """Return the default's and the paper's estimates, less the truth, for three kinds of series."""
    world = WORLDS[world]
    n, linked = world.n_units, round(world.n_units**0.85)
    frames = [
        world.frame(rng, y=world.errors(rng, loadings=loadings))
        for loadings in (0.0, 1.5 * (np.arange(n) < linked))
    ]
    results = [pxd.exponent(data, variable="y", **IDS) for data in frames]
    results.append(pxd.latent_factor_panel("y ~ x", world.regression(rng), **IDS).fit().exponent())
    truths = 0.5, np.log(n + linked * (linked - 1)) / np.log(n**2), 0.5
    return [
        100 * (estimate - truth)
        for result, truth in zip(results, truths, strict=True)
        for estimate in (result.estimate, result.uncorrected)
    ]


def defaults(run):
    cells = []
    for world in WORLDS:
        errors = run.replicate(realistic, 100, world=world).T
        for j, kind in enumerate(("independent", "alpha near 0.85", "after CCE")):
            cells.append(mean(f"{world}, {kind}: default", errors[2 * j], digits=1))
            cells.append(mean(f"{world}, {kind}: the paper's", errors[2 * j + 1], digits=1))
    return Table(
        "The default on realistic panels",
        "Bias times 100, in the worlds of :doc:`dependence_defaults`. The errors of the CCE model "
        "are independent, but its residuals keep what the averages miss of the factors. For alpha "
        "near 0.85, N^0.85 units share a shock one and a half times as large as their own.",
        cells,
    )


def ragged_errors(rng, alpha):
    """Return errors on a whole panel, a ragged cut and its complete units, and bkp's coverage."""
    whole = correlated_errors(100, 100, alpha, rng)
    lost = rng.integers(1, 51, 100) * (rng.permutation(100) < 50)
    periods = np.arange(100)[:, None]
    cut = np.where(np.where(rng.random(100) < 0.5, periods, periods[::-1]) < lost, np.nan, whole)
    panels = whole, cut, whole[:, lost == 0]
    results = [pxd.exponent(x, method) for method in METHODS[1:] for x in panels]
    covered = [low <= alpha <= high for low, high in (r.conf_int() for r in results[:2])]
    return [100 * (result.estimate - alpha) for result in results] + covered


def ragged(run):
    cells = []
    for alpha in (0.8, 0.9):
        found = run.replicate(ragged_errors, 100, alpha=alpha).T
        panels = ("balanced", "ragged", "the complete units")
        labels = [f"alpha = {alpha}: {m}, RMSE, {p}" for m in METHODS[1:] for p in panels]
        cells += map(rmse, labels, found)
        cells += map(rate, [f"alpha = {alpha}: bkp, coverage, {p}" for p in panels], found[6:])
    return Table(
        "Ragged panels",
        "RMSE times 100, and coverage of the 95% interval in %. Design 1 with N = T = 100. In the "
        "ragged panel half of the units enter late or leave early, by up to 50 periods; the "
        "complete units are its largest balanced block.",
        cells,
    )


def tables(run):
    yield other_designs(run)
    draws = {alpha: run.replicate(every_method, REPS, alpha=alpha) for alpha in STATIC}
    yield estimators(draws)
    yield intervals(draws)
    yield defaults(run)
    yield ragged(run)
