"""Statistics over replicates, some of which have no value."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .types import Floats


@contextmanager
def missing_values_allowed() -> Iterator[None]:
    """A lag without pairs is NaN in every replicate, of which numpy's nan-functions would warn."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def central_range(samples: Floats, confidence_level: float) -> Floats:
    """Return the low quantile, the median and the high quantile along the first axis."""
    with missing_values_allowed():
        return np.nanquantile(samples, 0.5 + confidence_level * np.array([-0.5, 0, 0.5]), axis=0)
