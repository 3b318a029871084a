from dataclasses import fields

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.writer import RsfWriter
from qscatter.frame.inputs import TraceField, require_real, trace_blocks
from qscatter.frame.parameters import choice, input_file, number, number_or_file, numbers, output_file
from qscatter.frame.program import Program
from qscatter.frame.rocks import model_keys
from qscatter.rocks import template
from qscatter.rocks.heavy_oil import RockModel, steam_rock
from qscatter.signal.axes import Axis

_M = RockModel
_OUTPUTS = {
    "vs": ("Vs", "m/s"),
    "rho": ("Density", "kg/m3"),
    "q": ("Q", ""),
    "qs": ("Qs", ""),
    "viscosity": ("Viscosity", "mPa s"),
}


class SteamRock(Program):
    """Rock physics of heavy-oil sand and IHS under steam: a template, or whole volumes.

    The template raises the pressure, then the temperature, and then replaces the oil. The parameters from glassy= to
    steamloss= are a calibration to the behaviour that the papers describe, not published values.
    """

    writes = "the template, as step by curve by rock; with temperature=, Vp on that file's grid"
    example = "sfsteamrock injection=2.5 confining=5 > template.rsf"

    confining: float = number("overburden pressure", _M.confining, "MPa", above=0)
    initialpressure: float = number("pore pressure before steam", _M.initialpressure, "MPa", above=0)
    injection: float = number("injection pressure", _M.injection, "MPa", above=0, most=16)
    initialtemperature: float = number("temperature before steam", _M.initialtemperature, "C")
    water: float = number("water saturation before steam", _M.water, least=0, most=1)
    residual: float = number("oil saturation that is left in the end", _M.residual, least=0, most=1)
    oildensity: float = number("the oil's density at the surface", _M.oildensity, "kg/m3", least=700, most=1079)
    frequency: float = number("seismic frequency", _M.frequency, "Hz", above=0)
    critical: float = number("critical porosity", _M.critical, above=0, most=0.6)
    contacts: float = number("contacts per grain", _M.contacts, above=0)
    friction: float = number("share of the contacts that do not slip", _M.friction, least=0, most=1)
    glassy: float = number("the cold oil's shear modulus at high frequency", _M.glassy, "GPa", above=0, most=3)
    breadth: float = number("Cole-Cole exponent: 1 is a Maxwell oil, and less is broader", _M.breadth, above=0, most=1)
    confinement: float = number("factor on the oil's relaxation time in pores", _M.confinement, above=0)
    coating: float = number("weight of the term that keeps moduli above their lower bound", _M.coating, least=0, most=2)
    patchiness: float = number("Brie exponent of steam in liquid: 1 is patchy, 40 uniform", _M.patchiness, least=1)
    backgroundq: float = number("Q apart from the oil and the steam", _M.backgroundq, above=0)
    steamloss: float = number("1/Q added at a steam saturation of one half", _M.steamloss, least=0)
    sand: tuple[float, ...] = numbers("template: porosities of clean sand", template.SAND)
    ihs: tuple[float, ...] = numbers("template: porosities of IHS", template.IHS)
    clays: tuple[float, float] = numbers("template: clay fractions of sand and of IHS", template.CLAYS, count=2)
    displacing: str = choice("template: what replaces the oil", ("steam", "water"), "steam")
    hottest: float | None = number("template: last temperature; by default that of steam", unit="C")
    temperature: str | None = input_file("volumes: temperature in C")
    pressure: float | str | None = number_or_file("volumes: pore pressure; by default the initial one", unit="MPa")
    porosity: float | str = number_or_file("volumes: porosity", 0.33)
    clay: float | str = number_or_file("volumes: clay fraction", template.CLAYS[0])
    steam: float | str = number_or_file("volumes: steam saturation", 0.0)
    sw: float | str | None = number_or_file("volumes: water saturation; by default water=")
    vs: str | None = output_file("volumes: Vs")
    rho: str | None = output_file("volumes: density")
    q: str | None = output_file("volumes: Q of P waves")
    qs: str | None = output_file("volumes: Q of S waves")
    viscosity: str | None = output_file("volumes: the oil's viscosity in mPa s")

    def run(self) -> None:
        model = RockModel(**{field.name: getattr(self, field.name) for field in fields(RockModel)})
        if self.temperature:
            self._volumes(self.temperature, model)
            return
        if unused := self.given & {"pressure", "porosity", "clay", "steam", "sw", *_OUTPUTS}:
            raise QscatterError(f"{min(unused)}= is for volumes, which need temperature=")
        curves = template.steam_template(model, self.sand, self.ihs, self.clays, self.displacing, self.hottest)
        values = np.stack(list(curves.values()), 1)
        axes = [Axis(n, label=label) for n, label in zip(values.shape[::-1], ("Step", "Curve", "Rock"), strict=True)]
        drhomax, amax = template.extremes(curves)
        keys = curve_keys(list(curves), list(template.UNITS.values())) | model_keys(model)
        self.create(None, axes, np.float32, **keys, drhomax=drhomax, amax=amax).write(values)

    def _volumes(self, path: str, model: RockModel) -> None:
        heat = self.open(path)
        require_real(heat)
        unit = heat.keys.get("unit", "").strip("\N{DEGREE SIGN} ").upper().removeprefix("DEG").strip()
        if unit not in ("", "C", "CELSIUS", "K", "F"):
            raise QscatterError(f"{path} is in {heat.keys['unit']!r}; temperature must be in C, K or F")
        zero, size = {"K": (273.15, 1.0), "F": (32.0, 5 / 9)}.get(unit, (0.0, 1.0))
        pressure = TraceField(self, model.initialpressure if self.pressure is None else self.pressure, heat.axes, "MPa")
        shares = [
            TraceField(self, v, heat.axes, "1")
            for v in (self.porosity, self.clay, self.steam, self.sw)
            if v is not None
        ]
        writers: list[RsfWriter | None] = [
            self.create(None, heat.axes, np.float32, label="Vp", unit="m/s", **model_keys(model))
        ]
        writers += [
            self.create(p, heat.axes, label=n, unit=u) if (p := getattr(self, key)) else None
            for key, (n, u) in _OUTPUTS.items()
        ]
        for traces in trace_blocks(heat.traces, heat.samples):
            porosity, clay, steam, *water = (field(traces) for field in shares)
            rock = steam_rock(
                (heat.read(len(traces)) - zero) * size,
                pressure(traces),
                porosity,
                clay,
                steam,
                water[0] if water else None,
                model,
            )
            for writer, values in zip(writers, rock, strict=True):
                if writer:
                    writer.write(values)


main = SteamRock.main
