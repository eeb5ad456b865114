"""The nulls of significance: the choice of red noise, the user's own, and large pools."""

import numpy as np
import pytest
from noise_reference import power_law_noise
from reference import assert_close, fit_pair, nights_with_bursts, red_noise

from nufftcf_sklearn import CorrelationEstimator, PooledCorrelationEstimator, fit_noise_model, significance
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._models.record import Record
from nufftcf_sklearn._prepare.packed import PackedCurves
from nufftcf_sklearn._uncertainty import surrogates
from nufftcf_sklearn._uncertainty.nulls import surrogates_of

pytestmark = pytest.mark.filterwarnings("ignore::nufftcf_sklearn.CorrelationWarning")
LAGS = np.arange(-20.0, 21, 4)
recommended = CorrelationEstimator.recommended


def run(fitted, lags=LAGS, **options):
    return significance(fitted, lags, **{"n_resamples": 128, "random_state": 0} | options)


def width(fitted, **options):
    result = run(fitted, **options)
    return np.mean(result.high - result.low)


def draw(fitted, null="red_noise"):
    record = Record(PackedCurves.of(read_fitted(fitted).correlation.sides[0]), False)
    rng = np.random.default_rng(0)
    return record.series, surrogates_of(null, record, "D", rng).draw(200, rng)


def test_each_series_gets_its_likeliest_model_and_the_result_shows_it():
    rng, t = np.random.default_rng(0), np.arange(0, 6000.0, 4)
    result = run(recommended().fit(t, power_law_noise(t, 1.3, rng), t, red_noise(t, 20, rng)))
    assert result.null == "red_noise"
    assert result.null_models[0].startswith("power law of slope 1.")
    assert result.null_models[1].startswith("damped, timescale ")
    assert "(power law; damped)" in repr(result)
    assert all(text in result._repr_html_() for text in result.null_models)


def test_where_the_damped_model_fits_best_a_seed_gives_what_it_gave_in_release_0_4():
    assert_close(run(fit_pair(0, n_days=1500), [0, 10, 20]).high, [0.157025, 0.200604, 0.20797], 1e-5)


@pytest.mark.parametrize("slope", [1.5, 3])
def test_the_band_holds_unrelated_power_laws(slope):
    t, is_outside = np.arange(0, 900.0, 3), []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x, y = (rng.normal(power_law_noise(t, slope, rng), 0.1) for _ in "xy")
        is_outside.append(run(recommended().fit(t, x, t, y), n_resamples=63).p_values < 0.05)
    assert np.mean(is_outside) < 0.12


def test_the_errors_of_faint_points_do_not_break_up_the_flares_of_the_surrogates():
    rng, t = np.random.default_rng(0), np.arange(3000.0)
    flux = np.exp(1.3 * red_noise(t, 10, rng))
    series, (x, _) = draw(recommended().fit(t, rng.normal(flux / flux.std(), 0.2), x_err=0.2))
    assert_close(np.sort(x[0]), np.sort(series.x))
    # The process has 0.79 from point to point. Normal scores that are fitted without their errors give about 0.4.
    assert np.median(np.mean(x[:, 1:] * x[:, :-1], axis=1)) == pytest.approx(0.79, abs=0.11)


@pytest.mark.parametrize("null", ["red_noise", "white"])
def test_sampling_weights_stay_at_their_times_and_a_burst_lends_no_night_its_values(null):
    rng = np.random.default_rng(0)
    t = nights_with_bursts(rng, 500)
    series, (x, u) = draw(recommended(decluster=1).fit(t, np.exp(red_noise(t, 10, rng))), null)
    assert_close(u, np.tile(series.u, (200, 1)))
    if null == "red_noise":
        is_night = series.declustering > 0.1
        assert_close(
            np.quantile(x[:, is_night], [0.1, 0.5, 0.9]), np.quantile(series.x[is_night], [0.1, 0.5, 0.9]), 0.1
        )


def test_a_function_gets_the_times_and_may_return_any_unit():
    fitted, seen = fit_pair(0, n_days=1500), []

    def own(t, rng):
        seen.append(t.copy())
        values = red_noise(t, 10, rng)
        t[:] = 0
        return values

    assert width(fitted, null=own) == pytest.approx(width(fitted), rel=0.2)
    assert_close(seen[1], read_fitted(fitted).correlation.series[0].t)
    assert width(fitted, null=lambda t, rng: list(1e-200 * (5 + own(t, rng)))) == pytest.approx(width(fitted, null=own))
    mixed = run(fitted, null=(own, "white"))
    assert (mixed.null, mixed.null_models[0]) == ("custom", "the function own")
    assert np.mean(mixed.high - mixed.low) < 0.7 * width(fitted)


def test_a_fitted_model_is_simulated_with_the_errors_of_the_series_and_in_its_unit_of_time():
    rng, t = np.random.default_rng(0), np.arange(2000.0)
    data = rng.normal(5 * red_noise(t, 10, rng), 5)
    model = fit_noise_model(recommended(time_unit="h").fit(24 * t, data, x_err=5))
    _, (x, _) = draw(recommended().fit(t, data, x_err=5), model)
    variance = model.amplitude**2 + model.jitter**2 + 25
    expected = model.amplitude**2 * np.exp(-24 * 5 / model.timescale) / variance
    assert np.mean(x[:, 5:] * x[:, :-5]) / np.mean(x**2) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("null", "message"),
    [
        ("pink", "'red_noise', 'white'"),
        (None, "got None"),
        (np.zeros(3), "got a ndarray"),
        (["white"] * 3, "3 nulls"),
        (lambda t, rng: np.ones(3), "one value for each time"),
        (lambda t, rng: (t, t), "one value for each time"),
        (lambda t, rng: t * np.nan, "NaN"),
        (lambda t, rng: np.ma.masked_less(t, 50), "NaN"),
        (lambda t, rng: t * 0 + 0.1, "constant"),
        (lambda t, rng: "a", "must return numbers"),
    ],
)
def test_bad_nulls(null, message):
    with pytest.raises(ValueError, match=message):
        run(fit_pair(n_days=500), null=null)


@pytest.mark.parametrize("standardize", ["each", "together"])
@pytest.mark.parametrize("null", ["red_noise", "white"])
def test_a_pool_in_parts_gives_the_band_of_the_whole(standardize, null, monkeypatch, capsys):
    rng = np.random.default_rng(0)
    curves = [(t, red_noise(t, 5, rng)) for t in np.sort(rng.uniform(0, 40, (400, 15)))]
    pool = PooledCorrelationEstimator(recommended(), standardize=standardize).fit(curves)
    lags = [2, 5, 10, 1000]
    whole = run(pool, lags, null=null, n_resamples=256)
    monkeypatch.setattr(surrogates, "MAX_POINTS_AT_ONCE", 1000)
    monkeypatch.setattr(surrogates, "POINTS_PER_PART", 1500)
    parts = run(pool, lags, null=null, n_resamples=256)
    assert not np.array_equal(parts.high[:3], whole.high[:3])
    tolerance = 0.25 * np.nanmax(whole.high - whole.low)
    assert_close([parts.low, parts.high], [whole.low, whole.high], tolerance)
    assert (parts.global_p_value < 0.01) == (null == "white")
    assert_close(run(pool, lags, null=null, n_resamples=256, n_jobs=2, progress=True).high, parts.high, 1e-12)
    assert "400/400" in capsys.readouterr().err
