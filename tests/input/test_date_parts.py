"""Dates that are spread over columns, and files that were split wrongly."""

import io

import numpy as np
import pandas as pd
import pytest
from reference import assert_close

from nufftcf_sklearn import CorrelationEstimator, group_curves

RNG = np.random.default_rng(4)
STAMPS = pd.Timestamp("2019-11-01") + pd.to_timedelta(np.sort(RNG.choice(400 * 1440, 100, replace=False)), "min")
DAYS, X = STAMPS.normalize(), RNG.normal(size=100).round(2)
DAY = {"Year": STAMPS.year, "Month": STAMPS.month, "Day": STAMPS.day}


def days_from_1970(dates):
    return np.asarray((dates - pd.Timestamp("1970")) / pd.Timedelta("1D"))


@pytest.mark.parametrize(
    ("parts", "time", "meant"),
    [
        (DAY, None, DAYS),
        (DAY | {"Month": STAMPS.strftime("%b")}, None, DAYS),
        (DAY | {"Hour": STAMPS.hour, "Min": STAMPS.minute}, None, STAMPS),
        (
            dict(zip(["#YY", "MM", "DD", "hh", "mm"], [*DAY.values(), STAMPS.hour, STAMPS.minute], strict=True)),
            None,
            STAMPS,
        ),
        (DAY | {"Hour": 100 * STAMPS.hour + STAMPS.minute}, None, STAMPS),
        (DAY | {"Time": STAMPS.strftime("%H:%M")}, None, STAMPS),
        (DAY | {"date": STAMPS}, None, STAMPS),
        ({"year": STAMPS.year, "month": STAMPS.month}, None, DAYS - pd.to_timedelta(STAMPS.day - 1, "D")),
        (dict(zip(["an", "mois", "jour"], DAY.values(), strict=True)), ("an", "mois", "jour"), DAYS),
        ({"Date": DAYS.strftime("%Y-%m-%d"), "Time": STAMPS.strftime("%H.%M.%S")}, None, STAMPS),
        ({"Date": DAYS.strftime("%m/%d/%Y"), "Time": STAMPS.strftime("%I:%M %p")}, None, STAMPS),
        ({"Datum": DAYS, "Tijd": STAMPS.time}, ("Datum", "Tijd"), STAMPS),
        ({"date": STAMPS.strftime("%Y-%m-%d %H.%M.%S")}, None, STAMPS),
        ({"date": STAMPS.strftime("%d.%m.%Y %H.%M.%S")}, None, STAMPS),
    ],
)
def test_the_parts_of_a_date_are_joined(parts, time, meant):
    ((t, x),), _ = group_curves(pd.DataFrame(parts | {"head": X, "id": 1}), time=time)
    assert_close(t, days_from_1970(meant))
    assert_close(x, X)


def test_a_missing_part_drops_its_point():
    table = pd.DataFrame(DAY | {"head": X}, dtype=float)
    table.loc[3, "Month"] = table.loc[4, "Day"] = np.nan
    fitted = CorrelationEstimator().fit(table)
    assert (fitted.n_dropped_, fitted.columns_[0]["time"]) == (2, ("Year", "Month", "Day"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (DAY | {"Day": 31}, "31 in row 0 is no day of its month"),
        (DAY | {"Time": STAMPS.hour}, "time of day as a number"),
        (DAY | {"Year": 19}, "no year with its century"),
        (DAY | {"Hour": 1875}, "not between 0 and 24"),
        ({"Year": STAMPS.year, "Month": STAMPS.month, "dom": STAMPS.day}, "time column is ambiguous"),
        ({"date": STAMPS, "time": "12:00"}, "has times of day"),
        ({"date": STAMPS.strftime("%Y-%m-%d %H.%M")}, "parse the column first"),
    ],
)
def test_parts_that_make_no_date_are_refused(parts, message):
    with pytest.raises(ValueError, match=message):
        CorrelationEstimator().fit(pd.DataFrame(parts | {"value": X}))


WELL = pd.DataFrame({"date": DAYS, "head": 12 + X})
ROWS = WELL.to_csv(index=False, header=False)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (WELL.to_csv(index=False, sep=";", decimal=","), "sep=';', and decimal=','"),
        (WELL.to_csv(index=False, sep="\t", decimal=","), r"sep='\\t'"),
        (f"Well 4\ndate,head\n{ROWS}", "skiprows"),
        (f"Time series,\nWell 4,\ndate,head\n{ROWS}", r"\['date', 'head'\].*skiprows"),
        (f"date,head\nUTC,m\n{ROWS}", "row of units"),
    ],
)
def test_a_file_that_was_split_wrongly_is_refused_with_the_cause(text, advice):
    with pytest.raises(ValueError, match=advice):
        CorrelationEstimator().fit(pd.read_csv(io.StringIO(text)))
