"""The parameters of a migration whose medium is known."""

import numpy as np

from qscatter.errors import warn
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.parameters import REQUIRED, number_or_file
from qscatter.frame.survey_inputs import SurveyInputs
from qscatter.imaging.settings import Medium

# Velocities in m/s. One that is a thousand times a rock's was given per second, on axes in milliseconds.
_THOUSANDFOLD_ROCK = (2e4, 2e7)
_SLOWEST_PLAUSIBLE = 50
_MILLISECOND = 1e-3  # s


class MigrationInputs(SurveyInputs):
    vel: float | str = number_or_file(
        "RMS velocity: a number, a function of time or a field", REQUIRED, "axis 2 / axis 1"
    )
    eta: float | str = number_or_file("effective VTI anellipticity", 0.0)
    ellipse: float | str = number_or_file("slowest over fastest azimuthal velocity; vel= is the fastest", 1.0)
    azimuth: float | str = number_or_file("direction of the fastest velocity, clockwise from y (north)", 0.0, "degrees")

    def velocity_grid(self) -> RsfReader | None:
        return self.open(self.vel) if isinstance(self.vel, str) else None

    def medium(self) -> Medium:
        velocity = self.field(self.vel, "m/s", self.metres / self.seconds)
        typical = float(velocity.flat[velocity.size // 2])
        low, high = _THOUSANDFOLD_ROCK
        if low < typical < high and self.seconds == _MILLISECOND:
            self.say("the velocity is read as length per second, since per millisecond it would be no rock's")
            velocity = velocity * np.float32(self.seconds)
        elif self.length_unit and 0 < typical < _SLOWEST_PLAUSIBLE:
            warn(f"the velocity comes to {typical:g} m/s: check its unit against the axes'")
        return Medium(
            velocity=velocity,
            eta=self.field(self.eta),
            ellipse=self.field(self.ellipse),
            direction=self.frame.direction(self.field(self.azimuth)),
        )
