"""GLS and generalised Fama-MacBeth on ragged panels, against one replicate at a time."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.estimators.parts.pair_weights import shrunk_covariance

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
FORMULA = "y ~ x1 + x2"
PWT = {"entity": "country", "time": "year"}


def normal_equations(data, weighting, demeaned):
    """Return each firm's X'WX and X'Wy, with its weights built from the formulas."""
    z = data.set_index(["firm", "year"]).sort_index()[["y", "x1", "x2"]]
    z = z - z.groupby("firm").transform("mean") if demeaned else z.assign(one=1.0)
    y, x = z["y"], z.drop(columns="y")
    e = (y - x @ np.linalg.lstsq(x, y, rcond=None)[0]).unstack("year")
    for firm, row in e.iterrows():
        used = (e if weighting == "sample" else e.drop(index=firm)).loc[:, row.notna()]
        seen, filled = used.notna().to_numpy(float), used.fillna(0).to_numpy()
        counts = seen.T @ seen
        if weighting != "sample":
            counts = np.sqrt(np.outer(np.diag(counts), np.diag(counts)))
        centre = np.eye(len(counts)) - demeaned / len(counts)
        weights = np.linalg.pinv(centre @ (filled.T @ filled / counts) @ centre, rcond=1e-10)
        own = x.loc[firm].to_numpy()
        yield own.T @ weights @ own, own.T @ weights @ y.loc[firm].to_numpy()


@pytest.mark.parametrize(
    ("weighting", "effects", "shape"),
    [
        ("leave-one-out", None, (40, 12)),
        ("leave-one-out", "entity", (40, 12)),
        ("sample", None, (400, 9)),
    ],
)
def test_equals_explicit_inverses(panel, ids, weighting, effects, shape):
    data = panel(*shape, missing=0.1)
    a, c = map(np.array, zip(*normal_equations(data, weighting, bool(effects)), strict=True))
    slopes, bread = np.linalg.solve(a.sum(0), c.sum(0)), np.linalg.inv(a.sum(0))
    scores, names = c - a @ slopes, ["x1", "x2"]
    model = pxd.panel_regression(FORMULA, data, **ids, effects=effects)
    gls = model.fit("gls", weighting=weighting, cov_kwds={"use_correction": False})
    assert_allclose(gls.params[names], slopes[:2], rtol=1e-8)
    assert_allclose(gls.bse[names] ** 2, np.diag(bread @ scores.T @ scores @ bread)[:2], rtol=1e-7)
    each = np.linalg.solve(a, c[..., None])[:, :2, 0]
    assert_allclose(model.fit("gfm", weighting=weighting).group_params[names], each, rtol=1e-6)


def test_the_shrinkage_vanishes_with_many_replicates(rng):
    truth = 0.9 ** np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
    errors = rng.multivariate_normal(np.zeros(5), truth, 50_000)
    present = rng.random(errors.shape) > 0.3
    assert_allclose(shrunk_covariance(errors * present, present), truth, atol=0.03)
    for size in (12, 50, 200):
        few = shrunk_covariance((errors * present)[:size], present[:size])
        assert np.linalg.eigvalsh(few)[0] > 0


def test_a_rotating_panel_needs_no_pair_that_never_meets(panel, ids):
    data = panel(240, 20).query("0 <= year - 2000 - (firm % 23 - 3) < 4")
    model = pxd.panel_regression(FORMULA, data, **ids, effects="twoway")
    gls = model.fit("gls")
    assert gls.nobs == len(data)
    assert (abs(gls.params - [0.5, -1]) < 3 * gls.bse).all()


def test_sample_weights_need_only_an_inverse(panel, ids):
    for n_periods, effects in ((19, "entity"), (18, None)):
        model = pxd.panel_regression(FORMULA, panel(18, n_periods), **ids, effects=effects)
        assert np.isfinite(model.fit("gls", by="time", weighting="sample").bse).all()
    model = pxd.panel_regression(FORMULA, panel(18, 18), **ids, effects="entity")
    with pytest.raises(pxd.InsufficientDataError, match="at least 19 periods"):
        model.fit("gls", by="time", weighting="sample")


def test_short_units_are_left_out_of_the_average(panel, ids):
    data = panel(40, 8).query("firm > 0 or year < 2002")
    with pytest.warns(pxd.DataWarning, match="1 of 40 unit"):
        found = pxd.panel_regression(FORMULA, data, **ids).fit("gfm")
    wanted = pxd.panel_regression(FORMULA, data.query("firm > 0"), **ids).fit("gfm")
    pd.testing.assert_frame_equal(found.to_frame(), wanted.to_frame())


def test_the_advice_on_thin_cells_works(pwt_unbalanced):
    data = pwt_unbalanced
    model = pxd.panel_regression("lgdp ~ lcap", data, **PWT, effects="entity")
    assert model.fit("gls").nobs == model.fit("gfm").nobs == len(data)
    with pytest.raises(pxd.InsufficientDataError, match="AGO") as error:
        model.fit("gls", by="time")
    fewest = int(re.search(r"more than (\d+) period", str(error.value))[1])
    kept = data[data.groupby("country")["year"].transform("size") > fewest]
    pxd.panel_regression("lgdp ~ lcap", kept, **PWT, effects="entity").fit("gls", by="time")
    with pytest.raises(pxd.PanelDataError, match=r"positive definite.*leave-one-out"):
        model.fit("gls", weighting="sample")
    with pytest.raises(pxd.OptionError, match="weights are shrunk"):
        model.fit("gls", cov_type="nonrobust")
