"""The NUFFT and FFT back ends: fit sums cross-spectra, and a query smooths their inverse on a grid of lags."""
