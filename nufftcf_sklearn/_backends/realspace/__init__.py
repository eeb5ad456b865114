"""The real-space back end, and the loops among which it chooses."""
