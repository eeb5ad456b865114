"""The table of sums at evenly spaced lags, which both spectral back ends smooth to answer a query."""

import numpy as np

from ..._kernels import Kernel, weigh
from ..._runtime.jit import vectorized
from ..._runtime.types import Floats, Mask
from ..problem import X_POWERS, Y_POWERS, Problem, Sums
from .spectra import AT_LAG_0, ERROR_SCALE, Spectra


class Spectral:
    """A back end that holds spectra, and a table of the sums at evenly spaced lags."""

    table: Floats

    def __init__(self, problem: Problem, spectra: Spectra) -> None:
        self.problem, self.spectra = problem, spectra
        # An error of eps in each transform is an absolute one in the sums, in proportion to the channels' power.
        scale = np.sqrt(spectra.power[:, :, ERROR_SCALE])
        n_sums = problem.settings.n_sums
        self.error = spectra.eps * (scale[0, X_POWERS[:n_sums]] * scale[-1, Y_POWERS[:n_sums]])[:, None]

    def smooth(self, kernel: Kernel, lags: Floats, widths: Floats, reaches: Floats) -> Floats:
        """Return the sums of shape (n_sums, n_lags): the table, weighed with the kernel around each lag."""
        spectra, values = self.spectra, np.zeros((len(self.table), len(lags)))
        step = spectra.period / self.table.shape[1]
        _smooth(self.table, spectra.offset, step, kernel.value, lags, widths, reaches, values)
        return values

    def series_at_lag_0(self, index: int) -> Sums:
        """Return the sums W and XY of one series of a cross-correlation with itself at lag 0."""
        power = self.spectra.power[index]
        return Sums(power[:, AT_LAG_0], self.spectra.eps * power[:, ERROR_SCALE])

    def covers(self, lags: Floats, reaches: Floats) -> Mask:
        """Mark the lags whose whole window lies within the table."""
        return (lags - reaches >= self.spectra.lowest) & (lags + reaches <= self.spectra.highest)


@vectorized
def _smooth(
    table: Floats, offset: float, step: float, kernel: int, lags: Floats, widths: Floats, reaches: Floats, out: Floats
) -> None:
    """Write to `out` the kernel-weighted sum of the periodic `table` around each lag; skip those with reach 0."""
    size, longest = table.shape[1], 0.0
    for k in range(len(lags)):
        longest = max(longest, reaches[k])
    gaps, weights = np.empty(int(2 * longest / step) + 4), np.empty(int(2 * longest / step) + 4)
    for k in range(len(lags)):
        if reaches[k] == 0:
            continue
        first, count = int(np.floor((lags[k] - offset - reaches[k]) / step)), int(2 * reaches[k] / step) + 3
        for tap in range(count):
            gaps[tap] = (first + tap) * step
        weigh(kernel, gaps[:count], lags[k] - offset, widths[k], reaches[k], weights)
        for row in range(len(table)):
            node, total = first % size, 0.0
            for tap in range(count):
                total += weights[tap] * table[row, node]
                node = node + 1 if node + 1 < size else 0
            out[row, k] = total
