"""Logs as the programs take them: RSF from sffromlas or sfpetro, or a LAS file."""

from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.las.reader import load_las
from qscatter.files.las.whole import standard_curves
from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.program import Program
from qscatter.rocks.log_curves import Curve, header_bit_size, is_raw, screened, standardise
from qscatter.rocks.petrophysics import UNITS, petrophysics
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

USE_HELP = "which curve serves as a kind of log, as in DT:DTCO,RT:ILD"
UNITS_HELP = "units that overrule the file's, as in DT:us/m,NPHI:%"


def pairs(items: Sequence[str], parameter: str) -> dict[str, str]:
    """The NAME:value items of use= or units=."""
    found = {}
    for item in items:
        name, _, value = item.partition(":")
        if not (name and value):
            raise QscatterError(f"{parameter}={item} must be two parts with a colon between them")
        if parameter == "use":
            value = value.upper()  # It names a curve.
        found[name.upper()] = value
    return found


def rsf_logs(reader: RsfReader, chosen: Mapping[str, str], overruled: Mapping[str, str]) -> tuple[Axis, list[Curve]]:
    """The depth axis, in metres, and the curves under their standard names."""
    not_logs = f"{reader.name} must be logs, as depth by curve with the key curves=: make it with sffromlas"
    listed = curve_names(reader.keys, reader.axes, reader.name)
    if not listed:
        raise QscatterError(not_logs)
    values, axes = split_curves(reader.read_all(), reader.axes, len(listed))
    depth = max(axes, key=lambda axis: (axis.n, measures(axis.unit, "m")))
    if values.shape[1] != depth.n or measures(depth.unit, "s"):
        raise QscatterError(not_logs)
    names, units = zip(*listed, strict=True)
    return depth.to("m"), standardise(list(names), list(units), values.astype(float), chosen, overruled)


def rock_properties(program: Program, path: str, also: Sequence[str] = ()) -> tuple[Array, dict[str, Array]]:
    """Depths, downwards, and the curves of sfpetro: as the file has them, else by sfpetro's defaults.

    The logs named in `also`, such as GR, come with them if the file has them.
    """
    remedy = f"in {path}; logs from sffromlas raw=y keep them"
    if path.lower().endswith(".las"):
        try:
            well = load_las(path)
        except QscatterError as error:
            if "=" in str(error):  # It names a parameter that this program lacks.
                raise QscatterError(f"{error} (to sffromlas, and give its result here)") from error
            raise
        depths = well.depth.values
        curves = screened(standard_curves(well, chosen={}, overruled={}), well.bit_size, remedy)
    else:
        reader = program.open(path)
        depth, curves = rsf_logs(reader, chosen={}, overruled={})
        depths = level_values(reader.keys, depth)
        if not is_raw(reader.keys):
            curves = screened(curves, header_bit_size(reader.keys), remedy)
    usable = {curve.name: curve.values for curve in curves if curve.settled}
    if not usable:
        raise QscatterError(f"{path} has none of the usual logs; it has {', '.join(curve.name for curve in curves)}")
    properties = petrophysics(usable, raw=True).curves
    for curve in curves:
        # The file's velocities and density have come through already, with their units checked.
        if curve.name in UNITS and curve.name not in ("VP", "VS", "RHO") and curve.unit != "%":
            properties[curve.name] = curve.values
    properties |= {name: usable[name] for name in also if name in usable}
    order = np.argsort(depths)
    return depths[order], {name: values[order] for name, values in properties.items()}
