"""Error bars for the correlation at each lag."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._correlation.interface import Correlation
from .._estimators.base import QueriedEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._utils import plots
from .._utils.messages import Warnings, issue
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.statistics import central_range, nan_std
from .._utils.types import Floats, UserData
from ..exceptions import UnreliableWarning
from .blocks import ENOUGH_BLOCKS, BlockSums, ObjectBlocks, TimeBlocks
from .resampling import Resampling, fr_rss_draw
from .stationarity import check_short_records, check_stationarity

# Under one degree of freedom Student's quantiles explode: at a tenth of one, the 95% quantile is 1.7e12.
FEWEST_FOR_AN_INTERVAL = 2 - 1e-9
ALMOST_ONE = 1 - 1e-12


@public
@dataclass(frozen=True, repr=False, eq=False)
class BootstrapResult(LagResult):
    """The correlation with its confidence interval at each lag, as returned by `bootstrap`.

    Attributes
    ----------
    lags, correlation : ndarray of shape (n_lags,)
    low, high : ndarray of shape (n_lags,)
        The ends of the interval. For blocks it is Student's t (on Fisher's z for "pearson"). For FR/RSS it is from
        quantiles, moved so that their median is the estimate, since the added noise lowers every replicate.
    standard_error : ndarray of shape (n_lags,)
    samples : ndarray of shape (n_resamples, n_lags)
        The resampled correlations.
    confidence_level : float
    scheme : str
    block_length : float or None
        The length of the blocks that were used; None for FR/RSS and for a pool.
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    low: Floats
    high: Floats
    standard_error: Floats
    samples: Floats
    confidence_level: float
    scheme: str
    block_length: float | None

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the correlation with its band, and return the axes. `style` goes to the line, as color or label."""
        ax = plots.correlation(ax, self.lags, self.correlation, self.time_unit, style)
        label = f"{100 * self.confidence_level:g}% interval"
        return plots.band(ax, self.lags, self.low, self.high, "" if "label" in style else label)

    def interval(
        self, statistic: Callable[[Floats, Floats], Any], confidence_level: float | None = None
    ) -> tuple[Any, Any, Any]:
        """Give any number that follows from the correlation its interval, from percentiles of the replicates.

        Parameters
        ----------
        statistic : callable
            ``statistic(lags, correlation)`` returns a number, such as an e-folding time, or an array of them.
            Replicates for which it is NaN are left out, with a warning if they are more than the interval leaves out.
        confidence_level : float, optional
            By default that of the bootstrap.

        Returns
        -------
        value, low, high
            The statistic of the data, and the ends of its interval.

        Examples
        --------
        >>> from nufftcf_sklearn import CorrelationEstimator, datasets
        >>> data = datasets.make_benchmark_series(random_state=0)
        >>> band = bootstrap(CorrelationEstimator.recommended().fit(data.t, data.x), range(1, 6), random_state=0)
        >>> value, low, high = band.interval(lambda lags, acf: acf.mean())
        >>> low < float(data.correlation(band.lags).mean()) < high
        True
        """
        level = (
            self.confidence_level
            if confidence_level is None
            else read.read_fraction(confidence_level, "confidence_level")
        )
        replicates = self.samples
        if self.scheme == "fr_rss":  # The added noise lowers every replicate, so they are moved as the band is.
            replicates = replicates + (self.correlation - central_range(replicates, 0)[1])
        value, *others = (statistic(self.lags.copy(), curve.copy()) for curve in (self.correlation, *replicates))
        values = np.array(others, float)
        if (failed := float(np.isnan(values).mean(axis=0).max(initial=0.0))) > 1 - level:
            cause = f"The statistic is NaN for {failed:.0%} of the replicates, so its interval may be too narrow"
            issue([UnreliableWarning(f"{cause}. Widen the lags, or allow for those without a value.")])
        low, _, high = central_range(values, level)
        return (value, low, high) if np.ndim(value) else (float(value), float(low), float(high))

    @property
    def _typical_error(self) -> str:
        return f"{central_range(self.standard_error, 0)[1]:.2g}"

    def _key_numbers(self) -> dict[str, str]:
        resamples = f"{len(self.samples)}, {self.scheme}"
        return super()._key_numbers() | {"Median standard error": self._typical_error, "Resamples": resamples}

    def _summary(self) -> str:
        return (
            f"{self._extent}, {len(self.samples)} {self.scheme} resamples, median standard error {self._typical_error}"
        )


def bootstrap(
    estimator: QueriedEstimator,
    lags: UserData = None,
    *,
    scheme: str = "block",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    block_length: UserData = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> BootstrapResult:
    """Give the correlation at each lag a confidence interval.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted.
    lags : array-like of shape (n_lags,), optional
        By default, those of ``estimator.correlogram()``.
    scheme : "block" or "fr_rss", default="block"
        "block" resamples stretches of time, and says how another record of the same process would differ.
        "fr_rss" resamples the points and adds their errors, and says how other observations of this same stretch
        would differ. The interpolated and Fourier estimators take "fr_rss" only. The blocks of a
        `PooledCorrelationEstimator` are its objects.
    n_resamples : int, default=1000
    confidence_level : float, default=0.95
    block_length : float, duration or None, default=None
        None takes ten correlation times, but makes 6 to 50 blocks. Under 10 independent blocks give a warning.
    random_state : int, Generator, RandomState or None, default=None
        One seed gives the same draws whatever `n_jobs` is.
    n_jobs : int or None, default=None
        joblib workers; threads, unless another back end is active.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    BootstrapResult

    Examples
    --------
    >>> import numpy as np
    >>> from nufftcf_sklearn import CorrelationEstimator
    >>> rng = np.random.default_rng(0)
    >>> acf = CorrelationEstimator().fit(rng.uniform(0, 500, 1000), rng.normal(size=1000))
    >>> result = bootstrap(acf, [5, 10], random_state=0)
    >>> ((result.low < 0) & (0 < result.high)).tolist()
    [True, True]
    """
    fitted = read_fitted(estimator)
    lags = fitted.read_lags(lags)
    scheme = read.read_choice(scheme, "scheme", ("block", "fr_rss"))
    level = read.read_fraction(confidence_level, "confidence_level")
    length = read.read_optional_span(block_length, "block_length", fitted.unit)
    if length is not None and scheme != "block":
        raise ValueError("block_length goes with scheme='block' only.")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlation, _, found = fitted.correlate(lags)
    bounded = fitted.correlation.normalization == "pearson"
    is_pool = fitted.correlation.n_objects > 1
    if not is_pool:  # The objects of a pool are resampled whole, drifts and all.
        found += check_stationarity(fitted, lags, "the intervals may miss the true correlation")
    if scheme == "block":
        blocks = _blocks(fitted.correlation, lags, length)
        found += _check_block_count(blocks, is_pool)
        length = blocks.length
        samples = resampling.run(blocks)
        error, low, high = _student(correlation, samples, blocks.effective_count, level, bounded)
    else:
        samples = resampling.run(*fr_rss_draw([fitted.correlation], lags, fitted.is_weighted))
        error = np.where(np.isnan(correlation), np.nan, nan_std(samples, ddof=1))
        quantiles = central_range(samples, level)
        ends = correlation + (quantiles[::2] - quantiles[1])
        low, high = np.clip(ends, -1, 1) if bounded else ends
    if is_pool:
        found += check_short_records(fitted.correlation, correlation, error)
    return BootstrapResult(
        lags, correlation, fitted.unit, low, high, error, samples, level, scheme, length, warnings=fitted.issue(found)
    )


def _blocks(correlation: Correlation, lags: Floats, length: float | None) -> BlockSums:
    if correlation.n_objects == 1:
        return TimeBlocks(correlation.pair_problem("scheme='block'", "Use scheme='fr_rss'."), lags, length)
    if length is not None:
        raise ValueError("block_length does not go with a pool, whose blocks are its objects.")
    return ObjectBlocks(correlation, lags)


def _check_block_count(blocks: BlockSums, is_pool: bool) -> Warnings:
    if blocks.n_independent >= ENOUGH_BLOCKS:
        return []
    cause = f"Too few blocks: the record holds about {blocks.n_independent:.2g} independent ones"
    if is_pool:
        cause = f"Too few objects: the pool holds {blocks.n_independent}"
    return [UnreliableWarning(f"{cause}, and with under {ENOUGH_BLOCKS} the intervals may be too narrow.")]


def _student(
    correlation: Floats, samples: Floats, n_blocks: Floats, level: float, bounded: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the standard error and the interval. A lag whose pairs amount to under two blocks has neither."""
    with np.errstate(all="ignore"):
        freedom = np.where((n_blocks >= FEWEST_FOR_AN_INTERVAL) & np.isfinite(correlation), n_blocks - 1, np.nan)
        inflation = np.sqrt(n_blocks / freedom)
        quantile = stdtrit(freedom, (1 + level) / 2)
        error = inflation * nan_std(samples, ddof=1)
        if not bounded:
            return error, correlation - quantile * error, correlation + quantile * error
        centre, draws = (np.arctanh(ALMOST_ONE * values) for values in (correlation, samples))
        half = quantile * inflation * nan_std(draws, ddof=1)
        return error, np.minimum(np.tanh(centre - half), correlation), np.maximum(np.tanh(centre + half), correlation)
