"""What every stage shares: compilation, workers, warnings and array types."""
