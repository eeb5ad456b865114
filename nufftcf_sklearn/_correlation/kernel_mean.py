"""What the kernel-weighted means over pairs have in common, of one object or of a pool."""

from abc import abstractmethod
from functools import cached_property

from .._backends.problem import Problem, Settings, W
from .._runtime.types import Floats
from .interface import Correlation
from .normalization import normalize


class KernelMean(Correlation):
    """A correlation that is a ratio of sums over pairs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.settings: Settings = problem.settings
        self.series = problem.series
        self.normalization = self.settings.normalization
        self.min_pairs = self.settings.min_pairs
        self.width = float(self.settings.width)
        self.max_lag = self.settings.max_lag
        self.same_time_pairs = self.settings.same_time_pairs

    @abstractmethod
    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        """Return the sums of shape (n_sums, n_lags), precise enough to keep the promise."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """What the mean product is divided by: √(A_x A_y) for "lag0", else 1."""

    @property
    @abstractmethod
    def same_time_totals(self) -> tuple[float, float]:
        """The sums W and XY over the pairs with equal time stamps."""

    @cached_property
    def reach(self) -> float:
        """How far from a lag a pair still counts."""
        return float(self.problem.reach(self.width))

    def correlate(self, lags: Floats, widths: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count. No width may be under that of the settings."""
        sums = self.sums(lags, widths)
        return normalize(sums, self.settings, self.scale), sums[W]
