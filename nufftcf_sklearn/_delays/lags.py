"""The delays that `estimate_delay` and `fit_delay_model` search."""

import numpy as np

from .._backends.kernels import Kernel
from .._estimators.fitted import Fitted
from .._input import parameters as read
from .._utils.types import Floats, UserData


def read_delay_lags(fitted: Fitted, lags: UserData) -> Floats:
    """Return a user's `lags` sorted and distinct, in the time unit of the fit, in the shape (n_lags,).

    None gives lags twice as fine as a correlogram's.
    """
    if lags is not None:
        distinct = np.unique(read.read_lag_list(lags, fitted.unit))
        return read.read_lag_list(distinct, fitted.unit, least=3)
    correlation = fitted.correlation
    coarse = correlation.default_lags()
    if correlation.kernel_settings.kernel == Kernel.RECTANGLE:
        return coarse  # Its windows meet, so a lag between two would only repeat their pairs.
    return np.linspace(coarse[0], coarse[-1], 2 * len(coarse) - 1)
