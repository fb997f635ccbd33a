"""The order, the step and the gaps of the time axis."""

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd
from panelxd.panel.frame import read_frame

from .entry_points import IDS, YEARS, T, clean
from .time_formats import COMMON, OTHERS, with_times

FORMATS = COMMON | OTHERS
# Which days are missing from these cannot be known.
IRREGULAR = {"trading days"}


def positions(data):
    index = read_frame(data, **IDS).index
    return index.axis.positions[index.time]


def of_labels(labels):
    return positions(pd.DataFrame({"firm": 0, "year": labels})).tolist()


@pytest.mark.filterwarnings("error::panelxd.DataWarning")
@pytest.mark.parametrize("name", FORMATS)
def test_consecutive_periods_and_gaps(name):
    data = clean().sample(frac=1, random_state=0)
    wanted = data["year"].to_numpy() - YEARS[0]
    data = with_times(data, FORMATS[name])
    np.testing.assert_array_equal(positions(data), wanted)
    kept = ~np.isin(wanted, [4, 17, 18])
    left = np.unique(wanted[kept], return_inverse=True)[1] if name in IRREGULAR else wanted[kept]
    np.testing.assert_array_equal(positions(data[kept]), left)


@pytest.mark.parametrize("name", FORMATS)
def test_prediction_finds_the_fitted_periods(name):
    data = with_times(clean(), FORMATS[name])
    result = pxd.panel_regression("y ~ lag(x)", data, **IDS, effects="twoway").fit()
    rows = data[np.isin(data.index % T, [9, 10, 12, 14])]
    found = result.predict(rows)
    # Only the second of those periods has its predecessor among the new rows.
    assert list(found.dropna().index % T) == [10] * 8
    np.testing.assert_allclose(found.dropna(), result.fittedvalues[found.dropna().index])


def test_units_whose_months_end_on_different_days():
    data = with_times(clean(), COMMON["month-end trading days"])
    data["year"] -= pd.to_timedelta(data["firm"] % 3, unit="D")
    np.testing.assert_array_equal(positions(data), data.index % T)
    for result in (
        pxd.panel_regression("y ~ x", data, **IDS, effects="time").fit(),
        pxd.panel_regression("y ~ x", data, **IDS).fit("fm"),
        pxd.latent_factor_panel("y ~ x", data, **IDS).fit(),
    ):
        np.testing.assert_allclose(result.predict(data), result.fittedvalues)


def test_prediction_reads_another_spelling_of_a_period():
    data = clean()
    result = pxd.panel_regression("y ~ x", data, **IDS, effects="time").fit()
    np.testing.assert_allclose(result.predict(data.astype({"year": str})), result.fittedvalues)


@pytest.mark.parametrize(
    ("labels", "wanted"),
    [
        ([1990, 1995, 2005], [0, 1, 3]),
        ([1990, 1995, 1997], [0, 5, 7]),
        ([200111, 200112, 200201, 200203], [0, 1, 2, 4]),
        ([200103, 200106, 200112, 200203], [0, 1, 3, 4]),
        ([False, True], [0, 1]),
        ([0.5, 1.0, 2.0], [0, 1, 3]),
        ([0.1, 0.17, 2.0], [0, 1, 2]),
        ([1e30, 2e30, 3e30], [0, 1, 2]),
        ([2001, "2002", 2003.0, " 2004 "], [0, 1, 2, 3]),
        (["Dec-99", "Jan-00", "Feb-00"], [0, 1, 2]),
        (["01/01/2001", "01/01/2002", "01/01/2004"], [0, 1, 3]),
        (["13/01/2001", "01/02/2001", "02/01/2001"], [1, 2, 0]),
        (["decile 9", "decile 10", "decile 11"], [0, 1, 2]),
        (["t-1", "t0", "t1"], [0, 1, 2]),
        (pd.to_datetime(["2024-03-01", "2024-03-04", "2024-03-05", "2024-03-07"]), [0, 1, 2, 3]),
        (pd.date_range("2024-03-01", periods=14).delete(4), [*range(4), *range(5, 14)]),
    ],
)
def test_positions(labels, wanted):
    assert of_labels(labels) == wanted


@pytest.mark.parametrize(
    "labels",
    [
        ["2001Q1", "2001m4"],
        ["2001", "2002", "Total"],
        ["2001Q4", "2001Q5"],
        ["30/01/2001", "30/02/2001"],
        ["13/01/2001", "01/13/2002"],
        ["2001-01-31", "2001-31-03"],
        [2001, np.inf],
        [[2001], [2002]],
    ],
    ids=str,
)
def test_labels_that_cannot_be_read(labels):
    with pytest.raises(pxd.PanelDataError, match="'year'"):
        of_labels(labels)


def test_month_ends_as_counts_of_days_bring_a_warning():
    days = (COMMON["timestamps"] - pd.Timestamp("1899-12-30")).days
    with pytest.warns(pxd.DataWarning, match=r"No two periods in 'year'.*pd\.to_datetime"):
        of_labels(days)


def test_two_spellings_of_one_period_are_duplicates():
    with pytest.raises(pxd.PanelDataError, match="duplicated"):
        of_labels(["2001Q1", "2001q1", "2001Q2"])
