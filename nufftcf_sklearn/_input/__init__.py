"""From users' objects to clean points, in four steps that `reader.py` takes in turn.

1. `curves.py` and `collections.py` recognise what the user holds, and take it apart into columns.
2. `column_choice.py` chooses the time, value, error and group among them, with `date_parts.py` and `misread_files.py`.
   `meanings.py` applies what `archives.py` says of them. `row_checks.py` and `labels.py` look at the other columns.
3. `points.py` turns them into numbers, with `times.py`, `dates.py` and `units.py`.
4. `cleaning.py` drops what is missing, sorts, and refuses what cannot be correlated.

`arrays.py`, `contents.py` and `names.py` let each step look at a single column. `arguments.py` sorts out the arguments
of `fit`, `parameters.py` checks single parameters, and `reshaping.py` holds `group_curves` and `stack`.
"""
