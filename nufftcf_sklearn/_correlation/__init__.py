"""From series to a correlation: one module for each way, behind the interface of interface.py."""
