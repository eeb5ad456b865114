"""The warnings of a dense stretch, of too wide a kernel, of short records, and of results that are NaN."""

import numpy as np
import pytest
from reference import (
    assert_close,
    echo,
    follow_advice,
    nights_with_bursts,
    random_series,
    readings_then_logger,
    red_noise,
    warnings_of,
)

import nufftcf_sklearn as cf
from nufftcf_sklearn import compat
from nufftcf_sklearn._estimators.sampling import find_change
from nufftcf_sklearn._prepare.density import find_dense_stretch
from nufftcf_sklearn.exceptions import DriftWarning, SamplingWarning, UnreliableWarning

recommended = cf.CorrelationEstimator.recommended
FEW = {"n_resamples": 100, "random_state": 0}


def of_sampling(call):
    return [warning for warning in warnings_of(call)[1] if isinstance(warning, SamplingWarning)]


def bursty(seed=0, n_exposures=150):
    rng = np.random.default_rng(seed)
    t = nights_with_bursts(rng, n_exposures)
    return t, rng.normal(red_noise(t, 40, rng), 0.15)


def fast(seed=0, n=12_000, step=10):
    """Red noise that is far faster than its sampling."""
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.exponential(step, n))
    return t, red_noise(t, 1, rng)


def test_the_fraction_is_that_of_the_time_of_a_logger():
    stretch = find_dense_stretch(np.diff(readings_then_logger()))
    assert stretch.usual_step == 14
    assert stretch.fraction == pytest.approx(700 / 14_700, rel=0.15)


def test_a_slow_cadence_is_no_set_of_gaps():
    """The monthly readings are fewer than the root of the number of steps."""
    t = np.r_[np.arange(0, 3600, 30.0), np.arange(3600, 4000, 0.01)]
    assert find_dense_stretch(np.diff(t)).usual_step == 30


@pytest.mark.parametrize(
    "times",
    [
        lambda rng: np.arange(500.0),
        lambda rng: rng.uniform(0, 1000, 60),
        lambda rng: (t := rng.uniform(0, 3000, 2000))[t % 365 < 150],
        lambda rng: np.add.outer(182.0 * np.arange(100), np.arange(5)),
        lambda rng: np.add.outer(365.0 * np.arange(4), np.arange(300) / 24),
        lambda rng: np.arange(200.0).repeat(5),
        lambda rng: np.r_[np.arange(300.0), 50_000],
    ],
    ids=["even", "random", "seasons", "short campaigns", "long campaigns", "replicates", "stray time"],
)
def test_ordinary_times_have_no_dense_stretch(times):
    for seed in range(10):
        assert find_dense_stretch(np.diff(np.sort(times(np.random.default_rng(seed)).ravel()))) is None


@pytest.mark.parametrize(
    "job",
    [
        lambda fitted: fitted.correlogram([1, 2]),
        lambda fitted: fitted.correlogram(np.arange(1, 300)),
        lambda fitted: cf.bootstrap(fitted, [1, 2], **FEW),
        lambda fitted: cf.significance(fitted, [1, 2], **FEW),
    ],
)
@pytest.mark.parametrize("estimator", [recommended(), cf.CorrelationEstimator(normalization="variance", kernel="hann")])
def test_a_burst_is_named_with_its_fix(job, estimator):
    warning, result = follow_advice(estimator, lambda one: job(one.fit(*bursty())), SamplingWarning)
    assert str(warning).startswith("A dense stretch outvotes the rest of x")
    assert list(warning.fix) == ["decluster"]
    assert result.correlation[0] == pytest.approx(0.95, abs=0.12)


def test_a_declustered_logger_is_no_excess_of_same_time_pairs():
    t = readings_then_logger()
    x = red_noise(t, 200, np.random.default_rng(0))
    assert not recommended(decluster=14).fit(t, x, t, x).correlogram(np.arange(-20, 21)).warnings


@pytest.mark.parametrize(
    ("lag", "before", "after", "is_auto", "counts"),
    [(1, 0.4, 0.8, True, True), (99, 0.4, 0.8, True, False), (1, 0.8, 0.1, True, False), (1, 0.8, 0.1, False, True)],
)
def test_one_of_many_lags_counts_if_it_is_short_and_changes_grossly(lag, before, after, is_auto, counts):
    lags, pair_count = np.arange(100.0), np.full(100, 100.0)
    change = find_change(lags, before * (lags == lag), after * (lags == lag), pair_count, 1.0, is_auto)
    assert change == ((lag, before, after) if counts else None)


def test_default_lags_that_lie_within_the_burst():
    data = bursty(n_exposures=1900)
    assert warnings_of(recommended().fit(*data).correlogram)[0].lags[-1] < 0.6
    _, result = follow_advice(recommended(), lambda one: one.fit(*data).correlogram(), SamplingWarning)
    assert result.lags[-1] > 500


def test_lags_that_only_the_burst_resolves_are_left_to_it():
    assert not of_sampling(lambda: recommended(bin_width=0.001).fit(*bursty()).correlogram([0.01, 0.02]))
    assert not of_sampling(lambda: recommended(bin_width=0.5).fit(*bursty()).correlogram([0.01, 0.02]))


def test_a_dense_stretch_that_changes_nothing_gets_no_warning():
    t = readings_then_logger()
    fitted = recommended(bin_width=6).fit(t, np.sin(2 * np.pi * t / 140))
    assert not of_sampling(lambda: fitted.correlogram([28, 70]))
    assert not of_sampling(lambda: fitted.correlogram(np.arange(0, 400, 14)))


def test_transform_periods_and_compat_are_not_checked():
    t, x = bursty()
    fitted = recommended().fit(t, x)
    assert not of_sampling(lambda: (fitted.transform([1]), cf.estimate_period(fitted)))
    assert not of_sampling(lambda: compat.compute_acf_gaussian_nufft(np.array([1.0]), t, x, 0.5))


def test_an_interval_that_the_logger_has_taken_is_explained_and_comes_back():
    t = readings_then_logger()
    x = np.sin(2 * np.pi * t / 350) + 0.1 * np.random.default_rng(0).normal(size=len(t))

    def job(estimator):
        return cf.bootstrap(estimator.fit(t, x), [28], block_length=1000, **FEW)

    band, (dense, missing) = warnings_of(lambda: job(recommended(bin_width=7)))
    assert np.isnan(band.low[0]) and "spreads the pairs" in str(dense)
    assert str(missing).startswith("The interval is NaN at 1 of 1 lags") and "decluster" in str(missing)
    band = job(recommended(bin_width=7, **dense.fix))
    assert band.low[0] < band.correlation[0] < band.high[0]


def test_an_interval_of_a_lag_in_one_block_says_why():
    t = np.r_[np.arange(300.0), 0.5, 1.5, 2.5]
    fitted = recommended(kernel="rectangle", bin_width=0.1).fit(t, np.random.default_rng(0).normal(size=len(t)))
    with pytest.warns(UnreliableWarning, match="NaN at 1 of 2 lags, the first at 0.5. Most of the pairs there lie in"):
        cf.bootstrap(fitted, [1, 0.5], **FEW)


def test_a_correlation_without_variance_says_why():
    with pytest.warns(UnreliableWarning, match="Pearson's r is NaN at every lag"):
        assert np.isnan(recommended().fit(np.arange(5), [1, 3, 2, 5, 4]).transform([4, 9])).all()


def test_a_pool_of_records_that_end_with_a_logger():
    rng = np.random.default_rng(0)
    t = np.r_[np.arange(0, 14_000, 14.0), np.arange(14_000, 14_100, 0.1)]
    curves = [(t, red_noise(t, 100, rng) * np.where(t < 14_000, 1, 0) + rng.normal(0, 0.1, len(t))) for _ in range(20)]
    pool = cf.PooledCorrelationEstimator()
    _, result = follow_advice(pool, lambda one: one.fit(curves).correlogram([42]), SamplingWarning)
    assert result.correlation[0] == pytest.approx(np.exp(-0.42), abs=0.06)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_features_get_one_warning_for_all_curves(n_jobs):
    curves = list(map(bursty, range(20)))
    features = cf.CorrelationFeatures(n_jobs=n_jobs).set_output(transform="pandas")
    assert len(of_sampling(lambda: features.fit_transform(curves))) == 1
    _, table = follow_advice(features, lambda one: one.fit_transform(curves), SamplingWarning)
    assert 25 < table["efolding_time"].median() < 50
    few = [bursty(), *(random_series(seed=seed) for seed in range(15))]
    assert not of_sampling(lambda: features.fit_transform(few))


@pytest.mark.parametrize("seed", [0, 6], ids=["moved", "unsettled"])
def test_a_burst_that_draws_the_delay_to_itself(seed):
    t = nights_with_bursts(np.random.default_rng(seed))
    data = echo(t, t, 25, timescale=15, seed=seed)
    warning, delay = follow_advice(
        recommended(), lambda one: cf.estimate_delay(one.fit(*data), np.arange(-60, 90), **FEW), SamplingWarning
    )
    assert "decluster" in warning.fix
    assert delay.reliable and delay.centroid == pytest.approx(25, abs=2)


def test_a_short_delay_that_only_the_logger_resolves_is_kept():
    t = readings_then_logger()
    fitted = recommended().fit(*echo(t, t, 2, timescale=3))
    delay, said = warnings_of(lambda: cf.estimate_delay(fitted, np.arange(-30, 30, 0.25), **FEW))
    assert delay.centroid == pytest.approx(2, abs=0.1)
    assert not [warning for warning in said if isinstance(warning, SamplingWarning)]


@pytest.mark.parametrize("lags", [[0.5], None])
def test_a_width_that_hides_fast_variation(lags):
    warning, result = follow_advice(recommended(), lambda one: one.fit(*fast()).correlogram(lags), SamplingWarning)
    assert str(warning).startswith("The automatic width, 3.")
    shown = result.lags <= 3
    assert_close(result.correlation[shown][-1:], np.exp(-result.lags[shown][-1:]), 0.1)
    assert warning.fix["bin_width"] < 1


def test_a_width_that_hides_it_in_a_pool():
    curves = [fast(seed, n=30) for seed in range(400)]
    pool = cf.PooledCorrelationEstimator(standardize="together")
    _, result = follow_advice(pool, lambda one: one.fit(curves).correlogram([0.5]), SamplingWarning)
    assert result.correlation[0] == pytest.approx(np.exp(-0.5), abs=0.1)


def test_the_width_is_left_alone_without_cause():
    assert not of_sampling(lambda: recommended(bin_width=3.7).fit(*fast()).correlogram([0.5]))  # The user's own.
    assert not of_sampling(lambda: recommended().fit(*fast()).correlogram([50, 60]))  # No effect at these lags.
    assert not of_sampling(lambda: recommended().fit(*fast(n=100)).correlogram([0.5]))  # Too few pairs.


@pytest.mark.parametrize("values", ["white", "heavy tails", "replicates", "slow"])
def test_chance_is_no_cause(values):
    n_warned = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        t = np.sort(rng.uniform(0, 1000, 600))
        x = {"heavy tails": rng.lognormal(0, 1.2, 600), "slow": red_noise(t, 50, rng)}.get(values, rng.normal(size=600))
        if values == "replicates":
            t, x = t[::6].repeat(6), x[::6].repeat(6) + 0.1 * x
        n_warned += len(of_sampling(lambda t=t, x=x: recommended().fit(t, x).correlogram([0.1, 0.3, 1])))
    assert n_warned <= 1


def test_a_width_that_would_empty_the_lags_is_no_fix():
    rng = np.random.default_rng(0)
    t = np.add.outer(10.0 * np.arange(500), [0, 0.02, 0.2]).ravel() + rng.uniform(0, 0.002, 1500)
    fitted = recommended(kernel="gaussian").fit(t, red_noise(t, 0.05, rng))
    (warning,) = of_sampling(lambda: fitted.correlogram([0.02, 3, 4, 5, 6]))
    assert not warning.fix and "too few pairs" in str(warning)


def test_a_flattened_peak():
    rng = np.random.default_rng(0)
    data = echo(np.sort(rng.uniform(0, 20_000, 80)), np.arange(0, 20_000, 5.0), 12, timescale=100)
    lags = np.arange(-300, 301, 2)
    warning, delay = follow_advice(
        recommended(), lambda one: cf.estimate_delay(one.fit(*data), lags, **FEW), SamplingWarning
    )
    assert warning.fix["bin_width"] < 30
    assert delay.centroid == pytest.approx(12, abs=6)
    assert of_sampling(lambda: recommended().fit(*data).correlogram(lags))


def test_shared_errors_are_no_sharper_peak():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 2000, 800))
    shared = rng.normal(0, 1.5, 800)
    fitted = recommended().fit(t, shared + rng.normal(size=800), t, shared + rng.normal(size=800))
    assert not of_sampling(lambda: cf.estimate_delay(fitted, np.arange(-30, 30), **FEW))


@pytest.mark.parametrize(
    ("n_visits", "standardize", "warns"), [(6, "each", True), (6, "together", False), (100, "each", False)]
)
def test_a_correlogram_warns_of_the_lost_means(n_visits, standardize, warns):
    rng = np.random.default_rng(0)
    t = np.arange(float(n_visits))
    curves = [(t, 3 * rng.normal() + red_noise(t, 1, rng)) for _ in range(100)]
    result, _ = warnings_of(lambda: cf.PooledCorrelationEstimator(standardize=standardize).fit(curves).correlogram([1]))
    assert [isinstance(warning, DriftWarning) and "'together'" in str(warning) for warning in result.warnings] == [
        True
    ] * warns
