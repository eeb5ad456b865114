"""From users' objects to clean points, in four steps that `reading.py` takes in turn.

1. `containers/` recognises what the user holds, and takes it apart into bare columns.
2. `columns/` chooses the time, value, error and group among the columns of a table.
3. `conversion/` turns dates, units and text into numbers.
4. `cleaning.py` drops what is missing, sorts, and refuses what cannot be correlated.

No step imports a later one. `arrays.py` and `contents.py` let each of them look at a single column.
"""
