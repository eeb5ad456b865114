"""What must hold for any data."""

import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from reference import ARTEFACTS_ALLOWED, double_sum, random_series

from nufftcf_sklearn import CorrelationEstimator, bootstrap

pytestmark = [
    ARTEFACTS_ALLOWED,
    pytest.mark.filterwarnings(
        "ignore:No lag from",
        "ignore:normalization='lag0' is undefined",
        "ignore:Too few blocks",
        "ignore:Pearson's r is NaN",
    ),
]
BACKENDS = [("gaussian", "nufft"), ("gaussian", "realspace"), ("rectangle", "auto"), ("hann", "auto")]


@st.composite
def problems(draw):
    seed, (kernel, method) = draw(st.integers(0, 10**6)), draw(st.sampled_from(BACKENDS))
    data = [
        *random_series(draw(st.integers(5, 120)), 60, seed),
        *random_series(draw(st.integers(5, 120)), 80, seed + 1),
    ]
    normalization = draw(st.sampled_from(["lag0", "variance", "pearson"]))
    options = {"kernel": kernel, "bin_width": draw(st.floats(0.05, 2)), "normalization": normalization}
    return data, np.random.default_rng(seed).uniform(-70, 90, 12), options | {"method": method}


def correlate(data, lags, options):
    return CorrelationEstimator(**options).fit(*data).transform(lags)


def same(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)


@given(problems())
def test_any_problem_equals_the_double_sum(problem):
    data, lags, options = problem
    same(correlate(*problem), double_sum(lags, *data, **options)[0])


@given(problems(), st.floats(-1e4, 1e4), st.sampled_from([1e-6, 1 / 24, 86400]))
def test_origin_and_unit_of_time_do_not_matter(problem, shift, unit):
    (t, x, s, y), lags, options = problem
    scaled = options | {"bin_width": options["bin_width"] * unit}
    same(correlate([(t + shift) * unit, x, (s + shift) * unit, y], lags * unit, scaled), correlate(*problem))


@given(problems(), st.integers(0, 100))
def test_order_of_points_does_not_matter(problem, seed):
    (t, x, s, y), lags, options = problem
    order = np.random.default_rng(seed).permutation(len(t))
    same(correlate([t[order], x[order], s[::-1], y[::-1]], lags, options), correlate(*problem))


@given(problems())
def test_swapping_the_series_mirrors_the_lags(problem):
    (t, x, s, y), lags, options = problem
    same(correlate([s, y, t, x], -lags, options), correlate(*problem))


@given(problems())
def test_one_lag_does_not_depend_on_the_others(problem):
    data, lags, options = problem
    fitted = CorrelationEstimator(**options).fit(*data)
    same([fitted.transform(lag) for lag in lags], fitted.transform(lags))


@given(
    st.sampled_from([(1.7e9, 1e-3), (1.7e9, 0.1), (2459000.5, 1 / 86400), (2459000.5, 1 / 1440)]),
    st.sampled_from(["gaussian", "hann"]),
    st.floats(0.4, 5),
    st.integers(3, 12),
)
def test_the_fft_stays_accurate_on_rounded_time_stamps(clock, kernel, width, period):
    (origin, step), nodes = clock, np.arange(150)
    data = [origin + nodes * step, np.sin(2 * np.pi * nodes / period) + nodes / 50] * 2
    lags, options = step * np.array([0, 1, 2.5, -7]), {"kernel": kernel, "bin_width": width * step}
    same(correlate(data, lags, options | {"method": "fft"}), double_sum(lags, *data, **options)[0])


@given(st.integers(0, 1000), st.sampled_from([("rectangle", 61), ("hann", 1e9), ("gaussian", 1e9)]))
def test_a_kernel_that_takes_in_all_pairs_leaves_lag0_undefined(seed, kernel):
    with pytest.warns(UserWarning, match="lag0' is undefined"):
        values = correlate(random_series(50, 60, seed), [0, 30], {"kernel": kernel[0], "bin_width": kernel[1]})
    assert np.isnan(values).all()


@given(
    st.sampled_from([("mjd", 58000, 1), ("jd", 2458000.5, 1), ("gps", 1.2e9, 86400)]),
    st.sampled_from(["tdb", "utc"]),
    st.integers(2, 2000),
    st.sampled_from(["fft", "realspace"]),
)
def test_astropy_times_keep_their_edge_pairs(clock, scale, per_day, method):
    (name, origin, day), step = clock, 1 / per_day
    times = Time(origin + np.arange(100) * (day / per_day), format=name, scale=None if name == "gps" else scale)
    fitted = CorrelationEstimator(kernel="rectangle", bin_width=step, method=method).fit(times, np.arange(100))
    assert fitted.correlogram([3 * step, 40 * step]).pair_count.tolist() == [3 * 97, 3 * 60]


@pytest.mark.filterwarnings("ignore:x has ", "ignore:The interval is NaN")
@given(st.integers(0, 1000))
def test_a_block_interval_is_bounded_or_missing(seed):
    t = np.r_[random_series(100, 40, seed)[0], np.linspace(60, 400, 10)]
    fitted = CorrelationEstimator(bin_width=0.5, normalization="variance").fit(t, random_series(110, seed=seed)[1])
    result = bootstrap(fitted, np.arange(0, 400.0, 3), n_resamples=32, random_state=0)
    assert np.isnan(result.low).any()
    # Student's quantile for one degree of freedom.
    assert not (result.high - result.correlation > 12.71 * result.standard_error + 1e-12).any()
