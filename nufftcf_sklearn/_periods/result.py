"""What `estimate_period` and `find_periods` return."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._estimators.fitted import Correlogram
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import ResultWithVerdict, stored_without_verdict
from .._utils.types import Caption, Complexes, Floats, Integers
from .choice import SHAPE_NODES, at_phases
from .folding import draw_folded
from .harmonics import cycle_shape


class Folding(NamedTuple):
    """How release 0.2.0 stored the folded points. Its pickles name this class, so it stays for good."""

    t: Floats  # From the middle of the record.
    x: Floats  # Standardised.
    groups: Integers | None
    frequency: float
    amplitudes: Complexes | None

    def migrated(self, period: float) -> dict[str, Any]:
        """Return the dict of `fold`, for a result with this period."""
        shape = np.full(SHAPE_NODES, np.nan)
        # The shape was fitted at its own frequency, and says nothing of a fold at another.
        if self.amplitudes is not None and abs(self.frequency - 1 / period) * np.ptp(self.t) < 0.25:
            shape = cycle_shape(self.amplitudes, np.arange(SHAPE_NODES) / SHAPE_NODES)
        points = {"t": self.t, "values": self.x, "errors": None, "groups": self.groups}
        fit = {"background": np.zeros(len(self.t)), "sizes": np.ones(len(self.t)), "shape": shape}
        return points | fit | {"caption": {"value": "Standardised value"}}


@public
@dataclass(frozen=True, repr=False, eq=False)
class PeriodResult(ResultWithVerdict):
    """The period of a series, as returned by `estimate_period` and `find_periods`.

    Attributes
    ----------
    period : float
        NaN if nothing stands out from red noise.
    uncertainty : float
        One sigma. It is widened so that two sigma reach any close alias that the data do not rule out.
    reliable : bool
        True if there are no `warnings`. That takes a false-alarm probability under 0.0001, no close rival, and a period
        that is not one of the observing schedule.
    false_alarm_probability : float
        The chance that the fitted noise alone, which may be smooth, gives a peak as strong anywhere in the range.
        It says that there is a signal, and not that its period is the right alias.
    alternatives : list of (float, float)
        Rival periods, likeliest first, each with its likelihood against `period`: 1 is as likely. If `period` is NaN,
        the best candidates, against the first of them.
    correlogram : Correlogram
        The autocorrelation over the first multiples of the period. **It is not the estimator's own.** Its width suits
        the period, same-time pairs are left out, and outliers are winsorized.
    height : float
        That `correlogram` at the period, which can differ much from the estimator's value; NaN if no pairs lie there.
    peaks : ndarray
        The lags of its peaks. Empty if the sampling does not resolve each cycle.
    time_unit : str
        The estimator's unit of time.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    period: float
    uncertainty: float
    height: float
    peaks: Floats
    correlogram: Correlogram
    alternatives: list[tuple[float, float]]
    _folding: dict[str, Any] | None
    false_alarm_probability: float = np.nan

    @property
    def time_unit(self) -> str:
        return self.correlogram.time_unit

    def folded(self) -> Any:
        """Return a pandas DataFrame with the `time`, `phase`, `value` and `model` of each point, in the data's units.

        It has `error` and `group` too, if the series has them. The phase is 0 in the middle of the record. The model
        holds all that was fitted: the cycle, zero points and trends and, from `find_periods`, the other cycles.
        """
        import pandas

        points, caption, phases = self._points()
        table = {
            "time": plots.as_given_times(points["t"], caption, self.time_unit),
            "phase": phases,
            "value": points["values"],
            "model": points["background"] + points["sizes"] * at_phases(points["shape"], phases),
        }
        if points["errors"] is not None:
            table["error"] = points["errors"]
        if points["groups"] is not None:
            table["group"] = np.array(caption.groups, object)[points["groups"]] if caption.groups else points["groups"]
        return pandas.DataFrame(table)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw `correlogram` with its peaks marked, and return the axes. `style` goes to the line."""
        curve = self.correlogram
        ax = curve.plot(ax, **style)
        if len(self.peaks):
            ax.plot(self.peaks, np.interp(self.peaks, curve.lags, curve.correlation), "v", color="C3", label="Peaks")
        if np.isfinite(self.period):
            ax.set_ylabel("Correlation (own kernel width)")
        plots.legend(ax, self._title)
        return ax

    def plot_folded(self, ax: Any = None, **style: Any) -> Any:
        """Draw the series against its phase over two cycles, with the fitted shape, and return the axes.

        Each group keeps its own level. Trends, seasons and other cycles are subtracted. Outliers that would flatten the
        curve, such as flares, are marked at the edge, and are left out of the binned means that 200 or more points get.
        `style` goes to the points.
        """
        points, caption, phases = self._points()
        ax = plots.axes(ax, "Phase", "")
        draw_folded(ax, points, caption, phases, style)
        plots.label_values(ax, caption, "Value")
        plots.legend(ax, self._title)
        return ax

    def _points(self) -> tuple[dict[str, Any], Caption, Floats]:
        """Return what is stored of the points, their caption, and their phases."""
        if self._folding is None:
            if np.isfinite(self.period):
                raise ValueError("This result is from a release that did not store the points. Compute it again.")
            raise ValueError("There is no period to fold at. `alternatives` lists the best candidates.")
        t = self._folding["t"]
        return self._folding, Caption(**self._folding["caption"]), (t - (t[0] + t[-1]) / 2) / self.period % 1

    @property
    def _quoted(self) -> str:
        return f"{quoting.with_error(self.period, self.uncertainty)} {plots.unit_label(self.time_unit)}"

    @property
    def _title(self) -> str:
        return f"Period {self._quoted}{self._caveat}" if np.isfinite(self.period) else "No periodic signal"

    def _key_numbers(self) -> dict[str, str]:
        numbers = {
            "Period": self._quoted if np.isfinite(self.period) else "none",
            "Reliable": "yes" if self.reliable else "no",
            "False-alarm probability": quoting.chance(self.false_alarm_probability),
            "Height, at a width that suits the period": f"{self.height:.3g}",
        }
        if self.alternatives:
            numbers["Best rival"] = "{:.6g}, {:.2g} times as likely".format(*self.alternatives[0])
        return numbers

    def _summary(self) -> str:
        return f"period={self._quoted}, reliable={self.reliable}" if np.isfinite(self.period) else "no periodic signal"

    def __setstate__(self, stored: dict[str, Any]) -> None:
        # Release 0.1.0 kept no rivals and no points, and 0.2.0 no warnings.
        vars(self).update({"alternatives": [], "_folding": None, "warnings": stored_without_verdict()} | stored)
        if isinstance(stored.get("_folding"), Folding):
            vars(self)["_folding"] = stored["_folding"].migrated(self.period)
