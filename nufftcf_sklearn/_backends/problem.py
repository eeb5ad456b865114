"""What a back end is asked, and what it answers."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from .._prepare.series import Series
from .._utils.types import Floats, Integers, Mask
from .kernels import KERNELS, Kernel

# The rows of an array of sums, and the powers of x and y in each. Only Pearson's r needs the last four.
W, XY, X, Y, XX, YY = range(6)
X_POWERS, Y_POWERS = (0, 1, 1, 0, 2, 0), (0, 1, 0, 1, 0, 2)
PROMISE = 1e-6
ZERO_LAG = 1e-8  # In widths. numpy.arange(-1000, 1000, 0.1) misses 0 by less.
ROUNDING = float(np.finfo(float).eps)


class Settings(NamedTuple):
    """The checked parameters of a correlation, with all lengths in one unit."""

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

    @property
    def tolerance(self) -> float:
        """How far a correlation may be from the double sum."""
        return max(PROMISE, 100 * self.eps)

    @property
    def n_sums(self) -> int:
        return 6 if self.normalization == "pearson" else 2

    @property
    def n_channels(self) -> int:
        return max(X_POWERS[: self.n_sums]) + 1

    @property
    def powers(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """For each sum, the power of x in it, and that of y."""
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
        return cls(**stored)._replace(kernel=KERNELS[stored["kernel"]])

    def reach_in_widths(self, n_pairs: Floats | float) -> Any:
        """Return where to cut the kernel: where `n_pairs` together could not move the thinnest lag with a value."""
        # Pearson's r divides by variances as small as 1e-6.
        share = 1e-12 if self.normalization == "pearson" else 1e-7
        return self.kernel.reach_in_widths(share * self.min_pairs / n_pairs)

    def reach(self, widths: Floats | float, n_pairs: float, largest_time: float) -> Any:
        """Return how far from a lag a pair still counts, among so many pairs, with times up to this size."""
        return widths * float(self.reach_in_widths(n_pairs)) + self.kernel.edge_slack(largest_time)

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
        return (self.first,) if self.is_auto else (self.first, self.second)

    @property
    def largest_time(self) -> float:
        """The size of the largest time stamp, which sets the rounding of all."""
        t = self.first.t
        s = self.second.t
        return float(max(-t[0], t[-1], -s[0], s[-1], self.first.time_scale, self.second.time_scale))

    @property
    def gap_range(self) -> tuple[float, float]:
        """The smallest and the largest s - t of any pair."""
        return float(self.second.t[0] - self.first.t[-1]), float(self.second.t[-1] - self.first.t[0])

    def reach(self, widths: Floats | float) -> Any:
        """Return how far from a lag a pair still counts."""
        return self.settings.reach(widths, len(self.first.t) * len(self.second.t), self.largest_time)

    def for_lags(self, lags: Floats) -> "Problem":
        return self._replace(settings=self.settings.for_lags(lags))

    def with_same_time_pairs(self, counted: bool) -> "Problem":
        """Return the problem with those pairs counted at every lag, or at none."""
        return self.replace(same_time_pairs=counted, same_time_at_zero=False)

    def replace(self, **settings: Any) -> "Problem":
        """Return the same series with some settings changed."""
        return self._replace(settings=self.settings._replace(**settings))


class Sums(NamedTuple):
    """Pair sums of shape (n_sums, n_lags), same-time pairs included, and a bound on their absolute error."""

    values: Floats
    error: Floats


class Backend(Protocol):
    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """Return the sums at each lag, for one width of the kernel or one for each lag."""


class Windows(NamedTuple):
    """For each lag: the width of the kernel there, and how far from the lag a pair still counts."""

    lags: Floats
    widths: Floats
    reaches: Floats

    def take(self, places: Integers) -> "Windows":
        return Windows(self.lags[places], self.widths[places], self.reaches[places])


class Channels(NamedTuple):
    """The times of a series, and its rows of `channels` at those times."""

    t: Floats
    rows: Floats


def channels(x: Floats, u: Floats, count: int) -> Floats:
    """Return u, u x, u x², ... in the shape (count, *x.shape). Each sum is of a channel of x times one of y."""
    rows = np.empty((count, *x.shape))
    rows[0] = u
    for power in range(1, count):
        np.multiply(rows[power - 1], x, out=rows[power])
    return rows
