"""The result of `fit_noise_model`, with its simulations and its plot."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._backends.problem import Settings, W
from .._correlation.normalization import has_pairs, squared_differences
from .._correlation.pooled import PooledCorrelation
from .._estimators.structure import FINE_EPS
from .._input.parameters import read_seed
from .._input.times import read_times
from .._models.noise_process import Noise, Samples, simulate_in_place
from .._models.power_law import SHORTEST_IN_STEPS, timescale_range
from .._models.record import Record
from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._utils import plots, quoting
from .._utils.messages import issue
from .._utils.pickling import public
from .._utils.result import ResultWithVerdict
from .._utils.statistics import central_range
from .._utils.types import Floats, Seed, UserData

BAND_LEVEL = 0.95
SIMULATIONS_IN_BAND = (40, 200)  # The fewest, for long records, and the most.
POINTS_SIMULATED = 1_000_000  # For the band, in all, as far as SIMULATIONS_IN_BAND allows.
LAGS_PER_DECADE = 6
RELATIVE_WIDTH = 0.15  # Of the kernel. Neighbouring lags then share few pairs, and leave few out.
MIN_PAIRS_PLOTTED = 3


@public
@dataclass(frozen=True, repr=False, eq=False)
class NoiseModelResult(ResultWithVerdict):
    """A model of the noise of one series, as returned by `fit_noise_model`.

    A parameter that the model lacks is None. An end of an interval that the data do not bound is 0 or ``inf``.

    Attributes
    ----------
    model : "damped" or "power_law"
    timescale, timescale_low, timescale_high : float or None
        The lag at which the autocorrelation of the damped process falls to 1/e, in `time_unit`, and its interval.
    amplitude, amplitude_low, amplitude_high : float
        The standard deviation of the process without white noise, in the units of the data, and its interval. For the
        damped model, the SF∞ of papers on quasars is √2 times this. For the power law, it is the deviation to be
        expected within the span of the record. For objects with their own scales, it is the root mean square.
    slope, slope_low, slope_high : float or None
        The spectrum of the power law falls as f^−slope. If the slope was held, all three are equal.
    jitter : float
        The standard deviation of the white noise beyond the stated errors, in the units of the data.
    effective_size : float
        n² / Σ_ij ρ(t_i − t_j) for the n points: so many independent ones would give as precise a mean. Under a steep
        power law it is near 1, since variation slower than the record moves all points together.
    confidence_level : float
        The probability that an interval covers the true value.
    time_unit : str
        The estimator's unit of time.
    reliable : bool
        Whether the call gave no warning.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.

    See Also
    --------
    significance : Takes this result as its `null`.
    """

    model: str
    timescale: float | None
    timescale_low: float | None
    timescale_high: float | None
    amplitude: float
    amplitude_low: float
    amplitude_high: float
    slope: float | None
    slope_low: float | None
    slope_high: float | None
    jitter: float
    effective_size: float
    confidence_level: float
    time_unit: str
    # Built-in types and arrays only. The noise, the stated variances and the curves are in standardised units.
    _state: dict[str, Any] = field(default_factory=dict)

    def whitened(self) -> tuple[Floats, Floats]:
        """Return the times and the standardised innovations: prewhitening for uneven times.

        An innovation is a value less its prediction from all earlier points, over the error of that prediction. If the
        model is right, they are independent and standard normal. Correlating them sharpens a test for a link between
        two series, but distorts the shape of a response.

        Returns
        -------
        t : ndarray of shape (n_points,)
            In `time_unit`. Dates count from the first date that the estimator was fitted to, in either series. The
            objects of a pool follow each other, in an order that their data decide.
        values : ndarray of shape (n_points,)
        """
        return np.concatenate([curve["t"] for curve in self._state["curves"]]), self._state["whitened"].copy()

    def simulate(self, t: UserData, random_state: Seed = None) -> Floats:
        """Draw a new series from the model: the mean, the process and the jitter, but no measurement errors.

        The draw is independent of the data. A trend or a season that the estimator has removed is not put back.

        Parameters
        ----------
        t : array-like of shape (n_times,)
            Numbers in `time_unit`, dates or durations, in any order.
        random_state : int, numpy Generator or RandomState, optional
            The seed. By default each call gives another draw.

        Returns
        -------
        ndarray of shape (n_times,)
            In the units of the data.
        """
        (times,), _, found = read_times({"t": t}, self.time_unit)
        issue(found)
        if not np.isfinite(times).all():
            raise ValueError("t must be finite, but holds a missing or infinite value.")
        order = np.argsort(times, kind="stable")
        is_generator = isinstance(random_state, np.random.Generator)
        rng = np.random.default_rng(random_state if is_generator else read_seed(random_state))
        rows = rng.standard_normal((1, len(times)))
        noise, deviation = process_of(self)
        simulate_in_place(Samples.of_one(times[order]), noise, rows)
        curves = self._state["curves"]
        mean = np.concatenate([curve["mean"] + curve["deviation"] * curve["x"] for curve in curves]).mean()
        values = np.empty(len(times))
        values[order] = mean + deviation * rows[0]
        return values

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the structure function of the data in the band of the model's simulations.

        The simulations have the times and the errors of the data, and lose the same terms. So the band is the error bar
        of the structure function, and it is wide at long lags. Neighbouring lags leave it together.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, a new figure.
        **style
            Passed to the line of the data: color, label and the like.

        Returns
        -------
        matplotlib Axes
        """
        name = self._state["value_name"]
        record = Record(
            PackedCurves.of(list(map(Series.load, self._state["curves"]))), self._state["shares_standardization"]
        )
        y_label = "Mean squared difference" + (f" of {plots.literal(name)}" if name else "")
        y_label += " / variance" * record.is_each_standardized
        ax = plots.axes(ax, plots.labelled(plots.LAG_LABEL, self.time_unit), y_label)
        lags, observed, simulated = self._structure_functions(record)
        low, middle, high = central_range(simulated, BAND_LEVEL)
        ax.plot(
            lags,
            observed,
            **plots.styled({"marker": "o", "markersize": 4, "linestyle": "none", "label": "Data"}, style),
        )
        ax.plot(lags, middle, color="0.3", linewidth=1.2, label="Model")
        plots.band(ax, lags, low, high, f"{100 * BAND_LEVEL:g}% of its simulations", "0.4")
        if (observed > 0).any():
            plots.logarithmic(ax, "x")
            plots.logarithmic(ax, "y")
        label, text = next(iter(self._key_numbers().items()))
        plots.legend(ax, f"{label} {text}{self._caveat}")
        return ax

    def _structure_functions(self, record: Record) -> tuple[Floats, Floats, Floats]:
        """Return the lags with pairs, the structure function of the data, and a row of it for each simulation."""
        t, x, u = record.series[:3]
        first = timescale_range(t, record.span)[1] / SHORTEST_IN_STEPS
        last = max(record.span / 2, first)
        lags = np.geomspace(first, last, 1 + math.ceil(LAGS_PER_DECADE * math.log10(last / first)))
        settings = Settings(width=RELATIVE_WIDTH * first, normalization="pearson", same_time_pairs=False, eps=FINE_EPS)
        unit = 1.0 if record.is_each_standardized else record.curves[0].deviation

        def structure(values: Floats) -> Floats:
            parts = np.split(values, record.edges[1:-1])
            own = [curve._replace(x=part) for curve, part in zip(record.curves, parts, strict=True)]
            sums = PooledCorrelation([own], settings).sums(lags, RELATIVE_WIDTH * lags)
            count = np.where(has_pairs(sums[W], MIN_PAIRS_PLOTTED), sums[W], np.nan)
            return np.asarray(unit**2 * squared_differences(sums) / count)

        rng = np.random.default_rng(0)  # One result gives one figure.
        samples = Samples.of_one(t, self._state["stated"])
        simulated = []
        for _ in range(np.clip(POINTS_SIMULATED // len(t), *SIMULATIONS_IN_BAND)):
            rows = rng.standard_normal((1, len(t)))
            simulate_in_place(samples, process_of(self)[0], rows)
            simulated.append(structure(record.prepare_like_data(rows, u[None])[0]))
        observed = structure(x)
        is_shown = np.isfinite(observed)
        return lags[is_shown], observed[is_shown], np.array(simulated)[:, is_shown]

    def _quoted(self, name: str, unit: str = "") -> str:
        value, low, high = (getattr(self, name + end) for end in ("", "_low", "_high"))
        if low == high:
            return f"{value:g} (held)"
        return quoting.with_interval((value, low, high), unit, self.confidence_level)

    def _key_numbers(self) -> dict[str, str]:
        if self.model == "damped":
            numbers = {"Timescale": self._quoted("timescale", plots.unit_label(self.time_unit))}
        else:
            numbers = {"Slope": self._quoted("slope")}
        return numbers | {
            "Amplitude": self._quoted("amplitude"),
            "Jitter": quoting.three_digits(self.jitter),
            "Effective size": f"{quoting.three_digits(self.effective_size)} of {len(self._state['whitened']):,} points",
            "Reliable": str(self.reliable),
        }

    def _summary(self) -> str:
        label, text = next(iter(self._key_numbers().items()))
        return f"{label.lower()}={text}, amplitude={quoting.three_digits(self.amplitude)}, reliable={self.reliable}"


def process_of(result: NoiseModelResult) -> tuple[Noise, float]:
    """Return the fitted noise, and the deviation that is its unit, in the units of the data."""
    state = result._state  # noqa: SLF001
    return Noise(**state["noise"]), state["deviation"]
