"""fit_noise_model."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from noise_reference import power_law_noise
from reference import assert_close, red_noise, warnings_of
from scipy import optimize, stats

from nufftcf_sklearn import CorrelationEstimator, PooledCorrelationEstimator, fit_noise_model
from nufftcf_sklearn._noise.checks import ljung_box

QUIET = pytest.mark.filterwarnings("ignore::UserWarning")


def damped(seed=0, n=300, timescale=30, error=0.3, span=3000):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, span, n))
    return t, rng.normal(7 + 3 * red_noise(t, timescale, rng), error), np.full(n, error)


def fit(*data, settings=None, **options):
    return fit_noise_model(CorrelationEstimator(**settings or {}).fit(*data), **options)


def said(*data, **options):
    result, given = warnings_of(lambda: fit(*data, **options))
    assert list(result.warnings) == given
    assert result.reliable == (not given)
    return result, " ".join(map(str, given))


@pytest.mark.parametrize("level", [0.68, 0.95])
def test_the_maximum_and_the_intervals_against_dense_matrices(level):
    t, x, err = damped(n=90, span=900)
    result = fit((t, x, err), jitter=False, confidence_level=level)

    def cost(timescale, amplitude):
        inverse = np.linalg.inv(amplitude**2 * np.exp(-abs(t - t[:, None]) / timescale) + np.diag(err**2))
        residuals = x - inverse.sum(axis=0) @ x / inverse.sum()
        return (residuals @ inverse @ residuals - np.linalg.slogdet(inverse)[1] + np.log(inverse.sum())) / 2

    best = optimize.minimize(lambda p: cost(*np.exp(p)), [3, 1])
    assert [result.timescale, result.amplitude] == pytest.approx(np.exp(best.x), rel=0.005)
    ends = [lambda p, end=end: cost(end, np.exp(p)) for end in (result.timescale_low, result.timescale_high)]
    ends += [lambda p, end=end: cost(np.exp(p), end) for end in (result.amplitude_low, result.amplitude_high)]
    drops = [optimize.minimize_scalar(end, bounds=(0, 7)).fun - best.fun for end in ends]
    assert drops == pytest.approx([stats.chi2.ppf(level, 1) / 2] * 4, rel=0.03)
    assert (result.jitter, result.slope, result.slope_low) == (0, None, None)


def test_the_ljung_box_statistic_of_fixed_numbers():
    # The ACF of 1, 2, 3, 4, 5 is 0.4 and −0.1 at the first two lags.
    assert ljung_box(np.arange(1.0, 6), 2) == pytest.approx(5 * 7 * (0.4**2 / 4 + 0.1**2 / 3))


def test_the_jitter_takes_what_the_errors_leave_out():
    t, x, err = damped(n=3000, error=1.0)
    assert fit((t, x, 0.6 * err)).jitter == pytest.approx(0.8, rel=0.08)
    assert fit(t, x, jitter=False).jitter == pytest.approx(1, rel=0.08)
    assert "try jitter=True" in said((t, x, 0.6 * err), jitter=False)[1]
    assert "errors are probably too large" in said((t, x, 2 * err))[1]


@pytest.mark.parametrize("slope", [1.0, 2.6])
def test_a_power_law_is_recovered_and_beats_the_damped_model(slope):
    t = np.arange(2000.0)
    x = power_law_noise(4 * t, slope, np.random.default_rng(0))
    result, text = said(t, x, model="power_law", confidence_level=0.99)
    assert not text
    assert result.slope_low < slope < result.slope_high < result.slope_low + 0.5
    assert result.timescale is result.timescale_high is None
    assert "Try model='power_law'" in said(t, x)[1]
    held, text = said(t, x, model="power_law", slope=1.8)
    assert held.slope == held.slope_low == held.slope_high == 1.8
    assert "Try slope=None" in text or "Try model='damped'" in text


def test_ends_that_the_data_do_not_bound():
    result, text = said(damped(1, timescale=30_000, error=0.02), confidence_level=0.95)
    assert result.timescale_high == result.amplitude_high == np.inf
    assert 300 < result.timescale_low < result.timescale
    assert "lower limit" in text
    result, text = said(np.arange(300.0), np.random.default_rng(3).normal(size=300), confidence_level=0.95)
    assert result.timescale_low == result.amplitude_low == 0
    assert "white noise" in text
    t = np.arange(500.0)
    result, text = said(t, np.random.default_rng(0).normal(size=500).cumsum().cumsum(), model="power_law")
    assert result.slope_high == np.inf
    assert "steeper than 3.5" in text


def test_the_damped_model_and_a_low_pass_are_rivals_too():
    assert "Try model='damped'" in said(damped(n=1000, timescale=10), model="power_law")[1]
    t = np.arange(1000.0)
    rough = pd.Series(np.random.default_rng(0).normal(size=1000))
    assert "low-pass" in said(t, rough.ewm(alpha=0.3).mean().ewm(alpha=0.3).mean().to_numpy())[1]


def test_a_cycle_is_left_in_the_whitened_values_unless_it_is_removed():
    t = np.arange(2000.0)
    x = red_noise(t, 20, np.random.default_rng(0)) + 0.15 * np.sin(2 * np.pi * t / 4.3)
    assert "not white" in said(t, x)[1]
    assert not said(t, x, settings={"season": 4.3})[1]


@pytest.mark.parametrize("detrend", ["linear", 60, 8])
def test_removed_terms_are_integrated_out_and_do_not_shorten_the_timescale(detrend):
    t, x, err = damped(n=6000, timescale=2)
    result = fit((t, x + t / 100, err), settings={"detrend": detrend})
    assert result.timescale == pytest.approx(2, rel=0.25)
    assert len(result.whitened()[1]) == 6000


def test_units_weights_and_the_second_series():
    t, x, err = damped()
    plain = fit((t, x, err))
    other = fit(
        damped(1, span=72_000), (24 * t, 1e-13 * x, 1e-13 * err), series="y", settings={"weights": "inverse_variance"}
    )
    for name, factor in {"timescale": 24, "timescale_low": 24, "amplitude_high": 1e-13, "effective_size": 1}.items():
        assert getattr(other, name) / factor == pytest.approx(getattr(plain, name), rel=1e-3)


@pytest.mark.parametrize("standardize", ["each", "together"])
def test_short_records_share_one_model(standardize):
    curves = [damped(seed, n=20, span=150) for seed in range(300)]
    result = fit_noise_model(PooledCorrelationEstimator(standardize=standardize).fit(curves), confidence_level=0.99)
    assert result.timescale_low < 30 < result.timescale_high < 1.6 * result.timescale_low
    assert result.amplitude == pytest.approx(3, rel=0.06)
    assert result.whitened()[0].max() < 150
    if standardize == "each":
        scaled = [(t, x * 10 ** (k % 3), err * 10 ** (k % 3)) for k, (t, x, err) in enumerate(curves)]
        assert fit_noise_model(PooledCorrelationEstimator().fit(scaled)).timescale == pytest.approx(
            result.timescale, 0.01
        )


def test_simulations_at_any_times():
    result = fit(damped(error=1.0)[:2])
    t = np.arange(60_000.0)
    drawn = result.simulate(t, random_state=0)
    assert drawn.var() == pytest.approx(result.amplitude**2 + result.jitter**2, rel=0.1)
    covariance = np.cov(drawn[20:], drawn[:-20])[0, 1]
    assert covariance == pytest.approx(result.amplitude**2 * np.exp(-20 / result.timescale), rel=0.15)
    assert drawn.mean() == pytest.approx(7, abs=1)
    assert_close(result.simulate(t[::-1], 0)[::-1], drawn)
    assert_close(result.simulate(pd.date_range("2000", periods=50), np.random.default_rng(0)), drawn[:50])
    assert result.simulate([]).shape == (0,)
    with pytest.raises(ValueError, match="finite"):
        result.simulate([0, np.nan])
    with pytest.raises(ValueError, match="random_state"):
        result.simulate(t, "a")


@pytest.mark.parametrize("model", ["damped", "power_law"])
@QUIET
def test_the_result_pickles_prints_and_plots(model):
    stored = pickle.dumps(fit(damped(), model=model, settings={"detrend": "linear"}))
    assert not [
        text
        for _, text, _ in pickletools.genops(stored)
        if "nufftcf_sklearn." in str(text) and "exceptions" not in text
    ]
    result = pickle.loads(stored)
    assert len(repr(result)) < 140
    assert "Effective size" in result._repr_html_()
    assert result.to_frame().loc[0, "amplitude"] == result.amplitude
    data, median = result.plot(color="red").lines
    assert np.median(abs(np.log(data.get_ydata() / median.get_ydata()))) < (0.2 if model == "damped" else 0.4)
    assert data.get_ydata()[-1] == pytest.approx(2 * 9, rel=0.4)


@QUIET
def test_bad_arguments():
    data = damped()
    for options, message in [
        ({"model": "drw"}, "'damped', 'power_law'"),
        ({"series": "y"}, "two series"),
        ({"series": 0}, "series must"),
        ({"jitter": 0.1}, "jitter must"),
        ({"slope": 2}, "needs model='power_law'"),
        ({"model": "power_law", "slope": -2}, "0.5 to 3.5"),
        ({"model": "power_law", "slope": np.nan}, "0.5 to 3.5"),
        ({"confidence_level": 68}, "confidence_level"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(data, **options)
    with pytest.raises(ValueError, match="at least 5 points, and x has 4"):
        fit(damped(n=4))
    with pytest.raises(ValueError, match="constant"):
        fit(data[0], np.ones(300))
    assert not fit(damped(n=5)).reliable
