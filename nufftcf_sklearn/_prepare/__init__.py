"""From clean points to the weighted, standardised series that are correlated."""
