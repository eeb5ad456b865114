"""All guesses about which column is what: its role, its unit, and the archive whose rules apply.

Outside this folder, values are only decoded: how dates and hours are spelled, and how a rule of the schema falls on
each row. Checks there may refuse or warn, but choose no column.

`inference.py` makes the `Schema` of a table, with `columns.py`, `vocabulary.py` and `archives.py`. `layout.py` tells
how a container is arranged, `jumps.py` finds labels by their effect, and `misread_files.py` a wrong separator.
"""

from .inference import infer_schema

__all__ = ["infer_schema"]
