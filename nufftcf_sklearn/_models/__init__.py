"""What several subjects need: the noise model, least squares, the power spectrum and the test for a drift."""
