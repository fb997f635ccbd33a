"""Formulas: patsy's design matrices, the panel functions, and the user's own names."""

import pickle
import runpy

import numpy as np
import pandas as pd
import patsy
import pytest

import panelxd as pxd

from .entry_points import IDS, clean


@pytest.fixture
def data(rng):
    data = clean()
    size = len(data)
    data = data.assign(
        sector=rng.choice(["steel", "food", "banks"], size),
        grade=pd.Categorical(rng.choice([*"cab"], size), categories=[*"cab"]),
        listed=rng.random(size) < 0.5,
        staff=rng.integers(1, 5, size),
        **{"net sales": rng.uniform(1, 2, size)},
    )
    return data.sample(frac=1, random_state=0)


@pytest.fixture
def ragged(data):
    data = data.query("year != 1990").iloc[:180]
    return data.assign(x=data["x"].mask(data["z"] > 1.5))


def column(term, data, **options):
    """Evaluate a term on every row, with NaN where the model drops one."""
    model = pxd.panel_regression(f"y ~ 0 + {term}", data, **IDS, **options)
    return pd.Series(model.exog[:, -1], model.fit().resid.index).reindex(data.index)


def shifted(data, values, k):
    table = data.assign(v=values).pivot(index="year", columns="firm", values="v")
    table = table.reindex(range(1981, 2011)).shift(k)
    return pd.Series(
        [table.at[t, i] for i, t in zip(data.firm, data.year, strict=True)], data.index
    )


@pytest.mark.parametrize(
    "right",
    [
        "x + z",
        "x * z - 1",
        "(x + z + staff) ** 2",
        "sector",
        "0 + sector + grade",
        "sector * grade",
        "sector:grade",
        "sector / x",
        "x:sector:listed",
        "listed + I(x > 0) + I(sector == 'food')",
        "C(staff) + C(listed)",
        "C(sector, Treatment('food')) * x",
        "C(sector, Sum) + C(staff, Poly) + C(grade, Helmert):z",
        "C(staff, Diff) + C(sector, levels=['food', 'steel', 'banks'])",
        "C(grade, [[1, 0], [0, 2], [1, 1]])",
        "center(x) + standardize(z) + scale(staff) + I(center(x) ** 2)",
        "bs(x, df=5) + cr(z, df=3)",
        "bs(x, knots=[0], degree=2):sector + cc(z, df=3)",
        "bs(x, df=3):bs(z, df=4)",
        "te(cr(x, df=3), cr(z, df=3))",
        "np.log(Q('net sales')) + I(x ** 2) + np.maximum(x, z) + abs(z)",
        "np.where(listed, x, z) + I(staff // 2) + I(~listed)",
        "C(staff.astype(str)) + sector.str.len()",
        "pd.cut(x, [-9, 0, 1, 9])",
    ],
)
def test_design_matrix_is_patsys(data, right):
    wanted = patsy.dmatrix(right, data)
    model = pxd.panel_regression(f"y ~ {right}", data, **IDS)
    assert model.exog_names == wanted.design_info.column_names
    np.testing.assert_allclose(model.exog, wanted, atol=1e-12)


@pytest.mark.parametrize(
    "right", ["center(x) * sector", "bs(x, df=4) + C(staff, Sum)", "cr(z, df=3) + x:listed - 1"]
)
def test_new_rows_are_transformed_like_the_old(data, right):
    result = pxd.panel_regression(f"y ~ {right}", data, **IDS).fit()
    rows = data.query("sector == 'food' and listed").drop(columns=["y", "firm", "year"])
    for fitted in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_allclose(fitted.predict(rows), result.fittedvalues[rows.index])


def test_new_rows_that_are_missing_or_none(data):
    result = pxd.panel_regression("y ~ x + sector", data, **IDS).fit()
    assert result.predict(data[:0]).empty
    for name in ("x", "sector"):
        assert result.predict(data.assign(**{name: np.nan})).isna().all()


def test_transforms_pass_over_missing_values(ragged):
    complete = ragged.dropna()
    for right in ("center(x) + standardize(z)", "bs(x, df=4)", "I(x > 0)", "C(np.sign(x))"):
        model = pxd.panel_regression(f"y ~ {right}", ragged, **IDS)
        np.testing.assert_allclose(model.exog, patsy.dmatrix(right, complete), atol=1e-12)
    np.testing.assert_allclose(column("x.fillna(0)", ragged), ragged["x"].fillna(0))


def test_levels_outside_the_sample_make_no_dummies(data):
    model = pxd.panel_regression("y ~ grade", data, **IDS, subset=data["grade"] != "c")
    assert model.exog_names == ["Intercept", "grade[T.b]"]


@pytest.mark.parametrize("k", [1, 3, -1])
def test_lag_and_diff_match_pandas(ragged, k):
    x, before = ragged["x"], shifted(ragged, ragged["x"], k)
    np.testing.assert_allclose(column(f"lag(x, {k})", ragged), before)
    np.testing.assert_allclose(column(f"diff(x, k={k})", ragged), x - before)
    change = x - shifted(ragged, x, 1)
    np.testing.assert_allclose(column(f"lag(diff(x), {k})", ragged), shifted(ragged, change, k))
    np.testing.assert_allclose(column(f"I(z * lag(x ** 2, {k}))", ragged), ragged["z"] * before**2)


@pytest.mark.parametrize("term", ["sector", "grade", "listed", "C(staff)"])
def test_lag_of_a_category(data, term):
    name = term.removeprefix("C(").removesuffix(")")
    before = data.sort_values("year").groupby("firm")[name].shift()
    lagged = data.assign(**{name: before}).dropna().astype({name: data[name].dtype})
    model = pxd.panel_regression(f"y ~ lag({term})", data, **IDS)
    np.testing.assert_array_equal(model.exog, patsy.dmatrix(term, lagged))


def test_csa_matches_pandas(ragged):
    by_year = ragged.groupby("year")["x"].transform("mean")
    by_sector = ragged.groupby(["year", "sector"])["x"].transform("mean")
    np.testing.assert_allclose(column("csa(x)", ragged), by_year)
    for term in ("csa(x, sector)", "csa(x, group='sector')", "csa(x, C(sector))"):
        np.testing.assert_allclose(column(term, ragged), by_sector)
    np.testing.assert_allclose(column("lag(csa(x))", ragged), shifted(ragged, by_year, 1))


def test_csa_averages_over_the_subset(data):
    few = data["firm"] < 5
    wanted = data[few].groupby("year")["x"].transform("mean").reindex(data.index)
    np.testing.assert_allclose(column("csa(x)", data, subset=few), wanted)


@pytest.mark.parametrize("term", ["I(n ** 2)", "I(n * n)", "np.square(n)"])
def test_integers_do_not_overflow(data, term):
    data["n"] = data["staff"] * 10**12
    np.testing.assert_allclose(column(term, data), data["staff"] ** 2 * 1e24)


def test_columns_may_have_the_names_of_functions(data):
    data = data.rename(columns={"x": "lag", "z": "C", "staff": "np"})
    model = pxd.panel_regression("y ~ lag + lag(C) + np", data, **IDS)
    assert model.exog.shape == (232, 4)


def halve(x):
    return x / 2


def test_own_names_in_a_module_a_function_and_a_class(data):
    power = 3

    def raised(x):
        return x**power

    class Study:
        def negated(x):
            return -x

        shift = 5
        model = pxd.latent_factor_panel("y ~ negated(x + shift) + halve(z)", data, **IDS)

    model = pxd.panel_regression("y ~ 0 + halve(x) + raised(z) + I(power * staff)", data, **IDS)
    np.testing.assert_allclose(model.exog, np.c_[data.x / 2, data.z**3, 3 * data.staff])
    np.testing.assert_allclose(Study.model.exog, np.c_[-data.x - 5, data.z / 2])
    wanted = pxd.cd_test(data.assign(v=data.z**3), variable="v", **IDS).statistic
    assert pxd.cd_test(data, variable="raised(z)", **IDS).statistic == pytest.approx(wanted)
    assert Study.model.cd_test(variable="raised(z)").statistic == pytest.approx(wanted)


def test_own_function_in_a_script_outlives_it(data, tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import panelxd as pxd\n"
        "def cube(x): return x ** 3\n"
        "result = pxd.panel_regression('y ~ cube(x)', data, entity='firm', time='year').fit()\n"
    )
    result = runpy.run_path(str(script), {"data": data}, "__main__")["result"]
    np.testing.assert_allclose(result.model.exog[:, 1], data["x"] ** 3)
    np.testing.assert_allclose(result.predict(data), result.fittedvalues)


@pytest.mark.parametrize(
    "term", ["data.x", "data['x']", "I(data.x + z - z)", "series", "array", "own()", "sort(x)"]
)
def test_outside_values_meet_their_own_rows(data, term):
    series, array = data["x"].sort_values(), data["x"].to_numpy()  # noqa: F841
    own, sort = lambda: data["x"], pd.Series.sort_values  # noqa: F841
    model = pxd.panel_regression(f"y ~ 0 + {term}", data, **IDS)
    np.testing.assert_allclose(model.exog[:, 0], data["x"], atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x +", "Cannot parse"),
        ("y ~ (x", "Cannot parse"),
        ("x + z", "one response"),
        ("y + z ~ x", "one response"),
        (None, "A formula is text"),
        ("y ~ gross sales", r"Q\('gross sales'\)"),
        ("y ~ log(x)", "Did you mean.*'np.log'"),
        ("y ~ x + EntityEffects", "effects='entity'"),
        ("y ~ lag(x, 1.5)", "whole number"),
        ("y ~ lag()", "Cannot evaluate"),
        ("y ~ diff(sector)", "must be numeric"),
        ("y ~ x.mean()", "one value for each"),
        ("y ~ np.log(sector)", "Cannot evaluate"),
        ("y ~ C(sector, Treatment('oil'))", "oil"),
        ("y ~ C(sector, levels=['food'])", "not among its levels"),
        ("y ~ C(sector, 'Sum')", "categorical"),
        ("y ~ C(sector, [[1], [2]])", "categorical"),
        ("y ~ csa(x, 'secter')", "Did you mean 'sector'"),
        ("sector ~ x", "must be numeric"),
        ("C(staff) ~ x", "single numeric"),
    ],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises(pxd.PanelError, match=message):
        pxd.panel_regression(formula, data, **IDS)


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("year > 1990", "boolean mask"),
        ([True, False], "one value for each"),
        ([1, 999], "999"),
        (np.arange(240) % 2, "zeros and ones"),
        (np.zeros(240, bool), "selects no rows"),
    ],
)
def test_bad_subsets(data, subset, message):
    with pytest.raises(pxd.PanelError, match=message):
        pxd.panel_regression("y ~ x", data, **IDS, subset=subset)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.assign(x=d["x"].map("{:.0%}".format)), "'x' holds numbers as text"),
        (lambda d: d.assign(x=np.inf), "'x' is infinite"),
        (lambda d: d.rename(columns={"x": "X"}), "Did you mean 'X'"),
        (lambda d: d.assign(sector="oil"), "not fitted: oil"),
        (lambda d: d.assign(sector=1.5), "was categorical"),
        (lambda d: d.assign(firm=d["firm"] + 1), "firm 8.*effects=False"),
        (lambda d: d.drop(columns="firm"), "Say which column holds the entity"),
        (lambda d: pd.concat([d, d[:1]]), "duplicated"),
        (lambda d: d.assign(year=d["year"].map({1981: "spring"}).fillna("fall")), "in order"),
        (lambda d: d.to_numpy(), "must be a pandas DataFrame"),
    ],
)
def test_bad_new_rows(data, spoil, message):
    result = pxd.panel_regression("y ~ x + sector + lag(z)", data, **IDS, effects="entity").fit()
    with pytest.raises(pxd.PanelError, match=message):
        result.predict(spoil(data))
