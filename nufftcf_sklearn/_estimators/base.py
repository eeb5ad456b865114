"""The base classes of the estimators: the queries and pickles of all, and the `fit` of those for one series or pair."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._correlation.interface import Correlation
from .._input import parameters as read
from .._input.arguments import read_arguments
from .._input.curves import Extras
from .._input.times import read_durations
from .._prepare.collection import Prepared
from .._prepare.preparation import Preparation, prepare
from .._prepare.series import Series
from .._utils.messages import issue
from .._utils.types import (
    Floats,
    Lags,
    UserData,
)
from . import pickles
from .checks import check_fit, check_short_records
from .fitted import Correlogram, Fitted, read_fitted
from .sampling import check_sampling
from .series_plot import draw_series

# How fit_transform tells fit of its lags, without an argument that a subclass's fit would have to know of.
_coming_lags: ContextVar[UserData] = ContextVar("coming_lags", default=None)


class QueriedEstimator(BaseEstimator, ABC):
    """An estimator of one correlation function. A subclass fits it, and hands the fit to `_adopt`."""

    _advises = True  # Whether to warn of outliers and of artefacts of the settings.

    @abstractmethod
    def _load_correlation(self, series: list[Series], stored: dict[str, Any]) -> Correlation:
        """Rebuild a correlation from its series, and from the dict that its `dump` returned."""

    @abstractmethod
    def _describe(self, fitted: Fitted) -> dict[str, Any]:
        """Return the public attributes that show a fit."""

    def transform(self, lags: Lags) -> Floats:
        """Return the correlation at each lag.

        Parameters
        ----------
        lags : array-like of numbers or durations
            Of any shape, sign and order. Plain numbers are in `time_unit_`.

        Returns
        -------
        ndarray of the shape of `lags`
            NaN where the pair count is under `min_pairs`.
        """
        fitted = self.__nufftcf_fitted__()
        numbers = read_durations(lags, "lags", fitted.unit)
        values, _, found = fitted.correlate(numbers.ravel(), self._advises)
        issue(found)
        return values.reshape(numbers.shape)

    def correlogram(self, lags: Lags | None = None) -> Correlogram:
        """Return the correlation together with its lags and pair counts.

        Parameters
        ----------
        lags : array-like of shape (n_lags,), optional
            By default, lags two widths apart up to `max_lag`; without `max_lag`, up to half the shorter span but
            at most 1,000 of them. A cross-correlation gets both signs.

        Returns
        -------
        Correlogram
            With `lags`, `correlation`, `pair_count` and `warnings`. Unlike `transform`, this checks the sampling too.
        """
        fitted = self.__nufftcf_fitted__()
        result = fitted.correlogram(None if lags is None else read.read_lag_list(lags, fitted.unit, 0), self._advises)
        found = list(result.warnings)
        if self._advises:
            found += check_sampling(fitted, result.lags, result.correlation, result.pair_count)
            found += check_short_records(fitted.correlation, result.correlation)
        return replace(result, warnings=fitted.issue(found))

    def _adopt(self, fitted: Fitted) -> None:
        """Set all that is fitted. Later changes to the parameters have no effect until the next fit."""
        self._fitted = fitted
        for name, value in self._describe(fitted).items():
            setattr(self, name, value)

    def __nufftcf_fitted__(self) -> Fitted:
        """Hand the fit to `read_fitted`, which is how code outside this class gets it."""
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self._fitted

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        if not self.__sklearn_is_fitted__():
            return pickles.dump_attributes(self, ())
        return pickles.dump_attributes(self, ["_fitted", *self._describe(self._fitted)]) | pickles.dump_fitted(
            self._fitted
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        pickles.load_attributes(self, stored)
        if "fitted" in stored:
            self._adopt(pickles.load_fitted(stored, self._load_correlation))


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
        x_weights: UserData = None,
        y_weights: UserData = None,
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
        x_weights, y_weights : array-like, optional
            How much each point counts, such as its transit time in a flow: finite, and not negative. Only their
            ratios matter. They multiply the weights of `weights` and `decluster`. A point of weight 0 is dropped.

        Returns
        -------
        self
        """
        extras = Extras(x_err, x_groups, x_weights), Extras(y_err, y_groups, y_weights)
        cleaned, reader = read_arguments((t, x, s, y), self.time_unit, self.columns, extras)
        unit = reader.unit
        if self._n_series not in (None, len(cleaned)):
            wanted = "one series, as in fit(t, x)" if self._n_series == 1 else "two series, as in fit(t, x, s, y)"
            raise ValueError(f"{type(self).__name__} takes {wanted}; got {len(cleaned)}.")
        lags = _coming_lags.get()
        longest_lag = None if lags is None else float(np.abs(read_durations(lags, "lags", unit)).max(initial=0.0))
        correlate = self._read_method(unit, longest_lag)
        preparation = Preparation.read(self, unit)
        prepared = [Prepared(points, *prepare(points, preparation)) for points in cleaned]
        correlation = correlate([one.series for one in prepared])
        if self._advises and len(cleaned) == 2 and cleaned[0].caption.origin is None:
            reader.check_spans(cleaned[0].t, cleaned[1].t)
        found = reader.warnings()
        found += [warning for one in prepared if self._advises for warning in one.check_outliers(preparation.clip)]
        issue(found + check_fit(correlation, max(points.storage_step for points in cleaned), unit))
        fitted = Fitted(
            correlation,
            unit,
            preparation,
            removed=[one.removed for one in prepared],
            n_dropped=sum(points.n_dropped for points in cleaned),
            columns=[points.columns for points in cleaned if points.columns is not None],
            given_columns=reader.kept_choices() if self.columns or any(reader.schemas) else None,
            captions=[points.caption for points in cleaned],
            mixing=tuple(reader.mixing),
        )
        self._adopt(fitted)
        return self

    def fit_transform(
        self,
        t: UserData,
        x: UserData = None,
        s: UserData = None,
        y: UserData = None,
        *,
        lags: Lags | None = None,
        x_err: UserData = None,
        y_err: UserData = None,
        x_groups: UserData = None,
        y_groups: UserData = None,
        x_weights: UserData = None,
        y_weights: UserData = None,
    ) -> Floats:
        """Return ``fit(t, x, s, y).transform(lags)``. Knowing the lags can make the fit faster.

        Parameters
        ----------
        t, x, s, y : array-like
            The times and values of one series or two, or a table for each.
        lags : array-like of numbers or durations
            Required, as a keyword.
        x_err, y_err, x_groups, y_groups, x_weights, y_weights : array-like, optional
            For each point: its one-sigma error, the label of its zero point, and its weight.

        Returns
        -------
        ndarray of the shape of `lags`
        """
        if lags is None:
            raise TypeError(
                f"{type(self).__name__}.fit_transform needs lags=. It correlates one series or one pair, so it "
                "cannot feed a later step of a Pipeline: for one row of features per curve, use CorrelationFeatures."
            )
        # The `fit` of a user's subclass may be older than these arguments.
        newer = {"x_groups": x_groups, "y_groups": y_groups, "x_weights": x_weights, "y_weights": y_weights}
        given = {name: value for name, value in newer.items() if value is not None}
        token = _coming_lags.set(lags)
        try:
            self.fit(t, x, s, y, x_err=x_err, y_err=y_err, **given)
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
            The panel of the first series.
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
