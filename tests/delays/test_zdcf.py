"""The z-transformed discrete correlation function."""

import numpy as np
import pytest
from reference import assert_close, noisy_wave, random_series

from nufftcf_sklearn import CorrelationEstimator, ZdcfResult, zdcf


def test_on_a_lattice_each_bin_is_one_lag():
    x, steps = noisy_wave(np.arange(60)), np.arange(1, 40)
    result = zdcf(CorrelationEstimator(same_time_pairs=False).fit(np.arange(60), x))
    assert result.lags[:39].tolist() == result.lag_low[:39].tolist() == steps.tolist()
    assert result.pair_count[:39].tolist() == (60 - steps).tolist()
    r = np.array([np.corrcoef(x[k:], x[:-k])[0, 1] for k in steps])
    assert_close(result.correlation[:39], r, 1e-12)
    # Fisher's own approximation.
    assert_close((np.arctanh(result.high) - np.arctanh(result.low))[:39] / 2, (57.0 - steps) ** -0.5, 0.005)


def test_noise_lowers_the_correlation_by_the_dilution():
    t, x = random_series(400)
    fitted = CorrelationEstimator().fit(t, x, t + 0.001, x, x_err=x.std(), y_err=x.std())
    plain, noisy = zdcf(fitted), zdcf(fitted, n_resamples=100, random_state=0)
    assert np.polyfit(plain.correlation, noisy.correlation, 1)[0] == pytest.approx(0.5, abs=0.04)
    with pytest.raises(ValueError, match="without any"):
        zdcf(CorrelationEstimator().fit(t, x), n_resamples=5)


def test_the_likelihood_of_the_peak():
    def result(correlation):
        lags, r = np.arange(len(correlation), dtype=float), np.array(correlation)
        return ZdcfResult(lags, r, "D", lags - 0.1, lags + 0.1, r, r, np.full(len(r), 403))

    assert_close(result([0.3] * 4).peak_likelihood(), [0.25] * 4)
    # Two bins whose z differ by the deviation of that difference.
    assert_close(result([0, np.tanh(0.05 * 2**0.5)]).peak_likelihood(), [0.1587, 0.8413], 0.002)
    # A triangle holds 68.26% of its area within 1 - √0.3174 of its top.
    assert result([0.9, 0, 0, 0.8, 0]).peak(1, 4) == pytest.approx((3, 3 - 0.4366, 3 + 0.4366), abs=1e-3)
    with pytest.raises(ValueError, match="No bin"):
        result([0, 1]).peak(5, 9)


@pytest.mark.parametrize("days", [7, 365.25, 1 / 86400])
@pytest.mark.parametrize("is_cross", [False, True])
def test_the_unit_of_time_changes_nothing(days, is_cross):
    rng = np.random.default_rng(0)
    t, s = (np.r_[0, 1 + np.flatnonzero(rng.random(499) < 0.5), 500] for _ in "ts")  # Bins may then just touch.
    curves = [(t, noisy_wave(t)), (s, noisy_wave(s, 1))][: 1 + is_cross]
    plain = zdcf(CorrelationEstimator().fit(*curves))
    other = zdcf(CorrelationEstimator().fit(*((2000 + times / days, x) for times, x in curves)))
    assert_close(other.correlation, plain.correlation)
    for name in "lags", "lag_low", "lag_high":
        assert_close(days * getattr(other, name), getattr(plain, name))


def test_too_many_pairs_are_refused():
    with pytest.raises(ValueError, match="over the limit"):
        zdcf(CorrelationEstimator().fit(*random_series(20_000)))


@pytest.mark.parametrize("name", ["acf_all_pairs", "ccf_no_zero_lags"])
def test_the_published_program(data_folder, name):
    curves = [np.loadtxt(data_folder / "zdcf" / "lc3" / f"{part}.csv", delimiter=",") for part in ("first", "second")]
    found = zdcf(CorrelationEstimator(same_time_pairs="all" in name).fit(*curves[: 1 + ("ccf" in name)]))
    expected = np.loadtxt(data_folder / "zdcf" / "lc3" / f"{name}.dcf")[:, [0, 3, 6]]
    np.testing.assert_allclose(np.c_[found.lags, found.correlation, found.pair_count], expected, 1e-3, 2e-4)
