"""Laying the series out on periodic frames, long enough that no wanted lag wraps around.

One frame holds everything, unless the lags are short. The series are then cut into frames that fit in cache and
overlap by the longest lag. A pair inside an overlap is counted twice, so the overlaps are packed side by side into
further frames, which are subtracted.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from ..._utils.types import Floats

# A fit peaks at 80 to 150 bytes for each mode. 1e7 random points at the default width need 1.1e8 without max_lag.
MAX_SIZE = 150_000_000
SMALLEST_BLOCK, CACHED_BLOCK = 8192, 32768


class Piece(NamedTuple):
    """Points that sit at (time - origin) + shift in their frame."""

    points: slice
    origin: float
    shift: float = 0.0


class Frame(NamedTuple):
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
        return self.size * self.step

    @property
    def n_frames(self) -> int:
        return 1 if self.starts is None else len(self.starts) + math.ceil((len(self.starts) - 1) / self._slots)

    @property
    def _slots(self) -> int:
        """The number of overlaps that fit side by side in one frame."""
        return int(self.period / (2 * self.highest + self.step))

    @property
    def core(self) -> float:
        """The length of a block, less its overlap with the next and the padding."""
        return self.period - 2 * self.highest - self.step

    def offset(self, axes: Sequence[Floats]) -> float:
        """Return the gap between two points at one place in a frame."""
        return float(axes[-1][0] - axes[0][0]) if self.starts is None else 0.0

    def frames(self, axes: Sequence[Floats]) -> Iterator[Frame]:
        """Yield the blocks of series at these times, and then the frames of their overlaps."""
        if self.starts is None:
            yield Frame(1.0, [[Piece(slice(0, len(axis)), axis[0])] for axis in axes])
            return
        starts = self.starts
        lows = [np.searchsorted(axis, starts) for axis in axes]
        highs = [np.searchsorted(axis, starts + self.core + self.highest, "right") for axis in axes]
        bounds = list(zip(lows, highs, strict=True))
        for k, start in enumerate(starts):
            yield Frame(1.0, [[Piece(slice(low[k], high[k]), start)] for low, high in bounds])
        shared = 1 + np.flatnonzero(sum(high[:-1] - low[1:] for low, high in bounds))
        pitch = 2 * self.highest + self.step
        for first in range(0, len(shared), self._slots):
            slots = list(enumerate(shared[first : first + self._slots]))
            yield Frame(
                -1.0,
                [[Piece(slice(low[k], high[k - 1]), starts[k], n * pitch) for n, k in slots] for low, high in bounds],
            )


def lay_out(axes: Sequence[Floats], step: float, reach: float, longest_gap: float, *, blocks: bool = True) -> Layout:
    """Plan frames on a grid of this step, for gaps up to `longest_gap` and a kernel of this reach."""
    t, s = axes[0], axes[-1]
    low, high = float(s[0] - t[-1]), float(s[-1] - t[0])
    lowest, highest = max(-longest_gap, low - 2 * reach), min(longest_gap, high + 2 * reach)
    size = max(high - lowest, highest - low, float(max(t[-1] - t[0], s[-1] - s[0])) + reach) / step + 1
    margin = longest_gap / step
    # Longer blocks waste less on overlaps, but take longer to plan and to invert, and leave the cache.
    block = max(SMALLEST_BLOCK, 8 * margin, min(math.sqrt(1.5 * margin * size), max(CACHED_BLOCK, 20 * margin)))
    if not blocks or size <= 2 * block:
        return Layout(_fast_size(size), step, lowest, highest)
    layout = Layout(2 ** round(math.log2(block)), step, -longest_gap, longest_gap)
    return layout._replace(starts=_block_starts(axes, layout.core))


def _fast_size(size: float) -> int:
    """Round up to a size at which FFTs are fast, also when FINUFFT makes it 1.25 times larger."""
    return 8 * next_fast_len(math.ceil(size / 8), real=True) if size <= MAX_SIZE else int(min(size, 1e30))


def _block_starts(axes: Sequence[Floats], core: float) -> Floats:
    """Return the start of each block: the first point past the core of the one before, which skips empty seasons."""
    starts = []
    following = [axis[0] for axis in axes]
    while following:
        starts.append(min(following))
        places = ((axis, axis.searchsorted(starts[-1] + core, "right")) for axis in axes)
        following = [axis[place] for axis, place in places if place < len(axis)]
    return np.array(starts)


def check_size(size: int, method: str) -> None:
    if size > MAX_SIZE:
        raise ValueError(
            f"method={method!r} needs N1 = {size:.3g} modes, over the limit of {MAX_SIZE:.2g}. Look for a stray time "
            "stamp; or set max_lag, widen bin_width, or use method='auto'."
        )
