"""Kernel and panel-corrected covariances against loops over pairs of rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.estimators.covariance import pcse

FORMULA = "y ~ x1 + x2"


def weight(kernel, lag, maxlags):
    if kernel == "qs":
        z = 6 * np.pi * np.maximum(lag, 1e-3) / maxlags / 5
        return np.where(lag == 0, 1, 3 * (np.sin(z) / z - np.cos(z)) / z**2)
    x = np.minimum(lag / (maxlags + 1), 1)
    return (
        1 - x
        if kernel == "bartlett"
        else np.where(x < 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    )


def pieces(data):
    x = np.column_stack([np.ones(len(data)), data[["x1", "x2"]]])
    resid = data["y"].to_numpy() - x @ np.linalg.lstsq(x, data["y"], rcond=None)[0]
    return x, resid, np.linalg.inv(x.T @ x)


@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "qs"])
@pytest.mark.parametrize("kind", ["driscoll-kraay", "hac-panel"])
def test_kernels_never_jump_a_gap(data, ids, kind, kernel):
    data = data[~data["year"].isin([2005, 2011, 2012])]
    x, resid, bread = pieces(data)
    year, firm = data["year"].to_numpy(), data["firm"].to_numpy()
    weights = weight(kernel, np.abs(year - year[:, None]), 4)
    if kind == "hac-panel":
        weights = weights * (firm == firm[:, None])
    scores = x * resid[:, None]
    options = {"maxlags": 4, "kernel": kernel, "use_correction": False}
    result = pxd.panel_regression(FORMULA, data, **ids).fit(cov_type=kind, cov_kwds=options)
    assert_allclose(result.cov_params(), bread @ scores.T @ weights @ scores @ bread, rtol=1e-9)


def persistent(panel, n_periods):
    data = panel(10, n_periods).sort_values(["firm", "year"])
    for name in ("y", "x1", "x2"):
        data[name] = data.groupby("firm")[name].transform(lambda v: v.ewm(alpha=0.5).mean())
    return data


def test_prewhitening_equals_a_textbook_var(panel, ids):
    data = persistent(panel, 120)
    x, resid, bread = pieces(data)
    sums = (x * resid[:, None]).reshape(10, 120, 3).sum(axis=0)
    a = np.linalg.lstsq(sums[:-1], sums[1:], rcond=None)[0].T
    white, steps = sums[1:] - sums[:-1] @ a.T, np.arange(119)
    middle = white.T @ weight("bartlett", np.abs(steps - steps[:, None]), 2) @ white * 120 / 119
    colour = bread @ np.linalg.inv(np.eye(3) - a)
    options = {"maxlags": 2, "prewhiten": True, "use_correction": False}
    model = pxd.panel_regression(FORMULA, data, **ids)
    result = model.fit(cov_type="driscoll-kraay", cov_kwds=options)
    assert_allclose(result.cov_params(), colour @ middle @ colour.T, rtol=1e-8)


@pytest.mark.parametrize(
    ("kernel", "q", "constant", "rate"),
    [("bartlett", 1, 1.1447, 2 / 9), ("parzen", 2, 2.6614, 4 / 25), ("qs", 2, 1.3221, 2 / 25)],
)
def test_automatic_lags_follow_newey_and_west(panel, ids, kernel, q, constant, rate):
    data = persistent(panel, 200)
    model = pxd.panel_regression("y ~ x1", data, **ids)
    result = model.fit(cov_type="driscoll-kraay", cov_kwds={"kernel": kernel})
    u = ((data["x1"] - data["x1"].mean()) * result.resid).groupby(data["year"]).sum().to_numpy()
    lags = np.arange(1, int(4 * 2**rate) + 1)
    gamma = np.array([u[lag:] @ u[:-lag] for lag in lags])
    ratio = 2 * (lags**q * gamma).sum() / (u @ u + 2 * gamma.sum())
    want = constant * (200 * ratio**2) ** (1 / (2 * q + 1))
    assert want > 2
    assert_allclose(result.cov_kwds["maxlags"], want if kernel == "qs" else int(want))
    assert "Newey-West 1994" in str(result.summary())


@pytest.mark.parametrize("shape", [(30, 14, 0), (8, 24, 0), (12, 20, 0.2)])
def test_panel_corrected_equals_the_full_matrix(panel, ids, shape, monkeypatch):
    monkeypatch.setattr(pcse, "_TILE_CELLS", 100)
    data = panel(*shape)
    x, resid, bread = pieces(data)
    wide = data.assign(e=resid).pivot(index="year", columns="firm", values="e")
    seen, filled = wide.notna().to_numpy(float), wide.fillna(0).to_numpy()
    sigma = filled.T @ filled / (seen.T @ seen)
    firm, year = data["firm"].to_numpy(), data["year"].to_numpy()
    omega = sigma[np.ix_(firm, firm)] * (year == year[:, None])
    result = pxd.panel_regression(FORMULA, data, **ids).fit(cov_type="pcse")
    assert_allclose(result.cov_params(), bread @ x.T @ omega @ x @ bread, rtol=1e-9)


def test_too_many_lags_warn(panel, ids):
    with pytest.warns(pxd.InferenceWarning, match="lags are many"):
        pxd.panel_regression(FORMULA, panel(), **ids).fit(
            cov_type="driscoll-kraay", cov_kwds={"maxlags": 1000}
        )
