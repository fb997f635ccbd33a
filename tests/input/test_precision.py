"""Rounding, and copies of one sample, are not taken for variation."""

import re

import numpy as np
import pytest

import panelxd as pxd
from panelxd.exceptions import quiet

from .entry_points import IDS, clean

pytestmark = pytest.mark.filterwarnings("error::panelxd.PanelWarning")


@pytest.fixture
def data():
    """`steady` grows at one rate, `own` at each firm's, and `mixed` is `own` in firm 0 alone."""
    data = clean()
    firm, age = data["firm"], data["year"] - 1980
    own = np.exp(2 + firm / 3 + (0.01 + firm / 700) * age)
    columns = {
        "steady": np.exp(2 + firm / 3 + 0.02 * age),
        "own": own,
        "mixed": own.where(firm == 0, np.exp(data["y"] / 10)),
        "age": age + firm * 1.37,
    }
    return data.assign(**{name: column.astype("float32") for name, column in columns.items()})


def test_a_unit_that_grows_steadily_has_no_shocks(data):
    def changes(rows):
        return pxd.cd_test(rows, "cd", variable="diff(np.log(mixed))", **IDS).statistic

    def residuals(rows):
        fit = pxd.panel_regression("np.log(mixed) ~ year", rows, **IDS).fit("mg")
        return fit.cd_test("cd").statistic

    for statistic in (changes, residuals):
        with pytest.warns(pxd.DataWarning, match="Left out 1 of"):
            found = statistic(data)
        assert found == pytest.approx(statistic(data[data["firm"] > 0]))


def test_an_identity_in_single_precision_is_a_perfect_fit(data):
    total = (data["x"] + data["z"]).astype("float32")
    with pytest.warns(pxd.InferenceWarning, match="fit is perfect"):
        pxd.panel_regression("total ~ x + z", data.assign(total=total), **IDS).fit()
    pxd.panel_regression("I(x + z + y / 1e7) ~ x + z", data, **IDS).fit()


@pytest.mark.parametrize(("method", "by"), [("fm", "firm"), ("mg", "year")])
def test_copies_of_one_sample_have_no_standard_error(data, method, by):
    copies = data.assign(**data.groupby(by)[["x", "y"]].transform("first"))
    with quiet(), pytest.raises(pxd.InsufficientDataError, match="same estimates"):
        pxd.panel_regression("y ~ x", copies, **IDS).fit(method)


@pytest.mark.parametrize("method", ["ls", "fm"])
@pytest.mark.parametrize(
    "term", ["np.log(steady)", "I(age / 10)", "center(age)", "diff(np.log(own))"]
)
def test_rounding_is_followed_through_a_term(data, term, method):
    wanted = pxd.panel_regression(
        "y ~ x", data, **IDS, effects="twoway", subset=data["year"] > 1981
    )
    model = pxd.panel_regression(
        f"y ~ x + {term}", data, **IDS, effects="twoway", subset=data["year"] > 1981
    )
    with pytest.warns(pxd.DataWarning, match=re.escape(term)):
        found = model.fit(method).params
    assert found.to_dict() == pytest.approx(wanted.fit(method).params.to_dict())


@pytest.mark.parametrize("term", ["np.log(own)", "np.floor(month)", "month.rank()", "month:x"])
def test_terms_that_vary_or_jump_are_kept(data, term):
    month = (2000 + (data["year"] + data["firm"]) % 13 / 12).astype("float32")
    fit = pxd.panel_regression(f"y ~ {term}", data.assign(month=month), **IDS, effects="entity")
    assert len(fit.fit().params) == 1


def test_rounding_in_a_file_of_text_brings_a_warning(data):
    read = data.assign(age=((data["year"] + data["firm"] * 1.37) * np.pi).round(5))
    with pytest.warns(pxd.DataWarning, match="millionth of the variation in age"):
        pxd.panel_regression("y ~ x + age", read, **IDS, effects="twoway").fit()
    real = data.assign(x=data["x"] + 1e8 * data["firm"])
    pxd.panel_regression("y ~ x", real, **IDS, effects="entity").fit()
