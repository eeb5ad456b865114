"""`correlation_matrix`, which cross-correlates all pairs of many series, and its result `CorrelationMatrix`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._correlation.kernel import KernelCorrelation
from .._correlation.matrix import PairMatrix
from .._correlation.peaks import PEAK_THRESHOLD, find_peaks
from .._correlation.pooled import PooledCorrelation
from .._input import parameters as read
from .._input.arrays import MAX_VALUES, check_limit
from .._input.cleaning import check_time_resolution
from .._prepare.collection import prepare_objects
from .._utils import plots
from .._utils.messages import Warnings, issue, merge_alike
from .._utils.pickling import public
from .._utils.result import Result, lag_extent
from .._utils.types import (
    Floats,
    Integers,
    Lags,
    UserData,
)
from .._utils.workers import in_threads, progress_bar
from .checks import check_artefacts, check_fit, check_pair_count
from .kernel import CorrelationEstimator, read_settings, read_template

# What stays legible on a heat map of the default size.
MOST_TICKS = 40
MOST_NUMBERED = 10  # Curves, for each cell to show its number.


@public
@dataclass(frozen=True, repr=False, eq=False)
class CorrelationMatrix(Result):
    """The cross-correlations of all pairs, as returned by `correlation_matrix`.

    Entry [i, j] has curve i as x and curve j as y, so a positive lag means that j is later. The diagonal holds the
    cross-correlation of each curve with itself.

    Attributes
    ----------
    ids : list of length n_curves
        The keys of the collection, or else the positions in it.
    lags : ndarray of shape (n_lags,)
    correlation, pair_count : ndarray of shape (n_curves, n_curves, n_lags)
    peak_lags, peak_heights : ndarray of shape (n_curves, n_curves)
        The peak that the pairs support best, found as `estimate_delay` finds it. Even unrelated curves have one: for
        an interval and a verdict, call `estimate_delay` on the pair.
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    ids: list[Any]
    lags: Floats
    correlation: Floats
    pair_count: Floats
    time_unit: str

    @property
    def peak_lags(self) -> Floats:
        return np.where(self._tops < 0, np.nan, self.lags[self._tops])

    @property
    def peak_heights(self) -> Floats:
        return np.take_along_axis(self.correlation, self._tops[..., None], axis=2)[..., 0]

    @cached_property
    def _tops(self) -> Integers:
        """The index of each peak among the lags; -1 if the pair has no value."""
        lags, order = np.unique(self.lags, return_index=True)
        tops = []
        for curves, counts in zip(self.correlation, self.pair_count, strict=True):
            curves = curves.take(order, axis=1)
            # Within the bounds of Pearson's r, a lag of a few large products cannot outweigh one of many pairs.
            bounded = np.clip(curves, -1, 1)
            tops.append(find_peaks(lags, curves, bounded, counts.take(order, axis=1), PEAK_THRESHOLD).top)
        return np.append(order, -1)[np.array(tops)]

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each x, y and lag."""
        import pandas

        ids = pandas.Index(self.ids, tupleize_cols=False)
        index = pandas.MultiIndex.from_product([ids, ids, self.lags], names=["x", "y", "lag"])
        return pandas.DataFrame({"correlation": self.correlation.ravel(), "pair_count": self.pair_count.ravel()}, index)

    def plot(self, ax: Any = None, *, values: Literal["peak_lags", "peak_heights"] = "peak_lags", **style: Any) -> Any:
        """Draw a heat map of the "peak_lags" or the "peak_heights", and return the axes. `style` goes to imshow."""
        shows_lags = read.read_choice(values, "values", ("peak_lags", "peak_heights")) == "peak_lags"
        table = getattr(self, values)
        limit = float(np.fmax.reduce(np.abs(table), None, initial=0.0 if shows_lags else 1.0)) or 1.0
        ax = plots.axes(ax, "y", "x")
        ax.set_facecolor("0.7")  # It shows through where a pair has no value.
        image = ax.imshow(table, **{"cmap": "RdBu_r", "vmin": -limit, "vmax": limit} | style)
        unit, factor = plots.readable_unit(limit, self.time_unit) if shows_lags else ("", 1.0)
        label = plots.labelled("Lag of y behind x", unit) if shows_lags else "Correlation at the peak"
        bar = ax.figure.colorbar(image, ax=ax, label=label)
        if factor != 1:
            plots.scale_ticks(bar.ax.yaxis, factor)
        ticks = range(0, len(self.ids), math.ceil(len(self.ids) / MOST_TICKS))
        names = plots.short_names([self.ids[tick] for tick in ticks])
        size = "medium" if len(names) <= MOST_NUMBERED else "x-small"
        ax.set_xticks(ticks, names, fontsize=size, rotation=90 if sum(map(len, names)) > MOST_TICKS else 0)
        ax.set_yticks(ticks, names, fontsize=size)
        if len(self.ids) <= MOST_NUMBERED:
            _write_numbers(ax, image, table, factor, "{:.3g}" if shows_lags else "{:.2f}")
        return ax

    def _key_numbers(self) -> dict[str, str]:
        has_value = np.isfinite(self.correlation).any(axis=2)
        pairs = f"{np.count_nonzero(has_value)} of {has_value.size}"
        return {
            "Curves": str(len(self.ids)),
            "Lags": lag_extent(self.lags, self.time_unit),
            "Pairs with a value": pairs,
        }

    def _summary(self) -> str:
        return f"{len(self.ids)} curves, {lag_extent(self.lags, self.time_unit)}"


def _write_numbers(ax: Any, image: Any, table: Floats, factor: float, template: str) -> None:
    """Write each entry times `factor` on its cell, in white where that is dark."""
    for row, column in np.argwhere(np.isfinite(table)):
        is_dark = np.mean(image.to_rgba(table[row, column])[:3]) < 0.5
        text = template.format(np.round(factor * table[row, column], 9) + 0.0).replace("-", "−")
        ax.text(column, row, text, ha="center", va="center", fontsize="small", color="white" if is_dark else "black")


def correlation_matrix(
    estimator: CorrelationEstimator,
    curves: UserData,
    lags: Lags | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CorrelationMatrix:
    """Cross-correlate each curve with each other one, to the same 1e-6 as one pair at a time.

    Entry [i, j] of the result is ``estimator.fit(curves[i], curves[j]).transform(lags)``, at one width for all pairs.
    So a positive lag means that curve j is later.

    Parameters
    ----------
    estimator : CorrelationEstimator
        It holds the settings, and is not fitted. Its ``bin_width="auto"`` is the median of the curves' own.
    curves : collection of curves
        In any form that `CorrelationFeatures` takes. A wide table will do too, with one column or index of times
        and one column for each station. An unusable curve gets NaN, and is named in one warning.
    lags : array-like of shape (n_lags,), optional
        Numbers in the estimator's `time_unit`, or durations. By default they are two widths apart, up to `max_lag` or
        half the median span, of both signs.
    n_jobs : int or None, default=None
        The number of threads; -1 is one for each core. None takes the estimator's `n_jobs`.
    progress : bool, default=False
        Show a progress bar, which needs tqdm.

    Returns
    -------
    CorrelationMatrix
        With `correlation` and `pair_count` of shape (n_curves, n_curves, n_lags), and `peak_lags`.

    See Also
    --------
    estimate_delay : An interval and a verdict for the delay of one pair.
    PooledCorrelationEstimator : One correlation from the pairs within many objects.

    Notes
    -----
    With the Gaussian kernel, or with times on one even grid, each curve is transformed only once. The result takes
    16 bytes for each pair of curves and each lag.

    References
    ----------
    The sums of one pair are those in Campagne's nufftcf paper: see `CorrelationEstimator`.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(300.0)
    >>> signal = np.random.default_rng(0).normal(size=300)
    >>> wells = {"a": (t, signal), "b": (t + 2, signal), "c": (t + 7, signal)}
    >>> correlation_matrix(CorrelationEstimator.recommended(), wells, range(-10, 11)).peak_lags[0].tolist()
    [0.0, 2.0, 7.0]
    """
    template = read_template(estimator)
    n_jobs = read.read_n_jobs(template.n_jobs if n_jobs is None else n_jobs)
    progress = read.read_flag(progress, "progress")
    objects = prepare_objects(template, [curves], "get NaN", all_pairs=True)
    usable = list(objects.sides[0])
    settings = read_settings(template, objects.unit, [usable, usable])._replace(n_jobs=1)
    if lags is None:
        lags = PooledCorrelation(objects.sides * 2, settings).default_lags()
    lags = read.read_lag_list(lags, objects.unit)
    count = len(objects.ids)
    n_values = 2 * count**2 * len(lags)
    check_limit(n_values, MAX_VALUES, f"The result for {count:,} curves and {len(lags):,} lags, in numbers,")
    matrix = PairMatrix(usable, settings, lags)
    correlation = np.full((count, count, len(lags)), np.nan)
    pair_count = np.zeros(correlation.shape)
    usable_indices = objects.usable
    forwards, backwards = matrix.lags.searchsorted(lags), matrix.lags.searchsorted(-lags)
    tiles = matrix.tiles()
    with progress_bar(len(tiles), "tile", progress) as advance:
        for tile, results in zip(tiles, in_threads(matrix.correlate, tiles, n_jobs, math.inf), strict=True):
            rows, columns = usable_indices[tile[0]], usable_indices[tile[1]]
            for table, values in zip((correlation, pair_count), results, strict=True):
                table[np.ix_(rows, columns)] = values[..., forwards]
                if tile[0] != tile[1]:
                    table[np.ix_(columns, rows)] = values[..., backwards].swapaxes(0, 1)
            advance(1)
    result = CorrelationMatrix(objects.ids, lags, correlation, pair_count, objects.unit)
    found = objects.warnings + check_time_resolution(objects.storage_step, settings.width, objects.unit)
    return replace(result, warnings=issue(found + _check_extreme_pairs(matrix, result, usable_indices)))


def _check_extreme_pairs(matrix: PairMatrix, result: CorrelationMatrix, usable_indices: Integers) -> Warnings:
    """Run the checks of one pair where a fault would show: at the largest value, and at a curve that meets no other."""
    largest = np.fmax(np.fmax.reduce(result.correlation, axis=2), -np.fmin.reduce(result.correlation, axis=2))
    # Rank the pairs by their largest |correlation|. One that cannot be normalised comes first, and an empty one last.
    sizes = np.nan_to_num(largest[np.ix_(usable_indices, usable_indices)], nan=-1.0)
    sizes = np.where(np.isnan(matrix.scales), np.inf, sizes)
    np.fill_diagonal(sizes, -np.inf)
    without_partner = np.flatnonzero(sizes.max(axis=1) < 0)[:1].tolist()
    found = []
    for row in dict.fromkeys([int(sizes.max(axis=1).argmax()), *without_partner]):
        column = int(sizes[row].argmax())
        pair = KernelCorrelation(matrix.problem(row, column), None)
        entry = usable_indices[row], usable_indices[column]
        answer = result.lags, result.correlation[entry], result.pair_count[entry]
        of_pair = (
            check_fit(pair, 0.0, result.time_unit) + check_pair_count(pair, *answer) + check_artefacts(pair, *answer)
        )
        found += [((result.ids[entry[0]], result.ids[entry[1]]), warning) for warning in of_pair]
    return merge_alike(found)
