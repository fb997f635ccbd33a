"""The results that are kept in each saved format, and what must come back from them.

When `FORMAT_VERSION` rises, write its file with ``python -m tests.models.saved``. Never rewrite
the file of a format that has been released.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import panelxd as pxd
from panelxd.models.storage import FORMAT_VERSION

FOLDER = Path(__file__).with_name("formats")
FIELDS = (
    "params bse pvalues nobs df_resid rsquared rsquared_within rsquared_overall llf fvalue resid "
    "fittedvalues group_params entity_effects time_effects common_params composite_resid adjustment"
)


def sample():
    data = pxd.datasets.load_pwt().query("country < 'C' and year >= 1998")
    return data.assign(
        date=pd.PeriodIndex(data["year"].astype(str), freq="Y"),
        stamp=pd.to_datetime(data["year"].astype(str)).dt.tz_localize("UTC"),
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
    found["removed"].remove_data()
    return found


def values(result):
    """Return what a user reads from a result, as plain arrays."""
    found = {name: getattr(result, name, None) for name in FIELDS.split()}
    found["conf_int"], found["cov_params"] = result.conf_int(), result.cov_params()
    if found["resid"] is not None:
        found["predict"] = result.predict(sample())
        found["cd"] = result.cd_test("cd").statistic
    if hasattr(result, "factors"):
        found["factors"], found["loadings"] = result.factors, result.loadings
    return {name: np.array(value, float) for name, value in found.items() if value is not None}


if __name__ == "__main__":
    kept = {name: (pickle.dumps(result, 4), values(result)) for name, result in results().items()}
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"format-{FORMAT_VERSION}.pickle.gz"
    path.write_bytes(gzip.compress(pickle.dumps(kept, 4), mtime=0))
