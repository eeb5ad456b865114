"""estimate_delay."""

import numpy as np
import pytest
from reference import echo, fit_pair, messages_of

from nufftcf_sklearn import CorrelationEstimator, InterpolatedCorrelationEstimator, estimate_delay
from nufftcf_sklearn._correlation.peaks import find_peaks
from nufftcf_sklearn.datasets import make_shifted_pair

LAGS = np.arange(40.0, 81)


def test_delay_is_found_on_any_grid():
    data = make_shifted_pair(delay=60, random_state=0)
    fitted = CorrelationEstimator(bin_width=1, normalization="pearson").fit(data.t, data.x, data.s, data.y)
    for lags in (np.arange(40, 80, 0.25), np.r_[np.arange(80, 60, -0.05), np.arange(40, 60, 0.25)]):
        result = estimate_delay(fitted, lags, n_resamples=100, random_state=0)
        assert result.peak == pytest.approx(60, abs=0.3)
        assert result.centroid == pytest.approx(60, abs=0.3)
        assert result.low < result.centroid < result.high
        assert (len(result.samples), result.n_failed) == (100, 0)


@pytest.mark.parametrize("step", [0.1, 0.7, 1.0])
def test_centroid_of_a_lopsided_triangle(step):
    # It is above 0.8 from -2 to 4: a rectangle with its centre at 1, under a triangle with its centre at 2/3.
    lags = step * np.arange(-50, 90)
    curve = np.minimum(1 + lags / 10, 1 - lags / 20)[None]
    centroid = find_peaks(lags, curve, curve, np.ones(len(lags)), 0.8).centroid[0]
    assert centroid == pytest.approx((4.8 * 1 + 0.6 * 2 / 3) / 5.4)


def test_a_peak_on_the_edge_fails():
    with pytest.warns(UserWarning, match="no clear peak"):
        result = estimate_delay(fit_pair(), np.arange(30.0, 58), n_resamples=50, random_state=0)
    assert np.isnan(result.centroid)
    assert result.n_failed == 50


@pytest.mark.filterwarnings("ignore:.*no clear peak")
def test_weak_peaks_have_more_height_bias():
    weak, strong = (estimate_delay(fit_pair(rho), LAGS, n_resamples=200, random_state=0) for rho in (0.1, 0.95))
    assert weak.height_bias > strong.height_bias >= 0


def test_a_spike_of_few_pairs_loses_to_a_hill_of_many_and_the_hill_is_fisher_scoringed():
    lags = np.arange(40.0)
    curve, count = 0.6 * np.exp(-(((lags - 12) / 6) ** 2)), np.where(lags < 30, 200.0 - 4 * lags, 3)
    curve[33], curve[9] = 0.99, 0.59
    assert find_peaks(lags, curve[None], curve[None], count, 0.8).top[0] == 12


@pytest.mark.filterwarnings("ignore:x has variation")  # The slow part moves the centroid of the wide region.
def test_a_trough_asks_for_its_sign():
    t, x, s, y = echo(*np.sort(np.random.default_rng(1).uniform(0, 1500, (2, 500))), 12)
    lags, options = np.arange(-40, 60), {"n_resamples": 50, "random_state": 0}
    flipped, upright = (InterpolatedCorrelationEstimator().fit(t, x, s, sign * y) for sign in (-1, 1))
    assert "sign=-1" in messages_of(lambda: estimate_delay(flipped, lags, **options))
    trough, peak = estimate_delay(flipped, lags, sign=-1, **options), estimate_delay(upright, lags, **options)
    assert (trough.centroid, trough.height) == pytest.approx((peak.centroid, -peak.height))
    assert trough.reliable
    assert trough.peak_low <= 12 <= trough.peak_high
    assert np.ptp(estimate_delay(upright, lags, threshold=0.5, **options).region) > 2 * np.ptp(peak.region)


def test_local_trends_see_through_microlensing():
    t = np.sort(np.random.default_rng(2).uniform(0, 3000, 900))
    t, x, s, y = echo(t[t % 365 < 230], t[t % 365 < 230], -47, 100)
    fitted = InterpolatedCorrelationEstimator(max_gap=60, local_trend=True).fit(t, x, s, y + 9 * np.sin(s / 500))
    result = estimate_delay(fitted, np.arange(-200, 201), n_resamples=50, random_state=0)
    assert result.reliable
    assert result.centroid == pytest.approx(-47, abs=2)


def test_errors_shared_by_one_exposure_are_no_delay():
    t, noise = np.arange(0, 1500, 3.0), 3 * np.random.default_rng(3).normal(size=500)
    _, x, _, y = echo(t, t, 30)
    with pytest.warns(UserWarning, match="narrower than the time step"):
        estimate_delay(
            InterpolatedCorrelationEstimator().fit(t, x + noise, t, y + noise), np.arange(-9, 60), n_resamples=32
        )


def test_unrelated_series_are_not_reliable():
    with pytest.warns(UserWarning):
        results = [
            estimate_delay(fit_pair(0, seed, 500), np.arange(-200, 200), n_resamples=50, random_state=0)
            for seed in range(12)
        ]
    assert sum(result.reliable for result in results) <= 4


@pytest.mark.parametrize("options", [{"sign": 0}, {"threshold": 1}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        estimate_delay(fit_pair(), LAGS, **options)
