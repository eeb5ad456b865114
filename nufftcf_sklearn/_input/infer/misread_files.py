"""Recognising a table whose file was split wrongly when it was read, so that the error can name the cause."""

from .. import contents
from ..arrays import as_array, is_missing
from ..tables import Table


def advise_on_file(table: Table) -> str | None:
    """Return how to read the file again, if the names of the columns show that it was not split at its separator."""
    names = list(map(str, table.data_names))
    separator = next((mark for mark in ";\t|" if any(mark in name for name in names)), None)
    if separator is None and len(names) == 1 and contents.holds_text(column := table.columns[table.data_names[0]]):
        is_spaced = len(str(contents.first_entries(column)[0]).split()) >= len(names[0].split()) > 1
        separator = "," if "," in names[0] else r"\s+" if is_spaced and not contents.holds_any_dates(column) else None
    return separator and contents.separator_advice(separator)


def refuse_header_among_rows(table: Table) -> None:
    """Raise if a row near the top holds nothing but words, above numbers: it is the real header, or a row of units."""
    # Below a title, pandas calls the other columns "Unnamed", and some of those may be empty.
    columns = [one for name, one in table.columns.items() if contents.is_text_column(one) or "Unnamed" not in str(name)]
    if not all(map(contents.is_text_column, columns)):
        return
    try:
        arrays = [as_array(contents.first_rows(column, 5 * contents.SAMPLED_ENTRIES))[0].ravel() for column in columns]
    except ValueError:  # Lists of unequal length do not come from a file of text.
        return
    for index, row in enumerate(zip(*(array[: contents.SAMPLED_ENTRIES] for array in arrays), strict=False)):
        if all(map(_is_word, row)) and not all(contents.holds_text(array[index + 1 :]) for array in arrays):
            raise ValueError(
                f"Row {index} of the table holds only words, {list(map(str, row))}, and the columns are called "
                f"{list(table.columns)}. Read the file again with skiprows=, to skip a title above the header or a "
                "row of units below it."
            )


def _is_word(item: object) -> bool:
    """Tell text that is no number, limit or date, and does not stand for a missing entry."""
    if not isinstance(item, str) or is_missing(item) or contents.NUMBER_OR_LIMIT.fullmatch(item):
        return False
    return not (contents.ISO_START.match(item.strip()) or contents.is_spelled_date(item))
