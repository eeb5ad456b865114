"""Step 3: converting dates, durations, units and text to numbers."""
