"""Kirchhoff time migration and the scattered-energy image."""
