"""significance."""

import numpy as np
import pytest
from reference import fit_pair, random_series, red_noise
from scipy.ndimage import gaussian_filter1d

from nufftcf_sklearn import CorrelationEstimator, significance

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
