"""Agreement with R's plm on the bundled data; make_plm.R wrote the values."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd

CASES = pd.read_csv(Path(__file__).with_name("plm.csv")).groupby(["panel", "case"])
IDS = {"entity": "country", "time": "year"}
FORMULA = "lgdp ~ lcap + lhc"


def load(panel):
    data = pxd.datasets.load_pwt(balanced=panel != "unbalanced")
    rows = {"short": data["year"] >= 2008, "narrow": data["country"].str.startswith("C")}
    return data[rows[panel]] if panel in rows else data


def fit(data, method, *options):
    if method.startswith("cce"):
        return pxd.latent_factor_panel(FORMULA, data, **IDS).fit(method)
    if method != "ls":
        extra = (
            {"by": options[0], "cov_type": "nonrobust", "weighting": "sample"} if options else {}
        )
        return pxd.panel_regression(FORMULA, data, **IDS).fit(method, **extra)
    effects, kind = options
    model = pxd.panel_regression(
        FORMULA, data, **IDS, effects=None if effects == "none" else effects
    )
    if kind in ("entity", "time", "twoway"):
        return model.fit(cov_type="cluster", cov_kwds={"groups": kind, "use_correction": False})
    kernel = kind in ("driscoll-kraay", "hac-panel")
    return model.fit(
        cov_type=kind, cov_kwds={"maxlags": 3, "use_correction": False} if kernel else {}
    )


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize(("panel", "case"), list(CASES.groups))
def test_agrees_with_plm(panel, case):
    expected = CASES.get_group((panel, case)).set_index("name")
    result = fit(load(panel), *case.split())
    # plm solves CCE by normal equations on nearly collinear averages, and so loses digits.
    rtol = 1e-4 if case.startswith("cce") else 1e-7
    assert list(result.params.index) == list(expected.index)
    assert_allclose(result.params, expected["params"], rtol=rtol)
    assert_allclose(result.bse, expected["bse"], rtol=rtol)
