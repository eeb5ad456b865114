"""Each statistical formula against a closed form or scipy, on fixed numbers. Rates of coverage would be too blunt."""

import numpy as np
import pytest
from reference import assert_close, fit_pair, random_series, red_noise, warnings_of
from scipy import integrate, special, stats

import nufftcf_sklearn as cf
from nufftcf_sklearn._delays import centroid_checks
from nufftcf_sklearn._delays.zdcf_result import fisher_z_moments
from nufftcf_sklearn._estimators.checks import _variance_of_mean
from nufftcf_sklearn._estimators.narrowing import LADDER, Probes, Trial
from nufftcf_sklearn._estimators.sampling import find_change
from nufftcf_sklearn._periods.cadence import Cadence
from nufftcf_sklearn._periods.false_alarm import FalseAlarms
from nufftcf_sklearn._periods.rotation import _fit_parameters, rotation_acf
from nufftcf_sklearn._prepare.packed import PackedCurves
from nufftcf_sklearn._prepare.series import Series, auto_bin_width
from nufftcf_sklearn._uncertainty.block_length import divide_into_blocks
from nufftcf_sklearn._uncertainty.blocks import TimeBlocks
from nufftcf_sklearn._uncertainty.fr_rss import _resample_points
from nufftcf_sklearn._uncertainty.significance import _p_values
from nufftcf_sklearn._uncertainty.stationarity import _mean_trend

recommended = cf.CorrelationEstimator.recommended


def correlation_of(estimator):
    return estimator._fitted.correlation


def pool_of_unequal_objects(normalization):
    """Five objects with 10, 10, 20, 30 and 50 pairs at lag 1."""
    rng = np.random.default_rng(0)
    curves = [(np.arange(n + 1.0), red_noise(np.arange(n + 1.0), 2, rng)) for n in (10, 10, 20, 30, 50)]
    return cf.PooledCorrelationEstimator(recommended(normalization=normalization), standardize="together").fit(curves)


@pytest.mark.parametrize("level", [0.68, 0.95])
@pytest.mark.parametrize("normalization", ["variance", "pearson"])
def test_the_block_interval_is_students(normalization, level):
    pool = pool_of_unequal_objects(normalization)
    band, _ = warnings_of(lambda: cf.bootstrap(pool, [1], n_resamples=40, confidence_level=level, random_state=0))
    n_blocks = 120**2 / (10**2 + 10**2 + 20**2 + 30**2 + 50**2)  # Kish's number, 3.6.
    inflation = np.sqrt(n_blocks / (n_blocks - 1))
    assert_close(band.standard_error, inflation * band.samples.std(ddof=1), 1e-9)
    forth, back = (np.arctanh, np.tanh) if normalization == "pearson" else (np.asarray, np.asarray)
    scale = inflation * forth(band.samples).std(ddof=1)
    expected = back(stats.t.interval(level, n_blocks - 1, forth(band.correlation[0]), scale))
    assert_close([band.low[0], band.high[0]], expected, 1e-9)


def test_the_fr_rss_interval_is_quantiles_moved_to_the_estimate():
    band = cf.bootstrap(fit_pair(), [55], scheme="fr_rss", n_resamples=40, confidence_level=0.8, random_state=0)
    low, median, high = np.quantile(band.samples, [0.1, 0.5, 0.9])
    assert_close([band.low[0], band.high[0]], band.correlation[0] + np.array([low, high]) - median, 1e-12)
    assert_close(band.standard_error, band.samples.std(ddof=1), 1e-12)


def test_fr_rss_weights_follow_the_errors_of_each_replicate():
    t, x = random_series(60)
    err = np.linspace(0.2, 1.2, 60)
    series = correlation_of(recommended(weights="inverse_variance").fit(t, x, x_err=err)).series[0]
    (replicates,) = _resample_points(series, True, [16], np.random.default_rng(0))

    rng = np.random.default_rng(0)
    times_picked = np.array([np.bincount(row, minlength=60) for row in rng.integers(60, size=replicates.x.shape)])
    variance = err**2 / np.maximum(times_picked, 1)
    intrinsic = stats.median_abs_deviation(x, scale=1 / 1.4826) ** 2 - np.median(err**2)
    weights = (times_picked > 0) / (variance + intrinsic)
    assert_close(replicates.u, weights / weights.mean(axis=1, where=weights > 0, keepdims=True), 1e-12)
    assert_close((replicates.x - series.x) * series.deviation, np.sqrt(variance) * rng.standard_normal(variance.shape))


@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
def test_a_block_replicate_is_the_correlation_of_the_blocks_that_it_takes(normalization):
    """The blocks lie so far apart that no pair joins two, and so a replicate is a record of its own."""
    parts = [random_series(40, 30, seed) for seed in range(3)]
    parts = [(t - t[0], x + seed) for seed, (t, x) in enumerate(parts)]

    def fitted(order):
        t = np.concatenate([parts[part][0] + 100 * place for place, part in enumerate(order)])
        x = np.concatenate([parts[part][1] for part in order])
        return cf.CorrelationEstimator(bin_width=0.5, normalization=normalization).fit(t, x)

    lags = np.array([2.0, 5.0])
    blocks = TimeBlocks(correlation_of(fitted([0, 1, 2])).problem, lags, 75.0)
    assert_close(blocks.correlate(np.array([[1.0, 2, 0, 1, 1]]))[0], fitted([0, 0, 2]).transform(lags))


def test_blocks_that_are_too_short_count_for_less(monkeypatch):
    monkeypatch.setattr("nufftcf_sklearn._uncertainty.block_length.correlation_time", lambda series: 40.0)
    t = np.arange(1201.0)
    problem = correlation_of(recommended().fit(t, np.sin(t))).problem
    _, length, n_independent = divide_into_blocks(problem, np.zeros(1), None)
    assert (length, n_independent) == pytest.approx((200, 1200 / 400))


def test_the_portmanteau_ranks_the_sum_of_squared_departures():
    curves = np.random.default_rng(0).standard_t(3, (200, 8))
    squares = (stats.zscore(curves) ** 2).sum(axis=1)
    for row in range(10):
        _, _, portmanteau = _p_values(np.roll(curves, -row, axis=0))
        assert portmanteau == np.mean(squares >= squares[row])


def test_the_delay_has_the_quantiles_of_its_replicates():
    delay = cf.estimate_delay(fit_pair(), np.arange(30, 90), n_resamples=50, confidence_level=0.8, random_state=0)
    assert_close([delay.low, delay.high], np.quantile(delay.samples, [0.1, 0.9]), 1e-12)


@pytest.mark.parametrize(("factor", "is_significant"), [(0.99, False), (1.01, True)])
def test_a_peak_is_significant_by_bartletts_variance(factor, is_significant, monkeypatch):
    correlation = correlation_of(fit_pair())
    monkeypatch.setattr(centroid_checks, "correlation_time", lambda one: 10.0 if one is correlation.series[0] else 40.0)
    overlap = 2 * integrate.quad(lambda lag: np.exp(-lag / 10) * np.exp(-lag / 40), 0, np.inf)[0]
    limit = 3.5 * np.sqrt(overlap / correlation.span + 1 / 200)
    assert centroid_checks._is_significant(correlation, np.tanh(factor * limit), 200) is is_significant


@pytest.mark.parametrize("r", [0.0, 0.5, -0.9])
def test_the_moments_of_fishers_z_are_those_of_its_exact_density(r):
    n, z = 50, np.linspace(-5, 5, 20_001)
    sample_r = np.tanh(z)
    # Hotelling's density of the sample correlation, times dr/dz.
    density = (1 - sample_r**2) ** ((n - 2) / 2) / (1 - r * sample_r) ** (n - 1.5)
    density *= special.hyp2f1(0.5, 0.5, n - 0.5, (1 + r * sample_r) / 2)
    mean = np.average(z, weights=density)
    deviation = np.sqrt(np.average((z - mean) ** 2, weights=density))
    assert_close(np.ravel(fisher_z_moments(np.array([r]), np.array([n]))), [mean, deviation], 1e-5)


def test_a_false_alarm_is_the_highest_of_many_exponential_powers():
    cadence = Cadence.of(np.arange(101.0))
    alarms = FalseAlarms(None, cadence, (0.01, 0.01 * np.e), None)
    n_trials = 2 * (1 + 0.3 * cadence.span)
    assert alarms.of_gain(9.0, 0.3) == pytest.approx(1 - stats.expon.cdf(9.0) ** n_trials, rel=1e-3)


def test_the_errors_of_the_rotation_model_are_the_scatter_of_refits():
    lags, rng = np.linspace(0.05, 2, 60), np.random.default_rng(0)
    truth = rotation_acf(lags, 1.0, 0.3, 0.6, 0.9)
    replicates = truth + rng.normal(0, 1e-3, (6, 60))
    _, errors = _fit_parameters(lags, truth, replicates, False)
    refits = [_fit_parameters(lags, replicate, replicates, False)[0] for replicate in replicates]
    np.testing.assert_allclose(errors, np.std(refits, axis=0, ddof=1), rtol=0.01)


@pytest.mark.parametrize("shift", [0.0, 0.25, 0.45, 0.9])
def test_a_common_trend_is_a_t_test_at_three_sigma(shift):
    t, rng = np.arange(12.0), np.random.default_rng(0)
    curves = [Series(t, rng.normal(shift * t / 6, 1), np.ones(12)) for _ in range(10)]
    trends = [stats.pearsonr(curve.t, curve.x).statistic for curve in curves]
    is_common = abs(stats.ttest_1samp(trends, 0).statistic) > 3
    assert _mean_trend(curves) == pytest.approx(np.mean(trends) * is_common)


def test_the_variance_of_the_mean_of_a_short_record():
    t, ones = np.arange(4.0), np.ones(4)
    curves = [Series(t, np.array([1.0, 3, -1, -3]), ones), Series(t[:3], np.array([2.0, -1, -1]), ones[:3])]
    assert _variance_of_mean(PackedCurves.of(curves)) == pytest.approx((4**2 / 4 + 3**2 / 4) / 2)


def test_the_automatic_width_weighs_each_step_by_its_two_ends():
    t = np.cumsum([0, *[1.0] * 20, 0.1, 0.1, 50])
    weights = np.r_[np.ones(20), 0.4, 0.2, 0.4, 1]
    of_steps = (weights[1:] + weights[:-1])[:-1] / 2  # The gap is over the 90th percentile.
    expected = np.average(np.diff(t)[:-1], weights=of_steps) / 2
    assert auto_bin_width(Series(t, t, weights, declustering=weights)) == pytest.approx(expected)


@pytest.mark.parametrize(("factor", "counts"), [(0.99, False), (1.01, True)])
def test_a_change_counts_from_twice_the_error_of_pearsons_r(factor, counts):
    error = (1 - 0.6**2) / np.sqrt(100)
    columns = np.array([[5.0], [0.6 - factor * 2 * error], [0.6], [100.0]])
    assert (find_change(*columns, width=1.0, is_auto=True) is not None) is counts


@pytest.mark.parametrize(("factor", "counts"), [(0.99, False), (1.01, True)])
def test_a_narrower_width_counts_from_four_jackknife_errors(factor, counts):
    """For a mean, the jackknife gives the standard error of the mean."""
    by_block = np.random.default_rng(0).normal(0, 0.3, 16)
    correlation, jackknifed = np.zeros((len(LADDER), 1)), np.zeros((16, len(LADDER), 1))
    jackknifed[:, 1, 0] = (by_block.sum() - by_block) / 15
    correlation[1] = factor * 4 * stats.sem(by_block)
    trial = Trial(Probes(np.ones(1)), correlation, np.full(correlation.shape, 100.0), jackknifed)
    assert trial.changes_from(0).any() == counts
