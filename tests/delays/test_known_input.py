"""fit_delay_model with a response to a known, rough input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from reference import assert_close, echo, red_noise, warnings_of
from scipy.signal import lfilter

from nufftcf_sklearn import CorrelationEstimator, fit_delay_model
from nufftcf_sklearn._delays.known_input import KnownInput, KnownInputLikelihood
from nufftcf_sklearn._delays.model_likelihood import DelayModel
from nufftcf_sklearn._models.noise_fit import NoiseFit
from nufftcf_sklearn._models.noise_process import Noise
from nufftcf_sklearn._prepare.series import Series

DAYS = np.arange(8000.0)
LAGS = np.linspace(0, 400, 41)


def well(drain, seed=0, onset=0, first_visit=1000):
    """Return t, rain, s, head for a reservoir whose mean response time is onset + drain - 1 days."""
    rng = np.random.default_rng(seed)
    rain = rng.gamma(0.4, 5, len(DAYS))
    s = DAYS[first_visit::14]
    head = lfilter([1 / drain], [1, 1 / drain - 1], rain - 2)[s.astype(int) - onset]
    return DAYS, rain, s, rng.normal(head / head.std() + 0.3 * red_noise(s, 50, rng), 0.1)


def response_of(*data, lags=LAGS, **options):
    fitted = CorrelationEstimator().fit(*data)
    return warnings_of(lambda: fit_delay_model(fitted, lags, response=True, **options))[0]


def is_known_input(result):
    return "known input" in result._repr_html_()


def test_the_filtered_input_is_the_integral_over_its_cells():
    t, x = np.array([0.0, 1, 2, 2, 3.1, 7, 8, 9]), np.array([1.0, -2, 4, 2, 5, -1, 2, 3])
    cells = [
        (-0.5, 0.5, 1),
        (0.5, 1.5, -2),
        (1.5, 2.55, 3),
        (2.55, 3.6, 5),
        (6.5, 7.5, -1),
        (7.5, 8.5, 2),
        (8.5, 9.5, 3),
    ]
    times = np.linspace(-3, 14, 60)

    def faded(edge):
        return np.exp(-np.maximum(times - edge, 0) / 2.5)

    expected = sum(level * (faded(end) - faded(start)) for start, end, level in cells)
    assert_close(KnownInput.of(Series(t, x, np.ones(8))).filtered(times, 2.5), expected, 1e-12)


def test_the_likelihood_is_generalised_least_squares():
    t, rain, s, head = well(40, first_visit=7000)
    first, second = CorrelationEstimator().fit(t, rain, s, head).__nufftcf_fitted__().correlation.series
    likelihood = KnownInputLikelihood(first, second, 1, LAGS)
    noise = Noise(variance=0.2, timescale=30.0, smoothing=38.0, jitter=0.05)
    covariance = 0.2 * np.exp(-abs(s - s[:, None]) / 30) + 0.05 * np.eye(len(s))
    constant = np.full(len(s), len(s) ** -0.5)
    design = np.c_[constant, np.exp(-(s - s[0]) / 38), likelihood.input.filtered(second.t - 2, 38.0)]
    inverse = np.linalg.inv(covariance)
    residuals = second.x - design @ np.linalg.solve(design.T @ inverse @ design, design.T @ inverse @ second.x)
    squares = residuals @ inverse @ residuals
    expected = -(np.linalg.slogdet(covariance)[1] + squares + np.log(constant @ inverse @ constant)) / 2
    assert likelihood.scan(DelayModel(NoiseFit(noise, 0.0), 40.0), np.array([40.0])) == pytest.approx([expected])


def test_a_slow_reservoir():
    results = [response_of(*well(150, seed), confidence_level=0.9) for seed in range(6)]
    assert np.median([result.delay for result in results]) == pytest.approx(149, rel=0.08)
    assert sum(result.low < 149 < result.high and result.reliable for result in results) >= 5


def test_a_late_onset_counts_towards_the_mean_wherever_the_lags_start():
    data = well(30, onset=25)
    assert response_of(*data).delay == pytest.approx(54, abs=3)
    assert response_of(*data, lags=np.arange(40.0, 100)).delay == pytest.approx(response_of(*data).delay, abs=0.3)


def test_missing_rain_and_visits_before_its_record():
    t, rain, s, head = well(60, first_visit=200)
    is_kept = (t > 3000) & (np.random.default_rng(1).random(len(t)) > 0.05)
    result = response_of(t[is_kept], rain[is_kept], s, head)
    assert is_known_input(result)
    assert result.delay == pytest.approx(59, rel=0.12)


def test_units_sign_and_threads_do_not_matter():
    t, rain, s, head = well(60)
    plain = response_of(t, rain, s, head)
    other = response_of(24 * t + 1e6, 1e-9 * rain, 24 * s + 1e6, 5 - head, lags=24 * LAGS, sign=-1, n_jobs=2)
    assert other.delay / 24 == pytest.approx(plain.delay, abs=0.1)
    assert "sign=-1" in str(response_of(t, rain, s, -head).warnings)


def test_a_well_that_ignores_the_rain_is_not_reliable():
    assert not any(response_of(DAYS, well(60, 9)[1], *well(60, seed)[2:]).reliable for seed in range(3))


@pytest.mark.parametrize(("delay", "is_warned"), [(-10, True), (0, False), (10, False)])
def test_a_response_before_its_driver_asks_for_the_other_order(delay, is_warned):
    times = np.sort(np.random.default_rng(0).uniform(0, 600, (2, 200)))
    result = response_of(*echo(*times, delay), lags=np.arange(-30, 31))
    assert any("Pass the driver first" in str(warning) for warning in result.warnings) == is_warned


def test_noise_on_an_evenly_sampled_driver_is_no_input():
    """As a known input it would give about 14."""
    rng, t = np.random.default_rng(0), np.arange(1000.0)
    x = red_noise(t, 20, rng)
    y = lfilter([1 / 9], [1, -8 / 9], x)
    result = response_of(t, rng.normal(x, 1.2), t, rng.normal(y, 0.2), lags=np.arange(-20.0, 50))
    assert not is_known_input(result)
    assert result.delay == pytest.approx(8, abs=1.5)


def test_the_plot_shows_y_with_its_response_after_a_pickle():
    t, rain, s, head = well(60)
    rain = pd.Series(rain, pd.Timestamp("1990") + pd.to_timedelta(t, "D"))
    head = pd.Series(30 - 2 * head, pd.Timestamp("1990") + pd.to_timedelta(s, "D"))
    points, response = pickle.loads(pickle.dumps(response_of(rain, head, sign=-1))).plot_aligned().lines
    at_visits = response.get_ydata()[np.isin(response.get_xdata(), points.get_xdata())]
    assert_close(points.get_ydata(), head)
    assert np.std(points.get_ydata() - at_visits) < 0.4 * head.std()
