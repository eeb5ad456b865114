"""The one model of random variation: `process.py` says what it is, and `fitting.py` fits it."""
