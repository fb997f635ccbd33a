"""Input that must be refused with its cause and a way out, at every entry point."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd

from .entry_points import (
    ARRAYS,
    DIAGNOSTICS,
    EVERY,
    FORMULAS,
    FUNCTIONS,
    IDS,
    MODELS,
    NUMERIC,
    PREDICT,
    T,
    at,
    clean,
    wide,
)
from .time_formats import with_times

DISGUISED = {
    "1,5": lambda x: x.map("{:.2f}".format).str.replace(".", ","),
    "1,234.5": lambda x: (x + 2000).map("{:,.1f}".format),
    "..": lambda x: x.astype(object).mask(x.index == 5, ".."),
    "12%": lambda x: x.map("{:.0%}".format),
    "1.5 bn": lambda x: x.map("{:.1f} bn".format),
    "dates": lambda x: pd.Timestamp("2001-01-01") + pd.to_timedelta(x.index, unit="D"),
    "dates as text": lambda x: (x.index % 28 + 1).map("2001-01-{:02}".format),
}
SWAPPABLE = [f"{t % 12 + 1:02}/01/{2001 + t // 12}" for t in range(T)]
UNORDERED = [a + b for a in ("spring", "summer", "fall") for b in "abcdefghij"]


def columns_read(entry):
    return ("y",) if entry in DIAGNOSTICS else ("y", "x")


@at(EVERY)
def test_time_labels_without_an_order(entry):
    with pytest.raises(pxd.PanelDataError, match=r"'year' are ambiguous.*'02/01/2001'.*format="):
        entry(with_times(clean(), SWAPPABLE))
    for labels in (UNORDERED, pd.Categorical(UNORDERED)):
        with pytest.raises(pxd.PanelDataError, match=r"'year' cannot be.*'falla'.*ordered=True"):
            entry(with_times(clean(), labels))


@at(EVERY)
def test_duplicate_rows(entry):
    data = pd.concat([clean(), clean().iloc[[3, 40]]])
    pairs = r"2 pairs.*\(firm 0, year 1984\), \(firm 1, year 1991\).*aggregate"
    with pytest.raises(pxd.PanelDataError, match=pairs):
        entry(data)


@at(NUMERIC)
def test_numbers_as_text_and_dates(entry):
    for column in columns_read(entry):
        for kind, spoil in DISGUISED.items():
            data = clean()
            data[column] = spoil(data[column])
            cause = "dates" if "dates" in kind else "numbers as text"
            with pytest.raises(pxd.PanelDataError, match=f"'{column}' holds {cause}, such as"):
                entry(data)


def test_the_unreadable_value_is_shown_and_c_allows_it():
    data = clean().assign(code=lambda d: np.where(d["firm"] == 3, "..", (d["firm"] % 2).map(str)))
    with pytest.raises(pxd.PanelDataError, match=r"such as '\.\.'.*na_values=.*C\(code\)"):
        pxd.panel_regression("y ~ code", data, **IDS)
    assert len(pxd.panel_regression("y ~ C(code)", data, **IDS).exog_names) == 3


@at(NUMERIC)
def test_infinite_values(entry):
    for column in columns_read(entry):
        data = clean()
        data.loc[33, column] = -np.inf
        with pytest.raises(pxd.PanelDataError, match=rf"'{column}' is inf.*firm 1, year 1984"):
            entry(data)
    with pytest.raises(pxd.PanelDataError, match=r"'y' is too large \(9e\+307\).*missing"):
        entry(clean().assign(y=lambda d: d["y"].mask(d.index == 33, 9e307)))


def test_bad_values_in_a_wide_frame():
    table = wide(clean()).rename(columns="f{}".format)
    with pytest.raises(pxd.PanelDataError, match=r"'f0' holds numbers as text.*read as wide"):
        pxd.cd_test(table.astype(str))
    table.loc[1984, "f3"] = -np.inf
    with pytest.raises(pxd.PanelDataError, match=r"'f3' is infinite.*period 1984"):
        pxd.cd_test(table)
    with pytest.raises(pxd.PanelDataError, match="'year' repeats"):
        pxd.cd_test(pd.concat([table, table[:1]]))


@at([*FORMULAS, *DIAGNOSTICS, PREDICT])
@pytest.mark.parametrize("term", ["np.log(w)", "diff(np.log(w))", "center(np.log(w))"])
def test_log_of_zero(entry, term):
    data = clean().assign(w=lambda d: np.exp(d["y"]).mask(d.index == 33, 0))
    with pytest.raises(pxd.PanelDataError, match="firm 1, year 1984") as error:
        entry(data, y=term)
    assert f"{term!r} is infinite" in str(error.value)


@at(MODELS)
def test_missing_raise(entry):
    data = clean()
    with pytest.raises(pxd.PanelDataError, match="no entity or no time, and missing='raise'"):
        entry(data.reindex(range(len(data) + 1)), missing="raise")
    data.loc[33, "z"] = np.nan
    with pytest.raises(pxd.PanelDataError, match=r"'z' is missing.*firm 1, year 1984.*'drop'"):
        entry(data, missing="raise")


@at(EVERY)
def test_misspelt_columns(entry):
    data = clean().rename(columns={"y": "growth"})
    indexed = data.set_index(["firm", "year"])
    with pytest.raises(pxd.PanelError, match=r"entity='frim'.*Did you mean 'firm'"):
        entry(indexed, y="growth", entity="frim")
    with pytest.raises(pxd.PanelError, match=r"time='Year'.*Did you mean 'year'"):
        entry(indexed, y="growth", time="Year")
    if entry not in ARRAYS:
        with pytest.raises(pxd.PanelError, match=r"'grwth'.*Did you mean 'growth'"):
            entry(data, y="grwth")


@pytest.mark.parametrize(
    ("name", "option", "wrong", "right"),
    [
        ("cd_test", "test", "cdstar", "cd_star"),
        ("cd_test", "n_factors", "IC2", "ic2"),
        ("exponent", "method", "treshold", "threshold"),
        ("rolling_exponent", "method", "treshold", "threshold"),
        ("unit_root", "test", "CIPS", "cips"),
        ("unit_root", "trend", "tc", "c"),
        ("unit_root", "lags", "AIC", "aic"),
        ("unit_root", "pvalues", "asymptotc", "asymptotic"),
        ("classify", "method", "step_m", "stepm"),
        ("classify", "test", "ADF", "adf"),
        ("long_memory", "estimator", "few", "felw"),
        ("diagnose", "trend", "CT", "ct"),
    ],
)
def test_misspelt_options_of_diagnostics(name, option, wrong, right):
    function, options, _ = FUNCTIONS[name]
    with pytest.raises(pxd.OptionError, match=f"{option}='{wrong}'.*Did you mean.*'{right}'"):
        function(wide(clean()), **{**options, option: wrong})


@pytest.mark.parametrize(
    ("build", "settings", "fit", "right"),
    [
        (pxd.panel_regression, {"effects": "two-way"}, {}, "twoway"),
        (pxd.panel_regression, {"missing": "rase"}, {}, "raise"),
        (pxd.panel_regression, {}, {"method": "ols"}, "ls"),
        (pxd.panel_regression, {}, {"method": "fm", "by": "entities"}, "entity"),
        (pxd.panel_regression, {}, {"cov_type": "clustered"}, "cluster"),
        (pxd.panel_regression, {}, {"cov_type": "cluster", "cov_kwds": {"group": 1}}, "groups"),
        (pxd.panel_regression, {}, {"cov_type": "cluster", "cov_kwds": {"groups": "frm"}}, "firm"),
        (pxd.latent_factor_panel, {"trend": "C"}, {}, "c"),
        (pxd.latent_factor_panel, {"csa": "y + X"}, {}, "x"),
        (pxd.latent_factor_panel, {}, {"method": "cce_mg"}, "ccemg"),
        (pxd.latent_factor_panel, {}, {"bias_correction": "jacknife"}, "jackknife"),
    ],
)
def test_misspelt_options_of_models(build, settings, fit, right):
    with pytest.raises(pxd.PanelError, match=f"(Did you mean|Use).*'{right}'"):
        build("y ~ x", clean(), **IDS, **settings).fit(**fit)


@pytest.mark.parametrize("name", [*FUNCTIONS, "balance", "plot_missing"])
def test_frames_that_only_look_wide(name):
    function, options, _ = FUNCTIONS.get(name, (getattr(pxd, name), {}, None))
    across = wide(clean()).T
    bank = across.rename(columns="{0} [YR{0}]".format)
    for data in (
        across,
        bank,
        across.reset_index(),
        across.set_index([[*"aabbccdd"]], append=True),
    ):
        with pytest.raises(pxd.PanelDataError, match="periods go in rows"):
            function(data, **options)
    unnamed = wide(clean()).reset_index(names="Unnamed: 0")
    for data in (clean(), clean().set_axis(["id", "t", *"yxz"], axis=1), unnamed):
        with pytest.raises(pxd.PanelDataError, match=r"would be read as.*time="):
            function(data, **options)


def test_a_file_read_with_the_wrong_separator():
    data = pd.read_csv(io.StringIO(clean().to_csv(sep=";", index=False)))
    with pytest.raises(pxd.PanelDataError, match="wrong sep="):
        pxd.panel_regression("y ~ x", data, **IDS)


def test_units_may_be_named_like_periods():
    table = wide(clean())
    wanted = pxd.cd_test(table).statistic
    assert pxd.cd_test(table.rename(columns={0: "DAY"})).statistic == pytest.approx(wanted)
    coded = table.set_axis(range(1901, 1909), axis=1).reset_index(drop=True)
    assert pxd.cd_test(coded, time=coded.index).statistic == pytest.approx(wanted)


def test_years_in_columns_for_models():
    across = wide(clean()).T
    for build in (pxd.panel_regression, pxd.latent_factor_panel):
        with pytest.raises(pxd.PanelDataError, match=r"periods go in rows.*melt"):
            build("y ~ x", across.reset_index(), **IDS)
    for model in (pxd.PanelRegression, pxd.LatentFactorPanel):
        with pytest.raises(pxd.PanelDataError, match="a row for each entity and period"):
            model(across)


@at(EVERY)
@pytest.mark.parametrize("rows", ["firm == 2", "year == 1990"])
def test_one_unit_or_one_period(entry, rows):
    with pytest.raises(pxd.InsufficientDataError, match=r"2 units|k \+ 1 periods"):
        entry(clean().query(rows))


@at(EVERY)
def test_no_rows_or_no_values(entry):
    for data in (clean().iloc[:0], clean().assign(y=np.nan)):
        with pytest.raises(pxd.InsufficientDataError):
            entry(data)


@at([*FORMULAS, PREDICT])
def test_too_few_periods_for_the_formula(entry):
    with pytest.raises(pxd.InsufficientDataError, match=r"k \+ 1 periods; the panel has 30"):
        entry(clean(), xs=("lag(x, 30)",))


@at(DIAGNOSTICS, only=("unit_root", "classify", "long_memory", "rolling_exponent"))
def test_too_few_periods_for_the_method(entry):
    options = {"lags": 4} if entry.name in ("unit_root", "classify") else {}
    with pytest.raises(pxd.PanelError, match=r"(at least|window.*) \d+"):
        entry(clean().query("year < 1987"), **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("classify", {"bootstrap": "block"}),
        ("long_memory", {"bootstrap": "block"}),
    ],
)
def test_diagnostics_that_need_balance(name, options):
    data = clean().drop(index=[0, 60])
    with pytest.raises(pxd.UnbalancedPanelError, match=r"\(0, 2\).*pxd\.balance\(.*\) or \w+"):
        getattr(pxd, name)(data, variable="y", **IDS, **options)


def peak_bytes(refused, match):
    tracemalloc.start()
    try:
        with pytest.raises(pxd.PanelError, match=match):
            refused()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def staircase():
    """50,000 units, each in three of 50,002 periods."""
    firm = np.repeat(np.arange(50_000), 3)
    x, z, e = np.random.default_rng(0).normal(size=(3, len(firm)))
    year = firm + np.tile([0, 1, 2], 50_000)
    return pd.DataFrame({"firm": firm, "year": year, "y": x + e, "x": x, "z": z})


@at([*FORMULAS, PREDICT])
def test_too_many_dummies(entry):
    data = pd.concat([clean().assign(firm=lambda d, k=k: d["firm"] + 8 * k) for k in range(25)])
    refused = lambda: entry(data, xs=("x", "C(firm):C(year)"))  # noqa: E731
    assert peak_bytes(refused, r"5,\d\d\d dummies.*'C\(firm\):C\(year\)'.*effects=") < 1e7


@at(DIAGNOSTICS)
def test_too_large_a_grid(entry, staircase):
    assert peak_bytes(lambda: entry(staircase), "50,000 units by 50,002 periods") < 1e8


def test_regressions_need_no_grid(staircase):
    model = pxd.panel_regression("y ~ x + lag(z)", staircase, **IDS, effects="entity")
    result = model.fit(cov_type="driscoll-kraay")
    assert result.params["x"] == pytest.approx(1, abs=0.02)
    assert result.predict(staircase).count() == 100_000
    for method in ("fm", "mg"):
        averaged = pxd.panel_regression("y ~ x - 1", staircase, **IDS)
        with pytest.warns(pxd.DataWarning) if method == "fm" else np.errstate():
            assert averaged.fit(method).params["x"] == pytest.approx(1, abs=0.02)
    assert len(pxd.balance(staircase[:3000], **IDS)) == 4
    for refused in (result.cd_test, lambda: pxd.plot_missing(staircase, **IDS)):
        assert peak_bytes(refused, "limit of 2,000,000,000 cells") < 1e8


@pytest.mark.parametrize("name", [*FUNCTIONS, "balance", "plot_missing"])
@pytest.mark.parametrize(
    "data",
    [None, "data.csv", 3.0, [[1.0, 2.0], [3.0]], np.ones(9), np.ones((3, 3, 3)), {"a": 1}, {}],
    ids=repr,
)
def test_things_that_are_no_panel(name, data):
    function, options, _ = FUNCTIONS.get(name, (getattr(pxd, name), {}, None))
    with pytest.raises(pxd.PanelError):
        function(data, **options)


@pytest.mark.parametrize("model", [pxd.PanelRegression, pxd.LatentFactorPanel])
def test_arrays_that_do_not_fit_together(model):
    data = clean()
    y, x, ids = data["y"], data[["x"]], {"entity": data["firm"], "time": data["year"]}
    cases = [
        (y, x[:-1].to_numpy(), ids, "239 rows"),
        (y, x.set_axis(x.index + 1), ids, "index of exog"),
        (y, x, ids | {"time": [1, 2]}, r"240 rows, but has shape \(2,\)"),
        (y, x, {}, "entity='country', time='year'"),
        (y, data[["x", "x"]], ids, "Several columns"),
        (y, [[1.0, 2.0], [3.0]], ids, "differ in length"),
        (y, x.astype(complex), ids, "complex"),
        ("y ~ x", data, IDS, "from_formula"),
    ]
    for endog, exog, keys, message in cases:
        with pytest.raises(pxd.PanelDataError, match=message):
            model(endog, exog, **keys)


@at(EVERY)
def test_identifiers_in_the_wrong_order(entry):
    data = clean().assign(firm=lambda d: np.array([*"abcdefgh"])[d["firm"]])
    with pytest.raises(pxd.PanelDataError, match=r"looks like time.*swaplevel"):
        entry(data.set_index(["year", "firm"]), entity=None, time=None)
    with pytest.raises(pxd.PanelDataError, match="If 'year' is the time"):
        entry(data, entity="year", time="firm")
