"""What every result offers in a notebook."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import fit_pair, random_series, warnings_of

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
    cf.ZdcfPeak: lambda: cf.zdcf(fit_pair(n_days=400)).peak(),
    cf.DelayModelResult: lambda: cf.fit_delay_model(fit_pair(n_days=600), np.arange(0, 120.0)),
    cf.Periodogram: lambda: cf.periodogram(star()),
    cf.StructureFunction: lambda: cf.structure_function(star()),
}


@pytest.mark.parametrize("kind", RESULTS, ids=lambda kind: kind.__name__)
def test_fields_frame_html_and_style(kind):
    result = RESULTS[kind]()
    assert type(result) is kind
    assert all(name in kind.__doc__ for name in vars(result) if not name.startswith("_"))
    rows = getattr(result, "frequencies", getattr(result, "lags", [0]))
    assert len(result.to_frame()) == (1 if kind is cf.ZdcfPeak else len(rows))
    assert vars(pickle.loads(pickle.dumps(result))).keys() == vars(result).keys()
    assert result._repr_html_().count("<tr>") >= 2
    for ax in pyplot.subplots()[1], pyplot.figure().add_axes((0.1, 0.1, 0.8, 0.8)):
        assert result.plot(ax, color="purple", label="Mine", lw=3) is ax
        assert "purple" in [line.get_color() for line in ax.lines]
        assert "Mine" in [text.get_text() for text in ax.get_legend().get_texts()]
        title = ax.set_title("A title that comes after the legend")
        ax.figure.canvas.draw()
        assert title.get_window_extent().y0 >= ax.get_legend().get_window_extent().y1 - 2
        assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1


def test_two_correlograms_share_the_panel_of_pair_counts():
    curve = star().correlogram(LAGS)
    ax = curve.plot(curve.plot(pair_count=True), pair_count=True)
    _, below = ax.figure.axes
    assert (len(below.collections), below.get_xlabel()) == (2, "Lag [d]")
    assert below.collections[0].get_paths()[0].vertices[:, 1].max() == curve.pair_count.max()


def test_a_p_value_at_its_floor_is_a_limit():
    result = cf.significance(fit_pair(), LAGS, n_resamples=100, random_state=0)
    assert "p < 0.01" in repr(result) and "p < 0.01" in result.plot().get_legend().get_texts()[0].get_text()


def test_the_draws_of_a_delay_fill_their_panel():
    result = cf.estimate_delay(fit_pair(), np.arange(-500, 500.0), **DRAWS)
    below = result.plot().figure.axes[1]
    assert np.ptp(below.get_xlim()) < 10 * (result.high - result.low)


def test_a_series_is_drawn_in_its_dates_names_and_bands():
    data = make_rotating_star(random_state=0)
    dates, band = pd.Timestamp("2019") + pd.to_timedelta(data.t, "D"), np.resize(["g", "r"], len(data.t))
    table = pd.DataFrame({"date": dates, "mag": 15 + data.x, "err": data.x_err, "band": band})
    ax = cf.CorrelationEstimator(columns={"group": "band"}, clip=2).fit(table).plot_series()
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.yaxis_inverted()) == ("date", "mag", True)
    assert ax.get_legend_handles_labels()[1] == ["g", "r", "Removed", "Clipped"]
    assert np.isin(ax.lines[0].get_xdata().astype("M8[s]"), dates.to_numpy().astype("M8[s]")).mean() > 0.9


def test_rounding_in_a_lag_is_not_shown():
    t, x = random_series()
    fitted = cf.CorrelationEstimator.recommended().fit(t, x, t, x)
    result = warnings_of(lambda: cf.estimate_delay(fitted, np.arange(-4, 4, 0.1), **DRAWS))[0]
    assert result.peak != 0
    assert "e-" not in "".join(
        [repr(result), result.correlogram._repr_html_(), *result.plot().get_legend_handles_labels()[1]]
    )
