"""The diagnostics on fits of statsmodels and linearmodels."""

import linearmodels as lm
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import panelxd as pxd
from panelxd.panel.foreign import read_variables
from panelxd.panel.reader import read_series

from .entry_points import FUNCTIONS, IDS, clean, text, wide

pytestmark = pytest.mark.filterwarnings(
    "ignore::panelxd.InferenceWarning", "ignore:(?s).*Inputs contain missing values"
)


def shuffled_with_holes():
    data = clean().assign(w=lambda d: 1 + d["z"] ** 2, inst=lambda d: d["x"] + np.sin(d.index))
    data.loc[[0, 59, 90], "x"] = np.nan
    return data.sample(frac=1, random_state=0)


@pytest.fixture(params=["shuffled", "duplicate labels"])
def data(request):
    data = shuffled_with_holes()
    return data if request.param == "shuffled" else data.set_axis(data.index % 11)


def errors(data, params):
    """The residuals of y on a constant and x, laid out without the package."""
    constant, slope = np.asarray(params)
    return wide(data.assign(y=data["y"] - constant - slope * data["x"])).to_numpy()


def constant_and_x(data):
    return data.assign(const=1.0)[["const", "x"]]


STATSMODELS = {
    "ols": lambda d: smf.ols("y ~ x", d),
    "wls": lambda d: smf.wls("y ~ x", d, weights=d["w"].to_numpy()),
    "rlm": lambda d: smf.rlm("y ~ x", d),
    "tukey": lambda d: smf.rlm("y ~ x", d, M=sm.robust.norms.TukeyBiweight(c=1.5)),
    "glsar": lambda d: smf.glsar("y ~ x", d, rho=1),
    "quantreg": lambda d: smf.quantreg("y ~ x", d),
    "gee": lambda d: smf.gee("y ~ x", "firm", d, cov_struct=sm.cov_struct.Exchangeable()),
    "OLS": lambda d: sm.OLS(d["y"], constant_and_x(d), missing="drop"),
    "WLS": lambda d: sm.WLS(d["y"], constant_and_x(d), d["w"], missing="drop"),
    "arrays": lambda d: sm.OLS(d["y"].to_numpy(), constant_and_x(d).to_numpy(), missing="drop"),
}


@pytest.mark.parametrize("name", STATSMODELS)
def test_statsmodels_residuals_reach_their_cells(data, name):
    fit = STATSMODELS[name](data).fit()
    choices = [IDS] if name.islower() and name != "arrays" else []
    for rows in (data, data.dropna()):
        choices.append({role: rows[key] for role, key in IDS.items()})
        choices.append({role: rows[key].to_numpy() for role, key in IDS.items()})
    choices.append({role: data[key].tolist() for role, key in IDS.items()})
    for ids in choices:
        np.testing.assert_allclose(read_series(fit, **ids).values, errors(data, fit.params))
        series = read_series(fit, data["z"], **ids)
        np.testing.assert_array_equal(series.values, wide(data.dropna(), "z"))
    assert "Dropped 3 row(s)" in text(pxd.cd_test(fit, **ids))


@pytest.mark.parametrize("name", ["ols", "OLS"])
def test_statsmodels_fit_with_a_two_level_index(data, name):
    for levels, ids in ((["firm", "year"], {}), (["year", "firm"], IDS)):
        fit = STATSMODELS[name](data.set_index(levels)).fit()
        np.testing.assert_allclose(read_series(fit, **ids).values, errors(data, fit.params))


def test_statsmodels_subset_and_zero_weights(data):
    late = (data["year"] > 1990).to_numpy()
    for model in (smf.ols("y ~ x", data, subset=late), smf.wls("y ~ x", data, weights=late * 1.0)):
        fit = model.fit()
        np.testing.assert_allclose(read_series(fit, **IDS).values, errors(data[late], fit.params))


def test_variable_is_any_term_of_the_data_on_the_fitted_rows(data):
    fit = smf.ols("y ~ np.exp(x)", data).fit()
    used = wide(data, "x").notna()
    for term, table in [
        ("z", wide(data, "z")),
        ("lag(z)", wide(data, "z").shift()),
        ("np.exp(x)", np.exp(wide(data, "x"))),
    ]:
        wanted = table.where(used).dropna(how="all")
        np.testing.assert_allclose(read_series(fit, term, **IDS).values, wanted)


@pytest.fixture
def indexed():
    return shuffled_with_holes().set_index(["firm", "year"])


@pytest.mark.parametrize(
    "build",
    [
        lambda d: lm.PooledOLS.from_formula("y ~ 1 + x", d),
        lambda d: lm.PooledOLS(d["y"], constant_and_x(d), weights=d["w"]),
        lambda d: lm.FamaMacBeth.from_formula("y ~ 1 + x", d),
        lambda d: lm.IV2SLS.from_formula("y ~ 1 + [x ~ inst]", d),
        lambda d: lm.IVGMM.from_formula("y ~ 1 + [x ~ inst + z]", d),
    ],
)
def test_linearmodels_residuals_reach_their_cells(indexed, build):
    fit, data = build(indexed).fit(), indexed.reset_index()
    for ids in ({}, IDS):
        series = read_series(fit, **ids)
        np.testing.assert_allclose(series.values, errors(data, fit.params))
    # Its Fama-MacBeth residuals are from the average coefficients, not from each period's.
    assert series.residuals.common_removed is None
    assert not series.residuals.entity_effects
    assert [variable.name for variable in read_variables(fit)] == ["y", "x"]
    before = wide(data.dropna(), "x")
    np.testing.assert_allclose(read_series(fit, "x").values, before)
    np.testing.assert_allclose(read_series(fit, "diff(x)").values, before.diff()[1:])
    np.testing.assert_allclose(read_series(fit, indexed["z"]).values, wide(data.dropna(), "z"))


def test_instrumental_variables_on_plain_rows(indexed):
    data = indexed.reset_index().sample(frac=1, random_state=1)
    ids = {role: data[key] for role, key in IDS.items()}
    columns = data["y"], constant_and_x(data)[["const"]], data["x"], data["inst"]
    for parts in (columns, [part.to_numpy() for part in columns]):
        fit = lm.IV2SLS(*parts).fit()
        np.testing.assert_allclose(read_series(fit, **ids).values, errors(data, fit.params))
    fit = lm.IV2SLS.from_formula("y ~ 1 + [x ~ inst]", indexed.swaplevel()).fit()
    np.testing.assert_allclose(read_series(fit, **IDS).values, errors(data, fit.params))
    with pytest.raises(pxd.PanelDataError, match="looks like time"):
        pxd.cd_test(fit)


def test_random_effects_and_first_differences(indexed):
    data = indexed.reset_index()
    fit = lm.RandomEffects.from_formula("y ~ 1 + x", indexed).fit()
    # Quasi-demeaning moves each unit by a constant, which no correlation sees.
    assert pxd.cd_test(fit, "cd").pvalue == pytest.approx(
        pxd.cd_test(errors(data, fit.params), "cd").pvalue
    )
    fit = lm.FirstDifferenceOLS.from_formula("y ~ x", indexed.sort_index()).fit()
    wanted = np.diff(errors(data, [0, fit.params["x"]]), axis=0)
    np.testing.assert_allclose(read_series(fit).values, wanted)
    np.testing.assert_allclose(read_variables(fit)[0].values, wide(data.dropna()))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("effects", ["entity", "time", "twoway"])
def test_effects_are_recognised(indexed, effects, weighted):
    by_entity, by_time = effects != "time", effects != "entity"
    weights, data = indexed["w"] ** weighted, indexed.reset_index()
    ours = pxd.panel_regression("y ~ x", indexed, effects=effects, weights=weights).fit()
    dummies = " + C(firm)" * by_entity + " + C(year)" * by_time
    absorbed = lm.PanelOLS(
        indexed["y"], indexed["x"], weights=weights, entity_effects=by_entity, time_effects=by_time
    )
    for model in (absorbed, smf.wls("y ~ x" + dummies, data, weights=weights.to_numpy())):
        fit = model.fit()
        found, wanted = read_series(fit, **IDS), read_series(ours)
        np.testing.assert_allclose(found.values, wanted.values, atol=1e-8)
        for fact in ("entity_effects", "common_removed", "slopes", "by_unit", "dynamic"):
            assert getattr(found.residuals, fact) == getattr(wanted.residuals, fact)
        assert [variable.name for variable in read_variables(fit, **IDS)] == ["y", "x"]


def test_what_else_was_fitted_is_recognised():
    data = clean().assign(before=lambda d: d.groupby("firm")["y"].shift())

    def origin(formula):
        return read_series(smf.ols(formula, data).fit(), **IDS).residuals

    assert origin("y ~ before + x").dynamic
    assert origin("y ~ C(firm) / x").by_unit
    assert not origin("y ~ C(firm) + C(year)").slopes
    with pytest.warns(pxd.InferenceWarning, match="time effects"):
        pxd.cd_test(smf.ols("y ~ x + C(year)", data).fit(), "cd", **IDS)


def test_variables_leave_out_dummies_and_unit_slopes():
    fit = smf.ols("y ~ z + I(z > 0) + C(firm, Sum) + C(firm):x", clean()).fit()
    assert [variable.name for variable in read_variables(fit, **IDS)] == ["y", "z"]
    ours = pxd.panel_regression("y ~ x", clean(), **IDS)
    for other in (clean().assign(model=1, params=2), np.ones((3, 3)), ours, ours.fit()):
        assert read_variables(other) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_diagnostic_takes_both_packages(name):
    function, options, numbers = FUNCTIONS[name]
    data = clean()
    fits = [
        smf.ols("y ~ x + C(firm)", data).fit(),
        lm.PanelOLS.from_formula("y ~ x + EntityEffects", data.set_index(["firm", "year"])).fit(),
    ]
    ours = pxd.panel_regression("y ~ x", data, **IDS, effects="entity").fit()
    # A panelxd result would be fitted again in each window.
    ours = wide(data.assign(y=ours.resid)) if name == "rolling_exponent" else ours
    for fit in fits:
        np.testing.assert_allclose(
            numbers(function(fit, **IDS, **options)), numbers(function(ours, **options)), rtol=1e-6
        )
        np.testing.assert_allclose(
            numbers(function(fit, variable="x", **IDS, **options)),
            numbers(function(wide(data, "x"), **options)),
        )


def test_fits_that_cannot_be_read(indexed):
    data = clean()
    system = {name: (data[name], data[["x"]]) for name in "yz"}
    cases = [
        (smf.ols("y ~ x", data), IDS, "Fit the model first"),
        (smf.ols("y ~ x", data).fit(), {}, "Say which column"),
        (smf.ols("y ~ x", data).fit(), IDS | {"entity": "frim"}, "Did you mean 'firm'"),
        (sm.OLS(data["y"], data["x"]).fit(), IDS, r"entity=data\['firm'\]"),
        (sm.OLS(data["y"], data["x"]).fit(), {}, r"entity=data\['entity'\]"),
        (
            smf.glm("I(1 * (y > 0)) ~ x", data, family=sm.families.Binomial()).fit(),
            IDS,
            "no residuals",
        ),
        (lm.BetweenOLS.from_formula("y ~ x", indexed).fit(), {}, "8 residuals for 237 rows"),
        (lm.SUR(system).fit(), {}, "several equations"),
    ]
    emptied = smf.ols("y ~ x", data).fit()
    emptied.remove_data()
    for fit, ids, message in [*cases, (emptied, IDS, "remove_data")]:
        with pytest.raises(pxd.PanelDataError, match=message):
            pxd.cd_test(fit, **ids)


@pytest.mark.parametrize("relabel", [False, True])
def test_rows_moved_after_the_fit_are_noticed(relabel):
    data = clean()
    fit = smf.ols("y ~ x", data).fit()
    data.sort_values("x", inplace=True, ignore_index=relabel)
    with pytest.raises(pxd.PanelDataError, match="changed after the fit"):
        pxd.cd_test(fit, **IDS)


def test_a_series_of_residuals_is_aligned_with_its_identifiers(indexed):
    data = indexed.reset_index()
    fit = smf.ols("y ~ x", data).fit()
    series = read_series(fit.resid, entity=data["firm"], time=data["year"])
    np.testing.assert_allclose(series.values, errors(data, fit.params))
    assert series.entities.equals(pd.RangeIndex(8))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("groups", ["firm", "year"])
def test_mixed_models(groups):
    data = shuffled_with_holes()
    fit = smf.mixedlm("y ~ x", data, groups=groups, missing="drop").fit()
    wanted = wide(data.assign(y=fit.resid))
    for ids in (IDS, {role: data[key] for role, key in IDS.items()}):
        series = read_series(fit, **ids)
        np.testing.assert_allclose(series.values, wanted)
    assert series.residuals.entity_effects == (groups == "firm")
    assert (series.residuals.common_removed is not None) == (groups == "year")
    other = data.assign(year=-data["year"])  # noqa: F841
    if groups == "firm" and "year" not in fit.model.data.frame:
        with pytest.raises(pxd.PanelDataError, match=r"time=data\['year'\]"):
            read_series(fit, **IDS)


def test_a_linear_glm_is_read_like_least_squares():
    found, wanted = (read_series(f("y ~ x", clean()).fit(), **IDS) for f in (smf.glm, smf.ols))
    np.testing.assert_allclose(found.values, wanted.values, atol=1e-10)


def test_gls_residuals_are_not_whitened(data):
    data = data.dropna()
    sigma = np.diag(data["w"]) + 0.2
    fit = smf.gls("y ~ x", data, sigma=sigma).fit()
    np.testing.assert_allclose(read_series(fit, **IDS).values, errors(data, fit.params))


def test_absorbing_least_squares(data):
    absorb = data[["firm", "year"]].astype("category")
    fit = lm.iv.AbsorbingLS(data["y"], data[["x"]], absorb=absorb, weights=data["w"]).fit()
    ours = pxd.panel_regression("y ~ x", data, **IDS, effects="twoway", weights="w").fit()
    for form in (pd.Series, np.asarray):
        series = read_series(fit, **{role: form(data[key]) for role, key in IDS.items()})
        np.testing.assert_allclose(series.values, read_series(ours).values, atol=1e-5)
        assert series.residuals.common_removed == read_series(ours).residuals.common_removed


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("weights", [None, "w"])
def test_pyfixest(data, weights):
    pyfixest = pytest.importorskip("pyfixest")
    fit = pyfixest.feols("y ~ x + np.exp(z) | firm + year", data, weights=weights)
    model = pxd.panel_regression(
        "y ~ x + np.exp(z)", data, **IDS, effects="twoway", weights=weights
    )
    wanted = read_series(model.fit())
    for rows in (data, data.dropna(), None):
        ids = IDS if rows is None else {role: rows[key] for role, key in IDS.items()}
        series = read_series(fit, **ids)
        np.testing.assert_allclose(series.values, wanted.values, atol=1e-5)
        assert series.residuals.common_removed == wanted.residuals.common_removed
    np.testing.assert_allclose(read_series(fit, "z", **IDS).values, wide(data.dropna(), "z"))
    for other, message in (
        (pyfixest.feols("y + z ~ x", data), "several fits"),
        (pyfixest.feols("y ~ x", data, lean=True), "has no data"),
    ):
        with pytest.raises(pxd.PanelDataError, match=message):
            pxd.cd_test(other, **IDS)


def test_a_mixed_model_whose_data_are_gone_says_what_it_assumes():
    fit = smf.mixedlm(
        "y ~ x", clean().assign(y=lambda d: -d.y), groups="firm", missing="drop"
    ).fit()
    with pytest.warns(pxd.DataWarning, match="same 30 periods, in order"):
        np.testing.assert_allclose(
            read_series(fit, **IDS).values, wide(clean().assign(y=fit.resid))
        )
    fit = smf.mixedlm("y ~ x", shuffled_with_holes(), groups="firm", missing="drop").fit()
    with pytest.raises(pxd.PanelDataError, match=r"time=data\['year'\]"):
        read_series(fit, **IDS)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("term", "removed"), [("C(year)", True), ("C(year):z", False)])
def test_random_period_effects_as_a_variance_component(term, removed):
    data = clean().query("year < 1989").sample(frac=1, random_state=0)
    model = smf.mixedlm("y ~ x", data, groups=np.ones(len(data)), vc_formula={"a": f"0 + {term}"})
    assert bool(read_series(model.fit(), **IDS).residuals.common_removed) == removed
