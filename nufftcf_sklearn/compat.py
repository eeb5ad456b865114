"""The functions of nufftcf 0.2.2, so that ``from nufftcf_sklearn import compat as nufftcf`` moves a script over.

Each `compute_` function returns ``(c, b)``: the correlation, in the normalisation that nufftcf gives that function,
and the pair count, which for the Gaussian is divided by h√(2π). At a lag without pairs, `b` is 1e-16 and `c` is 0, or
NaN from the `_fft` functions. For a constant series `c` is NaN.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from ._backends.kernels import KERNELS
from ._backends.problem import XY, Problem, Settings, W
from ._correlation.kernel import KernelCorrelation
from ._estimators.kernel import CorrelationEstimator
from ._input import parameters as read
from ._input.arguments import read_arguments
from ._input.arrays import read_values
from ._input.cleaning import MIN_POINTS, clean_and_validate, drop_missing_and_sort, is_constant
from ._input.curves import Extras, recognise
from ._input.points import Points
from ._input.reader import columns_of
from ._input.times import read_times
from ._prepare.series import Series, make_series
from ._utils.messages import issue
from ._utils.types import Floats, UserData

__all__ = [
    "compute_acf_gaussian_fft",
    "compute_acf_gaussian_nufft",
    "compute_acf_gaussian_realspace",
    "compute_acf_rectangle_fft",
    "compute_acf_rectangle_nufft",
    "compute_acf_rectangle_realspace",
    "compute_acf_regular_fft",
    "compute_b_gaussian",
    "compute_b_gaussian_cross",
    "compute_b_rectangle",
    "compute_b_rectangle_cross",
    "compute_c_gaussian",
    "compute_c_gaussian_cross",
    "compute_c_rectangle",
    "compute_c_rectangle_cross",
    "compute_ccf_gaussian_fft",
    "compute_ccf_gaussian_nufft",
    "compute_ccf_gaussian_realspace",
    "compute_ccf_rectangle_fft",
    "compute_ccf_rectangle_nufft",
    "compute_ccf_rectangle_realspace",
    "default_N1",
    "effective_span",
    "standardize",
    "t_numeric_of",
    "utils",
]
__version__ = "0.2.2"  # The release of nufftcf whose functions these are.

_Result = tuple[Floats, Floats]
_FEWEST_PAIRS = 1e-8  # One pair, six widths away.
_SMALLEST_B = 1e-16  # What nufftcf returns at a lag without pairs.


class _Estimator(CorrelationEstimator):
    _advises = False  # The advice names arguments that these functions do not have.


def _compute(lags: UserData, data: tuple[UserData, ...], kernel: str, method: str, **options: Any) -> _Result:
    """Return nufftcf's (c, b) for `data` = (t, x) or (t, x, s, y). `options` go to the estimator."""
    lags = read.read_lag_list(lags, "D", 0)
    options.setdefault("normalization", "variance" if len(data) == 2 and method != "nufft" else "lag0")
    max_lag = np.abs(lags).max(initial=0.0)
    options |= {"kernel": kernel, "method": method}
    estimator = _Estimator(max_lag=max_lag, min_pairs=_FEWEST_PAIRS, **options)
    # A constant series has no correlation, but its pairs still count. So it is replaced by a ramp with the same gaps.
    columns = list(data)
    has_constant = False
    for index, name in zip(range(1, len(data), 2), "xy", strict=False):
        values = read_values(data[index], name)
        if _is_constant(values):
            columns[index] = values * 0 + np.arange(len(values))
            has_constant = True
    result = estimator.fit(*columns).correlogram(lags)
    b = np.maximum(result.pair_count / _area(kernel, estimator.bin_width_), _SMALLEST_B)
    if has_constant:
        return np.full(len(lags), np.nan), b
    is_empty = (result.pair_count < _FEWEST_PAIRS) & (method != "fft")
    return np.where(is_empty, 0.0, result.correlation), b


def _is_constant(values: Floats) -> bool:
    return np.isfinite(values).sum() >= MIN_POINTS and is_constant(values[np.isfinite(values)])


def _area(kernel: str, width: float) -> float:
    """Return what nufftcf divides its sums by: its Gaussian has area 1, and its rectangle height 1."""
    return width * math.sqrt(2 * math.pi) if kernel == "gaussian" else 1.0


def _define(kind: str, kernel: str, method: str) -> Callable[..., _Result]:
    """Return the function `compute_<kind>_<kernel>_<method>`, with the signature that nufftcf gives it."""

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
    times = drop_missing_and_sort(Points(read_times({"t": t}, "D")[0][0], read_values(x, "x"))).t
    if len(np.unique(times)) < 2:
        raise ValueError("t must hold at least two different times.")
    step = float(np.diff(np.unique(times)).min())
    step = float(times[-1] - times[0]) / round((times[-1] - times[0]) / step)
    lags = step * np.rint(read.read_lag_list(lags, "D", 0) / step)
    return _compute(lags, (t, x), "rectangle", "fft", bin_width=step / 4, normalization="pearson")


def _raw_sums(kernel: str, width: float, lags: UserData, t: UserData, x: UserData, s: UserData, y: UserData) -> Floats:
    """Return the sums over all pairs of the values as they are, or the pair counts if the values are None."""
    if counting := x is None:
        x, y = np.ones(len(t)), np.ones(len(s))
    lags = read.read_lag_list(lags, "D", 0)
    width = read.read_span(width, "bin_width", "D")
    cleaned, reader = read_arguments((t, x, s, y), "D", finish=drop_missing_and_sort)
    issue(reader.warnings())
    first, second = (Series(points.t, points.x, np.ones(len(points.t))) for points in cleaned)
    sums = np.zeros((2, len(lags)))
    if len(first.t) and len(second.t):
        settings = Settings(KERNELS[kernel], width, "realspace", "variance", min_pairs=_FEWEST_PAIRS)
        sums = KernelCorrelation.fit(Problem(first, second, settings)).sums(lags) / _area(kernel, width)
    return np.maximum(sums[W], _SMALLEST_B) if counting else sums[XY]


def compute_b_gaussian(t: UserData, lags: UserData, sigma: float) -> Floats:
    """Return the pair count b of one series under the Gaussian kernel."""
    return _raw_sums("gaussian", sigma, lags, t, None, t, None)


def compute_b_gaussian_cross(t: UserData, s: UserData, lags: UserData, sigma: float) -> Floats:
    """Return the pair count b of two series under the Gaussian kernel."""
    return _raw_sums("gaussian", sigma, lags, t, None, s, None)


def compute_c_gaussian(t: UserData, lags: UserData, x: UserData, sigma: float) -> Floats:
    """Return the sum of the products x x, not standardised, under the Gaussian kernel."""
    return _raw_sums("gaussian", sigma, lags, t, x, t, x)


def compute_c_gaussian_cross(
    t: UserData, x: UserData, s: UserData, y: UserData, lags: UserData, sigma: float
) -> Floats:
    """Return the sum of the products x y, not standardised, under the Gaussian kernel."""
    return _raw_sums("gaussian", sigma, lags, t, x, s, y)


def compute_b_rectangle(t: UserData, lags: UserData, bin_width: float) -> Floats:
    """Return the pair count b of one series under the rectangle kernel."""
    return _raw_sums("rectangle", bin_width, lags, t, None, t, None)


def compute_b_rectangle_cross(t: UserData, s: UserData, lags: UserData, bin_width: float) -> Floats:
    """Return the pair count b of two series under the rectangle kernel."""
    return _raw_sums("rectangle", bin_width, lags, t, None, s, None)


def compute_c_rectangle(t: UserData, lags: UserData, x: UserData, bin_width: float) -> Floats:
    """Return the sum of the products x x, not standardised, under the rectangle kernel."""
    return _raw_sums("rectangle", bin_width, lags, t, x, t, x)


def compute_c_rectangle_cross(
    t: UserData, x: UserData, s: UserData, y: UserData, lags: UserData, bin_width: float
) -> Floats:
    """Return the sum of the products x y, not standardised, under the rectangle kernel."""
    return _raw_sums("rectangle", bin_width, lags, t, x, s, y)


def default_N1(n_points: int, span: float, lags: UserData) -> int:
    """Return nufftcf's number of modes: 32 for each point, on the padded domain. Here N1=None follows the width."""
    return round(32 * read.read_count(n_points, "n_points", 1) * effective_span(span, lags) / span)


def effective_span(span: float, lags: UserData) -> float:
    """Return the length of nufftcf's padded domain: the span, and twice the longest lag."""
    span = read.read_span(span, "span", "D", zero=True)
    longest_lag = float(np.abs(read.read_lag_list(lags, "D", 0)).max(initial=0))
    return span + 2 * longest_lag


def _padded_angular_map(vals: UserData, t_min: float, span: float, eff_span: float) -> Floats:
    """Return times as angles on a circle of length `eff_span`, with the middle of the record at π."""
    return math.pi + 2 * math.pi * (np.asarray(vals, dtype=float) - t_min - span / 2) / eff_span


def standardize(x: UserData) -> Floats:
    """Return x with mean 0 and standard deviation 1 (ddof 0). Missing values stay NaN; a constant x becomes so."""
    values = read_values(x, "x").copy()
    if _is_constant(values):
        return np.full(len(values), np.nan)
    values[~np.isnan(values)] = make_series(clean_and_validate(Points(np.arange(float(len(values))), values))).x
    return values


def t_numeric_of(series: UserData) -> Floats:
    """Return the days since the first entry of a Series' time index, fractions of a day included."""
    (t,) = read_times({"t": columns_of(recognise(series), {}, Extras()).t}, "D")[0]
    return np.asarray(t - t[:1])


utils = SimpleNamespace(
    default_N1=default_N1,
    effective_span=effective_span,
    padded_angular_map=_padded_angular_map,
    standardize=standardize,
    t_numeric_of=t_numeric_of,
)
