"""Splitting a text file into a table, however a spreadsheet or an archive has saved it.

What the columns mean, and how their dates are spelled, is left to the library.
"""

import csv
import io
import re
import sys
import unicodedata
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pandas as pd


@contextmanager
def exit_on_bad_input(path=None):
    """End the program with the message alone, if a file cannot be read or the library refuses its data."""
    try:
        yield
    except (OSError, TypeError, ValueError, csv.Error) as error:
        sys.exit(f"{path}: {error}" if path else str(error))


def read_table(path):
    """Return the table in a file. Without a header, its columns are called time, value and error."""
    with exit_on_bad_input(path):
        content = unicodedata.normalize("NFKC", _decode(Path(path).read_bytes())).replace("−", "-")
        lines = [line for line in content.splitlines() if line.strip(' \t,;|"')]
        data = [line for line in lines if not re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", line)]  # "#DIV/0!" is no comment.
        if len(data) < 2:
            raise ValueError("The file holds no table.")
        # A comma may be the decimal sign, and so it is the separator only if no other is on most lines.
        separator = next((mark for mark in "\t;|," if 2 * sum(mark in line for line in data) > len(data)), None)
        rows = [_split(line, separator) for line in data]
        counts = list(map(_count_numbers, rows))
        first = counts.index(next((count for count in counts if count >= 2), max(counts)))
        width = Counter(map(len, rows[first:])).most_common(1)[0][0]
        while first and counts[first - 1] and len(rows[first - 1]) == width:  # A row with a gap or a word in it.
            first -= 1
        # Titles and notes come above the header, and a row of units may come below it.
        above = (_split(line.lstrip("# "), separator) for line in lines[: lines.index(data[first])])
        headers = [row for row in above if len(row) >= width and sum(map(bool, row)) >= min(2, width)]
        headers = [row for row in headers if len(row) == width or not row[-1]]
        names = headers[-2 if len(headers) > 1 and _holds_units(headers[-1]) else -1] if headers else None
        if names is None and width > 3:
            raise ValueError(f"The file has {width} columns, but no header that names them.")
        names = (names or ["time", "value", "error"])[:width]
        if long := [row for row in rows[first:] if any(row[width:])]:
            raise ValueError(f"The row {long[0]} has more than {width} fields.")
        text = io.StringIO()
        csv.writer(text).writerows([names, *(row[:width] for row in rows[first:] if row[:width] != names)])
        has_commas = any(re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", cell) for row in rows[first:] for cell in row)
        return pd.read_csv(io.StringIO(text.getvalue()), decimal="," if has_commas and separator != "," else ".")


def _decode(raw):
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252")


def _split(line, separator):
    if separator is None:
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _count_numbers(row):
    """Count the cells that start as a number or a date does."""
    return sum(bool(re.match(r"[-+.,]*\d|[A-Z][a-z]+\.? \d\d?, \d{4}", cell)) for cell in row)


def _holds_units(row):
    is_header = any(re.fullmatch("date|time|m?jd|t", cell.lower()) for cell in row)
    return not is_header and all(re.fullmatch(r"[\[(].*[\])]|.{0,4}|.*[Yy]{4}.*", cell) for cell in row)
