"""What a back end is asked, and what it answers."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from .._prepare.series import Series
from .._utils.types import Floats, Integers
from .kernels import KERNELS, Kernel

# The rows of an array of sums, and the powers of x and y in each. Only Pearson's r needs the last four.
W, XY, X, Y, XX, YY = range(6)
X_POWERS, Y_POWERS = (0, 1, 1, 0, 2, 0), (0, 1, 0, 1, 0, 2)
PROMISE = 1e-6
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
    n_jobs: int | None = None
    same_time_at_zero: bool = False  # Whether the same-time pairs, left out elsewhere, count at lag 0 exactly.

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
    def for_lag0(self) -> "Settings":
        """The settings for a series with itself at lag 0, where all pairs count, however few they are."""
        return self._replace(min_pairs=min(0.5, self.min_pairs), same_time_pairs=True, same_time_at_zero=False)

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
        in_widths = self.settings.reach_in_widths(len(self.first.t) * len(self.second.t))
        return widths * float(in_widths) + self.settings.kernel.edge_slack(self.largest_time)

    def for_lags(self, lags: Floats) -> "Problem":
        """Return the problem for these lags alone, free to take whichever exact back end is cheapest for them."""
        return self.replace(method="auto", N1=None, max_lag=float(np.abs(lags).max()))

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


def channels(series: Series, count: int, points: slice = slice(None)) -> Floats:
    """Return u, u x, u x², ...: each sum is that of a channel of one series times a channel of the other."""
    x = series.x[points]
    rows = np.empty((count, len(x)))
    rows[0] = series.u[points]
    for power in range(1, count):
        np.multiply(rows[power - 1], x, out=rows[power])
    return rows
