"""Applying a `Schema`: taking its columns out of a table, with their sentinels, limits, zero points and signs."""

from typing import Any

import numpy as np

from .._utils.notes import Note
from .._utils.ragged import Grouping
from .._utils.types import Caption, Floats, Integers, Mask, UserData
from ..exceptions import ReadingWarning
from .arrays import MAX_FRACTION_LOST, DataFault, as_array, read_values, shape_of
from .contents import mark_limits, mark_words
from .curves import Curve
from .date_parts import join_date
from .labels import read_codes
from .schema import FLUX_EFFECT, Schema
from .tables import Table
from .units import caption_with_unit, read_errors

AB_MAGNITUDE_OF_MICROJANSKY = 23.9  # By the definition of AB magnitudes.
# Surveys saturate on far fainter stars, so smaller magnitudes have had their mean subtracted, and may well be negative.
BRIGHTEST_MAGNITUDE = 5.0
NEGATIVE_CODES = ("f", "0", "false", "-1", "negative")  # In a column of signs.
RELATIVE_FLUX_PER_MAGNITUDE = 0.4 * np.log(10)  # |d ln(flux) / d mag|


def take_columns(table: Table, schema: Schema) -> Curve:
    """Return the columns that the schema names, with a date in parts joined."""
    names = schema.value, schema.error, schema.group
    x, err, groups = (None if name is None else table.columns[name] for name in names)
    parts = table.parts_of(schema.time)
    t = join_date(parts, table.columns) if schema.joins_date else table.columns[parts[0]]
    end = table.columns[parts[1]] if len(parts) == 2 and not schema.joins_date else None
    caption = Caption(schema.header, str(schema.value), schema.is_magnitude)
    curves = range(1 if table.grouping is None else len(table.grouping.lengths))
    notes = tuple(Note(ReadingWarning(text, fix=fix and {"columns": fix}), curves) for text, fix in schema.warnings)
    return Curve(t, x, err, groups, None, end, schema.columns, caption, schema.unit, table.grouping, notes)


def apply_meanings(curve: Curve, table: Table, schema: Schema, grouping: Grouping) -> Curve:
    """Return a curve whose values and errors are what its archive means by them. `grouping` divides its rows.

    No row is removed: one that holds no measurement gets the value NaN.
    """

    def column(name: Any) -> UserData:
        """Return a column if it has an entry for each row, which the scalar in a dict has not."""
        return table.columns[name] if name is not None and shape_of(table.columns[name]) == shape_of(curve.x) else None

    value = schema.value
    if schema.has_limits:
        curve = _without_limits(curve, schema, column(schema.limit_column), grouping)
    if schema.end_of_object is not None:
        curve = _as_floats(curve, value, mark_times(curve, schema.end_of_object))
    if schema.sentinel is not None:
        curve = _without_sentinels(_as_floats(curve, value), schema.sentinel)
    if (zero_points := column(schema.zero_point)) is not None:
        curve = _on_one_zero_point(curve, value, read_values(zero_points, repr(schema.zero_point)))
    if schema.has_signs and (schema.sign_column is None or column(schema.sign_column) is not None):
        curve = _with_signs(curve, schema, column(schema.sign_column), grouping)
    return curve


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


def _with_warning(curve: Curve, message: str, curves: Integers) -> Curve:
    return curve._replace(notes=(*curve.notes, Note(ReadingWarning(message), curves)))


def _without_limits(curve: Curve, schema: Schema, errors: UserData, grouping: Grouping) -> Curve:
    """Blank the limits. `errors` is the schema's `limit_column`, or None."""
    value, marking, is_limit = schema.value, schema.limit_errors, mark_limits(curve.x)
    has_value = is_limit | ~np.isnan(_as_floats(curve._replace(err=None), value, is_limit).x)
    if errors is not None:
        err = _as_floats(Curve(curve.t, errors), schema.limit_column, mark_words(errors)).x
        is_limit |= np.isnan(err) if marking is None else (marking[0] <= err) & (err <= marking[1])
    if not is_limit.any():
        return curve
    curve = _as_floats(curve, value, is_limit)
    n_limits, n_values = grouping.count_in_each(is_limit & has_value), grouping.count_in_each(has_value)
    if not len(many := np.flatnonzero(n_limits > MAX_FRACTION_LOST * n_values)):
        return curve
    count = f"{grouping.count_quoted(is_limit & has_value, many)} of {grouping.count_quoted(has_value, many)}"
    cause = f"{count} values in {value!r} are limits or failed measurements"
    cause += "" if errors is None else f", as {schema.limit_column!r} shows"
    if n_limits.sum() == n_values.sum():
        raise DataFault(f"{cause}, so none is left.")
    return _with_warning(curve, f"{cause}, and are read as missing. The rest under-represent the faint states.", many)


def _without_sentinels(curve: Curve, sentinel: float) -> Curve:
    is_missing = (curve.x == sentinel) | (sentinel < 0 and mark_times(curve, sentinel))
    err = None if curve.err is None else np.where(curve.err == sentinel, np.nan, curve.err)
    return curve._replace(x=np.where(is_missing, np.nan, curve.x), err=err)


def mark_times(curve: Curve, code: float) -> Mask:
    """Mark the rows whose time is this number."""
    times, _ = as_array(curve.t, "t")
    return times == code if times.dtype.kind in "fi" else np.zeros(times.shape, bool)


def _microjansky(magnitudes: Floats) -> Floats:
    return 10 ** (0.4 * (AB_MAGNITUDE_OF_MICROJANSKY - magnitudes))


def _on_one_zero_point(curve: Curve, value: Any, zero_points: Floats) -> Curve:
    """Turn counts, of which one has the AB magnitude in `zero_points`, into µJy."""
    if not (is_known := zero_points > 0).any():  # The others are NaN, or sentinels.
        return curve
    curve = _as_floats(curve, value)
    flux_per_count = _microjansky(np.where(is_known, zero_points, np.nan))
    return curve._replace(
        x=curve.x * flux_per_count,
        err=None if curve.err is None else curve.err * flux_per_count,
        caption=curve.caption._replace(value=f"{str(value).split()[0]} [µJy]"),
    )


def _with_signs(curve: Curve, schema: Schema, signs: UserData, grouping: Grouping) -> Curve:
    """Deal with magnitudes that give only the size of a negative flux. `signs` is the `sign_column`.

    A few are blanked, so that the curve stays comparable with other curves of magnitudes. If there are more, they are
    part of the signal, and only fluxes can show it.
    """
    numbers = _as_floats(curve, value := schema.value)
    has_value = ~np.isnan(numbers.x)
    if schema.sign_column is None:
        are_apparent = has_value.any() and np.median(np.abs(numbers.x[has_value])) > BRIGHTEST_MAGNITUDE
        is_negative, evidence = are_apparent & (numbers.x < 0), "their minus sign"
    else:
        indices, codes = read_codes(signs, repr(schema.sign_column))
        is_negative = has_value & np.array([code in NEGATIVE_CODES for code in codes] + [False])[indices]
        evidence = repr(schema.sign_column)
    if not is_negative.any():
        return curve
    n_negative, n_values = map(grouping.count_in_each, (is_negative, has_value))
    needs_fluxes = n_negative > MAX_FRACTION_LOST * n_values  # Each object is judged by itself.
    curves = np.flatnonzero(n_negative)
    count = f"{grouping.count_quoted(is_negative, curves)} of {grouping.count_quoted(has_value, curves)}"
    cause = f"{count} magnitudes in {value!r} stand for a negative flux, as {evidence} shows"
    blanked = numbers._replace(x=np.where(is_negative, np.nan, numbers.x))
    if not needs_fluxes.any():
        return _with_warning(blanked, f"{cause}, and are read as missing. To keep them, pass fluxes.", curves)

    is_converted = needs_fluxes[grouping.curve_of_row()]
    size = _microjansky(np.abs(numbers.x))
    error_factor = np.where(is_converted, RELATIVE_FLUX_PER_MAGNITUDE * size, 1.0)
    converted = numbers._replace(
        x=np.where(is_converted, np.where(is_negative, -size, size), blanked.x),
        err=None if numbers.err is None else error_factor * numbers.err,
        caption=numbers.caption._replace(value=f"Flux from {value} [µJy]", is_magnitude=False),
    )
    outcome = "all are read as fluxes in µJy"
    if not needs_fluxes[slice(None) if grouping.is_one_input else curves].all():
        outcome = f"the {needs_fluxes.sum()} curves with many are read as fluxes in µJy, and the others lose those rows"
    return _with_warning(converted, f"{cause}, so {outcome}. {FLUX_EFFECT}", curves)
