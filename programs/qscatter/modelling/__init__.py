"""Earth models, the Devito solver and survey noise."""
