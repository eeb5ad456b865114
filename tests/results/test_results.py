"""What every result offers in a notebook."""

import numpy as np
import pytest
from matplotlib import pyplot
from reference import fit_pair

import nufftcf_sklearn as cf
from nufftcf_sklearn.datasets import make_rotating_star

LAGS, DRAWS = np.arange(40.0, 81), {"n_resamples": 32, "random_state": 0}


def star():
    data = make_rotating_star(random_state=0)
    return cf.CorrelationEstimator().fit(data.t, data.x)


RESULTS = {
    cf.Correlogram: lambda: star().correlogram(LAGS),
    cf.BootstrapResult: lambda: cf.bootstrap(fit_pair(), LAGS, **DRAWS),
    cf.SignificanceResult: lambda: cf.significance(fit_pair(), LAGS, **DRAWS),
    cf.DelayResult: lambda: cf.estimate_delay(fit_pair(), LAGS, **DRAWS),
    cf.PeriodResult: lambda: cf.estimate_period(star()),
    cf.RotationResult: lambda: cf.fit_rotation_model(star(), np.arange(15)),
    cf.ZdcfResult: lambda: cf.zdcf(fit_pair(n_days=400)),
}


@pytest.mark.parametrize("kind", RESULTS, ids=lambda kind: kind.__name__)
def test_fields_frame_html_and_style(kind):
    result = RESULTS[kind]()
    assert type(result) is kind
    assert all(name in kind.__doc__ for name in vars(result) if not name.startswith("_"))
    assert len(result.to_frame()) == len(getattr(result, "lags", [0]))
    assert result._repr_html_().count("<tr>") >= 2
    for ax in pyplot.subplots()[1], pyplot.figure().add_axes((0.1, 0.1, 0.8, 0.8)):
        assert result.plot(ax, color="purple", label="Mine", lw=3) is ax
        assert "purple" in [line.get_color() for line in ax.lines]
        assert "Mine" in [text.get_text() for text in ax.get_legend().get_texts()]
        ax.figure.canvas.draw()


def test_two_correlograms_share_the_panel_of_pair_counts():
    curve = star().correlogram(LAGS)
    ax = curve.plot(curve.plot(pair_count=True), pair_count=True)
    _, below = ax.figure.axes
    assert (len(below.collections), below.get_xlabel()) == (2, "Lag [d]")
    assert below.collections[0].get_paths()[0].vertices[:, 1].max() == curve.pair_count.max()
