"""What a back end is asked, and what it answers.

For series (t, x) and (s, y) with point weights u and v, and a kernel k, each sum at the lag τ is

    Σ_ij u_i x_i^p v_j y_j^q k(s_j - t_i - τ)

for one pair of powers (p, q). s_j - t_i is the gap of a pair, and the rows u, u x, u x² are the channels of a series.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from .._prepare.series import Series
from .._utils.types import Floats, Integers, Mask
from .kernels import KERNELS, Kernel

# The rows of an array of sums, and the powers of x and y in each. Only Pearson's r needs the last four.
W, XY, X, Y, XX, YY = range(6)
X_POWERS, Y_POWERS = (0, 1, 1, 0, 2, 0), (0, 1, 0, 1, 0, 2)
PROMISE = 1e-6  # The documented accuracy of a correlation at the default eps.
TOLERANCE_PER_EPS = 100  # For a coarser eps. It leaves room for the error bounds, so that few lags are summed again.
ZERO_LAG = 1e-8  # In widths. numpy.arange(-1000, 1000, 0.1) misses 0 by less.
ROUNDING = float(np.finfo(float).eps)
# The part of min_pairs that all pairs beyond the kernel's cut may weigh together: a tenth of the PROMISE. Pearson's r
# divides by variances as small as 1e-6, and so needs less.
NEGLECTED_WEIGHT, NEGLECTED_WEIGHT_PEARSON = 1e-7, 1e-12


class Settings(NamedTuple):
    """The checked parameters of CorrelationEstimator. `width` is its bin_width; durations are in the times' unit."""

    kernel: Kernel = Kernel.GAUSSIAN
    width: float = 0.5
    method: str = "auto"
    normalization: str = "lag0"
    max_lag: float | None = None
    min_pairs: float = 0.5
    same_time_pairs: bool = True
    eps: float = 1e-9
    N1: int | None = None
    n_jobs: int | None = 1
    same_time_at_zero: bool = False  # Whether the same-time pairs, left out elsewhere, count at lag 0.
    automatic: tuple[str, ...] = ()  # Which of "kernel" and "bin_width" were chosen from the time steps.

    @property
    def tolerance(self) -> float:
        """How far a correlation may be from the double sum."""
        return max(PROMISE, TOLERANCE_PER_EPS * self.eps)

    @property
    def n_sums(self) -> int:
        """How many of the rows W, XY, X, Y, XX, YY the normalisation needs."""
        return 6 if self.normalization == "pearson" else 2

    @property
    def n_channels(self) -> int:
        """How many of the channels u, u x, u x² those sums need."""
        return 3 if self.normalization == "pearson" else 2

    @property
    def powers(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """For each sum, the powers of x and of y in it."""
        return X_POWERS[: self.n_sums], Y_POWERS[: self.n_sums]

    @property
    def for_lag0(self) -> "Settings":
        """The settings for a series with itself at lag 0, where all pairs count, however few they are."""
        return self._replace(min_pairs=min(0.5, self.min_pairs), same_time_pairs=True, same_time_at_zero=False)

    def for_lags(self, lags: Floats) -> "Settings":
        """Return the settings for these lags alone, free to take whichever exact back end is cheapest for them."""
        return self._replace(method="auto", N1=None, max_lag=float(np.abs(lags).max()))

    def dump(self) -> dict[str, Any]:
        """Return the settings as built-in types, for a pickle."""
        return self._asdict() | {"kernel": self.kernel.name.lower()}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Settings":
        """Rebuild from what `dump` returned."""
        return cls(**stored)._replace(kernel=KERNELS[stored["kernel"]])

    def reach_in_widths(self, n_pairs: Floats | float) -> Any:
        """Return where to cut the kernel: where `n_pairs` together could not move a lag that has just `min_pairs`."""
        fraction = NEGLECTED_WEIGHT_PEARSON if self.normalization == "pearson" else NEGLECTED_WEIGHT
        return self.kernel.reach_in_widths(fraction * self.min_pairs / n_pairs)

    def reach(self, widths: Floats | float, n_pairs: Floats | float, largest_time: Floats | float) -> Any:
        """Return how far from a lag a pair still counts, among so many pairs, with times up to this size.

        The result is in the unit of `widths`, and has the shape to which the arguments broadcast.
        """
        return widths * self.reach_in_widths(n_pairs) + self.kernel.edge_slack(largest_time)

    def adds_same_time(self, lags: Floats) -> Mask | None:
        """Mark the lags at which the same-time pairs count although they do nowhere else; None if there are none."""
        if not self.same_time_at_zero:
            return None
        is_zero = np.abs(lags) <= ZERO_LAG * self.width
        return is_zero if np.count_nonzero(is_zero) else None


class Problem(NamedTuple):
    """Two series to correlate. For an autocorrelation they are one object."""

    first: Series
    second: Series
    settings: Settings

    @property
    def is_auto(self) -> bool:
        return self.first is self.second

    @property
    def series(self) -> tuple[Series, ...]:
        """The distinct series: one or two."""
        return (self.first,) if self.first is self.second else (self.first, self.second)

    @property
    def largest_time(self) -> float:
        """The size of the largest time stamp, which sets the rounding of all."""
        first, second, _ = self
        ends = -first.t.item(0), first.t.item(-1), -second.t.item(0), second.t.item(-1)
        return float(max(*ends, first.time_scale, second.time_scale))

    @property
    def gap_range(self) -> tuple[float, float]:
        """The smallest and the largest s - t of any pair."""
        t, s = self.first.t, self.second.t
        return s.item(0) - t.item(-1), s.item(-1) - t.item(0)

    def reach(self, widths: Floats | float) -> Any:
        """Return how far from a lag a pair still counts, for one width of the kernel or for each of an array."""
        return self.settings.reach(widths, len(self.first.t) * len(self.second.t), self.largest_time)

    def for_lags(self, lags: Floats) -> "Problem":
        """Return the same series, free to take whichever exact back end is cheapest for these lags alone."""
        return self._replace(settings=self.settings.for_lags(lags))

    def with_same_time_pairs(self, counted: bool) -> "Problem":
        """Return the problem with the same-time pairs counted at every lag, or at none."""
        return self.replace(same_time_pairs=counted, same_time_at_zero=False)

    def replace(self, **settings: Any) -> "Problem":
        """Return the same series with some settings changed."""
        return self._replace(settings=self.settings._replace(**settings))


class Sums(NamedTuple):
    """Pair sums of shape (n_sums, n_lags), same-time pairs included, and a bound on their absolute error."""

    values: Floats
    error: Floats


class Backend(Protocol):
    """One way to the pair sums of a Problem."""

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """Return the sums at `lags` of shape (n_lags,), for one width of the kernel or one for each lag.

        Both are in the unit of the times. A lag that the back end cannot answer gets an infinite error.
        """


class Windows(NamedTuple):
    """For each lag: the width of the kernel there, and how far from the lag a pair still counts."""

    lags: Floats
    widths: Floats
    reaches: Floats

    def take(self, indices: Integers | slice) -> "Windows":
        """Return the windows of some of the lags."""
        return Windows(self.lags[indices], self.widths[indices], self.reaches[indices])


class Channels(NamedTuple):
    """The sorted times of a series, of shape (n_points,), and its `channels`, of shape (n_channels, n_points)."""

    t: Floats
    rows: Floats

    @property
    def n_sums(self) -> int:
        """How many sums these channels are for."""
        return 2 if len(self.rows) == 2 else 6


def channels(x: Floats, u: Floats, count: int) -> Floats:
    """Return u, u x, u x², ... for values x and weights u, in the shape (count, *x.shape)."""
    rows = np.empty((count, *x.shape))
    rows[0] = u
    for power in range(1, count):
        np.multiply(rows[power - 1], x, out=rows[power])
    return rows
