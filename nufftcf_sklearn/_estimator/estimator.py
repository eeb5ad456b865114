"""CorrelationEstimator and its two subclasses."""

import math
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._backends.problem import Problem
from .._correlation.correlator import Correlator
from .._correlation.normalization import has_pairs
from .._input import parameters as read
from .._input.arguments import read_arguments
from .._input.cleaning import clean, tidy
from .._input.series import WEIGHTS, auto_bin_width, make_series
from .._input.times import read_durations, warn_of_packed_dates
from .._runtime import Floats, UserData, warn
from . import state
from .correlogram import Correlogram
from .score import score_pairs
from .settings import read_settings

# Rounding the times by this share of the width moves the correlation by about a per cent.
COARSEST_STORAGE = 0.05
MOST_DEFAULT_LAGS = 1000
# What _adopt sets, and so what a pickle leaves out.
REBUILT = (
    "_correlator", "_unit", "_weights", "method_", "bin_width_", "n_dropped_", "dilution_", "padded_domain_", "N1_",
    "spectrum_",
)  # fmt: skip


class CorrelationEstimator(BaseEstimator):
    """Auto- or cross-correlation of irregularly sampled series, as a kernel-weighted mean over all pairs.

    A positive lag means that y is later than x. At the default `eps`, every back end is within 1e-6 of the plain
    double sum, except ``method="nufft"`` with a kernel other than the Gaussian, which softens that kernel's edges.

    Parameters
    ----------
    kernel : {"gaussian", "rectangle", "hann"}, default="gaussian"
        The weight of a pair whose gap is d away from the lag: exp(-d²/2h²); 1 for |d| ≤ h; cos²(πd/2h) for |d| ≤ h.
    bin_width : float, duration or "auto", default="auto"
        The width h. "auto" is half the typical time step, of the sparser series if there are two.
    method : {"auto", "nufft", "realspace", "fft"}, default="auto"
        The back end. "auto" takes the cheapest exact one; "fft" needs times on a lattice, gaps allowed.
    normalization : {"lag0", "variance", "pearson"}, default="lag0"
        Divide the mean product by its value for each series with itself at lag 0, or by the variance; or take
        Pearson's r of the pairs at each lag. Only "pearson" is bound to [-1, 1].
    max_lag : float, duration or None, default=None
        The longest lag that you will ask for. It makes `fit` faster; longer lags are still exact.
    min_pairs : float, default=0.5
        Lags with a smaller pair count get NaN.
    same_time_pairs : bool, default=True
        Whether pairs with equal time stamps count. They carry measurement noise into lag 0.
    weights : {"uniform", "inverse_variance"}, default="uniform"
        "inverse_variance" weighs a point by 1/(err² + V), where V is the variance that the errors do not explain.
    eps : float, default=1e-9
        The tolerance of the NUFFT. A looser one is faster, and gives results within about 100 eps.
    N1 : int or None, default=None
        The number of NUFFT modes. None derives it from the width.
    time_unit : {"ns", "us", "ms", "s", "min", "h", "D", "W", "yr", "kyr", "Myr"}, default="D"
        The unit in which dates and durations become numbers, and which plain numbers are taken to have.
    n_jobs : int or None, default=None
        Threads for long series. The result does not depend on it.

    Attributes
    ----------
    method_ : str
        The back end that runs.
    bin_width_ : float
        The width, in `time_unit`.
    n_dropped_ : int
        The points left out, of both series, for a missing time, value or error.
    dilution_ : float or None
        κ, the factor by which measurement noise lowers the correlation away from lag 0. None without errors.
    padded_domain_ : (float, float) or None
        The periodic domain of the transform; of its first block, if `max_lag` lets a long series be cut up.
    N1_ : int or None
        The number of modes on that domain.
    frequencies_, spectrum_ : ndarray of shape (N1_ // 2 + 1,) or None
        The cross-spectrum of the standardised values before the kernel, in cycles per `time_unit` from 0 up.
        These four are None in real space.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.random.default_rng(0).uniform(0, 1000, 2000)
    >>> acf = CorrelationEstimator(bin_width=0.2).fit(t, np.sin(2 * np.pi * t / 12))
    >>> acf.transform([0, 6, 12]).round(1).tolist()
    [1.0, -1.0, 1.0]
    """

    _n_series: int | None = None

    def __init__(
        self,
        *,
        kernel: str = "gaussian",
        bin_width: UserData = "auto",
        method: str = "auto",
        normalization: str = "lag0",
        max_lag: UserData = None,
        min_pairs: float = 0.5,
        same_time_pairs: bool = True,
        weights: str = "uniform",
        eps: float = 1e-9,
        N1: int | None = None,
        time_unit: str = "D",
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.bin_width = bin_width
        self.method = method
        self.normalization = normalization
        self.max_lag = max_lag
        self.min_pairs = min_pairs
        self.same_time_pairs = same_time_pairs
        self.weights = weights
        self.eps = eps
        self.N1 = N1
        self.time_unit = time_unit
        self.n_jobs = n_jobs

    def fit(
        self,
        t: UserData,
        x: UserData = None,
        s: UserData = None,
        y: UserData = None,
        *,
        x_err: UserData = None,
        y_err: UserData = None,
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

        Returns
        -------
        self
        """
        unit = read.read_time_unit(self.time_unit)
        width, weights = read.read_bin_width(self.bin_width, unit), read.read_choice(self.weights, "weights", WEIGHTS)
        settings = read_settings(self, unit)
        numbers, storage_step = read_arguments(t, x, s, y, x_err, y_err, unit)
        if self._n_series not in (None, len(numbers)):
            wanted = "one series, as in fit(t, x)" if self._n_series == 1 else "two series, as in fit(t, x, s, y)"
            raise ValueError(f"{type(self).__name__} takes {wanted}; got {len(numbers)}.")
        points = [clean(*each) for each in numbers]
        for each, given in zip(points, numbers, strict=True):
            warn_of_packed_dates(each.t, given.names.t)
        series = [make_series(each, weights) for each in points]
        width = width or max(auto_bin_width(each.t) for each in series)
        if storage_step > COARSEST_STORAGE * width:
            warn(
                f"The times are stored as float32 or less, in steps of {storage_step:.2g} {unit}: too coarse for "
                f"bin_width={width:g}. Read them from their source as float64."
            )
        correlator = Correlator.fit(Problem(series[0], series[-1], settings._replace(width=width)))
        if math.isnan(correlator.scale):
            warn(
                f"normalization='lag0' is undefined: at bin_width={width:g} a series' mean product with itself at "
                "lag 0 is not positive. Use a smaller width, or 'variance' or 'pearson'."
            )
        self._adopt(correlator, unit, weights, sum(each.n_dropped for each in points))
        return self

    def _adopt(self, correlator: Correlator, unit: str, weights: str, n_dropped: int) -> None:
        """Set all that is fitted. Later changes to the parameters have no effect until the next fit."""
        problem, spectra = correlator.problem, correlator.spectral and correlator.spectral.spectra
        self._correlator, self._unit, self._weights = correlator, unit, weights
        self.method_, self.bin_width_, self.n_dropped_ = correlator.method, problem.settings.width, n_dropped
        has_errors = any(series.err is not None for series in problem.series)
        self.dilution_ = math.sqrt(problem.first.dilution * problem.second.dilution) if has_errors else None
        start = float(problem.first.t[0])
        self.padded_domain_ = (start, start + spectra.period) if spectra else None
        self.N1_ = spectra.size if spectra else None
        self.spectrum_ = spectra.cross[1] if spectra else None

    @property
    def frequencies_(self) -> Floats | None:
        spectral = self._fitted().spectral
        return None if spectral is None else np.arange(spectral.spectra.size // 2 + 1) / spectral.spectra.period

    def _fitted(self) -> Correlator:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit(t, x) first.")
        return self._correlator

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
        self._fitted()
        numbers = read_durations(lags, "lags", self._unit)
        return self._correlate(numbers.ravel())[0].reshape(numbers.shape)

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
        problem = self._fitted().problem
        numbers = _default_lags(problem) if lags is None else read.read_lag_list(lags, self._unit, 0)
        correlation, pair_count = self._correlate(numbers)
        return Correlogram(numbers, correlation, self._unit, pair_count)

    def _correlate(self, lags: Floats) -> tuple[Floats, Floats]:
        correlation, pair_count = self._correlator.correlate(lags)
        problem = self._correlator.problem
        if len(lags) and not has_pairs(pair_count, problem.settings.min_pairs).any():
            ranges = (
                f"{name} runs from {series.t[0]:.10g} to {series.t[-1]:.10g}"
                for name, series in zip("ts", problem.series, strict=False)
            )
            warn(
                f"No lag from {lags.min():g} to {lags.max():g} has enough pairs at bin_width={self.bin_width_:g}: "
                f"{' and '.join(ranges)}. Check the units{'' if problem.is_auto else ' and the origins (JD or MJD)'}."
            )
        return correlation, pair_count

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
    ) -> Floats:
        """Return ``fit(t, x, s, y).transform(lags)``. The keyword `lags` is required."""
        if lags is None:
            raise TypeError(
                f"{type(self).__name__}.fit_transform needs lags=. It correlates one series or one pair, so it is "
                "no step for a Pipeline: for one row of features per curve, use CorrelationFeatures."
            )
        return self.fit(t, x, s, y, x_err=x_err, y_err=y_err).transform(lags)

    def score(self, t: UserData, x: UserData = None, s: UserData = None, y: UserData = None) -> float:
        """Return how well the fitted curve predicts the products of held-out pairs; higher is better.

        This is minus the mean squared difference between those products and the variance-normalised curve without
        same-time pairs, taken as 0 where it has no pairs. The pairs are those at different times within `max_lag`,
        or else within a quarter of the held-out span, thinned evenly to 50,000. They do not depend on `bin_width`.
        With no such pair the score is 0.

        Parameters
        ----------
        t, x, s, y : array-like
            Held-out points, in any form that `fit` takes.
        """
        correlator = self._fitted()
        numbers, _ = read_arguments(t, x, s, y, None, None, self._unit)
        if len(numbers) != len(correlator.problem.series):
            raise ValueError(f"score got {len(numbers)} series, but fit got {len(correlator.problem.series)}.")
        return score_pairs(correlator, [tidy(*each) for each in numbers])

    def __sklearn_is_fitted__(self) -> bool:
        return "_correlator" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array, tags.input_tags.allow_nan = True, False, True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        stored = state.dump_attributes(self, REBUILT)
        if self.__sklearn_is_fitted__():
            stored["fitted"] = state.dump(self._correlator)
            stored["context"] = {"unit": self._unit, "weights": self._weights, "n_dropped": self.n_dropped_}
        return stored

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state.load_attributes(self, CorrelationEstimator, stored)
        if "fitted" in stored:
            self._adopt(state.load(stored["fitted"], stored["format"]), **stored["context"])


class AutoCorrelationEstimator(CorrelationEstimator):
    """A `CorrelationEstimator` that insists on one series."""

    _n_series = 1


class CrossCorrelationEstimator(CorrelationEstimator):
    """A `CorrelationEstimator` that insists on two series."""

    _n_series = 2


def _default_lags(problem: Problem) -> Floats:
    step, longest = 2 * problem.settings.width, problem.settings.max_lag
    if longest is None:
        longest = min(min(series.span for series in problem.series) / 2, MOST_DEFAULT_LAGS * step)
    else:
        longest = min(longest, max(map(abs, problem.gap_range)))
        step = max(step, longest / (100 * MOST_DEFAULT_LAGS))
    count = max(1, int(longest / step * (1 + 1e-9)))
    return step * np.arange(0 if problem.is_auto else -count, count + 1.0)
