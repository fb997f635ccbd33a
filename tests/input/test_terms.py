"""What a term sees and returns: row labels, missing values, and new rows."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import panelxd as pxd

from .entry_points import IDS, clean, text

pytestmark = pytest.mark.filterwarnings("error::panelxd.DataWarning")


size = pd.Series(np.arange(8.0) ** 2)


def make(seed=0):
    rng, data = np.random.default_rng(seed), clean()
    size = len(data)
    return data.assign(
        v=np.where(rng.random(size) < 0.1, np.nan, rng.normal(size=size)),
        w=rng.uniform(1, 3, size),
        k=rng.integers(1, 5, size),
        b=rng.random(size) < 0.5,
        g=rng.choice(["steel", "food", "banks"], size),
    )


def fit(right, data):
    return pxd.panel_regression(f"y ~ {right}", data, **IDS).fit()


ORDERS = [
    lambda d: d,
    lambda d: d.sort_values(["year", "firm"]),
    lambda d: d.sample(frac=1, random_state=1),
    lambda d: d[::-1],
]
INDEXES = [
    lambda d: d,
    lambda d: d.reset_index(drop=True),
    lambda d: d.set_axis(3 * d.index + 7),
    lambda d: d.set_axis(d.index.map("row {}".format)),
    lambda d: d.set_axis(d.index % 11),
    lambda d: d.set_axis(pd.MultiIndex.from_arrays([d["firm"], d["year"]], names=["i", "t"])),
]
NUMBERS = [
    "x", "v", "np.log(w)", "I(v ** 2)", "I(x / w)", "np.abs(z)", "demean(x)", "demean(v)",
    "z.groupby(year).rank()", "I(w - w.mean())", "I(v / v.std())", "v.fillna(z)", "np.fmax(v, x)",
    "v.interpolate()", "v.combine_first(w)", "np.where(v.isna(), 0, v)", "np.nan_to_num(v + x)",
    "firm.map(size)", "I(outside * w)", "x.clip(-1, x.quantile(0.9))", "data['z']", "x.shift()",
]  # fmt: skip
GROUPS = ["g", "b", "C(k)", "C(k, Sum)", "I(w > 2)", "v.isna()", "C(g, Treatment('food'))"]


@pytest.mark.parametrize("seed", range(60))
def test_generated_formulas_agree_with_statsmodels(seed):
    rng = np.random.default_rng(seed)
    data = INDEXES[seed % 6](ORDERS[rng.integers(4)](make(seed)))
    for name in rng.choice(["y", "x", "z"], rng.integers(3), replace=False):
        data[name] = data[name].mask(rng.random(len(data)) < 0.05)
    outside = data["k"] ** 0.5  # noqa: F841

    def demean(v):
        return v - v.groupby(data["firm"]).transform("mean")

    terms = list(rng.choice(NUMBERS, 3, replace=False))
    # A level that occurs only in dropped rows is a column of zeros there, and none here.
    group = rng.choice([g for g in GROUPS if "isna" not in g or "v" not in "".join(terms)])
    formula = f"y ~ {' + '.join(terms)} {rng.choice(['+', '*', ':'])} {group}"
    model, wanted = pxd.panel_regression(formula, data, **IDS), smf.ols(formula, data)
    assert model.exog_names == wanted.exog_names
    np.testing.assert_allclose(model.exog, wanted.exog, atol=1e-12, err_msg=formula)
    np.testing.assert_array_equal(model.endog, wanted.endog)


@pytest.mark.parametrize("index", range(6))
@pytest.mark.parametrize(
    "term",
    ["x.sort_values()", "x.groupby(firm).rolling(1).sum()", "pd.Series(x.values)", "x[::-1]"],
)
def test_results_in_another_order_meet_their_rows(term, index):
    data = INDEXES[index](ORDERS[2](make()))
    np.testing.assert_allclose(fit(term, data).model.exog[:, 1], data["x"])


def test_a_result_sorted_by_its_labels_meets_its_rows():
    for order in ORDERS:
        data = order(make())
        np.testing.assert_allclose(fit("x.sort_index()", data).model.exog[:, 1], data["x"])
        np.testing.assert_allclose(
            fit("x.reset_index(drop=True)", data).model.exog[:, 1], data["x"]
        )


def winsorised(v):
    return v.where(v < 1, 1)


@pytest.mark.parametrize(
    "term",
    [
        "I(v > 0)", "v.gt(0)", "v.between(0, 1)", "np.greater(v, x)", "I(x < v)", "C(v > 0)",
        "np.where(v > 0, x, z)", "I((v > 0) & ~(v > 1))", "winsorised(v)", "I(np.exp(v) > 1)",
        "I(center(v) > 0)", "I(~c)", "np.where(c, x, z)", "C(c)", "h.isin(['food'])",
        "I(h == 'food')", "I(isnative > 0)", "np.select([v > 0], [x], z)",
    ],
)  # fmt: skip
def test_a_missing_value_is_not_compared(term):
    data = make()
    gone = data["v"].isna()
    data = data.assign(c=data["b"].astype("boolean").mask(gone), h=data["g"].mask(gone))
    data["isnative"] = data["v"]
    found, wanted = fit(term, data), smf.ols(f"y ~ {term}", data[~gone].astype({"c": bool})).fit()
    pd.testing.assert_series_equal(found.params, wanted.params)


@pytest.mark.parametrize(
    "term", ["I(v.fillna(0) > 0)", "I((v > 0) & v.notna())", "np.where(v == v, v, 0)"]
)
def test_a_term_that_settles_missing_values_keeps_their_rows(term):
    data = make()
    found = fit(term, data)
    pd.testing.assert_series_equal(found.params, smf.ols(f"y ~ {term}", data).fit().params)
    assert f"Kept {data['v'].isna().sum()} row(s)" in text(found)


def test_lags_of_booleans_and_splines():
    data = make()
    late = data.assign(c=data["b"].shift(), u=data["x"].shift())[data["year"] > 1981]
    for term in ("I(~{c})", "C({c})", "np.where({c}, x, z)", "te(cr({u}, df=3), cr(w, df=3)) - 1"):
        found = fit(term.format(c="lag(b)", u="lag(x)"), data)
        wanted = smf.ols("y ~ " + term.format(c="c", u="u"), late.astype({"c": bool})).fit()
        assert found.nobs == wanted.nobs
        if "te" not in term:
            np.testing.assert_allclose(found.params, wanted.params)
    assert "C(lag(b))[T.True]" in fit("C(lag(b))", data).params


@pytest.mark.parametrize(
    "term",
    [
        "I((x - x.mean()) / x.std())", "I(x > np.median(x))", "v.fillna(v.mean())",
        "x.clip(x.quantile(0.1), x.quantile(0.9))", "I(year - year.min())", "I(w / w.iloc[0])",
        "I(Q('x') / max(w))", "I(x * np.ones(len(x)))", "standardize(x).clip(lower=-1)",
        "firm.map(size)", "I(lag(x - x.mean()) / diff(z).std())",
    ],
)  # fmt: skip
def test_summaries_of_a_column_predict_as_they_were_fitted(term):
    data = make()
    result = fit(term, data)
    rows = data.query("year == 1990" if "size" in term else "firm == 2 and year > 2000")
    shuffled = rows.reset_index(drop=True).sort_values("z")
    for fitted in (result, pickle.loads(pickle.dumps(result))):
        found = fitted.predict(shuffled).sort_index().to_numpy()
        np.testing.assert_allclose(found[1:], result.fittedvalues[rows.index[1:]])


def scaled(v):
    return v / v.std()


@pytest.mark.parametrize(
    "term",
    ["scaled(x)", "x.rank()", "x.groupby(g).transform('mean')", "v.ffill()", "pd.qcut(x, 3, False)",
     "lag(x.cumsum())"],
)  # fmt: skip
def test_other_uses_of_a_whole_column_say_that_they_cannot(term):
    data = make()
    result = fit(term, data)
    np.testing.assert_allclose(result.predict(data).dropna(), result.fittedvalues)
    with pytest.warns(pxd.DataWarning, match="depends on other rows"):
        result.predict(data[:40])


@pytest.mark.parametrize("contrast", ["Treatment(1)", "Sum(1)"])
def test_a_reference_level_that_a_lag_removes(contrast):
    with pytest.raises(pxd.FormulaError, match=r"reference level 1 .* among 2, 3"):
        fit(f"lag(x) + C(year - 1980, {contrast})", make())


@pytest.mark.parametrize(
    "name", ["GDP growth (annual %)", "177days", "yield", "Mkt-RF", "gdp.pc", "R&D", "it's", "a[1]"]
)
@pytest.mark.parametrize("form", ["np.abs({})", "z + lag(2 * {})", "`{}`"])
def test_the_advised_quotes_work(name, form):
    data = make().rename(columns={"x": name})
    with pytest.raises(pxd.FormulaError, match=re.escape(f"Q({name!r})")):
        fit(form.format(name), data)
    assert fit(form.strip("`").format(f"Q({name!r})"), data).nobs >= 232


def test_integers_can_pick_from_an_array_in_a_product():
    data = make()
    for term in ("I(size.values[firm] * z)", "I((k & 1) * z)"):
        np.testing.assert_allclose(
            fit(term, data).params, smf.ols(f"y ~ {term}", data).fit().params
        )


def test_a_term_that_gives_fewer_columns_for_new_rows():
    data = make()
    result = fit("pd.get_dummies(g, dtype=float, drop_first=True)", data)
    with pytest.raises(pxd.PanelDataError, match=r"gave 2 column.*gives 1 now"):
        result.predict(data[data["g"] != "food"])


def test_a_name_that_reads_as_two_terms():
    data = make().rename(columns={"w": "x-z"})
    with pytest.warns(pxd.DataWarning, match=r"Q\('x-z'\)"):
        fit("x-z", data)
    fit("I(x-z)", data)
