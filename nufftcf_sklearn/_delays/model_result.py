"""What `fit_delay_model` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._models.noise_fit import Observations
from .._models.noise_process import Noise, Samples, covariance, shift_of, whiten
from .._prepare.series import Series
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import Judged, frame_by_lag
from .._utils.statistics import cell_widths
from .._utils.types import Caption, Floats

VALUES_AT_ONCE = 2_000_000
CURVE_POINTS = 700  # So many evenly spaced times, and as many that follow the data.


class PosteriorMeans(NamedTuple):
    values: Floats  # The points of both series, less their terms.
    shared: Floats  # z at each of the times asked for.
    own: Floats  # w, at those times plus the shift.


def posterior_means(data: Observations, noise: Noise, times: Floats) -> PosteriorMeans:
    """Return the mean of each signal given the data, which is its covariance with them times their weights.

    Whitening both factors turns that into a plain product, at a cost linear in the points.
    """
    samples = data.samples
    variances = np.empty(len(data.samples.t))
    whitened = data.rows.copy()
    whiten(samples, noise, whitened, variances)
    coefficients = np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=None)[0]
    values, innovations = (rows[-1] - coefficients @ rows[:-1] for rows in (data.rows, whitened))
    t, s = np.split(samples.t, [samples.n_first])
    s = s - shift_of(samples, noise)
    courses = []
    for some in np.array_split(times[:, None], len(times) * len(values) // VALUES_AT_ONCE + 1):
        with_x = covariance(some - t, *noise[:3], from_driver=samples.is_response)
        with_y = noise.coupling * covariance(some - s, *noise[:3])
        own = covariance(some - s, noise.own_variance, noise.own_timescale, 0.0)
        rows = np.block([[with_x, with_y], [np.zeros_like(with_x), own]])
        whiten(samples, noise, rows, variances)
        courses.append((rows @ innovations).reshape(2, -1))
    return PosteriorMeans(values, *np.hstack(courses))


def store_model(data: Observations, noise: Noise, first: Series, captions: Sequence[Caption]) -> dict[str, Any]:
    """Return what `plot_aligned` needs, as built-in types and arrays."""
    return {
        "samples": data.samples._asdict(),
        "rows": data.rows,
        "noise": noise._asdict(),
        "mean": first.mean,
        "deviation": first.deviation,
        "captions": [caption._asdict() for caption in captions],
    }


@public
@dataclass(frozen=True, repr=False, eq=False)
class DelayModelResult(Judged):
    """How much later y is than x, as returned by `fit_delay_model`.

    Attributes
    ----------
    delay : float
        The median of `probability`.
    low, high : float
        Its central interval.
    gain : float
        The log-likelihood of the best delay over that of the median one. Unrelated series seldom pass 7.
    lags : ndarray of shape (n_lags,)
        The delays that were asked for, and finer ones where the probability is.
    probability : ndarray of shape (n_lags,)
        That of the stretch around each of `lags`. It sums to 1.
    reliable : bool
        True if there are no `warnings`.
    confidence_level : float
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    delay: float
    low: float
    high: float
    gain: float
    lags: Floats
    probability: Floats
    confidence_level: float
    time_unit: str
    _model: dict[str, Any]

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with the probability of each lag."""
        return frame_by_lag(self)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the probability density of the delay where it is not negligible, and return the axes.

        `style` goes to the line: color, label and the like.
        """
        unit = plots.unit_label(self.time_unit)
        ax = plots.axes(ax, plots.labelled("Delay", self.time_unit), f"Probability density [1/{unit}]")
        density = self.probability / cell_widths(self.lags)
        ax.plot(self.lags, density, **plots.styled({"linewidth": 1.2}, style))
        inside = np.r_[self.low, self.lags[(self.lags > self.low) & (self.lags < self.high)], self.high]
        label = f"{100 * self.confidence_level:g}% interval"
        heights = np.interp(inside, self.lags, density)
        ax.fill_between(inside, heights, color=plots.last_color(ax), alpha=0.25, linewidth=0, label=label)
        ax.axvline(
            self.delay,
            color="C3",
            linewidth=1,
            label=f"Delay {quoting.lag(self.delay, self.lags)} {unit}{self._caveat}",
        )
        start, end = np.interp([0.001, 0.999], np.cumsum(self.probability), self.lags)
        margin = (end - start) / 2 or 1.0
        ax.set(xlim=(max(start - margin, self.lags[0]), min(end + margin, self.lags[-1])), ylim=(0, None))
        plots.legend(ax)
        return ax

    def plot_aligned(self, ax: Any = None) -> Any:
        """Draw both series on top of each other with the signal that they share, and y's own in a panel below.

        y is shifted by the likeliest delay, loses its own variation, and is scaled to x. Returns the upper axes.
        """
        model = self._model
        samples = Samples(**model["samples"])
        noise = Noise(**model["noise"])
        captions = [Caption(**fields) for fields in model["captions"]]
        x_name, y_name = plots.series_names(captions)
        is_y = np.arange(len(samples.t)) >= samples.n_first
        t = samples.t - is_y * samples.delay
        evenly = np.linspace(t.min(), t.max(), CURVE_POINTS)
        times = np.union1d(evenly, np.quantile(t, np.linspace(0, 1, CURVE_POINTS)))
        data = Observations.of(samples, model["rows"], len(model["rows"]) - 1)
        courses = posterior_means(data, noise, times + samples.delay - shift_of(samples, noise))

        scales = model["deviation"] / np.where(is_y, noise.coupling, 1.0)
        values = model["mean"] + scales * (courses.values - is_y * np.interp(t, times, courses.own))
        errors = scales * np.sqrt(samples.stated)
        ax, below = plots.panels(ax, [3, 1])
        t, times = (plots.as_given_times(numbers, captions[0], self.time_unit) for numbers in (t, times))
        shifted = (
            f"{y_name}, shifted back by {quoting.lag(samples.delay, self.lags)} {plots.unit_label(self.time_unit)}"
        )
        for chosen, label, color in (~is_y, x_name, "C0"), (is_y, shifted, "C1"):
            plots.points(ax, t[chosen], values[chosen], errors[chosen], {"label": label, "color": color})
        shared = model["mean"] + model["deviation"] * courses.shared
        ax.plot(times, shared, color="k", linewidth=0.8, zorder=3, label="Shared signal")
        below.plot(times, scales[-1] * courses.own, color="C1")
        plots.label_values(ax, captions[0], "x")
        plots.label_values(below, captions[0]._replace(value=None), "Own part of y")
        plots.label_time(below, captions[0], self.time_unit)
        plots.legend(ax)
        return ax

    @property
    def _quoted(self) -> str:
        return quoting.lag_with_interval(
            (self.delay, self.low, self.high), self.lags, plots.unit_label(self.time_unit), self.confidence_level
        )

    def _key_numbers(self) -> dict[str, str]:
        verdict = "yes" if self.reliable else "no"
        return {"Delay": self._quoted, "Gain in log-likelihood": f"{self.gain:.3g}", "Reliable": verdict}

    def _summary(self) -> str:
        return f"delay={self._quoted}, gain={self.gain:.3g}, reliable={self.reliable}"
