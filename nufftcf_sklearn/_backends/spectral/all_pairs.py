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
from .fft import FFT_ERROR, LARGEST_JITTER_ERROR, deposit, jitter_error
from .gridding import spread, spreading
from .lattice import find_lattice
from .nufft import ERROR_FACTOR, sigmas_for
from .spectra import error_gain

# The share of the Gaussian's variance that spreads each of two series. The rest is applied at the lags. At this share
# both steps alias equally, and the grid is the coarsest.
SPREAD_SHARE = 3 / 8
SHORTEST_BLOCK = 16
CACHED_VALUES = 2**15  # Complex numbers that stay in the second-level cache between two steps.


class Grid(NamedTuple):
    """Node k is at the time `start + k * step`. Widths and reaches are in steps."""

    start: float
    step: float
    n_nodes: float
    spread: tuple[float, float] | None  # The width and reach of the Gaussian that takes a point onto the nodes.
    query: tuple[Kernel, float, float]  # The kernel, width and reach that take the sums at whole steps to a lag.
    gain: float  # What brings both together to a kernel of height 1.
    eps: float
    jitter: float = 0.0

    def block_length(self, lags: Floats) -> int:
        reached = np.abs(lags).max() / self.step + self.query[2] + 1
        return int(next_fast_len(math.ceil(max(min(reached, self.n_nodes), SHORTEST_BLOCK)), real=True))

    def seconds(self, curves: Sequence[Series], settings: Settings) -> float:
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
    if lattice is None or jitter_error(kernel, lattice.jitter, width, 1.0) > LARGEST_JITTER_ERROR:
        return None
    query = kernel, width / lattice.step, problem.reach(width) / lattice.step
    n_nodes = lattice.nodes[0][-1] + 1
    return Grid(problem.first.t[0], lattice.step, n_nodes, None, query, 1.0, FFT_ERROR, lattice.jitter)


def _gaussian_grid(problem: Problem) -> Grid:
    sigmas = sigmas_for(problem.settings.eps)
    width = sigmas / (math.pi * math.sqrt(2 * SPREAD_SHARE))
    step = problem.settings.width / width
    first, rest = width * math.sqrt(SPREAD_SHARE), width * math.sqrt(1 - 2 * SPREAD_SHARE)
    margin = sigmas * first + 1
    n_nodes = problem.first.span / step + 2 * margin + 1
    return Grid(
        start=problem.first.t[0] - margin * step,
        step=step,
        n_nodes=n_nodes,
        spread=(first, sigmas * first),
        query=(Kernel.GAUSSIAN, rest, sigmas * rest),
        gain=width / (2 * math.pi * first**2 * rest),
        eps=ERROR_FACTOR * problem.settings.eps + ROUNDING * n_nodes,
    )


class AllPairs:
    """The spectra of all curves, for lags that are in order and hold the negative of each."""

    def __init__(self, curves: Sequence[Series], settings: Settings, grid: Grid, lags: Floats) -> None:
        self.settings = settings
        self.grid = grid
        self.block_length = length = grid.block_length(lags)
        n_blocks = math.ceil(grid.n_nodes / length)
        self.spectra = np.empty((settings.n_channels, len(curves), length + 1, n_blocks), np.complex128)
        self.sizes = np.empty((settings.n_channels, len(curves)))  # The error of a sum is eps times two of these.
        for index, curve in enumerate(curves):
            rows = channels(curve.x, curve.u, settings.n_channels)
            # The origin is taken off first, so that large times are not rounded again.
            places = (curve.t - curves[0].t[0]) / grid.step + (curves[0].t[0] - grid.start) / grid.step
            gridded = np.zeros((len(rows), n_blocks * length))
            if grid.spread is None:
                deposit(np.rint(places), rows, gridded)
            else:
                spread(places, rows, *grid.spread, gridded)
            self.spectra[:, index] = rfft(gridded.reshape(len(rows), n_blocks, length), 2 * length).swapaxes(1, 2)
            self.sizes[:, index] = np.sqrt(np.einsum("ij,ij->i", gridded, gridded) + np.einsum("ij,ij->i", rows, rows))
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

        other = int(first != second)
        powers = list(zip(*self.settings.powers, strict=True))
        values = np.empty((len(powers), self.taps.shape[0], first.stop - first.start, second.stop - second.start))
        for total, (p, q) in zip(values, powers, strict=True):
            np.add(at_positive_lags(0, p, other, q), at_positive_lags(other, q, 0, p)[::-1].swapaxes(1, 2), out=total)
        values = np.moveaxis(values, 1, -1)
        sizes = np.array([np.outer(self.sizes[p, first], self.sizes[q, second]) for p, q in powers])
        error = self.grid.eps * self.grid.gain * error_gain(self.grid.query[1]) * sizes[..., None]
        error = error + jitter_error(self.settings.kernel, self.grid.jitter, self.settings.width, values[W])
        return Sums(values, np.broadcast_to(error, values.shape))

    def _at_positive_lags(self, first: Complexes, second: Complexes, cross: Complexes) -> Floats:
        """From the spectra of two tiles, return sums of shape (n_lags, n_first, n_second). `cross` is for scratch."""
        by_pair = cross.reshape(len(cross), len(first), len(second))
        step = CACHED_VALUES // second[:, 0].size + 1
        for start in range(0, len(cross), step):
            band = slice(start, start + step)
            joined = np.empty((len(by_pair[band]), len(second), second.shape[2]), np.complex128)
            _with_next_block(second.view(np.float64), start, joined.view(np.float64))
            np.matmul(first[:, band].swapaxes(0, 1), joined.swapaxes(1, 2), out=by_pair[band])
        step = CACHED_VALUES // len(cross) + 8
        tables = (irfft(cross[:, start : start + step].T) for start in range(0, cross.shape[1], step))
        return np.hstack([self.taps @ table.T for table in tables]).reshape(-1, *by_pair.shape[1:])

    def _taps(self, lags: Floats) -> csr_array:
        """Return the weights that take a table to each lag. The sum at n steps stands at its entry -n.

        Entry 0 counts half, since the mirror image has it too.
        """
        length = self.block_length
        reach = self.grid.query[2]
        size = 2 * length + 4 * math.ceil(reach + 1)  # Wide enough that no tap wraps around.
        places = np.clip(lags, -reach - 1, length + reach + 1)
        taps = spreading(places, *self.grid.query, size).T[:, :length].tocoo()
        weights = self.grid.gain * np.where(taps.col == 0, 0.5, 1.0) * taps.data
        return csr_array((weights, (taps.row, -taps.col % (2 * length))), shape=(len(lags), 2 * length))


@vectorized
def _with_next_block(spectra: Floats, first_frequency: int, out: Floats) -> None:
    """From blocks padded with zeros, write the conjugate spectra of each block followed by the next.

    `out` gets the frequencies from the first on, and has the curves on its second axis. Complex numbers are viewed as
    pairs of floats.
    """
    for curve in range(len(spectra)):
        for place in range(len(out)):
            shift = -1.0 if (first_frequency + place) % 2 else 1.0  # By half of the padded length.
            blocks, joined = spectra[curve, first_frequency + place], out[place, curve]
            for k in range(len(blocks) // 2 - 1):
                joined[2 * k] = blocks[2 * k] + shift * blocks[2 * k + 2]
                joined[2 * k + 1] = -blocks[2 * k + 1] - shift * blocks[2 * k + 3]
            joined[-2], joined[-1] = blocks[-2], -blocks[-1]
