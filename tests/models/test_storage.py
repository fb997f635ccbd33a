"""Saved results open whole: in a new process, without their data, and from every past format."""

import copy
import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.models import storage
from panelxd.models.saving import encoding
from tests.models import saved

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")


@pytest.mark.parametrize("version", range(1, storage.FORMAT_VERSION + 1))
def test_every_format_still_opens(version):
    saved.read(saved.FOLDER / f"format-{version}.pickle.gz")


def test_a_round_trip_keeps_values_labels_and_summaries():
    for result in saved.results().values():
        again = pickle.loads(pickle.dumps(result))
        saved.assert_same(again, saved.values(result))
        assert str(again.summary()) == str(result.summary())
        if getattr(result, "resid", None) is not None:
            assert again.resid.index.equals(result.resid.index)


def test_a_file_names_no_class_of_pandas_or_panelxd():
    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    named = set()
    Recording(io.BytesIO(pickle.dumps(saved.results()))).load()
    assert b"pandas" not in pickle.dumps(saved.results())
    others = {name for name in named if not name.startswith("numpy.")}
    assert others == {"panelxd.models.storage.restore"}


def test_results_open_in_a_new_process(data, ids, tmp_path):
    def squash(values):
        return np.tanh(values)

    result = pxd.panel_regression("y ~ squash(x1) + x2", data, **ids, effects="entity").fit()
    result.save(tmp_path / "fit.pickle")
    data.to_csv(tmp_path / "data.csv")
    script = (
        "import numpy as np, pandas as pd, statsmodels.api as sm\n"
        "result = sm.load('fit.pickle')\n"
        "print(result.t_test('x2 = -1').pvalue, result.cd_test().statistic)\n"
        "squash = np.tanh\n"
        "print(result.predict(pd.read_csv('data.csv')).iloc[0])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    want = [result.t_test("x2 = -1").pvalue, result.cd_test().statistic, result.predict().iloc[0]]
    assert_allclose([float(word) for word in done.stdout.split()], want)


@pytest.mark.parametrize("method", ["ls", "fm", "ccemg"])
def test_remove_data_leaves_a_small_file(panel, ids, method, tmp_path):
    data = panel(200, 200)
    build = pxd.latent_factor_panel if method == "ccemg" else pxd.panel_regression
    model = build("y ~ x1 + data['x2']", data, **ids)
    result = model.fit(method)
    text = str(result.summary())
    result.save(tmp_path / "fit.pickle", remove_data=True)
    assert (tmp_path / "fit.pickle").stat().st_size < 0.02 * data.memory_usage().sum()
    loaded = type(result).load(tmp_path / "fit.pickle")
    assert str(loaded.summary()) == text
    assert loaded.resid is None
    with pytest.raises(pxd.PanelDataError, match="remove_data"):
        loaded.cd_test()
    pd.testing.assert_series_equal(model.fit(method).params, loaded.params)


def test_formats_migrate_forwards_and_newer_ones_are_refused(data, ids, monkeypatch):
    result = pxd.panel_regression("y ~ x1", data, **ids).fit()
    stored, version = pickle.dumps(result), storage.FORMAT_VERSION
    monkeypatch.setattr(storage, "FORMAT_VERSION", version + 1)
    monkeypatch.setitem(storage._MIGRATIONS, version, lambda state: state | {"use_t": False})
    assert not pickle.loads(stored).use_t
    monkeypatch.setattr(storage, "FORMAT_VERSION", version - 1)
    with pytest.raises(pxd.PanelDataError, match="Upgrade"):
        pickle.loads(stored)


def test_a_deep_copy_keeps_every_column_and_local_functions(data, ids):
    def squash(values):
        return np.tanh(values)

    result = pxd.panel_regression("y ~ squash(x1)", data, **ids).fit()
    twin = copy.deepcopy(result)
    del squash
    assert (
        twin.cd_test("cd", variable="w").statistic == result.cd_test("cd", variable="w").statistic
    )
    assert_allclose(twin.predict(data), result.fittedvalues)


def dateutil_labels():
    try:
        return [pd.date_range("2020-03-27", periods=6, tz="dateutil/Asia/Tokyo")]
    except AttributeError:  # pandas 2 cannot use the zones of dateutil 4 at all.
        return []


@pytest.mark.parametrize(
    "labels",
    [
        *(pd.period_range("2001", periods=6, freq=f) for f in ("Y-JUN", "Q", "W", "5min", "s")),
        pd.date_range("2020-03-27", periods=6, tz="Europe/London"),
        *dateutil_labels(),
        pd.date_range("2020-03-27 00:00+05:30", periods=6),
        pd.timedelta_range("1D", periods=6),
        pd.interval_range(0, 6),
        pd.Index([pd.Timestamp("2020", tz="UTC"), pd.Timedelta("1h"), ("a", pd.Period("2020Q1"))]),
        pd.Index([1, None, 3], dtype="Int64"),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_come_back_without_a_class_of_pandas_or_of_a_zone(labels):
    stored = pickle.dumps(encoding.encoded({"labels": labels, labels[0]: 1}, {}))
    assert not any(name in stored for name in (b"pandas", b"pytz", b"zoneinfo", b"dateutil"))
    found = encoding.decoded(pickle.loads(stored), {})
    assert list(map(str, found["labels"])) == list(map(str, labels))
    assert found[labels[0]] == 1
