"""FourierCorrelationEstimator: its parameters. The computation is in _correlation/fourier.py."""

from collections.abc import Callable
from typing import Any, Literal

from .._correlation.fourier import SPECTRA, FourierCorrelation, FourierSettings
from .._correlation.interface import Correlation
from .._input import parameters as read
from .._prepare.series import Series, common_width
from .._utils.pickling import public
from .._utils.types import (
    BinWidth,
    Columns,
    Detrend,
    Duration,
    Season,
    TimeUnit,
    Weighting,
)
from .base import BaseCorrelationEstimator
from .fitted import Fitted


@public
class FourierCorrelationEstimator(BaseCorrelationEstimator):
    """The correlation as the transform of a cross-spectrum, up to the frequency 1/(4 `bin_width`).

    With F = 1/(4h) and Z(f) = Σ u_i x_i exp(−2πi f t_i) for the standardised values, the sum at the lag τ is ::

        (1/F) ∫₀^F Re[conj(Z_x) Z_y exp(2πi f τ)] df,

    and the pair count that divides it is the same for values of 1. A positive lag means that y is later than x.

    Parameters
    ----------
    spectrum : "lomb_scargle" or "sinc", default="lomb_scargle"
        "sinc" takes the plain Fourier sum of each series, which equals a mean over all pairs
        with the kernel sin(πd/2h)/(πd/2h). "lomb_scargle" (Scargle 1989) rescales its cosine and sine parts for the
        sampling. Both have the sinc kernel's pair count, which may be negative where there are no pairs.
    bin_width : float, duration or "auto", default="auto"
        The width h: the kernel's first zero is at 2h. "auto" is half the typical time step.
    normalization : "lag0" or "variance", default="lag0"
        Divide the mean product by its value for each series with itself at lag 0, or by the variance.
    min_pairs : float, default=0.5
        Lags with a smaller pair count get NaN. So do those over half a span beyond the longest gap of any pair.
    weights : "uniform" or "inverse_variance", default="uniform"
        "inverse_variance" weighs a point by 1/(err² + V), where V is the variance that the errors do not explain.
    time_unit : str, default="D"
        The unit in which dates and durations become numbers, and which plain numbers are taken to have: from "ns" to
        "Gyr", such as "s", "h", "D" or "yr". A unit in the header of plain times takes the place of the default.
    detrend : "linear", "quadratic", float, duration or None, default=None
        Remove that polynomial; or, given a length L, slow variation: a cubic spline with knots L apart.
    season : float, duration, list of them or None, default=None
        Remove three harmonics of each of these periods, or as many as the sampling resolves.
    clip : float or None, default=None
        Leave out points more than this many robust deviations from the fit of trend, seasons and zero points.
    columns : dict, list of two dicts or None, default=None
        For tables: the names of any of the "time", "value", "error" and "group" columns. The rest are found by their
        usual names. ``"error": None`` ignores errors, and ``"infer": False`` ends all guessing.
    decluster : float, duration or None, default=None
        Given a length L, points closer than L share one vote, so that a burst or a logger does not outweigh the rest
        of the record. Point i gets the weight 1 / Σ_j max(0, 1 − |t_j − t_i|/L).

    Attributes
    ----------
    bin_width_ : float
        The width, in `time_unit_`.
    time_unit_ : str
        The unit of all lags, widths and results.
    columns_ : list of dict
        For each table, the columns that were taken.
    n_dropped_, n_clipped_ : int
        The points of both series that were left out: for a missing number or a weight of 0, and by `clip`.
    dilution_ : float or None
        κ, the factor by which measurement noise lowers the correlation away from lag 0. None without errors.

    See Also
    --------
    CorrelationEstimator : About as accurate, and offers more. Prefer it, unless you compare with published work.
    periodogram : The power spectrum itself.

    Notes
    -----
    `fit` stores the spectra, from non-uniform FFTs. Its time and memory grow with the span over the width.

    References
    ----------
    Scargle (1989, ApJ 343, 874) for "lomb_scargle". Campagne's nufftcf paper discusses both, and traces the sinc kernel
    to Stoica et al. (2009).

    Examples
    --------
    >>> import numpy as np
    >>> t = np.random.default_rng(0).uniform(0, 1000, 2000)
    >>> FourierCorrelationEstimator().fit(t, np.sin(2 * np.pi * t / 12)).transform([6, 12]).round(1).tolist()
    [-1.0, 1.0]
    """

    def __init__(
        self,
        *,
        spectrum: Literal["lomb_scargle", "sinc"] = "lomb_scargle",
        bin_width: BinWidth = "auto",
        normalization: Literal["lag0", "variance"] = "lag0",
        min_pairs: float = 0.5,
        weights: Weighting = "uniform",
        time_unit: TimeUnit = "D",
        columns: Columns = None,
        detrend: Detrend = None,
        season: Season = None,
        clip: float | None = None,
        decluster: Duration | None = None,
    ) -> None:
        self.spectrum = spectrum
        self.bin_width = bin_width
        self.normalization = normalization
        self.min_pairs = min_pairs
        self.weights = weights
        self.time_unit = time_unit
        self.columns = columns
        self.detrend = detrend
        self.season = season
        self.clip = clip
        self.decluster = decluster

    def _read_method(self, unit: str, longest_lag: float | None) -> Callable[[list[Series]], Correlation]:
        spectrum = read.read_choice(self.spectrum, "spectrum", SPECTRA)
        width = read.read_bin_width(self.bin_width, unit)
        normalization = read.read_choice(self.normalization, "normalization", ("lag0", "variance"))
        min_pairs = read.read_non_negative(self.min_pairs, "min_pairs")
        return lambda series: FourierCorrelation(
            series, FourierSettings(spectrum, width or common_width(series), normalization, min_pairs)
        )

    def _load_correlation(self, series: list[Series], stored: dict[str, Any]) -> Correlation:
        return FourierCorrelation(series, FourierSettings(**stored["settings"]), stored["spectra"])

    def _describe(self, fitted: Fitted) -> dict[str, Any]:
        return super()._describe(fitted) | {"bin_width_": fitted.correlation.width}
