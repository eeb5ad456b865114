"""The kernel and the width that "auto" stands for. Both follow from the time steps."""

from .._backends.kernels import Kernel
from .._backends.problem import Settings
from .._prepare.series import EVEN_WITHIN, auto_bin_widths, even_step
from .._utils.statistics import median
from .interface import Sides


def resolve_automatic(settings: Settings, sides: Sides) -> Settings:
    """Return the settings with those that `settings.automatic` names chosen for these curves."""
    is_width_automatic = "bin_width" in settings.automatic
    if "kernel" in settings.automatic:
        if step := _shared_step(sides):
            return settings._replace(kernel=Kernel.RECTANGLE, width=step / 2 if is_width_automatic else settings.width)
        settings = settings._replace(kernel=Kernel.GAUSSIAN)
    if is_width_automatic:
        return settings._replace(width=max(median(auto_bin_widths(side)) for side in sides))
    return settings


def _shared_step(sides: Sides) -> float | None:
    """Return the even step of x, if y has the same."""
    step = even_step(sides[0])
    other = step if sides[-1] is sides[0] or not step else even_step(sides[-1])
    return step if step and other and abs(other / step - 1) <= EVEN_WITHIN else None
