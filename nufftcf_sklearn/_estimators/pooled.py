"""PooledCorrelationEstimator: its parameters and input. The computation is in _correlation/pooled.py."""

from typing import Any, Literal, Self

from sklearn.base import MetaEstimatorMixin

from .._correlation.interface import Sides
from .._correlation.pooled import PooledCorrelation
from .._input import parameters as read
from .._prepare.collection import prepare_objects
from .._prepare.series import standardized_together
from .._utils.messages import issue
from .._utils.pickling import public
from .._utils.types import (
    UserData,
)
from .base import QueriedEstimator
from .checks import check_fit
from .fitted import Fitted
from .kernel import CorrelationEstimator, read_settings, read_template


@public
class PooledCorrelationEstimator(MetaEstimatorMixin, QueriedEstimator):
    """One auto- or cross-correlation for many objects, from the pairs within each of them.

    With XY_k(τ) the kernel-weighted sum of the products within object k, and W_k(τ) its pair count, the mean
    product is ::

        ⟨xy⟩ = Σ_k XY_k(τ) / Σ_k W_k(τ),

    which is then normalised once. No point is paired with a point of another object.

    Parameters
    ----------
    estimator : CorrelationEstimator or None, default=None
        It holds the settings, and is not fitted itself. None is ``CorrelationEstimator.recommended()``. Its
        ``bin_width="auto"`` is the median of the curves' own.
    standardize : "each" or "together", default="each"
        "each" gives every curve mean 0 and deviation 1. "together" uses one mean and one deviation for all curves.
        Short records need that, since their own mean would take much of the correlation with it. The objects must then
        share their zero point and their units.

    Attributes
    ----------
    ids_ : list
        The objects in the pool. An unusable curve is left out, with its partner, and named in one warning.
    kernel_ : str
        The kernel that is used.
    bin_width_ : float
        The width, in `time_unit_`.
    time_unit_ : str
        The unit of all lags, widths and results.

    See Also
    --------
    correlation_matrix : The correlation of each series with each other one.
    CorrelationFeatures : The autocorrelation of each object by itself.

    Notes
    -----
    `bootstrap`, `significance`, `estimate_delay`, `structure_function` and `fit_noise_model` take the fitted estimator.
    An object counts by its number of pairs, so the densest ones count most. The cost is linear in the objects.

    References
    ----------
    The sums of one object are those in Campagne's nufftcf paper: see `CorrelationEstimator`.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> times = rng.uniform(0, 100, (200, 20))
    >>> curves = [(t, np.sin(2 * np.pi * (t / 12 + rng.random()))) for t in times]
    >>> pooled = PooledCorrelationEstimator(CorrelationEstimator.recommended(bin_width=0.2), standardize="together")
    >>> pooled.fit(curves).transform([6, 12]).round(1).tolist()
    [-1.0, 1.0]
    """

    kernel_: str
    bin_width_: float
    time_unit_: str

    def __init__(
        self, estimator: CorrelationEstimator | None = None, *, standardize: Literal["each", "together"] = "each"
    ) -> None:
        self.estimator = estimator
        self.standardize = standardize

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Any of `estimator`'s may come without ``estimator__``, as in the `fix` of a warning."""
        own = {name: params.pop(name) for name in ("estimator", "standardize") if name in params}
        super().set_params(**own)
        if params and self.estimator is None:
            self.estimator = CorrelationEstimator.recommended()
        super().set_params(**{f"estimator__{name.removeprefix('estimator__')}": params[name] for name in params})
        return self

    def fit(self, curves: UserData, others: UserData = None) -> Self:
        """Read and prepare all curves. A fit that fails changes nothing.

        Parameters
        ----------
        curves : collection of curves
            One for each object, in any form that `CorrelationFeatures` takes, such as ``table.groupby("subject")``;
            or a wide table, with one column or index of times and one column for each station.
        others : collection of curves, optional
            The second series of each object, for a cross-correlation. If both collections have ids, they are paired
            by id, and otherwise by position.

        Returns
        -------
        self
        """
        template = CorrelationEstimator.recommended() if self.estimator is None else read_template(self.estimator)
        is_together = read.read_choice(self.standardize, "standardize", ("each", "together")) == "together"
        objects = prepare_objects(template, [curves] if others is None else [curves, others], "are left out")
        sides: Sides = objects.sides
        if is_together:
            sides = list(map(standardized_together, sides))
        pool = PooledCorrelation(sides, read_settings(template, objects.unit, sides), is_together)
        issue(objects.warnings + check_fit(pool, objects.storage_step, objects.unit))
        captions, removed = map(list, zip(*objects.first, strict=True))
        mixing = tuple(objects.mixing)
        self.ids_ = [objects.ids[index] for index in objects.usable.tolist()]
        self._adopt(Fitted(pool, objects.unit, objects.preparation, removed, 0, captions=captions, mixing=mixing))
        return self

    _load_correlation = PooledCorrelation.load

    def _describe(self, fitted: Fitted) -> dict[str, Any]:
        settings = fitted.correlation.kernel_settings
        return {"kernel_": settings.kernel.name.lower(), "bin_width_": settings.width, "time_unit_": fitted.unit}
