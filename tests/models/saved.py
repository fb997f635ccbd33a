"""The results that are kept in each saved format, and what must come back from them.

When `FORMAT_VERSION` rises, write its file with ``python -m tests.models.saved``. Never rewrite
the file of a format that has been released.

``python -m tests.models.saved write FILE`` and ``... read FILE`` carry results from one
environment to another, as CI does between pandas 2 and 3.
"""

import gzip
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import panelxd as pxd
from panelxd.models.storage import FORMAT_VERSION

FOLDER = Path(__file__).with_name("formats")
FIELDS = (
    "params bse pvalues nobs df_resid rsquared rsquared_within rsquared_overall llf fvalue resid "
    "fittedvalues group_params entity_effects time_effects common_params composite_resid "
    "adjustment first_stage theta short_run betas"
)


def sample():
    data = pxd.datasets.load_pwt().query("country < 'C' and year >= 1998")
    return data.assign(
        date=pd.PeriodIndex(data["year"].astype(str), freq="Y"),
        stamp=pd.to_datetime(data["year"].astype(str)).dt.tz_localize("UTC"),
        zoned=pd.to_datetime(data["year"].astype(str)).dt.tz_localize("America/New_York"),
        hour=pd.Period("2020-01-01 00:00", "h") + (data["year"] - 1998),
        band=pd.cut(data["lhc"], [0, 0.9, 2]),
        count=data["year"].astype("Int64"),
        era=pd.Categorical(np.where(data["year"] < 2008, "early", "late"), ordered=True),
    )


def results():
    data, ids = sample(), {"entity": "country", "time": "year"}
    dynamic = pxd.panel_regression("lgdp ~ lag(lgdp) + np.exp(lhc)", data, **ids, effects="twoway")
    indexed = data.set_index(["country", "date"])
    factors = pxd.latent_factor_panel(
        "lgdp ~ lcap", data, entity="country", time="stamp", n_factors=1, common="era"
    )
    found = {
        "ls": dynamic.fit(cov_type="driscoll-kraay"),
        "long run": dynamic.fit().long_run(),
        "mg": pxd.panel_regression("lgdp ~ center(lcap) + era", indexed, weights="lhc").fit("mg"),
        "gfm": pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="entity").fit("gfm"),
        "ccep": factors.fit("ccep"),
        "ife": factors.fit("ife"),
        "removed": dynamic.fit("fm", cov_type="HAC"),
    }
    size = data.groupby("country")["lcap"].mean()  # noqa: F841
    for time in ("zoned", "hour", "count"):
        formula = "lgdp ~ lag(lcap) + C(band) + country.map(size)"
        found[time] = pxd.panel_regression(formula, data, entity="country", time=time).fit()
    found["removed"].remove_data()
    return found | other_estimators(data, ids)


def other_estimators(data, ids):
    regression = partial(pxd.panel_regression, data=data, **ids, effects="entity")
    factors = partial(pxd.latent_factor_panel, data=data, **ids)
    long_run = pxd.long_run_panel("lgdp ~ lcap", data, **ids, csa_lags=1)
    growth = data.pivot(index="year", columns="country", values="lgdp").diff().dropna()
    return {
        "re": regression("lgdp ~ lcap").fit("re"),
        "2sls": regression("lgdp ~ [lcap ~ lhc + lprice]").fit(),
        "absorbed": regression("lgdp ~ lcap", absorb="band:era").fit(),
        "corrected": regression("diff(lgdp) ~ lag(diff(lgdp))").fit(bias_correction="bootstrap"),
        "amg": factors("lgdp ~ lcap + lhc", pooled="lhc").fit("amg"),
        "cce 2sls": factors("lgdp ~ [lcap ~ lhc]").fit("ccep"),
        "two pass": pxd.two_pass(growth, growth.mean(axis=1).rename("world")),
        **{method: long_run.fit(method) for method in ("pmg", "dfe", "cs-ardl", "dols")},
    }


def values(result):
    """Return what a user reads from a result, as plain arrays."""
    found = {name: getattr(result, name, None) for name in FIELDS.split()}
    found["conf_int"], found["cov_params"] = result.conf_int(), result.cov_params()
    if found["resid"] is not None:
        new = () if hasattr(result, "betas") else (sample(),)
        found["predict"] = result.predict(*new)
        found["cd"] = result.cd_test("cd").statistic
    if hasattr(result, "factors"):
        found["factors"], found["loadings"] = result.factors, result.loadings
    return {name: np.array(value, float) for name, value in found.items() if value is not None}


def write(path):
    kept = {name: (pickle.dumps(result, 4), values(result)) for name, result in results().items()}
    path.write_bytes(gzip.compress(pickle.dumps(kept, 4), mtime=0))


def assert_same(result, expected):
    found = values(result)
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, rtol=1e-7, atol=1e-10, err_msg=name)


def read(path):
    for stored, expected in pickle.loads(gzip.decompress(path.read_bytes())).values():
        result = pickle.loads(stored)
        assert_same(result, expected)
        assert result.params.index[0] in str(result.summary())


if __name__ == "__main__":
    action, name = sys.argv[1:] or ("write", FOLDER / f"format-{FORMAT_VERSION}.pickle.gz")
    {"write": write, "read": read}[action](Path(name))
