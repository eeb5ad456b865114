"""From users' objects to clean points, in four steps that `reader.py` takes in turn.

1. `curves.py` and `collections.py` recognise what the user holds, and take it apart into columns.
2. `column_choice.py` chooses the time, value, error and group among them, and `row_checks.py` looks at the others.
3. `points.py` turns them into numbers, with `times.py`, `dates.py` and `units.py`.
4. `cleaning.py` drops what is missing, sorts, and refuses what cannot be correlated.

No step imports a later one. `arrays.py`, `contents.py` and `names.py` let each of them look at a single column.
"""
