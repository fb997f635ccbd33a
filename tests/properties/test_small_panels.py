"""However small, ragged or degenerate the panel: finite results, or a `PanelError`."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import panelxd as pxd
from tests.input.entry_points import EVERY, IDS, at

from .strategies import examples, long_frame, patterns

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

FLAWS = {
    "none": lambda d: d,
    "few values": lambda d: d.assign(y=np.sign(d["y"]), x=d["x"].round()),
    "flat unit": lambda d: d.assign(y=d["y"].mask(d["firm"] == 0, 0.3)),
    "straight line": lambda d: d.assign(y=d["y"].mask(d["firm"] == 0, 0.1 * d["year"])),
    "one jump": lambda d: d.assign(y=d["y"].mask(d["firm"] == 0, 1.0 * (d["year"] > 1982))),
    "identical units": lambda d: d.assign(y=d.groupby("year")["y"].transform("first")),
    "demeaned": lambda d: d.assign(y=d["y"] - d.groupby("year")["y"].transform("mean")),
    "perfect fit": lambda d: d.assign(y=1 + 2 * d["x"]),
    "flat regressor": lambda d: d.assign(x=d["x"].mask(d["firm"] > 0, 1.0)),
    "missing values": lambda d: d.assign(y=d["y"].mask(d["z"] > 0.5)),
}


@st.composite
def small_panels(draw):
    periods = draw(st.sampled_from([(1, 8), (8, 16), (20, 30)]))
    data = long_frame(*draw(patterns(units=(1, 7), periods=periods, holes=(0.0, 0.1, 0.5))))
    return FLAWS[draw(st.sampled_from(list(FLAWS)))](data)


def assert_finite(values):
    assert np.isfinite(np.asarray(values, float)).all()


@at(EVERY)
@examples(15)
@given(data=small_panels())
def test_entry_points(entry, data):
    with suppress(pxd.PanelError):
        result = entry(data)
        assert_finite(entry.numbers(result))
        assert not hasattr(result, "summary") or result.summary().as_text()


CHOICES = {
    "cd_test": "cd_exact lm lm_scaled lm_bias_corrected lm_adjusted cd_star cdw cdw_plus",
    "exponent": "bkp eigenvalue",
    "unit_root": "cips ips llc fisher hadri moon_perron breitung_das panic pairwise",
    "classify": "stepm bsqt spsm ng holm storey",
    "long_memory": "elw felw",
}
QUICK = {"cd_test": {"rng": 0}, "exponent": {"rng": 0}, "unit_root": {}}


@pytest.mark.parametrize(
    ("name", "choice"), [(name, one) for name, all_ in CHOICES.items() for one in all_.split()]
)
@examples(10)
@given(data=small_panels())
def test_other_tests_and_estimators(name, choice, data):
    options = QUICK.get(name, {"rng": 0, "reps": 99})
    with suppress(pxd.PanelError):
        result = getattr(pxd, name)(data, choice, variable="y", **IDS, **options)
        fields = ("statistic", "pvalue", "estimate", "share_unit_root")
        assert_finite([getattr(result, field) for field in fields if hasattr(result, field)])
        assert result.summary().as_text()


@pytest.mark.parametrize(
    "cov_type", ["nonrobust", "HC1", "cluster", "driscoll-kraay", "hac-panel", "pcse"]
)
@examples(15)
@given(data=small_panels(), effects=st.sampled_from([None, "entity", "time", "twoway"]))
def test_effects_lags_and_covariances(cov_type, data, effects):
    with suppress(pxd.PanelError):
        model = pxd.panel_regression("y ~ lag(y) + x", data, **IDS, effects=effects)
        result = model.fit(cov_type=cov_type)
        assert_finite([*result.params, *result.bse, *result.pvalues, result.rsquared])
        assert_finite(result.cd_test().pvalue)
