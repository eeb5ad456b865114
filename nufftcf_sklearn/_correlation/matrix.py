"""The correlation of each of many series with each other one, tile by tile."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array

from .._backends.problem import Problem, Settings, Sums, W, channels
from .._backends.realspace.backend import sums_at_zero
from .._backends.realspace.planning import seconds_needed
from .._backends.spectral.all_pairs import AllPairs, find_grid
from .._prepare.series import Series
from .._utils.types import Floats
from .._utils.workers import stop_if_abandoned
from .kernel import KernelCorrelation
from .normalization import divisor, find_imprecise, normalize, subtract_same_time

VALUES_PER_TILE = 2**21  # In its tables and sums together, which bounds the working memory.
SPECTRA_ALWAYS_HELD = 2**26  # Complex numbers, or 1 GB. More are held only beside a result that is larger still.
Tile = tuple[slice, slice]


class PairMatrix:
    """The cross-correlations of all pairs of `curves`. Entry [i, j] has curve i as x and curve j as y.

    Attributes
    ----------
    lags : ndarray of shape (n_lags,)
        The given lags and their negatives, sorted, so that entry [j, i] is entry [i, j] reversed.
    scales : ndarray of shape (n_curves, n_curves)
        The `divisor` of each pair.
    all_pairs : AllPairs or None
        The spectra of all curves on one grid. Without them, each pair is fitted by itself.
    """

    def __init__(self, curves: Sequence[Series], settings: Settings, lags: Floats) -> None:
        self.curves = curves
        self.lags = np.union1d(lags, -lags)
        self.settings = settings._replace(max_lag=float(self.lags[-1]))
        self.scales = self._scales()
        self.all_pairs = self._transformed()

    def tiles(self) -> list[Tile]:
        """Return the tiles on and above the diagonal. Those below are their mirror images."""
        size = math.ceil(len(self.curves) / 8)  # Without a grid, tiles only share the work out.
        if self.all_pairs is not None:
            per_pair = 2 * self.all_pairs.block_length + self.settings.n_sums * len(self.lags)
            size = max(1, math.isqrt(VALUES_PER_TILE // per_pair))
        parts = [slice(start, min(start + size, len(self.curves))) for start in range(0, len(self.curves), size)]
        return list(combinations_with_replacement(parts, 2))

    def correlate(self, tile: Tile) -> tuple[Floats, Floats]:
        """Return the correlations and the pair counts of a tile, in the shape (n_rows, n_columns, n_lags)."""
        rows, columns = (range(part.start, part.stop) for part in tile)
        shape = len(rows), len(columns), len(self.lags)
        scales = self.scales[tile][..., None]
        if self.all_pairs is None:
            sums = np.zeros((self.settings.n_sums, *shape))
            is_imprecise = np.ones(shape, bool)
        else:
            found = self._without_same_time(self.all_pairs.sums(*tile), tile)
            smallest_scale = float(np.fmin.reduce(scales, None, initial=1.0))
            is_imprecise = find_imprecise(found, self.settings, smallest_scale, self.settings.tolerance)
            sums = found.values
            sums[:, sums[W] <= found.error[W]] = 0.0
        if rows == columns:
            is_imprecise |= is_imprecise.swapaxes(0, 1)[..., ::-1]
        for i, j in np.argwhere(is_imprecise.any(axis=2)).tolist():
            stop_if_abandoned()
            if rows[i] <= columns[j]:
                lags = self.lags[is_imprecise[i, j]]
                pair = KernelCorrelation.fit(self.problem(rows[i], columns[j]), len(lags))
                sums[:, i, j, is_imprecise[i, j]] = pair.sums(lags)
            else:
                sums[:, i, j] = sums[:, j, i, ::-1]  # No normalisation changes if x and y swap their sums.
        return normalize(sums, self.settings, scales), sums[W]

    def problem(self, row: int, column: int) -> Problem:
        """Return one pair by itself. A grid is imprecise only where pairs are few, so real space takes over from it."""
        problem = Problem(self.curves[row], self.curves[column], self.settings)
        return problem if self.all_pairs is None else problem.replace(method="realspace")

    def _scales(self) -> Floats:
        def at_lag_0() -> Iterator[Floats]:
            sums = np.array([sums_at_zero(Problem(one, one, self.settings.for_lag0)) for one in self.curves]).T
            yield from (sums[:, :, None], sums[:, None, :])

        return np.broadcast_to(divisor(self.settings.normalization, at_lag_0()), (len(self.curves),) * 2)

    def _transformed(self) -> AllPairs | None:
        """Return the spectra on one grid, unless there is none, or it costs more than real space or too much memory."""
        settings = self.settings
        count = len(self.curves)
        grid = None if settings.N1 else find_grid(self.curves, settings)
        largest_size = max(SPECTRA_ALWAYS_HELD, count**2 * len(self.lags))
        if grid is None or settings.n_channels * count * grid.n_nodes > largest_size:
            return None
        typical = sorted(self.curves, key=lambda curve: len(curve.t))[count // 2]
        of_pair = seconds_needed(Problem(typical, typical, settings), self.lags[0], self.lags[-1], len(self.lags))
        if settings.method == "auto" and grid.seconds(self.curves, settings) > of_pair * count * (count + 1) / 2:
            return None
        return AllPairs(self.curves, settings, grid, self.lags)

    def _without_same_time(self, sums: Sums, tile: Tile) -> Sums:
        settings = self.settings
        if settings.same_time_pairs:
            return sums
        by_time = self._channels_by_time
        powers = zip(*settings.powers, strict=True)
        totals = np.array([(by_time[p][tile[0]] @ by_time[q][tile[1]].T).toarray() for p, q in powers])
        reach = max(self.problem(index, index).reach(settings.width) for index in range(len(self.curves)))
        return subtract_same_time(sums, totals, settings.kernel.weights(self.lags, settings.width, reach))

    @cached_property
    def _channels_by_time(self) -> list[csr_array]:
        """For each channel, its total in each curve (rows) at each time stamp of any curve (columns)."""
        owners = np.repeat(np.arange(len(self.curves)), [len(curve.t) for curve in self.curves])
        stamps = np.unique(np.concatenate([curve.t for curve in self.curves]), return_inverse=True)[1]
        rows = np.hstack([channels(curve.x, curve.u, self.settings.n_channels) for curve in self.curves])
        return [csr_array((row, (owners, stamps))) for row in rows]
