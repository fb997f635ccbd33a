"""Input that must give the result of the clean, sorted panel, at every entry point."""

import csv

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import panelxd as pxd

from .entry_points import (
    BALANCE,
    DIAGNOSTICS,
    EVERY,
    FORMULAS,
    FUNCTIONS,
    IDS,
    MODELS,
    NUMERIC,
    PREDICT,
    N,
    assert_same,
    at,
    clean,
    expected,
    text,
    wide,
)
from .time_formats import COMMON, with_times

pytestmark = pytest.mark.filterwarnings("error::panelxd.DataWarning")


def shuffled(data):
    return data.sample(frac=1, random_state=1)


@at(EVERY)
def test_shuffled_rows_and_duplicate_row_labels(entry):
    data = shuffled(clean())
    assert_same(entry, data)
    assert_same(entry, data.set_axis(data.index % 7))


@at(EVERY)
def test_two_level_index(entry):
    data = shuffled(clean())
    assert_same(entry, data.set_index(["firm", "year"]), entity=None, time=None)
    assert_same(entry, data.set_index(["year", "firm"]))


@at(EVERY)
def test_entity_labels(entry):
    data = shuffled(clean())
    names = np.array(
        ["Côte d'Ivoire", "Türkiye", "Ελλάδα", "Україна", "مصر", "भारत", "日本", "한국"]
    )
    assert_same(entry, data.assign(firm=names[data["firm"]]))
    unused = pd.Categorical(10 * data["firm"], categories=np.arange(10 * N)[::-1])
    assert_same(entry, data.assign(firm=unused))


@at(EVERY)
def test_time_formats(entry):
    data = shuffled(clean())
    # Every entry point shares one reader, so they take the formats in turn.
    for name, labels in list(COMMON.items())[EVERY.index(entry) % 4 :: 4]:
        found = entry.values(with_times(data, labels))
        np.testing.assert_allclose(found, expected(entry), rtol=1e-8, atol=1e-12, err_msg=name)


def test_other_containers():
    data = clean()
    wanted = pxd.panel_regression("y ~ x", data, **IDS).fit()
    for other in (pa.Table.from_pandas(data), data.to_records(), data.to_dict("list")):
        assert pxd.panel_regression("y ~ x", other, **IDS).fit().params.equals(wanted.params)
        assert pxd.cd_test(other, variable="y", **IDS).pvalue == wanted.cd_test(variable="y").pvalue


def test_index_levels_are_matched_by_name():
    square = clean().assign(year=lambda d: d["year"] - 1981).query("year < 8")
    data = square.set_index(["firm", "year"])
    found, wanted = (pxd.PanelRegression(data["y"], x) for x in (data["x"].swaplevel(), data["x"]))
    np.testing.assert_array_equal(found.exog, wanted.exog)


@at(DIAGNOSTICS)
def test_wide_forms(entry):
    function, options, numbers = FUNCTIONS[entry.name]
    table = wide(clean())
    forms = [
        (table.to_numpy(), {}),
        (table.to_numpy().tolist(), {}),
        (shuffled(table).iloc[:, ::-1], {}),
        (shuffled(table.set_axis(COMMON["Jan 2001"])).astype("Float64"), {}),
        (shuffled(table.reset_index()), {"time": "year"}),
        (clean().set_index(["firm", "year"])["y"], {}),
    ]
    for data, ids in forms:
        found = numbers(function(data, **ids, **options))
        np.testing.assert_allclose(np.ravel(found), expected(entry), rtol=1e-9)


@at(EVERY)
def test_column_types(entry):
    data = clean()
    assert_same(entry, data.astype({"y": "Float64", "x": "double[pyarrow]", "z": "float32"}))
    assert_same(entry, data.astype({"y": "double[pyarrow]", "x": object, "firm": "Int32"}))
    assert_same(entry, data.astype({"y": object, "year": "int64[pyarrow]"}))
    whole = data.assign(y=data["y"] * 1024, x=data["x"] * 1024)
    assert_same(entry, whole.astype({"y": "int16", "x": "Int64"}), whole)


@at([*MODELS, PREDICT])
@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]"])
def test_boolean_regressor(entry, dtype):
    data = clean()
    data["z"] = ((data["firm"] + data["year"] + (data["z"] > 2)) % 2).astype(float)
    found, wanted = entry.values(data.astype({"z": bool}).astype({"z": dtype})), entry.values(data)
    # patsy puts a boolean column, which it takes for a category, before the numeric ones.
    np.testing.assert_allclose(np.sort(found), np.sort(wanted), rtol=1e-6)


@at(DIAGNOSTICS)
def test_boolean_series(entry):
    data = clean().assign(y=lambda d: (d["x"] > 0).astype("boolean"))
    assert_same(entry, data, data.astype({"y": float}))


@at(EVERY)
def test_missing_values_are_dropped_and_counted(entry):
    dtype = ["Float64", "double[pyarrow]", object][EVERY.index(entry) % 3]
    data = clean().astype({"y": dtype}).assign(unused=np.nan)
    last = data["year"] == data["year"].max()
    data.loc[last, "y"] = pd.NA
    if entry is PREDICT:
        with pytest.warns(pxd.DataWarning, match="periods that the fit left out"):
            assert_same(entry, data, clean().assign(y=lambda d: d["y"].mask(last)))
        return
    assert_same(entry, data, clean()[~last])
    if entry is not BALANCE:
        assert f"Dropped {N} row(s) with missing values" in text(entry(data))


@at(EVERY)
def test_empty_rows_are_dropped_and_counted(entry):
    data = shuffled(clean().reindex(range(len(clean()) + 3)))
    assert_same(entry, data)
    if entry not in (BALANCE, PREDICT):
        assert "Dropped 3 row(s)" in text(entry(data))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_empty_rows_of_a_wide_frame_are_counted(name):
    function, options, _ = FUNCTIONS[name]
    assert "Dropped 2 row(s)" in text(
        function(wide(clean()).reindex([*range(1981, 2012), np.nan]), **options)
    )


@at(EVERY)
@pytest.mark.parametrize("column", ["firm", "year"])
def test_row_without_an_identifier_is_dropped_with_a_warning(entry, column):
    data = pd.concat([clean().iloc[:1].assign(**{column: np.nan}), clean()], ignore_index=True)
    with pytest.warns(pxd.DataWarning, match=r"1 row\(s\) that have values but no 'firm' or no"):
        assert_same(entry, data)


@at(EVERY)
def test_lookalike_entities_are_named(entry):
    data = clean()
    data["firm"] = np.array([" ACME", "Acme", *"bcdefg"])[data["firm"]]
    with pytest.warns(pxd.DataWarning, match="' ACME', 'Acme'"):
        assert_same(entry, data)


@pytest.mark.parametrize("twin", ["Côte\xa0d'Ivoire", "Co\u0302te d'Ivoire", "Côte d\u2019Ivoire"])
def test_lookalikes_that_differ_in_typography(twin):
    with pytest.warns(pxd.DataWarning, match="count as different units"):
        pxd.cd_test(wide(clean()).set_axis(["Côte d'Ivoire", twin, *"abcdef"], axis=1))


@at(FORMULAS)
def test_lags_are_taken_before_the_subset(entry):
    data = shuffled(clean().assign(before=lambda d: d.groupby("firm")["x"].shift(2)))
    late = data["year"] > 1985
    wanted = entry.values(data[late], xs=("before", "z"))
    for subset in (late, late.to_numpy(), late.sort_index(), data.index[late]):
        found = entry.values(data, xs=("lag(x, 2)", "z"), subset=subset)
        np.testing.assert_allclose(found, wanted, rtol=1e-8)


def slopes(result):
    return np.r_[result.params[["x", "z"]], result.bse[["x", "z"]]]


@at(MODELS)
def test_large_levels_and_scales_in_models(entry):
    data, wanted = clean(), slopes(entry(clean()))
    high = data.assign(y=data["y"] + 1e9, x=data["x"] + 1e9)
    np.testing.assert_allclose(slopes(entry(high)), wanted, rtol=1e-6)
    scaled = data.assign(x=data["x"] * 1e6, z=data["z"] * 1e-6)
    np.testing.assert_allclose(slopes(entry(scaled)) * ([1e6, 1e-6] * 2), wanted, rtol=1e-6)


@at(DIAGNOSTICS)
def test_large_levels_and_scales_in_diagnostics(entry):
    data = clean()
    for y in (data["y"] + 1e9, data["y"] * 1e12, data["y"] * 1e-12):
        assert_same(entry, data.assign(y=y), rtol=1e-6)


def test_large_levels_and_scales_in_predictions():
    data = clean()
    found = PREDICT.values(data.assign(x=data["x"] + 1e9, z=data["z"] * 1e-12))
    np.testing.assert_allclose(found, expected(PREDICT), atol=1e-6)


@at(NUMERIC[:-1])
def test_names_stay_text_in_summaries(entry):
    name = "=a<b>&c_d%"
    data = clean().rename(columns={"y": name, "x": "=x<i>"})
    quoted = entry in FORMULAS
    summary = entry(
        data, y=f"Q({name!r})" if quoted else name, xs=("Q('=x<i>')" if quoted else "=x<i>", "z")
    ).summary()
    html, latex = summary.as_html(), summary.as_latex()
    assert "=a&lt;b&gt;&amp;c_d%" in html
    assert "<b>" not in html
    assert "<i>" not in html
    assert r"\&c\_d\%" in latex
    cells = [cell.strip() for row in csv.reader(summary.as_csv().splitlines()) for cell in row]
    assert any(name in cell for cell in cells)
    assert not any(cell.startswith("=") for cell in cells)
