"""FourierCorrelationEstimator: its parameters. The computation is in _correlation/fourier.py."""

from collections.abc import Callable
from typing import Any

from .._correlation.fourier import SPECTRA, FourierCorrelation, FourierSettings
from .._correlation.interface import Correlation
from .._input import parameters as read
from .._prepare.series import Series, common_width
from .._utils.pickling import public
from .._utils.types import Duration, UserData
from .base import BaseCorrelationEstimator
from .fitted import Fitted


@public
class FourierCorrelationEstimator(BaseCorrelationEstimator):
    """The correlation as the transform of a cross-spectrum, up to the frequency 1/(4 `bin_width`).

    These are the two Fourier-domain estimators of the literature, for comparison with published work. They are about
    as accurate as `CorrelationEstimator`, which offers more. A positive lag means that y is later than x.

    Parameters
    ----------
    spectrum : "lomb_scargle" or "sinc", default="lomb_scargle"
        "sinc" (Stoica & Sandgren 2006) takes the plain Fourier sum of each series, which equals a mean over all pairs
        with the kernel sin(πd/2h)/(πd/2h). "lomb_scargle" (Scargle 1989) rescales its cosine and sine parts for the
        sampling. The pair count is that of the sinc kernel for both, and may be negative where there are no pairs.
    bin_width : float, duration or "auto", default="auto"
        The width h: the kernel's first zero is at 2h. "auto" is as in `CorrelationEstimator`.
    normalization : "lag0" or "variance", default="lag0"
    min_pairs : float, default=0.5
        Lags with a smaller pair count get NaN. So do those over half a span beyond the longest gap of any pair.
    weights : "uniform" or "inverse_variance", default="uniform"
        As in `CorrelationEstimator`.
    time_unit : str, default="D"
        As in `CorrelationEstimator`.
    detrend, season, clip, columns : optional
        As in `CorrelationEstimator`.
    decluster : float, duration or None, default=None
        Given a length L, points closer than L share one vote, so that a burst or a logger does not outweigh the rest
        of the record. Point i gets the weight 1 / Σ_j max(0, 1 − |t_j − t_i|/L).

    Attributes
    ----------
    bin_width_, time_unit_, columns_, n_dropped_, n_clipped_, dilution_
        As in `CorrelationEstimator`.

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
        spectrum: str = "lomb_scargle",
        bin_width: UserData = "auto",
        normalization: str = "lag0",
        min_pairs: float = 0.5,
        weights: str = "uniform",
        time_unit: str = "D",
        columns: Any = None,
        detrend: UserData = None,
        season: UserData = None,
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
