from typing import Any

from qscatter.errors import QscatterError, warn
from qscatter.frame.calibration_tables import read_viscosities, read_wells
from qscatter.frame.inputs import field_on
from qscatter.frame.logs import rock_properties
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import input_file, input_files, number_or_file, numbers
from qscatter.frame.reservoir_maps import ReservoirMaps
from qscatter.frame.rocks import load_template, write_template
from qscatter.rocks.calibration import FittedRock, fit_rock
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.thermometry import INVERSE_Q_ERROR, TSTAR_ERROR


class FitRock(PairingProgram):
    """Fit the rock physics to your cold logs, observation wells and viscosities; any of the three will do.

    Each well is left out in turn, and its mean temperature estimated from the maps. The RMS error of those estimates
    is printed, and kept as score= in the header, beside uncalibrated= for the starting template.
    """

    writes = "a template with its uncertainty, for template= of sfviscosity, sfsteamclass and sfmodelupdate"
    example = "sffitrock logs=cold.las top=200 base=260 wells=wells.csv change=dq.rsf shift=shift.rsf > template.rsf"

    logs: tuple[str, ...] = input_files("logs from before steam, as LAS or from sffromlas or sfpetro")
    top: tuple[float, ...] = numbers("depth of the reservoir's top: one, or one for each of the logs", (), "m")
    base: tuple[float, ...] = numbers("depth of its base, likewise", (), "m")
    wells: str | None = input_file("table of well, position, depth and temperature; it may have its own top and base")
    change: str | None = input_file("map of the change of 1/Q from sfrelspec4d, or of t* from sfwave4d")
    shift: str | None = input_file("shift volume from sfwarp4d, or a map of the delay from t1 to t2")
    t1: float | str | None = number_or_file(
        "time of the upper window; by default the number given to sfrelspec4d", unit="s"
    )
    t2: float | str | None = number_or_file("time of the lower window; likewise", unit="s")
    error: float | str = number_or_file(
        f"95% half-width of change=, in its unit; for t* the default is {TSTAR_ERROR:g} s", INVERSE_Q_ERROR
    )
    shifterror: float | str = number_or_file("95% half-width of the delay", 0.0005, "s")
    viscosities: str | None = input_file("table of temperature and the oil's viscosity, by default in C and mPa s")
    template: str | None = input_file("template from sfsteamrock to start from, with your pressures and temperature")

    def run(self) -> None:
        logs = []
        for path in self.logs or ():
            depths, curves = rock_properties(self, path)
            logs.append(curves | {"DEPTH": depths})
        observations = self._read_observations()
        template = None
        model = RockModel()
        if self.template:
            template, model = load_template(self, self.template)
        fitted = fit_rock(
            **observations,
            logs=logs,
            viscosities=read_viscosities(self.viscosities) if self.viscosities else None,
            top=self.top or None,
            base=self.base or None,
            template=template,
            model=model,
        )
        scores = {}
        if fitted.wells:
            self._report(fitted)
            scores = {"score": fitted.score, "uncalibrated": fitted.uncalibrated}
        write_template(self, fitted.template, fitted.model, **scores)

    def _read_observations(self) -> dict[str, Any]:
        """The arguments of fit_rock that give the wells and the maps."""
        if not (self.wells or self.change or self.shift):
            return {}
        if not (self.wells and self.change and self.shift):
            raise QscatterError("wells=, change= and shift= go together")
        change = self.open(self.change)
        maps = ReservoirMaps(self, change, t1=self.t1, t2=self.t2, error=self.error)
        return {
            "change": maps.read_change(),
            "shift": maps.read_delay(self.shift),
            "axes": change.axes,
            "wells": read_wells(self.wells, change),
            "t1": maps.t1,
            "t2": maps.t2,
            "tstar": maps.is_tstar,
            "error": maps.error,
            "shifterror": field_on(self, self.shifterror, change.axes, "s"),
            "published": maps.published,
        }

    def _report(self, fitted: FittedRock) -> None:
        for well in fitted.wells:
            self.say(
                f"well {well.name} averages {well.observed:.0f} C; left out, it is estimated at {well.estimate:.0f} C "
                f"({well.low:.0f} to {well.high:.0f}), and with no calibration at {well.uncalibrated:.0f} C"
            )
        self.say(f"the RMS error at wells left out is {fitted.score:.1f} C; uncalibrated, {fitted.uncalibrated:.1f} C")
        if fitted.score > fitted.uncalibrated:
            warn("the fit predicts wells left out no better than the starting template: add wells before you trust it")


main = FitRock.main
