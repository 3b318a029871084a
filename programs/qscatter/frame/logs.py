"""Logs as the programs take them: RSF from sffromlas or sfpetro, or a LAS file."""

from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.las.reader import read_las
from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.program import Program
from qscatter.rocks.log_curves import Curve, standardise
from qscatter.rocks.petrophysics import UNITS, petrophysics
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

USE_HELP = "which curve serves as a kind of log, as in DT:DTCO,RT:ILD"
UNITS_HELP = "units that overrule the file's, as in DT:us/m,NPHI:%"


def pairs(items: Sequence[str], parameter: str) -> dict[str, str]:
    """The NAME:value items of use= or units=."""
    if bad := [item for item in items if not all(item.partition(":")[::2])]:
        raise QscatterError(f"{parameter}={bad[0]} must be two parts with a colon between them")
    split = [item.split(":", 1) for item in items]
    return {name.upper(): value.upper() if parameter == "use" else value for name, value in split}


def rsf_logs(reader: RsfReader, chosen: Mapping[str, str], overruled: Mapping[str, str]) -> tuple[Axis, list[Curve]]:
    listed = curve_names(reader.keys, reader.axes, reader.name)
    values, axes = split_curves(reader.read_all(), reader.axes, len(listed)) if listed else (np.zeros(0), [Axis(1)])
    depth = max(axes, key=lambda axis: (axis.n, measures(axis.unit, "m")))
    if not listed or values.shape[1] != depth.n or measures(depth.unit, "s"):
        raise QscatterError(
            f"{reader.name} must be logs, as depth by curve with the key curves=: make it with sffromlas"
        )
    names, units = zip(*listed, strict=True)
    return depth.to("m"), standardise(list(names), list(units), values.astype(float), chosen, overruled)


def rock_properties(program: Program, path: str) -> tuple[Array, dict[str, Array]]:
    """Depths, downwards, and the curves of sfpetro: as the file has them, else by sfpetro's defaults."""
    if path.lower().endswith(".las"):
        well = read_las(path)
        depths = well.depth.values
        curves = standardise(well.names, well.units, well.values, {}, {})
    else:
        reader = program.open(path)
        depth, curves = rsf_logs(reader, {}, {})
        depths = level_values(reader.keys, depth)
    if not (usable := {curve.name: curve.values for curve in curves if curve.settled}):
        raise QscatterError(f"{path} has none of the usual logs; it has {', '.join(curve.name for curve in curves)}")
    found = petrophysics(usable).curves
    found |= {
        c.name: c.values for c in curves if c.name in UNITS and c.name not in ("VP", "VS", "RHO") and c.unit != "%"
    }
    order = np.argsort(depths)
    return depths[order], {name: values[order] for name, values in found.items()}
