from dataclasses import fields

import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.inputs import TraceField, require_real, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import choice, input_file, number, number_or_file, numbers, output_file
from qscatter.frame.rocks import model_keys, temperature_scale, write_template
from qscatter.rocks import template
from qscatter.rocks.heavy_oil import RockModel, steam_rock

# For each optional volume: its field of RockState, its label and its unit.
_OUTPUTS = {
    "vs": ("vs", "Vs", "m/s"),
    "rho": ("density", "Density", "kg/m3"),
    "q": ("qp", "Q", ""),
    "qs": ("qs", "Qs", ""),
    "viscosity": ("viscosity", "Viscosity", "mPa s"),
}
_VOLUME_PARAMETERS = {"pressure", "porosity", "clay", "steam", "sw", *_OUTPUTS}


class SteamRock(PairingProgram):
    """Rock physics of heavy-oil sand and IHS under steam: a template, or whole volumes.

    The template raises the pressure, then the temperature, and then replaces the oil. The parameters from glassy= to
    shearcoating= are a calibration to logs and to the papers, not published values. sffitrock fits your own rock.
    """

    writes = "the template, as step by curve by rock; with temperature=, Vp on that file's grid"
    example = "sfsteamrock injection=2.5 confining=5 > template.rsf"

    confining: float = number("overburden pressure", RockModel.confining, "MPa", above=0)
    initialpressure: float = number("pore pressure before steam", RockModel.initialpressure, "MPa", above=0)
    injection: float = number("injection pressure", RockModel.injection, "MPa", above=0, most=16)
    initialtemperature: float = number("temperature before steam", RockModel.initialtemperature, "C")
    water: float = number("water saturation before steam", RockModel.water, least=0, most=1)
    residual: float = number("oil saturation that is left in the end", RockModel.residual, least=0, most=1)
    oildensity: float = number("the oil's density at the surface", RockModel.oildensity, "kg/m3", least=700, most=1079)
    frequency: float = number(
        "seismic frequency; not calibrated for ultrasonic cores", RockModel.frequency, "Hz", above=0
    )
    critical: float = number("critical porosity", RockModel.critical, above=0, most=0.6)
    contacts: float = number("contacts per grain", RockModel.contacts, above=0)
    friction: float = number("share of the contacts that do not slip", RockModel.friction, least=0, most=1)
    glassy: float = number("the cold oil's shear modulus at high frequency", RockModel.glassy, "GPa", above=0, most=3)
    breadth: float = number(
        "Cole-Cole exponent: 1 is a Maxwell oil, and less is broader", RockModel.breadth, above=0, most=1
    )
    confinement: float = number("factor on the oil's relaxation time in pores", RockModel.confinement, above=0)
    coating: float = number(
        "weight of the term that keeps moduli above their lower bound", RockModel.coating, least=0, most=2
    )
    patchiness: float = number(
        "Brie exponent of steam in liquid: 1 is patchy, 40 uniform", RockModel.patchiness, least=1
    )
    backgroundq: float = number("Q apart from the oil and the steam", RockModel.backgroundq, above=0)
    steamloss: float = number("1/Q added at a steam saturation of one half", RockModel.steamloss, least=0)
    shearcoating: float = number("share of coating= that acts on the shear modulus", RockModel.shearcoating, least=0)
    viscositylevel: float = number("A in the oil's ln ln(mPa s) = A - B ln(K)", RockModel.viscositylevel, above=0)
    viscosityslope: float = number("and B", RockModel.viscosityslope, above=0)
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
            self._write_volumes(self.temperature, model)
            return
        if unused := self.given & _VOLUME_PARAMETERS:
            raise QscatterError(f"{min(unused)}= is for volumes, which need temperature=")
        curves = template.steam_template(
            model, sand=self.sand, ihs=self.ihs, clays=self.clays, displacing=self.displacing, hottest=self.hottest
        )
        write_template(self, curves, model)

    def _write_volumes(self, path: str, model: RockModel) -> None:
        temperature = self.open(path)
        require_real(temperature)
        self.check_places(temperature)
        scale = temperature_scale(temperature.keys.get("unit", ""), path)
        axes = temperature.axes
        # These are keyed by the arguments of steam_rock, which has its own defaults for those left out.
        conditions = {
            "porosity": TraceField(self, self.porosity, axes, "1"),
            "clay": TraceField(self, self.clay, axes, "1"),
            "steam": TraceField(self, self.steam, axes, "1"),
        }
        if self.pressure is not None:
            conditions["pressure"] = TraceField(self, self.pressure, axes, "MPa")
        if self.sw is not None:
            conditions["water"] = TraceField(self, self.sw, axes, "1")

        writers = {"vp": self.create(None, axes, np.float32, label="Vp", unit="m/s", **model_keys(model))}
        for parameter, (quantity, label, unit) in _OUTPUTS.items():
            if destination := getattr(self, parameter):
                writers[quantity] = self.create(destination, axes, label=label, unit=unit)

        for traces in trace_blocks(temperature.traces, temperature.samples):
            celsius = scale.to_celsius(temperature.read(len(traces)))
            rock = steam_rock(celsius, model=model, **{name: field(traces) for name, field in conditions.items()})
            for quantity, writer in writers.items():
                writer.write(getattr(rock, quantity))


main = SteamRock.main
