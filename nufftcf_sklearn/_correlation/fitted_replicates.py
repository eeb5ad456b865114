"""Replicates of a kernel correlation whose pairs are too many to be worth listing.

They go through a spectral back end several at a time, as further channels of one fit: the times, their position on the
grid and mostly the weights are the same for all.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._backends import costs
from .._backends.choice import FINEST_LATTICE, LARGEST_CHOSEN, plan_method
from .._backends.kernels import Kernel
from .._backends.problem import Channels, Problem, Settings, Sums, W, channels
from .._backends.realspace.backend import sums_at_equal_times
from .._backends.realspace.planning import partners, seconds_needed
from .._backends.spectral.fft import Fft
from .._backends.spectral.frames import Layout
from .._backends.spectral.lattice import find_lattice
from .._backends.spectral.nufft import Nufft
from .._backends.spectral.spectra import AT_LAG_0, Products
from .._prepare.series import merge_equal_times
from .._utils.types import Floats, Integers, Mask
from .interface import Replicates, standardized
from .normalization import divisor, find_imprecise, normalize, subtract_same_time

# A replicate is mostly good to this eps, which is far less than its scatter, and cheaper than 1e-6.
REPLICATE_EPS = 1e-5
# With more pairs at a lag, the scatter is so small that the bound below would fail at that eps, and each replicate be
# summed again. The finer eps costs a tenth more.
MANY_PAIRS, EPS_FOR_MANY_PAIRS = 30_000, 1e-6
# The bound on its error, which is about ten times the error itself, must stay under this fraction of the scatter
# 1/√pairs. In quadrature, the error then adds next to nothing to that.
TOLERANCE_IN_SCATTER = 0.25
TOLERANCE_LIMITS = (1e-3, 1e-2)  # The bound need not be under the first, and must be under the second.
# With so many pairs, the sums of all replicates are alike in size. So if the first meets a tolerance that is
# SAFETY_FACTOR times finer, the others are not checked.
WELL_SAMPLED_PAIRS = 50
SAFETY_FACTOR = 2
# Measured against `costs.spectral` (examples/benchmarks, part "auto"): a replicate shares the fixed cost of a fit with
# the others and may take single precision, and each of its sums at each lag has this cost.
FRACTION_OF_A_FIT = 0.6
SECONDS_PER_SUM = 1e-7
# The modes of all replicates in one fit: so many stay in the cache, and more than the second take too much memory.
CACHED_MODES, MOST_MODES = 2**19, 2**22
FEWEST_PER_FIT = 8  # So many rows in single precision fill a SIMD register.


class _Summed(NamedTuple):
    """What one fit gives."""

    values: Floats  # Of shape (n_sums, n_lags + 1), as is `error`.
    error: Floats
    error_scale: Floats  # Of shape (n_sums, 1): the error of the table.
    power: Floats  # Of shape (n_channels, n_series): each channel's sum with itself at lag 0.


class FittingReplicator:
    """The Replicator that fits a back end to each batch of replicates.

    Parameters
    ----------
    problem : Problem
        It gives the times and the settings.
    lags : ndarray of shape (n_lags,)
    correlate_anew : callable
        From a problem and lags to its exact correlation. It serves the lags at which the spectral back end is too
        imprecise, and all lags if real space is cheaper.

    Attributes
    ----------
    method : str
        The cheapest back end.
    seconds : float
        The expected time for one replicate.
    dtype : float32 or float64
        The precision of the transforms.
    """

    def __init__(self, problem: Problem, lags: Floats, correlate_anew: Callable[[Problem, Floats], Floats]) -> None:
        self.problem = problem
        self.lags = lags
        self.correlate_anew = correlate_anew
        t, s, width = problem.first.t, problem.second.t, problem.settings.width
        middle = float(np.median(lags))
        has_many_pairs = len(t) * partners(t, s, middle - width, middle + width) > MANY_PAIRS
        eps = EPS_FOR_MANY_PAIRS if has_many_pairs else REPLICATE_EPS
        self.coarse = problem.replace(eps=max(eps, problem.settings.eps))
        self.dtype: type = np.float32
        options = {"realspace": seconds_needed(problem, lags.min(), lags.max(), len(lags))}
        for method, layout in spectral_layouts(self.coarse).items():
            of_fit = costs.spectral(method, self.coarse, layout) - costs.SPECTRAL[method][0]
            options[method] = FRACTION_OF_A_FIT * of_fit + SECONDS_PER_SUM * problem.settings.n_sums * len(lags)
        self.method, self.seconds = min(options.items(), key=lambda option: option[1])

    def allow_for_thin_lags(self) -> None:
        """Try the data themselves, for lags with so few pairs that the grid is imprecise.

        On a lattice, double precision mostly cures those. Any that remain are summed again for each replicate, which
        is added to `seconds`.
        """
        if self.method == "realspace":
            return
        thin = self._thin_lags()
        if len(thin) and self.method == "fft":
            self.dtype = np.float64
            vars(self).pop("_pair_count", None)  # It is in single precision.
            thin = self._thin_lags()
        if len(thin):
            self.seconds += 3 * costs.REALSPACE_CALL + seconds_needed(self.problem, thin.min(), thin.min(), len(thin))

    def _thin_lags(self) -> Floats:
        data = [Replicates.of(series) for series in self.problem.series]
        _, (is_imprecise,) = self._together(data)
        return self.lags[is_imprecise]

    @cached_property
    def _plan(self) -> tuple[Layout, Callable[[Products], Fft | Nufft]]:
        return plan_method(self.coarse, self.method)

    def correlate(self, values: list[Replicates]) -> Floats:
        """Take one Replicates for each series, and return correlations of shape (n_replicates, n_lags)."""
        count = len(values[0].x)
        values = [standardized(replicates) for replicates in values]
        correlations = np.full((count, len(self.lags)), np.nan)
        is_imprecise = np.ones((count, len(self.lags)), bool)
        # A constant replicate is NaN, which would spread to the one that shares its transform.
        usable = np.flatnonzero(np.all([np.isfinite(replicates.x[:, 0]) for replicates in values], axis=0))
        if self.method != "realspace" and len(usable):
            layout, _ = self._plan
            per_fit = max(CACHED_MODES // layout.size, min(FEWEST_PER_FIT, MOST_MODES // layout.size), 1)
            for rows in np.split(usable, range(per_fit, len(usable), per_fit)):
                chosen = slice(rows[0], rows[-1] + 1) if np.ptp(rows) < len(rows) else rows  # A slice copies nothing.
                batch = [Replicates(x[chosen], u[chosen]) for x, u in values]
                correlations[chosen], is_imprecise[chosen] = self._together(batch)
        for row in usable[is_imprecise[usable].any(axis=1)]:
            correlations[row, is_imprecise[row]] = self._alone(values, row, self.lags[is_imprecise[row]])
        return correlations

    def _alone(self, values: list[Replicates], row: int, lags: Floats) -> Floats:
        """Return the exact correlation of the replicate `row` at these lags."""
        series = [
            one._replace(x=x[row], u=u[row]).cut(u[row] > 0)
            for one, (x, u) in zip(self.problem.series, values, strict=True)
        ]
        return self.correlate_anew(Problem(series[0], series[-1], self.problem.settings), lags)

    def _together(self, values: list[Replicates]) -> tuple[Floats, Mask]:
        """Return the correlations of one fit, and where they are imprecise. Both are (n_replicates, n_lags)."""
        settings = self.coarse.settings
        products, channel_of, sum_of = _products(values, settings, self.dtype)
        if self._shares_pair_count(values):
            parts = self._pair_count, self._sum(_without_weights(products))
            sums, error, error_scale, power = map(np.concatenate, zip(*parts, strict=True))
        else:
            sums, error, error_scale, power = self._sum(products)
        least_precise = np.take_along_axis(sum_of, error_scale[sum_of].argmax(axis=1), axis=1)
        by_replicate = Sums(sums[sum_of], error[least_precise])  # That one's error stands for all replicates.
        at_lag_0 = [by_replicate.values[..., -1]] if self.problem.is_auto else power.T[:, channel_of]
        scale = np.reshape(divisor(settings.normalization, at_lag_0), (-1, 1))
        by_replicate = Sums(by_replicate.values[..., :-1], by_replicate.error[..., :-1])
        if not settings.same_time_pairs:
            weights = settings.kernel.weights(self.lags, settings.width, self.problem.reach(settings.width))
            by_replicate = subtract_same_time(by_replicate, self._same_time_sums(products)[sum_of], weights)
        smallest_scale = float(np.where(np.isnan(scale), 1.0, scale).min())
        return normalize(by_replicate.values, settings, scale), _imprecise_lags(by_replicate, settings, smallest_scale)

    def _sum(self, products: Products) -> _Summed:
        """Fit these products, and sum them at the lags and, last, at lag 0."""
        _, fit = self._plan
        backend = fit(products)
        sums = backend.sums(np.append(self.lags, 0.0), float(self.coarse.settings.width))
        return _Summed(*sums, backend.error, backend.spectra.power[:, :, AT_LAG_0].T)

    def _shares_pair_count(self, values: list[Replicates]) -> bool:
        """Tell whether the replicates have the weights of the data, and need that channel for the pair count alone."""
        return self.problem.settings.normalization != "pearson" and all(
            not u.strides[0] and np.array_equal(u[0], series.u)
            for (_, u), series in zip(values, self.problem.series, strict=True)
        )

    @cached_property
    def _pair_count(self) -> _Summed:
        """The sum W under the weights of the data."""
        series = self.problem.series
        return self._sum(Products(lambda index, points: series[index].u[None, points], 1, [0], [0], self.dtype))

    def _same_time_sums(self, products: Products) -> Floats:
        merged = [
            Channels(*merge_equal_times(one.t, products.rows(index, slice(None))))
            for index, one in enumerate(self.problem.series)
        ]
        return sums_at_equal_times(merged[0], merged[-1], products.left, products.right)


def _imprecise_lags(sums: Sums, settings: Settings, scale: float) -> Mask:
    """Mark where the error of sums of shape (n_sums, n_replicates, n_lags) could matter beside their scatter.

    The errors may have one row for all replicates.
    """
    fewest_pairs = sums.values[W].min(axis=0)
    tolerance = np.clip(TOLERANCE_IN_SCATTER / np.sqrt(np.maximum(fewest_pairs, 1.0)), *TOLERANCE_LIMITS)
    first = Sums(sums.values[:, 0], sums.error.max(axis=1))
    unsafe = (fewest_pairs < WELL_SAMPLED_PAIRS) | find_imprecise(first, settings, scale, tolerance / SAFETY_FACTOR)
    is_imprecise = np.zeros(sums.values[W].shape, bool)
    is_imprecise[:, unsafe] = find_imprecise(
        Sums(sums.values[..., unsafe], sums.error[..., unsafe]), settings, scale, tolerance[unsafe]
    )
    return is_imprecise


def spectral_layouts(problem: Problem) -> dict[str, Layout]:
    """Return the layout of each spectral back end that is exact for this problem, and fits in memory."""
    settings = problem.settings
    is_gaussian = settings.kernel == Kernel.GAUSSIAN
    layouts = {"nufft": plan_method(problem, "nufft")[0]} if is_gaussian else {}
    if find_lattice(problem, FINEST_LATTICE * settings.width * is_gaussian) is not None:
        layouts["fft"] = plan_method(problem, "fft")[0]
    return {method: layout for method, layout in layouts.items() if layout.size <= LARGEST_CHOSEN}


def _without_weights(products: Products) -> Products:
    """Return the products without their first channel, and without the first sum, which alone uses it."""
    left, right = ([channel - 1 for channel in side[1:]] for side in (products.left, products.right))
    rows = products.rows
    return Products(lambda index, points: rows(index, points)[1:], products.n_channels - 1, left, right, products.dtype)


def _products(values: list[Replicates], settings: Settings, dtype: type) -> tuple[Products, Integers, Integers]:
    """Return the sums to take for these replicates, in the precision `dtype`.

    With them come the index of each channel, in the shape (n_channels, n_replicates), and of each sum, in the shape
    (n_sums, n_replicates). Replicates with the same weights share the channel and the sum of those.
    """
    n_replicates = len(values[0].x)
    shares_weights = all((u[1:] == u[0]).all() if u.strides[0] else True for _, u in values)
    channel_of = np.arange(settings.n_channels * n_replicates).reshape(-1, n_replicates)
    if shares_weights:
        channel_of = np.maximum(channel_of - (n_replicates - 1), 0)
    n_channels = int(channel_of.max()) + 1

    def channels_at(index: int, points: slice) -> Floats:
        x, u = (column[:, points] for column in values[index])
        table = channels(x, u, settings.n_channels).reshape(-1, x.shape[1])
        return table[len(table) - n_channels :]

    left, right = (channel_of[list(powers)] for powers in settings.powers)
    distinct, sum_of = np.unique(left * n_channels + right, return_inverse=True)
    left_channels, right_channels = np.divmod(distinct, n_channels)
    products = Products(channels_at, n_channels, left_channels.tolist(), right_channels.tolist(), dtype)
    return products, channel_of, sum_of.reshape(left.shape)
