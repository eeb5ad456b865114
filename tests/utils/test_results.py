"""What every result offers in a notebook."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import fit_pair, random_series, warnings_of

import nufftcf_sklearn as cf
from nufftcf_sklearn._utils import plots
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
    assert ax.get_legend_handles_labels()[1] == ["g", "r", "Subtracted", "Clipped"]
    assert np.isin(ax.lines[0].get_xdata().astype("M8[s]"), dates.to_numpy().astype("M8[s]")).mean() > 0.9


def test_rounding_in_a_lag_is_not_shown():
    t, x = random_series()
    fitted = cf.CorrelationEstimator.recommended().fit(t, x, t, x)
    result = warnings_of(lambda: cf.estimate_delay(fitted, np.arange(-4, 4, 0.1), **DRAWS))[0]
    assert result.peak != 0
    assert "e-" not in "".join(
        [repr(result), result.correlogram._repr_html_(), *result.plot().get_legend_handles_labels()[1]]
    )


def test_lags_of_minutes_get_ticks_in_minutes_and_keep_their_data():
    t = np.arange(500) / 1440
    fitted = cf.CorrelationEstimator.recommended().fit(t, np.sin(900 * t))
    ax = fitted.correlogram(t[:31]).plot()
    ax.figure.canvas.draw()
    ticks = dict(zip((label.get_text() for label in ax.get_xticklabels()), ax.get_xticks(), strict=True))
    assert (ax.get_xlabel(), ticks["10"]) == ("Lag [min]", pytest.approx(10 / 1440))
    assert fitted.correlogram(t[:400]).plot(ax).get_xlabel() == "Lag [d]"
    assert [plots.duration(lag, t, "D") for lag in (-5 / 1440, 0.25, 1e-19)] == ["-5 min", "0.25 d", "0 d"]


def test_the_legend_leaves_the_power_of_ten_clear():
    t = np.arange(50.0)
    ax = cf.CorrelationEstimator(detrend="linear").fit(t, 1e-15 * np.sin(t)).plot_series()
    ax.figure.canvas.draw()
    assert not ax.yaxis.get_offset_text().get_window_extent().overlaps(ax.get_legend().get_window_extent())


def test_long_names_are_cut_and_stay_apart():
    names = [
        f"Groundwater monitoring well {name}"
        for name in ("North", "a" * 20 + "1" + "b" * 20, "a" * 20 + "2" + "b" * 20)
    ]
    short = plots.short_names(names)
    assert short[0] == "…North"
    assert len(set(short)) == 3
    assert max(map(len, short)) <= 20
