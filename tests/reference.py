"""The definition of the estimator, written as plainly as possible, and the data that tests share."""

import warnings

import numpy as np
import pytest
from sklearn.base import clone

from nufftcf_sklearn import CorrelationEstimator
from nufftcf_sklearn.datasets import make_coupled_pair

KERNELS = {
    "gaussian": lambda z: np.exp(-(z**2) / 2),
    "rectangle": lambda z: (abs(z) <= 1).astype(float),
    "hann": lambda z: np.where(abs(z) <= 1, np.cos(np.pi * z / 2) ** 2, 0),
}


def declustering(t, length):
    return np.ones(len(t)) if length is None else 1 / np.maximum(0, 1 - abs(t - t[:, None]) / length).sum(axis=1)


def prepare(t, x, err, given=None, decluster=None):
    u = np.ones(len(x))
    if err is not None:
        u = 1 / (err**2 + max(0, (1.4826 * np.median(abs(x - np.median(x)))) ** 2 - np.median(err**2)))
        u = u / u.mean()
    if given is not None or decluster is not None:
        u = u * declustering(t, decluster) * (1 if given is None else given)
        u = u * u.sum() / (u @ u)
    x = x - np.average(x, weights=u)
    return t, x / np.sqrt(np.average(x**2, weights=u)), u


def at_lag(lag, first, second, kernel, width, same_time_pairs, pearson):
    (t, x, u), (s, y, v) = first, second
    gaps = s - t[:, None]
    weights = KERNELS[kernel]((gaps - lag) / width) * np.outer(u, v) * (same_time_pairs or gaps != 0)
    count, of_x, of_y = weights.sum(), weights.sum(axis=1), weights.sum(axis=0)
    if not pearson:
        return x @ weights @ y / count, count
    x, y = x - of_x @ x / count, y - of_y @ y / count
    variances = np.array([of_x @ x**2, of_y @ y**2]) / count
    return x @ weights @ y / count / np.sqrt(variances.prod()) if variances.min() >= 1e-6 else np.nan, count


@np.errstate(all="ignore")
def double_sum(lags, t, x, s=None, y=None, *, x_err=None, y_err=None, bin_width, relative_width=0, **options):
    """Return the correlation and the pair count."""
    kernel, normalization = options.get("kernel", "gaussian"), options.get("normalization", "lag0")
    first = prepare(t, x, x_err, options.get("x_weights"), options.get("decluster"))
    second = first if s is None else prepare(s, y, y_err, options.get("y_weights"), options.get("decluster"))
    rest = options.get("same_time_pairs", True), normalization == "pearson"
    values, counts = np.transpose(
        [at_lag(lag, first, second, kernel, bin_width + relative_width * abs(lag), *rest) for lag in lags]
    )
    if normalization == "lag0":
        values /= np.sqrt(np.prod([at_lag(0, z, z, kernel, bin_width, True, False)[0] for z in (first, second)]))
    return np.where(counts >= options.get("min_pairs", 0.5), values, np.nan), counts


def assert_close(actual, expected, tolerance=1e-6):
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def noisy_wave(t, seed=0, period=12.0):
    return np.sin(2 * np.pi * t / period) + 0.5 * np.random.default_rng(seed).normal(size=len(t))


def random_series(n=300, span=400.0, seed=0, period=12.0):
    t = np.sort(np.random.default_rng([seed, 1]).uniform(0, span, n))
    return t, noisy_wave(t, seed, period)


def fit_pair(coupling=0.9, seed=0, n_days=3650, **options):
    data = make_coupled_pair(coupling, n_days=n_days, random_state=seed)
    return CorrelationEstimator(**options).fit(data.t, data.x, data.s, data.y, x_err=0.1, y_err=0.1)


def red_noise(t, timescale, rng):
    """An Ornstein-Uhlenbeck process of variance 1, at sorted times."""
    x = rng.normal(size=len(t))
    for i, kept in enumerate(np.exp(-np.diff(t) / timescale), 1):
        x[i] = kept * x[i - 1] + np.sqrt(1 - kept**2) * x[i]
    return x


def nights_with_bursts(rng, n_exposures=150):
    """Four seasons of nightly times, and two nights of rapid exposures."""
    nights = np.flatnonzero((np.arange(1400) % 365 < 240) & (rng.random(1400) < 0.35))
    rapid = np.add.outer([100.2, 101.2], np.arange(n_exposures) * 5e-4 + rng.uniform(0, 1e-4, n_exposures))
    return np.sort(np.append(rng.normal(nights, 0.04), rapid))


def readings_then_logger():
    """Forty years of fortnightly readings, and then two of a logger."""
    return np.append(np.arange(0, 14_000, 14.0), np.arange(14_000, 14_700, 0.25))


def messages_of(call):
    """Return all the warnings of a call, as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return " ".join(str(warning.message) for warning in caught)


# For tests of exactness, whose data are awkward on purpose.
ARTEFACTS_ALLOWED = pytest.mark.filterwarnings(
    "ignore:normalization='lag0' multiplies",
    "ignore:Pairs with equal time",
    "ignore::nufftcf_sklearn.exceptions.SamplingWarning",
)


def warnings_of(call):
    """Return the result of a call, and the warnings that it gave."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    return result, [warning.message for warning in caught]


def follow_advice(estimator, job, kind):
    """Return the warning of one kind, and the result after its fix, which must then be rid of that kind."""
    warning = next(found for found in warnings_of(lambda: job(clone(estimator)))[1] if isinstance(found, kind))
    assert warning.fix
    result, left = warnings_of(lambda: job(clone(estimator).set_params(**warning.fix)))
    assert not [found for found in left if isinstance(found, kind)]
    return warning, result


def echo(t, s, delay, timescale=20, seed=0):
    """Return t, x, s, y for red noise that y repeats after a delay."""
    rng = np.random.default_rng(seed)
    times, places = np.unique(np.r_[t, s - delay], return_inverse=True)
    x, y = np.split(red_noise(times, timescale, rng)[places] + 0.1 * rng.normal(size=len(places)), [len(t)])
    return t, x, s, y
