"""Velocity analysis: from the flatness of migrated gathers, or from the focusing of diffractions."""
