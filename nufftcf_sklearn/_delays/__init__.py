"""Time delays: `estimate_delay` (centroid*.py), `fit_delay_model` (model*.py) and `zdcf` (zdcf*.py)."""
