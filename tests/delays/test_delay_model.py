"""fit_delay_model."""

from functools import partial

import numpy as np
import pytest
from reference import assert_close, echo, fit_pair, follow_advice, messages_of, red_noise, warnings_of
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import nufftcf_sklearn as cf
from nufftcf_sklearn import CorrelationEstimator, fit_delay_model
from nufftcf_sklearn._delays import model_likelihood, model_profile
from nufftcf_sklearn._delays.overlap import check_overlap
from nufftcf_sklearn._models import noise_fit
from nufftcf_sklearn.exceptions import SharedCycleWarning

LAGS = np.arange(-40.0, 81)
T, S = np.sort(np.random.default_rng(0).uniform(0, 700, (2, 250)))
ECHO = echo(T, S, 20.3)
NIGHTLY_VISITS = (np.arange(40.0)[:, None] + [0, 0.01, 0.02]).ravel()


def delay_of(*data, lags=LAGS, **options):
    return warnings_of(lambda: fit_delay_model(CorrelationEstimator().fit(*data), lags, **options))[0]


def warning_texts(result):
    assert not result.reliable
    return " ".join(map(str, result.warnings))


def test_the_delay_is_finer_than_the_lags_and_the_same_on_two_threads():
    result = delay_of(*ECHO)
    assert result.reliable
    assert abs(result.delay - 20.3) < 2 * (result.high - result.low) < 1.5
    assert result.probability.sum() == pytest.approx(1)
    assert result.probability.max() < 0.07
    assert_close(delay_of(*ECHO, n_jobs=2).probability, result.probability, 0)


def test_intervals_hold_for_a_weak_coupling():
    results = [fit_delay_model(fit_pair(0.7, seed, 600), LAGS, confidence_level=0.9) for seed in range(12)]
    assert sum(result.low < 60 < result.high for result in results) >= 9


def test_own_variation_of_y_does_not_move_the_delay():
    t, x, s, y = ECHO
    assert delay_of(t, x, s, y + 6 * np.sin(s / 120)).delay == pytest.approx(20.3, abs=0.4)


def test_a_response_has_its_mean_as_the_delay():
    rng, grid = np.random.default_rng(1), np.arange(-200, 700, 0.25)
    x = red_noise(grid, 3, rng)
    y = lfilter([1 - np.exp(-0.25 / 30)], [1, -np.exp(-0.25 / 30)], x)
    data = T, np.interp(T, grid, x), S, np.interp(S - 5, grid, y) + 0.01 * rng.normal(size=250)
    result = delay_of(*data, response=True, confidence_level=0.99)
    assert result.low < 35 < result.high
    assert delay_of(*data).delay < 20


def test_unrelated_series_gain_too_little():
    assert "gains only" in warning_texts(delay_of(T, ECHO[1], S, echo(T, S, 0, seed=5)[3]))


def test_the_other_sign_is_tried():
    t, x, s, y = ECHO
    assert "sign=-1" in warning_texts(delay_of(t, x, s, -y))
    assert delay_of(t, x, s, -y, sign=-1).delay == pytest.approx(delay_of(*ECHO).delay)


def test_a_mode_at_the_edge():
    assert "end of the lags" in warning_texts(delay_of(*ECHO, lags=np.arange(-40.0, 20)))


def test_two_modes():
    x = ECHO[1]
    t, values = np.r_[T, T + 3000], np.r_[x, x]
    assert "has a rival" in warning_texts(delay_of(t, values, np.r_[T + 10, T + 3050], values))


def test_a_vague_delay():
    t = np.arange(0, 3000.0)
    rng = np.random.default_rng(3)
    _, x, _, y = echo(t, t, 10, timescale=500)
    assert "known to" in warning_texts(
        delay_of(t, rng.normal(x, 2), t, rng.normal(y, 2), lags=np.arange(-400.0, 400, 8))
    )


def test_errors_shared_by_one_exposure():
    t, noise = np.arange(0, 1500, 3.0), 3 * np.random.default_rng(3).normal(size=500)
    _, x, _, y = echo(t, t, 30)
    assert "narrower than the time step" in warning_texts(delay_of(t, x + noise, t, y + noise))


def test_a_shared_cycle_is_fixed():
    t, s = np.sort(np.random.default_rng(0).uniform(0, 1500, (2, 300)))
    _, x, _, y = echo(t, s, 20, timescale=3)
    data = t, x + 9 * np.sin(t / 5), s, y + 9 * np.sin((s - 8) / 5)
    _, fixed = follow_advice(CorrelationEstimator(), lambda e: fit_delay_model(e.fit(*data), LAGS), SharedCycleWarning)
    assert fixed.delay == pytest.approx(20, abs=1)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    score = noise_fit.fisher_scoring
    monkeypatch.setattr(noise_fit, "fisher_scoring", lambda *arguments: (score(*arguments)[0], False))
    assert "did not converge" in warning_texts(delay_of(*ECHO))


def test_a_few_points_give_a_verdict_and_one_series_an_error():
    assert not delay_of([0, 1, 3], [1, 2, 4], [0, 2], [5, 3], lags=[-1, 0, 1]).reliable
    with pytest.raises(ValueError, match="two series"):
        delay_of(T, ECHO[1])


def test_the_aligned_series_lie_on_each_other():
    t, x, s, y = ECHO
    of_x, of_y, shared = delay_of(t, 50 + x, s, 3 * y + s / 200).plot_aligned().lines
    for line in (of_x, of_y):
        assert np.std(line.get_ydata() - np.interp(line.get_xdata(), *shared.get_data())) < 0.15


def test_a_long_list_of_delays_is_searched_from_coarse_to_fine_with_the_same_result(monkeypatch):
    t, s = np.sort(np.random.default_rng(0).uniform(0, 900, (2, 300)))
    fitted, lags = cf.CorrelationEstimator().fit(*echo(t, s, 20.3)), np.arange(-300, 300, 0.4)
    calls, evaluate = [], model_likelihood.log_likelihood
    monkeypatch.setattr(model_likelihood, "log_likelihood", lambda *job: (calls.append(1), evaluate(*job))[1])
    quick = cf.fit_delay_model(fitted, lags)
    n_quick = len(calls)
    monkeypatch.setattr(model_profile, "MIN_COARSE_LAGS", np.inf)
    full = cf.fit_delay_model(fitted, lags)
    assert 3 * n_quick < len(calls) - n_quick
    assert np.isin(lags, quick.lags).all()
    assert [quick.low, quick.delay, quick.high] == pytest.approx(
        [full.low, full.delay, full.high], abs=0.1 * (full.high - full.low)
    )
    assert quick.gain == pytest.approx(full.gain, rel=0.05)


def test_unrelated_flares_are_not_laid_on_each_other():
    def flares(seed):
        return np.exp(1.5 * red_noise(T, 15, np.random.default_rng(seed)))

    results = [delay_of(T, flares(seed), S, flares(seed + 100)) for seed in range(12)]
    assert not any(result.reliable for result in results)
    assert any("a few flares" in warning_texts(result) for result in results)
    t, x, s, y = ECHO
    assert delay_of(t, np.exp(1.5 * x), s, np.exp(1.5 * y)).reliable


def in_seasons(length):
    t = np.arange(0, 3650, 2.0)
    return t[t % 365 < length]


@pytest.mark.parametrize(("length", "has_overlap"), [(110, False), (170, True)])
def test_a_delay_at_which_the_seasons_do_not_overlap(length, has_overlap):
    rng, t, lags = np.random.default_rng(0), in_seasons(length), np.arange(-150.0, 250, 2)
    smooth = gaussian_filter1d(rng.normal(size=4000), 100)
    x, y = rng.normal(smooth[[t.astype(int) + 130, t.astype(int)]] / smooth.std(), 0.01)
    fitted = cf.InterpolatedCorrelationEstimator().fit(t, x, t, y)
    for call in fit_delay_model, partial(cf.estimate_delay, n_resamples=20, threshold=0.95):
        assert ("within a season" not in messages_of(partial(call, fitted, lags))) == has_overlap


def test_the_overlap_counts_seasons_but_not_nights():
    lags = np.arange(-200.0, 200)
    for t, delay, n_causes in (in_seasons(120), 180, 1), (in_seasons(120), 100, 0), (NIGHTLY_VISITS, 2.5, 0):
        correlation = CorrelationEstimator().fit(*echo(t, t, 0)).__nufftcf_fitted__().correlation
        assert len(check_overlap(correlation, delay, lags)) == n_causes
