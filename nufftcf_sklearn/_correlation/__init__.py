"""From pair sums to a correlation that keeps the accuracy promise."""
