"""`Fitted`, the state of an estimator after fit and all that inference gets from it; and the `Correlogram` it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._correlation.interface import Correlation, Sides
from .._input import parameters as read
from .._input.arrays import DataFault
from .._input.column_choice import ColumnNames
from .._prepare.preparation import Preparation, Removed, prepare_with_fix
from .._prepare.series import Series
from .._utils import plots
from .._utils.messages import Fix, Warnings, issue
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.types import Caption, Floats, UserData
from ..exceptions import CorrelationWarning
from .checks import check_artefacts, check_pair_count


@public
@dataclass(frozen=True, repr=False, eq=False)
class Correlogram(LagResult):
    """The correlation and the pair count at each lag, as returned by `CorrelationEstimator.correlogram`.

    Attributes
    ----------
    lags : ndarray of shape (n_lags,)
    correlation : ndarray of shape (n_lags,)
        NaN where the pair count is under `min_pairs`.
    pair_count : ndarray of shape (n_lags,)
        The kernel-weighted number of pairs, W.
    time_unit : str
        The estimator's. For plain numbers it is a label only.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    pair_count: Floats

    def plot(self, ax: Any = None, *, pair_count: bool = False, **style: Any) -> Any:
        """Draw the correlation against the lag, and return the matplotlib axes.

        With `pair_count`, a panel below shows the pair counts. `style` goes to the line: color, label and the like.
        """
        if pair_count:
            ax, below = plots.panels(ax, [3, 1])
        ax = plots.correlation(ax, self.lags, self.correlation, self.time_unit, style)
        if pair_count:
            order = np.argsort(self.lags)
            below.fill_between(
                self.lags[order], self.pair_count[order], color=plots.last_color(ax), alpha=0.4, step="mid", linewidth=0
            )
            below.set(xlabel=ax.get_xlabel(), ylabel="Pairs", ylim=(0, None))
            ax.set_xlabel("")
        return ax

    def _key_numbers(self) -> dict[str, str]:
        counts = f"{self.pair_count.min():.3g} to {self.pair_count.max():.3g}" if len(self.lags) else "none"
        return super()._key_numbers() | {"Pairs at a lag": counts}

    def _summary(self) -> str:
        return f"{self._extent}, {np.isfinite(self.correlation).sum()} with a value"


@dataclass(frozen=True)
class Fitted:
    """A fitted correlation, and how its series were read. In a pool, `removed` and `captions` are of one object."""

    correlation: Correlation
    unit: str
    preparation: Preparation
    removed: list[Removed]  # For each series.
    n_dropped: int
    columns: Sequence[ColumnNames] = ()  # Those that were taken, for each table.
    given_columns: Any = None  # For each side, the user's `columns` with the schemas that the fit has inferred.
    captions: Sequence[Caption] = ()  # For each series.
    mixing: tuple[CorrelationWarning, ...] = ()  # The fit's warnings of mixed bands, instruments or objects.

    def read_lags(self, lags: UserData) -> Floats:
        """Return the lags that a user gave to an inference function; for None, the default ones."""
        return self.correlation.default_lags() if lags is None else read.read_lag_list(lags, self.unit)

    def require_one_side(self, purpose: str) -> None:
        """Raise unless this is an autocorrelation."""
        if not self.correlation.is_auto:
            raise ValueError(f"{purpose} needs an estimator fitted to one series, and this one has 2.")

    def only_series(self, purpose: str) -> Series:
        """Return the series of an autocorrelation, for a `purpose` that takes no other."""
        series = self.correlation.series[0]
        self.require_one_side(purpose)
        return series

    def issue(self, found: Warnings) -> tuple[CorrelationWarning, ...]:
        """Issue the warnings of a call, and return all that its result keeps."""
        return self.mixing + issue(found)

    def as_pearson(self, lags: Floats) -> Correlation:
        """Return the correlation on which checks measure, so that no verdict depends on the normalisation."""
        correlation = self.correlation
        if correlation.normalization == "pearson":
            return correlation
        return correlation.as_pearson(correlation.sides, lags, {})

    def after_fix(self, fix: Fix, lags: Floats) -> Correlation | None:
        """Return the Correlation of the data with this fix applied, normalised as Pearson's r and ready for `lags`.

        Objects that the fix makes unusable are dropped. If none is left, the result is None.
        """
        objects = [
            [prepare_with_fix(curve, self.preparation, fix) for curve in curves]
            for curves in zip(*self.correlation.sides, strict=True)
        ]
        usable = [curves for curves in objects if all(curves)]
        sides: Sides = list(zip(*usable, strict=True))
        try:
            return self.correlation.as_pearson(sides, lags, fix) if sides else None
        except DataFault:
            return None

    def correlogram(self, lags: Floats | None = None, advise: bool = True) -> Correlogram:
        """Return what `correlate` gives at these lags, or at the default ones. Its warnings are not issued yet."""
        lags = self.correlation.default_lags() if lags is None else lags
        values, pair_count, found = self.correlate(lags, advise)
        return Correlogram(lags, values, self.unit, pair_count, warnings=tuple(found))

    def correlate(self, lags: Floats, advise: bool = True) -> tuple[Floats, Floats, Warnings]:
        """Return the correlation, the pair count and the warnings; with `advise`, also warnings of artefacts."""
        values, pair_count = self.correlation.correlate(lags)
        found = check_pair_count(self.correlation, lags, values, pair_count)
        if advise:
            found += check_artefacts(self.correlation, lags, values, pair_count)
        return values, pair_count, found

    @property
    def is_weighted(self) -> bool:
        """Whether the points are weighted by their errors."""
        return self.preparation.weights != "uniform"


def read_fitted(estimator: Any) -> Fitted:
    """Return what a user's estimator has fitted, or raise an error that says what is wrong with it."""
    if not hasattr(type(estimator), "__nufftcf_fitted__"):
        hint = "; pass its best_estimator_" if hasattr(estimator, "best_estimator_") else ""
        raise TypeError(f"estimator must be a fitted correlation estimator, not a {type(estimator).__name__}{hint}.")
    fitted: Fitted = estimator.__nufftcf_fitted__()
    return fitted
