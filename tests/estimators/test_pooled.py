import pickle

import numpy as np
import pandas as pd
import pytest
from reference import (
    ARTEFACTS_ALLOWED,
    KERNELS,
    assert_close,
    echo,
    follow_advice,
    random_series,
    red_noise,
    warnings_of,
)
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import nufftcf_sklearn as ours
from nufftcf_sklearn import CorrelationEstimator, PooledCorrelationEstimator
from nufftcf_sklearn._correlation.interface import Replicates
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._uncertainty.blocks import ObjectBlocks
from nufftcf_sklearn.exceptions import DriftWarning, ReadingWarning, SameTimeWarning, UnreliableWarning

LAGS = np.array([7.0, -3.5, 0, 1, 20])


def collection(sizes, seed):
    rng = np.random.default_rng(seed)
    times = [np.sort(rng.integers(0, 4 * size, size)) / 4 for size in sizes]
    return [(t, rng.normal() + rng.uniform(1, 3) * red_noise(t, 4, rng) + 0.1 * rng.normal(size=len(t))) for t in times]


def pooled_sum(lags, curves, others, *, standardize, kernel, normalization, same_time_pairs):
    """List all pairs of all objects, and weigh them."""

    def scaled(side):
        values = [np.concatenate([x for _, x in side]) if standardize == "together" else x for _, x in side]
        return [(t, (x - of.mean()) / of.std()) for (t, x), of in zip(side, values, strict=True)]

    def at(lag, first, second, same_time):
        pairs = [
            np.broadcast_arrays(s - t[:, None], x[:, None], y) for (t, x), (s, y) in zip(first, second, strict=True)
        ]
        gaps, x, y = np.hstack([np.reshape(of_one, (3, -1)) for of_one in pairs])
        weights = KERNELS[kernel]((gaps - lag) / 1.1) * (same_time or gaps != 0)
        if normalization != "pearson":
            return np.average(x * y, weights=weights)
        covariance = np.cov(x, y, aweights=weights)
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    first, second = scaled(curves), scaled(others or curves)
    counts_at = lambda lag: same_time_pairs is True or (same_time_pairs == "auto" and bool(others or lag == 0))  # noqa: E731
    values = np.array([at(lag, first, second, counts_at(lag)) for lag in lags])
    return (
        values / np.sqrt(at(0, first, first, True) * at(0, second, second, True)) if normalization == "lag0" else values
    )


@ARTEFACTS_ALLOWED
@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("standardize", ["each", "together"])
@pytest.mark.parametrize(
    ("kernel", "normalization", "same_time_pairs"),
    [("gaussian", "pearson", "auto"), ("rectangle", "lag0", False), ("hann", "variance", True)],
)
def test_a_pool_is_the_sum_over_the_pairs_within_its_objects(
    kernel, normalization, same_time_pairs, standardize, cross
):
    curves, others = collection([30, 520, 8, 45], 0), collection([20, 510, 30, 9], 1) if cross else None
    options = {"kernel": kernel, "normalization": normalization, "same_time_pairs": same_time_pairs}
    pooled = PooledCorrelationEstimator(CorrelationEstimator(bin_width=1.1, **options), standardize=standardize)
    pooled = pickle.loads(pickle.dumps(clone(pooled).fit(curves, others)))
    expected = pooled_sum(LAGS, curves, others, standardize=standardize, **options)
    assert_close(pooled.transform(LAGS), expected)
    # What inference works on gives the same.
    pool = read_fitted(pooled).correlation
    assert_close(ObjectBlocks(pool, LAGS).estimate(), expected)
    assert_close(pool.replicator(LAGS).correlate([Replicates.of(*side) for side in pool.sides])[0], expected, 2e-3)


def test_the_automatic_width_is_the_median_of_the_curves():
    curves = [(step * np.arange(30) ** 1.01, np.sin(np.arange(30))) for step in (1, 2, 9)]
    assert PooledCorrelationEstimator().fit(curves).bin_width_ == CorrelationEstimator().fit(curves[1]).bin_width_


def test_nested_parameters_and_the_fix_of_a_warning():
    pooled = PooledCorrelationEstimator().set_params(estimator__bin_width=2, standardize="together")
    assert pooled.get_params()["estimator__bin_width"] == 2 and pooled.estimator.normalization == "pearson"
    with pytest.raises(NotFittedError):
        pooled.transform([1])
    noise = [(np.arange(50.0), row) for row in np.random.default_rng(0).normal(size=(40, 50))]
    pooled = PooledCorrelationEstimator(CorrelationEstimator(normalization="variance"))
    _, values = follow_advice(pooled, lambda estimator: estimator.fit(noise).transform([1]), SameTimeWarning)
    assert abs(values[0]) < 0.07


def test_objects_pair_by_id_and_an_unusable_one_takes_its_partner_along():
    curves, others = (dict(zip("abc", collection([40] * 3, seed), strict=True)) for seed in (0, 1))
    expected = PooledCorrelationEstimator().fit([curves["a"], curves["c"]], [others["a"], others["c"]]).transform(LAGS)
    with pytest.warns(ReadingWarning, match="1 of 6 curves are unusable and are left out. Curve 'b'"):
        pooled = PooledCorrelationEstimator().fit(curves, {"c": others["c"], "b": None, "a": others["a"]})
    assert pooled.ids_ == ["a", "c"]
    assert_close(pooled.transform(LAGS), expected, 1e-12)
    with pytest.raises(ValueError, match=r"differ in length, 3 and 1.*'b', 'c'"):
        pooled.fit(curves, {"a": others["a"]})
    with pytest.raises(ValueError, match=r"different ids.*'c', 'z'"):
        pooled.fit(curves, dict(zip("abz", others.values(), strict=True)))


def test_two_columns_of_one_long_table_with_dates():
    rng, days = np.random.default_rng(0), pd.date_range("2021", periods=40)
    table = pd.concat(
        pd.DataFrame({"subject": k, "date": days, "dose": dose, "pulse": np.roll(dose, 2)})
        for k, dose in enumerate(rng.normal(size=(12, 40)))
    ).groupby("subject")
    estimator = CorrelationEstimator.recommended(columns=[{"value": "dose"}, {"value": "pulse"}])
    assert PooledCorrelationEstimator(estimator).fit(table, table).transform("2D") == pytest.approx(1)


def short_records(count=80):
    rng = np.random.default_rng(0)
    return [(np.arange(10.0), red_noise(np.arange(10.0), 5, rng)) for _ in range(count)]


def test_short_records_are_warned_of_unless_they_are_standardised_together():
    def interval(standardize):
        return ours.bootstrap(
            PooledCorrelationEstimator(standardize=standardize).fit(short_records()), [1], random_state=0
        )

    with pytest.warns(DriftWarning, match="standardize='together'"):
        assert interval("each").high < np.exp(-0.2) - 0.1
    together = interval("together")
    assert together.low < np.exp(-0.2) < together.high


def test_few_objects_are_too_few_to_resample():
    pooled = PooledCorrelationEstimator(standardize="together").fit(short_records(5))
    with pytest.warns(UnreliableWarning, match="Too few objects"):
        ours.bootstrap(pooled, [1], n_resamples=32)
    with pytest.raises(ValueError, match="blocks are its objects"):
        ours.bootstrap(pooled, [1], block_length=3)
    with pytest.raises(TypeError, match="goes with bootstrap"):
        ours.estimate_period(pooled)


def weak_echoes(count, slope=0.0):
    rng, curves, others = np.random.default_rng(1), [], []
    for seed in range(count):
        t, x, s, y = echo(*np.sort(rng.uniform(0, 400, (2, 60))), delay=12, timescale=6, seed=seed)
        curves.append((t, x + slope * t))
        others.append((s, y + 1.5 * red_noise(s, 6, rng) + slope * s))
    return curves, others


@pytest.mark.parametrize("count", [6, 40])
def test_weak_echoes_stack(count):
    pooled, lags = PooledCorrelationEstimator().fit(*weak_echoes(count)), np.arange(-30, 50.0)
    delay = ours.estimate_delay(pooled, lags, n_resamples=200, random_state=0, confidence_level=0.95)
    assert delay.low < 12 < delay.high < delay.low + 40 / np.sqrt(count)
    assert ours.significance(pooled, lags, n_resamples=99, random_state=0).global_p_value == 0.01


def test_unrelated_objects_are_not_significant():
    curves, others = weak_echoes(20)
    pooled = PooledCorrelationEstimator().fit(curves, others[::-1])
    assert ours.significance(pooled, np.arange(-30, 50.0, 4), n_resamples=99, random_state=0).global_p_value > 0.05


def test_a_trend_in_all_objects_gets_a_fix():
    def job(estimator):
        return ours.estimate_delay(
            estimator.fit(*weak_echoes(20, 0.03)), np.arange(-40, 70.0), n_resamples=64, random_state=0
        )

    _, delay = follow_advice(PooledCorrelationEstimator(), job, DriftWarning)
    assert delay.centroid == pytest.approx(12, abs=2)
    assert not warnings_of(lambda: job(PooledCorrelationEstimator()))[0].reliable


def test_only_trends_that_go_one_way_spoil_a_p_value():
    def kinds(slopes):
        sides = [[(t, x + slope * t) for (t, x), slope in zip(side, slopes, strict=True)] for side in weak_echoes(12)]
        pooled = PooledCorrelationEstimator().fit(sides[0], sides[1][::-1])
        return {type(warning) for warning in warnings_of(lambda: ours.significance(pooled, [0, 9], n_resamples=9))[1]}

    assert kinds([0.02] * 12) == {DriftWarning}
    assert not kinds([0.02, 0.02, -0.02, -0.02] * 3)


@pytest.mark.parametrize("digits", [0, 9], ids=["repeated stamps", "distinct stamps"])
def test_same_time_pairs_are_counted_in_the_usable_curves_only(digits):
    curves = [(t.round(digits), x) for t, x in (random_series(50, 90, seed) for seed in range(3))]
    fitted = warnings_of(lambda: PooledCorrelationEstimator().fit([(np.arange(7.0), np.ones(7)), *curves]))[0]
    expected = sum((t == t[:, None]).sum() for t, _ in curves)
    assert read_fitted(fitted).correlation.same_time_totals[0] == expected
