"""Ways to draw replicates of a correlation, and the seeds and workers that they share."""
