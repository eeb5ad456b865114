"""The FFT back end, for times on a lattice: FFTs give the sums at each whole step, and a query weighs those.

A tap is one entry of that table within the kernel's reach of a lag.
"""

import math
from typing import Any

import numpy as np
from scipy.fft import rfft

from ..._utils.jit import compiled, vectorized
from ..._utils.types import Complexes, Floats, Integers, Mask
from .. import costs
from ..kernels import Kernel
from ..problem import Problem, Settings, Sums, W
from .frames import Layout, check_size, lay_out
from .lattice import Lattice
from .spectra import Products, Spectra, Spectral, error_gain, invert, sum_spectra

FFT_ROUNDINGS = 8  # The error of a sum, relative to the channels' power, is at most so many roundings.
# Whole numbers with an error bound under this are rounded, safely short of the half at which that could go wrong.
LARGEST_COUNT_ERROR = 0.1
# With time stamps further from their lattice than this allows, most lags would be summed again in real space.
LARGEST_JITTER_ERROR = 3e-7
# The taps of many lags are weighed in one go: one lag has too few to fill the SIMD registers.
TAPS_AT_ONCE = 12_000


def plan(problem: Problem, lattice: Lattice) -> Layout:
    """Return the layout of the frames, with all of its lengths in steps of the lattice."""
    max_lag = problem.settings.max_lag
    reach = float(np.ceil(problem.reach(problem.settings.width) / lattice.step)) + 1
    longest = math.inf if max_lag is None else float(np.ceil(max_lag / lattice.step)) + reach
    return lay_out(lattice.nodes, 1.0, reach, longest)


def fit(problem: Problem, lattice: Lattice, layout: Layout, products: Products | None = None) -> "Fft":
    """Transform the channels on the lattice, frame by frame, and return the fitted back end.

    `layout` is from `plan`. `products` replaces the problem's own sums by sums of other values at the same times.
    """
    check_size(layout.size, "fft")
    settings = problem.settings
    size = layout.size
    step = lattice.step
    products_taken = products or Products.of(problem)

    def transform(positions: Floats, rows: Floats) -> Complexes:
        grid: Floats = np.zeros((len(rows), size), products_taken.dtype)
        deposit(positions, rows, grid)
        return rfft(grid, overwrite_x=True)

    responses = np.full((2, size // 2 + 1), 1 / size)
    if not problem.is_auto:  # An autocorrelation reads its lag 0 from the table.
        reach = problem.reach(settings.width)
        taps = np.arange(-(reach // step) - 1, reach // step + 2)
        kernel = settings.kernel.weights(taps * step, settings.width, reach)
        responses[0] *= transform(taps % size, kernel[None])[0].real
    seconds = costs.spectral("fft", problem, layout)
    cross, power = sum_spectra(
        products_taken, lattice.nodes, layout, lambda: transform, responses, settings.n_jobs, seconds
    )
    in_steps = layout.offset(lattice.nodes), layout.lowest, layout.highest
    offset, lowest, highest = (lattice.offset + step * n_steps for n_steps in in_steps)
    eps = FFT_ROUNDINGS * float(np.finfo(products_taken.dtype).eps)
    spectra = Spectra(cross, power, size, size * step, offset, lowest, highest, eps, lattice.jitter)
    return Fft(problem, spectra, products)


@compiled
def deposit(nodes: Floats, rows: Floats, grid: Floats) -> None:
    """Add `rows`, of shape (n_rows, n_points), to `grid`, of shape (n_rows, size), at the whole numbers `nodes`."""
    for row in range(len(rows)):
        for i in range(len(nodes)):
            grid[row, np.uint64(np.int64(nodes[i]))] += rows[row, i]


class Fft(Spectral):
    """The fitted FFT back end. Its table holds the plain sums over the pairs at each whole number of steps."""

    method = "fft"

    def __init__(self, problem: Problem, spectra: Spectra, products: Products | None = None) -> None:
        super().__init__(problem, spectra, products)
        self.table = invert(spectra.cross, spectra.size)
        is_roundable = products is None and self.error[W, 0] < LARGEST_COUNT_ERROR
        if is_roundable and all((series.u == 1).all() for series in problem.series):  # Then W counts whole pairs.
            self.table[W] = np.rint(self.table[W])
            self.error[W] = 0.0

    def sums_at_width(self, lags: Floats, width: float) -> Sums:
        kernel = self.problem.settings.kernel
        reach = float(self.problem.reach(width))
        spectra = self.spectra
        lowest, highest = self.covered_lags(reach)
        covered = (lags >= lowest) & (lags <= highest)
        values = self._smooth(kernel, lags, width, reach, covered)
        error = self.error * error_gain(width * spectra.size / spectra.period)
        error = error + jitter_error(kernel, spectra.jitter, width, values[W])
        return Sums(values, np.broadcast_to(error, values.shape) if covered.all() else np.where(covered, error, np.inf))

    def _smooth(self, kernel: Kernel, lags: Floats, width: float, reach: float, covered: Mask) -> Floats:
        """Return the sums of shape (n_sums, n_lags): the table, weighed with the kernel around each covered lag."""
        values = np.zeros((len(self.table), len(lags)), self.table.dtype)
        if not np.count_nonzero(covered):
            return values
        step = self.step
        n_taps = int(2 * reach / step) + 2
        n_together = TAPS_AT_ONCE // n_taps + 1
        for begin in range(0, len(lags), n_together):
            some_lags = lags[begin : begin + n_together].copy()  # The user's may be strided or read-only.
            first_nodes, gaps = np.empty(len(some_lags), np.int64), np.empty(len(some_lags) * n_taps)
            _list_gaps(some_lags, self.spectra.offset, step, self.spectra.size, reach, first_nodes, gaps)
            _add_taps(self.table, first_nodes, kernel.weights(gaps, width, reach), covered, begin, values)
        return values

    def series_at_lag_0(self, index: int) -> Sums:
        values, error = super().series_at_lag_0(index)
        settings = self.problem.settings
        return Sums(values, error + jitter_error(settings.kernel, self.spectra.jitter, settings.width, values[W]))


def jitter_error(kernel: Kernel, jitter: float, width: float, pair_count: Floats | float) -> Any:
    """Bound the change in a sum with this pair count from moving time stamps onto their nodes, by up to `jitter`.

    A gap moves by up to twice that, and a smooth kernel's slope is about 1 / width. The changes of the pairs' weights
    need not cancel: the rounding repeats every few steps, and so may the signal.
    """
    if kernel == Kernel.RECTANGLE or jitter == 0:
        return 0.0
    return 2 * jitter / width * np.maximum(np.abs(pair_count), np.sqrt(np.abs(pair_count)))


def is_precise(lattice: Lattice, settings: Settings) -> bool:
    """Return whether the time stamps lie so close to their nodes that sums on the lattice keep the promise."""
    return bool(jitter_error(settings.kernel, lattice.jitter, settings.width, 1.0) < LARGEST_JITTER_ERROR)


@compiled
def _list_gaps(
    lags: Floats, offset: float, step: float, size: int, reach: float, first_nodes: Integers, gaps: Floats
) -> None:
    """Write each lag's first node in a periodic table of this `size`, and the distance from the lag to each tap.

    `lags` and `first_nodes` have the shape (n_lags,), and `gaps` (n_lags * n_taps,). Node k is at the lag
    offset + k * step, in the unit of `reach`.
    """
    n_taps = np.uint64(len(gaps) // len(lags))
    for k in range(len(lags)):
        lag = lags[k] - offset
        first = np.floor((lag - reach) / step)
        first_nodes[k] = first - size * np.floor(first / size)
        for tap in range(n_taps):
            gaps[np.uint64(k) * n_taps + tap] = (first + np.int32(tap)) * step - lag


@vectorized
def _add_taps(table: Floats, first_nodes: Integers, weights: Floats, covered: Mask, begin: int, out: Floats) -> None:
    """Write the weighted sums of the periodic `table` (n_sums, size) to the columns of `out` from `begin` on.

    `first_nodes` is from `_list_gaps`, and `weights` is the kernel at its gaps. `covered` marks the columns to write.
    """
    size = table.shape[1]
    n_taps = len(weights) // len(first_nodes)
    for row in range(0, len(table), 2):  # Two rows share the work of the loop. An odd one out goes beside itself.
        other = row + (row + 1 < len(table))
        for k in range(len(first_nodes)):
            column = np.uint64(begin + k)
            if not covered[column]:
                continue
            node, first_weight = np.uint64(first_nodes[k]), np.uint64(k * n_taps)
            of_row = of_other = 0.0
            if first_nodes[k] + n_taps <= size:
                for tap in range(np.uint64(n_taps)):
                    of_row += weights[first_weight + tap] * table[row, node + tap]
                    of_other += weights[first_weight + tap] * table[other, node + tap]
            else:
                for tap in range(np.uint64(n_taps)):
                    of_row += weights[first_weight + tap] * table[row, (node + tap) % np.uint64(size)]
                    of_other += weights[first_weight + tap] * table[other, (node + tap) % np.uint64(size)]
            out[row, column], out[other, column] = of_row, of_other
