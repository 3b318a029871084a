"""The check of smoothing radii that are given in Python."""

from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError


def checked_radii(radii: Sequence[int], name: str) -> list[int]:
    """Radii in traces, one for each axis of position, refused unless they are whole and positive."""
    values = np.asarray(radii)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not ((values >= 1) & (values % 1 == 0)).all():
        raise QscatterError(f"{name}={radii!r} must list whole radii of 1 or more traces, one for each axis, as (5, 1)")
    return [int(radius) for radius in values]
