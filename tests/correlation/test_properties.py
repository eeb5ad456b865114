"""What must hold for any data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import double_sum, random_series

from nufftcf_sklearn import CorrelationEstimator

pytestmark = pytest.mark.filterwarnings("ignore:No lag from", "ignore:normalization='lag0' is undefined")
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
def test_double_sum(problem):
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
