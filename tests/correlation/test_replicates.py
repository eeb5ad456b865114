"""The correlation for other values and weights."""

from functools import partial

import numpy as np
import pytest
from reference import assert_close, double_sum, noisy_wave, random_series

from nufftcf_sklearn import CorrelationEstimator, PooledCorrelationEstimator, bootstrap, estimate_delay
from nufftcf_sklearn._correlation import fitted_replicates, pair_list, pooled
from nufftcf_sklearn._correlation.interface import Replicates
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._uncertainty import fr_rss

NORMALIZATIONS = ["lag0", "variance", "pearson"]


@pytest.mark.parametrize("is_listed", [False, True], ids=["refitted", "listed"])
@pytest.mark.parametrize("on_lattice", [False, True])
@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("kernel", ["gaussian", "rectangle", "hann"])
def test_a_replicate_is_the_correlation_of_its_points(kernel, normalization, on_lattice, is_listed, monkeypatch):
    monkeypatch.setattr(pair_list.ListedReplicator, "cost", staticmethod(lambda *job: 0.0 if is_listed else np.inf))
    t, s = (times.round() if on_lattice else times for times, _ in (random_series(), random_series(seed=1)))
    options = {"kernel": kernel, "normalization": normalization, "bin_width": 1.3, "same_time_pairs": False}
    fitted, lags = read_fitted(CorrelationEstimator(**options).fit(t, t, s, s)), np.array([5.0, -3, 0, 20])
    x, y, kept = noisy_wave(t, 2), noisy_wave(s, 3), np.arange(300) % 3 > 0
    values = [Replicates(x[None], 1.0 * kept[None]), Replicates(y[None], np.ones((1, 300)))]
    tolerance = 1e-6 if on_lattice or kernel == "rectangle" else 3e-3 if is_listed else fitted_replicates.REPLICATE_EPS
    expected = double_sum(lags, t[kept], x[kept], s, y, **options)[0]
    assert_close(fitted.correlation.replicator(lags).correlate(values)[0], expected, tolerance)


@pytest.mark.parametrize("shared", [False, True], ids=["own weights", "shared weights"])
@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("method", ["nufft", "fft"])
def test_replicates_that_share_a_transform_equal_separate_fits(method, normalization, cross, shared, monkeypatch):
    monkeypatch.setattr(pair_list, "MOST_PAIRS", 0)
    t, lags, rng = random_series(6000, 900)[0], np.r_[np.arange(-3.0, 200), 899.9], np.random.default_rng(0)
    t = t.round() if method == "fft" else t
    estimator = CorrelationEstimator(normalization=normalization, bin_width=0.4, same_time_pairs=shared)
    replicator = read_fitted(estimator.fit(*(t, noisy_wave(t)) * (1 + cross))).correlation.replicator(lags)
    x, u = np.sin(t / 2) + rng.normal(size=(2, 4, 6000)), 1.0 * (shared | (rng.random((2, 4, 6000)) < 0.7))
    x[0, 2] = 1
    found = replicator.correlate([Replicates(*side) for side in zip(x, u, strict=True)][: 1 + cross])
    assert replicator.method == method
    assert np.isnan(found[2]).all()
    for row in (0, 3):
        curves = [(t[u[side, row] > 0], x[side, row, u[side, row] > 0]) for side in range(1 + cross)]
        assert_close(found[row], read_fitted(estimator.fit(*curves)).correlation.correlate(lags)[0], 2e-4)


@pytest.mark.parametrize("weighted_like", ["the data", "no data"])
@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("method", ["nufft", "fft"])
def test_surrogates_in_several_fits_have_the_pair_count_of_their_weights(method, cross, weighted_like, monkeypatch):
    monkeypatch.setattr(pair_list, "MOST_PAIRS", 0)
    monkeypatch.setattr(fitted_replicates, "CACHED_MODES", 1)
    t, lags, rng = random_series(6000, 900)[0], np.arange(-3.0, 200), np.random.default_rng(0)
    t = np.sort(rng.permutation(7200)[:6000]) / 8 if method == "fft" else t
    weights = dict(zip(["the data", "no data"], rng.uniform(0.2, 2, (2, 6000)), strict=True))

    def fit(values, weights):
        given = dict.fromkeys(["x_weights", "y_weights"][: 1 + cross], weights)
        curves = [(t, side) for side in values[: 1 + cross]]
        return read_fitted(CorrelationEstimator(bin_width=0.4, same_time_pairs=False).fit(*curves, **given)).correlation

    x = np.sin(t / 2) + rng.normal(size=(2, 13, 6000))
    replicator = fit(x[:, 0], weights["the data"]).replicator(lags)
    u = np.broadcast_to(fit(x[:, 0], weights[weighted_like]).series[0].u, (13, 6000))
    found = replicator.correlate([Replicates(side, u) for side in x[: 1 + cross]])
    assert replicator.method == method
    for row in (0, 7, 12):
        assert_close(found[row], fit(x[:, row], weights[weighted_like]).correlate(lags)[0], 2e-4)


@pytest.mark.parametrize(
    ("n_points", "span", "longest", "is_daily", "expected"),
    [
        (3000, 5000, 1000, True, "fft"),
        (3000, 5000, 1000, False, "nufft"),
        (3000, 5000, 3, False, "list"),
        (100, 5000, 1000, True, "list"),
    ],
)
def test_the_way_to_make_replicates_follows_the_cost(n_points, span, longest, is_daily, expected, monkeypatch):
    t = random_series(n_points, span)[0]
    t = np.unique(t.round()) if is_daily else t
    estimator = CorrelationEstimator.recommended(kernel="rectangle" if is_daily else "gaussian", bin_width=0.5)
    replicator = read_fitted(estimator.fit(t, noisy_wave(t))).correlation.replicator(np.arange(1.0, longest))
    assert getattr(replicator, "method", "list") == expected
    monkeypatch.delattr(fitted_replicates.FittingReplicator, "_alone")  # No lag is so thin as to need it.
    kept = np.random.default_rng(0).random((4, len(t))) < 0.63
    assert np.isfinite(replicator.correlate([Replicates(np.tile(noisy_wave(t), (4, 1)), 1.0 * kept)])).any()


@pytest.mark.parametrize(("longest", "dtype"), [(1000, np.float32), (9999, np.float64)])
def test_a_lattice_takes_single_precision_unless_a_lag_is_too_thin_for_it(longest, dtype, monkeypatch):
    t, lags = np.arange(10_000.0), np.arange(0.0, longest)
    estimator = CorrelationEstimator(kernel="rectangle", bin_width=0.5, normalization="variance")
    replicator = read_fitted(estimator.fit(t, noisy_wave(t))).correlation.replicator(lags)
    assert (replicator.method, replicator.dtype) == ("fft", dtype)
    monkeypatch.delattr(fitted_replicates.FittingReplicator, "_alone")
    x = noisy_wave(t, 5)
    z = (x - x.mean()) / x.std()
    expected = np.correlate(z, z, "full")[len(t) - 1 :][:longest] / (len(t) - lags)
    for u in np.ones((2, len(t))), np.broadcast_to(np.ones(len(t)), (2, len(t))):  # Surrogates share theirs.
        assert_close(replicator.correlate([Replicates(np.array([x, x]), u)])[0], expected, 1e-6)


def test_very_many_pairs_need_no_second_sum(monkeypatch):
    t, s = np.sort(np.random.default_rng(0).uniform(0, 160_000, (2, 100_000)))
    estimator = CorrelationEstimator.recommended().fit(t, noisy_wave(t), s, noisy_wave(s, 1))
    replicator = read_fitted(estimator).correlation.replicator(np.arange(-60.0, 60))
    monkeypatch.delattr(fitted_replicates.FittingReplicator, "_alone")
    kept = 1.0 * (np.random.default_rng(1).random((2, len(t))) < 0.63)
    replicates = [Replicates(np.tile(noisy_wave(times), (2, 1)), kept) for times in (t, s)]
    assert np.isfinite(replicator.correlate(replicates)).all()


@pytest.mark.parametrize("most_kept", [0, np.inf])
@pytest.mark.parametrize("error", [None, 0.3])
def test_fr_rss_in_small_groups_gives_the_same_replicates(most_kept, error, monkeypatch):
    fitted = CorrelationEstimator.recommended().fit(
        *random_series(301), *random_series(seed=1, period=7), x_err=error, y_err=0.2
    )
    draw = partial(bootstrap, fitted, [2, 5], scheme="fr_rss", n_resamples=40, random_state=0)
    together = draw().samples
    monkeypatch.setattr(fr_rss, "VALUES_PER_GROUP", 1000)
    monkeypatch.setattr(fr_rss, "MOST_VALUES_KEPT", most_kept)
    assert_close(draw().samples, together, 1e-12)


@pytest.mark.parametrize("call", [bootstrap, estimate_delay])
def test_a_pool_that_is_too_large_is_refused_before_any_work(call, monkeypatch):
    pool = PooledCorrelationEstimator().fit([random_series(20, seed=seed) for seed in range(100)])
    monkeypatch.setattr(pooled, "_sums_of_chunk", None)
    with pytest.raises(ValueError, match="six for each object"):
        call(pool, np.arange(1e6), n_resamples=2)
