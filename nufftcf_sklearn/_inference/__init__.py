"""Error bars, significance, delays and periods, from a fitted estimator that is left unchanged."""
