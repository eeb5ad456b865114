"""Laying the series out on periodic frames, long enough that no wanted lag wraps around.

One frame holds everything, unless the lags are short. The series are then cut into blocks that fit in cache and
overlap by the longest lag, one to a frame. A pair inside an overlap is counted twice, so the overlaps are packed side
by side into further frames, which are subtracted.

`axes` are the sorted times of the one or two series, or their nodes on a lattice. All lengths are in their unit.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from ..._utils.types import Floats

# A fit peaks at 80 to 150 bytes for each mode. 1e7 random points at the default width need 1.1e8 without max_lag.
MAX_SIZE = 150_000_000
# In nodes. A smaller block would not repay the calls for its frame, and a larger one leaves the cache.
SMALLEST_BLOCK, CACHED_BLOCK = 8192, 32768
# In longest lags, of which each block wastes a few: the least length, and the most that is worth leaving the cache for.
FEWEST_LAGS_PER_BLOCK, MOST_LAGS_PER_BLOCK = 8, 20


class Piece(NamedTuple):
    """Points of one series that sit at the positions (time - origin) + shift in their frame."""

    points: slice
    origin: float
    shift: float = 0.0


class Frame(NamedTuple):
    """What goes through one transform. Its sums are added for a sign of 1, and subtracted for -1."""

    sign: float
    pieces: list[list[Piece]]  # For each series.


class Layout(NamedTuple):
    """Frames of `size` steps, which give the sums over all gaps in [lowest, highest]."""

    size: int
    step: float
    lowest: float
    highest: float
    starts: Floats | None = None  # Of the blocks, if there are any.

    @property
    def period(self) -> float:
        """The length of a frame."""
        return self.size * self.step

    @property
    def n_frames(self) -> int:
        """The number of frames, if no overlap is empty."""
        if self.starts is None:
            return 1
        return len(self.starts) + math.ceil((len(self.starts) - 1) / self._overlaps_per_frame)

    @property
    def core(self) -> float:
        """The length of a block, less its overlap with the next and the padding."""
        return self.period - 2 * self.highest - self.step

    @property
    def _overlap_pitch(self) -> float:
        """The room that an overlap takes in a frame, with the padding that keeps it from pairing with the next."""
        return 2 * self.highest + self.step

    @property
    def _overlaps_per_frame(self) -> int:
        return int(self.period / self._overlap_pitch)

    def offset(self, axes: Sequence[Floats]) -> float:
        """Return the gap between a point of the first series and one of the second at the same position in a frame."""
        return float(axes[-1][0] - axes[0][0]) if self.starts is None else 0.0

    def frames(self, axes: Sequence[Floats]) -> Iterator[Frame]:
        """Yield the frames of the blocks, and then the frames of their overlaps."""
        if self.starts is None:
            yield Frame(1.0, [[Piece(slice(0, len(axis)), axis[0])] for axis in axes])
            return
        starts = self.starts
        ends = starts + self.core + self.highest
        bounds = [(axis.searchsorted(starts), axis.searchsorted(ends, "right")) for axis in axes]
        for k, start in enumerate(starts):
            yield Frame(1.0, [[Piece(slice(low[k], high[k]), start)] for low, high in bounds])
        # The blocks that have points in common with the one before.
        overlapping = 1 + np.flatnonzero(sum(high[:-1] - low[1:] for low, high in bounds))
        for first in range(0, len(overlapping), self._overlaps_per_frame):
            blocks = overlapping[first : first + self._overlaps_per_frame]
            shifts = {k: slot * self._overlap_pitch for slot, k in enumerate(blocks)}
            pieces = [[Piece(slice(low[k], high[k - 1]), starts[k], shifts[k]) for k in blocks] for low, high in bounds]
            yield Frame(-1.0, pieces)


def lay_out(axes: Sequence[Floats], step: float, reach: float, longest_gap: float, *, blocks: bool = True) -> Layout:
    """Plan frames on a grid of this step, for gaps up to `longest_gap` and a kernel of this reach.

    With `blocks=False`, one frame holds everything.
    """
    t, s = axes[0], axes[-1]
    smallest_gap, largest_gap = float(s[0] - t[-1]), float(s[-1] - t[0])
    lowest, highest = max(-longest_gap, smallest_gap - 2 * reach), min(longest_gap, largest_gap + 2 * reach)
    longer_span = float(max(t[-1] - t[0], s[-1] - s[0]))
    # One period away from a wanted gap there must be no pair.
    whole_size = max(largest_gap - lowest, highest - smallest_gap, longer_span + reach) / step + 1
    block_size = _block_size(whole_size, longest_gap / step)
    if not blocks or whole_size <= 2 * block_size:
        return Layout(_fast_size(whole_size), step, lowest, highest)
    layout = Layout(2 ** round(math.log2(block_size)), step, -longest_gap, longest_gap)
    return layout._replace(starts=_block_starts(axes, layout.core))


def _block_size(whole_size: float, lag_size: float) -> float:
    """Return the nodes of a block, given the nodes of the whole record and of the longest lag.

    The waste on overlaps goes as whole_size * lag_size / block, and the time to plan and to invert as the block. Their
    total is least near the geometric mean of the two sizes.
    """
    balanced = math.sqrt(1.5 * lag_size * whole_size)
    largest = max(CACHED_BLOCK, MOST_LAGS_PER_BLOCK * lag_size)
    return max(SMALLEST_BLOCK, FEWEST_LAGS_PER_BLOCK * lag_size, min(balanced, largest))


def _fast_size(size: float) -> int:
    """Round up to a size at which FFTs are fast, also when FINUFFT makes it 1.25 times larger."""
    if size > MAX_SIZE:  # It will be refused, and may be infinite.
        return int(min(size, 1e30))
    return int(8 * next_fast_len(math.ceil(size / 8), real=True))


def _block_starts(axes: Sequence[Floats], core: float) -> Floats:
    """Return the start of each block: the first point past the core of the one before, which skips empty seasons."""
    starts = []
    next_times = [axis[0] for axis in axes]
    while next_times:
        starts.append(min(next_times))
        past_core = ((axis, axis.searchsorted(starts[-1] + core, "right")) for axis in axes)
        next_times = [axis[index] for axis, index in past_core if index < len(axis)]
    return np.array(starts)


def check_size(size: int, method: str) -> None:
    """Raise a ValueError, before any memory is taken, if a frame of `size` nodes is over MAX_SIZE."""
    if size > MAX_SIZE:
        raise ValueError(
            f"method={method!r} needs N1 = {size:.3g} modes, over the limit of {MAX_SIZE:.2g}. Look for a stray time "
            "stamp; or set max_lag, widen bin_width, or use method='auto'."
        )
