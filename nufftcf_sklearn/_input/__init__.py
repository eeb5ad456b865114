"""From users' objects to clean points. All guessing is in `infer/`, and `reader.py` takes these steps in turn.

1. `tables.py`, `curves.py`, `nested.py` and `collections.py` take what the user holds apart into columns.
2. `infer_schema` says how a table is to be read, as a frozen `Schema`, within the user's `ColumnChoice`.
3. `meanings.py` applies that schema, and `row_checks.py` looks at the columns that it lists as labels and flags.
4. `points.py` turns the columns into numbers, with `times.py`, `dates.py`, `date_parts.py` and `units.py`.
5. `cleaning.py` drops what is missing, sorts, and refuses what cannot be correlated.

Where it can be, a collection is joined into one long table, which takes steps 2 to 4 once for all of its curves.
"""
