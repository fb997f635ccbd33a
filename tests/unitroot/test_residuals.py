"""Unit root tests of the residuals of fitted models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd

IDS = {"entity": "country", "time": "year"}
FORMULA = "lgdp ~ lcap + lhc"


@pytest.mark.parametrize("balanced", [True, False])
def test_cce_residuals_are_judged_by_the_refitted_row(balanced):
    data = pxd.datasets.load_pwt(balanced=balanced)
    with pytest.warns(pxd.InferenceWarning, match="does not allow for the estimation"):
        result = pxd.latent_factor_panel(FORMULA, data, **IDS).fit().unit_root()
    assert result.pvalue < 0.05 < result.statistics.loc["CIPS_fit", "pvalue"]
    assert "not rejected at the 5% level by CIPS_fit" in str(result)
    assert max(map(len, str(result).splitlines())) <= 80


@pytest.mark.usefixtures("silent")
def test_the_refitted_row_survives_gaps_and_reordering(pwt):
    data = pwt[(pwt["year"] != 1980) & (pwt.index % 97 > 0)]
    renamed = data.assign(country=data["country"].astype(str).str[::-1])
    first, second = (
        pxd.panel_regression(FORMULA, d, **IDS).fit("mg").unit_root(lags="bic").statistics
        for d in (data, renamed)
    )
    assert_allclose(first.loc["CIPS_fit"], second.loc["CIPS_fit"], rtol=1e-6)


@pytest.mark.usefixtures("silent")
def test_size_after_cce(walks, monkeypatch):
    monkeypatch.setattr("panelxd.unitroot.residuals._UNIT_DRAWS", 400)
    index = pd.MultiIndex.from_product([range(20), range(30)])
    pvalues = []
    for _ in range(50):
        y, x = np.hsplit(walks(30, 40), 2)
        data = pd.DataFrame({"y": y.T.ravel(), "x": x.T.ravel()}, index)
        pvalues.append(pxd.latent_factor_panel("y ~ x", data).fit().unit_root().statistics.pvalue)
    rejected = (pd.DataFrame(pvalues) < 0.05).mean()
    assert rejected["CIPS_fit"] < 0.15 and rejected["CIPS"] > 0.5


@pytest.mark.parametrize("test", ["cips", "ips"])
def test_no_conclusion_after_pooled_cce(pwt, test):
    with pytest.warns(pxd.InferenceWarning):
        result = pxd.latent_factor_panel(FORMULA, pwt, **IDS).fit("ccep").unit_root(test)
    assert "none can be drawn" in str(result)


def test_pooled_slopes_and_time_effects(pwt):
    within = pxd.panel_regression(FORMULA, pwt, effects="entity", **IDS).fit()
    assert "does not allow for the estimation of the slopes" in within.unit_root().notes[0]
    assert "estimation" not in str(within.unit_root(variable="lgdp"))
    with pytest.warns(pxd.InferenceWarning, match="mean does not move"):
        pxd.panel_regression(FORMULA, pwt, effects="twoway", **IDS).fit().unit_root()
