"""Size and power of the papers' tests of cross-sectional dependence."""

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression, pesaran_2015, pesaran_xie_2021
from panelxd.simulate.dependence import autoregress

from .page import Cell, Table, mean, rate

TITLE = "Tests of cross-sectional dependence"

PAPER_REPS = 2000
NOMINAL = (3.5, 7.5)
THETA = (
    "With a strong factor the rate depends on theta, and so on the loadings and error variances, "
    "which are drawn anew in each replication here. The design as printed has theta = 1/4. Equal "
    "error variances make it 1/3, and give CD the published size, so the paper's runs may have "
    "had less heteroskedasticity."
)
WEAKER_ALTERNATIVE = (
    "The printed alternative raises the variance of the cross-section mean by a factor of 1.68, "
    "for which theory gives CD a power of 96% when no factor interferes. The published powers "
    "are those of a weaker alternative, with a coefficient near 0.21."
)
SMALL_SAMPLE = (
    "The asymptotic p-value ignores terms of order sqrt(T) / N, which give CD* a positive mean "
    "that grows with the number of components. The default p-value allows for them."
)

# (factors, errors, regressors): the table, and the sizes of CD* and CD_W+ at N = T = 100.
PESARAN_XIE_SIZES = {
    (1, "normal", False): (1, 5.7, 5.8),
    (2, "normal", False): (2, 5.5, 4.4),
    (1, "normal", True): (3, 5.1, 5.4),
    (2, "normal", True): (4, 5.8, 5.6),
    (1, "chi2", False): (5, None, None),
    (2, "chi2", False): (6, 5.3, 7.1),
    (1, "chi2", True): (7, 5.3, 7.5),
    (2, "chi2", True): (8, 5.3, 7.1),
}


def noise(rng, n_units, n_periods, error_ar=0.0):
    options = {"n_regressors": 0, "n_factors": 0, "error_ar": error_ar}
    return factor_regression(n_units, n_periods, **options, rng=rng).data


def persistent(rng):
    data = noise(rng, 100, 100, 0.7)
    return [pxd.cd_test(data, "cd", serial=serial).pvalue < 0.05 for serial in (False, True)]


def after_time_effects(rng):
    wide = rng.standard_normal((50, 100))
    wide -= wide.mean(axis=1, keepdims=True)
    return [pxd.cd_test(wide, test, rng=rng).statistic for test in ("cd", "cdw", "cdw_plus")]


def invalid_uses(run):
    serial, demeaned = run.replicate(persistent, 1000), run.replicate(after_time_effects, 1000)
    rejected = np.abs(demeaned) > 1.96
    return Table(
        "Where the plain CD fails",
        "Independent units, N = 100. Rejections in % at a nominal 5%. The AR(1) errors have "
        "coefficient 0.7 and T = 100. With time effects T = 50, where theory gives CD a mean of "
        "-sqrt(T/2) = -5.",
        [
            rate("AR(1) errors: cd", serial[:, 0]),
            rate("AR(1) errors: cd, serial=True", serial[:, 1], target=NOMINAL),
            rate("Time effects: cd", rejected[:, 0]),
            mean("Time effects: mean of cd", demeaned[:, 0]),
            rate("Time effects: cdw", rejected[:, 1], target=NOMINAL),
            rate("Time effects: cdw_plus", rejected[:, 2], target=NOMINAL),
        ],
    )


def unit_regressions(rng, n_units=100, n_periods=50, **design):
    panel = pesaran_2015(n_units, n_periods, **design, rng=rng)
    return pxd.panel_regression(panel.formula, panel.data).fit("mg")


def weak_factors(rng, **design):
    return unit_regressions(rng, **design).cd_test("cd").pvalue < 0.05


def weak_dependence(run):
    cells = []
    for label, design, reps, published in (
        ("Static, alpha = 0", {"alpha": 0.0}, 1000, 5.6),
        ("Static, alpha = 0.25", {"alpha": 0.25}, 600, 7.1),
        ("Static, alpha = 0.5", {"alpha": 0.5}, 400, 64.6),
        ("Static, alpha = 0.65", {"alpha": 0.65}, 100, 100.0),
        ("Static, two factors, alpha = 0.5", {"alpha": (0.5, 0.25)}, 300, 64.7),
        ("Static, N = 500, T = 20, alpha = 0", {"n_units": 500, "n_periods": 20}, 500, 5.4),
        ("AR(2), alpha = 0", {"dynamic": True}, 500, 4.6),
        ("AR(2), alpha = 0.5", {"alpha": 0.5, "dynamic": True}, 300, 52.3),
    ):
        rejected = run.replicate(weak_factors, reps, **design)
        cells.append(rate(label, rejected, published, PAPER_REPS))
    return Table(
        "CD under weak and strong dependence",
        "Rejections in % at a nominal 5%, on the residuals of a regression for each unit. "
        "N = 100 and T = 50 unless stated.",
        cells,
        source="Pesaran (2015), Tables 1 and 2",
    )


def lm_statistics(rng):
    fitted = unit_regressions(rng, n_periods=20)
    return [fitted.cd_test(test).statistic for test in ("lm_adjusted", "lm_scaled")]


def lagrange_multipliers(run):
    adjusted, scaled = run.replicate(lm_statistics, 1000).T
    spread = adjusted.std(ddof=1)
    error = spread / np.sqrt(2 * len(adjusted))
    return Table(
        "LM tests with more units than periods",
        "The static design of Pesaran (2015) with independent units, N = 100, T = 20. Rejections "
        "are in % at a nominal 5%.",
        [
            mean("lm_adjusted: mean", adjusted, target=(-0.1, 0.1)),
            Cell("lm_adjusted: standard deviation", spread, error, target=(0.9, 1.1), digits=2),
            rate("lm_adjusted: rejections", adjusted > 1.645, target=NOMINAL),
            rate("lm_scaled: rejections", scaled > 1.645),
        ],
    )


def latent_factors(rng, n_factors, n_units=100, **design):
    """Return the rejections by CD* as a standard normal, CD, CD_W+, and CD* by default."""
    design = {"alpha": (1.0,) * n_factors} | design
    panel = pesaran_xie_2021(n_units, 100, **design, rng=rng)
    subject = panel.data
    if design.get("regressors"):
        options = {"common": "d", "n_factors": n_factors}
        subject = pxd.latent_factor_panel(panel.formula, panel.data, **options).fit()
    result = pxd.cd_test(subject, "cd_star", n_factors=[n_factors], rng=rng)
    star, plain, plus = result.statistics["pvalue"] < 0.05
    return result.asymptotic_pvalue < 0.05, plain, plus, star


def equal_variances(rng):
    panel = pesaran_xie_2021(100, 100, rng=rng)
    scaled = panel.data["y"].div(panel.units["sigma"], level="unit")
    return pxd.cd_test(scaled, "cd", n_factors=1).pvalue < 0.05


def strong_factors(run):
    cells = []
    for (count, errors, regressors), (_, star, plus) in PESARAN_XIE_SIZES.items():
        label = f"{count} factor{'s' * (count > 1)}, {errors}{', regressors' * regressors}"
        design = {"n_factors": count, "errors": errors, "regressors": regressors}
        rejected = run.replicate(latent_factors, 1500 if regressors else 2000, **design)
        why = SMALL_SAMPLE if count > 1 else ""
        cells += [
            rate(f"{label}: CD*", rejected[:, 3], target=NOMINAL),
            rate(f"{label}: CD*, asymptotic", rejected[:, 0], star, PAPER_REPS, why=why),
            rate(f"{label}: CD_W+", rejected[:, 2], plus, PAPER_REPS),
        ]
    return Table(
        "Size of CD* and CD_W+ with strong factors",
        "Rejections in % at a nominal 5%, N = T = 100, with the true number of components. With "
        "regressors the model is fitted by CCE. The paper's test uses ``asymptotic_pvalue``. Its "
        "figures for one factor with chi-squared errors (Table 5) were not available.",
        cells,
        source="Pesaran and Xie (2021), Tables 1 to 8",
    )


def other_designs(run):
    cells = []
    for label, reps, design, published in (
        ("Size, strong factor", 2000, {"errors": "normal", "regressors": False}, (None, 64.7)),
        ("Size, weak factor", 500, {"alpha": 0.5}, (5.9, 5.3, 5.8)),
        ("Power, strong factor", 500, {"spatial": 0.25}, (58.0, 23.8, 6.9)),
        ("Power, weak factor", 500, {"alpha": 0.5, "spatial": 0.25}, (88.6, 81.0, 6.9)),
        (
            "Size, N = 500, 2 factors, chi2",
            300,
            {"n_factors": 2, "n_units": 500, "errors": "chi2"},
            (5.6, 100.0, 15.4),
        ),
    ):
        rejected = run.replicate(latent_factors, reps, **{"n_factors": 1} | design)
        for name, events, figure in zip(
            ("CD*, asymptotic", "CD", "CD_W+"), rejected.T, published, strict=False
        ):
            if figure is not None:
                why = THETA if name == "CD" and "alpha" not in design else ""
                if "spatial" in design and name != "CD_W+":
                    why = why or WEAKER_ALTERNATIVE
                cells.append(rate(f"{label}: {name}", events, figure, PAPER_REPS, why=why))
        if "spatial" in design:
            cells.append(rate(f"{label}: CD*", rejected[:, 3]))
    rejected = run.replicate(equal_variances, 500)
    cells.insert(1, rate("The same with equal error variances", rejected, 64.7, PAPER_REPS))
    return Table(
        "CD, CD* and CD_W+ after principal components",
        "Rejections in % at a nominal 5%. One factor, normal errors and N = T = 100 unless "
        "stated. The weak factor has strength 1/2. Power is against spatial errors with "
        "coefficient 0.25.",
        cells,
        source="Pesaran and Xie (2021), Tables 1 and 6",
    )


def faint_factor(rng, n_units, n_periods, strength, spread=0.0, error_ar=0.0):
    """Return whether CD* rejects, and whether it does so without a caution."""
    errors = autoregress(rng.standard_normal((n_periods, n_units)), error_ar)
    errors *= np.exp(spread * rng.standard_normal(n_units))
    common = rng.standard_normal((n_periods, 1)) * rng.normal(1, 0.5, n_units)
    return false_rejections(pxd.cd_test(strength * common + errors, "cd_star"))


def false_rejections(result):
    row = result.to_frame().iloc[0]
    return row["pvalue"] < 0.05, row["pvalue"] < 0.05 and not row["caution"]


def with_and_without_caution(label, draws):
    return [
        rate(f"{label}: all", draws[:, 0]),
        rate(f"{label}: without a caution", draws[:, 1], target=(None, NOMINAL[1])),
    ]


def faint_factors(run):
    cells = []
    for label, n_units, n_periods, design in (
        ("c = 1", 200, 60, {"strength": 1.0}),
        ("c = 0.3", 200, 60, {"strength": 0.3}),
        ("c = 0.2", 200, 60, {"strength": 0.2}),
        ("c = 0.15, N = 50, T = 200", 50, 200, {"strength": 0.15}),
        ("c = 0.3, AR(1) errors", 200, 60, {"strength": 0.3, "error_ar": 0.2}),
        ("c = 0.4, unequal variances", 200, 60, {"strength": 0.4, "spread": 0.35}),
    ):
        draws = run.replicate(faint_factor, 500, n_units=n_units, n_periods=n_periods, **design)
        cells += with_and_without_caution(label, draws)
    return Table(
        "CD* with a faint factor",
        "False rejections in % at a nominal 5%, and those that come without a caution. One "
        "factor with normal loadings of mean c and standard deviation c/2, and errors of variance "
        "one; N = 200 and T = 60 unless stated. The AR(1) coefficient is 0.2. Unequal errors have "
        "scales whose logarithms have standard deviation 0.35.",
        cells,
    )


def tables(run):
    yield invalid_uses(run)
    yield weak_dependence(run)
    yield lagrange_multipliers(run)
    yield strong_factors(run)
    yield other_designs(run)
    yield faint_factors(run)
