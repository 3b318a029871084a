import numpy as np

from qscatter.errors import warn
from qscatter.files.rsf.curves import curve_keys
from qscatter.frame.logs import UNITS_HELP, USE_HELP, pairs, rsf_logs
from qscatter.frame.parameters import flag, number, texts
from qscatter.frame.program import Program
from qscatter.rocks.log_curves import header_bit_size, is_raw, screened, usable_logs
from qscatter.rocks.petrophysics import PARAMETERS, UNITS, petrophysics
from qscatter.signal.axes import Axis
from qscatter.signal.gaps import filled


class Petro(Program):
    """Shale volume, porosity, Simandoux saturation, clay-bound water, velocities and impedances from logs.

    Values that are not given are assumed or taken from the logs; they are printed, and kept in the header. A result
    that the logs cannot give is NaN. Padding, flat runs, spikes, washouts and impossible values become gaps first, and
    are counted in a warning.
    """

    reads = "logs from sffromlas"
    writes = "VSH PHIT PHIE SW CBW (fractions), VP VS (m/s), RHO (kg/m3), VPVS, IP and IS, then the other logs"
    example = "sfpetro < logs.rsf rw=0.4 | sftotable table=rocks.las"

    grclean: float | None = number("gamma ray of clean sand; by default the log's 1st percentile", unit="gAPI")
    grshale: float | None = number("gamma ray of shale; by default its 99th percentile", unit="gAPI")
    rhomatrix: float | None = number("grain density; by default 2650", unit="kg/m3", above=1000)
    rhofluid: float | None = number("pore fluid density; by default 1000", unit="kg/m3", above=10)
    dphishale: float | None = number(
        "density porosity of shale; by default that of the shaliest depths", least=-0.2, most=1
    )
    nphishale: float | None = number("neutron porosity of shale; likewise", least=0, most=1)
    rshale: float | None = number("resistivity of shale; likewise", unit="ohm m", above=0)
    rw: float | None = number("water resistivity; by default from the wettest clean rock", unit="ohm m", above=0)
    a: float | None = number("tortuosity factor; by default 1", above=0)
    m: float | None = number("cementation exponent; by default 2", above=0)
    n: float | None = number("saturation exponent; by default 2", above=0)
    use: tuple[str, ...] = texts(USE_HELP)
    units: tuple[str, ...] = texts(UNITS_HELP)
    fill: float | None = number("value for gaps, in place of NaN")
    bitsize: float | None = number("bit size, by which washouts are judged; by default the file's", unit="mm", least=60)
    raw: bool | None = flag("use the logs as they are, faults and all; by default as sffromlas was told", None)

    def run(self) -> None:
        depth, logs = rsf_logs(self.input, pairs(self.use, "use"), pairs(self.units, "units"))
        raw = is_raw(self.input.keys) if self.raw is None else self.raw
        if not raw:
            logs = screened(logs, self.bitsize or header_bit_size(self.input.keys), "raw=y keeps them")
        usable = usable_logs(logs)
        given = {name: getattr(self, name) for name in PARAMETERS if name in self.given}
        properties, assumed = petrophysics(usable, raw=True, **given)

        # The logs follow the properties, but for those that have become one.
        kept = [curve for curve in logs if not (curve.settled and curve.name in properties)]
        names = list(properties)
        for curve in kept:
            if curve.name in properties:
                names.append(f"{curve.name}_LOG")
            else:
                names.append(curve.name)
        keys = curve_keys(names, [*UNITS.values(), *(curve.unit for curve in kept)]) | {"mnemonics": ""}
        if self.raw is not None:
            keys["raw"] = "y" if raw else "n"
        if self.bitsize:
            keys["bitsize"] = f"{self.bitsize:g}"
        # The depths stay in the input's own unit.
        depth = next(axis for axis in self.input.axes if axis.n == depth.n and axis.label == depth.label)
        output = self.create(None, [depth, Axis(len(names), label="Curve")], np.float32, **keys, **assumed)
        if assumed:
            self.say("assumed " + " ".join(f"{name}={value:.4g}" for name, value in assumed.items()))
        if empty := [name for name, values in properties.items() if not np.isfinite(values).any()]:
            warn(f"{', '.join(empty)} cannot be found from {', '.join(usable)}, and are NaN")
        output.write(filled(np.array([*properties.values(), *(curve.values for curve in kept)]), self.fill))


main = Petro.main
