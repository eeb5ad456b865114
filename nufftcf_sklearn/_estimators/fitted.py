"""What an estimator knows after fit, which is all that inference gets from it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._backends.problem import Problem
from .._correlation.interface import Correlation
from .._correlation.kernel import KernelCorrelation
from .._correlation.normalization import has_pairs
from .._input.columns import ColumnNames
from .._prepare.preparation import Preparation, Removed
from .._results.correlogram import Correlogram
from .._runtime.messages import warn
from .._runtime.types import Floats


class Fitted(NamedTuple):
    """A fitted correlation, and how its series were read."""

    correlation: Correlation
    unit: str
    preparation: Preparation
    removed: list[Removed]  # For each series.
    n_dropped: int
    columns: Sequence[ColumnNames] = ()

    def correlogram(self, lags: Floats | None = None, advise: bool = True) -> Correlogram:
        """Return what `correlate` gives at these lags, or at the default ones, as a result to look at."""
        lags = self.correlation.default_lags() if lags is None else lags
        values, pair_count = self.correlate(lags, advise)
        return Correlogram(lags, values, self.unit, pair_count)

    def correlate(self, lags: Floats, advise: bool = True) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count at these lags, and warn if none has enough pairs.

        With `advise`, warn also of artefacts of the settings.
        """
        correlation = self.correlation
        values, pair_count = correlation.correlate(lags)
        if len(lags) and math.isnan(values[0]) and not np.count_nonzero(has_pairs(pair_count, correlation.min_pairs)):
            ranges = (
                f"{name} runs from {series.t[0]:.10g} to {series.t[-1]:.10g}"
                for name, series in zip("ts", correlation.series, strict=False)
            )
            origins = "" if correlation.is_auto else " and the origins (JD or MJD)"
            warn(
                f"No lag from {lags.min():g} to {lags.max():g} has enough pairs: "
                f"{' and '.join(ranges)}. Check the units{origins}."
            )
        if advise:
            correlation.warn_of_artefacts(lags, values, pair_count)
        return values, pair_count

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


def read_fitted(estimator: Any) -> Fitted:
    """Return what a user's estimator has fitted, or raise an error that says what is wrong with it."""
    if not hasattr(type(estimator), "__nufftcf_fitted__"):
        hint = "; pass its best_estimator_" if hasattr(estimator, "best_estimator_") else ""
        raise TypeError(f"estimator must be a fitted correlation estimator, not a {type(estimator).__name__}{hint}.")
    fitted: Fitted = estimator.__nufftcf_fitted__()
    return fitted
