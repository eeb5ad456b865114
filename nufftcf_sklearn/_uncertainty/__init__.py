"""`bootstrap` and `significance`: blocks, FR/RSS, surrogates and seeds, with their checks."""
