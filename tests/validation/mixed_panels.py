"""Classifying units: the experiments of Zhao (2013), chapter 3, and some harder panels."""

import numpy as np

import panelxd as pxd
from panelxd.simulate.unit_roots import mixed_panel

from .page import Table, mean

TITLE = "Mixed panels"

THESIS_REPS = 1000
SETTINGS = "N = 30, T = 100, a constant, BIC over 0 to 4 lags, 499 bootstrap draws, alpha = 0.05."
AT_MOST_7 = (None, 0.07)

MORE_POWER = "A few more stationary units are found, at a like error rate. The cause is not known."
QUANTILE_POWER = (
    "The quantile tests find more stationary units than in the thesis, with fewer false "
    "discoveries, and hold their level. They resample differences where the thesis has AR(1) "
    "residuals, but that does not explain the gap, whose cause is not known."
)
NG_ERROR = (
    "The thesis divides by the time-series standard error alone, and its test of the true share "
    "rejects too often. Here the denominator is at least the error that the null implies, which "
    "keeps the level and costs power."
)

#: The published mean share and false discovery rate with half the units I(1), then the rate
#: with all of them I(1).
OTHER_METHODS = {
    "bsqt": (0.66, 0.06, 0.04),
    "bsqt2": (0.59, 0.10, 0.04),
    "ibsqt": (0.75, 0.03, 0.06),
    "ibsqt2": (0.62, 0.07, 0.07),
    "spsm": (0.66, 0.03, 0.06),
    **dict.fromkeys(("holm", "bh", "by", "storey", "bky"), (None, None, None)),
}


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


def one_method(rng, method, theta, design="1a", n=30, t=100, missing=None, draws=499, **options):
    y, unit_root = mixed_panel(n, t, theta, design, rng)
    if missing is not None:
        y = ragged(y, rng, missing)
    result = pxd.classify(y, method, max_lags=4, reps=draws, rng=rng, **options)
    return outcome(result, unit_root)


def other_methods(rng, theta):
    y, unit_root = mixed_panel(30, 100, theta, "1a", rng)
    results = pxd.classify(y, "all", max_lags=4, reps=499, rng=rng)
    return [outcome(results[name], unit_root) for name in OTHER_METHODS]


def ng(rng, theta, design, n, t, n_factors):
    y = mixed_panel(n, t, theta, design, rng).values
    result = pxd.classify(y, "ng", max_lags=4, n_factors=n_factors)
    tests = result.test_share(theta), result.test_share(1, "smaller")
    return result.share_unit_root, *(test.pvalue < 0.05 for test in tests), cautioned(result)


def cell(label, values, published=None, **options):
    return mean(label, values, published, published and THESIS_REPS, **options)


def tables(run):
    yield error_control(run)
    yield remaining_methods(run)
    yield other_designs(run)
    yield ng_share(run)
    yield harder_panels(run)


def error_control(run):
    stepm, fdr = (run.replicate(one_method, 400, method=m, theta=0.5) for m in ("stepm", "fdr"))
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


def remaining_methods(run):
    half, every = (run.replicate(other_methods, 200, theta=theta) for theta in (0.5, 1.0))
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
        drawn = run.replicate(one_method, 200, method="fdr", theta=0.5, design=design)
        why = "Fewer units are wrongly called stationary. The thesis has longer blocks."
        why = why if design == "2a" else ""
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
    for design, n, t, theta, share, size, power in (
        ("1a", 30, 100, 1.0, 1.19, 0.17, 0.06),
        ("1a", 30, 100, 0.5, 0.60, 0.16, 0.67),
        ("1a", 30, 200, 1.0, 1.02, 0.12, 0.11),
        ("1a", 30, 200, 0.5, 0.52, 0.14, 0.81),
        ("4c", 30, 100, 0.5, 1.02, 0.15, 0.24),
        ("4a", 30, 200, 1.0, None, None, None),
        ("4a", 30, 200, 0.5, None, None, None),
        ("4a", 300, 100, 1.0, None, None, None),
        ("4a", 300, 100, 0.5, None, None, None),
    ):
        settings = {"theta": theta, "design": design, "n": n, "t": t}
        drawn = run.replicate(ng, 400, n_factors=int(design != "4a"), **settings)
        label = f"{design}, N = {n}, T = {t}, share {theta:g}"
        why = NG_ERROR if design == "1a" else ""
        cells += [
            cell(f"{label}: estimate", drawn[:, 0], share),
            cell(f"{label}: rejects the true share", drawn[:, 1], size, why=why),
            cell(f"{label}: rejects 1 for less", drawn[:, 2], power, why=why),
        ]
        if theta < 1 and t == 100 and n == 30:
            cells.append(cell(f"{label}: caution given", drawn[:, 3]))
    return Table(
        "Ng's share",
        "The true number of factors is removed: one, or none in DGP 4a. Tests are at 5%. In DGP "
        "4c the factor is not static, and the estimator fails, as it does in the thesis.",
        cells,
        source="Zhao (2013), Tables B.145 and B.159",
    )


def harder_panels(run):
    cells = []
    for label, reps, settings in (
        ("balanced", 400, {}),
        ("balanced, wild bootstrap", 400, {"bootstrap": "wild"}),
        ("linear trend", 400, {"trend": "ct"}),
        ("no deterministic terms", 400, {"trend": "n"}),
        ("late starts", 400, {"missing": 0.0}),
        ("late starts, 5% of cells missing", 100, {"missing": 0.05}),
        ("ARMA shocks (4b)", 400, {"design": "4b"}),
        ("T = 30", 400, {"t": 30}),
        ("T = 30, white-noise shocks (4a)", 400, {"t": 30, "design": "4a"}),
    ):
        drawn = run.replicate(one_method, reps, method="stepm", theta=1.0, draws=99, **settings)
        cells.append(cell(f"stepm, all I(1), {label}: any rejection", drawn[:, 1]))
    drawn = run.replicate(one_method, 100, method="holm", theta=1.0, draws=99, n=200)
    cells.append(cell("holm, all I(1), N = 200: any rejection", drawn[:, 1]))
    for label, reps, settings in (
        ("late starts, 5% of cells missing", 50, {"missing": 0.05}),
        ("N = 300", 30, {"n": 300}),
    ):
        drawn = run.replicate(one_method, reps, method="fdr", theta=0.5, **settings)
        cells += [
            cell(f"fdr, half I(1), {label}: share", drawn[:, 0]),
            cell(f"fdr, half I(1), {label}: false discovery rate", drawn[:, 2]),
        ]
    return Table(
        "Other options and harder panels",
        f"DGP 1a. {SETTINGS} The rows for StepM and Holm use 99 draws. With late starts, each "
        "unit begins at random within the first third of the periods.",
        cells,
    )
