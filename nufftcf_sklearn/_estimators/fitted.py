"""What an estimator knows after fit, which is all that inference gets from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._backends.problem import Problem
from .._correlation.interface import Correlation
from .._correlation.kernel import KernelCorrelation
from .._correlation.pooled import PooledCorrelation
from .._input import parameters as read
from .._input.column_choice import ColumnNames
from .._prepare.preparation import Preparation, Removed
from .._prepare.series import Series
from .._utils.types import Caption, Floats, UserData
from .checks import ArtefactCheck, warn_if_no_lag_has_pairs
from .correlogram import Correlogram
from .trials import Subject


@dataclass(frozen=True)
class Fitted:
    """A fitted correlation, and how its series were read."""

    correlation: Correlation
    unit: str
    preparation: Preparation
    removed: list[Removed]  # For each series.
    n_dropped: int
    columns: Sequence[ColumnNames] = ()  # Those that were taken, for each table.
    given_columns: Any = None  # The parameter `columns`, as it was at the time of the fit.
    captions: Sequence[Caption] = ()  # For each series.

    def read_lags(self, lags: UserData) -> Floats:
        """Return the lags that a user gave to an inference function; for None, the default ones."""
        return self.correlation.default_lags() if lags is None else read.read_lag_list(lags, self.unit)

    def only_series(self, purpose: str) -> Series:
        """Return the series of an autocorrelation, for a `purpose` that takes no other."""
        if len(self.correlation.series) != 1:
            raise ValueError(
                f"{purpose} needs an estimator fitted to one series, and this one has {len(self.correlation.series)}."
            )
        return self.correlation.series[0]

    def subject(self, lags: Floats) -> Subject:
        """Return the fit as the checks of an answer at these lags take it."""
        return Subject(self.correlation, self.preparation, self.unit, lags)

    def correlogram(self, lags: Floats | None = None, advise: bool = True) -> Correlogram:
        """Return what `correlate` gives at these lags, or at the default ones, as a result to look at."""
        lags = self.correlation.default_lags() if lags is None else lags
        values, pair_count = self.correlate(lags, advise)
        return Correlogram(lags, values, self.unit, pair_count)

    def correlate(self, lags: Floats, advise: bool = True) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count at these lags, and warn if none has enough pairs.

        With `advise`, warn also of artefacts of the settings.
        """
        values, pair_count = self.correlation.correlate(lags)
        warn_if_no_lag_has_pairs(self.correlation, lags, values, pair_count)
        if advise:
            self._check_artefacts(lags, values, pair_count)
        return values, pair_count

    @cached_property
    def _check_artefacts(self) -> ArtefactCheck:
        return ArtefactCheck(self.correlation)

    @property
    def is_weighted(self) -> bool:
        return self.preparation.weights != "uniform"

    def kernel_problem(self, purpose: str, advice: str = "") -> Problem:
        """Return the series with the settings of their kernel, for a `purpose` that works on sums over pairs."""
        if not isinstance(self.correlation, KernelCorrelation):
            raise ValueError(
                f"{purpose} needs the sums over pairs that only CorrelationEstimator has. {advice}".strip()
            )
        return self.correlation.problem


def read_fitted(estimator: Any, *, takes_pool: bool = False) -> Fitted:
    """Return what a user's estimator has fitted, or raise an error that says what is wrong with it."""
    if not hasattr(type(estimator), "__nufftcf_fitted__"):
        hint = "; pass its best_estimator_" if hasattr(estimator, "best_estimator_") else ""
        raise TypeError(f"estimator must be a fitted correlation estimator, not a {type(estimator).__name__}{hint}.")
    fitted: Fitted = estimator.__nufftcf_fitted__()
    if isinstance(fitted.correlation, PooledCorrelation) and not takes_pool:
        raise TypeError(
            "This function takes an estimator fitted to one object. A PooledCorrelationEstimator goes with bootstrap, "
            "significance, estimate_delay and structure_function."
        )
    return fitted
