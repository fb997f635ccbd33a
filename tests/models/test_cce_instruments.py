import pickle

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose

import panelxd as pxd
from tests.validation.cce_family import endogenous_panel
from tests.validation.worlds import IDS, World

FORMULA = "y ~ x + [w ~ z1 + z2]"


@pytest.fixture(params=[0.0, 0.5], ids=["balanced", "ragged"])
def data(request, rng):
    data = endogenous_panel(rng, World("", 25, 50, ragged=request.param))
    return data.join(data.groupby("period")[["y", "x", "w"]].transform("mean").add_suffix("_bar"))


def test_the_mean_group_averages_each_units_2sls(data):
    formula = "y ~ 1 + y_bar + x_bar + w_bar + x + [w ~ z1 + z2]"
    fits = [
        IV2SLS.from_formula(formula, rows).fit(cov_type="unadjusted", debiased=True)
        for _, rows in data.groupby("unit")
    ]
    slopes = pd.DataFrame([fit.params[["x", "w"]] for fit in fits])
    result = pxd.latent_factor_panel(FORMULA, data, **IDS).fit()
    assert_allclose(result.group_params, slopes)
    assert_allclose(result.bse, slopes.sem())
    assert_allclose(result.resid, pd.concat([fit.resids for fit in fits]).sort_index(), atol=1e-9)
    strength = np.median([fit.first_stage.diagnostics.loc["w", "f.stat"] for fit in fits])
    assert_allclose(pickle.loads(pickle.dumps(result)).first_stage.loc["w", "F"], strength)


def test_pooling_is_2sls_on_what_the_averages_leave(data):
    def partial_out(rows):
        own = np.c_[np.ones(len(rows)), rows.filter(like="_bar")]
        rows = rows[["y", "x", "w", "z1", "z2"]]
        return rows - own @ np.linalg.lstsq(own, rows, rcond=None)[0]

    left = pd.concat([partial_out(rows) for _, rows in data.groupby("unit")]).sort_index()
    peer = IV2SLS.from_formula("y ~ 0 + x + [w ~ z1 + z2]", left)
    peer = peer.fit(cov_type="clustered", clusters=data["unit"])
    result = pxd.latent_factor_panel(FORMULA, data, **IDS).fit("ccep")
    assert_allclose(result.params, peer.params)
    assert_allclose(result.bse, peer.std_errors * np.sqrt(25 / 24))
    assert_allclose(result.resid, peer.resids, atol=1e-9)
    assert_allclose(2 * result.first_stage["F"], peer.first_stage.diagnostics["f.stat"])


@pytest.mark.parametrize("method", ["ccemg", "ccep"])
def test_weak_and_useless_instruments(data, method, rng):
    data = data.assign(noise=rng.normal(size=len(data)), fixed=data["unit"] * 0.5)
    with pytest.warns(pxd.InferenceWarning, match="instruments are weak"):
        pxd.latent_factor_panel("y ~ x + [w ~ noise]", data, **IDS).fit(method)
    with pytest.raises(pxd.InsufficientDataError, match="do not identify w"):
        pxd.latent_factor_panel("y ~ x + [w ~ fixed]", data, **IDS).fit(method)


def test_methods_that_would_ignore_the_instruments_refuse(data):
    model = pxd.latent_factor_panel(FORMULA, data, **IDS)
    for options in ({"method": "ife"}, {"method": "amg"}, {"bias_correction": "jackknife"}):
        with pytest.raises(pxd.OptionError, match="instruments"):
            model.fit(**options)
