"""Applying what an archive's row says of its columns: sentinels, limits, zero points and signs."""

from typing import Any

import numpy as np

from .._utils.types import Floats, Mask
from ..exceptions import ReadingWarning
from .archives import Archive, Limits, Sign
from .arrays import MAX_FRACTION_LOST, DataFault, as_array, read_codes, read_values
from .contents import mark_limits, mark_words
from .curves import Curve, Table
from .names import archive_of, key_of, with_keys
from .units import caption_with_unit, read_errors

AB_MAGNITUDE_OF_MICROJANSKY = 23.9  # By the definition of AB magnitudes.
# Surveys saturate on far fainter stars, so smaller magnitudes have had their mean subtracted, and may well be negative.
BRIGHTEST_MAGNITUDE = 5.0
RELATIVE_FLUX_PER_MAGNITUDE = 0.4 * np.log(10)  # |d ln(flux) / d mag|


def apply_meanings(curve: Curve, table: Table, value: Any) -> Curve:
    """Return a curve whose values and errors are what the table's archive means by them.

    `curve` holds columns of `table`, and `value` is the name of its values. No row is removed: one that holds no
    measurement gets the value NaN. A curve of no known archive comes back as it is.
    """
    archive = archive_of(table.columns)
    key = key_of(value)
    has_codes = archive.sentinel is not None or archive.end_of_object is not None
    if not (has_codes or key in archive.limits or key in archive.signs or key in archive.zero_points):
        return curve
    shape = np.shape(curve.t)
    if len(shape) != 1 or np.shape(curve.x) != shape or np.shape(curve.err) not in (shape, ()):
        return curve  # A later step names the columns that do not match.

    if key in archive.limits:
        curve = _without_limits(curve, value, archive.limits[key], _column(table, archive.values[key], shape))
    if has_codes:
        curve = _without_codes(curve, value, archive)
    if key in archive.zero_points and (found := _column(table, [archive.zero_points[key]], shape)):
        curve = _on_one_zero_point(curve, value, read_values(found[1], repr(found[0])))
    if key in archive.signs:
        curve = _with_signs(curve, value, archive.signs[key], table)
    return curve


def _column(table: Table, keys: Any, shape: tuple[int, ...]) -> tuple[Any, Any] | None:
    """Return the name and the contents of the first column that has one of these keys, and an entry for each row."""
    columns = ((name, table.columns[name]) for name in with_keys(keys, table.columns))
    return next(((name, column) for name, column in columns if np.shape(column) == shape), None)


def _as_floats(curve: Curve, value: Any, is_blank: Mask | None = None) -> Curve:
    """Read the values and the errors, with NaN in the rows that are blank. Their unit moves to the caption."""

    def blanked(column: Any) -> Any:
        array, mask = as_array(column, repr(value))
        if is_blank is None or array.dtype.kind not in "OUST" or not array.ndim:
            return column
        return np.ma.array(array, mask=is_blank if mask is None else is_blank | mask)

    x = read_values(blanked(curve.x), f"The column {value!r}")
    err = None if curve.err is None else read_errors(blanked(curve.err), curve.x, len(x), f"The error of {value!r}")
    if is_blank is not None:
        x = np.where(is_blank, np.nan, x)
    return curve._replace(x=x, err=err, caption=caption_with_unit(curve.caption, curve.x))


def _with_warning(curve: Curve, message: str) -> Curve:
    return curve._replace(warnings=(*curve.warnings, ReadingWarning(message)))


def _without_limits(curve: Curve, value: Any, limits: Limits, errors: tuple[Any, Any] | None) -> Curve:
    """Blank the limits. `errors` is the archive's column of errors, which marks them even if the user ignores it."""
    is_limit = mark_limits(curve.x)
    has_value = is_limit | ~np.isnan(_as_floats(curve._replace(err=None), value, is_limit).x)
    evidence = ""
    if errors is not None:
        name, column = errors
        err = _as_floats(Curve(curve.t, column), name, mark_words(column)).x
        is_limit |= np.isnan(err) if limits.errors is None else (limits.errors[0] <= err) & (err <= limits.errors[1])
        evidence = f", as {name!r} shows"
    n_limits, n_values = np.count_nonzero(is_limit & has_value), np.count_nonzero(has_value)
    cause = f"{n_limits} of {n_values} values in {value!r} are limits or failed measurements{evidence}"
    if 0 < n_limits == n_values:
        raise DataFault(f"{cause}, so none is left.")
    if is_limit.any():
        curve = _as_floats(curve, value, is_limit)
    if n_limits > MAX_FRACTION_LOST * n_values:
        return _with_warning(curve, f"{cause}, and are read as missing. The rest under-represent the faint states.")
    return curve


def _without_codes(curve: Curve, value: Any, archive: Archive) -> Curve:
    """Blank the sentinels, and the rows that separate objects."""
    curve = _as_floats(curve, value, mark_ends_of_objects(curve, archive))
    if archive.sentinel is None:
        return curve
    is_missing = (curve.x == archive.sentinel) | _mark_times(curve, archive.sentinel)
    return curve._replace(
        x=np.where(is_missing, np.nan, curve.x),
        err=None if curve.err is None else np.where(curve.err == archive.sentinel, np.nan, curve.err),
    )


def mark_ends_of_objects(curve: Curve, archive: Archive) -> Mask | None:
    """Mark the rows that only separate one object from the next, or return None if the table can have none."""
    return None if archive.end_of_object is None else _mark_times(curve, archive.end_of_object)


def _mark_times(curve: Curve, code: float) -> Mask:
    times, _ = as_array(curve.t, "t")
    return times == code if times.dtype.kind in "fi" else np.zeros(times.shape, bool)


def _microjansky(magnitudes: Floats) -> Floats:
    return 10 ** (0.4 * (AB_MAGNITUDE_OF_MICROJANSKY - magnitudes))


def _on_one_zero_point(curve: Curve, value: Any, zero_points: Floats) -> Curve:
    """Turn counts, of which one has the AB magnitude in `zero_points`, into µJy."""
    if np.isnan(zero_points).all():
        return curve
    curve = _as_floats(curve, value)
    flux_per_count = _microjansky(zero_points)
    return curve._replace(
        x=curve.x * flux_per_count,
        err=None if curve.err is None else curve.err * flux_per_count,
        caption=curve.caption._replace(value=f"{key_of(value)} [µJy]"),
    )


def _with_signs(curve: Curve, value: Any, sign: Sign, table: Table) -> Curve:
    """Deal with magnitudes that give only the size of a negative flux.

    A few are blanked, so that the curve stays comparable with other curves of magnitudes. If there are more, they are
    part of the signal, and only fluxes can show it.
    """
    numbers = _as_floats(curve, value)
    has_value = ~np.isnan(numbers.x)
    if sign.column is None:
        are_apparent = has_value.any() and np.median(np.abs(numbers.x[has_value])) > BRIGHTEST_MAGNITUDE
        is_negative, evidence = are_apparent & (numbers.x < 0), "their minus sign"
    elif found := _column(table, [sign.column], has_value.shape):
        indices, codes = read_codes(found[1], repr(found[0]))
        is_negative = has_value & np.array([code in sign.negative for code in codes] + [False])[indices]
        evidence = repr(found[0])
    else:
        return curve
    if not is_negative.any():
        return curve
    # Each object of a long table is judged by itself, as it would be in a table of its own.
    is_long_table = table.curve_of_row is not None and len(table.curve_of_row) == len(is_negative)
    curves = np.asarray(table.curve_of_row) if is_long_table else np.zeros(len(is_negative), int)
    needs_fluxes = np.bincount(curves, is_negative) > MAX_FRACTION_LOST * np.bincount(curves, has_value)
    count = f"{is_negative.sum()} of {has_value.sum()}"
    cause = f"{count} magnitudes in {value!r} stand for a negative flux, as {evidence} shows"
    blanked = numbers._replace(x=np.where(is_negative, np.nan, numbers.x))
    if not needs_fluxes.any():
        return _with_warning(blanked, f"{cause}, and are read as missing. To keep them, pass fluxes.")

    is_converted = needs_fluxes[curves]
    size = _microjansky(np.abs(numbers.x))
    error_factor = np.where(is_converted, RELATIVE_FLUX_PER_MAGNITUDE * size, 1.0)
    converted = numbers._replace(
        x=np.where(is_converted, np.where(is_negative, -size, size), blanked.x),
        err=None if numbers.err is None else error_factor * numbers.err,
        caption=numbers.caption._replace(value=f"Flux from {value} [µJy]", is_magnitude=False),
    )
    outcome = "all are read as fluxes in µJy"
    if not needs_fluxes.all():
        outcome = f"the {needs_fluxes.sum()} curves with many are read as fluxes in µJy, and the others lose those rows"
    return _with_warning(
        converted, f"{cause}, so {outcome}. A flux rises when a magnitude falls, which turns a cross-correlation over."
    )
