"""The models of the noise that compete for one record, each fitted when it is first asked for."""

from functools import cached_property

from .._models.noise_fit import (
    MIN_NOISE_VARIANCE,
    Limits,
    NoiseFit,
    Observations,
    fit_power_law,
    fit_red_noise,
    fit_smooth_noise,
)
from .._models.record import Record, RecordFit


class Candidates:
    """Fits of `data`, which are observations of the `record`. Without `has_jitter`, the errors are all white noise."""

    def __init__(self, record: Record, data: Observations, has_jitter: bool = True) -> None:
        self.record = record
        self.data = data
        self.has_jitter = has_jitter

    def _held(self, limits: Limits) -> Limits:
        return limits if self.has_jitter else limits.holding(jitter=MIN_NOISE_VARIANCE)

    @cached_property
    def _damped_limits(self) -> Limits:
        return self._held(Limits.of(self.data.samples.t, False, self.record.max_timescale))

    @cached_property
    def _first_fit(self) -> NoiseFit:
        """The damped model before any curve is rescaled. The other models start from it."""
        return fit_red_noise(self.data, self.record.max_timescale, self._damped_limits)

    @cached_property
    def damped(self) -> RecordFit:
        """The Ornstein-Uhlenbeck process."""
        return self.record.with_scales(self.data, self._first_fit, self._damped_limits)

    @cached_property
    def smooth(self) -> RecordFit:
        """The Ornstein-Uhlenbeck process with a low-pass."""
        limits = self._held(Limits.of(self.data.samples.t, True, self.record.max_timescale))
        fit = fit_smooth_noise(self.data, self._first_fit.noise, limits=limits)
        return self.record.with_scales(self.data, fit, limits)

    def power_law(self, slope: float | None = None, reach: float = 1.0) -> RecordFit:
        """Fit the power law, with the `slope` held if one is given. `reach` multiplies its longest period."""
        limits = self._held(Limits.of_power_law(self.data.samples.t, reach * self.record.span))
        if slope is not None:
            limits = limits.holding(slope=slope)
        return self.record.with_scales(self.data, fit_power_law(self.data, self._first_fit.noise, limits), limits)
