"""Long-run coefficients against ratios worked out by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.exceptions import quiet
from panelxd.panel import dynamics

LEVELS = "y ~ lag(y) + x1 + lag(x1) + x2"


def ratios(b):
    return np.array([b["x1"] + b["lag(x1)"], b["x2"]]) / np.asarray(1 - b["lag(y)"])


def test_mean_group_averages_the_units_ratios(panel, ids):
    result = pxd.latent_factor_panel(LEVELS, panel(30, 60), **ids, csa_lags=1).fit()
    each, long_run = ratios(result.group_params), result.long_run()
    assert_allclose(long_run.group_params, each.T)
    assert_allclose(long_run.params[["x1", "x2"]], each.mean(axis=1))
    assert_allclose(long_run.cov_params(), np.cov(each) / 30)
    assert_allclose(long_run.adjustment, 1 - result.params["lag(y)"])
    assert str(pickle.loads(pickle.dumps(long_run))) == str(long_run)


def test_delta_method_equals_numerical_derivatives(data, ids):
    result = pxd.panel_regression(LEVELS, data, **ids).fit(cov_type="cluster")
    steps = 1e-6 * np.eye(5)
    slope = np.array([ratios(result.params + h) - ratios(result.params - h) for h in steps]) / 2e-6
    long_run = result.long_run()
    assert_allclose(long_run.params, ratios(result.params))
    assert_allclose(long_run.cov_params(), slope.T @ result.cov_params() @ slope, rtol=1e-6)
    assert_allclose(long_run.t_test("x1 = 0").pvalue, long_run.pvalues["x1"])


@pytest.mark.parametrize("method", ["ccemg", "ccep"])
def test_error_correction_form_has_the_same_long_run(panel, ids, method):
    data = panel(30, 60)
    levels, differences = (
        pxd.latent_factor_panel(formula, data, **ids, csa="y + x1 + x2", csa_lags=1).fit(method)
        for formula in (LEVELS, "diff(y) ~ lag(y) + diff(x1) + lag(x1) + x2")
    )
    assert_allclose(differences.long_run().to_frame(), levels.long_run().to_frame(), rtol=1e-7)


def test_models_without_a_long_run_are_refused(panel, ids):
    data = panel().eval("z = 1.3 ** (year - 2000) + y / 100")
    for formula, message in [
        ("y ~ lag(y)", "besides"),
        ("y ~ lag(y) * x1", "not linear"),
        ("z ~ lag(z) + x1", "no long run"),
    ]:
        with pytest.raises(pxd.FormulaError, match=message):
            pxd.panel_regression(formula, data, **ids).fit().long_run()


@pytest.fixture(scope="module")
def adjusting():
    """A ragged, shuffled error-correcting panel, with many columns made beforehand."""
    rng = np.random.default_rng(5)
    x, y = 50 + rng.normal(size=(40, 12)).cumsum(axis=0), np.full((40, 12), 80.0)
    for t in range(1, 40):
        y[t] = 0.5 * y[t - 1] + 0.6 * x[t] + 0.2 * x[t - 1] + rng.normal(size=12)
    year, firm = np.indices(x.shape)
    d = pd.DataFrame({"firm": firm.ravel(), "year": year.ravel(), "y": y.ravel(), "x": x.ravel()})
    d["z"] = rng.normal(size=len(d))
    d = d[d.year >= d.firm]
    back = d.groupby("firm").shift
    d = d.assign(ly=back().y, lx=back().x, l2y=back(2).y, l6y=back(6).y, Y=np.exp(d.y / 10))
    d = d.assign(dy=d.y - d.ly, dx=d.x - d.lx, gap=d.y - d.x, lgap=d.ly - 1.2345678 * d.lx + d.firm)
    d = d.assign(ldy=d.ly - d.l2y, d2y=d.y - 2 * d.ly + d.l2y, own=d.y - (1 + d.firm / 9) * d.x)
    return d.sample(frac=1, random_state=0)


def solved(formula, data, method="mg"):
    model = pxd.panel_regression(formula, data, entity="firm", time="year", effects="entity")
    with quiet():
        return model.fit(method).long_run()


ONE_LAG = [
    "diff(y) ~ lag(y - x) + lag(x) + diff(x)",
    "diff(y) ~ I(lag(y) - lag(x)) + x + diff(x)",
    "I(y - lag(y)) ~ I(-lag(y) / 100) + I(3 * x) + lag(x)",
    "I(100 * diff(y)) ~ lag(2 * y - 0.5 * x + 7) + x + diff(x)",
    "I(diff(y) - diff(x)) ~ lag(y - x) + x + lag(x)",
    "y ~ center(lag(y)) + x + standardize(lag(x))",
    "y ~ I(10 * np.log(lag(Y))) + x + lag(x)",
    "y ~ lx + ly + x",
    "dy ~ ly + dx + x",
    "dy ~ ly + dx + lx",
    "dy ~ lgap + lx + dx",
    "dy ~ I(ly - lx) + lag(x) + dx",
    "diff(y) ~ lag(gap) + diff(x) + x",
]
TWO_LAGS = [
    "diff(y, 2) ~ lag(y, 2) + lag(diff(y)) + x",
    "diff(diff(y)) ~ lag(y) + diff(lag(y)) + x",
    "y ~ lag(y, k=2) + lag(diff(y)) + x",
    "d2y ~ ldy + ly + x",
    "dy ~ l2y + ldy + x",
]


@pytest.mark.parametrize("method", ["mg", "ls"])
@pytest.mark.parametrize(
    ("levels", "others"),
    [
        ("y ~ lag(y) + x + lag(x)", ONE_LAG),
        ("y ~ lag(y) + lag(y, 2) + x", TWO_LAGS),
        ("y ~ lag(y) + lag(y, 6) + x", ["y ~ ly + l6y + x", "diff(y, 6) ~ lag(y) + l6y + x"]),
    ],
)
def test_every_way_of_writing_a_model_has_one_long_run(adjusting, levels, others, method):
    want = solved(levels, adjusting, method)
    for formula in others:
        got = solved(formula, adjusting, method)
        assert list(got.params.index) in (["x"], ["level of dx"]), formula
        assert_allclose(got.to_frame(), want.to_frame(), rtol=1e-6, atol=1e-12, err_msg=formula)
        assert_allclose(got.adjustment, want.adjustment, err_msg=formula)


@pytest.mark.parametrize(
    ("made", "written"),
    [
        ("dy ~ ect + x", "y ~ lag(y) + x"),
        ("dy ~ x + ect", "y ~ lag(y) + x"),
        ("dy ~ ect + dx + x", "y ~ lag(y) + x + lag(x)"),
        ("dy ~ ect + dx", "diff(y) ~ I(lag(y) - 0.9 * x) + diff(x)"),
        ("y ~ lgap + lx", "y ~ lag(y) + lag(x)"),
        ("dy ~ I(ly - x) + dx", "diff(y) ~ I(lag(y) - x) + diff(x)"),
        ("dy ~ I(ly - lx) + z", "diff(y) ~ lag(y - x) + z"),
        ("y ~ I(z) + I(lag(y) - z) + x", "y ~ z + lag(y) + x"),
    ],
)
def test_a_gap_is_not_taken_for_the_regressor_that_it_holds(adjusting, made, written):
    got, want = (solved(f, adjusting.eval("ect = ly - 0.9 * x"), "ls") for f in (made, written))
    assert_allclose([*got.params, got.adjustment], [*want.params, want.adjustment], rtol=1e-6)


@pytest.mark.parametrize("formula", ["dy ~ ect + x", "dy ~ x + ect", "dy ~ ect + lag(x)"])
def test_a_gap_that_cannot_be_told_from_its_regressor_is_refused(adjusting, formula):
    with pytest.raises(pxd.FormulaError, match="cannot tell which"):
        solved(formula, adjusting.eval("ect = ly - x"))


def test_columns_made_in_single_precision_are_recognised(adjusting):
    rounded = adjusting.astype({name: "float32" for name in ("dy", "lgap", "lx", "dx")})
    got, want = solved("dy ~ lgap + lx + dx", rounded), solved(ONE_LAG[0], adjusting)
    assert_allclose([*got.params, got.adjustment], [*want.params, want.adjustment], rtol=1e-4)


def test_a_restricted_gap_fixes_the_coefficient(adjusting):
    for method in ("mg", "ls"):
        found = solved("diff(y) ~ lag(y - 1.5 * x) + lag(diff(y)) + diff(x)", adjusting, method)
        assert_allclose([found.params["x"], found.bse["x"]], [1.5, 0], atol=1e-12)
        assert "fixes the coefficient of x" in str(found)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("y ~ lag(y) + I(x / 10) + lag(I(x / 10))", ["I(x / 10)"]),
        ("y ~ lag(y) + I(x - z) + z", ["I(x - z)", "z"]),
        ("diff(y, 4) ~ lag(diff(y, 4)) + diff(x, 4)", ["diff(x, 4)"]),
        (
            "y ~ ly + x + year + I(year ** 2) + I(year ** 3)",
            ["x", "year", "I(year ** 2)", "I(year ** 3)"],
        ),
        ("y ~ ly + I(x ** 2) + I(lag(x) ** 2)", ["I(x ** 2)"]),
    ],
)
def test_variables_keep_the_names_that_the_user_gave(adjusting, formula, names):
    assert list(solved(formula, adjusting, "ls").params.index) == names


@pytest.mark.parametrize(
    "term", ["lag(y):x", "ly + I(ly ** 2)", "lag(np.log(y))", "np.sin(lag(y - x))", "lag(own)"]
)
def test_a_hidden_lag_of_the_response_is_seen_and_refused(adjusting, ids, term):
    formula = f"diff(y) ~ diff(x) + {term}"
    design = pxd.panel_regression(formula, adjusting, **ids)._design
    assert len(design.names) - 1 in dynamics.own_lags(design)
    with pytest.raises(pxd.FormulaError, match="not linear"):
        solved(formula, adjusting)


def test_products_that_differ_by_a_lag_are_refused(adjusting):
    with pytest.raises(pxd.FormulaError, match="add up"):
        solved("y ~ lag(y) + x:z + lag(x):z", adjusting)


@pytest.mark.parametrize("formula", [*ONE_LAG[:5], "dy ~ lgap + lx + dx", "d2y ~ ldy + ly + x"])
def test_weights_carry_a_change_in_y_to_every_column(adjusting, ids, formula):
    d = adjusting.sort_values(["firm", "year"])
    moves = [d.z.groupby(d.firm).shift(lag) for lag in range(3)]
    moved = d.assign(y=d.y + moves[0], ly=d.ly + moves[1], lgap=d.lgap + moves[1])
    moved = moved.eval("dy = y - ly").assign(ldy=d.ldy + moves[1] - moves[2]).eval("d2y = dy - ldy")
    old, new = (pxd.panel_regression(formula, data, **ids)._design for data in (d, moved))
    weights = dynamics.read_dynamics(old).weights()
    shifts = np.array(moves)[: weights.shape[1], old.sample]
    assert_allclose(np.c_[new.y - old.y, new.x - old.x].T, weights @ shifts, atol=1e-9)


def test_lags_are_found_among_dummies(adjusting, ids):
    design = pxd.panel_regression("y ~ C(year) + ly + x", adjusting, **ids)._design
    found = dynamics.lagged_responses(design.y, design.x, design.index)
    assert np.array(design.names)[found].tolist() == ["ly"]


def test_static_models_and_short_panels(adjusting, ids):
    for formula in ("y ~ x + lx + z", "I(y - x) ~ lag(x)", "y ~ x + gap", "y ~ lag(csa(y))"):
        assert not dynamics.is_dynamic(pxd.panel_regression(formula, adjusting, **ids)._design)
    for last in (21, 22, 23):
        short = adjusting.query(f"20 <= year <= {last}")
        assert dynamics.own_lags(pxd.panel_regression("y ~ x + ly", short, **ids)._design) == [2]


@pytest.mark.parametrize(
    ("formula", "shapes"),
    [
        (ONE_LAG[0], [("y", 1, False), ("y - x", 0, True), ("x", 0, True), ("x", 1, False)]),
        (ONE_LAG[9], [("dy", 0, False), ("dy", -1, True), ("dx", 0, False), ("dx", -1, True)]),
    ],
)
def test_results_saved_with_shapes_keep_their_long_run(adjusting, ids, formula, shapes):
    with quiet():
        result = pxd.panel_regression(formula, adjusting, **ids).fit("mg")
    result.remove_data()
    restore, (version, state) = result.__reduce__()
    del state["derived"]["dynamics"]
    state["derived"]["shapes"] = [shapes[0], ("Intercept", 0, False), *shapes[1:]]
    assert str(restore(version, state).long_run()) == str(result.long_run())


@pytest.mark.parametrize(
    ("gap", "made", "written"),
    [
        ("ly - 0.9 * lx + firm", "dy ~ ect + z", "diff(y) ~ lag(y - 0.9 * x) + z"),
        ("y - 1.6 * x", "diff(y) ~ lag(ect) + ldy", "diff(y) ~ lag(y - 1.6 * x) + ldy"),
        ("y - 1.6 * x - 0.2 * z", "dy ~ lag(ect)", "diff(y) ~ lag(y - 1.6 * x - 0.2 * z)"),
    ],
)
def test_a_gap_is_read_by_columns_that_the_formula_lacks(adjusting, gap, made, written):
    data = adjusting.eval(f"ect = {gap}")
    want = solved(written, data, "ls")
    model = pxd.panel_regression(made, data, entity="firm", time="year", effects="entity")
    with quiet():
        saved = pickle.loads(pickle.dumps(model.fit()))
    for got in (solved(made, data, "ls"), saved.long_run()):
        assert got.params.to_dict() == pytest.approx(want.params.to_dict())
        assert got.adjustment == pytest.approx(want.adjustment)


def test_a_gap_in_logs_and_gaps_that_cannot_be_read(adjusting):
    data = adjusting[["firm", "year", "y", "z"]].assign(X=np.exp(adjusting.x / 10))
    found = solved("diff(y) ~ lag(ect) + z", data.eval("ect = y - 16 * log(X)"), "ls")
    assert found.params["np.log(X)"] == pytest.approx(16)
    data = adjusting[["firm", "year", "y", "x", "ldy", "own"]]
    with pytest.raises(pxd.FormulaError, match="cannot tell which"):
        solved("diff(y) ~ lag(ect) + ldy", data.eval("x = 1.6 * x").eval("ect = y - x"))
    with pytest.raises(pxd.FormulaError, match="not linear"):
        solved("diff(y) ~ lag(own) + ldy", data)


@pytest.mark.parametrize(
    "formula",
    ["y ~ lag(x) + lag(x, 2)", "y ~ lag(y) + lx", "dy ~ ldy + lag(dx)", "y ~ x + lag(x) + year"],
)
def test_gaps_that_the_formula_does_not_use_change_nothing(adjusting, formula):
    bare = adjusting[["firm", "year", "y", "x", "lx", "dy", "dx", "ldy"]]
    data = adjusting.eval("ect = y - 1.6 * x")
    assert_allclose(solved(formula, data).to_frame(), solved(formula, bare).to_frame())


@pytest.mark.parametrize(
    "formula", ["y ~ rounded", "y ~ relative + C(year)", "y ~ level", "growth ~ ly"]
)
def test_a_lag_that_is_not_exact_is_refused(adjusting, formula):
    data = adjusting.assign(
        rounded=adjusting.ly.round(1),
        relative=adjusting.ly - adjusting.groupby("year").ly.transform("mean"),
        level=np.exp(adjusting.ly / 10),
        growth=np.expm1(adjusting.dy / 10),
    )
    with pytest.raises(pxd.FormulaError, match="closely but not exactly"):
        solved(f"{formula} + x + lag(x)", data, "ls")


def test_percent_changes_and_dummies_leave_the_long_run_as_it_is(adjusting, ids):
    data = adjusting.eval("gy = 100 * dy").eval("gx = 400 * dx")
    with quiet():
        want = pxd.panel_regression(ONE_LAG[0], data, **ids, effects="twoway").fit().long_run()
    for formula in ("gy ~ ly + gx + lx", "gy ~ lag(y) + dx + x"):
        got = solved(f"{formula} + C(year)", data, "ls")
        assert_allclose(got.to_frame(), want.to_frame(), rtol=1e-6, atol=1e-12)
