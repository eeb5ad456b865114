"""Step 1: recognising a table, a curve or a collection, and taking it apart."""
