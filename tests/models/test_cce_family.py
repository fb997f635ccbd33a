"""Lags by variable, partial pooling, the augmented mean group and their refusals."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


def with_averages(data):
    """Add the averages and their first two lags, as y0, y1, y2, x10 and so on."""
    means = data.groupby("year")[["y", "x1", "x2"]].mean()
    lags = {f"{c}{lag}": data["year"].map(means[c].shift(lag)) for c in means for lag in range(3)}
    return data.assign(**lags)


def test_each_average_gets_its_own_lags(panel, ids):
    data = panel(12, 30, missing=0.1)
    result = pxd.latent_factor_panel("y ~ x1 + x2", data, **ids, csa_lags={"y": 2, "x2": 1}).fit()
    formula = "y ~ x1 + x2 + y0 + y1 + y2 + x10 + x20 + x21"
    units = with_averages(data).groupby("firm")
    slopes = [smf.ols(formula, unit).fit().params[["x1", "x2"]] for _, unit in units]
    assert_allclose(result.group_params, slopes)
    with pytest.raises(pxd.OptionError, match="Did you mean 'x1'"):
        pxd.latent_factor_panel("y ~ x1", data, **ids, csa_lags={"x11": 1})


@pytest.mark.parametrize("method", ["ccemg", "ccep"])
def test_two_units_are_refused(panel, ids, method):
    with pytest.raises(pxd.InsufficientDataError, match="at least 3 units"):
        pxd.latent_factor_panel("y ~ x1", panel(2, 30), **ids).fit(method)


def test_regions_of_two_units_are_flagged(panel, ids):
    data = panel(40, 30)
    data["pair"] = data.groupby("firm").ngroup() // 2
    model = pxd.latent_factor_panel("y ~ x1", data, **ids, csa="csa(y, pair) + csa(x1, pair)")
    with pytest.warns(pxd.InferenceWarning, match="20 of 40 units have exactly the slopes"):
        assert np.isfinite(model.fit().bse).all()
