"""The null hypotheses of `significance`: reading the argument `null`, and the surrogates that each one gives."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from .._correlation.interface import Replicates
from .._models.noise_fit import is_flaring
from .._models.noise_process import Samples
from .._models.record import Record
from .._noise.result import NoiseModelResult, process_of
from .._prepare.series import thinned
from .._utils.time_units import SECONDS_IN
from .._utils.types import Floats
from .red_noise import ModelSurrogates, fit_surrogates
from .white import WhiteSurrogates

NULLS = ("red_noise", "white")
Simulator = Callable[[Floats, np.random.Generator], Any]  # From the times and a generator to values.
Null = Literal["red_noise", "white"] | NoiseModelResult | Simulator


class Surrogates(Protocol):
    """A source of series that are unrelated to anything, at the times of one record."""

    def draw(self, count: int, rng: np.random.Generator) -> Replicates:
        """Return `count` surrogates, prepared as the data were."""

    def describe(self, time_unit: str) -> str:
        """Say what the surrogates are, in a few words."""


def read_nulls(null: Any, n_series: int) -> list[Null]:
    """Return the null of each series, from one for all or from a list or tuple of them."""
    nulls = list(null) if isinstance(null, (list, tuple)) else [null] * n_series
    if len(nulls) != n_series:
        raise ValueError(f"null holds {len(nulls)} nulls, but the estimator was fitted to {n_series} series.")
    for one in nulls:
        if not (one in NULLS if isinstance(one, str) else isinstance(one, NoiseModelResult) or callable(one)):
            shown = repr(one) if np.isscalar(one) or one is None else f"a {type(one).__name__}"
            raise ValueError(
                f"null must be one of {', '.join(map(repr, NULLS))}, a result of fit_noise_model, a function "
                f"(t, rng) -> values, or a list with one such null for each series; got {shown}."
            )
    return nulls


def name_of(nulls: Sequence[Null]) -> str:
    """Return "red_noise" or "white" if that is the null of all series, and else "custom"."""
    return next((name for name in NULLS if all(isinstance(one, str) and one == name for one in nulls)), "custom")


def surrogates_of(null: Null, record: Record, time_unit: str, rng: np.random.Generator) -> Surrogates:
    """Return the surrogates of a `record` whose times are in `time_unit`. `rng` is for what they draw only once."""
    if isinstance(null, NoiseModelResult):
        return _model_surrogates(null, record, time_unit)
    if callable(null):
        return FunctionSurrogates(record, null)
    return WhiteSurrogates(record, rng) if null == "white" else fit_surrogates(record)


def _model_surrogates(model: NoiseModelResult, record: Record, time_unit: str) -> ModelSurrogates:
    """Return simulations of the user's model, with the errors of the data."""
    noise, deviation = process_of(model)
    if model.time_unit != time_unit:
        if not {model.time_unit, time_unit} <= SECONDS_IN.keys():
            raise ValueError(
                f"null was fitted to times in {model.time_unit!r}, but the estimator's are in {time_unit!r}."
            )
        factor = SECONDS_IN[model.time_unit] / SECONDS_IN[time_unit]
        noise = noise._replace(timescale=factor * noise.timescale, smoothing=factor * noise.smoothing)
    series, stated = record.series, None
    if series.err is not None:
        stated = (series.err * (record.curves.entries["deviation"] / deviation)[record.curve_of_point]) ** 2
    surrogates = ModelSurrogates(record, noise, Samples.of_one(series.t, stated))
    return surrogates.by_rank() if is_flaring(thinned(series).x) else surrogates


class FunctionSurrogates(NamedTuple):
    """Whatever the user's function returns for the times of each curve."""

    record: Record
    function: Simulator

    def draw(self, count: int, rng: np.random.Generator) -> Replicates:
        """Return `count` surrogates, prepared as the data were."""
        times = [curve.t for curve in self.record.curves]
        x = np.array([np.concatenate([self._call(t, rng) for t in times]) for _ in range(count)])
        x -= x.mean(axis=1, keepdims=True)
        largest = np.abs(x).max(axis=1, keepdims=True)
        if not np.ptp(x, axis=1).all():
            raise ValueError("The function given as null returned constant values, which have no correlation.")
        u = np.broadcast_to(self.record.series.u, x.shape)
        return Replicates(
            self.record.prepare_like_data(x / largest, u), u
        )  # Any unit then leaves the squares in range.

    def _call(self, t: Floats, rng: np.random.Generator) -> Floats:
        returned = self.function(t.copy(), rng)
        try:
            values = np.asarray(np.ma.filled(returned, np.nan), float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"The function given as null must return numbers, not a {type(returned).__name__}."
            ) from error
        if values.shape != t.shape:
            raise ValueError(
                f"The function given as null must return one value for each time, in the shape {t.shape}; "
                f"got {values.shape}."
            )
        if not np.isfinite(values).all():
            raise ValueError("The function given as null returned NaN or infinity. All values must be finite.")
        return values

    def describe(self, time_unit: str) -> str:
        """Say what the surrogates are, in a few words."""
        return f"the function {getattr(self.function, '__name__', type(self.function).__name__)}"
