"""The pickled form of an estimator: built-in types and arrays only, so that classes are free to change."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._input.arrays import as_vector
from .._prepare.series import Series

# Raise this when a stored field changes its meaning. Older spectra are then refitted from the stored series.
FORMAT = 1


def dump_attributes(estimator: Any, rebuilt: Collection[str]) -> dict[str, Any]:
    """Return the format and the estimator's attributes, less those that loading rebuilds."""
    attributes = {name: value for name, value in vars(estimator).items() if name not in rebuilt}
    return {"format": FORMAT, "attributes": attributes}


def load_attributes(estimator: Any, stored: dict[str, Any]) -> None:
    """Set the attributes that `dump_attributes` stored. A parameter that is newer than the pickle gets its default."""
    if stored["format"] > FORMAT:
        raise ValueError(
            f"This estimator was pickled in format {stored['format']}, and this release reads up to {FORMAT}: "
            "upgrade nufftcf_sklearn."
        )
    # A user's subclass may need arguments, so the defaults come from the nearest class of ours.
    ours = next(kind for kind in type(estimator).__mro__ if kind.__module__ == "nufftcf_sklearn")
    vars(estimator).update(vars(ours()) | stored["attributes"])


def load_series(fields: dict[str, Any]) -> Series:
    """Rebuild a series with writable arrays: for joblib's read-only maps, numba would compile every loop again."""
    arrays: dict[str, Any] = {
        name: as_vector(np.asarray(value), name) for name, value in fields.items() if np.ndim(value)
    }
    return Series(**fields | arrays)
