"""What every estimator does once it is fitted: the queries, and pickles."""

from abc import ABC, abstractmethod
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from .._correlation.interface import Correlation
from .._input import parameters as read
from .._input.conversion.times import read_durations
from .._prepare.series import Series
from .._results.correlogram import Correlogram
from .._runtime.messages import keeps_warnings
from .._runtime.types import Floats, UserData
from . import state
from .fitted import Fitted


class QueriedEstimator(BaseEstimator, ABC):
    """An estimator of one correlation function. A subclass fits it, and hands the fit to `_adopt`."""

    _advises = True  # Whether to warn of outliers and of artefacts of the settings.

    @abstractmethod
    def _load_correlation(self, series: list[Series], stored: dict[str, Any]) -> Correlation:
        """Rebuild a correlation from what its `dump` returned."""

    @abstractmethod
    def _describe(self, fitted: Fitted) -> dict[str, Any]:
        """Return the public attributes that show a fit."""

    def transform(self, lags: UserData) -> Floats:
        """Return the correlation at each lag.

        Parameters
        ----------
        lags : array-like of numbers or durations
            Of any shape, sign and order.

        Returns
        -------
        ndarray of the shape of `lags`
            NaN where the pair count is under `min_pairs`.
        """
        fitted = self.__nufftcf_fitted__()
        numbers = read_durations(lags, "lags", fitted.unit)
        values, _ = fitted.correlate(numbers.ravel(), self._advises)
        return values.reshape(numbers.shape)

    @keeps_warnings
    def correlogram(self, lags: UserData = None) -> Correlogram:
        """Return the correlation together with its lags and pair counts.

        Parameters
        ----------
        lags : array-like of shape (n_lags,), optional
            By default, lags two widths apart up to `max_lag`; without `max_lag`, up to half the shorter span but
            at most 1,000 of them. A cross-correlation gets both signs.

        Returns
        -------
        Correlogram
        """
        fitted = self.__nufftcf_fitted__()
        return fitted.correlogram(None if lags is None else read.read_lag_list(lags, fitted.unit, 0), self._advises)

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
            return state.dump_attributes(self, ())
        return state.dump_attributes(self, ["_fitted", *self._describe(self._fitted)]) | state.dump_fitted(self._fitted)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state.load_attributes(self, stored)
        if "fitted" in stored:
            self._adopt(state.load_fitted(stored, self._load_correlation))
