"""The check for dense stretches in a collection, which is made once, on a sample of its curves."""

from contextlib import suppress

import numpy as np

from .._backends.problem import Problem, W
from .._correlation.normalization import normalize
from .._correlation.widening import widening_sums
from .._estimators.sampling import Change, describe_stretch, find_change
from .._input.arrays import DataFault
from .._input.points import Points
from .._prepare.density import find_dense_stretch
from .._prepare.preparation import prepare
from .._prepare.series import auto_bin_width
from .._utils.messages import Warnings, spell
from .._utils.quoting import two_digits
from .._utils.statistics import median
from ..exceptions import SamplingWarning
from .chunks import Chunk, open_reader
from .rows import Recipe
from .training import clean_each

MOST_OBJECTS_CHECKED = 16
# One setting serves all curves, and changes the columns of all. So it is advised only if this fraction of them need it.
FRACTION_AFFECTED = 1 / 8
# Stricter than for one result. Mild unevenness that a whole survey shares biases all of its rows alike.
SMALL_PART_OF_A_CURVE = 1 / 5


def check_dense_stretches(recipe: Recipe, whole: Chunk) -> Warnings:
    """Check whether a dense stretch decides the ACF of many curves, at the lags of the columns."""
    if recipe.preparation.decluster is not None:
        return []
    sample = whole[:: (len(whole.ids) - 1) // MOST_OBJECTS_CHECKED + 1 or 1]
    reader = open_reader(sample.ids, recipe.columns, recipe.time_unit, skips_unusable=True)
    curves, _ = clean_each(sample.packed(reader), recipe.bands, reader.notes)
    stretches = [(points, find_dense_stretch(points.t[1:] - points.t[:-1])) for points in curves]
    dense = [(points, stretch) for points, stretch in stretches if stretch and stretch.fraction < SMALL_PART_OF_A_CURVE]
    if not dense or len(dense) < FRACTION_AFFECTED * len(curves):
        return []
    fix = {"decluster": two_digits(median(np.array([stretch.usual_step for _, stretch in dense])))}
    changed = [(stretch, change) for points, stretch in dense if (change := _change(points, recipe, fix["decluster"]))]
    if len(changed) < FRACTION_AFFECTED * len(curves):
        return []
    stretch, change = changed[0]
    cause = describe_stretch(f"the curve in {len(changed)} of the {len(curves)} that were checked", stretch)
    advice = f"Give each stretch of time one vote with {spell(fix)}: in one, that {change.describe(recipe.time_unit)}."
    return [SamplingWarning(f"{cause}. {advice}", fix=fix)]


def _change(points: Points, recipe: Recipe, decluster: float) -> Change | None:
    """Return the largest change that declustering makes to the ACF of one curve, if there is a clear one."""
    settings = recipe.settings._replace(normalization="pearson", method="auto")
    lags = np.abs(recipe.lags)
    sums = []
    with suppress(DataFault):
        for length in None, decluster:
            series, _ = prepare(points, recipe.preparation._replace(decluster=length))
            own_width = auto_bin_width(series)
            widths = (recipe.bin_width or own_width) + recipe.relative_width * lags
            sums.append(widening_sums(Problem(series, series, settings), lags, widths))
        before, after = (normalize(one, settings) for one in sums)
        return find_change(lags, before, after, sums[1][W], own_width, is_auto=True)
    return None
