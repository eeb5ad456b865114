"""The table of sums at evenly spaced lags, which both spectral back ends smooth to answer a query."""

from abc import ABC, abstractmethod

import numpy as np

from ..._kernels import Kernel
from ..._runtime.jit import compiled, vectorized
from ..._runtime.types import Floats, Mask
from ..problem import Problem, Sums
from .spectra import AT_LAG_0, ERROR_SCALE, Products, Spectra

# The taps of many lags are weighed in one go: those of one are too few to fill the SIMD registers.
TAPS_AT_ONCE = 12_000


class Spectral(ABC):
    """A back end that holds spectra, and a table of the sums at evenly spaced lags."""

    table: Floats

    def __init__(self, problem: Problem, spectra: Spectra, products: Products | None) -> None:
        self.problem, self.spectra, products = problem, spectra, products or Products.of(problem)
        # An error of eps in each transform is an absolute one in the sums, in proportion to the channels' power.
        scale = np.sqrt(spectra.power[:, :, ERROR_SCALE])
        self.error = spectra.eps * (scale[0, products.left] * scale[-1, products.right])[:, None]

    def smooth(self, kernel: Kernel, lags: Floats, width: float, reach: float, covered: Mask) -> Floats:
        """Return the sums of shape (n_sums, n_lags): the table, weighed with the kernel around each covered lag."""
        values, step = np.zeros((len(self.table), len(lags))), self.spectra.period / self.table.shape[1]
        n_taps = int(2 * reach / step) + 2
        n_together = TAPS_AT_ONCE // n_taps + 1
        for begin in range(0, len(lags) if np.count_nonzero(covered) else 0, n_together):
            some = lags[begin : begin + n_together].copy()  # The user's may be strided or read-only.
            first_nodes, gaps = np.empty(len(some)), np.empty(len(some) * n_taps)
            _list_gaps(some, self.spectra.offset, step, reach, first_nodes, gaps)
            _add_taps(self.table, first_nodes, kernel.weights(gaps, width, reach), covered, begin, values)
        return values

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """Return the sums at each lag, for one width or one for each. Lags beyond the table get an infinite error."""
        if isinstance(widths, float):
            return self.sums_at_width(lags, widths)
        sums = Sums(*np.empty((2, len(self.table), len(lags))))
        for width in np.unique(widths).tolist():
            chosen = widths == width
            sums.values[:, chosen], sums.error[:, chosen] = self.sums_at_width(lags[chosen], width)
        return sums

    @abstractmethod
    def sums_at_width(self, lags: Floats, width: float) -> Sums: ...

    def series_at_lag_0(self, index: int) -> Sums:
        """Return the sums W and XY of one series of a cross-correlation with itself at lag 0."""
        power = self.spectra.power[index]
        return Sums(power[:, AT_LAG_0], self.spectra.eps * power[:, ERROR_SCALE])

    def covers(self, lags: Floats, reach: float) -> Mask:
        """Mark the lags whose whole window lies within the table."""
        return (lags >= self.spectra.lowest + reach) & (lags <= self.spectra.highest - reach)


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
    size, n_taps = table.shape[1], len(weights) // len(first_nodes)
    for k in range(len(first_nodes)):
        node, used = int(first_nodes[k] - size * np.floor(first_nodes[k] / size)), k * n_taps
        for row in range(len(table) if covered[begin + k] else 0):
            total = 0.0
            if node + n_taps <= size:
                for tap in range(np.uint64(n_taps)):
                    total += weights[np.uint64(used) + tap] * table[row, np.uint64(node) + tap]
            else:
                for place in range(n_taps):
                    total += weights[used + place] * table[row, (node + place) % size]
            out[row, begin + k] = total
