"""Values that are not what they seem: text, codes, periods among the units, rounded lines."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd
from panelxd.panel.reader import read_series

from .entry_points import IDS, T, clean, text, wide

pytestmark = pytest.mark.filterwarnings("error::panelxd.DataWarning")
X = (clean()["x"] * 1000).round() / 2
ROW = np.arange(len(X))


def fit(right, data):
    return pxd.panel_regression(f"y ~ {right}", data, **IDS).fit()


def follow(advice, data):
    """Run the call that a message advises."""
    call = re.search(r"pd\.to_numeric\(.*'coerce'\)|data\.replace\(.*nan\)", str(advice))
    return eval(call[0], {"pd": pd, "np": np, "data": data})


@pytest.mark.parametrize("code", ["(D)", "no data", ": c", ".a", "refused", "x"])
@pytest.mark.parametrize("share", [0.01, 0.6, 0.99])
@pytest.mark.parametrize("dtype", [str, object, "category"])
def test_numbers_among_codes_never_become_dummies(code, share, dtype):
    coded = share * len(X) > ROW
    data = clean().assign(x=X.astype(object).mask(coded, code).astype(dtype))
    with pytest.raises(pxd.PanelDataError, match="'x' holds numbers as text") as error:
        fit("x", data)
    assert repr(code) in str(error.value)
    np.testing.assert_array_equal(follow(error.value, data), X.mask(coded))


@pytest.mark.parametrize(
    "write",
    [
        "{} p".format, "{}*".format, "{} (e)".format, "{:,.1f}".format, "${:,.2f}".format,
        "{}%".format, "EUR {}".format, "{} million".format,
        lambda v: "".join(chr(ord(c) + 0xFEE0) for c in str(v)),  # full width
        "R$ {}".format, "\u20b9{}".format, "{} mg/L".format, "{}\xb0C".format, '="{}"'.format,
        lambda v: f"{v}".replace(".", ","),
        lambda v: f"{v:_.1f}".replace(".", ",").replace("_", "."),
        lambda v: f"{v:_}".replace("_", "\xa0").replace("-", "\u2212"),
    ],
)  # fmt: skip
def test_the_advice_for_written_numbers_recovers_them(write):
    data = clean().assign(x=X.map(write).mask(ROW == 3, ".."))
    with pytest.raises(pxd.PanelDataError, match="'x' holds numbers as text") as error:
        fit("x", data)
    np.testing.assert_array_equal(follow(error.value, data), X.mask(ROW == 3))


@pytest.mark.parametrize("form", ["{} kr.", "c. {}", "{} (0.3)", "{} +/- 3", "{0}-{0}", "e {}"])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_number_for_each_row_is_no_category(form, dtype):
    with pytest.raises(pxd.PanelDataError, match=r"'x' holds numbers as text.*then use pd.to_num"):
        fit("x", clean().assign(x=X.map(form.format).astype(dtype)))


@pytest.mark.parametrize("term", ["lag(x)", "lag(Q('x'), k=2)", "I(x)", "diff(x)", "np.abs(x)"])
def test_the_advice_names_the_column_and_not_the_term(term):
    data = clean().assign(x=X.map("{:,.1f}".format))
    with pytest.raises(pxd.PanelDataError, match="holds numbers as text") as error:
        fit(term, data)
    np.testing.assert_array_equal(follow(error.value, data), X)


def test_a_title_above_the_header():
    lines = "Annual report,,,,\n" + clean().to_csv(index=False)
    with pytest.raises(pxd.PanelDataError, match="skiprows="):
        fit("x", pd.read_csv(io.StringIO(lines)))
    assert fit("x", pd.read_csv(io.StringIO(lines), skiprows=1)).nobs == len(X)


def test_many_labels_with_digits_stay_labels():
    for form in ("wave {}", "{0}0-{0}9", "R{}", "NACE C{}.1"):
        assert len(fit("g", clean().assign(g=[*map(form.format, ROW % 20 + 1)])).params) == 20


@pytest.mark.parametrize(
    "labels",
    [
        ["1st", "2nd", "3rd"],
        ["10-19", "20-49", "50+"],
        ["<10", "10 to 20", ">20"],
        ["3M", "Q1", "G7"],
        pd.Categorical(["1", "2", "3+"]),
        pd.Categorical([1, 2, 3]),
    ],
    ids=str,
)
def test_labels_with_digits_stay_labels(labels):
    assert len(fit("g", clean().assign(g=pd.Series(labels).array.take(ROW % 3))).params) == 3


@pytest.mark.parametrize("codes", [[-99.99], [-999], [9999], [-99.99, -999], [-66, -77], [999.9]])
@pytest.mark.parametrize("dtype", [float, "float32"])
def test_codes_for_missing_values_are_named(codes, dtype):
    data = clean()
    data.loc[40:43, "x"] = np.resize(codes, 4)
    data = data.astype({"x": dtype})
    calls = [
        *(lambda d, term=term: fit(term, d) for term in ("x", "diff(x)", "lag(x)", "I(x / 100)")),
        lambda d: pxd.cd_test(d, "cd", variable="x", **IDS),
        lambda d: pxd.cd_test(wide(d, "x"), "cd"),
    ]
    for call in calls:
        with pytest.warns(pxd.DataWarning, match=f"4 value.*{codes[0]}") as said:
            assert "code for a missing value" in text(call(data))
    assert fit("x", follow(said[0].message, data)).nobs == len(data) - 4
    fit("x.where(x.abs() < 50)", data)
    pxd.panel_regression("y ~ x", data, **IDS, subset=data["firm"] != 1)


@pytest.mark.parametrize(
    "code", [1e20, -1e30, 9.969209968386869e36, -3.4028234663852886e38, 32767, -(2**31), 888888]
)
def test_fill_values_are_named(code):
    data = clean()
    data.loc[40:43, "x"] = code
    with pytest.warns(pxd.DataWarning, match="4 value.*code for a missing value") as said:
        pxd.panel_regression("y ~ x", data, **IDS)
    assert fit("x", follow(said[0].message, data)).nobs == len(data) - 4


def test_nines_that_are_data():
    for values in (ROW % 100, ROW % 10, 99 - ROW % 7 / 10, ROW - 99, 99 * (ROW % 2)):
        fit("v", clean().assign(v=values))


MONTHS = pd.date_range("1990", periods=T, freq="MS")
PERIOD_CODES = {
    "yyyymm": MONTHS.year * 100 + MONTHS.month,
    "caldt": pd.bdate_range("1990", periods=T).strftime("%Y%m%d").astype(int),
    "TIME_PERIOD": 1990.0 + np.arange(T),
    "obs": 1990 + np.arange(T) / 4,
    "jahr": 2020 - np.arange(T),
}


@pytest.mark.parametrize("name", PERIOD_CODES)
def test_a_column_of_periods_in_a_wide_frame(name):
    table = wide(clean()).reset_index(drop=True)
    for units in (table, (table * 10).round().astype(int)):
        data = units.assign(**{name: PERIOD_CODES[name]})
        with pytest.raises(pxd.PanelDataError, match=f"time='{name}'"):
            pxd.cd_test(data)
        assert read_series(data, time=name).n_units == 8
    with pytest.raises(pxd.PanelDataError, match="look like periods"):
        pxd.cd_test(np.column_stack([PERIOD_CODES[name], table]))


@pytest.mark.parametrize("counts", [np.arange(T), 360 + np.arange(T), MONTHS.to_julian_date() // 1])
def test_a_count_of_periods_in_a_wide_frame(counts):
    with pytest.warns(pxd.DataWarning, match="time='tm'"):
        read_series(wide(clean()).reset_index(drop=True).assign(tm=counts))


def test_an_empty_last_column_is_no_unit():
    file = wide(clean()).to_csv(lineterminator=",\n")
    series = read_series(pd.read_csv(io.StringIO(file), index_col=0))
    np.testing.assert_array_equal(series.values, wide(clean()))


def test_a_row_of_units_under_the_header():
    header, *rows = clean().to_csv(index=False).splitlines()
    data = pd.read_csv(io.StringIO("\n".join([header, ",,EUR,(%),", *rows])))
    with pytest.warns(pxd.DataWarning, match="Dropped 1 row"):
        pd.testing.assert_series_equal(fit("x", data).params, fit("x", clean()).params)


@pytest.mark.parametrize("respell", ["{:06}".format, "{}.0".format, " {}".format])
def test_one_unit_as_a_number_and_as_text(respell):
    data = clean()
    data["firm"] = (data["firm"] + 1000).astype(object)
    data["firm"] = data["firm"].mask(data["year"] > 1990, data["firm"].map(respell))
    with pytest.warns(pxd.DataWarning, match=f"'{respell(1000)}'.*pd.to_numeric"):
        fit("x", data)


STEPS = np.arange(T)
LINES = {
    "single precision": np.float32(5 + 0.137 * STEPS),
    "far from zero": np.float32(1e4 + 0.0137 * STEPS),
    "computed in single precision": np.float32(0.137) * np.float32(STEPS) - np.float32(2.1),
    "log of steady growth": np.log(np.float32(1e3 * 1.02**STEPS).astype(float)),
    "written to a file": np.float32(5 + STEPS / 7).astype(str).astype(float),
    "three decimals": np.round(5 + STEPS / 7, 3),
    "interpolated counts": np.round(1000 + 17.3 * STEPS),
}


@pytest.mark.parametrize("name", LINES)
def test_a_rounded_line_is_a_line(name):
    with pytest.warns(pxd.DataWarning, match=r"straight lines \(line\)"):
        read_series(wide(clean()).assign(line=LINES[name])).without_lines()


def test_smooth_series_are_not_lines():
    noise = wide(clean())[0].to_numpy()
    others = [1e9 + STEPS + noise / 10, STEPS + noise / 1000, np.cumsum(10 + (STEPS > 12))]
    table = pd.DataFrame(np.column_stack(others), wide(clean()).index)
    assert read_series(table).without_lines().n_units == 3


def test_a_perfect_fit_in_single_precision():
    data = clean().assign(y=lambda d: d["y"].mask(d["firm"] == 0, 0.3 + d["x"] / 7))
    result = pxd.panel_regression("y ~ x", data.astype({"y": "float32"}), **IDS).fit("mg")
    with pytest.warns(pxd.DataWarning, match="perfect fit"):
        result.cd_test("cd")


def with_a_line():
    """Unit 0 has a line for x, and the last unit's x is a billionth of the others'."""
    data = clean().assign(x=lambda d: np.sin(3 * d["x"]) * np.where(d["firm"] == 7, 1e-9, 1))
    data["x"] = data["x"].mask(data["firm"] == 0, 5 + 0.137 * (data["year"] - 1981))
    return data, data.astype({"x": "float32"}).astype({"x": float})


def test_the_changes_of_a_line_in_single_precision_do_not_vary():
    exact, single = with_a_line()
    wanted = pxd.cd_test(exact.query("firm > 0"), "cd", variable="diff(x)", **IDS)
    for data in (exact, single):
        with pytest.warns(pxd.DataWarning, match=r"zero variance \(0\)"):
            found = pxd.cd_test(data, "cd", variable="diff(x)", **IDS)
        assert found.statistic == pytest.approx(wanted.statistic, rel=1e-5)


@pytest.mark.parametrize("right", ["diff(x)", "year + x"])
def test_no_unit_gets_a_slope_from_rounding_errors(right):
    exact, single = (
        pxd.panel_regression(f"y ~ {right}", data, **IDS).fit("mg") for data in with_a_line()
    )
    np.testing.assert_allclose(single.params, exact.params, rtol=1e-4)
    assert "(7)" in text(single)


@pytest.mark.parametrize("values", [16e6 + ROW % 3, 99.75 + ROW % 3 / 32, 1e9 + ROW % 3 / 1024])
def test_exact_values_are_not_taken_for_rounding(values):
    model = pxd.panel_regression("y ~ v", clean().assign(v=values), **IDS)
    assert not model._design.rounding("entity").any()
    assert "v" in model.fit("mg").params


def test_no_unit_of_a_factor_model_gets_a_slope_from_rounding_errors():
    models = (
        pxd.latent_factor_panel("y ~ x", d.query("firm < 7"), **IDS, trend="ct")
        for d in with_a_line()
    )
    exact, single = (model.fit("ccemg") for model in models)
    np.testing.assert_allclose(single.params, exact.params, rtol=1e-4)


@pytest.mark.parametrize("effects", [None, "twoway"])
def test_a_regressor_that_is_collinear_but_for_single_precision_is_dropped(effects):
    data = clean().eval("age = 0.37 * year - 0.1 * firm").astype({"age": "float32"})
    formula = "y ~ x + age" if effects else "y ~ x + firm + year + age"
    with pytest.warns(pxd.DataWarning, match=r"Dropped regressor.*: age"):
        pxd.panel_regression(formula, data, **IDS, effects=effects).fit()


@pytest.mark.parametrize("parts", [4, 12])
def test_a_wide_frame_with_a_year_for_each_quarter_or_month(parts):
    table = wide(clean()).reset_index(drop=True).add_prefix("firm ")
    table.insert(0, "jahr", 1990 + np.arange(T) // parts)
    with pytest.raises(pxd.PanelDataError, match=r"'jahr'.*years of shorter periods"):
        pxd.cd_test(table)


def test_codes_are_seen_in_weights_and_through_a_change_of_scale():
    data = clean().eval("v = 1 + z ** 2")
    data.loc[[5, 90], "v"] = 9999
    for formula, weights in [("y ~ standardize(v)", None), ("y ~ x", "v")]:
        with pytest.warns(pxd.DataWarning, match="'v' has 2 value.* of 9999"):
            pxd.panel_regression(formula, data, **IDS, weights=weights)
