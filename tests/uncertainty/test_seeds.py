"""What all functions that resample share."""

import pickle

import numpy as np
import pytest
from reference import assert_close, fit_pair
from sklearn.exceptions import NotFittedError

from nufftcf_sklearn import CorrelationEstimator, bootstrap, estimate_delay, significance

LAGS = np.arange(40.0, 81)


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
    assert result.plot().figure.axes[-1].get_xlabel().endswith("[d]")
    with pytest.raises(NotFittedError):
        function(CorrelationEstimator(), LAGS)
    for name, value in {"confidence_level": 95, "random_state": "a", "n_jobs": 0}.items():
        with pytest.raises(ValueError, match=name):
            run(**{name: value})
