"""Three ways to the same kernel-weighted pair sums, and the choice among them."""
