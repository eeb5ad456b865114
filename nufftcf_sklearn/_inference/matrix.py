"""The cross-correlations of all pairs of many series."""

import math

import numpy as np

from .._correlation.kernel import KernelCorrelation
from .._correlation.matrix import PairMatrix
from .._diagnostics.artefacts import ArtefactCheck, warn_if_lag0_is_undefined, warn_if_no_lag_has_pairs
from .._estimators.kernel import CorrelationEstimator, read_template
from .._estimators.members import list_objects, read_objects
from .._estimators.settings import Request
from .._input import parameters as read
from .._input.cleaning import warn_of_coarse_times
from .._input.limits import MAX_VALUES, check_limit
from .._input.members import Report
from .._runtime.messages import keeps_warnings
from .._runtime.types import Integers, UserData
from .._runtime.workers import in_threads, progress_bar
from .matrix_result import CorrelationMatrix


@keeps_warnings
def correlation_matrix(
    estimator: CorrelationEstimator,
    curves: UserData,
    lags: UserData,
    *,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CorrelationMatrix:
    """Cross-correlate each curve with each other one, to the same 1e-6 as one pair at a time.

    Parameters
    ----------
    estimator : CorrelationEstimator
        It holds the settings, and is not fitted. Its ``bin_width="auto"`` is the median of the curves' own.
    curves : collection of curves
        In any form that `CorrelationFeatures` takes. Pass ``table.T`` if each column of a table is a curve. An unusable
        curve gets NaN, and is named in one warning.
    lags : array-like of shape (n_lags,)
    n_jobs : int or None, default=None
        Threads. None takes those of the estimator.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    CorrelationMatrix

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
    listed = list_objects(template, [curves])
    lags = read.read_lag_list(lags, listed.unit)
    request = Request.read(template, listed.unit)
    count = len(listed.ids)
    check_limit(
        2 * count**2 * len(lags), MAX_VALUES, f"The result for {count:,} curves and {len(lags):,} lags, in numbers,"
    )
    objects = read_objects(template, listed, "get NaN")
    usable = list(objects.sides[0])
    matrix = PairMatrix(usable, request.settle([usable, usable])._replace(n_jobs=None), lags)
    warn_of_coarse_times(objects.storage_step, matrix.settings.width, listed.unit)

    correlation = np.full((count, count, len(lags)), np.nan)
    pair_count = np.zeros(correlation.shape)
    places = objects.usable
    forwards, backwards = matrix.lags.searchsorted(lags), matrix.lags.searchsorted(-lags)
    tiles = matrix.tiles()
    with progress_bar(len(tiles), "tile", progress) as advance:
        for tile, results in zip(tiles, in_threads(matrix.correlate, tiles, n_jobs, math.inf), strict=True):
            rows, columns = places[tile[0]], places[tile[1]]
            for table, values in zip((correlation, pair_count), results, strict=True):
                table[np.ix_(rows, columns)] = values[..., forwards]
                if tile[0] != tile[1]:
                    table[np.ix_(columns, rows)] = values[..., backwards].swapaxes(0, 1)
            advance(1)
    result = CorrelationMatrix(listed.ids, lags, correlation, pair_count, listed.unit)
    _check_telling_pairs(matrix, result, places)
    return result


def _check_telling_pairs(matrix: PairMatrix, result: CorrelationMatrix, places: Integers) -> None:
    """Run the checks of one pair where a fault would show: at the largest value, and at a curve that meets no other."""
    sizes = np.fmax(np.fmax.reduce(result.correlation, axis=2), -np.fmin.reduce(result.correlation, axis=2))
    sizes = np.where(np.isnan(matrix.scales), np.inf, np.nan_to_num(sizes[np.ix_(places, places)], nan=-1.0))
    np.fill_diagonal(sizes, -np.inf)
    lone = np.flatnonzero(sizes.max(axis=1) < 0)[:1].tolist()
    report = Report()
    for row in dict.fromkeys([int(sizes.max(axis=1).argmax()), *lone]):
        column = int(sizes[row].argmax())
        pair = KernelCorrelation(matrix.problem(row, column), None)
        entry = places[row], places[column]
        found = result.lags, result.correlation[entry], result.pair_count[entry]
        with report.about(row, (result.ids[entry[0]], result.ids[entry[1]])):
            warn_if_lag0_is_undefined(pair)
            warn_if_no_lag_has_pairs(pair, *found)
            ArtefactCheck(pair)(*found)
    report.tell(len(places), "get NaN")
