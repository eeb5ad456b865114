"""The scikit-learn estimator of one correlation function."""
