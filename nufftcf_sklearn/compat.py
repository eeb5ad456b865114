"""The functions of nufftcf 0.2.2, so that ``from nufftcf_sklearn import compat as nufftcf`` moves a script over.

Each `compute_` function returns ``(c, b)``: the correlation, in the normalisation that nufftcf gives that function,
and the pair count, which for the Gaussian is divided by h√(2π). At a lag without pairs, `b` is 1e-16 and `c` is 0, or
NaN from the `_fft` functions.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._estimators.kernel import CorrelationEstimator
from ._input import parameters as read
from ._input.arrays import read_values
from ._input.cleaning import clean
from ._input.tables import split_curve
from ._input.times import read_times
from ._prepare.series import make_series
from ._runtime.types import Floats, UserData

__all__ = [
    "compute_acf_gaussian_fft",
    "compute_acf_gaussian_nufft",
    "compute_acf_gaussian_realspace",
    "compute_acf_rectangle_fft",
    "compute_acf_rectangle_nufft",
    "compute_acf_rectangle_realspace",
    "compute_acf_regular_fft",
    "compute_ccf_gaussian_fft",
    "compute_ccf_gaussian_nufft",
    "compute_ccf_gaussian_realspace",
    "compute_ccf_rectangle_fft",
    "compute_ccf_rectangle_nufft",
    "compute_ccf_rectangle_realspace",
    "default_N1",
    "standardize",
    "t_numeric_of",
]

_Result = tuple[Floats, Floats]
_FEWEST_PAIRS = 1e-8  # One pair, six widths away.
_SMALLEST_B = 1e-16


def _compute(lags: UserData, data: tuple[UserData, ...], kernel: str, method: str, **options: Any) -> _Result:
    lags = read.read_lag_list(lags, "D", 0)
    options.setdefault("normalization", "variance" if len(data) == 2 and method != "nufft" else "lag0")
    max_lag = np.abs(lags).max(initial=0.0)
    estimator = CorrelationEstimator(kernel=kernel, method=method, max_lag=max_lag, min_pairs=_FEWEST_PAIRS, **options)
    result = estimator.fit(*data).correlogram(lags)
    b = result.pair_count / (estimator.bin_width_ * math.sqrt(2 * math.pi) if kernel == "gaussian" else 1)
    empty = (result.pair_count < _FEWEST_PAIRS) & (method != "fft")
    return np.where(empty, 0.0, result.correlation), np.maximum(b, _SMALLEST_B)


def _define(kind: str, kernel: str, method: str) -> Callable[..., _Result]:
    def acf(lags: UserData, t: UserData, x: UserData, bin_width: float = 0.5) -> _Result:
        return _compute(lags, (t, x), kernel, method, bin_width=bin_width)

    def ccf(lags: UserData, t: UserData, x: UserData, s: UserData, y: UserData, bin_width: float = 0.5) -> _Result:
        return _compute(lags, (t, x, s, y), kernel, method, bin_width=bin_width)

    def acf_nufft(
        lags: UserData, t: UserData, x: UserData, bin_width: float = 0.5, N1: int | None = None, eps: float = 1e-9
    ) -> _Result:
        return _compute(lags, (t, x), kernel, method, bin_width=bin_width, N1=N1, eps=eps)

    def ccf_nufft(
        lags: UserData,
        t: UserData,
        x: UserData,
        s: UserData,
        y: UserData,
        bin_width: float = 0.5,
        N1: int | None = None,
        eps: float = 1e-9,
    ) -> _Result:
        return _compute(lags, (t, x, s, y), kernel, method, bin_width=bin_width, N1=N1, eps=eps)

    choices: dict[str, Any] = {"acf": acf_nufft, "ccf": ccf_nufft} if method == "nufft" else {"acf": acf, "ccf": ccf}
    function: Callable[..., _Result] = choices[kind]
    function.__name__ = function.__qualname__ = f"compute_{kind}_{kernel}_{method}"
    function.__doc__ = f"Return (c, b) for the {kind.upper()} with the {kernel} kernel, from the {method} back end."
    return function


compute_acf_gaussian_nufft = _define("acf", "gaussian", "nufft")
compute_acf_gaussian_realspace = _define("acf", "gaussian", "realspace")
compute_acf_gaussian_fft = _define("acf", "gaussian", "fft")
compute_acf_rectangle_nufft = _define("acf", "rectangle", "nufft")
compute_acf_rectangle_realspace = _define("acf", "rectangle", "realspace")
compute_acf_rectangle_fft = _define("acf", "rectangle", "fft")
compute_ccf_gaussian_nufft = _define("ccf", "gaussian", "nufft")
compute_ccf_gaussian_realspace = _define("ccf", "gaussian", "realspace")
compute_ccf_gaussian_fft = _define("ccf", "gaussian", "fft")
compute_ccf_rectangle_nufft = _define("ccf", "rectangle", "nufft")
compute_ccf_rectangle_realspace = _define("ccf", "rectangle", "realspace")
compute_ccf_rectangle_fft = _define("ccf", "rectangle", "fft")


def compute_acf_regular_fft(lags: UserData, t: UserData, x: UserData) -> _Result:
    """Return Pearson's r of an evenly sampled series with itself, at the whole number of steps nearest each lag."""
    times = clean(read_times({"t": t}, "D")[0], read_values(x, "x"), None).t
    step = float(np.diff(np.unique(times)).min())
    step = float(times[-1] - times[0]) / round((times[-1] - times[0]) / step)
    lags = step * np.rint(read.read_lag_list(lags, "D", 0) / step)
    return _compute(lags, (t, x), "rectangle", "fft", bin_width=step / 4, normalization="pearson")


def default_N1(n_points: int, span: float, lags: UserData) -> int:
    """Return nufftcf's number of modes: 32 for each point, on the padded domain. Here N1=None follows the width."""
    padded = read.read_span(span, "span", "D") + 2 * np.abs(read.read_lag_list(lags, "D")).max()
    return round(32 * read.read_count(n_points, "n_points", 1) * float(padded) / span)


def standardize(x: UserData) -> Floats:
    """Return x with mean 0 and standard deviation 1 (ddof 0). Missing values stay NaN."""
    values = read_values(x, "x").copy()
    values[~np.isnan(values)] = make_series(clean(np.arange(float(len(values))), values, None)).x
    return values


def t_numeric_of(series: UserData) -> Floats:
    """Return the days since the first entry of a Series' time index, fractions of a day included."""
    (t,) = read_times({"t": split_curve(series).t}, "D")
    return np.asarray(t - t[:1])
