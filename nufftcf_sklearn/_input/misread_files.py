"""Recognising a table whose file was split wrongly when it was read, so that the error can name the cause."""

from .arrays import as_array, is_missing
from .contents import SAMPLED_ENTRIES, holds_text, is_text_column, is_word, separator_advice
from .curves import Table

SEPARATORS = (";", "\t", ",", "|")


def advise_on_file(table: Table) -> str | None:
    """Return how to read the file again, if the table has one column only, whose name shows what went wrong."""
    names = [name for name in table.columns if name not in table.index_names]
    if len(names) != 1:
        return None
    separator = next((separator for separator in SEPARATORS if separator in str(names[0])), None)
    return None if separator is None else separator_advice(separator)


def refuse_header_among_rows(table: Table) -> None:
    """Raise if a row near the top holds nothing but words, above numbers: it is the real header, or a row of units."""
    # Below a title, pandas calls the other columns "Unnamed", and some of those may be empty.
    columns = [column for name, column in table.columns.items() if is_text_column(column) or "Unnamed" not in str(name)]
    if not all(map(is_text_column, columns)):
        return
    try:
        arrays = [as_array(column, "A column")[0].ravel() for column in columns]
    except ValueError:  # Lists of unequal length do not come from a file of text.
        return
    for index, row in enumerate(zip(*(array[:SAMPLED_ENTRIES] for array in arrays), strict=False)):
        if all(is_word(cell) and not is_missing(cell) for cell in row):
            if all(holds_text(array[index + 1 :]) for array in arrays):
                continue
            raise ValueError(
                f"Row {index} of the table holds only words, {list(map(str, row))}, and the columns are called "
                f"{list(table.columns)}. Read the file again with skiprows=, to skip a title above the header or a "
                "row of units below it."
            )
