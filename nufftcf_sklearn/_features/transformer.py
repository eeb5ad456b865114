"""CorrelationFeatures, the scikit-learn transformer from a collection of curves to a table of features."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any, Literal, Self

import numpy as np
from joblib import Memory
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._correlation.widening import RELATIVE_WIDTH
from .._estimators import pickles
from .._estimators.kernel import read_shared_settings
from .._input import parameters as read
from .._input.arrays import is_instance
from .._input.collections import Collection, list_curves, rereadable, rows_as_curves
from .._input.column_choice import ColumnChoice
from .._prepare.preparation import Preparation
from .._utils.messages import issue
from .._utils.pickling import public
from .._utils.signatures import show_parameters
from .._utils.types import BinWidth, Detrend, Duration, Method, Normalization, Season, TimeUnit, UserData
from .._utils.workers import announce_long_call, chunk_size, count_workers, in_chunks
from .chunks import Chunk, open_reader
from .period_columns import PeriodColumns
from .rows import Recipe, compute_rows, warnings_of_chunks
from .sampling import check_dense_stretches
from .training import BASE_WIDTH, SAMPLED_CURVES, SAMPLED_HEADERS, TrainingSample, learn_lags

RECOMMENDED: dict[str, Any] = {"statistics": True, "drw": True}
MOST_CURVES_PER_CHUNK = 512  # It bounds the working memory, and keeps a progress bar moving.
# Rough costs for a survey curve of about a hundred points, which only decide whether to say that a call will take long.
SECONDS_PER_CURVE = 1e-5
SECONDS_PER_LAG = 1e-6
SECONDS_PER_WALK = 2e-4
SECONDS_PER_TABLE = 5e-4  # To read a curve that is a table of its own.
SECONDS_PER_PERIODOGRAM = 1e-3
SECONDS_PER_CYCLE = 4e-3


class _InOutputContainer(TransformerMixin, BaseEstimator):
    """scikit-learn wraps each `transform` so that it returns the container which `set_output` has chosen.

    This one returns its rows as they are, so that a subclass gets that container and can give it an index.
    """

    def transform(self, X: UserData) -> Any:
        return X

    def get_feature_names_out(self, input_features: UserData = None) -> np.ndarray:
        raise NotImplementedError


@public
class CorrelationFeatures(_InOutputContainer):
    """Turn each light curve of a collection into one row of features, as a step of a scikit-learn pipeline.

    Start from `recommended`. The column ``acf_<τ>`` is the autocorrelation of the standardised values x at the lag τ,
    from the mean product over all pairs of points ::

        ⟨xx⟩ = Σ_ij k(t_j − t_i − τ) x_i x_j / W,    with the pair count  W = Σ_ij k(t_j − t_i − τ).

    The kernel k has the width h = `bin_width` + `relative_width`·|τ|. Other columns summarise that autocorrelation, the
    values, a damped random walk and the period. Once fitted, a row depends on its own curve alone.

    Parameters
    ----------
    lags : array-like of numbers or durations, or "auto", default="auto"
        "auto" learns a logarithmic grid, from the short steps of the median training curve to half of its span.
    bin_width : float, duration or "auto", default="auto"
        The width at lag 0. With explicit lags, "auto" is half of each curve's own typical time step. With
        ``lags="auto"`` it is a fifth of the shortest lag.
    relative_width : float or None, default=None
        How the width grows with the lag. None is 0 with explicit lags, and 0.1 with ``lags="auto"``.
    kernel : "gaussian", "rectangle" or "hann", default="gaussian"
        The weight of a pair whose gap is d away from the lag: exp(-d²/2h²); 1 for |d| ≤ h; cos²(πd/2h) for |d| ≤ h.
    method : "auto", "nufft", "realspace" or "fft", default="auto"
        The back end. "auto" takes the cheapest exact one for each curve; "fft" needs times on a lattice.
    normalization : "lag0", "variance" or "pearson", default="pearson"
        Divide the mean product by its value at lag 0, or by the variance; or take Pearson's r of the pairs at each
        lag. Only "pearson" is bound to [-1, 1].
    min_pairs : float, default=3
        A lag with a smaller pair count gets `fill_value`.
    summaries : bool, default=True
        Add `efolding_time`, `first_zero`, `first_peak_lag`, `first_peak_height`, `acf_min` and `acf_roughness`,
        read from the row's own lags; `step_correlation`, `step_median` and `step_skew`, from the differences of
        neighbouring points; and `dilution`, from the errors. Of an even count, `step_median` is the upper median.
    min_period : float, duration or None, default=None
        Add `period`, the highest peak of the spectrum between `min_period` and the span, with `period_power`,
        the power at half, twice and three times its frequency, and the ratio and phase of the second harmonic.
    fill_value : float, default=nan
        Stands for every value that does not exist: the row of an unusable curve, a lag with too few pairs, a
        crossing that never happens. No other value is infinite.
    on_error : "fill" or "raise", default="fill"
        What to do with a curve that is missing, too short, constant, infinite or of unequal lengths: fill its row
        and warn once, or raise an error that gives its id or position. Anything else always raises.
    time_unit : "ns", "us", "ms", "s", "min", "ks", "h", "D", "W", "Ms", "yr", "kyr", "Myr" or "Gyr", default="D"
        The unit in which dates and durations become numbers, and which plain numbers are taken to have. A unit in
        the header of plain times, as in "Age (ka)", takes the place of the default.
    n_jobs : int or None, default=None
        The number of threads; -1 takes all cores. None follows `joblib.parallel_config`, whose back end may also be
        processes or a Dask cluster. The result does not depend on it.
    progress : bool, default=False
        Show a tqdm bar.
    columns : dict or None, default=None
        For tables: the names of any of the "time", "value", "error" and "group" columns. The rest are found by their
        usual names, ``"error": None`` ignores errors, and ``"infer": False`` ends all guessing. `transform` takes the
        columns that `fit` took, and warns if a table lacks one.
    detrend : "linear", "quadratic", float, duration or None, default=None
        Subtract that polynomial; or, given a length L, slow variation: a cubic spline with knots L apart, which leaves
        periods of L and less, and removes periods of 8L and more.
    season : float, duration, list of them or None, default=None
        Subtract three harmonics of each of these periods, or as many as the sampling resolves.
    clip : float or None, default=None
        Leave out points more than this many robust deviations from the fit of trend, seasons and zero points.
    cycle : bool, default=False
        Add the columns `cycle_*`, `phase_*` and `residual_*`: the period from the search of `estimate_period`, the
        shape of the cycle, and its residuals. Without `min_period`, the sampling sets the shortest period.
    bands : list, "all" or None, default=None
        Give each of these bands the columns that it would get alone, as ``<band>_<name>``. "all" takes the labels of
        the training curves, sorted. The labels come from the "group" column, or else from a column with a name such
        as "band" or "filter". A band that an object lacks gets `fill_value`, without a warning. The period and cycle
        columns stand once, and come from all these bands together.
    statistics : bool, default=False
        Add the distribution of the values, in their own units and before any removal: `mean`, `std`, `skew`,
        `kurtosis`, `median`, `range_90`, `range_50`, `mean_offset` and `reduced_chi2`. With `bands`, each band and the
        next also get ``<a>_<b>_mean_difference`` and ``<a>_<b>_std_ratio``.
    memory : str, path, joblib.Memory or None, default=None
        A folder in which the period and cycle columns of each curve are kept. They do not depend on the lags, the
        width or the kernel, so a search over those finds each period once.
    decluster : float, duration or None, default=None
        Given a length L, points closer than L share one vote, so that a burst or a logger does not outweigh the rest
        of the record. Point i gets the weight 1 / Σ_j max(0, 1 − |t_j − t_i|/L). The lag columns, their summaries
        and the learned lags follow these weights; the other columns do not.
    drw : bool, default=False
        Add the damped random walk, of covariance σ² exp(−|Δt|/T), that ``fit_noise_model(jitter=False)`` would fit:
        `drw_timescale`, T in `time_unit_`; `drw_amplitude`, σ in the units of the values; `drw_short_amplitude`,
        √(2σ²/T); `drw_walk_amplitude`, the same for an undamped walk; `drw_reduced_chi2`; and the gains in
        log-likelihood over white noise, per point, and over an undamped walk: `drw_white_gain` and `drw_walk_gain`.
        A curve needs five points for them.

    Attributes
    ----------
    lags_ : ndarray of shape (n_lags,)
        In `time_unit_`.
    bin_width_ : float or None
        The width at lag 0, in `time_unit_`. None if each curve gets its own.
    relative_width_ : float
    bands_ : list or None
        The bands, in the order of their columns.
    time_unit_ : str
        The unit of all lags, widths, timescales and periods.
    n_features_in_, feature_names_in_
        Only after a fit on evenly sampled rows.

    See Also
    --------
    group_curves : Turns a long table, with one row for each observation, into a collection.
    CorrelationEstimator : The correlation of one series or pair, for error bars, delays and periods.
    PooledCorrelationEstimator : One correlation for a whole collection, and not a row for each curve.
    fit_noise_model : The damped random walk of one curve, with intervals and a verdict.

    Notes
    -----
    A frame or Arrow table of lists, a pandas groupby and a list of array tuples are read in one pass, which holds one
    copy of all points. A list of tables is read table by table, and takes far longer. For a survey that does not fit in
    memory, fit on a sample and transform one partition at a time.

    On sparse curves `efolding_time` is noisy and often far too short. Take `drw_timescale` for a timescale.

    References
    ----------
    Campagne, J.-E., nufftcf: Fast Auto- and Cross-Correlation Function Estimation for Irregularly-Sampled Time Series
    via the Non-Uniform FFT.

    Kelly, Bechtold & Siemiginowska (2009), ApJ 698, 895, and MacLeod et al. (2010), ApJ 721, 1014: the damped random
    walk of quasars.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.random.default_rng(0).uniform(0, 300, 400)
    >>> curves = [(t, np.sin(2 * np.pi * t / period)) for period in (10, 20)]
    >>> features = CorrelationFeatures(lags=[10, 20], bin_width=0.2, summaries=False)
    >>> features.fit_transform(curves).round(1).tolist()
    [[1.0, 1.0], [-1.0, 1.0]]
    """

    def __init__(
        self,
        *,
        lags: UserData | Literal["auto"] = "auto",
        bin_width: BinWidth = "auto",
        relative_width: float | None = None,
        kernel: Literal["gaussian", "rectangle", "hann"] = "gaussian",
        method: Method = "auto",
        normalization: Normalization = "pearson",
        min_pairs: float = 3,
        summaries: bool = True,
        min_period: Duration | None = None,
        fill_value: float = np.nan,
        on_error: Literal["fill", "raise"] = "fill",
        time_unit: TimeUnit = "D",
        n_jobs: int | None = None,
        progress: bool = False,
        columns: Mapping[str, Any] | None = None,
        detrend: Detrend = None,
        season: Season = None,
        clip: float | None = None,
        cycle: bool = False,
        bands: Sequence[Hashable] | np.ndarray | Literal["all"] | None = None,
        statistics: bool = False,
        memory: str | PathLike[str] | Memory | None = None,
        decluster: Duration | None = None,
        drw: bool = False,
    ) -> None:
        self.lags = lags
        self.bin_width = bin_width
        self.relative_width = relative_width
        self.kernel = kernel
        self.method = method
        self.normalization = normalization
        self.min_pairs = min_pairs
        self.summaries = summaries
        self.min_period = min_period
        self.fill_value = fill_value
        self.on_error = on_error
        self.time_unit = time_unit
        self.n_jobs = n_jobs
        self.progress = progress
        self.columns = columns
        self.detrend = detrend
        self.season = season
        self.clip = clip
        self.cycle = cycle
        self.bands = bands
        self.statistics = statistics
        self.memory = memory
        self.decluster = decluster
        self.drw = drw

    @classmethod
    def recommended(cls, **params: Any) -> Self:
        """Return a transformer with the columns that suit most surveys: ``statistics=True`` and ``drw=True``.

        For stars with a period, also give `min_period` and ``cycle=True``. For several bands, give `bands`.

        Parameters
        ----------
        **params
            Any parameters of the transformer. They override the two above.

        Returns
        -------
        CorrelationFeatures

        Examples
        --------
        >>> from nufftcf_sklearn.datasets import make_light_curves
        >>> curves, _ = make_light_curves(6, random_state=0)
        >>> table = CorrelationFeatures.recommended().set_output(transform="pandas").fit_transform(curves)
        >>> len(table), {"acf_min", "std", "drw_timescale"} <= set(table)
        (6, True)
        """
        return cls(**RECOMMENDED | params)

    def fit(self, X: UserData, y: UserData = None) -> Self:
        """Check the parameters and learn the lags, the bands and which columns of a table to read.

        Parameters
        ----------
        X : collection of curves
            A list, dict, groupby or other sequence of anything that ``CorrelationEstimator.fit(curve)`` takes; a table
            with one row for each object and list-valued or nested columns, such as ``group_curves(..., as_frame=True)``
            returns; a frame whose columns are dates; a NaN-padded array of shape (curves, points, 2|3); or a 2-D array
            of rows sampled once for each `time_unit`. Cross-validation can split all but a dict and a groupby.
        y : ignored

        Returns
        -------
        self
        """
        settings = read_shared_settings(self)
        columns = ColumnChoice.read(self.columns)._replace(finds_bands=self.bands is not None)
        learned = isinstance(self.lags, str)
        if learned and self.lags != "auto":
            raise ValueError(f"lags must be 'auto' or a list of lags; got {self.lags!r}.")
        listed = list_curves(X, columns.named)
        collection = listed or rows_as_curves(X, estimator=self)
        sample = TrainingSample(collection, SAMPLED_CURVES if learned else SAMPLED_HEADERS, columns, self.time_unit)
        unit = sample.unit
        bands = None if self.bands is None else sample.learn_bands(self.bands)
        width = read.read_bin_width(self.bin_width, unit)
        summaries = read.read_flag(self.summaries, "summaries")
        min_period = read.read_optional_span(self.min_period, "min_period", unit)
        preparation = Preparation.read(self, unit)
        cycle = read.read_flag(self.cycle, "cycle")
        statistics = read.read_flag(self.statistics, "statistics")
        default_relative = RELATIVE_WIDTH if learned else 0.0
        relative = default_relative if self.relative_width is None else self.relative_width
        relative = read.read_non_negative(relative, "relative_width")
        self._read_run_options()
        if learned:
            lags = learn_lags(sample.times(bands), preparation.decluster)
            width = width or BASE_WIDTH * float(lags[0])
        else:
            lags = read.read_lag_list(self.lags, unit)
            if len(np.unique(lags)) < len(lags):
                raise ValueError("lags holds a lag twice, which would give two columns one name.")
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if listed is None:
            validate_data(self, X, skip_check_array=True)
        recipe = Recipe(
            settings=settings,
            lags=lags,
            bin_width=width,
            relative_width=relative,
            summaries=summaries,
            min_period=min_period,
            time_unit=unit,
            columns=sample.choice,
            preparation=preparation,
            cycle=cycle,
            bands=bands,
            statistics=statistics,
            drw=read.read_flag(self.drw, "drw"),
        )
        self._adopt(recipe)
        return self

    def fit_transform(self, X: UserData, y: UserData = None) -> Any:
        """Fit to the collection X, and return its features in the shape (n_curves, n_features). `y` is ignored."""
        X = rereadable(X)
        return self.fit(X).transform(X)

    def transform(self, X: UserData) -> Any:
        """Compute one row of features for each curve.

        Parameters
        ----------
        X : collection of curves
            In any form that `fit` takes. Tables are read by the columns that `fit` took.

        Returns
        -------
        ndarray of shape (n_curves, n_features)
            With ``set_output(transform="pandas")`` it is a frame, whose index holds the ids of the collection.
        """
        check_is_fitted(self)
        fill_value, stop_at_fault, n_jobs, progress = self._read_run_options()
        recipe = self._recipe
        if (collection := list_curves(X, recipe.columns.named)) is None:
            collection = rows_as_curves(X, min_length=1, estimator=self)
            if hasattr(self, "n_features_in_"):
                validate_data(self, X, skip_check_array=True, reset=False)
        _announce_long_call(recipe, collection, n_jobs, progress)
        reader = open_reader(collection.ids, recipe.columns, recipe.time_unit, not stop_at_fault)
        whole = Chunk.of(collection, reader)
        size = _chunk_size(recipe, len(whole.ids), n_jobs, progress)
        chunks = [whole[start : start + size] for start in range(0, len(whole.ids) or 1, size)]
        period_columns = PeriodColumns(recipe.min_period, recipe.cycle, self.memory)
        work = partial(compute_rows, recipe, period_columns, not stop_at_fault)
        sizes = [len(chunk.ids) for chunk in chunks]
        results = in_chunks(work, chunks, sizes, n_jobs=n_jobs, progress=progress, unit="curve")
        of_curves = warnings_of_chunks(reader, len(recipe.bands or [None]), results)
        issue([*collection.warnings, *of_curves, *check_dense_stretches(recipe, whole)])
        rows = np.vstack([result.rows for result in results])
        rows[~np.isfinite(rows)] = fill_value
        table = super().transform(rows)
        if is_instance(table, "pandas", "DataFrame") and collection.keys is not None:
            table.index = _index_of_ids(X, collection.keys)
        return table

    def get_feature_names_out(self, input_features: UserData = None) -> np.ndarray:
        """Return the names of the columns: `acf_<lag>`, then the summaries. They do not depend on the input's."""
        check_is_fitted(self)
        if input_features is not None:
            if hasattr(self, "feature_names_in_") and not np.array_equal(input_features, self.feature_names_in_):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(input_features) != (expected := getattr(self, "n_features_in_", len(input_features))):
                raise ValueError(f"input_features should have length equal to n_features_in_, which is {expected}.")
        return np.array(self._recipe.names, dtype=object)

    def _read_run_options(self) -> tuple[float, bool, int | None, bool]:
        if not isinstance(self.fill_value, Real):
            raise ValueError(f"fill_value must be a number or NaN; got {self.fill_value!r}.")
        stop_at_fault = read.read_choice(self.on_error, "on_error", ("fill", "raise")) == "raise"
        n_jobs = read.read_n_jobs(self.n_jobs)
        progress = read.read_flag(self.progress, "progress")
        return float(self.fill_value), stop_at_fault, n_jobs, progress

    def _adopt(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self.lags_ = recipe.lags
        self.bin_width_ = recipe.bin_width
        self.relative_width_ = recipe.relative_width
        self.time_unit_ = recipe.time_unit
        self.bands_ = None if recipe.bands is None else list(recipe.bands)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        stored = pickles.dump_attributes(
            self, ("_recipe", "lags_", "bin_width_", "relative_width_", "time_unit_", "bands_")
        )
        if hasattr(self, "_recipe"):
            stored["fitted"] = self._recipe.dump()
        return stored

    def __setstate__(self, stored: dict[str, Any]) -> None:
        pickles.load_attributes(self, stored)
        if fitted := stored.get("fitted"):
            self._adopt(Recipe.load(fitted))


show_parameters(CorrelationFeatures.recommended, RECOMMENDED)


def _chunk_size(recipe: Recipe, n_curves: int, n_jobs: int | None, progress: bool) -> int:
    size = chunk_size(n_curves, n_jobs)
    if count_workers(n_jobs) == 1 and not progress:  # Nothing is then gained by small chunks.
        size = MOST_CURVES_PER_CHUNK
    elif recipe.min_period is None and not recipe.cycle:  # Curves are then so quick that a chunk's fixed cost shows.
        size *= 2
    return min(size, MOST_CURVES_PER_CHUNK)


def _announce_long_call(recipe: Recipe, collection: Collection, n_jobs: int | None, progress: bool) -> None:
    n_curves = len(collection.ids)
    n_bands = 1 if recipe.bands is None else len(recipe.bands)
    holds_tables = n_curves > 0 and isinstance(collection.curves, list) and type(collection.curves[0]) is not tuple
    of_reading = SECONDS_PER_TABLE if holds_tables else 0.0
    of_periodogram = 0.0 if recipe.min_period is None else SECONDS_PER_PERIODOGRAM
    of_periods = SECONDS_PER_CYCLE if recipe.cycle else of_periodogram
    of_band = SECONDS_PER_CURVE + SECONDS_PER_LAG * len(recipe.lags) + SECONDS_PER_WALK * recipe.drw
    seconds = n_curves * (of_reading + of_periods + of_band * n_bands)
    advice = "a longer min_period, memory= for repeated calls" if of_periods else "fewer lags"
    announce_long_call(seconds, n_jobs, progress, f"Describing {n_curves:,} curves", advice)


def _index_of_ids(X: UserData, ids: Sequence[Any]) -> Any:
    """Return the ids of a collection as a pandas index, under the names that the collection has for them."""
    import pandas

    if is_instance(X, "pandas", "DataFrame", "Series"):
        return X.index
    index = pandas.Index(ids)
    names = getattr(X, "keys", None)  # A groupby has its columns here.
    names = names if isinstance(names, list) else [names]
    are_names = len(names) == index.nlevels and all(isinstance(name, str) for name in names)
    return index.set_names(names) if are_names else index
