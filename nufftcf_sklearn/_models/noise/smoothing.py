"""The likeliest course of the signals of a pair, given all its points."""

from typing import NamedTuple

import numpy as np

from ..._runtime.types import Floats
from .fitting import Observations
from .process import Noise, covariance, shift_of, whiten

VALUES_AT_ONCE = 2_000_000


class Courses(NamedTuple):
    values: Floats  # The points of both series, less their terms.
    shared: Floats  # z at each of the times asked for.
    own: Floats  # w, at those times plus the shift.


def likeliest_courses(data: Observations, noise: Noise, times: Floats) -> Courses:
    """Return the mean of each signal given the data, which is its covariance with them times their weights.

    Whitening both factors turns that into a plain product, at a cost linear in the points.
    """
    samples = data.samples
    variances = np.empty(len(data.samples.t))
    whitened = data.rows.copy()
    whiten(samples, noise, whitened, variances)
    coefficients = np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=None)[0]
    values, innovations = (rows[-1] - coefficients @ rows[:-1] for rows in (data.rows, whitened))
    t, s = np.split(samples.t, [samples.n_first])
    s = s - shift_of(samples, noise)
    courses = []
    for some in np.array_split(times[:, None], len(times) * len(values) // VALUES_AT_ONCE + 1):
        with_x = covariance(some - t, *noise[:3], from_driver=samples.is_response)
        with_y = noise.coupling * covariance(some - s, *noise[:3])
        own = covariance(some - s, noise.own_variance, noise.own_timescale, 0.0)
        rows = np.block([[with_x, with_y], [np.zeros_like(with_x), own]])
        whiten(samples, noise, rows, variances)
        courses.append((rows @ innovations).reshape(2, -1))
    return Courses(values, *np.hstack(courses))
