"""Pair sums for times on a lattice: FFTs give the sums at each whole number of steps, and a query weighs those."""

import math
from typing import Any

import numpy as np
from scipy.fft import irfft, rfft

from ..._utils.jit import compiled, vectorized
from ..._utils.types import Complexes, Floats, Mask
from .. import costs
from ..kernels import Kernel
from ..problem import ROUNDING, Problem, Sums, W
from .frames import Layout, check_size, lay_out
from .lattice import Lattice
from .spectra import Products, Spectra, Spectral, error_gain, sum_spectra

FFT_ERROR = 8 * ROUNDING
# With time stamps further from their lattice than this allows, most lags would be summed again in real space.
LARGEST_JITTER_ERROR = 3e-7
# The taps of many lags are weighed in one go: those of one are too few to fill the SIMD registers.
TAPS_AT_ONCE = 12_000


def plan(problem: Problem, lattice: Lattice) -> Layout:
    """Lay the frames out in steps of the lattice."""
    max_lag = problem.settings.max_lag
    reach = float(np.ceil(problem.reach(problem.settings.width) / lattice.step)) + 1
    longest = math.inf if max_lag is None else float(np.ceil(max_lag / lattice.step)) + reach
    return lay_out(lattice.nodes, 1.0, reach, longest)


def fit(problem: Problem, lattice: Lattice, layout: Layout, products: Products | None = None) -> "Fft":
    """Transform the channels on the lattice, frame by frame, and return the fitted back end."""
    check_size(layout.size, "fft")
    settings = problem.settings
    size = layout.size
    step = lattice.step

    def transform(places: Floats, rows: Floats) -> Complexes:
        grid = np.zeros((len(rows), size))
        deposit(places, rows, grid)
        return rfft(grid, overwrite_x=True)

    responses = np.full((2, size // 2 + 1), 1 / size)
    if not problem.is_auto:  # An autocorrelation reads its lag 0 from the table.
        reach = problem.reach(settings.width)
        taps = np.arange(-(reach // step) - 1, reach // step + 2)
        kernel = settings.kernel.weights(taps * step, settings.width, reach)
        responses[0] *= transform(taps % size, kernel[None])[0].real
    seconds = costs.spectral("fft", problem, layout)
    cross, power = sum_spectra(
        products or Products.of(problem), lattice.nodes, layout, lambda: transform, responses, settings.n_jobs, seconds
    )
    offset, lowest, highest = (
        lattice.offset + step * nodes for nodes in (layout.offset(lattice.nodes), layout.lowest, layout.highest)
    )
    return Fft(
        problem, Spectra(cross, power, size, size * step, offset, lowest, highest, FFT_ERROR, lattice.jitter), products
    )


@compiled
def deposit(nodes: Floats, rows: Floats, grid: Floats) -> None:
    """Add each column of `rows` to the column of `grid` at its node."""
    for row in range(len(rows)):
        for i in range(len(nodes)):
            grid[row, np.uint64(np.int64(nodes[i]))] += rows[row, i]


class Fft(Spectral):
    """Its table holds the plain sums over the pairs at each whole number of steps."""

    def __init__(self, problem: Problem, spectra: Spectra, products: Products | None = None) -> None:
        super().__init__(problem, spectra, products)
        self.table = irfft(spectra.cross, spectra.size)
        if products is None and self.error[W, 0] < 0.1 and all((series.u == 1).all() for series in problem.series):
            # These are counts.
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
        return Sums(values, np.where(covered, error + jitter_error(kernel, spectra.jitter, width, values[W]), np.inf))

    def _smooth(self, kernel: Kernel, lags: Floats, width: float, reach: float, covered: Mask) -> Floats:
        """Return the sums of shape (n_sums, n_lags): the table, weighed with the kernel around each covered lag."""
        values = np.zeros((len(self.table), len(lags)))
        step = self.step
        n_taps = int(2 * reach / step) + 2
        n_together = TAPS_AT_ONCE // n_taps + 1
        for begin in range(0, len(lags) if np.count_nonzero(covered) else 0, n_together):
            some = lags[begin : begin + n_together].copy()  # The user's may be strided or read-only.
            first_nodes, gaps = np.empty(len(some)), np.empty(len(some) * n_taps)
            _list_gaps(some, self.spectra.offset, step, reach, first_nodes, gaps)
            _add_taps(self.table, first_nodes, kernel.weights(gaps, width, reach), covered, begin, values)
        return values

    def series_at_lag_0(self, index: int) -> Sums:
        values, error = super().series_at_lag_0(index)
        settings = self.problem.settings
        return Sums(values, error + jitter_error(settings.kernel, self.spectra.jitter, settings.width, values[W]))


def jitter_error(kernel: Kernel, jitter: float, width: float, pair_count: Floats | float) -> Any:
    """Bound the change in a sum from moving rounded time stamps onto their nodes.

    The changes of the pairs' weights need not cancel: the rounding repeats every few steps, and so may the signal.
    """
    if kernel == Kernel.RECTANGLE or jitter == 0:
        return 0.0
    return 2 * jitter / width * np.maximum(np.abs(pair_count), np.sqrt(np.abs(pair_count)))


@compiled
def _list_gaps(lags: Floats, offset: float, step: float, reach: float, first_nodes: Floats, gaps: Floats) -> None:
    """Write the first node within reach of each lag and, lag after lag, the distances to the nodes from that on."""
    n_taps = np.uint64(len(gaps) // len(lags))
    for k in range(len(lags)):
        lag = lags[k] - offset
        first = first_nodes[k] = np.floor((lag - reach) / step)
        for tap in range(n_taps):
            gaps[np.uint64(k) * n_taps + tap] = (first + np.int32(tap)) * step - lag


@vectorized
def _add_taps(table: Floats, first_nodes: Floats, weights: Floats, covered: Mask, begin: int, out: Floats) -> None:
    """Write the weighted sums of the periodic `table` to the covered columns of `out`, from column `begin` on."""
    size = table.shape[1]
    n_taps = len(weights) // len(first_nodes)
    for k in range(len(first_nodes)):
        node = int(first_nodes[k] - size * np.floor(first_nodes[k] / size))
        used = k * n_taps
        for row in range(len(table) if covered[begin + k] else 0):
            total = 0.0
            if node + n_taps <= size:
                for tap in range(np.uint64(n_taps)):
                    total += weights[np.uint64(used) + tap] * table[row, np.uint64(node) + tap]
            else:
                for place in range(n_taps):
                    total += weights[used + place] * table[row, (node + place) % size]
            out[row, begin + k] = total
