"""Cross-spectra of the channels, summed over frames."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._runtime import Floats
from ..._runtime.jit import vectorized
from ..._runtime.workers import in_threads
from ..problem import X_POWERS, Y_POWERS, Problem, channels
from .frames import Frame, Layout

Complexes = NDArray[np.complex128]
# From places in a frame and the channels there, to the spectrum of each channel at frequencies from 0 up.
Transform = Callable[[Floats, Floats], Complexes]
NODES_PER_TASK = 2**20


class Spectra(NamedTuple):
    """All that fit computes: plain numbers and arrays, so that they can be pickled as they are."""

    cross: Complexes  # (n_sums, size // 2 + 1), before the kernel.
    power: Floats  # (n_series, n_channels, 2): the channel's own sum at lag 0, and the scale of its error.
    size: int
    period: float
    offset: float  # The lag of the first node.
    lowest: float
    highest: float
    eps: float  # Relative error of the transforms.
    jitter: float = 0.0  # How far a time stamp was moved to reach its node.


@vectorized
def _add_cross(a: Floats, b: Floats, sign: float, cross: Floats) -> None:
    """Add conj(a) b, for complex numbers viewed as pairs of floats."""
    for k in range(len(cross) // 2):
        real, imaginary = 2 * k, 2 * k + 1
        cross[real] += sign * (a[real] * b[real] + a[imaginary] * b[imaginary])
        cross[imaginary] += sign * (a[real] * b[imaginary] - a[imaginary] * b[real])


@vectorized
def _add_power(a: Floats, responses: Floats, sign: float, power: Floats) -> None:
    own = scale = 0.0
    for k in range(len(a) // 2):
        square = a[2 * k] * a[2 * k] + a[2 * k + 1] * a[2 * k + 1]
        own += square * responses[0, k]
        scale += square * responses[1, k]
    power[0] += sign * own
    power[1] += scale


def sum_spectra(
    problem: Problem,
    axes: Sequence[Floats],
    layout: Layout,
    make_transform: Callable[[], Transform],
    responses: Floats,
    seconds: float,
) -> tuple[Complexes, Floats]:
    """Return the cross-spectra, and the power of each channel under the two frequency `responses`."""
    settings, n_modes = problem.settings, layout.size // 2 + 1
    # Each frequency but 0 and the Nyquist one stands for its negative too.
    responses[:, 1 : (layout.size + 1) // 2] *= 2

    def add_up(frames: list[Frame]) -> tuple[Floats, Floats]:
        transform = make_transform()
        cross, power = np.zeros((settings.n_sums, 2 * n_modes)), np.zeros((len(axes), settings.n_channels, 2))
        for frame in frames:
            spectra = []
            for series, axis, pieces, own in zip(problem.series, axes, frame.pieces, power, strict=True):
                places = _join([axis[piece.points] - piece.origin + piece.shift for piece in pieces])
                if len(places):
                    rows = _join([channels(series.cut(piece.points), settings.n_channels) for piece in pieces])
                    spectra.append(transform(places, rows).view(np.float64))
                    for spectrum, total in zip(spectra[-1], own, strict=True):
                        _add_power(spectrum, responses, frame.sign, total)
            if len(spectra) == len(axes):
                for total, p, q in zip(cross, X_POWERS, Y_POWERS, strict=False):
                    _add_cross(spectra[0][p], spectra[-1][q], frame.sign, total)
        return cross, power

    frames, count = list(layout.frames(axes)), max(4, NODES_PER_TASK // layout.size)
    tasks = [frames[start : start + count] for start in range(0, len(frames), count)]
    results = iter(in_threads(add_up, tasks, settings.n_jobs, seconds))
    cross, power = next(results)
    for more_cross, more_power in results:
        cross += more_cross
        power += more_power
    return cross.view(np.complex128), power


def _join(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
