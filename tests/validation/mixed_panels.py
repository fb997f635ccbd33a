"""Classifying units: the experiments of Zhao (2013), chapter 3, and some harder panels."""

import numpy as np

import panelxd as pxd
from panelxd.numerics.null_panels import recolour
from panelxd.simulate.unit_roots import mixed_panel

from .page import Table, mean
from .worlds import WORLDS

TITLE = "Mixed panels"

THESIS_REPS = 1000
SETTINGS = "N = 30, T = 100, a constant, BIC over 0 to 4 lags, 199 bootstrap draws, alpha = 0.05."
AT_MOST_7 = (None, 0.07)

MORE_POWER = "A few more stationary units are found, at a like error rate, by another bootstrap."
QUANTILE_POWER = (
    "The quantile tests find more stationary units than in the thesis, with fewer false "
    "discoveries. The bootstrap differs, but the cause of the gap has not been isolated."
)
UNDER_NOISE = (
    "The draws copy the moving average of the units that are clearly walks under noise, so fewer "
    "of those are called stationary than in the thesis."
)
NG_ERROR = (
    "The thesis divides by the time-series standard error alone, and its test of the true share "
    "rejects too often. Here the denominator is at least the error that the null implies, which "
    "keeps the level and costs power."
)
NG_FACTOR = (
    "The thesis's estimate is twice the true share here. The default puts the estimated common "
    "shocks in each unit's autoregression, and takes out what they have added to its level."
)

#: The published mean share and false discovery rate with half the units I(1), then the rate
#: with all of them I(1).
OTHER_METHODS = {
    "bsqt": (0.66, 0.06, 0.04),
    "bsqt2": (0.59, 0.10, 0.04),
    "ibsqt": (0.75, 0.03, 0.06),
    "ibsqt2": (0.62, 0.07, 0.07),
    "spsm": (0.66, 0.03, 0.06),
    **dict.fromkeys(("bonferroni", "holm", "bh", "by", "storey", "bky"), (None, None, None)),
}

#: Panels of 30 independent units over 100 periods: the MA(1) coefficient of the shocks, and
#: their size in the first 30 periods.
PLAIN_WORLDS = {"fall in variance": (0.0, 3.0), "MA(-0.3) shocks": (-0.3, 1.0)}
EVERY_WORLD = [*WORLDS, *PLAIN_WORLDS]
WORLDS_TEXT = (
    "The worlds are the package's own: "
    + "; ".join(f"{name} (N = {w.n_units}, T = {w.n_periods})" for name, w in WORLDS.items())
    + ". Their changes share factors, have AR(1) coefficients from -0.1 to 0.45, and take their "
    "shocks, scales and missing cells from ``tests/validation/worlds.py``. The last two have 30 "
    "independent units and T = 100, with shocks that are three times as large in the first 30 "
    "periods, or a negative moving average."
)


def changes_in(world, rng):
    if world in WORLDS:
        return WORLDS[world].changes(rng)
    coefficient, early = PLAIN_WORLDS[world]
    noise = rng.standard_normal((101, 30)) * np.repeat([early, 1], [31, 70])[:, None]
    return noise[1:] + coefficient * noise[:-1]


def observed_in(world, y, rng):
    """Return the wide frame of the cells that a world observes."""
    if world not in WORLDS:
        return y
    return WORLDS[world].frame(rng, y=y).pivot(index="period", columns="unit", values="y")


def outcome(result, unit_root):
    """Return the estimated share, whether any discovery is false, and the share that are."""
    rejected = result.units["rejected"]
    false = rejected[unit_root[rejected.index]].sum()
    return result.share_unit_root, false > 0, false / max(rejected.sum(), 1)


def cautioned(result):
    return any(note.startswith("Caution") for note in result.notes)


def ragged(values, rng, missing=0.0):
    """Let each unit start within the first third of the periods, and lose some cells."""
    n_periods, n_units = values.shape
    late = np.arange(n_periods)[:, None] < rng.integers(n_periods // 3, size=n_units)
    return np.where(late | (rng.random(values.shape) < missing), np.nan, values)


def one_method(rng, method, theta, design="1a", n=30, t=100, missing=None, draws=199, **options):
    y, unit_root = mixed_panel(n, t, theta, design, rng)
    if missing is not None:
        y = ragged(y, rng, missing)
    result = pxd.classify(y, method, max_lags=4, reps=draws, rng=rng, **options)
    return outcome(result, unit_root)


def other_methods(rng, theta):
    y, unit_root = mixed_panel(30, 100, theta, "1a", rng)
    results = pxd.classify(y, "all", max_lags=4, reps=199, rng=rng)
    return [outcome(results[name], unit_root) for name in OTHER_METHODS]


def in_world(rng, world, root=1.0, draws=99, **options):
    """Classify a panel whose every second unit has this root; the others are random walks."""
    changes = changes_in(world, rng)
    unit_root = (np.arange(changes.shape[1]) % 2 == 0) | (root == 1)
    y = observed_in(world, recolour(changes, np.where(unit_root, 1.0, root)[None]), rng)
    return outcome(pxd.classify(y, reps=draws, rng=rng, **options), unit_root)


def few_moving_averages(rng, lags, average):
    noise = rng.standard_normal((101, 30))
    y = (noise[1:] + average * (np.arange(30) < 3) * noise[:-1]).cumsum(axis=0)
    return pxd.classify(y, "stepm", lags=lags, reps=39, rng=rng).units["rejected"].any()


def ng(rng, theta, design, n, t, n_factors, **options):
    y = mixed_panel(n, t, theta, design, rng).values
    result = pxd.classify(y, "ng", max_lags=4, n_factors=n_factors, **options)
    return share_and_tests(result, theta)


def share_and_tests(result, theta):
    tests = result.test_share(theta), result.test_share(1, "smaller")
    return result.share_unit_root, *(test.pvalue < 0.05 for test in tests)


def ng_ragged(rng, theta):
    """Estimate on a whole panel, with half the units cut short, and on the block that all share."""
    y = mixed_panel(60, 150, theta, "1a", rng).values
    periods, lost = np.arange(150)[:, None], rng.integers(1, 51, 60) * (np.arange(60) % 2)
    seen = np.where(rng.random(60) < 0.5, periods, periods[::-1]) >= lost
    return [
        share_and_tests(pxd.classify(panel, "ng", max_lags=4, n_factors=1), theta)
        for panel in (y, np.where(seen, y, np.nan), y[seen.all(axis=1)])
    ]


def cell(label, values, published=None, **options):
    return mean(label, values, published, published and THESIS_REPS, **options)


def tables(run):
    yield error_control(run)
    yield realistic_worlds(run)
    yield what_is_resampled(run)
    yield remaining_methods(run)
    yield other_designs(run)
    yield ng_share(run)
    yield ng_on_ragged_panels(run)
    yield harder_panels(run)


def error_control(run):
    stepm, fdr = (run.replicate(one_method, 200, method=m, theta=0.5) for m in ("stepm", "fdr"))
    return Table(
        "StepM and the bootstrap FDR",
        f"DGP 1a with half the units I(1). {SETTINGS} A share is the mean estimated share of "
        "unit roots.",
        [
            cell("stepm: share", stepm[:, 0], 0.72, target=(0.5, 0.77), why=MORE_POWER),
            cell("stepm: familywise error rate", stepm[:, 1], 0.02, target=AT_MOST_7),
            cell("fdr: share", fdr[:, 0], 0.57, target=(0.5, 0.62), why=MORE_POWER),
            cell("fdr: false discovery rate", fdr[:, 2], 0.03, target=AT_MOST_7),
        ],
        source="Zhao (2013), Tables B.37 and B.55",
    )


def realistic_worlds(run):
    cells = []
    for world in EVERY_WORLD:
        scheme = "wild" if world == "patchy" else "block"
        papers = {"bootstrap": scheme, "resample": "differences", "draws": 19}
        null = run.replicate(in_world, 200, world=world)
        published = run.replicate(in_world, 200, world=world, **papers)
        half = run.replicate(in_world, 50, world=world, root=0.5)
        cells += [
            cell(f"{world}, all I(1): any rejection", null[:, 1], target=AT_MOST_7),
            cell(f"{world}, all I(1): the same, papers' bootstrap", published[:, 1]),
            cell(f"{world}, half I(1): false discovery rate", half[:, 2], target=AT_MOST_7),
            cell(f"{world}, half I(1): share", half[:, 0]),
        ]
    return Table(
        "The default in realistic panels",
        f"``classify(y)`` with 99 draws. {WORLDS_TEXT} Stationary units have a root of 0.5, and a "
        "share of 0.5 means that all are found. The papers' bootstrap is 19 draws of blocks of "
        "differences, or of the wild bootstrap where cells are missing.",
        cells,
    )


def what_is_resampled(run):
    cells = []
    for resample in ("adaptive", "differences", "residuals"):
        options = {"method": "stepm", "draws": 99, "resample": resample}
        half = run.replicate(one_method, 60, theta=0.5, **options)
        null = run.replicate(one_method, 300, theta=1.0, design="4b", **options)
        cells += [
            cell(f"{resample}: share, DGP 1a, half I(1)", half[:, 0]),
            cell(f"{resample}: any rejection, DGP 4b, all I(1)", null[:, 1]),
        ]
    return Table(
        "What is resampled",
        "StepM at N = 30, T = 100 with 99 draws, for each value of ``resample``. DGP 4b has "
        "ARMA(1, 1) shocks with both coefficients from -0.5 to 0.5, so a few units have strong "
        "negative autocorrelation.",
        cells,
    )


def remaining_methods(run):
    half, every = (run.replicate(other_methods, 100, theta=theta) for theta in (0.5, 1.0))
    cells = []
    for i, (name, (share, rate, size)) in enumerate(OTHER_METHODS.items()):
        target = (0.5, 0.71) if name in ("bsqt", "spsm") else None
        why = QUANTILE_POWER if "bsqt" in name else ""
        cells += [
            cell(f"{name}: share", half[:, i, 0], share, target=target, why=why),
            cell(f"{name}: false discovery rate", half[:, i, 2], rate, why=why),
            cell(f"{name}: any rejection, all I(1)", every[:, i, 1], size),
        ]
    return Table(
        "Sequential tests and corrected p-values",
        f"DGP 1a with half the units I(1), unless all are. {SETTINGS}",
        cells,
        source="Zhao (2013), Tables B.19, B.73, B.91, B.109 and B.127",
    )


def other_designs(run):
    cells = []
    for design, share, rate in (("2a", 0.40, 0.22), ("3a", 0.53, 0.07), ("4c", 0.55, 0.03)):
        drawn = run.replicate(one_method, 100, method="fdr", theta=0.5, design=design)
        why = UNDER_NOISE if design == "2a" else ""
        cells += [
            cell(f"DGP {design}: share", drawn[:, 0], share, why=why),
            cell(f"DGP {design}: false discovery rate", drawn[:, 2], rate, why=why),
        ]
    return Table(
        "The bootstrap FDR in other designs",
        "Half the units are I(1): through the factor alone (2a), through the idiosyncratic part "
        f"under a stationary factor (3a), or as autoregressions (4c). {SETTINGS} In DGP 2 and 3 "
        "the lags cannot capture the dynamics, and the error rate is not kept.",
        cells,
        source="Zhao (2013), Tables B.59, B.63 and B.69",
    )


def ng_share(run):
    cells = []
    for design, n, t, theta, form, share, size, power in (
        ("1a", 30, 100, 1.0, None, 1.19, 0.17, 0.06),
        ("1a", 30, 100, 0.5, None, 0.60, 0.16, 0.67),
        ("1a", 30, 200, 0.5, None, 0.52, 0.14, 0.81),
        ("4c", 30, 100, 0.5, None, 1.02, 0.15, 0.24),
        ("4c", 30, 100, 0.5, "dynamic", None, None, None),
        ("4c", 30, 100, 0.5, "static", None, None, None),
        ("4a", 300, 100, 1.0, None, None, None, None),
        ("4a", 300, 100, 0.5, None, None, None, None),
    ):
        settings = {"theta": theta, "design": design, "n": n, "t": t, "factor_form": form}
        drawn = run.replicate(ng, 150, n_factors=int(design != "4a"), **settings)
        label = f"{design}, N = {n}, T = {t}, share {theta:g}" + (f", {form}" if form else "")
        why = NG_ERROR if design == "1a" else NG_FACTOR if share else ""
        cells += [
            cell(f"{label}: estimate", drawn[:, 0], share, why=why if design == "4c" else ""),
            cell(f"{label}: rejects the true share", drawn[:, 1], size, why=why),
            cell(f"{label}: rejects 1 for less", drawn[:, 2], power, why=why),
        ]
    return Table(
        "Ng's share",
        "The true number of factors is removed: one, or none in DGP 4a. Tests are at 5%. In DGP "
        "4c the factor enters each unit's autoregression; a row that names no ``factor_form`` has "
        "the default.",
        cells,
        source="Zhao (2013), Tables B.145 and B.159",
    )


def ng_on_ragged_panels(run):
    null, half = (run.replicate(ng_ragged, n, theta=x) for n, x in ((200, 1.0), (100, 0.5)))
    cells = []
    for i, name in enumerate(("balanced", "ragged", "block")):
        cells += [
            cell(f"{name}, share 1: estimate", null[:, i, 0]),
            cell(f"{name}, share 1: rejects 1 for less", null[:, i, 2]),
            cell(f"{name}, share 0.5: estimate", half[:, i, 0]),
            cell(f"{name}, share 0.5: rejects 1 for less", half[:, i, 2]),
        ]
    return Table(
        "Ng's share on ragged panels",
        "DGP 1a with N = 60, T = 150 and one factor. In the ragged panel half the units lose up to "
        "50 periods at one end. The block is the periods in which all its units are observed.",
        cells,
    )


def harder_panels(run):
    cells = []
    for label, reps, settings in (
        ("blocks", 200, {"bootstrap": "block"}),
        ("wild bootstrap", 200, {"bootstrap": "wild"}),
        ("linear trend", 200, {"trend": "ct"}),
        ("no deterministic terms", 200, {"trend": "n"}),
        ("GLS detrending", 200, {"detrend": "gls"}),
        ("late starts, 5% of cells missing", 100, {"missing": 0.05}),
        ("T = 30", 200, {"t": 30}),
    ):
        drawn = run.replicate(one_method, reps, method="stepm", theta=1.0, draws=39, **settings)
        cells.append(cell(f"stepm, all I(1), {label}: any rejection", drawn[:, 1]))
    drawn = run.replicate(one_method, 100, method="holm", theta=1.0, draws=39, n=200)
    cells.append(cell("holm, all I(1), N = 200: any rejection", drawn[:, 1]))
    for lags, average in (("bic", -0.6), ("bic", -0.8), ("maic", -0.8)):
        label = f"stepm, all I(1), three MA({average}) units, {lags.upper()}: any rejection"
        drawn = run.replicate(few_moving_averages, 200, lags=lags, average=average)
        cells.append(cell(label, drawn))
    for label, reps, settings in (
        ("late starts, 5% of cells missing", 50, {"missing": 0.05}),
        ("GLS detrending", 50, {"detrend": "gls"}),
        ("N = 300", 20, {"n": 300}),
    ):
        drawn = run.replicate(one_method, reps, method="fdr", theta=0.5, **settings)
        cells += [
            cell(f"fdr, half I(1), {label}: share", drawn[:, 0]),
            cell(f"fdr, half I(1), {label}: false discovery rate", drawn[:, 2]),
        ]
    return Table(
        "Other options and harder panels",
        f"DGP 1a. {SETTINGS} The rows for StepM and Holm use 39 draws. With late starts, each "
        "unit begins at random within the first third of the periods. The rows with MA units "
        "have white-noise shocks in the other 27, and choose from up to 6 lags.",
        cells,
    )
