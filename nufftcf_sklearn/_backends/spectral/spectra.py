"""What the FFT and the NUFFT back end share: cross-spectra summed over frames, and the base class that holds them.

By the correlation theorem, the sum of a_i b_j over the pairs at each gap has the spectrum conj(A) B.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import irfft

from ..._utils.jit import vectorized
from ..._utils.types import Complexes, Floats, Integers
from ..._utils.workers import in_threads, interruptibly
from ..problem import XY, Problem, Sums, channels
from .frames import Frame, Layout, Piece

# From positions in a frame (n_points,) and the channels there (n_channels, n_points), to the spectrum of each channel
# at the frequencies from 0 up (n_channels, size // 2 + 1).
Transform = Callable[[Floats, Floats], Complexes]
NODES_PER_TASK = 2**16  # About a millisecond of work.
SECONDS_PER_LARGE_NODE = 3e-8  # Roughly, in an FFT that is far larger than the cache.
FEWEST_FRAMES_PER_TASK = 4  # Each task has spectra of its own, which take time to add up.
# The last axis of Spectra.power: a channel's sum with itself at lag 0, and the scale of a transform's error.
AT_LAG_0, ERROR_SCALE = range(2)


class Products(NamedTuple):
    """Which sums to take: sum k is of channel `left[k]` of the first series times `right[k]` of the second."""

    rows: Callable[[int, slice], Floats]  # From the index of a series and some of its points, to its channels there.
    n_channels: int
    left: Sequence[int]
    right: Sequence[int]
    dtype: type = np.float64  # The precision of the transforms. float32 halves their time, and will do for replicates.

    @classmethod
    def of(cls, problem: Problem) -> "Products":
        """Return the sums that a problem's normalisation needs of its own series."""
        n_channels = problem.settings.n_channels

        def rows(index: int, points: slice) -> Floats:
            series = problem.series[index]
            return channels(series.x[points], series.u[points], n_channels)

        return cls(rows, n_channels, *problem.settings.powers)


class Spectra(NamedTuple):
    """All that fit computes: plain numbers and arrays, so that they can be pickled as they are."""

    cross: Complexes  # (n_sums, size // 2 + 1), before the kernel unless it is `gridded_on` a layout.
    power: Floats  # (n_series, n_channels, 2)
    size: int  # The nodes of a frame.
    period: float  # Its length. This and the next three are in the unit of the times.
    offset: float  # The lag of the first node.
    lowest: float  # The range of gaps that the spectra hold without wrapping around.
    highest: float
    eps: float  # Relative error of the transforms.
    jitter: float = 0.0  # How far a time stamp was moved to reach its node.
    gridded_on: tuple[Any, ...] | None = None  # The fields of the Layout, if `cross` comes from `gridding`.


def error_gain(width_in_steps: float) -> float:
    """Return how many times the error of one entry of a table a sum over the kernel can have.

    That is the kernel's area in steps, at most the Gaussian's √(2π) ≈ 2.5 widths, and one entry more.
    """
    return 1 + 2.5 * width_in_steps


def invert(spectra: Complexes, size: int, overwrite: bool = False) -> Floats:
    """Return the real series of `size` nodes that have these spectra, of shape (n_rows, n_modes)."""
    seconds = SECONDS_PER_LARGE_NODE * size * len(spectra)
    return np.asarray(interruptibly(partial(irfft, spectra, size, overwrite_x=overwrite), seconds))


@vectorized
def _add_cross(first: Floats, second: Floats, factors: Integers, sign: float, cross: Floats) -> None:
    """Add sign · conj(first[p]) · second[q] to each row of `cross`.

    `factors`, of shape (2, n_sums), holds p and q. The spectra are viewed as floats of shape (n_rows, 2 * n_modes).
    """
    for row in range(cross.shape[0]):
        p, q = factors[0, row], factors[1, row]
        for k in range(cross.shape[1] // 2):
            real = 2 * k
            imaginary = 2 * k + 1
            a, b, c, d = first[p, real], first[p, imaginary], second[q, real], second[q, imaginary]
            cross[row, real] += sign * (a * c + b * d)
            cross[row, imaginary] += sign * (a * d - b * c)


@vectorized
def _add_power(spectra: Floats, responses: Floats, sign: float, power: Floats) -> None:
    """Add to `power`, of shape (n_channels, 2), the total of each |spectrum|² under the `responses` (2, n_modes).

    The spectra are viewed as floats of shape (n_channels, 2 * n_modes). Errors never cancel, so ERROR_SCALE ignores
    the `sign`.
    """
    for row in range(spectra.shape[0]):
        at_lag_0 = scale = 0.0
        for k in range(responses.shape[1]):
            real, imaginary = spectra[row, 2 * k], spectra[row, 2 * k + 1]
            square = real * real + imaginary * imaginary
            at_lag_0 += square * responses[0, k]
            scale += square * responses[1, k]
        power[row, AT_LAG_0] += sign * at_lag_0
        power[row, ERROR_SCALE] += scale


def sum_spectra(
    products: Products,
    axes: Sequence[Floats],
    layout: Layout,
    make_transform: Callable[[], Transform],
    responses: Floats,
    n_jobs: int | None,
    seconds: float,
) -> tuple[Complexes, Floats]:
    """Transform each frame, and return the totals that Spectra holds as `cross` and `power`.

    Parameters
    ----------
    axes : one or two ndarray of shape (n_points,)
        The times of each series, in the unit of `layout`.
    make_transform : callable
        Returns a Transform for use on the thread that calls it.
    responses : ndarray of shape (2, size // 2 + 1)
        The weight of each frequency in AT_LAG_0 and in ERROR_SCALE. It is overwritten.
    seconds : float
        The expected time, which decides whether threads pay.
    """
    n_modes = layout.size // 2 + 1
    # Each frequency but 0 and the Nyquist one stands for its negative too.
    responses[:, 1 : (layout.size + 1) // 2] *= 2
    factors = np.array([products.left, products.right])

    def add_up(frames: list[Frame]) -> tuple[Floats, Floats]:
        transform = make_transform()
        cross: Floats = np.zeros((len(products.left), 2 * n_modes), products.dtype)
        power = np.zeros((len(axes), products.n_channels, 2))
        for frame in frames:
            spectra = []
            for index, (axis, pieces) in enumerate(zip(axes, frame.pieces, strict=True)):
                positions = _join([_positions(axis, piece) for piece in pieces])
                if len(positions):
                    rows = _join([products.rows(index, piece.points) for piece in pieces])
                    transformed = transform(positions, rows)
                    spectra.append(transformed.view(transformed.real.dtype))
                    _add_power(spectra[-1], responses, frame.sign, power[index])
            if len(spectra) == len(axes):
                _add_cross(spectra[0], spectra[-1], factors, products.dtype(frame.sign), cross)
        return cross, power

    frames = list(layout.frames(axes))
    per_task = max(FEWEST_FRAMES_PER_TASK, NODES_PER_TASK // layout.size)
    tasks = [frames[start : start + per_task] for start in range(0, len(frames), per_task)]
    results = iter(in_threads(add_up, tasks, n_jobs, seconds))
    cross, power = next(results)
    for more_cross, more_power in results:
        cross += more_cross
        power += more_power
    return cross.view(np.result_type(products.dtype, np.complex64)), power


def _positions(axis: Floats, piece: Piece) -> Floats:
    positions = axis[piece.points] - piece.origin
    return positions + piece.shift if piece.shift else positions


def _join(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


class Spectral(ABC):
    """A back end that holds spectra, and a table of the sums at evenly spaced lags."""

    method: str  # As `method_` shows it.
    table: Floats  # Of shape (n_sums, n_nodes), and periodic along the lags.

    def __init__(self, problem: Problem, spectra: Spectra, products: Products | None) -> None:
        self.problem = problem
        self.spectra = spectra
        left, right = problem.settings.powers if products is None else (products.left, products.right)
        # An error of eps in each transform is an absolute one in the sums, in proportion to the channels' power.
        scale = np.sqrt(spectra.power[:, :, ERROR_SCALE])
        of_sums = scale[0].take(left) * scale[-1].take(right)
        self.error = spectra.eps * of_sums[:, None]

    @property
    def step(self) -> float:
        """The distance between the lags of the table."""
        return float(self.spectra.period / self.table.shape[1])

    @cached_property
    def cross_spectrum(self) -> Complexes:
        """The cross-spectrum of the values without the kernel, of shape (size // 2 + 1,), precise at all modes."""
        return np.asarray(self.spectra.cross[XY])

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """As `Backend.sums`. Lags beyond the table get an infinite error."""
        if isinstance(widths, float):
            return self.sums_at_width(lags, widths)
        sums = Sums(*np.empty((2, len(self.table), len(lags))))
        for width in np.unique(widths).tolist():
            chosen = widths == width
            sums.values[:, chosen], sums.error[:, chosen] = self.sums_at_width(lags[chosen], width)
        return sums

    @abstractmethod
    def sums_at_width(self, lags: Floats, width: float) -> Sums:
        """Return the sums at `lags`, of shape (n_lags,), for a kernel at least as wide as `settings.width`."""

    def series_at_lag_0(self, index: int) -> Sums:
        """Return the sum of each channel of series 0 or 1 with itself at lag 0, of which the first are W and XY."""
        power = self.spectra.power[index]
        return Sums(power[:, AT_LAG_0], self.spectra.eps * power[:, ERROR_SCALE])

    def covered_lags(self, reach: float) -> tuple[float, float]:
        """Return the lowest and the highest lag whose whole window lies within the table."""
        return self.spectra.lowest + reach, self.spectra.highest - reach
