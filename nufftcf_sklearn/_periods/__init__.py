"""Periods: `estimate_period`, `find_periods`, `periodogram` and the rotation model."""
