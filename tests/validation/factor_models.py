"""Coverage of the factor models' intervals, slope homogeneity, and the number of factors."""

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression

from .page import Table, mean, rate

TITLE = "Factor models"

COVERAGE = (92, 97)
SIZE = (None, 7.5)
CRITERIA = ("ic1", "ic2", "ic3", "er", "gr")
AR = 0.4


def _model(rng, design, **options):
    panel = factor_regression(**{"n_units": 100, "n_periods": 50} | design, rng=rng)
    return panel, pxd.latent_factor_panel(panel.formula, panel.data, **options)


def _outcome(fit, term, true):
    """Return whether the 95% interval covers, and 100 times the error."""
    low, high = fit.conf_int().loc[term]
    return low <= true <= high, 100 * (fit.params[term] - true)


def static(rng, methods, count=2, **design):
    model = _model(rng, design, n_factors=count)[1]
    return [_outcome(model.fit(method), "x1", 1) for method in methods]


def dynamic(rng, **design):
    panel, model = _model(rng, design | {"ar": AR}, csa_lags=int(design["n_periods"] ** (1 / 3)))
    plain, corrected = model.fit(), model.fit(bias_correction="jackknife")
    return [
        _outcome(plain, "lag(y)", AR),
        _outcome(corrected, "lag(y)", AR),
        _outcome(corrected, "x1", 1),
        _outcome(plain.long_run(), "x1", panel.truth["long_run"]),
        _outcome(corrected.long_run(), "x1", 1 / (1 - AR)),
    ]


def homogeneity_rejects(rng, **design):
    panel, model = _model(rng, design)
    if not panel.truth["n_factors"]:
        model = pxd.panel_regression(panel.formula, panel.data, effects="entity")
    return model.slope_homogeneity("pesaran_yamagata").pvalue < 0.05


def finds_the_factors(rng, **design):
    panel, model = _model(rng, design)
    chosen = model.fit().factor_criteria().attrs["n_factors"]
    return np.array([chosen[name] for name in CRITERIA]) == panel.truth["n_factors"]


def _coverage(run, reps, methods, designs):
    for label, design in designs.items():
        draws = run.replicate(static, reps, methods=methods, **design)
        for j, method in enumerate(methods):
            yield rate(f"{method}, {label}", draws[:, j, 0], target=COVERAGE)


def _dynamic(run):
    names = (
        "lag(y)",
        "lag(y), jackknife",
        "x1, jackknife",
        "long run of x1",
        "long run of x1, jackknife",
    )
    for n_periods in (50, 150):
        draws = run.replicate(dynamic, 600, n_periods=n_periods)
        for j, name in enumerate(names):
            yield mean(f"T = {n_periods}, {name}: bias", draws[:, j, 1], digits=1)
            yield rate(f"T = {n_periods}, {name}: coverage", draws[:, j, 0])


def _homogeneity(run):
    for model, count in (("Entity effects", 0), ("CCE", 2)):
        for label, design, target in (
            ("size", {"slope_sd": 0}, SIZE),
            ("size, unbalanced", {"slope_sd": 0, "min_periods": 25}, SIZE),
            ("power, slope_sd = 0.05", {"slope_sd": 0.05}, None),
            ("power, slope_sd = 0.1", {"slope_sd": 0.1}, None),
        ):
            reps = 1000 if target else 300
            rejected = run.replicate(homogeneity_rejects, reps, n_factors=count, **design)
            yield rate(f"{model}: {label}", rejected, target=target)


def _criteria(run):
    for label, reps, design in (
        ("1 factor", 300, {"n_factors": 1}),
        ("3 factors", 300, {"n_factors": 3}),
        ("2 factors, unbalanced", 100, {"min_periods": 25}),
        ("2 factors, error_ar = 0.7", 300, {"error_ar": 0.7}),
    ):
        found = run.replicate(finds_the_factors, reps, **design)
        yield from (rate(f"{label}: {name}", found[:, j]) for j, name in enumerate(CRITERIA))


def tables(run):
    common, ragged = {"slope_sd": 0}, {"min_periods": 25}
    designs = {
        "different slopes": {},
        "common slopes": common,
        "different slopes, unbalanced": ragged,
        "common slopes, unbalanced": common | ragged,
        "different slopes, error_ar = 0.5": {"error_ar": 0.5},
    }
    yield Table(
        "Common correlated effects",
        """Coverage in % of the 95% interval for the mean slope of ``x1``, on
        ``simulate.factor_regression`` with two regressors and two factors. In all of this section
        N = 100 and T = 50 unless stated, and an unbalanced unit has a run of 25 to 50 periods.""",
        list(_coverage(run, 1000, ("ccemg", "ccep"), designs)),
    )
    designs = {
        "2 factors given": common,
        "2 factors given, unbalanced": common | ragged,
    }
    cells = list(_coverage(run, 1000, ("ife",), designs))
    cells += _coverage(run, 400, ("ife",), {"factors counted": common | {"count": None}})
    yield Table("Interactive fixed effects", "The same, with common slopes.", cells)
    yield Table(
        "Dynamic CCE and the jackknife",
        """Bias times 100, and coverage in %, of ``ccemg`` with ``ar=0.4`` and
        ``csa_lags=floor(T ** (1/3))``. ``long_run()`` estimates the mean of the units' long-run
        coefficients; after the jackknife, the long-run coefficient of the mean slopes. Each is held
        to its own true value. At T = 50 the intervals cannot be trusted: each half has 23 or 24
        periods for 16 coefficients, and the jackknife turns the bias of ``lag(y)`` into an
        opposite one of the same size. Both fits warn there. :doc:`dynamic_models` has the
        bootstrap correction.""",
        list(_dynamic(run)),
    )
    yield Table(
        "Pesaran and Yamagata's test under its own assumptions",
        """Rejections in % at a nominal 5%: after entity effects on
        panels without factors, and after CCE on panels with two.""",
        list(_homogeneity(run)),
    )
    yield Table(
        "The papers' criteria for the number of factors",
        """How often, in %, each criterion finds the true number in the residuals of ``ccemg``.
        Bai and Ng's criteria fail when the errors are persistent.""",
        list(_criteria(run)),
    )
