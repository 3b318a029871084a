import numpy as np

from qscatter.errors import warn
from qscatter.frame.inputs import field_on
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, flag, input_file, number, number_or_file, output_file
from qscatter.frame.reservoir_maps import ReservoirMaps
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.rocks.thermometry import (
    AMBIGUOUS,
    INVERSE_Q_ERROR,
    THICKNESS_ERROR,
    TSTAR_ERROR,
    UNEXPLAINED,
    WIDEST,
    Thermal,
    estimate_viscosity,
)
from qscatter.signal.axes import Array
from qscatter.signal.gaps import filled, report_gaps

_VISCOSITY_KEYS: dict[str, object] = {"label": "Viscosity", "unit": "mPa s", "logarithmic": True}


class Viscosity(PairingProgram):
    """Reservoir-averaged temperature and viscosity from the change of 1/Q, or of t*, and the time shift.

    An input in a unit of time is the change of t*, and needs t1= and t2= only with a shift volume.
    The intervals allow for the data's errors, for doubt about the rock physics, and for not knowing how the heat is
    spread through the reservoir. Viscosity is that of the oil at the average temperature.
    """

    reads = "the change of 1/Q from sfrelspec4d, or that of t* from sfwave4d"
    writes = "viscosity in mPa s"
    example = "sfviscosity < dq.rsf error=error.rsf shift=shift.rsf thickness=40 temperature=t.rsf > viscosity.rsf"

    shift: float | str = number_or_file(
        "shift volume from sfwarp4d, or a map of the delay from t1 to t2", REQUIRED, "s"
    )
    thickness: float | str = number_or_file("thickness of the reservoir", REQUIRED, "m")
    t1: float | str | None = number_or_file(
        "time of the upper window; by default the number given to sfrelspec4d", unit="s"
    )
    t2: float | str | None = number_or_file("time of the lower window; likewise", unit="s")
    error: float | str = number_or_file(
        f"95% half-width of the input, in its unit; for t* the default is {TSTAR_ERROR:g} s", INVERSE_Q_ERROR
    )
    shifterror: float | str = number_or_file("95% half-width of the delay", 0.0005, "s")
    thicknesserror: float | str | None = number_or_file(
        f"95% half-width of the thickness; by default {THICKNESS_ERROR:.0%} of it", unit="m"
    )
    template: str | None = input_file(TEMPLATE_HELP)
    porosity: float | None = number("mean porosity; by default that of the template's cleanest rocks", above=0, most=1)
    clay: float | None = number("mean clay fraction; likewise", least=0, most=1)
    uniform: bool = flag("assume one temperature from the reservoir's top to its base")
    low: str | None = output_file("lower end of the viscosity's 95% interval")
    high: str | None = output_file("its upper end")
    temperature: str | None = output_file("temperature in C")
    tlow: str | None = output_file("lower end of its 95% interval")
    thigh: str | None = output_file("its upper end")
    flag: str | None = output_file(
        f"0 decided, 1 the interval spans over {WIDEST:g} C, 2 the trace lies off the template"
    )
    fill: float | None = number("value where an input is NaN, in place of NaN")

    def run(self) -> None:
        axes = self.input.axes
        maps = ReservoirMaps(self, self.input, t1=self.t1, t2=self.t2, error=self.error)
        output = self.create(None, axes, np.float32, **_VISCOSITY_KEYS)

        change = maps.read_change()
        delay = maps.read_delay(self.shift)
        shifterror = field_on(self, self.shifterror, axes, "s")
        thickness = field_on(self, self.thickness, axes, "m")
        thicknesserror = None
        if self.thicknesserror is not None:
            thicknesserror = field_on(self, self.thicknesserror, axes, "m")
        template, model = load_template(self, self.template)
        found = estimate_viscosity(
            change,
            delay,
            thickness,
            t1=maps.t1,
            t2=maps.t2,
            tstar=maps.is_tstar,
            error=maps.error,
            shifterror=shifterror,
            thicknesserror=thicknesserror,
            published=maps.published,
            template=template,
            porosity=self.porosity,
            clay=self.clay,
            uniform=self.uniform,
            model=model,
        )

        viscosity, lowest, highest = found.viscosity
        self._save_map(self.low, lowest, **_VISCOSITY_KEYS)
        self._save_map(self.high, highest, **_VISCOSITY_KEYS)
        for path, values in zip((self.temperature, self.tlow, self.thigh), found.temperature, strict=True):
            self._save_map(path, values, label="Temperature", unit="C")
        self._save_map(self.flag, found.flag, label="Flag", classes="Decided,Ambiguous,Unexplained")
        _warn_of_flags(found)
        output.write(report_gaps(viscosity, "traces lack an input", self.fill))

    def _save_map(self, path: str | None, values: Array, **keys: object) -> None:
        self.save(path, filled(values, self.fill), self.input.axes, **keys)


def _warn_of_flags(found: Thermal) -> None:
    ambiguous = np.count_nonzero(found.flag == AMBIGUOUS)
    unexplained = np.count_nonzero(found.flag == UNEXPLAINED)
    if ambiguous or unexplained:
        warn(
            f"of {found.flag.size} traces, {ambiguous} leave the temperature open "
            f"and {unexplained} lie off the template; see flag="
        )


main = Viscosity.main
