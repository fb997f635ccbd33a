"""Units on different calendars: the true lags, or a message that names the time column."""

import warnings

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd
from panelxd.panel.frame import read_frame

from .entry_points import IDS, clean, wide

pytestmark = pytest.mark.filterwarnings("error::panelxd.DataWarning")
DATA = clean()
FIRM, K = DATA["firm"].to_numpy(), DATA["year"].to_numpy() - 1981
TRADING = pd.bdate_range("2021-01-04", periods=30)


def month_ends(months):
    return pd.to_datetime((np.asarray(months) + 1).astype("datetime64[M]")) - pd.Timedelta(days=1)


def days(counts):
    return pd.to_timedelta(counts, unit="D")


def positions(times, rows=slice(None)):
    data = DATA.assign(year=times)[rows].sample(frac=1, random_state=0)
    index = read_frame(data, **IDS).index
    return pd.Series(index.axis.positions[index.time], data.index).sort_index().to_numpy()


STAGGERED = {
    "two fiscal years": month_ends(12 * K + np.where(FIRM % 4, 11, 5)),
    "twelve fiscal years": month_ends(12 * K + FIRM * 5 % 12),
    "a move to June": month_ends(12 * K + np.where((FIRM < 2) & (K > 9 + FIRM), 5, 11)),
    "a move to January": month_ends(12 * K + np.where((FIRM < 2) & (K > 9), 12, 11)),
    "fiscal quarters": month_ends(3 * K + FIRM % 3),
    "first and last of the month": month_ends(K - FIRM % 2) + days(FIRM % 2),
    "interviews": month_ends(12 * K + 3) + days(np.random.default_rng(0).integers(0, 150, len(K))),
}


@pytest.mark.parametrize("name", STAGGERED)
def test_staggered_dates_are_grouped_and_predicted_alike(name):
    data, kept = DATA.assign(year=STAGGERED[name]), (K != 7) & ((FIRM != 3) | (K != 20))
    with pytest.warns(pxd.DataWarning, match="different calendars in 'year'"):
        np.testing.assert_array_equal(positions(STAGGERED[name], kept), K[kept])
        found = pxd.panel_regression("y ~ lag(x)", data, **IDS, effects="time").fit()
    wanted = pxd.panel_regression("y ~ lag(x)", DATA, **IDS, effects="time").fit()
    rows = (FIRM == 0) & (K > 20)
    np.testing.assert_allclose(found.predict(data[rows]), wanted.predict(DATA[rows]))


@pytest.mark.parametrize("months", [1, 3, 12])
def test_last_rows_on_the_day_of_delisting(months):
    last = np.where(FIRM < 4, 10 + 3 * FIRM, 99)
    times = month_ends(months * (K + 1) - 1) - days((last == K) * (3 + 7 * FIRM) * months)
    np.testing.assert_array_equal(positions(times, last >= K), K[last >= K])
    axis = read_frame(DATA.assign(year=times)[last >= K], **IDS).index.axis
    assert axis.labels.is_month_end.all()


def test_clocks_that_differ_by_unit():
    for times in (
        TRADING[K] + pd.to_timedelta(6 + 2 * FIRM, unit="h"),
        TRADING[0] + days(7 * K + FIRM % 5),
        TRADING[0] + pd.to_timedelta(3600 * K + (FIRM * K) % 7 - 3, unit="s"),
    ):
        np.testing.assert_array_equal(positions(times), K)


LOSSES = {
    "a year off the five-year step": 1850 + 5 * K + 2 * ((FIRM == 0) & (K == 29)),
    "odd and even years": 1950 + 2 * K + FIRM % 2,
    "half a year": 1981 + K + 0.5 * ((FIRM == 0) & (K == 9)),
    "one unit every third year": 1900 + K * np.where(FIRM == 0, 3, 1),
    "one unit by quarter": month_ends(K * np.where(FIRM == 0, 3, 1)),
    "two closings in a year": month_ends(
        12 * K + 11 - 6 * (K > 9) * (FIRM < 2) - 6 * (FIRM == 1) - 3 * (K > 5) * (FIRM == 2)
    ),
    "a row on a Saturday": TRADING[K] + days(1 * ((FIRM == 0) & (K == 9))),
    "Sunday to Thursday": TRADING[K] - days(1 * (FIRM < 2)),
    "trading days as Excel's numbers": (TRADING[K] - pd.Timestamp("1899-12-30")).days,
    "fiscal years as Stata's numbers": (STAGGERED["two fiscal years"] - TRADING[0]).days,
    "six parts of a year": (2001 + K // 6) * 10 + 1 + K % 6,
    "two digits and a quarter": (97 + K // 4) % 100 * 10 + 1 + K % 4,
    "month before year": (1 + K % 12) * 10_000 + 2001 + K // 12,
    "six parts of a year as text": [f"{2001 + k // 6}-{1 + k % 6}" for k in K],
    "a survey that becomes biennial": 1970 + K + np.maximum(K - 20, 0),
    "a slip of the pen": 1981 + K + 60 * ((FIRM == 0) & (K == 9)),
    "fiscal years as yyyymm": (1981 + K) * 100 + np.where(FIRM % 3, 12, 3),
    "yyyymmddhh": pd.date_range("2020-01-31", periods=30, freq="h").strftime("%Y%m%d%H")[K],
    "991231": month_ends(350 + K).strftime("%y%m%d").astype(int),
}


@pytest.mark.parametrize("name", LOSSES)
def test_lags_are_never_lost_in_silence(name):
    with (
        warnings.catch_warnings(),
        pytest.raises((pxd.DataWarning, pxd.PanelError), match="'year'"),
    ):
        warnings.simplefilter("error")
        positions(LOSSES[name])


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
@pytest.mark.parametrize("size", [(8, 30), (2000, 10), (40, 200)])
def test_holes_at_random_raise_no_doubt(share, size):
    rng = np.random.default_rng(0)
    firm, k = np.nonzero(rng.random(size) > share)
    calendars = [k, 1990 + k, month_ends(k), month_ends(12 * k), TRADING[0] + days(7 * k)]
    for times in calendars + [pd.bdate_range("2001", periods=200)[k]] * (share < 0.5):
        read_frame(pd.DataFrame({"firm": firm, "year": times}), **IDS)


@pytest.mark.parametrize(
    ("times", "stray", "shown"),
    [
        (199001 + K // 12 * 100 + K % 12, 1990, "1990"),
        (1981 + K, 9999, "9999"),
        (1981 + K, 0, "0"),
        (month_ends(360 + K), pd.Timestamp("1899-12-31"), "1899-12-31"),
        (TRADING[K], pd.Timestamp("1970-01-01"), "1970-01-01"),
    ],
)
def test_a_label_far_from_the_rest_is_refused(times, stray, shown):
    data = DATA.assign(year=pd.Series(times).mask(K == 29, stray))
    for read in (lambda: pxd.unit_root(wide(data)), lambda: read_frame(data, **IDS)):
        with pytest.raises(pxd.PanelDataError, match=rf"'year' \({shown}.*far from the others"):
            read()


def test_an_axis_that_is_nearly_all_gaps_makes_no_grid():
    seconds = 86_400 * K + K**2
    with (
        pytest.warns(pxd.DataWarning),
        pytest.raises(pxd.PanelDataError, match="'year' are spread"),
    ):
        pxd.unit_root(wide(DATA.assign(year=seconds)))


def test_labels_of_rows_without_values_need_not_be_periods():
    table = wide(DATA).rename(index=str)
    table.loc["Unnamed: 31"] = np.nan
    long = table.reset_index().melt("year", value_name="y").assign(series="GDP", code=7)
    wanted = pxd.cd_test(wide(DATA)).statistic
    assert pxd.cd_test(table).statistic == pytest.approx(wanted)
    assert pxd.cd_test(long, variable="y", **IDS).statistic == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("zone", "start", "step"),
    [
        ("Europe/Berlin", "2021-03-27 12:00", "60min"),
        ("America/New_York", "2019-03-09 22:00", "15min"),
        ("Australia/Sydney", "2021-10-02 20:00", "30min"),
        ("America/Sao_Paulo", "2017-10-14 12:00", "60min"),
    ],
)
def test_local_times_over_the_start_of_summer_time(zone, start, step):
    zoned = pd.date_range(start, periods=30, freq=step, tz=zone)
    local = zoned.tz_localize(None)
    for labels in (local, local.astype(str)):
        with pytest.warns(pxd.DataWarning, match="in 'year', as local times do"):
            positions(labels[K])
        advised = pd.to_datetime(pd.Series(labels[K])).dt.tz_localize(zone)
        np.testing.assert_array_equal(positions(advised), K)
    assert positions(local.tz_localize("UTC")[K]).max() > 29
    assert positions(local[K] + pd.Timedelta(days=3)).max() > 29


@pytest.mark.parametrize(("size", "step"), [(30, "D"), (30, "B"), (600, "B")])
def test_dates_whose_day_and_month_were_swapped_by_the_parser(size, step):
    dates = pd.date_range("2021-01-01", periods=size, freq=step)
    misread = pd.to_datetime(dates.strftime("%d/%m/%Y"), format="mixed")
    values = np.random.default_rng(0).normal(size=(size, 5))
    pxd.cd_test(pd.DataFrame(values, dates), "cd")
    with pytest.warns(pxd.DataWarning, match="'day' are far more regular"):
        pxd.cd_test(pd.DataFrame(values, misread.rename("day")), "cd")


def test_a_few_quarters_as_counts_of_days():
    with pytest.warns(pxd.DataWarning, match="No two periods in 'year'.*count days"):
        positions((month_ends(3 * K) - TRADING[0]).days, K < 6)
    np.testing.assert_array_equal(np.unique(positions(1960 + 10 * K + K // 2, K < 3)), [0, 10, 21])
