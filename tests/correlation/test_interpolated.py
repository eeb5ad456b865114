"""The interpolated CCF against its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, noisy_wave, random_series

from nufftcf_sklearn import InterpolatedCorrelationEstimator
from nufftcf_sklearn._correlation import interpolated


def one_way(lag, t, x, s, y, edges, local_trend):
    """Return r and the number of points, with y interpolated."""
    s, places = np.unique(s, return_inverse=True)
    y, pairs = np.bincount(places, y) / np.bincount(places), [np.empty((0, 2))]
    for season in np.unique(edges.searchsorted(s)):
        line = edges.searchsorted(s) == season
        inside = (s[line][0] <= t + lag) & (t + lag <= s[line][-1]) & (line.sum() > 1)
        for other in np.unique(edges.searchsorted(t[inside])):
            kept = inside & (edges.searchsorted(t) == other)
            both = np.c_[x[kept], np.interp(t[kept] + lag, s[line], y[line])]
            design = np.c_[np.ones(kept.sum()), t[kept] - t[kept][0]]
            pairs.append(both - local_trend * design @ np.linalg.lstsq(design, both, rcond=None)[0])
    pairs = np.vstack(pairs)
    return np.corrcoef(pairs.T)[0, 1] if len(pairs) > 1 and pairs.var(axis=0).min() > 1e-4 else np.nan, len(pairs)


@pytest.mark.filterwarnings("ignore:No lag")
@given(
    st.integers(0, 999),
    st.sampled_from(["x", "y", "both"]),
    st.sampled_from([None, 25]),
    st.booleans(),
    st.sampled_from([3, 60, 500]),
)
def test_it_equals_a_direct_interpolation_at_each_lag(seed, interpolate, max_gap, local_trend, longest):
    rng = np.random.default_rng(seed)
    t, s = (
        np.sort(np.r_[u, u[:5], u[5:9] + (1e-2 if local_trend else 1e-7)])
        for u in rng.uniform(0, 70, (2, 60)) + 110 * rng.integers(0, 3, (2, 60))
    )
    x, y, lags = noisy_wave(t) + t / 50, noisy_wave(s, 1), rng.uniform(-longest, longest, 25)
    every = np.sort(np.r_[t, s])
    edges = every[:-1][np.diff(every) > (max_gap or np.inf)] + 1
    ways = {"y": (1, t, x, s, y), "x": (-1, s, y, t, x)}
    expected, count = np.mean(
        [
            [one_way(sign * lag, *data, edges, local_trend) for lag in lags]
            for side, (sign, *data) in ways.items()
            if interpolate in (side, "both")
        ],
        axis=0,
    ).T
    fitted = InterpolatedCorrelationEstimator(interpolate=interpolate, max_gap=max_gap, local_trend=local_trend)
    result, clear = fitted.fit(t, x, s, y).correlogram(lags), np.isfinite(expected) & (count >= 3)
    np.testing.assert_allclose(result.pair_count, count, atol=1e-9)
    np.testing.assert_allclose(result.correlation[clear], expected[clear], atol=1e-7)
    assert np.isnan(result.correlation[count < 3]).all()


def test_fine_lags_equal_single_ones():
    fitted, lags = (
        InterpolatedCorrelationEstimator().fit(*random_series(), *random_series(seed=1)),
        np.linspace(-30, 30, 2001),
    )
    assert_close(fitted.transform(lags)[::100], [fitted.transform(lag) for lag in lags[::100]], 1e-10)


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 24])
def test_on_a_lattice_it_is_pearsons_r_of_the_overlap(unit):
    x, steps = noisy_wave(np.arange(100)), np.arange(1, 40)
    result = InterpolatedCorrelationEstimator().fit(np.arange(100) * unit, x).correlogram(steps * unit)
    assert_close(result.correlation, [np.corrcoef(x[k:], x[:-k])[0, 1] for k in steps], 1e-10)
    assert result.pair_count.tolist() == (100 - steps).tolist()


@pytest.mark.parametrize("options", [{"interpolate": "z"}, {"max_gap": 1e-6}, {"local_trend": 1}, {"min_pairs": -1}])
def test_bad_parameters_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        InterpolatedCorrelationEstimator(**options).fit(*random_series())


def test_a_long_job_takes_its_lags_in_parts_with_the_same_result(monkeypatch):
    fitted, lags = InterpolatedCorrelationEstimator().fit(*random_series(), *random_series(seed=1)), np.arange(-50, 50)
    whole, calls, add_up = fitted.transform(lags), [], interpolated.interpolated_sums
    monkeypatch.setattr(interpolated, "interpolated_sums", lambda *job: calls.append(1) or add_up(*job))
    monkeypatch.setattr(interpolated, "SECONDS_BETWEEN_INTERRUPTS", 3e-5)
    assert_close(fitted.transform(lags), whole, 1e-10)
    assert len(calls) > 10
