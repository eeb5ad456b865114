"""Models of a series: red noise, spectra and periodic signals."""
