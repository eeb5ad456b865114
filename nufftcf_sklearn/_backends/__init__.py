"""Kernel-weighted sums over the pairs of two series, by NUFFT, by FFT or in real space, and the choice among these.

Start with `problem.py`, which defines the sums. `interpolation.py` has the sums of the interpolated CCF.
"""
