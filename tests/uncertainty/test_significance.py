"""significance."""

import numpy as np
import pytest
from reference import fit_pair, random_series, red_noise
from scipy.ndimage import gaussian_filter1d

from nufftcf_sklearn import CorrelationEstimator, significance
from nufftcf_sklearn._uncertainty.significance import _p_values

LAGS = np.arange(40.0, 81)


@pytest.mark.filterwarnings("ignore:[xy] has ")  # One or two of so many records seem to drift.
def test_only_the_red_null_holds_its_size_on_red_noise():
    def rejected(coupling, null):
        fits = (fit_pair(coupling, seed, 700) for seed in range(30))
        return np.mean(
            [significance(f, LAGS, null=null, n_resamples=99, random_state=0).global_p_value <= 0.05 for f in fits]
        )

    assert rejected(0, "red_noise") <= 0.15
    assert rejected(0, "white") >= 0.4
    assert rejected(0.9, "red_noise") == 1


def test_lag_zero_of_an_acf_is_not_significant():
    fitted = CorrelationEstimator().fit(random_series()[0], np.random.default_rng(0).normal(size=300))
    result = significance(fitted, [0, 5, 1e4], null="white", n_resamples=99, random_state=0)
    assert result.p_values[0] == 1
    assert np.isnan(result.p_values[2])
    assert result.global_p_value > 0.05


def false_alarms(simulate, count):
    outcomes = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        curves = [(t, simulate(t, rng)) for t in np.sort(rng.uniform(0, 600, (2, 200)))]
        fitted = CorrelationEstimator(bin_width=2, normalization="variance").fit(*curves)
        result = significance(fitted, np.arange(-60, 61, 2), n_resamples=49, random_state=seed)
        outcomes.append((result.global_p_value, "steps in its level" in " ".join(map(str, result.warnings))))
    return np.transpose(outcomes)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_flares_are_no_link_and_no_steps():
    p_values, steps = false_alarms(lambda t, rng: np.exp(1.5 * red_noise(t, 15, rng)), 60)
    assert np.mean(p_values <= 0.02) <= 0.07
    assert steps.mean() <= 0.05


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_smooth_noise_is_not_tested_too_cautiously():
    def smooth(t, rng):
        return np.interp(t, np.arange(600), gaussian_filter1d(rng.normal(size=600), 8)) + 0.02 * rng.normal(size=200)

    assert np.median(false_alarms(smooth, 40)[0]) < 0.65


@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
def test_the_rounding_of_the_surrogates_at_lag_0_is_no_scatter(normalization):
    t = np.arange(3000.0)
    estimator = CorrelationEstimator(kernel="rectangle", bin_width=0.5, normalization=normalization)
    estimator.fit(t, np.random.default_rng(0).normal(size=len(t)))
    assert significance(estimator, range(1000), n_resamples=64, random_state=0).p_values[0] == 1


def test_the_p_values_of_fixed_numbers():
    # Each lag has the mean 0 and the deviation 2 over the eight rows, of which the first is the data.
    curves = np.array(
        [[2, 0, 2], [-2, 4, 2], [2, -4, -2], [-2, 0, -2], [2, 0, 2], [-2, 0, 2], [2, 0, -2], [-2, 0, -2.0]]
    )
    curves = np.column_stack([curves, [3, -3, 2, -2, 1, -1, np.sqrt(2), -np.sqrt(2)]])
    p_values, largest, portmanteau = _p_values(curves + np.arange(4))
    assert p_values.tolist() == [1, 1, 1, 2 / 8]
    assert largest == 3 / 8  # 1.5 deviations, which the second and third rows pass with 2.
    assert portmanteau == 3 / 8
    curves[:, 1] = [-4, 4, 0, 0, 0, 0, 0, 0]
    assert _p_values(curves * [1, 1, 1, np.nan])[1:] == (2 / 8, 2 / 8)


def test_the_portmanteau_adds_up_departures_that_are_small_at_each_lag():
    curves = np.vstack([np.full(20, 1.0), 3 * np.eye(20), -3 * np.eye(20), np.full(20, -1.0)])
    _, largest, portmanteau = _p_values(curves)
    assert (largest, portmanteau) == (1, 2 / 42)


def replicated(t, rng):
    return np.arange(60.0).repeat(5), (rng.normal(size=(60, 5)) + rng.normal(size=(60, 1))).ravel()


WHITE = {
    "uneven scatter": lambda t, rng: (t, rng.normal(0, np.where(t < 40, 4, 1))),
    "replicates": replicated,
    "skewed": lambda t, rng: (t, rng.gamma(0.4, size=300)),
    "mostly tied": lambda t, rng: (t, rng.exponential(size=300) * (rng.random(300) < 0.2)),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", WHITE)
def test_the_white_null_is_neither_rash_nor_cautious(kind):
    p_values = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        fitted = CorrelationEstimator.recommended(bin_width=0.5).fit(
            *WHITE[kind](np.sort(rng.uniform(0, 300, 300)), rng)
        )
        test = significance(fitted, np.arange(1, 9), null="white", n_resamples=63, random_state=seed)
        p_values.append([test.global_p_value, test.portmanteau_p_value])
    assert np.mean(np.less(p_values, 0.05), axis=0).max() <= 0.14
    assert np.median(p_values, axis=0) == pytest.approx([0.5, 0.5], abs=0.17)


def test_surrogates_are_detrended_as_the_data_are():
    # Subtracting a spline makes white noise anticorrelated at short lags, which is no evidence against the null.
    t = np.arange(600.0)
    fitted = CorrelationEstimator.recommended(detrend=5).fit(t, np.random.default_rng(0).normal(size=600))
    for null in ("red_noise", "white"):
        test = significance(fitted, [1, 2], null=null, n_resamples=99, random_state=0)
        assert (test.high < -0.05).all()
        assert test.global_p_value > 0.02


def test_the_portmanteau_adds_squares():
    curves = np.array([[3, 0], [0, 3], [2, 2.0]])
    assert _p_values(np.vstack([curves, -curves]))[2] == 4 / 6  # 9 is over 4 + 4, although 3 is under 2 + 2.
