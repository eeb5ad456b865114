"""Time delays: `estimate_delay` (centroid*.py), `fit_delay_model` (model*.py) and `zdcf` (zdcf*.py).

The checks of the first two share sensitivity.py and lag_zero.py, and their lags come from lags.py.
"""
