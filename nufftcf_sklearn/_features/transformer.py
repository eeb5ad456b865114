"""CorrelationFeatures."""

import math
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._correlation.widening import RELATIVE_WIDTH
from .._estimators import pickles
from .._estimators.kernel import read_shared_settings
from .._input import parameters as read
from .._input.collections import Collection, list_curves, rereadable, rows_as_curves
from .._input.column_choice import ColumnNames, read_column_names
from .._input.points import Points
from .._input.reader import CurveReader
from .._prepare.preparation import Preparation
from .._utils.messages import issue
from .._utils.pickling import public
from .._utils.types import Floats, UserData
from .._utils.workers import chunk_size, in_chunks
from .rows import Recipe, compute_rows

MOST_CURVES_PER_CHUNK = 512
RATIO = 1 + 2 * RELATIVE_WIDTH  # Neighbouring lags are two widths apart.
BASE_WIDTH = 0.2  # Of the shortest lag. The first lags are the thinnest, and need more than their relative width.
MOST_LAGS, MOST_CURVES = 64, 1000
# The shortest lag is the step under which a typical curve has this share of its steps.
SHORT_STEPS = 0.05


@public
class CorrelationFeatures(TransformerMixin, BaseEstimator):
    """Turn each light curve of a collection into a row of autocorrelation features.

    The kernel width at a lag is ``bin_width + relative_width * abs(lag)``. Once fitted, a row depends on its own
    curve alone.

    Parameters
    ----------
    lags : array-like of numbers or durations, or "auto", default="auto"
        "auto" learns a logarithmic grid, from the short steps of the median training curve to half of its span.
    bin_width : float, duration or "auto", default="auto"
        With explicit lags, "auto" gives each curve the width that `CorrelationEstimator` would. With
        ``lags="auto"`` it is a fifth of the shortest lag.
    relative_width : float or None, default=None
        None is 0 with explicit lags and 0.1 with ``lags="auto"``.
    kernel : "gaussian", "rectangle" or "hann", default="gaussian"
        As in `CorrelationEstimator`.
    method : "auto", "nufft", "realspace" or "fft", default="auto"
        As in `CorrelationEstimator`.
    normalization : "lag0", "variance" or "pearson", default="pearson"
        As in `CorrelationEstimator`.
    min_pairs : float, default=3
        As in `CorrelationEstimator`.
    time_unit : str, default="D"
        As in `CorrelationEstimator`.
    summaries : bool, default=True
        Add `efolding_time`, `first_zero`, `first_peak_lag`, `first_peak_height`, `acf_min` and `acf_roughness`,
        read from the row's own lags; `step_correlation`, `step_median` and `step_skew`, from the differences of
        neighbouring points; and `dilution`, from the errors.
    min_period : float, duration or None, default=None
        Add `period`, the highest peak of the spectrum between `min_period` and the span, with `period_power`,
        the power at half, twice and three times its frequency, and the ratio and phase of the second harmonic.
    cycle : bool, default=False
        Add the columns `cycle_*`, `phase_*` and `residual_*`: the period from the search of `estimate_period`, the
        shape of the cycle, and what it leaves. Without `min_period`, the sampling sets the shortest period.
    fill_value : float, default=nan
        Stands for every value that does not exist: the row of an unusable curve, a lag with too few pairs, a
        crossing that never happens.
    on_error : "fill" or "raise", default="fill"
        What to do with a curve that is missing, too short, constant, infinite or of unequal lengths: fill its row
        and warn once, or raise an error that gives its id or position. Anything else always raises.
    n_jobs : int or None, default=None
        joblib workers; threads, unless another back end is active.
    progress : bool, default=False
        Show a tqdm bar.
    detrend : "linear", "quadratic", float, duration or None, default=None
        Remove that polynomial; or, given a length L, slow variation: a cubic spline with knots L apart, which leaves
        periods of L and less, and takes off those of 8L and more.
    season : float, duration, list of them or None, default=None
        Remove three harmonics of each of these periods, or as many as the sampling resolves.
    clip : float or None, default=None
        Leave out points more than this many robust deviations from the fit of trend, seasons and zero points.
    columns : dict or None, default=None
        For tables: the names of any of the "time", "value", "error" and "group" columns. The rest are found by their
        usual names, and ``"error": None`` ignores errors.

    Attributes
    ----------
    lags_ : ndarray of shape (n_lags,)
    bin_width_ : float or None
        None if each curve gets its own.
    relative_width_ : float
    time_unit_ : str
    n_features_in_, feature_names_in_
        Only after a fit on evenly sampled rows.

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
        lags: UserData = "auto",
        bin_width: UserData = "auto",
        relative_width: float | None = None,
        kernel: str = "gaussian",
        method: str = "auto",
        normalization: str = "pearson",
        min_pairs: float = 3,
        summaries: bool = True,
        min_period: UserData = None,
        fill_value: float = np.nan,
        on_error: str = "fill",
        time_unit: str = "D",
        n_jobs: int | None = None,
        progress: bool = False,
        columns: Any = None,
        detrend: UserData = None,
        season: UserData = None,
        clip: float | None = None,
        cycle: bool = False,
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

    def fit(self, X: UserData, y: UserData = None) -> Self:
        """Check the parameters and, for ``lags="auto"``, learn the lags.

        Parameters
        ----------
        X : collection of curves
            A list, dict, groupby or other sequence of anything that ``CorrelationEstimator.fit(curve)`` takes; a table
            with one row for each object and list-valued columns; a frame whose columns are dates; a NaN-padded array
            of shape (curves, points, 2|3); or a 2-D array of rows sampled once for each `time_unit`.
        y : ignored

        Returns
        -------
        self
        """
        settings = read_shared_settings(self)
        columns = read_column_names(self.columns)
        learned = isinstance(self.lags, str)
        if learned and self.lags != "auto":
            raise ValueError(f"lags must be 'auto' or a list of lags; got {self.lags!r}.")
        collection = list_curves(X, columns)
        sample, reader = read_sample(collection or rows_as_curves(X, estimator=self), columns, self.time_unit, learned)
        unit = reader.unit
        width = read.read_bin_width(self.bin_width, unit)
        summaries = read.read_flag(self.summaries, "summaries")
        min_period = read.read_optional_span(self.min_period, "min_period", unit)
        preparation = Preparation.read(self, unit)
        cycle = read.read_flag(self.cycle, "cycle")
        relative = RELATIVE_WIDTH * learned if self.relative_width is None else self.relative_width
        relative = read.read_non_negative(relative, "relative_width")
        self._read_run_options()
        if learned:
            lags = learn_lags([points.t for points in sample])
            width = width or BASE_WIDTH * float(lags[0])
        elif len(np.unique(lags := read.read_lag_list(self.lags, unit))) < len(lags):
            raise ValueError("lags holds a lag twice, which would give two columns one name.")
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if collection is None:
            validate_data(self, X, skip_check_array=True)
        self._adopt(Recipe(settings, lags, width, relative, summaries, min_period, unit, columns, preparation, cycle))
        return self

    def fit_transform(self, X: UserData, y: UserData = None) -> Floats:
        """Return ``fit(X).transform(X)``."""
        X = rereadable(X)
        return self.fit(X).transform(X)

    def transform(self, X: UserData) -> Floats:
        """Return an array of shape (n_curves, n_features), for a collection in any form that `fit` takes."""
        check_is_fitted(self)
        fill_value, stop_at_fault, n_jobs, progress = self._read_run_options()
        recipe = self._recipe
        if (collection := list_curves(X, recipe.columns)) is None:
            collection = rows_as_curves(X, least=1, estimator=self)
            if hasattr(self, "n_features_in_"):
                validate_data(self, X, skip_check_array=True, reset=False)
        curves, ids = collection.curves, collection.ids
        size = min(MOST_CURVES_PER_CHUNK, chunk_size(len(curves), n_jobs))
        starts = range(0, len(curves) or 1, size)
        chunks = [Collection(curves[start : start + size], ids[start : start + size]) for start in starts]
        work = partial(compute_rows, recipe, not stop_at_fault)
        sizes = [len(chunk.curves) for chunk in chunks]
        results = in_chunks(work, chunks, sizes, n_jobs=n_jobs, progress=progress, unit="curve")
        reader = CurveReader(recipe.columns, recipe.time_unit, 1, ids)
        for start, (_, of_chunk) in zip(starts, results, strict=True):
            reader.absorb(of_chunk, start)
        issue([*collection.warnings, *reader.warnings("got fill_value")])
        rows = np.vstack([rows for rows, _ in results])
        rows[np.isnan(rows)] = fill_value
        return rows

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        stored = pickles.dump_attributes(self, ("_recipe", "lags_", "bin_width_", "relative_width_", "time_unit_"))
        if hasattr(self, "_recipe"):
            stored["fitted"] = self._recipe.dump()
        return stored

    def __setstate__(self, stored: dict[str, Any]) -> None:
        pickles.load_attributes(self, stored)
        if fitted := stored.get("fitted"):
            self._adopt(Recipe.load(fitted))


def read_sample(
    collection: Collection, columns: ColumnNames, time_unit: str, needs_points: bool
) -> tuple[list[Points], CurveReader]:
    """Read up to about MOST_CURVES evenly spaced curves, for the unit in their headers and, if needed, their points.

    `transform` reads all curves, and gives their warnings.
    """
    for stride in (len(collection.curves) // MOST_CURVES + 1, 1):
        reader = CurveReader(columns, time_unit, 1, collection.ids[::stride], skips_unusable=True, shares_axis=False)
        chosen = reader.choose_columns(collection.curves[::stride])
        points = list(reader.convert(chosen).values()) if needs_points else []
        if points or not needs_points:
            return points, reader
    raise ValueError(f"lags='auto' needs at least one usable curve. {reader.quoted_faults or 'X is empty.'}")


def learn_lags(times: list[Floats]) -> Floats:
    """Return lags from the short steps of the median curve to half of its span, given the sorted times of each."""
    scales = []
    for t in map(np.unique, times):
        scales.append((np.sort(np.diff(t))[int(SHORT_STEPS * (len(t) - 1))], (t[-1] - t[0]) / 2))
    shortest, longest = np.median(scales, axis=0)
    count = int(np.clip(1 + math.log(longest / shortest, RATIO), 1, MOST_LAGS))
    lags = max(shortest, longest / RATIO**MOST_LAGS) * RATIO ** np.arange(count)
    return np.array([float(f"{lag:.3g}") for lag in lags])  # They name the columns.
