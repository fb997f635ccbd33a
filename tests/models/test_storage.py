"""Saved results open whole: in a new process, without their data, and from every past format."""

import gzip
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
from tests.models import saved

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")


def assert_same(result, expected):
    found = saved.values(result)
    for name, value in expected.items():
        assert_allclose(found[name], value, rtol=1e-7, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("version", range(1, storage.FORMAT_VERSION + 1))
def test_every_format_still_opens(version):
    path = saved.FOLDER / f"format-{version}.pickle.gz"
    for stored, expected in pickle.loads(gzip.decompress(path.read_bytes())).values():
        result = pickle.loads(stored)
        assert_same(result, expected)
        assert result.params.index[0] in str(result.summary())


def test_a_round_trip_keeps_values_labels_and_summaries():
    for result in saved.results().values():
        again = pickle.loads(pickle.dumps(result))
        assert_same(again, saved.values(result))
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
    others = {name for name in named if not name.startswith(("numpy.", "datetime."))}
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
