"""Labels under any name, stray labels, and the column of bands."""

import numpy as np
import pandas as pd
import pytest
from reference import assert_close, follow_advice, warnings_of

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, group_curves
from nufftcf_sklearn._input.column_choice import ColumnChoice
from nufftcf_sklearn._input.infer import infer_schema
from nufftcf_sklearn.exceptions import ReadingWarning

RNG = np.random.default_rng(8)
T, ROW, NOISE = np.sort(RNG.uniform(0, 600, 300)), np.arange(300), RNG.normal(size=300)
X = np.sin(2 * np.pi * T / 23) + 0.2 * NOISE
TWO, FOUR = RNG.integers(0, 2, 300), RNG.integers(0, 4, 300)
LAGS, ESTIMATOR = [5.0, 11.5], CorrelationEstimator.recommended
EXPECTED = ESTIMATOR().fit(T, X).transform(LAGS)


@pytest.mark.parametrize(
    ("labels", "offsets"),
    [
        (np.array(["east", "west"])[TWO], 9 * TWO),
        (TWO, 9 * TWO),
        (np.array([4.8, 8.4])[TWO], 9 * TWO),
        (FOUR, np.array([9, 0, 9, 0])[FOUR]),
        (np.where(T > 400, "new", "old"), 30 * (T > 400)),
        (ROW % 2, 9 * (ROW % 2)),
    ],
    ids=["text", "integers", "floats", "two pairs", "one change", "in turn"],
)
def test_a_column_across_which_the_values_jump_is_a_label(labels, offsets):
    table = pd.DataFrame({"time": T, "value": X + offsets, "Set": labels}).sample(frac=1, random_state=0)
    warning, fitted = follow_advice(ESTIMATOR(), lambda estimator: estimator.fit(table), ReadingWarning)
    assert warning.fix == {"columns": {"group": "Set"}}
    assert_close(fitted.transform(LAGS), EXPECTED, 0.05)
    with pytest.warns(ReadingWarning, match="group='Set'"):
        group_curves(pd.concat([table.assign(id=1), table.assign(id=2, value=-table["value"])]))


NIGHTS = ROW // 50 * 30 + ROW % 50 / 500
WALK = np.cumsum(NOISE * np.sqrt(np.diff(NIGHTS, prepend=-1)))
IS_ECLIPSED = (TWO == 1) & (RNG.random(300) < 0.7)
HALVES = np.where(TWO, 1, -1) * RNG.beta(4, 0.7, 300) * np.where(ROW < 20, 0.02, 1)
NO_LABELS = {
    "unrelated": (T, X, FOUR),
    "nights of a random walk": (NIGHTS, WALK, ROW // 50),
    "months": (30.4 * ROW, 9 * (ROW % 12 == 6) + 0.1 * NOISE, ROW % 12),
    "a threshold": (T, HALVES, np.sign(HALVES)),
    "a rounded quantity": (T, 10.0**FOUR + NOISE, FOUR),
    "a sentinel": (T, np.where(TWO, -9, X), TWO),
    "one change, at an outlier": (T, np.where(ROW % 30 == 0, 9, 0.1) * (2 + NOISE**2), ROW // 150),
    "a truth value": (T, X + 9 * TWO, np.where(TWO, "yes", "no")),
    "a programme that watches eclipses": (T, 0.1 * NOISE + 9 * IS_ECLIPSED, TWO),
}


@pytest.mark.parametrize("case", NO_LABELS)
def test_few_values_alone_make_no_label(case):
    t, x, column = NO_LABELS[case]
    _, found = warnings_of(lambda: ESTIMATOR().fit({"time": t, "value": x, "other": column}))
    assert not [warning for warning in found if isinstance(warning, ReadingWarning)]


def test_a_stage_of_the_signal_is_no_label():
    assert not warnings_of(lambda: ESTIMATOR().fit({"time": T, "value": X + 9 * TWO, "phase_bin": TWO}))[1]


@pytest.mark.parametrize("stray", ["t", None])
def test_stray_labels_are_dropped_and_counted_by_the_fix(stray):
    table = pd.DataFrame({"mjd": T, "mag": X + 9 * TWO, "filter": np.array(["c", "o"])[TWO]})
    table.loc[5, "filter"] = stray
    warning, fitted = follow_advice(ESTIMATOR(), lambda estimator: estimator.fit(table), ReadingWarning)
    assert "here 1 of 300" in str(warning) and fitted.n_dropped_ == 1
    assert_close(fitted.transform(LAGS), ESTIMATOR(**warning.fix).fit(table.drop(5)).transform(LAGS))
    features = CorrelationFeatures(lags=LAGS, **warning.fix)
    assert_close(features.fit_transform([table]), features.fit_transform([table.drop(5)]))


def test_many_stray_labels_get_no_fix():
    table = {"mjd": T, "mag": X, "filter": np.where(ROW < 60, "", TWO.astype(str))}
    _, (warning,) = warnings_of(lambda: ESTIMATOR().fit(table))
    assert not warning.fix and "Drop the rows" in str(warning)


@pytest.mark.parametrize(
    ("more", "columns", "group"),
    [
        ({"passband": TWO}, None, "passband"),
        ({"duJy": np.ones(300), "uJy": X, "F": TWO}, None, "F"),
        ({"passband": TWO, "tel": FOUR}, {"group": "tel"}, "tel"),
        ({"filter": np.full(300, np.nan)}, None, None),
    ],
)
def test_a_reader_that_finds_bands(more, columns, group):
    schema = infer_schema({"mjd": T, "mag": X} | more, ColumnChoice.read(columns)._replace(finds_bands=True))
    assert schema.group == group and not schema.warnings


def test_a_column_that_is_not_asked_for_may_hold_anything():
    table = {"time": T.tolist(), "value": X.tolist(), "notes": [[0] * count for count in FOUR]}
    fitted = ESTIMATOR(columns={"time": "time", "value": "value"}).fit(table)
    assert_close(fitted.transform(LAGS), EXPECTED)
