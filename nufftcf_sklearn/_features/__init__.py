"""One row of correlation features for each curve of a collection."""
