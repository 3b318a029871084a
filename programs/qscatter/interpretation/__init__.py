"""Horizons, maps, well ties and initial models."""
