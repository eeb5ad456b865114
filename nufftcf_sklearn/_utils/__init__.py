"""What every folder shares: compilation, workers, warnings, and the common parts of results and plots."""
