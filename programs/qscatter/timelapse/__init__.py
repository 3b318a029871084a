"""Time shifts, model updates, inversion and steam classes (Reine and others)."""
