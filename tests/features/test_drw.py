"""The columns of the damped random walk."""

import numpy as np
import pytest
from reference import red_noise

from nufftcf_sklearn import CorrelationEstimator, fit_noise_model
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._features import drw
from nufftcf_sklearn._prepare.packed import PackedCurves


def quasar(seed, n=80, has_errors=True):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 3000, n))
    x = rng.normal(19 + 0.2 * red_noise(t, 100, rng), 0.03)
    return (t, x, np.full(n, 0.03)) if has_errors else (t, x)


def columns_of(estimators, has_terms=False):
    curves = PackedCurves.of([read_fitted(estimator).correlation.series[0] for estimator in estimators])
    return dict(zip(drw.DRW_NAMES, drw.describe_drw(curves, has_terms).T, strict=True))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("detrend", [None, "linear"])
def test_the_columns_match_fit_noise_model(detrend, monkeypatch):
    monkeypatch.setattr(drw, "POINTS_PER_CALL", 200)
    estimators = [CorrelationEstimator(detrend=detrend).fit(quasar(seed, has_errors=seed % 2)) for seed in range(6)]
    columns = columns_of(estimators, detrend is not None)
    fits = [fit_noise_model(estimator, jitter=False) for estimator in estimators]
    assert columns["drw_timescale"] == pytest.approx([fit.timescale for fit in fits], rel=0.01)
    assert columns["drw_amplitude"] == pytest.approx([fit.amplitude for fit in fits], rel=0.01)
    short = [fit.amplitude * np.sqrt(2 / fit.timescale) for fit in fits]
    assert columns["drw_short_amplitude"] == pytest.approx(short, rel=0.01)
    squares = [np.sum(fit.whitened()[1] ** 2) for fit in fits]
    assert columns["drw_reduced_chi2"] * (78 if detrend else 79) == pytest.approx(squares, rel=0.01)


def test_the_gains_against_dense_matrices():
    t, x, err = quasar(0, n=40)
    columns = {name: column[0] for name, column in columns_of([CorrelationEstimator().fit((t, x, err))]).items()}

    def likelihood(covariance):
        inverse = np.linalg.inv(covariance + np.diag(err**2))
        residuals = x - inverse.sum(axis=0) @ x / inverse.sum()
        return (np.linalg.slogdet(inverse)[1] - residuals @ inverse @ residuals - np.log(inverse.sum())) / 2

    def of_damped(variance, timescale):
        return likelihood(variance * np.exp(-abs(t - t[:, None]) / timescale))

    best = of_damped(columns["drw_amplitude"] ** 2, columns["drw_timescale"])
    white = likelihood((x.var(ddof=1) - err[0] ** 2) * np.eye(40))
    longest = 10 * np.ptp(t)
    walk = of_damped(columns["drw_walk_amplitude"] ** 2 * longest / 2, longest)
    assert columns["drw_white_gain"] * 40 == pytest.approx(best - white, abs=0.02)
    assert columns["drw_walk_gain"] == pytest.approx(best - walk, abs=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_few_points_give_nan_and_awkward_ones_stay_finite():
    t, x, err = quasar(1, n=30)
    curves = [
        (t[:4], x[:4], err[:4]),
        (t[:5], x[:5], err[:5]),
        (t, x, 1e4 * err),
        (t, x, 0 * err),
        (t, 1e150 * x, 1e150 * err),
        (t.round(-3), x, np.where(np.arange(30) % 2, err, 0)),
        (t, t, 1e-9 * err),
    ]
    table = np.array(list(columns_of([CorrelationEstimator().fit(curve) for curve in curves]).values()))
    assert np.isnan(table[:, 0]).all()
    assert np.isfinite(table[:, 1:]).all()
