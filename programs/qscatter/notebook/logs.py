"""Named curves against depth, as the methods that read logs take them."""

from collections.abc import Mapping

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Labelled
from qscatter.notebook.grids import describe_grid, in_unit, level_depths
from qscatter.notebook.roles import curves_of
from qscatter.rocks.log_curves import Curve, header_bit_size, is_raw, screened, standardise
from qscatter.rocks.petrophysics import UNITS, petrophysics
from qscatter.signal.axes import Array

_ALSO_LOGGED = {"VP": "VP", "VS": "VS", "RHO": "RHOB"}  # results of petrophysics, and the logs of them


def _screened(curves: list[Curve], logs: Labelled, bit_size: float | None = None) -> list[Curve]:
    if is_raw(logs.keys):
        return curves
    return screened(curves, bit_size or header_bit_size(logs.keys), "raw=True in read_las or petrophysics keeps them")


def usual_logs(
    logs: Labelled, use: Mapping[str, str], units: Mapping[str, str], bit_size: float | None = None
) -> dict[str, Array]:
    """The logs that sfpetro would find, under their usual names, in the units of `petrophysics` and without faults."""
    curves = curves_of(logs)
    found = standardise(
        [name.upper() for name in curves],
        [curve.unit for curve in curves.values()],
        np.array([curve.data.ravel() for curve in curves.values()], float),
        {kind.upper(): name.upper() for kind, name in use.items()},
        {name.upper(): unit for name, unit in units.items()},
    )
    found = _screened(found, logs, bit_size)
    usable = {curve.name: curve.values for curve in found if curve.settled and np.isfinite(curve.values).any()}
    if not usable:
        raise QscatterError(f"{logs.name} has none of the usual logs; it has {', '.join(curves)}")
    return usable


def log_depths(logs: Labelled) -> Array:
    along = [dimension for dimension in logs.dimensions if not dimension.holds_curves and dimension.axis.n > 1]
    depths = level_depths(along[0]) if len(along) == 1 else None
    if depths is None:
        raise QscatterError(f"{logs.name} must be curves against depth, and is {describe_grid(logs.dimensions)}")
    return depths


def rock_properties(logs: Labelled) -> dict[str, Array]:
    """The curves of `petrophysics`: those given; and where there are other logs, the rest by its defaults."""
    curves = curves_of(logs)
    given = {name: in_unit(curve, UNITS[name]).data.ravel() for name, curve in curves.items() if name in UNITS}
    if curves.keys() <= UNITS.keys():
        logged = [
            Curve(_ALSO_LOGGED[name], UNITS[name], given[name], mnemonic=name, settled=True)
            for name in _ALSO_LOGGED
            if name in given
        ]
        return given | {curve.mnemonic: curve.values for curve in _screened(logged, logs)}
    derived = {name: values for name, values in given.items() if name not in _ALSO_LOGGED}
    return petrophysics(usual_logs(logs, {}, {}), raw=True).curves | derived
