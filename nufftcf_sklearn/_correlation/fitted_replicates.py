"""Replicates of a kernel correlation whose pairs are too many to list.

They go through a spectral back end several at a time, as further channels of one fit: the times, their place on the
grid and mostly the weights are the same for all.
"""

import math
from collections.abc import Callable

import numpy as np

from .._backends.choice import fit_spectral, method_of, plan_method
from .._backends.problem import Channels, Problem, Settings, Sums, channels
from .._backends.realspace.backend import sums_at_equal_times
from .._backends.spectral.fft import Fft
from .._backends.spectral.nufft import Nufft
from .._backends.spectral.spectra import AT_LAG_0, Products
from .._prepare.series import merge_equal_times
from .._utils.types import Floats, Integers, Mask
from .interface import Replicates, standardized
from .normalization import divisor, in_doubt, normalize, subtract_same_time

# A replicate is mostly good to this eps and always to this tolerance: far less than its scatter, and cheaper than 1e-6.
REPLICATE_EPS, TOLERANCE = 1e-5, 1e-3
MODES_PER_FIT = 2**22  # Of all replicates together, which bounds the memory.


class FittingReplicator:
    """`correlate_anew` gives the exact correlation of a problem, for what no spectral back end can serve."""

    def __init__(self, problem: Problem, lags: Floats, correlate_anew: Callable[[Problem, Floats], Floats]) -> None:
        self.problem = problem
        self.lags = lags
        self.correlate_anew = correlate_anew
        self.coarse = problem.replace(eps=max(REPLICATE_EPS, problem.settings.eps))
        self.method = method_of(fit_spectral(self.coarse, len(lags)))

    def correlate(self, values: list[Replicates]) -> Floats:
        values, count = [standardized(drawn) for drawn in values], len(values[0].x)
        correlations = np.full((count, len(self.lags)), np.nan)
        doubt = np.ones((count, len(self.lags)), bool)
        # A constant replicate is NaN, which would spread to the one that shares its transform.
        usable = np.flatnonzero(np.all([np.isfinite(drawn.x[:, 0]) for drawn in values], axis=0))
        if self.method != "realspace" and len(usable):
            layout, fit = plan_method(self.coarse, self.method)
            for rows in np.array_split(usable, min(len(usable), math.ceil(len(usable) * layout.size / MODES_PER_FIT))):
                correlations[rows], doubt[rows] = self._together(fit, values, rows)
        for row in usable[doubt[usable].any(axis=1)]:
            correlations[row, doubt[row]] = self._alone(values, row, self.lags[doubt[row]])
        return correlations

    def _alone(self, values: list[Replicates], row: int, lags: Floats) -> Floats:
        series = [
            one._replace(x=x[row], u=u[row]).cut(u[row] > 0)
            for one, (x, u) in zip(self.problem.series, values, strict=True)
        ]
        return self.correlate_anew(Problem(series[0], series[-1], self.problem.settings), lags)

    def _together(
        self, fit: Callable[[Products], Fft | Nufft], values: list[Replicates], rows: Integers
    ) -> tuple[Floats, Mask]:
        """Return the correlations of some replicates, and where they are in doubt."""
        settings = self.coarse.settings
        lags = np.append(self.lags, 0.0)
        products, channel_of, sum_of = _products(values, rows, settings)
        backend = fit(products)
        sums, error = backend.sums(lags, float(settings.width))
        by_replicate = Sums(sums[sum_of], np.broadcast_to(error, sums.shape)[sum_of])
        at_lag_0 = (
            [by_replicate.values[..., -1]] if self.problem.is_auto else backend.spectra.power[:, channel_of, AT_LAG_0]
        )
        scale = np.reshape(divisor(settings.normalization, at_lag_0), (-1, 1))
        by_replicate = Sums(by_replicate.values[..., :-1], by_replicate.error[..., :-1])
        if not settings.same_time_pairs:
            weights = settings.kernel.weights(self.lags, settings.width, self.problem.reach(settings.width))
            by_replicate = subtract_same_time(by_replicate, self._same_time_sums(products)[sum_of], weights)
        return normalize(by_replicate.values, settings, scale), in_doubt(
            by_replicate, settings, float(np.nan_to_num(scale, nan=1.0).min()), TOLERANCE
        )

    def _same_time_sums(self, products: Products) -> Floats:
        merged = [
            Channels(*merge_equal_times(one.t, products.rows(index, slice(None))))
            for index, one in enumerate(self.problem.series)
        ]
        return sums_at_equal_times(merged[0], merged[-1], products.left, products.right)


def _products(values: list[Replicates], rows: Integers, settings: Settings) -> tuple[Products, Integers, Integers]:
    """Return the sums to take for these replicates.

    With them come the place of each channel, in the shape (n_channels, n_replicates), and of each sum, in the shape
    (n_sums, n_replicates). Replicates with the same weights share the channel and the sum of those.
    """
    shared = all((u[rows[1:]] == u[rows[0]]).all() if u.strides[0] else True for _, u in values)
    channel_of = np.arange(settings.n_channels * len(rows)).reshape(-1, len(rows))
    channel_of = np.maximum(channel_of - (len(rows) - 1), 0) if shared else channel_of
    n_channels = int(channel_of.max()) + 1

    def channels_at(index: int, points: slice) -> Floats:
        x, u = values[index].x[rows, points], values[index].u[rows[:1] if shared else rows, points]
        table = channels(x, u, settings.n_channels).reshape(-1, x.shape[1])
        return table[len(table) - n_channels :]

    left, right = (channel_of[list(powers)] for powers in settings.powers)
    distinct, sum_of = np.unique(left * n_channels + right, return_inverse=True)
    products = Products(channels_at, n_channels, (distinct // n_channels).tolist(), (distinct % n_channels).tolist())
    return products, channel_of, sum_of.reshape(left.shape)
