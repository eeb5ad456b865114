"""bootstrap, significance and estimate_delay."""

import pickle

import numpy as np
import pytest
from reference import assert_close, double_sum, noisy_wave, random_series
from sklearn.exceptions import NotFittedError

from nufftcf_sklearn import CorrelationEstimator, bootstrap, estimate_delay, significance
from nufftcf_sklearn._inference import replicates
from nufftcf_sklearn._inference.blocks import Blocks
from nufftcf_sklearn._inference.delay import _centroid
from nufftcf_sklearn._inference.red_noise import RedNoise, fit_red_noise
from nufftcf_sklearn._input.series import Series
from nufftcf_sklearn.datasets import make_coupled_pair, make_shifted_pair

LAGS = np.arange(40.0, 81)
NORMALIZATIONS = ["lag0", "variance", "pearson"]


def fit_pair(coupling=0.9, seed=0, n_days=3650, **options):
    data = make_coupled_pair(coupling, n_days=n_days, random_state=seed)
    return CorrelationEstimator(**options).fit(data.t, data.x, data.s, data.y, x_err=0.1, y_err=0.1)


@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("normalization", NORMALIZATIONS)
def test_blocks_add_up_to_the_estimate(normalization, cross):
    data = (*random_series(), *random_series(200, 250, seed=1))[: 2 + 2 * cross]
    fitted, lags = CorrelationEstimator(normalization=normalization).fit(*data), np.array([-7.0, 0, 3, 50])
    blocks = Blocks(fitted._correlator.problem, lags, 30.0)
    assert_close(blocks.estimate(), fitted.transform(lags))


@pytest.mark.parametrize("most_pairs", [0, 10**7], ids=["refitted", "listed"])
@pytest.mark.parametrize("on_lattice", [False, True])
@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("kernel", ["gaussian", "rectangle", "hann"])
def test_a_replicate_is_the_correlation_of_its_points(kernel, normalization, on_lattice, most_pairs, monkeypatch):
    monkeypatch.setattr(replicates, "MOST_PAIRS", most_pairs)
    t, s = (times.round() if on_lattice else times for times, _ in (random_series(), random_series(seed=1)))
    options = {"kernel": kernel, "normalization": normalization, "bin_width": 1.3, "same_time_pairs": False}
    problem, lags = CorrelationEstimator(**options).fit(t, t, s, s)._correlator.problem, np.array([5.0, -3, 0, 20])
    x, y, kept = noisy_wave(t, 2), noisy_wave(s, 3), np.arange(300) % 3 > 0
    values = [replicates.Values(x[None], 1.0 * kept[None]), replicates.Values(y[None], np.ones((1, 300)))]
    exact = on_lattice or kernel == "rectangle" or not most_pairs
    expected = double_sum(lags, t[kept], x[kept], s, y, **options)[0]
    assert_close(replicates.Replicator(problem, lags).correlate(values)[0], expected, 1e-6 if exact else 3e-3)


@pytest.mark.parametrize("normalization", NORMALIZATIONS)
def test_block_intervals_cover(normalization):
    hits, lags = [], np.array([0.0, 45, 55, 70])
    for seed in range(40):
        result = bootstrap(fit_pair(0.7, seed, normalization=normalization), lags, n_resamples=200, random_state=seed)
        truth = 0.7 * np.exp(-abs(lags - 60) / 10)
        hits.append((result.low < truth) & (truth < result.high))
    assert 0.88 < np.mean(hits) < 0.995


def test_standard_error_of_white_noise():
    t = np.arange(5000.0)
    fitted = CorrelationEstimator(kernel="rectangle").fit(t, np.random.default_rng(0).normal(size=5000))
    error = bootstrap(fitted, np.arange(1, 30), random_state=0).standard_error
    assert error.mean() == pytest.approx(5000**-0.5, rel=0.06)


def test_few_blocks_warn():
    with pytest.warns(UserWarning, match="Too few blocks"):
        bootstrap(fit_pair(n_days=300), LAGS, n_resamples=10)
    with pytest.warns(UserWarning, match="Too few blocks"):
        result = bootstrap(fit_pair(), LAGS, n_resamples=10, block_length=np.timedelta64(700, "D"))
    assert 700 <= result.block_length < 730


def test_fr_rss_makes_no_false_pairs():
    t, x = np.arange(400.0), np.random.default_rng(0).normal(size=400)
    fitted = CorrelationEstimator(kernel="rectangle", same_time_pairs=False).fit(t, x, x_err=0.1)
    samples = bootstrap(fitted, [0, 1], scheme="fr_rss", n_resamples=40, random_state=0).samples
    assert np.isnan(samples[:, 0]).all()
    assert np.isfinite(samples[:, 1]).all()


def test_fr_rss_adds_the_errors_over_the_root_of_the_multiplicity():
    t, x = random_series(3000)
    x = x / x.std()
    options = {"kernel": "rectangle", "bin_width": 1e-9, "normalization": "pearson"}

    def at_zero(**errors):
        fitted = CorrelationEstimator(**options).fit(t, x, t, x, **errors)
        return bootstrap(fitted, [0], scheme="fr_rss", n_resamples=64, random_state=0).samples.mean()

    assert at_zero() == pytest.approx(1)
    # The mean of 1/k over a Poisson(1) count k, given that it is not 0.
    assert at_zero(x_err=1.0, y_err=1.0) == pytest.approx(1 / (1 + 0.767), abs=0.015)


@pytest.mark.parametrize(
    ("function", "options", "field"),
    [
        (bootstrap, {}, "samples"),
        (bootstrap, {"scheme": "fr_rss"}, "samples"),
        (significance, {}, "high"),
        (significance, {"null": "white"}, "high"),
        (estimate_delay, {}, "samples"),
    ],
)
def test_seeds_workers_and_results(function, options, field, capsys):
    fitted = fit_pair(weights="inverse_variance")
    before = pickle.dumps(fitted)

    def run(**more):
        return function(fitted, LAGS, n_resamples=100, **options, **more)

    result = run(random_state=1)
    assert_close(getattr(run(random_state=1, n_jobs=2, progress=True), field), getattr(result, field), 1e-12)
    assert "100/100" in capsys.readouterr().err
    assert not np.allclose(getattr(run(random_state=np.random.RandomState(1)), field), getattr(result, field))
    assert pickle.dumps(fitted) == before
    assert len(repr(result)) < 130
    assert result.plot().get_xlabel().endswith("[d]")
    with pytest.raises(NotFittedError):
        function(CorrelationEstimator(), LAGS)
    for name, value in {"confidence_level": 95, "random_state": "a", "n_jobs": 0}.items():
        with pytest.raises(ValueError, match=name):
            run(**{name: value})


def test_red_noise_likelihood_is_the_gaussian_one():
    t, x = random_series(60)
    model, err = RedNoise(0.8, 9.0, 0.05), np.linspace(0.1, 0.5, 60)
    covariance = 0.8 * np.exp(-abs(t - t[:, None]) / 9) + np.diag(err**2 + 0.05)
    inverse = np.linalg.inv(covariance)
    rest = x - inverse.sum(axis=0) @ x / inverse.sum()
    expected = -0.5 * (np.linalg.slogdet(covariance)[1] + rest @ inverse @ rest + np.log(inverse.sum()))
    assert model.regress(Series(t, x, np.ones(60), err), np.empty((0, 60)))[0] == pytest.approx(expected)


def test_red_noise_fit_recovers_its_draws():
    series, model = (
        Series(*random_series(20_000, 30_000), np.ones(20_000), np.full(20_000, 0.3)),
        RedNoise(0.7, 12, 0.2),
    )
    drawn = series._replace(x=model.draw(series, 1, np.random.default_rng(0))[0])
    assert fit_red_noise(drawn) == pytest.approx(model, rel=0.12)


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


def test_delay_is_found_on_any_grid():
    data = make_shifted_pair(delay=60, random_state=0)
    fitted = CorrelationEstimator(bin_width=1, normalization="pearson").fit(data.t, data.x, data.s, data.y)
    for lags in (np.arange(40, 80, 0.25), np.r_[np.arange(80, 60, -0.05), np.arange(40, 60, 0.25)]):
        result = estimate_delay(fitted, lags, n_resamples=100, random_state=0)
        assert result.peak == pytest.approx(60, abs=0.3)
        assert result.centroid == pytest.approx(60, abs=0.3)
        assert result.low < result.centroid < result.high
        assert (len(result.samples), result.n_failed) == (100, 0)


@pytest.mark.parametrize("step", [0.1, 0.7, 1.0])
def test_centroid_of_a_lopsided_triangle(step):
    # It is above 0.8 from -2 to 4: a rectangle with its centre at 1, under a triangle with its centre at 2/3.
    lags = step * np.arange(-50, 90)
    centroid = _centroid(lags, np.minimum(1 + lags / 10, 1 - lags / 20))
    assert centroid == pytest.approx((4.8 * 1 + 0.6 * 2 / 3) / 5.4)


def test_a_peak_on_the_edge_fails():
    with pytest.warns(UserWarning, match="no clear peak"):
        result = estimate_delay(fit_pair(), np.arange(30.0, 58), n_resamples=50, random_state=0)
    assert np.isnan(result.centroid)
    assert result.n_failed == 50


@pytest.mark.filterwarnings("ignore:.*no clear peak")
def test_weak_peaks_have_more_height_bias():
    weak, strong = (estimate_delay(fit_pair(rho), LAGS, n_resamples=200, random_state=0) for rho in (0.1, 0.95))
    assert weak.height_bias > strong.height_bias >= 0
