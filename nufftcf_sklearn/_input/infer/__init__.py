"""All guesses about what a user's data mean. No code outside this folder knows a usual name or an archive.

`inference.py` makes the `Schema` of a table, with `columns.py`, `vocabulary.py` and `archives.py`. `layout.py` tells
how a container is arranged, `jumps.py` finds labels by their effect, and `misread_files.py` a wrong separator.
"""

from .inference import infer_schema

__all__ = ["infer_schema"]
