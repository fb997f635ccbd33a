"""Ways to write 30 consecutive periods. Each crosses a new year, or would sort wrongly as text."""

import numpy as np
import pandas as pd

from .entry_points import YEARS, T

_MONTHS = pd.period_range("1999-03", periods=T, freq="M")
_QUARTERS = pd.period_range("1998Q3", periods=T, freq="Q")
_STARTS = _MONTHS.to_timestamp()
_ENDS = _STARTS + pd.offsets.MonthEnd()
_HOLIDAYS = pd.to_datetime(["2001-12-25", "2002-01-01"])

#: Tried at every entry point.
COMMON = {
    "2001.0": YEARS.astype(float),
    "'2001'": YEARS.astype(str),
    "every fifth year": 1850 + 5 * np.arange(T),
    "200112": _MONTHS.year * 100 + _MONTHS.month,
    "20011231": _ENDS.strftime("%Y%m%d").astype(int),
    "Period": _MONTHS,
    "timestamps": _STARTS,
    "timestamps with a zone": _ENDS.tz_localize("America/New_York"),
    "month-end trading days": _STARTS + pd.offsets.BMonthEnd(),
    "2001Q1": _QUARTERS.strftime("%YQ%q"),
    "2001q1": _QUARTERS.strftime("%Yq%q"),
    "2001m1": [f"{m.year}m{m.month}" for m in _MONTHS],
    "2001-01": _STARTS.strftime("%Y-%m"),
    "Jan 2001": _STARTS.strftime("%b %Y"),
    "2001 [YR2001]": [f"{year} [YR{year}]" for year in YEARS],
    "31/12/2001": _ENDS.strftime("%d/%m/%Y"),
    "trading days": pd.bdate_range("2001-12-10", periods=T + 2).difference(_HOLIDAYS),
    "ordered category": pd.Categorical.from_codes(
        range(T), [f"{a}{b}" for a in "zyx" for b in "jihgfedcba"], ordered=True
    ),
}

_OLD = pd.period_range("1968-01", periods=T, freq="M").to_timestamp() + pd.offsets.MonthEnd()
_WEEKS = pd.date_range("2004-10-01", periods=T, freq="W-FRI")

_HOURS = pd.date_range("2021-10-30 20:00", periods=T, freq="60min", tz="Europe/Paris")
_RETAIL = pd.offsets.FY5253(weekday=5, startingMonth=12, variation="nearest")

#: Tried on the time axis alone.
OTHERS = {
    "negative integers": np.arange(T) - 12,
    "nullable integers": pd.array(YEARS, dtype="Int64"),
    "Arrow text": pd.array(_QUARTERS.strftime("%YQ%q"), dtype="string[pyarrow]"),
    "Arrow dates": pd.array(_ENDS.date, dtype="date32[pyarrow]"),
    "Python dates": _ENDS.date,
    "unordered category": pd.Categorical(_STARTS.strftime("%b %Y")),
    "category ordered as text": pd.Categorical(_STARTS.strftime("%b %Y"), ordered=True),
    "category counting down": pd.Categorical.from_codes(
        range(T), [f"t-{T - t}" for t in range(T)], ordered=True
    ),
    "quarterly Period": _QUARTERS,
    "yearly Period": pd.period_range("1990", periods=T, freq="Y"),
    "daily Period": pd.period_range("2001-12-20", periods=T, freq="D"),
    "year ends": pd.to_datetime([f"{year}-12-31" for year in YEARS]),
    "quarter ends": _QUARTERS.to_timestamp(how="end"),
    "weeks": _WEEKS,
    "weekly Period as text": _WEEKS.to_period("W").astype(str),
    "years taken for nanoseconds": pd.to_datetime(YEARS),
    "200112 taken for nanoseconds": pd.to_datetime(_MONTHS.year * 100 + _MONTHS.month),
    "hours over a clock change": _HOURS,
    "durations": pd.to_timedelta(np.arange(T), unit="D"),
    "20011": _QUARTERS.year * 10 + _QUARTERS.quarter,
    "2001.25": _QUARTERS.year + (_QUARTERS.quarter - 1) / 4,
    "2001.083": np.round(_MONTHS.year + (_MONTHS.month - 1) / 12, 3),
    "2001.12": _MONTHS.year + _MONTHS.month / 100,
    "2001:1": _QUARTERS.strftime("%Y:%q"),
    "Q1 2001": _QUARTERS.strftime("Q%q %Y"),
    "2001-Q1": _QUARTERS.strftime("%Y-Q%q"),
    "2001M01": _STARTS.strftime("%YM%m"),
    "2001H1": [f"{1990 + t // 2}H{1 + t % 2}" for t in range(T)],
    "2004-W53": _WEEKS.strftime("%G-W%V"),
    "January 2001": _STARTS.strftime("%B %Y"),
    "Jan-99": _STARTS.strftime("%b-%y"),
    "Jan-68": _OLD.strftime("%b-%y"),
    "31/12/68": _OLD.strftime("%d/%m/%y"),
    "31-Dec-75": pd.to_datetime([f"{1960 + t}-12-31" for t in range(T)]).strftime("%d-%b-%y"),
    "12/31/2001": _ENDS.strftime("%m/%d/%Y"),
    "31.12.2001": _ENDS.strftime("%d.%m.%Y"),
    "31dec2001": _ENDS.strftime("%d%b%Y").str.lower(),
    "December 31, 2001": _ENDS.strftime("%B %d, %Y"),
    "ISO text with offsets": _ENDS.tz_localize("Europe/Paris").astype(str),
    "2001/02": [f"{year}/{(year + 1) % 100:02}" for year in YEARS],
    "1990-1994": [f"{year}-{year + 4}" for year in range(1850, 2000, 5)],
    "2001-1, halves": [f"{1990 + t // 2}-{1 + t % 2}" for t in range(T)],
    "20011, halves": [(1990 + t // 2) * 10 + 1 + t % 2 for t in range(T)],
    "2001.1, halves": [1990 + t // 2 + (1 + t % 2) / 10 for t in range(T)],
    "1H01": [f"{1 + t % 2}H{(95 + t // 2) % 100:02}" for t in range(T)],
    "2001T3, terms": [f"{1990 + t // 3}T{1 + t % 3}" for t in range(T)],
    "99Q1": _QUARTERS.strftime("%yQ%q"),
    "9912": _STARTS.strftime("%y%m").astype(int),
    "'0001'": _STARTS.strftime("%y%m"),
    "'2001.10'": [f"{m.year}.{m.month}" for m in _MONTHS],
    "two-digit years": YEARS % 100,
    "200453": _WEEKS.strftime("%G%V").astype(int),
    "2004-53": _WEEKS.strftime("%G-%V"),
    "weeks from 0": pd.date_range("2004-10-02", periods=T, freq="7D").strftime("%Y-W%U"),
    "2001365": pd.date_range("2001-12-20", periods=T).strftime("%Y%j").astype(int),
    "2001.12 in single precision": np.float32(_MONTHS.year + _MONTHS.month / 100),
    "Stata's weeks": [
        pd.Timestamp(2017 + t // 52, 1, 1) + pd.Timedelta(weeks=t % 52) for t in range(40, 40 + T)
    ],
    "years of 52 or 53 weeks": pd.date_range("1990", periods=T, freq=_RETAIL),
    "months of 4, 4 and 5 weeks": _WEEKS[0] + pd.to_timedelta(np.cumsum([28, 28, 35] * 10), "D"),
    "half months": pd.date_range("2001", periods=T, freq="SMS"),
    "London's months in UTC": _STARTS.tz_localize("Europe/London").tz_convert("UTC"),
    "London's days in UTC": pd.date_range("2021-10-20", periods=T, tz="Europe/London").tz_convert(
        None
    ),
    "hours as text with offsets": _HOURS.astype(str),
    "hours with fixed offsets": pd.array([pd.Timestamp(str(h)) for h in _HOURS], dtype=object),
    "99/00": [f"{year % 100:02}/{(year + 1) % 100:02}" for year in YEARS],
    "2001P13": [f"{2001 + t // 13}P{1 + t % 13}" for t in range(T)],
    "2001 kwartaal 1": [f"{2001 + t // 4} kwartaal {1 + t % 4}" for t in range(T)],
    "wave 1": [f"wave {t + 1}" for t in range(T)],
    "FY2001": [f"FY{year}" for year in YEARS],
}


def with_times(data, labels):
    """Replace the clean panel's years."""
    return data.assign(year=pd.Series(labels).array.take(data["year"].to_numpy() - YEARS[0]))
