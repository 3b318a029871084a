"""LAS well logs."""
