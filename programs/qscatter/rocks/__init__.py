"""Petrophysics and heavy-oil rock physics."""
