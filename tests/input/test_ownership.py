"""The user's objects are not modified, and editing them later changes no result."""

import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd

from .entry_points import FUNCTIONS, IDS, MODELS, at, clean, expected, text, wide


def backed_by_an_array():
    """A frame that is a view of an array, which pandas' copy-on-write does not protect."""
    array = clean().to_numpy(dtype=float, copy=True)
    return array, pd.DataFrame(array, columns=clean().columns, copy=False)


def everything(result):
    return np.r_[
        result.params,
        result.resid,
        result.predict(),
        result.model.fit(result.method).params,
        result.cd_test("cd").statistic,
        result.cd_test(variable="x").statistic,
        pickle.loads(pickle.dumps(result)).cd_test(variable="z").statistic,
    ]


@at(MODELS)
@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
def test_editing_the_data_changes_no_fit(entry):
    array, data = backed_by_an_array()
    result = entry(data)
    array[:] = array[::-1] ** 2
    data.loc[:9, "x"] = 0.0
    data.index.name = "renamed"
    np.testing.assert_allclose(everything(result), everything(entry(clean())), atol=1e-9)
    assert result.resid.index.name is None


@pytest.mark.parametrize("model", [pxd.PanelRegression, pxd.LatentFactorPanel])
def test_editing_arrays_before_the_fit_changes_nothing(model):
    array, data = backed_by_an_array()
    built = model(array[:, 2], array[:, 3:], entity=array[:, 0], time=array[:, 1])
    wanted = model(data["y"], data[["x", "z"]], entity=data["firm"], time=data["year"]).fit()
    array[:] = 1
    np.testing.assert_allclose(built.fit().params, wanted.params)


def test_editing_a_value_that_the_formula_uses_changes_no_prediction():
    data, knots, shift = clean(), [0.0], np.ones(1)
    result = pxd.panel_regression("y ~ bs(x, knots=knots) + I(z + shift)", data, **IDS).fit()
    knots[0], shift[0] = 1.0, 5.0
    np.testing.assert_allclose(result.predict(data), result.fittedvalues)


def test_a_function_that_writes_to_its_argument_reaches_no_other_term():
    def clipped(x):
        x[x < 0] = 0
        return x

    data = clean()
    model = pxd.panel_regression("y ~ 0 + clipped(x) + x", data, **IDS)
    np.testing.assert_array_equal(model.exog, np.c_[data["x"].clip(0), clean()["x"]])
    assert data.equals(clean())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_read_only_arrays_serve_and_later_edits_change_nothing(name):
    function, options, _ = FUNCTIONS[name]
    array = wide(clean()).to_numpy(copy=True)
    array.flags.writeable = False
    result, wanted = function(array, **options), function(array.copy(), **options)
    array.flags.writeable = True
    array[:] = np.arange(array.size).reshape(array.shape) % 7
    assert text(result) == text(wanted)


@at(MODELS[:1])
def test_editing_what_a_result_returns_changes_nothing(entry):
    result = entry(clean())
    for series in (result.resid, result.fittedvalues, result.predict()):
        series[:] = 0
    assert result.resid.std() > 0
    np.testing.assert_allclose(result.model.fit().params, expected(entry)[:3])


@pytest.mark.parametrize("model", [pxd.PanelRegression, pxd.LatentFactorPanel])
def test_series_beside_plain_arrays_are_matched_by_position(model):
    data = clean().sample(frac=1, random_state=0)
    ids = {"entity": data["firm"], "time": data["year"]}
    extra = {"weights": data["z"] ** 2} if model is pxd.PanelRegression else {"csa": data["z"]}
    wanted = model(data["y"], data[["x"]].sort_index(), **ids, **extra).fit()
    found = model(data["y"].to_numpy(), data[["x"]].to_numpy(), **ids, **extra).fit()
    np.testing.assert_allclose(found.params, wanted.params)
    assert found.cd_test("cdw", rng=0).pvalue == pytest.approx(wanted.cd_test("cdw", rng=0).pvalue)
    table = wide(data)
    assert pxd.cd_test(data["y"].to_numpy(), **ids).statistic == pxd.cd_test(table).statistic


def test_overlapping_threads_leave_the_warnings_on():
    """The first thread stops ignoring warnings while the second still does."""
    data, inside, done = clean(), [threading.Event(), threading.Event()], threading.Event()

    def fit(number):
        def rank(x):
            if len(x) < len(data):  # a trial on a few rows, whose warnings are ignored
                warnings.warn("only a few rows", stacklevel=1)
                inside[number].set()
                assert (done if number else inside[1]).wait(20)
            return x.rank()

        assert not number or inside[0].wait(20)
        pxd.panel_regression("y ~ rank(x)", data, **IDS)
        done.set()

    with warnings.catch_warnings(record=True) as seen, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        before, jobs = list(warnings.filters), [pool.submit(fit, 0)]
        assert inside[0].wait(20)
        warnings.warn("from another thread", stacklevel=1)
        for job in [*jobs, pool.submit(fit, 1)]:
            job.result()
        assert warnings.filters == before
    assert [str(warning.message) for warning in seen] == ["from another thread"]
