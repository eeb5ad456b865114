"""Step 2: choosing the columns of a table, by the archive that it is from and then by general rules."""
