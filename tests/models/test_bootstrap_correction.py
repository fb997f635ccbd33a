"""The bootstrap correction of a lagged response's bias, for every kind of fit."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.estimators.parts.recursion import Recursion
from tests.validation.dynamic_models import FORMULA, SLOPE, dynamic_panel, regression
from tests.validation.worlds import IDS, WORLDS

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

ROOT = 0.6
CORRECT = {"bias_correction": "bootstrap"}


def panel(n_units=30, n_periods=12, shared=None, root=ROOT, **troubles):
    world = replace(WORLDS["classical"], n_units=n_units, n_periods=n_periods, **troubles)
    return dynamic_panel(np.random.default_rng(0), world, root, shared=shared)


def within(data, formula=FORMULA, **options):
    return pxd.panel_regression(formula, data, **IDS, **(options or {"effects": "entity"}))


@pytest.mark.parametrize("formula", ["y ~ lag(y) + lag(y, 2) + x", "y ~ lag(y) + lag(y):x"])
def test_changed_errors_run_through_the_model_as_in_a_loop(formula, rng):
    data = panel(4, 9).sort_values(["unit", "period"], ignore_index=True)
    design = within(data, formula)._design
    slopes, change = rng.uniform(0.1, 0.4, (4, len(design.names))), rng.normal(size=len(design.y))
    rebuilt = Recursion.of(design).rebuilt(slopes, change)
    errors = design.y - (design.x * slopes[design.index.entity]).sum(axis=1) + change
    for k, row in enumerate(design.row_labels):
        y, x = data["y"], data["x"][row]
        terms = {"Intercept": 1, "x": x, "lag(y)": y[row - 1], "lag(y):x": y[row - 1] * x}
        regressors = [terms[name] if name in terms else y[row - 2] for name in design.names]
        data.loc[row, "y"] = slopes[data["unit"][row]] @ regressors + errors[k]
        assert_allclose(rebuilt.x[k], regressors)
    assert_allclose(rebuilt.y, data["y"][design.row_labels])


def test_it_removes_nickells_bias():
    model, n = within(panel(2000, 7)), 6
    plain, corrected = model.fit(), model.fit(**CORRECT)
    assert plain.params["lag(y)"] < ROOT - 1 / n
    assert_allclose(corrected.params, [ROOT, SLOPE], atol=0.03)
    assert corrected.bse["lag(y)"] > plain.bse["lag(y)"]


def test_its_intervals_cover(rng):
    outcomes = np.array([regression(rng, 10) for _ in range(30)], float)
    plain, *corrected = outcomes[:, :, 1].mean(axis=0)
    assert plain < 0.1 and min(corrected) >= 0.8


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("ls", {"effects": "twoway", "weights": "I(1 + group)"}),
        ("ls", {"effects": "entity", "absorb": "group:period"}),
        ("mg", {}),
        ("fm", {"effects": "entity"}),
        ("gls", {"effects": "entity"}),
        ("gfm", {"effects": "entity"}),
        ("ccemg", {"csa_lags": 1}),
        ("ccep", {"csa_lags": 1}),
        ("amg", {}),
        ("pca", {"n_factors": 1}),
        ("ife", {"n_factors": 1}),
    ],
)
def test_every_dynamic_fit_names_it_and_takes_it(method, options):
    latent = method in ("ccemg", "ccep", "amg", "pca", "ife")
    build = pxd.latent_factor_panel if latent else pxd.panel_regression
    ragged = 0.3 * (method not in ("gls", "gfm", "ife"))
    model = build(FORMULA, panel(100, 14, ragged=ragged), **IDS, **options)
    plain, corrected = model.fit(method), model.fit(method, **CORRECT)
    assert "bias_correction='bootstrap'" in " ".join(str(plain.summary()).split())
    assert "bias_correction='bootstrap'" not in " ".join(str(corrected.summary()).split())
    before, after = (abs(fit.params["lag(y)"] - ROOT) for fit in (plain, corrected))
    assert after < before / 2


def test_it_does_not_matter_how_the_model_is_written():
    data = panel(ragged=0.3, holes=0.03)
    wanted = within(data, effects="twoway").fit(**CORRECT)
    absorbed = within(data.iloc[::-1], absorb="unit + period").fit(**CORRECT)
    assert_allclose(absorbed.params, wanted.params)
    assert_allclose(absorbed.bse, wanted.bse)
    dummies = within(data, f"{FORMULA} + C(unit) + C(period)", effects=None).fit(**CORRECT)
    assert_allclose(dummies.params[["lag(y)", "x"]], wanted.params, atol=0.1 * wanted.bse.min())
    changes = within(data, "diff(y) ~ lag(y) + x", effects="twoway").fit(**CORRECT)
    assert_allclose(changes.params + np.r_[1, 0], wanted.params, atol=0.1 * wanted.bse.min())


@pytest.mark.parametrize("options", [{"effects": "twoway"}, {"absorb": "unit + group:period"}])
def test_residuals_and_predictions_follow_the_new_slopes(options):
    data = panel(shared="groups", ragged=0.3).sort_values(["unit", "period"])
    fit = within(data, **options).fit(**CORRECT)
    data["left"] = data["y"] - fit.params @ np.array([data.groupby("unit")["y"].shift(), data["x"]])
    cells = data["period"] + 100 * data["group"] * ("absorb" in options)
    dummies = pd.get_dummies(pd.DataFrame({"a": data["unit"], "b": cells}).astype(str))
    rows, left = dummies.loc[fit.resid.index].to_numpy(float), data["left"][fit.resid.index]
    assert_allclose(fit.resid, left - rows @ np.linalg.lstsq(rows, left, rcond=None)[0], atol=1e-7)
    assert_allclose(fit.predict(), data["y"][fit.resid.index] - fit.resid, atol=1e-7)


def test_the_long_run_uses_the_corrected_slopes_and_their_covariance():
    fit = pxd.panel_regression(FORMULA, panel(), **IDS).fit("mg", **CORRECT)
    fit = pickle.loads(pickle.dumps(fit))
    names = ["lag(y)", "x"]
    root, slope = fit.params[names]
    gradient = np.array([slope / (1 - root) ** 2, 1 / (1 - root)])
    long_run = fit.long_run()
    assert_allclose([long_run.params["x"], long_run.adjustment], [slope / (1 - root), 1 - root])
    assert_allclose(
        long_run.bse["x"] ** 2, gradient @ fit.cov_params().loc[names, names] @ gradient
    )


def test_it_warns_when_the_data_cannot_tell_the_slope(rng):
    data = panel(10, 5).assign(y=rng.normal(size=(5, 10)).cumsum(axis=0).ravel())
    with pytest.warns(pxd.InferenceWarning, match="too persistent"):
        within(data, "y ~ lag(y)").fit(**CORRECT)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ x", "this fit has none"),
        ("y ~ I(lag(y) ** 2) + lag(y)", "nonlinear"),
        ("y ~ lag(y) + [x ~ lag(x)]", "no bias correction"),
    ],
)
def test_refusals(formula, words):
    with pytest.raises(pxd.OptionError, match=words):
        within(panel(), formula).fit(**CORRECT)
