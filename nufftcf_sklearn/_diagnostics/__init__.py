"""The checks of a series or a correlation that end in a warning. Those of reading are in `_input`."""
