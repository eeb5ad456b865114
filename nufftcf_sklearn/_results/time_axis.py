"""An axis of time, in the user's dates or numbers."""

from typing import Any

import numpy as np

from .._runtime.caption import Caption
from .._runtime.time_units import SECONDS_IN
from .._runtime.types import Floats
from . import plots


def shown(t: Floats, caption: Caption, time_unit: str) -> np.ndarray:
    """Return times as the user gave them: as dates, if they were dates."""
    if caption.origin is None:
        return t
    whole = np.floor(caption.origin)
    microseconds = np.rint((t * SECONDS_IN[time_unit] + (caption.origin - whole)) * 1e6)
    return np.asarray(np.datetime64(int(whole), "s") + microseconds.astype("m8[us]"))


def label(ax: Any, caption: Caption, time_unit: str) -> None:
    """Name the x axis, and give it ticks that do not run into each other."""
    if caption.origin is None:
        ax.set_xlabel(caption.time or plots.labelled("Time", time_unit))
        ax.locator_params(axis="x", nbins=6)  # Julian dates are wide.
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
        return
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    ax.set_xlabel(caption.time or "Date")
