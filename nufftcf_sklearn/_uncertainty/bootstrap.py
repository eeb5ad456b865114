"""`bootstrap`: confidence intervals for the correlation at each lag, from blocks or from FR/RSS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import stdtrit

from .._correlation.interface import Correlation
from .._estimators.base import QueriedEstimator
from .._estimators.checks import check_short_records
from .._estimators.fitted import read_fitted
from .._estimators.sampling import check_sampling
from .._input import parameters as read
from .._utils import plots
from .._utils.messages import Warnings, issue
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.statistics import central_range, nan_std
from .._utils.types import (
    Duration,
    Floats,
    Lags,
    Mask,
    Seed,
)
from ..exceptions import UnreliableWarning
from .blocks import MIN_INDEPENDENT_BLOCKS, BlockSums, ObjectBlocks, TimeBlocks
from .fr_rss import fr_rss_sampler
from .resampling import Resampling
from .stationarity import check_stationarity

# Under one degree of freedom Student's quantiles explode: at a tenth of one, the 95% quantile is 1.7e12.
MIN_BLOCKS_FOR_INTERVAL = 2 - 1e-9
MIN_POOL_BIAS = 0.01  # A smaller bias of the correlation changes no conclusion, however small the error bars are.
ALMOST_ONE = 1 - 1e-12  # Keeps Fisher's z finite at r = ±1.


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
            By default, the level of the bootstrap.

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
        level = self.confidence_level
        if confidence_level is not None:
            level = read.read_fraction(confidence_level, "confidence_level")
        replicates = self.samples
        if self.scheme == "fr_rss":  # The added noise lowers every replicate, so they are moved as the band is.
            _, median, _ = central_range(replicates, 0)
            replicates = replicates + (self.correlation - median)
        value = statistic(self.lags.copy(), self.correlation.copy())
        values = np.array([statistic(self.lags.copy(), replicate.copy()) for replicate in replicates], float)
        nan_fraction = float(np.isnan(values).mean(axis=0).max(initial=0.0))
        if nan_fraction > 1 - level:
            cause = f"The statistic is NaN for {nan_fraction:.0%} of the replicates, so its interval may be too narrow"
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
    lags: Lags | None = None,
    *,
    scheme: Literal["block", "fr_rss"] = "block",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    block_length: Duration | None = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> BootstrapResult:
    """Give the correlation at each lag a confidence interval.

    With n effective blocks at a lag, and replicates that scatter by s, the block bootstrap gives ::

        r ± t s √(n / (n − 1)),

    where t is Student's quantile for n − 1 degrees of freedom. Pearson's r is treated as Fisher's z = atanh r. FR/RSS
    gives the quantiles of its replicates, moved so that their median is r.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted.
    lags : array-like of shape (n_lags,), optional
        Numbers in the estimator's `time_unit`, or durations. By default, the lags of ``estimator.correlogram()``.
    scheme : "block" or "fr_rss", default="block"
        "block" resamples stretches of time, and says how another record of the same process would differ.
        "fr_rss" resamples the points and adds their errors, and says how other observations of this same stretch
        would differ. The interpolated and Fourier estimators take "fr_rss" only. The blocks of a
        `PooledCorrelationEstimator` are its objects.
    n_resamples : int, default=1000
        The number of replicates.
    confidence_level : float, default=0.95
        How often the interval is meant to hold the true correlation, at one lag.
    block_length : float, duration or None, default=None
        None takes ten correlation times, but makes 6 to 50 blocks. Under 10 independent blocks give a warning.
    random_state : int, Generator, RandomState or None, default=None
        One seed gives the same replicates whatever `n_jobs` is.
    n_jobs : int or None, default=None
        The number of joblib workers; -1 is one for each core. They are threads, unless another back end is active.
    progress : bool, default=False
        Show a progress bar, which needs tqdm.

    Returns
    -------
    BootstrapResult
        With `low`, `high` and `standard_error` for each lag, and the replicates as `samples`.

    See Also
    --------
    significance : Whether unrelated series could give such a correlation, at any of the lags.
    estimate_delay : An interval for the lag of the peak.
    BootstrapResult.interval : An interval for any number that follows from the correlation.

    Notes
    -----
    The sums of each block are computed once, so block replicates cost next to nothing. The interval shows scatter, and
    not the bias of a record that spans few correlation times. It is NaN, with a warning, at a lag whose pairs lie in
    fewer than two blocks.

    References
    ----------
    Blocks: Künsch (1989, Annals of Statistics 17, 1217). FR/RSS: Peterson et al. (1998), with the error of a point that
    is picked k times divided by √k, after Welsh (1999, PASP 111, 1347) and Peterson et al. (2004).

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
    read.read_choice(scheme, "scheme", ("block", "fr_rss"))
    level = read.read_fraction(confidence_level, "confidence_level")
    length = read.read_optional_span(block_length, "block_length", fitted.unit)
    if length is not None and scheme != "block":
        raise ValueError("block_length goes with scheme='block' only.")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    # The blocks come first, since they refuse a job that is too large before they begin.
    blocks = _make_blocks(fitted.correlation, lags, length) if scheme == "block" else None
    correlation, pair_count, found = fitted.correlate(lags)
    is_bounded = fitted.correlation.normalization == "pearson"
    is_pool = fitted.correlation.n_objects > 1
    if not is_pool:  # The objects of a pool are resampled whole, drifts and all.
        found += check_stationarity(fitted, lags, "the intervals may miss the true correlation")
    if blocks is not None:
        found += _check_block_count(blocks, is_pool)
        length = blocks.length
        samples = resampling.run(blocks.sample_batch)
        error, low, high = _student_interval(correlation, samples, blocks.effective_count, level, is_bounded)
    else:
        sampler, seconds_each = fr_rss_sampler([fitted.correlation], lags, fitted.is_weighted)
        samples = resampling.run(sampler, seconds_each)
        error, low, high = _percentile_interval(correlation, samples, level, is_bounded)
    lacks_interval = np.isfinite(correlation) & np.isnan(low)
    of_sampling = check_sampling(fitted, lags, correlation, pair_count, lacks_interval & (scheme == "block"))
    is_dense = any("decluster" in warning.fix for warning in of_sampling)
    found += of_sampling + _explain_missing_intervals(lags, lacks_interval, scheme, is_pool, is_dense)
    _, median_error, _ = central_range(error, 0)
    found += check_short_records(fitted.correlation, correlation, max(MIN_POOL_BIAS, median_error))
    return BootstrapResult(
        lags=lags,
        correlation=correlation,
        time_unit=fitted.unit,
        low=low,
        high=high,
        standard_error=error,
        samples=samples,
        confidence_level=level,
        scheme=scheme,
        block_length=length,
        warnings=fitted.issue(found),
    )


def _make_blocks(correlation: Correlation, lags: Floats, length: float | None) -> BlockSums:
    if correlation.n_objects == 1:
        return TimeBlocks(correlation.pair_problem("scheme='block'", "Use scheme='fr_rss'."), lags, length)
    if length is not None:
        raise ValueError("block_length does not go with a pool, whose blocks are its objects.")
    return ObjectBlocks(correlation, lags)


def _check_block_count(blocks: BlockSums, is_pool: bool) -> Warnings:
    if blocks.n_independent >= MIN_INDEPENDENT_BLOCKS:
        return []
    cause = f"Too few blocks: the record holds about {blocks.n_independent:.2g} independent ones"
    if is_pool:
        cause = f"Too few objects: the pool holds {blocks.n_independent}"
    return [UnreliableWarning(f"{cause}, and with under {MIN_INDEPENDENT_BLOCKS} the intervals may be too narrow.")]


def _explain_missing_intervals(
    lags: Floats, lacks_interval: Mask, scheme: str, is_pool: bool, is_dense: bool
) -> Warnings:
    """Say why the marked lags have a correlation, but no interval. `is_dense` is whether `decluster` is advised."""
    if not lacks_interval.any():
        return []
    if scheme == "fr_rss":
        cause = "Too few replicates keep enough pairs there. A larger bin_width would give them more"
    elif is_dense:
        cause = "Most of the pairs there lie in one dense stretch, so nothing shows how they scatter. Set decluster"
    elif is_pool:
        cause = "Most of the pairs there come from one object. A larger bin_width would add others"
    else:
        cause = (
            "Most of the pairs there lie in one block, so nothing shows how they scatter. A larger bin_width or a "
            "shorter block_length would spread them, and scheme='fr_rss' gives the error within that one stretch"
        )
    where = f"{lacks_interval.sum()} of {len(lags)} lags, the first at {lags[lacks_interval][0]:.4g}"
    return [UnreliableWarning(f"The interval is NaN at {where}. {cause}.")]


def _student_interval(
    correlation: Floats, samples: Floats, n_blocks: Floats, level: float, is_bounded: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the standard error and the ends of Student's interval, from block replicates.

    With n effective blocks at a lag, the error is √(n/(n − 1)) times the scatter of the replicates, and has n − 1
    degrees of freedom. Under two blocks all is NaN. A correlation that `is_bounded` by ±1 is treated as Fisher's z.
    """
    with np.errstate(all="ignore"):
        has_interval = (n_blocks >= MIN_BLOCKS_FOR_INTERVAL) & np.isfinite(correlation)
        degrees_of_freedom = np.where(has_interval, n_blocks - 1, np.nan)
        inflation = np.sqrt(n_blocks / degrees_of_freedom)
        quantile = stdtrit(degrees_of_freedom, (1 + level) / 2)
        error = inflation * nan_std(samples, ddof=1)
        if not is_bounded:
            return error, correlation - quantile * error, correlation + quantile * error
        z = np.arctanh(ALMOST_ONE * correlation)
        half_width = quantile * inflation * nan_std(np.arctanh(ALMOST_ONE * samples), ddof=1)
        low = np.minimum(np.tanh(z - half_width), correlation)
        high = np.maximum(np.tanh(z + half_width), correlation)
        return error, low, high


def _percentile_interval(
    correlation: Floats, samples: Floats, level: float, is_bounded: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the standard error and the quantiles of FR/RSS replicates, moved so that their median is the estimate."""
    error = np.where(np.isnan(correlation), np.nan, nan_std(samples, ddof=1))
    lower, median, upper = central_range(samples, level)
    low = correlation + (lower - median)
    high = correlation + (upper - median)
    if is_bounded:
        return error, np.clip(low, -1, 1), np.clip(high, -1, 1)
    return error, low, high
