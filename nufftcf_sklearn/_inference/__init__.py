"""One module for each public function that draws conclusions from a fitted estimator."""
