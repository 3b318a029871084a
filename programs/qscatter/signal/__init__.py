"""Axes, windows, spectra, line fits and filters that every method shares."""
