"""The scikit-learn estimators of one correlation function."""
