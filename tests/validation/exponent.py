"""Bias of the estimators of the exponent of dependence, and coverage of their intervals."""

import panelxd as pxd
from panelxd.simulate import bailey_kapetanios_pesaran_2019

from .page import Table, mean, rate, rmse

TITLE = "The exponent of cross-sectional dependence"

PAPER = "Bailey, Kapetanios and Pesaran (2019)"
PAPER_REPS = 2000
REPS = 200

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
    result = fit(rng, alpha, **design).exponent(delta=delta, recursive=recursive)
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
        "The threshold estimator across designs",
        "Bias times 100 at N = T = 100, on the residuals of a regression for each unit. The model "
        "is static, with design 1, normal errors, p = 0.05 and delta = 1/2, unless stated.",
        cells,
        source=f"{PAPER}, Tables A1a, A1b, A2a and A3a",
    )


def every_method(rng, alpha):
    """Return the three errors times 100, then what four intervals hold."""
    fitted = fit(rng, alpha)
    results = [fitted.exponent(method, rng=rng) for method in ("threshold", "bkp", "eigenvalue")]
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


def tables(run):
    yield other_designs(run)
    draws = {alpha: run.replicate(every_method, REPS, alpha=alpha) for alpha in STATIC}
    yield estimators(draws)
    yield intervals(draws)
