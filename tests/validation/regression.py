"""Skoulakis's (2006) simulations of least squares, GLS, Fama-MacBeth and its generalisation."""

import numpy as np
from scipy.signal import lfilter

import panelxd as pxd
from panelxd.numerics.longrun import long_run_variance, newey_west_bandwidth
from panelxd.simulate import skoulakis_2006_large_n, skoulakis_2006_large_t
from panelxd.simulate.dependence import long_frame

from .page import Table, rate, rmse

TITLE = "Least squares and Fama-MacBeth"

METHODS = ("ls", "gls", "fm", "gfm")
HIS_REPS = 50_000
DESIGNS = {"entity": skoulakis_2006_large_n, "time": skoulakis_2006_large_t}

FIRST_STEP = """The published figure is reproduced when the HAC covariance is built from the
first-step least-squares residuals, not from those of GLS: see the rows marked "first-step
residuals". Their larger estimation error widens the interval by about as much as the sample weights
narrow it. The package uses each estimator's own residuals, and by default leave-one-out weights."""


def _model(rng, by, design):
    return pxd.panel_regression("y ~ x - 1", DESIGNS[by](**design, rng=rng).data)


def _outcomes(fits):
    """Return, for each fit, whether it rejects the true slope and 100 times its error."""
    limits = np.array([fit.conf_int().loc["x"] for fit in fits])
    return np.c_[(limits[:, 0] > 1) | (limits[:, 1] < 1), 100 * (limits.mean(axis=1) - 1)]


def sample_weights(rng, by, **design):
    return _outcomes(_model(rng, by, design).compare(by, weighting="sample").results.values())


def both_weights(rng, by, **design):
    model = _model(rng, by, design)
    his, ours = model.compare(by, weighting="sample"), model.compare(by)
    return _outcomes([*his.results.values(), ours["gls"], ours["gfm"]])


def without_demeaning(rng, **design):
    model = _model(rng, "entity", design)
    others = (model.fit(method, by="entity", weighting="sample") for method in METHODS[1:])
    return _outcomes([model.fit(cov_type="cluster"), *others])


def first_step_rejects(rng, **design):
    """Test by large-T GLS with least-squares residuals in the HAC, straight from the formulas."""
    data = skoulakis_2006_large_t(**design, rng=rng).data
    y, x = (data[name].to_numpy().reshape(data.index.levshape).T for name in "yx")
    y, x = y - y.mean(axis=0), x - x.mean(axis=0)
    resid = y - x * np.vdot(x, y) / np.vdot(x, x)
    weighted = np.linalg.solve(resid.T @ resid, x.T).T
    scores = (weighted * resid).sum(axis=1)
    rho = scores[1:] @ scores[:-1] / (scores[:-1] @ scores[:-1])
    white = scores[1:] - rho * scores[:-1]
    bandwidth = int(newey_west_bandwidth(white, "bartlett", len(y), prewhitened=True)) + 1
    variance = long_run_variance(white, "bartlett", bandwidth) / (1 - rho) ** 2
    return abs(np.vdot(weighted, y - x)) > 1.96 * np.sqrt(len(y) * variance)


def with_own_persistence(rng, ar):
    """Return whether each default fit by time rejects, and whether GLS carries a caution."""
    x, y = lfilter([1], [1, -ar], rng.normal(size=(2, 150, 30)), axis=1)[:, 50:]
    model = pxd.panel_regression("y ~ x", long_frame(x=x, y=y), entity="unit", time="period")
    table = model.compare("time")
    return [*(table.pvalues.loc["x"] < 0.05), "serially correlated" in " ".join(table.notes)]


def _persistence(run):
    for ar in (0.3, 0.7):
        draws = run.replicate(with_own_persistence, 600, ar=ar)
        for j, name in enumerate([*map(str.upper, METHODS), "fits that warn"]):
            yield rate(f"Autocorrelation {ar}: {name}", draws[:, j])


def _sizes(label, draws, published, methods=METHODS, why=None):
    for j, (method, figure) in enumerate(zip(methods, published, strict=True)):
        reason = (why or {}).get(method, "")
        yield rate(f"{label}{method.upper()}", draws[:, j, 0], figure, HIS_REPS, why=reason)


def _headline(draws, sizes, errors, why=None):
    cells = list(_sizes("Size, ", draws, sizes, why=why))
    ours = {4: "GLS, leave-one-out", 5: "GFM, leave-one-out"}
    cells += [rate(f"Size, {name}", draws[:, j, 0], target=(None, 7.5)) for j, name in ours.items()]
    names = [*map(str.upper, METHODS), *ours.values()]
    for j, (name, figure) in enumerate(zip(names, [*errors, None, None], strict=True)):
        cells.append(rmse(f"RMSE, {name}", draws[:, j, 1], figure, HIS_REPS, digits=1))
    return cells


def _first_step(run, label, published, **design):
    rejected = run.replicate(first_step_rejects, 2000, **design)
    return rate(f"{label}GLS, first-step residuals", rejected, published, HIS_REPS)


def _more_large_n(run):
    no_ar = {"error_ar": 0, "x_ar": 0}
    for label, design, published in (
        ("LN1, both effects", no_ar, (5.4, 5.8, 5.1, 5.8)),
        ("LN2, autocorrelation -0.5", {"error_ar": -0.5, "x_ar": -0.5}, (5.2, 5.8, 5.1, 5.7)),
        ("LN3, skewness -1", {"error_skew": -1, "x_skew": -1}, (5.4, 6.1, 5.0, 5.7)),
        ("LN4, N = 100, T = 20", {"n_units": 100, "n_periods": 20}, (5.9, 13.0, 5.5, 11.9)),
    ):
        draws = run.replicate(sample_weights, 1000, by="entity", **design)
        yield from _sizes(f"{label}: ", draws, published)
    draws = run.replicate(without_demeaning, 1000, **no_ar)
    yield from _sizes("LN5, no demeaning: ", draws, (57.4, 49.0, 60.1, 48.2))


def _more_large_t(run):
    label, design = "LT3, loadings from 0.75: ", {"error_loading": 0.75, "x_loading": 0.75}
    draws = run.replicate(sample_weights, 600, by="time", **design)
    yield from _sizes(label, draws, (6.9, 5.0, 6.2, 15.2), why={"gls": FIRST_STEP})
    yield _first_step(run, label, 5.0, **design)
    for label, ar, published in (("LT4", 0.5, (9.7, 9.6)), ("LT5", 0, (10.3, 9.2))):
        design = {"n_units": 250, "n_periods": 60, "error_ar": ar, "x_ar": ar}
        draws = run.replicate(sample_weights, 600, by="time", **design)
        yield from _sizes(f"{label}, N = 250, T = 60: ", draws, published, ("ls", "fm"))


def tables(run):
    draws = run.replicate(both_weights, 2000, by="entity", n_units=100, n_periods=30)
    yield Table(
        "Large N",
        """Rejections of the true slope in % at a nominal 5%, and RMSE times 100, from
        ``compare("entity")`` on set LN4 with N = 100 and T = 30. GLS and GFM have
        ``weighting="sample"``, the paper's, unless marked. Our tests use Student's t and
        small-sample factors, where the paper uses 1.96.""",
        _headline(draws, (5.8, 20.0, 5.3, 18.4), (8.4, 4.6, 7.5, 4.6)),
        source="Skoulakis (2006), Tables 4 and 9",
    )
    draws = run.replicate(both_weights, 2000, by="time")
    cells = _headline(draws, (6.7, 6.1, 6.2, 12.2), (9.5, 2.3, 7.9, 2.4), {"gls": FIRST_STEP})
    cells.insert(2, _first_step(run, "Size, ", 6.1))
    yield Table(
        "Large T",
        'The same from ``compare("time")`` on set LT1, with N = 25, T = 240 and no effects.',
        cells,
        source="Skoulakis (2006), Tables 11 and 16",
    )
    yield Table(
        "The other large-N sets",
        "Size in %, with the paper's weights. N = 300 and T = 10 unless stated.",
        list(_more_large_n(run)),
        source="Skoulakis (2006), Tables 1 to 5",
    )
    yield Table(
        "The other large-T sets",
        "Size in %, with the paper's weights. N = 25 and T = 240 unless stated.",
        list(_more_large_t(run)),
        source="Skoulakis (2006), Tables 13 to 15",
    )
    yield Table(
        "Where leave-one-out is not enough",
        """Size in % of ``compare("time")`` with N = 30 and T = 100, when each unit's regressor and
        error are AR(1) series of their own. A period's neighbours stay in its weight matrix.""",
        list(_persistence(run)),
    )
