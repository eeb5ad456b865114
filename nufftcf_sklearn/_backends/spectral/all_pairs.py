"""The pair sums of many series with each other, for which each series is transformed once.

All series go onto one grid: their own lattice, or a grid onto which a Gaussian spreads them. The grid is cut into
blocks as long as the longest lag, so the partners of a point at positive lags lie in its own block or the next. Summed
over the blocks, the cross-spectra of all pairs are one matrix product for each frequency. The negative lags of a pair
are the positive ones of its mirror image.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.sparse import csr_array

from ..._prepare.series import Series
from ..._utils.jit import vectorized
from ..._utils.types import Complexes, Floats
from .. import costs
from ..kernels import Kernel
from ..problem import ROUNDING, Problem, Settings, Sums, W, channels
from .fft import FFT_ROUNDINGS, deposit, is_precise, jitter_error
from .gridding import spread
from .lattice import find_lattice
from .nufft import ERROR_FACTOR, sigmas_for
from .spectra import error_gain

# The fraction of the Gaussian's variance that spreads each of two series. The rest is applied at the lags. At this
# fraction both steps alias equally, and the grid is the coarsest.
SPREAD_FRACTION = 3 / 8
SHORTEST_BLOCK = 16  # In nodes. Shorter transforms would be mostly overhead.
CACHED_VALUES = 2**15  # Complex numbers that stay in the second-level cache between two steps.


class Grid(NamedTuple):
    """One grid for all series. Node k is at the time `start + k * step`. Widths and reaches are in steps."""

    start: float
    step: float
    n_nodes: float
    spread: tuple[float, float] | None  # The width and reach of the Gaussian that takes a point onto the nodes.
    query: tuple[Kernel, float, float]  # The kernel, width and reach that take the sums at whole steps to a lag.
    gain: float  # What brings both together to a kernel of height 1.
    eps: float  # The error of a sum, relative to the norms of its two channels.
    jitter: float = 0.0  # As in Lattice.

    def block_length(self, lags: Floats) -> int:
        """Return the nodes of a block that holds the longest of these lags, with the kernel's reach."""
        reached = np.abs(lags).max() / self.step + self.query[2] + 1
        return int(next_fast_len(math.ceil(max(min(reached, self.n_nodes), SHORTEST_BLOCK)), real=True))

    def seconds(self, curves: Sequence[Series], settings: Settings) -> float:
        """Estimate the time for the sums of all pairs of these curves on this grid."""
        n_points = sum(len(curve.t) for curve in curves)
        of_transforms = costs.GRID_NODE * self.n_nodes * len(curves) * settings.n_channels
        of_products = costs.GRID_PRODUCT * self.n_nodes * len(curves) ** 2 * settings.n_sums
        return costs.GRID_POINT * n_points + of_transforms + of_products


def find_grid(curves: Sequence[Series], settings: Settings) -> Grid | None:
    """Return the coarsest grid on which the sums are exact and which `method` allows, or None."""
    t = np.sort(np.concatenate([curve.t for curve in curves]))
    merged = Series(t, t, t, time_scale=max(curve.time_scale for curve in curves))
    problem = Problem(merged, merged, settings)
    grids = []
    if settings.method in ("auto", "fft"):
        grids.append(_lattice_grid(problem))
    if settings.method in ("auto", "nufft") and settings.kernel == Kernel.GAUSSIAN:
        grids.append(_gaussian_grid(problem))
    return max(filter(None, grids), key=lambda grid: grid.step, default=None)


def _lattice_grid(problem: Problem) -> Grid | None:
    kernel = problem.settings.kernel
    width = problem.settings.width
    lattice = find_lattice(problem)
    if lattice is None or not is_precise(lattice, problem.settings):
        return None
    query = kernel, width / lattice.step, problem.reach(width) / lattice.step
    n_nodes = lattice.nodes[0][-1] + 1
    return Grid(problem.first.t[0], lattice.step, n_nodes, None, query, 1.0, FFT_ROUNDINGS * ROUNDING, lattice.jitter)


def _gaussian_grid(problem: Problem) -> Grid:
    sigmas = sigmas_for(problem.settings.eps)
    width = sigmas / (math.pi * math.sqrt(2 * SPREAD_FRACTION))  # The kernel's, in steps.
    step = problem.settings.width / width
    spread_width = width * math.sqrt(SPREAD_FRACTION)
    query_width = width * math.sqrt(1 - 2 * SPREAD_FRACTION)
    margin = sigmas * spread_width + 1
    n_nodes = problem.first.span / step + 2 * margin + 1
    return Grid(
        start=problem.first.t[0] - margin * step,
        step=step,
        n_nodes=n_nodes,
        spread=(spread_width, sigmas * spread_width),
        query=(Kernel.GAUSSIAN, query_width, sigmas * query_width),
        gain=width / (2 * math.pi * spread_width**2 * query_width),
        eps=ERROR_FACTOR * problem.settings.eps + ROUNDING * n_nodes,
    )


class AllPairs:
    """The spectra of all curves on one Grid, for `lags` that are sorted and hold the negative of each."""

    def __init__(self, curves: Sequence[Series], settings: Settings, grid: Grid, lags: Floats) -> None:
        self.settings = settings
        self.grid = grid
        self.block_length = length = grid.block_length(lags)
        n_blocks = math.ceil(grid.n_nodes / length)
        self.spectra = np.empty((settings.n_channels, len(curves), length + 1, n_blocks), np.complex128)
        self.norms = np.empty((settings.n_channels, len(curves)))  # The error of a sum is eps times two of these.
        for index, curve in enumerate(curves):
            rows = channels(curve.x, curve.u, settings.n_channels)
            # The origin is subtracted first, so that large times are not rounded again.
            positions = (curve.t - curves[0].t[0]) / grid.step + (curves[0].t[0] - grid.start) / grid.step
            gridded = np.zeros((len(rows), n_blocks * length))
            if grid.spread is None:
                deposit(np.rint(positions), rows, gridded)
            else:
                spread(positions, rows, *grid.spread, gridded)
            self.spectra[:, index] = rfft(gridded.reshape(len(rows), n_blocks, length), 2 * length).swapaxes(1, 2)
            self.norms[:, index] = np.sqrt(np.einsum("ij,ij->i", gridded, gridded) + np.einsum("ij,ij->i", rows, rows))
        self.taps = self._taps(lags / grid.step)

    def sums(self, first: slice, second: slice) -> Sums:
        """Return the sums of some curves as x with some as y, in the shape (n_sums, n_first, n_second, n_lags)."""
        tiles = [first, second]
        n_pairs = (first.stop - first.start) * (second.stop - second.start)
        cross = np.empty((self.block_length + 1, n_pairs), np.complex128)

        @cache
        def at_positive_lags(tile: int, channel: int, other_tile: int, other_channel: int) -> Floats:
            return self._at_positive_lags(
                self.spectra[channel, tiles[tile]], self.spectra[other_channel, tiles[other_tile]], cross
            )

        other = int(first != second)  # On the diagonal both tiles are one, and so are their cached sums.
        powers = list(zip(*self.settings.powers, strict=True))
        values = np.empty((len(powers), self.taps.shape[0], first.stop - first.start, second.stop - second.start))
        for total, (p, q) in zip(values, powers, strict=True):
            at_negative_lags = at_positive_lags(other, q, 0, p)[::-1].swapaxes(1, 2)
            np.add(at_positive_lags(0, p, other, q), at_negative_lags, out=total)
        values = np.moveaxis(values, 1, -1)
        norms = np.array([np.outer(self.norms[p, first], self.norms[q, second]) for p, q in powers])
        error = self.grid.eps * self.grid.gain * error_gain(self.grid.query[1]) * norms[..., None]
        error = error + jitter_error(self.settings.kernel, self.grid.jitter, self.settings.width, values[W])
        return Sums(values, np.broadcast_to(error, values.shape))

    def _at_positive_lags(self, first: Complexes, second: Complexes, cross: Complexes) -> Floats:
        """From the spectra of two tiles, return sums of shape (n_lags, n_first, n_second). `cross` is for scratch."""
        by_pair = cross.reshape(len(cross), len(first), len(second))
        n_frequencies = CACHED_VALUES // second[:, 0].size + 1
        for start in range(0, len(cross), n_frequencies):
            band = slice(start, start + n_frequencies)
            joined = np.empty((len(by_pair[band]), len(second), second.shape[2]), np.complex128)
            _with_next_block(second.view(np.float64), start, joined.view(np.float64))
            np.matmul(first[:, band].swapaxes(0, 1), joined.swapaxes(1, 2), out=by_pair[band])
        n_pairs = CACHED_VALUES // len(cross) + 8  # At least enough to fill the SIMD registers.
        tables = (irfft(cross[:, start : start + n_pairs].T) for start in range(0, cross.shape[1], n_pairs))
        return np.hstack([self.taps @ table.T for table in tables]).reshape(-1, *by_pair.shape[1:])

    def _taps(self, lags: Floats) -> csr_array:
        """Return the weights that take a table to each lag, given in steps: shape (n_lags, 2 * block_length).

        The sum at n steps stands at the table's entry -n. Entry 0 counts half, since the mirror image has it too.
        """
        length = self.block_length
        kernel, width, reach = self.grid.query
        positions = np.clip(lags, -reach - 1, length + reach + 1)[:, None]
        nodes = np.ceil(positions - reach).astype(np.int64) + np.arange(int(2 * reach) + 1)
        is_in_table = (nodes >= 0) & (nodes < length)
        lag_indices, steps = is_in_table.nonzero()[0], nodes[is_in_table]
        of_kernel = kernel.weights((nodes - positions)[is_in_table], width, reach)
        weights = self.grid.gain * np.where(steps == 0, 0.5, 1.0) * of_kernel
        return csr_array((weights, (lag_indices, -steps % (2 * length))), shape=(len(lags), 2 * length))


@vectorized
def _with_next_block(spectra: Floats, first_frequency: int, out: Floats) -> None:
    """From the spectra of blocks padded with zeros, write the conjugate spectra of each block followed by the next.

    `spectra` has the shape (n_curves, n_frequencies, 2 * n_blocks), with complex numbers viewed as pairs of floats.
    `out`, of shape (n_some_frequencies, n_curves, 2 * n_blocks), gets the frequencies from `first_frequency` on.
    """
    for curve in range(len(spectra)):
        for frequency in range(len(out)):
            shift = -1.0 if (first_frequency + frequency) % 2 else 1.0  # By half of the padded length.
            blocks, joined = spectra[curve, first_frequency + frequency], out[frequency, curve]
            for k in range(len(blocks) // 2 - 1):
                joined[2 * k] = blocks[2 * k] + shift * blocks[2 * k + 2]
                joined[2 * k + 1] = -blocks[2 * k + 1] - shift * blocks[2 * k + 3]
            joined[-2], joined[-1] = blocks[-2], -blocks[-1]
