"""CorrelationEstimator, its two subclasses, and the reading of their parameters into `Settings`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, Self, TypedDict, Unpack, cast

import numpy as np

from .._backends.choice import METHODS
from .._backends.kernels import KERNELS, Kernel
from .._backends.problem import Problem, Settings
from .._correlation.automatic import resolve_automatic
from .._correlation.interface import Correlation, Sides
from .._correlation.kernel import KernelCorrelation
from .._correlation.normalization import NORMALIZATIONS
from .._input import parameters as read
from .._input.arguments import read_arguments
from .._input.cleaning import drop_missing_and_sort
from .._input.curves import Extras
from .._prepare.series import Series
from .._utils.messages import issue
from .._utils.pickling import public
from .._utils.signatures import show_parameters
from .._utils.types import (
    BinWidth,
    Columns,
    Complexes,
    Detrend,
    Duration,
    Floats,
    KernelName,
    Method,
    Normalization,
    Season,
    TimeUnit,
    UserData,
    Weighting,
)
from .base import BaseCorrelationEstimator
from .fitted import Fitted, read_fitted
from .score import check_held_out_groups, check_score, prepare_held_out, score_pairs

RECOMMENDED: dict[str, Any] = {"normalization": "pearson", "kernel": "auto", "same_time_pairs": "auto"}


class _Parameters(TypedDict, total=False):
    """The keywords of the constructor, so that an editor completes them in `recommended` too."""

    kernel: KernelName
    bin_width: BinWidth
    method: Method
    normalization: Normalization
    max_lag: Duration | None
    min_pairs: float
    same_time_pairs: bool | Literal["auto"]
    weights: Weighting
    eps: float
    N1: int | None
    time_unit: TimeUnit
    n_jobs: int | None
    columns: Columns
    detrend: Detrend
    season: Season
    clip: float | None
    decluster: Duration | None


@public
class CorrelationEstimator(BaseCorrelationEstimator):
    """Auto- or cross-correlation of irregularly sampled series, as a kernel-weighted mean over all pairs.

    Start from `recommended`. For series (t, x) and (s, y), standardised under their point weights u and v, the mean
    product at the lag τ is ::

        ⟨xy⟩ = Σ_ij u_i v_j k(s_j − t_i − τ) x_i y_j / W,    with the pair count  W = Σ_ij u_i v_j k(s_j − t_i − τ).

    k is the `kernel`, and `normalization` turns ⟨xy⟩ into the correlation. An autocorrelation has y = x. A positive lag
    means that y is later than x. Nothing is interpolated or resampled.

    Parameters
    ----------
    kernel : "gaussian", "rectangle", "hann" or "auto", default="gaussian"
        The weight of a pair whose gap is d away from the lag: exp(-d²/2h²); 1 for |d| ≤ h; cos²(πd/2h) for |d| ≤ h.
        "auto" takes the rectangle, half a step wide, if at least half of the time steps are within 1% of one step.
        Otherwise it takes the Gaussian.
    bin_width : float, duration or "auto", default="auto"
        The width h. "auto" is half the typical time step, of the sparser series if there are two.
    method : "auto", "nufft", "realspace" or "fft", default="auto"
        The back end. "auto" takes the cheapest exact one; "fft" needs times on a lattice, gaps allowed.
    normalization : "lag0", "variance" or "pearson", default="lag0"
        Divide the mean product by its value for each series with itself at lag 0, or by the variance; or take
        Pearson's r of the pairs at each lag. Only "pearson" is bound to [-1, 1].
    max_lag : float, duration or None, default=None
        The longest lag that you will ask for. It can make `fit` faster; longer lags are still exact. Without it,
        a long series is fitted for the default lags, and once more for all lags when a longer one is first asked for.
    min_pairs : float, default=0.5
        Lags with a smaller pair count get NaN.
    same_time_pairs : bool or "auto", default=True
        Whether pairs with equal time stamps count. They carry measurement noise into the lags near 0. With "auto",
        an autocorrelation counts them at lag 0 and nowhere else, and a cross-correlation keeps them.
    weights : "uniform" or "inverse_variance", default="uniform"
        "inverse_variance" weighs a point by 1/(err² + V), where V is the variance that the errors do not explain.
    eps : float, default=1e-9
        The tolerance of the NUFFT. A looser one is faster, and gives results within about 100 eps.
    N1 : int or None, default=None
        The number of NUFFT modes. None derives it from the width.
    time_unit : "ns", "us", "ms", "s", "min", "ks", "h", "D", "W", "Ms", "yr", "kyr", "Myr" or "Gyr", default="D"
        The unit in which dates and durations become numbers, and which plain numbers are taken to have. A unit in
        the header of plain times, as in "Age (ka)", takes the place of the default.
    n_jobs : int or None, default=None
        Threads for long series. None follows `joblib.parallel_config`. The result does not depend on it.
    detrend : "linear", "quadratic", float, duration or None, default=None
        Remove that polynomial; or, given a length L, slow variation: a cubic spline with knots L apart, which leaves
        periods of L and less, and removes periods of 8L and more.
    season : float, duration, list of them or None, default=None
        Remove three harmonics of each of these periods, or as many as the sampling resolves.
    clip : float or None, default=None
        Leave out points more than this many robust deviations from the fit of trend, seasons and zero points.
    columns : dict or None, default=None
        For tables: the names of any of the "time", "value", "error" and "group" columns. The rest are found by their
        usual names, and ``"error": None`` ignores errors. The time may be a pair, the start and the end of a bin.
        Two tables may each get their own dict, in a list. ``"infer": False`` ends all guessing.
    decluster : float, duration or None, default=None
        Given a length L, points closer than L share one vote, so that a burst or a logger does not outweigh the rest
        of the record. Point i gets the weight 1 / Σ_j max(0, 1 − |t_j − t_i|/L).

    Attributes
    ----------
    method_ : str
        The back end that runs.
    kernel_ : str
        The kernel that is used.
    bin_width_ : float
        The width, in `time_unit_`.
    time_unit_ : str
        The unit of all lags, widths and results.
    columns_ : list of dict
        For each table, the columns that were taken.
    n_dropped_ : int
        The points left out, of both series, for a missing time, value or error, or for a weight of 0.
    n_clipped_ : int
        The points left out, of both series, by `clip`.
    dilution_ : float or None
        κ, the factor by which measurement noise lowers the correlation away from lag 0. None without errors.
    padded_domain_ : (float, float) or None
        The periodic domain of the transform; of its first block, if `max_lag` lets a long series be cut up.
    N1_ : int or None
        The number of modes on that domain.
    frequencies_, spectrum_ : ndarray of shape (N1_ // 2 + 1,) or None
        The cross-spectrum of the standardised values before the kernel, in cycles per `time_unit` from 0 up.
        These four are None in real space.

    See Also
    --------
    InterpolatedCorrelationEstimator : Needs no width. Prefer it for the delay between two smooth light curves.
    PooledCorrelationEstimator : One correlation from many objects.
    CorrelationFeatures : One row of features for each curve of a survey.
    bootstrap : Error bars for a fitted estimator.

    Notes
    -----
    `fit` does the work that all lags share, at a cost of about n + N1 log N1 for n points. With a stored spectrum, each
    further lag then takes constant time. At the default `eps`, every back end is within 1e-6 of the plain double sum,
    except ``method="nufft"`` with a kernel other than the Gaussian, which softens that kernel's edges.

    The series must be stationary: see `detrend` and `season`.

    References
    ----------
    Campagne, J.-E., nufftcf: Fast Auto- and Cross-Correlation Function Estimation for Irregularly-Sampled Time Series
    via the Non-Uniform FFT. It builds on the rectangle of Edelson & Krolik (1988) and the Gaussian kernel of Rehfeld et
    al. (2011).

    Examples
    --------
    >>> import numpy as np
    >>> t = np.random.default_rng(0).uniform(0, 1000, 2000)
    >>> acf = CorrelationEstimator(bin_width=0.2).fit(t, np.sin(2 * np.pi * t / 12))
    >>> acf.transform([0, 6, 12]).round(1).tolist()
    [1.0, -1.0, 1.0]
    """

    method_: str
    kernel_: str
    bin_width_: float

    def __init__(
        self,
        *,
        kernel: KernelName = "gaussian",
        bin_width: BinWidth = "auto",
        method: Method = "auto",
        normalization: Normalization = "lag0",
        max_lag: Duration | None = None,
        min_pairs: float = 0.5,
        same_time_pairs: bool | Literal["auto"] = True,
        weights: Weighting = "uniform",
        eps: float = 1e-9,
        N1: int | None = None,
        time_unit: TimeUnit = "D",
        n_jobs: int | None = None,
        columns: Columns = None,
        detrend: Detrend = None,
        season: Season = None,
        clip: float | None = None,
        decluster: Duration | None = None,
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
        self.columns = columns
        self.detrend = detrend
        self.season = season
        self.clip = clip
        self.decluster = decluster

    @classmethod
    def recommended(cls, **params: Unpack[_Parameters]) -> Self:
        """Return an estimator with the settings that suit most data. The plain defaults follow the paper.

        They are ``normalization="pearson"``, ``kernel="auto"`` and ``same_time_pairs="auto"``. On even sampling,
        with or without gaps, they give the textbook autocorrelation.

        Parameters
        ----------
        **params
            Any parameters of the estimator. They override the three above.

        Returns
        -------
        CorrelationEstimator
            Not fitted yet.

        Examples
        --------
        >>> acf = CorrelationEstimator.recommended().fit([0, 1, 2, 3, 5, 6], [1, 3, 2, 5, 4, 6])
        >>> acf.kernel_, acf.bin_width_
        ('rectangle', 0.5)
        """
        settings: dict[str, Any] = {**RECOMMENDED, **params}
        return cls(**settings)

    def _read_method(self, unit: str, longest_lag: float | None) -> Callable[[list[Series]], Correlation]:
        return partial(_correlate, self, unit, longest_lag)

    _load_correlation = KernelCorrelation.load

    def _describe(self, fitted: Fitted) -> dict[str, Any]:
        correlation = cast(KernelCorrelation, fitted.correlation)
        kernel = correlation.settings.kernel.name.lower()
        chosen = {"method_": correlation.method, "kernel_": kernel, "bin_width_": correlation.width}
        return super()._describe(fitted) | chosen

    def __dir__(self) -> list[str]:
        """Leave out what a fit has deferred, since a notebook that shows the estimator reads all that is listed."""
        is_deferred = self.__sklearn_is_fitted__() and self._correlation.is_deferred
        if not is_deferred:
            return list(super().__dir__())
        # The method of scikit-learn reads each attribute too.
        return [name for name in object.__dir__(self) if name not in ("frequencies_", "spectrum_")]

    @property
    def _correlation(self) -> KernelCorrelation:
        return cast(KernelCorrelation, read_fitted(self).correlation)

    @property
    def padded_domain_(self) -> tuple[float, float] | None:
        domain = self._correlation.domain()
        start = float(self._correlation.series[0].t[0])
        return domain and (start, start + domain[0])

    @property
    def N1_(self) -> int | None:
        domain = self._correlation.domain()
        return None if domain is None else domain[1]

    @property
    def frequencies_(self) -> Floats | None:
        domain = self._correlation.domain()
        return None if domain is None else np.arange(domain[1] // 2 + 1) / domain[0]

    @property
    def spectrum_(self) -> Complexes | None:
        return self._correlation.cross_spectrum()

    def score(
        self,
        t: UserData,
        x: UserData = None,
        s: UserData = None,
        y: UserData = None,
        *,
        x_groups: UserData = None,
        y_groups: UserData = None,
        x_weights: UserData = None,
        y_weights: UserData = None,
    ) -> float:
        """Return how well the fitted curve predicts the products of held-out pairs; higher is better.

        This is minus the mean squared difference between those products and the variance-normalised curve without
        same-time pairs, taken as 0 where it has no pairs. The pairs are those at different times within `max_lag`,
        or else within a quarter of the held-out span, thinned evenly to 50,000. They do not depend on `bin_width`.
        With no such pair the score is NaN, with a warning, which a search ranks last.

        Parameters
        ----------
        t, x, s, y : array-like
            Held-out points, in any form that `fit` takes. Trends, seasons and zero points are fitted on them anew.
        x_groups, y_groups : array-like, optional
            The label of each held-out point, if `fit` had labels.
        x_weights, y_weights : array-like, optional
            Their weights. A pair counts by the product of its two weights, which `decluster` multiplies. So scores
            compare settings under one `decluster`, and not one `decluster` with another.

        Returns
        -------
        float
        """
        fitted = read_fitted(self)
        problem = fitted.correlation.pair_problem("score")
        extras = Extras(None, x_groups, x_weights), Extras(None, y_groups, y_weights)
        numbers, reader = read_arguments(
            (t, x, s, y), fitted.unit, fitted.given_columns, extras, follows_headers=False, finish=drop_missing_and_sort
        )
        if len(numbers) != len(problem.series):
            raise ValueError(f"score got {len(numbers)} series, but fit got {len(problem.series)}.")
        pairs = list(zip(numbers, problem.series, strict=True))
        score = score_pairs(problem, [prepare_held_out(*pair, fitted.preparation) for pair in pairs])
        of_groups = [warning for pair in pairs for warning in check_held_out_groups(*pair)]
        issue(reader.warnings() + of_groups[:1] + check_score(score, problem.settings.max_lag))
        return score


show_parameters(CorrelationEstimator.recommended, RECOMMENDED)


@public
class AutoCorrelationEstimator(CorrelationEstimator):
    """A `CorrelationEstimator` that insists on one series, and raises an error in `fit` otherwise.

    See Also
    --------
    CorrelationEstimator : It has the formula and all parameters, and takes one series or two.

    Examples
    --------
    >>> estimator = AutoCorrelationEstimator.recommended()
    >>> estimator.fit([0, 1, 2, 3, 4], [1, 2, 3, 4, 5]).transform([1]).round(2).tolist()
    [1.0]
    """

    _n_series = 1


@public
class CrossCorrelationEstimator(CorrelationEstimator):
    """A `CorrelationEstimator` that insists on two series, and raises an error in `fit` otherwise.

    See Also
    --------
    CorrelationEstimator : It has the formula and all parameters, and takes one series or two.

    Examples
    --------
    >>> estimator = CrossCorrelationEstimator.recommended()
    >>> estimator.fit([0, 1, 2, 3], [1, 3, 2, 5], [2, 3, 4, 5], [1, 3, 2, 5]).transform([2]).round(2).tolist()
    [1.0]
    """

    _n_series = 2


def read_template(estimator: Any) -> CorrelationEstimator:
    """Check that the `estimator` which holds the settings for many series is a CorrelationEstimator, and return it."""
    if not isinstance(estimator, CorrelationEstimator):
        raise TypeError(
            "estimator must be a CorrelationEstimator, whose sums over pairs can be shared among series, such as "
            f"CorrelationEstimator.recommended(); got a {type(estimator).__name__}."
        )
    return estimator


def read_settings(estimator: Any, unit: str, sides: Sides) -> Settings:
    """Check the parameters of a CorrelationEstimator, and resolve those that are "auto".

    Durations become numbers in `unit`. `sides` holds the curves that serve as x and, in a cross-correlation, those that
    serve as y: their sampling sets the automatic kernel and width.
    """
    shared = read_shared_settings(estimator, (*KERNELS, "auto"))
    max_lag = read.read_optional_span(estimator.max_lag, "max_lag", unit, zero=True)
    if isinstance(estimator.same_time_pairs, str) and estimator.same_time_pairs == "auto":
        same_time_at_zero = len(sides) == 1
        same_time_pairs = not same_time_at_zero
    else:
        same_time_at_zero = False
        same_time_pairs = read.read_flag(estimator.same_time_pairs, "same_time_pairs", other="'auto'")
    settings = shared._replace(
        max_lag=max_lag,
        same_time_pairs=same_time_pairs,
        same_time_at_zero=same_time_at_zero,
        eps=read.read_fraction(estimator.eps, "eps"),
        N1=None if estimator.N1 is None else read.read_count(estimator.N1, "N1", 2),
        n_jobs=read.read_n_jobs(estimator.n_jobs),
    )
    width = read.read_bin_width(estimator.bin_width, unit)
    # The NUFFT would soften the rectangle's edges, and "auto" always stays within 1e-6 of the double sum.
    is_automatic = {"kernel": estimator.kernel == "auto" and settings.method != "nufft", "bin_width": width is None}
    automatic = tuple(name for name in is_automatic if is_automatic[name])
    return resolve_automatic(settings._replace(width=width or settings.width, automatic=automatic), sides)


def read_shared_settings(estimator: Any, kernels: Sequence[str] = tuple(KERNELS)) -> Settings:
    """Check the parameters that CorrelationEstimator and CorrelationFeatures have in common. `kernels` are allowed."""
    if isinstance(estimator.kernel, str) and estimator.kernel == "sinc":
        raise ValueError("kernel='sinc' has no bounded reach: use FourierCorrelationEstimator(spectrum='sinc').")
    return Settings(
        kernel=KERNELS.get(read.read_choice(estimator.kernel, "kernel", kernels), Kernel.GAUSSIAN),
        method=read.read_choice(estimator.method, "method", METHODS),
        normalization=read.read_choice(estimator.normalization, "normalization", NORMALIZATIONS),
        min_pairs=read.read_non_negative(estimator.min_pairs, "min_pairs"),
    )


def _correlate(
    estimator: CorrelationEstimator, unit: str, longest_lag: float | None, series: list[Series]
) -> KernelCorrelation:
    settings = read_settings(estimator, unit, [[one] for one in series])
    return KernelCorrelation.fit(Problem(series[0], series[-1], settings), None, longest_lag)
