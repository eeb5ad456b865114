"""What results have in common, and their plots."""
