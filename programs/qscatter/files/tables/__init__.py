"""Text tables: horizons, picks, tops and geometry."""
