"""The base of the estimators for one series or one pair: reading and preparing the data."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from .._correlation.interface import Correlation
from .._diagnostics.artefacts import warn_if_lag0_is_undefined
from .._diagnostics.outliers import warn_of_outliers
from .._input import parameters as read
from .._input.cleaning import clean, warn_of_coarse_times
from .._input.columns.choice import refuse_unused_names
from .._input.conversion.times import read_durations
from .._input.reading import Extras, read_arguments
from .._prepare.preparation import Preparation, prepare
from .._prepare.series import Series
from .._runtime.types import Floats, UserData
from .fitted import Fitted, read_fitted
from .queries import QueriedEstimator
from .series_plot import draw_series

# How fit_transform tells fit of its lags, without an argument that a subclass's fit would have to know of.
_coming_lags: ContextVar[UserData] = ContextVar("coming_lags", default=None)


class BaseCorrelationEstimator(QueriedEstimator):
    """An estimator of one correlation function. A subclass stores its parameters, and says how to correlate."""

    _n_series: int | None = None
    time_unit: str
    columns: Any

    @abstractmethod
    def _read_method(self, unit: str, longest_lag: float | None) -> Callable[[list[Series]], Correlation]:
        """Check the subclass's own parameters, and return the function that correlates series under them.

        `longest_lag` is a hint for speed, if the lags to come are known.
        """

    def fit(
        self,
        t: UserData,
        x: UserData = None,
        s: UserData = None,
        y: UserData = None,
        *,
        x_err: UserData = None,
        y_err: UserData = None,
        x_groups: UserData = None,
        y_groups: UserData = None,
    ) -> Self:
        """Read one series or two, and do the work that all lags share. A fit that fails changes nothing.

        Parameters
        ----------
        t, x : array-like of shape (n,)
            Times (numbers, dates or durations, in any order) and values. Missing points are dropped.
            ``fit(curve)`` and ``fit(curve, curve)`` take tables, time-indexed Series or (t, x[, err]) tuples;
            ``fit(T, values)`` takes what `stack` returns.
        s, y : array-like of shape (m,), optional
            The second series of a cross-correlation.
        x_err, y_err : array-like or float, optional
            One-sigma measurement errors.
        x_groups, y_groups : array-like, optional
            A label for each point, such as its telescope, band or sector. Each label gets its own zero point.

        Returns
        -------
        self
        """
        extras = Extras(x_err, x_groups), Extras(y_err, y_groups)
        unit = read.read_time_unit(self.time_unit)
        cleaned, unit, columns = read_arguments(
            (t, x, s, y), unit, extras, self.columns, follows_header=True, finish=clean
        )
        refuse_unused_names(self.columns, bool(columns))
        if self._n_series not in (None, len(cleaned)):
            wanted = "one series, as in fit(t, x)" if self._n_series == 1 else "two series, as in fit(t, x, s, y)"
            raise ValueError(f"{type(self).__name__} takes {wanted}; got {len(cleaned)}.")
        lags = _coming_lags.get()
        longest_lag = None if lags is None else float(np.abs(read_durations(lags, "lags", unit)).max(initial=0.0))
        correlate = self._read_method(unit, longest_lag)
        preparation = Preparation.read(self, unit)
        prepared = [prepare(points, preparation) for points in cleaned]
        for points, (series, removed) in zip(cleaned, prepared if self._advises else [], strict=False):
            warn_of_outliers(series, removed, points.names.x, preparation.clip)
        correlation = correlate([series for series, _ in prepared])
        warn_if_lag0_is_undefined(correlation)
        warn_of_coarse_times(max(points.storage_step for points in cleaned), correlation.width, unit)
        removals = [removed for _, removed in prepared]
        n_dropped = sum(points.n_dropped for points in cleaned)
        given = copy.deepcopy(self.columns)
        captions = [points.caption for points in cleaned]
        self._adopt(Fitted(correlation, unit, preparation, removals, n_dropped, columns, given, captions))
        return self

    def fit_transform(
        self,
        t: UserData,
        x: UserData = None,
        s: UserData = None,
        y: UserData = None,
        *,
        lags: UserData = None,
        x_err: UserData = None,
        y_err: UserData = None,
        x_groups: UserData = None,
        y_groups: UserData = None,
    ) -> Floats:
        """Return ``fit(t, x, s, y).transform(lags)``. The keyword `lags` is required."""
        if lags is None:
            raise TypeError(
                f"{type(self).__name__}.fit_transform needs lags=. It correlates one series or one pair, so it is "
                "no step for a Pipeline: for one row of features per curve, use CorrelationFeatures."
            )
        groups = {name: value for name, value in (("x_groups", x_groups), ("y_groups", y_groups)) if value is not None}
        token = _coming_lags.set(lags)
        try:
            self.fit(t, x, s, y, x_err=x_err, y_err=y_err, **groups)
        finally:
            _coming_lags.reset(token)
        return self.transform(lags)

    def plot_series(self, ax: Any = None) -> Any:
        """Draw the data, the trend, seasons and zero points that were removed, and the points that were clipped.

        Parameters
        ----------
        ax : matplotlib axes, optional
            A second series gets a panel of its own, below the first.

        Returns
        -------
        matplotlib axes
            Those of the first series.
        """
        return draw_series(read_fitted(self), ax)

    def _describe(self, fitted: Fitted) -> dict[str, Any]:
        first, second = fitted.correlation.series[0], fitted.correlation.series[-1]
        has_errors = first.err is not None or second.err is not None
        dilution = math.sqrt(first.dilution * second.dilution) if has_errors else None
        return {
            "n_dropped_": fitted.n_dropped,
            "n_clipped_": sum(len(removed.clipped_t) for removed in fitted.removed),
            "dilution_": dilution,
            "time_unit_": fitted.unit,
            "columns_": list(fitted.columns),
        }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.allow_nan = True
        tags.input_tags.two_d_array = False
        return tags
