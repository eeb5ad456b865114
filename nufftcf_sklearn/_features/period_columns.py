"""The columns that come from the period search, and their cache, which lets a grid search find each period once."""

import hashlib
import os
from typing import Any

import numpy as np
from sklearn.utils.validation import check_memory

from .._models.spectrum import OVERSAMPLING, Spectrum
from .._periods.cadence import Cadence
from .._prepare.series import Series, equally_weighted
from .._utils.jit import PACKAGE_STAMP
from .._utils.types import Floats
from .cycle import CYCLE_NAMES, describe_cycle
from .summaries import PERIOD_NAMES, describe_period


def period_names(min_period: float | None, cycle: bool) -> list[str]:
    """Return the names of the columns that these two parameters add."""
    of_periodogram = PERIOD_NAMES if min_period is not None else ()
    of_cycle = CYCLE_NAMES if cycle else ()
    return [*of_periodogram, *of_cycle]


def _search(key: str, series: Series | None, min_period: float | None, cycle: bool) -> Floats:
    """Return the values of `period_names`. Both kinds share one periodogram. `key` stands for `series` in a cache."""
    row = np.full(len(period_names(min_period, cycle)), np.nan)
    if series is None:
        return row
    highest = 1 / (min_period or Cadence.of(series.t).shortest_period)
    spectrum = Spectrum.up_to(series.t, series.x, highest)
    if min_period:
        row[: len(PERIOD_NAMES)] = describe_period(series, spectrum)
    if cycle and len(spectrum.power) > OVERSAMPLING:
        row[-len(CYCLE_NAMES) :] = describe_cycle(series, spectrum, highest)
    return row


class PeriodColumns:
    """The function from a prepared series to its period columns. With a joblib `memory`, each is searched once.

    The cache has one entry for each curve, so it serves whichever fold or chunk the curve is in.
    """

    def __init__(self, min_period: float | None, cycle: bool, memory: Any) -> None:
        self.options = min_period, cycle
        self.search = _search
        self.is_cached = memory is not None and (cycle or min_period is not None)
        if self.is_cached:
            location = os.fspath(memory) if isinstance(memory, os.PathLike) else memory
            self.search = check_memory(location).cache(_search, ignore=["series"])
            self.search("", None, *self.options)  # joblib sets its folder up at the first call, which must not race.

    def __call__(self, series: Series) -> Floats:
        series = equally_weighted(series)
        return self.search(_fingerprint(series) if self.is_cached else "", series, *self.options)


def _fingerprint(series: Series) -> str:
    """Return a digest of all that the search sees, and of the release. joblib's own takes a millisecond."""
    digest = hashlib.sha256(PACKAGE_STAMP.encode())
    for column in series.t, series.x, series.err, series.groups:
        digest.update(b"none" if column is None else b"%d:" % len(column) + column.tobytes())
    return digest.hexdigest()
