"""Interval Q from a vertical seismic profile (Zhang and Stewart)."""
