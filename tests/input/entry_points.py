"""Every public way into the package, behind one signature, and a clean panel to feed them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd

N, T = 8, 30
IDS = {"entity": "firm", "time": "year"}
YEARS = np.arange(1981, 1981 + T)


@cache
def _clean():
    rng = np.random.default_rng(7)
    factor = rng.normal(size=T)
    x, z, e = rng.normal(size=(3, N, T)) + rng.uniform(0.3, 1, (3, N, 1)) * factor
    y = rng.normal(size=(N, 1)) + x - 0.5 * z + e + 0.5 * np.roll(e, 1, axis=1)
    # Multiples of 1/1024 are exact in float32, and stay exact when 1e9 is added.
    columns = {name: np.round(v.ravel() * 1024) / 1024 for name, v in dict(y=y, x=x, z=z).items()}
    return pd.DataFrame({"firm": np.repeat(np.arange(N), T), "year": np.tile(YEARS, N), **columns})


def clean():
    """A sorted, balanced panel with integer identifiers: firm, year, y, x and z."""
    return _clean().copy()


def wide(data, variable="y"):
    return data.pivot(index="year", columns="firm", values=variable)


@dataclass(frozen=True)
class Entry:
    """`call(data, entity=, time=, y=, xs=, **options)` and the numbers in what it returns."""

    name: str
    call: Callable
    numbers: Callable
    method: str = ""

    def __call__(self, data, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pxd.InferenceWarning)
            return self.call(data, **{**IDS, "y": "y", "xs": ("x", "z"), **options})

    def values(self, data, **options):
        return np.asarray(self.numbers(self(data, **options)), float).ravel()


def _from_formula(model, fit, data, y, xs, entity, time, **options):
    formula = f"{y} ~ {' + '.join(xs)}"
    return model.from_formula(formula, data, entity=entity, time=time, **options).fit(**fit)


def _from_arrays(model, fit, data, y, xs, entity, time, **options):
    ids = [key for key in (entity, time) if key in data.columns]
    exog = data[[*ids, *xs]].copy()
    exog.insert(0, "const", np.where(data.notna().any(axis=1), 1.0, np.nan))
    return model(data[y], exog, entity=entity, time=time, **options).fit(**fit)


def _diagnostic(function, fixed, data, y, xs, **options):
    return function(data, variable=y, **{**fixed, **options})


def _predict(data, y, xs, entity, time):
    # A lag, so that the new rows are read as a panel too.
    formula = f"{y} ~ {' + '.join(xs)} + lag({xs[0]})"
    model = pxd.panel_regression(formula, data, entity=entity, time=time, effects="twoway")
    return model.fit().predict(data, entity=entity, time=time)


def _balance(data, y, xs, **options):
    return pxd.balance(data, columns=[y, *xs], **options)[y]


def _coefficients(result):
    return np.r_[result.params, result.bse, result.pvalues]


def _table(result):
    return result.to_frame().select_dtypes(["number", "bool"]).to_numpy(dtype=float)


def _sorted(series):
    return np.sort(series.dropna().to_numpy(dtype=float))


def _statistics(result):
    return result.statistics


# The kernel covariances make the order of the periods matter.
_FITS = {
    "ls": (pxd.PanelRegression, {"cov_type": "driscoll-kraay", "cov_kwds": {"maxlags": 2}}),
    "fm": (pxd.PanelRegression, {"cov_type": "HAC", "cov_kwds": {"maxlags": 2}}),
    "mg": (pxd.PanelRegression, {}),
    "gls": (pxd.PanelRegression, {}),
    "gfm": (pxd.PanelRegression, {}),
    "ccemg": (pxd.LatentFactorPanel, {}),
    "ccep": (pxd.LatentFactorPanel, {}),
    "pca": (pxd.LatentFactorPanel, {}),
    "ife": (pxd.LatentFactorPanel, {}),
}
FORMULAS, ARRAYS = (
    [
        Entry(f"{name}-{form}", partial(build, model, {"method": name, **fit}), _coefficients, name)
        for name, (model, fit) in _FITS.items()
    ]
    for form, build in (("formula", _from_formula), ("arrays", _from_arrays))
)
# Arrays differ from formulas only in how a model is built, so one method of each class will do.
MODELS = FORMULAS + [entry for entry in ARRAYS if entry.method in ("ls", "ccemg")]

#: Each diagnostic, options that make it quick and repeatable, and the numbers that it reports.
FUNCTIONS = {
    "cd_test": (pxd.cd_test, {}, _statistics),
    "exponent": (pxd.exponent, {"rng": 0}, lambda r: [r.estimate, r.n_significant, r.threshold]),
    "rolling_exponent": (
        pxd.rolling_exponent,
        {"window": 20, "step": 5, "reps": 20, "rng": 0},
        lambda r: r.to_frame()["estimate"],
    ),
    "unit_root": (pxd.unit_root, {"lags": 1}, _statistics),
    "classify": (pxd.classify, {"lags": 1, "reps": 199, "rng": 0}, _table),
    "long_memory": (pxd.long_memory, {"estimator": "lw", "reps": 99, "rng": 0}, _table),
    "diagnose": (pxd.diagnose, {"rng": 0}, lambda r: np.nan_to_num(_table(r))),
}
DIAGNOSTICS = [
    Entry(name, partial(_diagnostic, function, fixed), numbers, name)
    for name, (function, fixed, numbers) in FUNCTIONS.items()
]
PREDICT, BALANCE = Entry("predict", _predict, _sorted), Entry("balance", _balance, _sorted)
NUMERIC = [*MODELS, *DIAGNOSTICS, PREDICT]
EVERY = [*NUMERIC, BALANCE]


def at(entries, *, only=None, but=()):
    """Parametrise a test over entry points, or over those with some methods."""
    chosen = [e for e in entries if (only is None or e.method in only) and e.method not in but]
    return pytest.mark.parametrize("entry", chosen, ids=lambda entry: entry.name)


@cache
def expected(entry):
    return entry.values(clean())


def assert_same(entry, data, reference=None, rtol=1e-8, **options):
    """Check that `data` give what the clean panel, or a `reference`, gives, and stay untouched."""
    before = data.copy()
    wanted = expected(entry) if reference is None else entry.values(reference)
    assert np.isfinite(wanted).all()
    np.testing.assert_allclose(entry.values(data, **options), wanted, rtol=rtol, atol=1e-12)
    assert data.equals(before)


def text(result):
    """A summary as one line."""
    return " ".join(result.summary().as_text().split())
