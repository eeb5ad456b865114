"""What `fit_delay_model` returns, and the posterior means that its `plot_aligned` draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from .._models.noise_fit import Observations
from .._models.noise_process import Noise, Samples, covariance, time_shift, whiten
from .._prepare.series import Series
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import ResultWithVerdict, frame_by_lag
from .._utils.statistics import cell_widths
from .._utils.types import Caption, Floats
from .known_input import KnownInputLikelihood
from .model_likelihood import DelayLikelihood, DelayModel, JointLikelihood

COVARIANCES_AT_ONCE = 2_000_000  # An array of so many takes 16 MB.
N_CURVE_TIMES = 700  # About one for each pixel of a figure: so many evenly spaced, and as many that follow the data.


@public
@dataclass(frozen=True, repr=False, eq=False)
class DelayModelResult(ResultWithVerdict):
    """How much later y is than x, as returned by `fit_delay_model`.

    Attributes
    ----------
    delay : float
        The median of `probability`, in `time_unit`. It is positive if y is later than x.
    low, high : float
        Its central interval.
    gain : float
        The log-likelihood of the best delay over the median delay's. Unrelated series seldom pass 7.
    lags : ndarray of shape (n_lags,)
        The delays that were asked for, and finer ones where the probability is.
    probability : ndarray of shape (n_lags,)
        The probability of the stretch around each of `lags`. It sums to 1.
    reliable : bool
        True if there are no `warnings`.
    confidence_level : float
        The probability between `low` and `high`.
    time_unit : str
        The estimator's unit of time.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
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
            label=f"Delay {plots.duration(self.delay, self.lags, self.time_unit)}{self._caveat}",
        )
        start, end = np.interp([0.001, 0.999], np.cumsum(self.probability), self.lags)
        margin = (end - start) / 2 or 1.0
        ax.set(xlim=(max(start - margin, self.lags[0]), min(end + margin, self.lags[-1])), ylim=(0, None))
        plots.label_lags(ax, "Delay", self.time_unit)
        plots.legend(ax)
        return ax

    def plot_aligned(self, ax: Any = None) -> Any:
        """Draw both series on top of each other with the signal that they share, and y's own in a panel below.

        y is shifted by the best-fitting delay, loses its own variation, and is scaled to x. If x was taken as a known
        input, y is drawn as it is, with its fitted response to x. Returns the upper axes.
        """
        model = self._model
        if "response" in model:
            return self._plot_response(ax)
        samples = Samples(**model["samples"])
        noise = Noise(**model["noise"])
        captions = [Caption(**fields) for fields in model["captions"]]
        x_name, y_name = plots.series_names(captions)
        is_y = np.arange(len(samples.t)) >= samples.n_first
        t = samples.t - is_y * samples.delay
        evenly = np.linspace(t.min(), t.max(), N_CURVE_TIMES)
        times = np.union1d(evenly, np.quantile(t, np.linspace(0, 1, N_CURVE_TIMES)))
        data = Observations.of(samples, model["rows"], len(model["rows"]) - 1)
        shift = time_shift(samples.delay, noise.smoothing, samples.is_response)
        residuals, shared, own = posterior_means(data, noise, times + samples.delay - shift)

        scales = model["deviation"] / np.where(is_y, noise.coupling, 1.0)
        without_own = residuals - is_y * np.interp(t, times, own)
        values = model["mean"] + scales * without_own
        errors = scales * np.sqrt(samples.stated)
        ax, below = plots.panels(ax, [3, 1])
        t, times = (plots.as_given_times(numbers, captions[0], self.time_unit) for numbers in (t, times))
        delay = plots.duration(samples.delay, self.lags, self.time_unit)
        shifted = f"{y_name}, rescaled and shifted back by {delay}"
        for is_series, label, color in (~is_y, x_name, "C0"), (is_y, shifted, "C1"):
            plots.points(ax, t[is_series], values[is_series], errors[is_series], {"label": label, "color": color})
        shared = model["mean"] + model["deviation"] * shared
        ax.plot(times, shared, color="k", linewidth=0.8, zorder=3, label="Shared signal")
        below.plot(times, scales[-1] * own, color="C1")
        plots.label_values(ax, captions[0], "x")
        plots.label_values(below, captions[0]._replace(value=None), f"Only in {y_name}")
        plots.label_time(below, captions[0], self.time_unit)
        plots.legend(ax)
        return ax

    def _plot_response(self, ax: Any) -> Any:
        """Draw y with its response to a known input, and their difference below."""
        model = self._model
        captions = [Caption(**fields) for fields in model["captions"]]
        x_name, y_name = plots.series_names(captions)
        t, times = (plots.as_given_times(model[key], captions[1], self.time_unit) for key in ("t", "times"))
        ax, below = plots.panels(ax, [3, 1])
        plots.points(ax, t, model["values"], model["errors"], {"label": y_name, "color": "C1"})
        ax.plot(times, model["response"], color="k", linewidth=0.6, zorder=3, label=f"Response to {x_name}")
        plots.points(below, t, model["residuals"], None, {"color": "C1"})
        plots.label_values(ax, captions[1], "y")
        plots.label_values(below, captions[1]._replace(value=None), "Residual")
        plots.label_time(below, captions[1], self.time_unit)
        plots.legend(ax)
        return ax

    @property
    def _quoted(self) -> str:
        return quoting.lag_with_interval(
            (self.delay, self.low, self.high), self.lags, plots.unit_label(self.time_unit), self.confidence_level
        )

    def _key_numbers(self) -> dict[str, str]:
        verdict = "yes" if self.reliable else "no"
        numbers = {"Delay": self._quoted, "Gain in log-likelihood": f"{self.gain:.3g}", "Reliable": verdict}
        return numbers | ({"Model": "The response to a known input"} if "response" in self._model else {})

    def _summary(self) -> str:
        return f"delay={self._quoted}, gain={self.gain:.3g}, reliable={self.reliable}"


def store_model(
    likelihood: DelayLikelihood, best: DelayModel, first: Series, sign: int, captions: Sequence[Caption]
) -> dict[str, Any]:
    """Return what `plot_aligned` needs, as built-in types and arrays. Pickles hold it, so the keys stay.

    `best` is the fit at the best delay. `first` is x, in whose units a joint model is drawn.
    """
    stored: dict[str, Any] = {"captions": [caption._asdict() for caption in captions]}
    if isinstance(likelihood, KnownInputLikelihood):
        return stored | _fitted_response(likelihood, best, sign)
    data = cast(JointLikelihood, likelihood).at_delay(best.delay)
    return stored | {
        "samples": data.samples._asdict(),
        "rows": data.rows,
        "noise": best.fit.noise._asdict(),
        "mean": first.mean,
        "deviation": first.deviation,
    }


def _fitted_response(likelihood: KnownInputLikelihood, best: DelayModel, sign: int) -> dict[str, Any]:
    """Return the prepared y, its response to a known input, and their difference, all in the units of y."""
    y, smoothing = likelihood.second, best.fit.noise.smoothing
    data = likelihood.observations(best.delay, smoothing)
    coefficients, _ = _generalized_fit(data, best.fit.noise._replace(smoothing=0.0))
    times = np.union1d(y.t, np.linspace(y.t[0], y.t[-1], N_CURVE_TIMES))
    filtered = likelihood.input.filtered(times - (best.delay - smoothing), smoothing)
    slow_terms = np.interp(times, y.t, coefficients[:-1] @ data.rows[:-2])
    scale = sign * y.deviation
    return {
        "t": y.t,
        "values": y.mean + y.deviation * y.x,
        "errors": None if y.err is None else y.deviation * y.err,
        "residuals": scale * (data.rows[-1] - coefficients @ data.rows[:-1]),
        "times": times,
        "response": y.mean + scale * (slow_terms + coefficients[-1] * filtered),
    }


def _generalized_fit(data: Observations, noise: Noise) -> tuple[Floats, Floats]:
    """Return the coefficients of the terms, by generalised least squares, and the whitened residuals."""
    whitened = data.rows.copy()
    whiten(data.samples, noise, whitened, np.empty(whitened.shape[1]))
    coefficients = np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=None)[0]
    return coefficients, whitened[-1] - coefficients @ whitened[:-1]


def posterior_means(data: Observations, noise: Noise, times: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean of the shared signal z and of y's own w, given the data of two series.

    Each is kᵀ C⁻¹ e, with k its covariance with the points, C theirs, and e their residuals. Whitening both k and e
    turns that into a plain product, at a cost linear in the points.

    Parameters
    ----------
    data : Observations
    noise : Noise
    times : ndarray of shape (n_times,)
        On the time axis of x.

    Returns
    -------
    residuals : ndarray of shape (n_points,)
        The values of both series, less their linear terms.
    shared, own : ndarray of shape (n_times,)
        z at the times, and w at the times plus the shift of y.
    """
    samples = data.samples
    variances = np.empty(len(samples.t))
    coefficients, innovations = _generalized_fit(data, noise)
    residuals = data.rows[-1] - coefficients @ data.rows[:-1]

    t, s = np.split(samples.t, [samples.n_first])
    s = s - time_shift(samples.delay, noise.smoothing, samples.is_response)
    signal = noise.variance, noise.timescale, noise.smoothing
    n_chunks = len(times) * len(residuals) // COVARIANCES_AT_ONCE + 1
    means = []
    for chunk in np.array_split(times[:, None], n_chunks):
        z_with_x = covariance(chunk - t, *signal, from_driver=samples.is_response)
        z_with_y = noise.coupling * covariance(chunk - s, *signal)
        w_with_y = covariance(chunk - s, noise.own_variance, noise.own_timescale, 0.0)
        covariances = np.block([[z_with_x, z_with_y], [np.zeros_like(z_with_x), w_with_y]])
        whiten(samples, noise, covariances, variances)
        means.append((covariances @ innovations).reshape(2, -1))
    shared, own = np.hstack(means)
    return residuals, shared, own
