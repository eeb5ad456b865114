"""What all results share: a table, and a summary for notebooks."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from .._runtime.types import Floats
from . import plots


class Result:
    """The base of the result classes, which are frozen dataclasses."""

    def _key_numbers(self) -> dict[str, str]:
        """Return the few numbers that sum the result up, as text, by their labels."""
        raise NotImplementedError

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row, which holds the single numbers of the result."""
        import pandas

        return pandas.DataFrame([{name: value for name, value in vars(self).items() if np.isscalar(value)}])

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (cell("th", escape(label)) + cell("td", escape(text)) for label, text in self._key_numbers().items())
        return f"<table><caption>{type(self).__name__}</caption>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


@dataclass(frozen=True, repr=False, eq=False)
class LagResult(Result):
    """The base of the results that hold one value for each lag."""

    lags: Floats
    correlation: Floats
    time_unit: str

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each lag."""
        import pandas

        columns = {name: value for name, value in vars(self).items() if np.ndim(value) == 1 and name != "lags"}
        return pandas.DataFrame(columns, index=pandas.Index(self.lags, name="lag"))

    def _key_numbers(self) -> dict[str, str]:
        numbers = {"Lags": self._extent}
        if np.isfinite(self.correlation).any():
            top, unit = np.nanargmax(self.correlation), plots.unit_label(self.time_unit)
            numbers["Highest correlation"] = f"{self.correlation[top]:.3g}, at {self.lags[top]:.4g} {unit}"
        return numbers

    @property
    def _extent(self) -> str:
        unit = plots.unit_label(self.time_unit)
        extent = f" from {self.lags.min():.4g} to {self.lags.max():.4g} {unit}" if len(self.lags) else ""
        return f"{len(self.lags)} lags{extent}"

    def _repr(self, details: str) -> str:
        return f"{type(self).__name__}({self._extent}, {details})"
