"""What all results share: their warnings, a table, and a summary for notebooks."""

from dataclasses import dataclass, field, fields
from html import escape
from typing import Any

import numpy as np

from ..exceptions import CorrelationWarning, UnreliableWarning
from . import plots, quoting
from .types import Floats


def html_table(caption: str, rows: list[tuple[str, str]]) -> str:
    """Return a table for a notebook from rows of (label, text). Those are escaped, and the caption is not."""
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    body = "".join(f"<tr>{cell('th', escape(label))}{cell('td', escape(text))}</tr>" for label, text in rows)
    return f"<table><caption>{caption}</caption>{body}</table>"


def stored_without_verdict() -> tuple[CorrelationWarning, ...]:
    """Return the warnings of a result from a release that kept none, unless that release called it reliable."""
    return (UnreliableWarning("This result is from a release that did not store its warnings. Compute it again."),)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The base of the result classes. A field that a release adds has a default, which older pickles then show."""

    warnings: tuple[CorrelationWarning, ...] = field(default=(), kw_only=True)

    def _key_numbers(self) -> dict[str, str]:
        """Return the few numbers that sum the result up, as text, by their labels."""
        raise NotImplementedError

    @property
    def _caveat(self) -> str:
        return ", not reliable" if self.warnings else ""

    def _summary(self) -> str:
        """Return what stands between the brackets of the repr."""
        raise NotImplementedError

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row, which holds the single numbers of the result."""
        import pandas

        values = {one.name: getattr(self, one.name) for one in fields(self) if one.name[0] != "_"}
        numbers = {name: value for name, value in values.items() if np.isscalar(value)}
        verdict = {"reliable": self.reliable} if hasattr(self, "reliable") else {}
        return pandas.DataFrame([numbers | verdict])

    def _repr_html_(self) -> str:
        warnings = [(type(warning).__name__, str(warning)) for warning in self.warnings]
        return html_table(type(self).__name__, [*self._key_numbers().items(), *warnings])

    def __repr__(self) -> str:
        kinds = ", ".join(dict.fromkeys(type(warning).__name__ for warning in self.warnings))
        suffix = f", warnings: {kinds}" if kinds else ""
        return f"{type(self).__name__}({self._summary()}{suffix})"


class ResultWithVerdict(Result):
    """The base of the results that come with a verdict."""

    @property
    def reliable(self) -> bool:
        """Whether the call gave no warning."""
        return not self.warnings


def lag_extent(lags: Floats, time_unit: str) -> str:
    """Write the number and the range of the lags, as in "7 lags from -3 to 3 d"."""
    extent = f" from {lags.min():.4g} to {lags.max():.4g} {plots.unit_label(time_unit)}" if len(lags) else ""
    return f"{len(lags)} lags{extent}"


def frame_by_lag(result: Any) -> Any:
    """Return a pandas DataFrame of the fields of a result that have one value for each of its lags."""
    import pandas

    arrays = {name: value for name, value in vars(result).items() if isinstance(value, np.ndarray)}
    columns = {name: value for name, value in arrays.items() if value.ndim == 1 and name != "lags"}
    return pandas.DataFrame(columns, index=pandas.Index(result.lags, name="lag"))


@dataclass(frozen=True, repr=False, eq=False)
class LagResult(Result):
    """The base of the results that hold a correlation for each lag."""

    lags: Floats
    correlation: Floats
    time_unit: str

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each lag."""
        return frame_by_lag(self)

    def _key_numbers(self) -> dict[str, str]:
        numbers = {"Lags": self._extent}
        if np.isfinite(self.correlation).any():
            top = np.nanargmax(self.correlation)
            unit = plots.unit_label(self.time_unit)
            peak_lag = quoting.lag(self.lags[top], self.lags)
            numbers["Highest correlation"] = f"{self.correlation[top]:.3g}, at {peak_lag} {unit}"
        return numbers

    @property
    def _extent(self) -> str:
        return lag_extent(self.lags, self.time_unit)
