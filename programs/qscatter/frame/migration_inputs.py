"""The parameters of a migration whose medium is known."""

from functools import cached_property

import numpy as np

from qscatter.errors import warn
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.velocity_table import VelocityTable, is_table, read_velocity_table
from qscatter.frame.parameters import REQUIRED, number_or_file
from qscatter.frame.survey_inputs import SurveyInputs
from qscatter.imaging.arguments import velocity_at_time_zero
from qscatter.imaging.elevations import with_replacement
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis, shape_of

_SLOWEST_PLAUSIBLE = 50  # m/s


class MigrationInputs(SurveyInputs):
    vel: float | str = number_or_file(
        "RMS velocity: a number, an RSF function of time or field, or a text table of times and velocities",
        REQUIRED,
        "axis 2 / axis 1",
    )
    eta: float | str = number_or_file("effective VTI anellipticity", 0.0)
    ellipse: float | str = number_or_file("slowest over fastest azimuthal velocity; vel= is the fastest", 1.0)
    azimuth: float | str = number_or_file("direction of the fastest velocity, clockwise from y (north)", 0.0, "degrees")

    def velocity_grid(self) -> RsfReader | None:
        if isinstance(self.vel, str) and not is_table(self.vel):
            return self.open(self.vel)
        return None

    def medium(self) -> Medium:
        return Medium(
            velocity=self._velocity,
            eta=self.field(self.eta),
            ellipse=self.field(self.ellipse),
            direction=self.frame.direction(self.field(self.azimuth)),
        )

    def settings(self) -> MigrationSettings:
        at_datum = self._velocity_at_datum() if self.datum is not None else np.zeros(0)
        return with_replacement(super().settings(), self.surface, self.time, at_datum)

    def record_velocity(self) -> Array | None:
        """The velocity at the traces' own times, if vel= is a file and the canvas covers only some of them."""
        vertical = self.canvas[0]
        covered = vertical.o - vertical.d < max(self.time.o, 0) and vertical.last + vertical.d > self.time.last
        if covered or not isinstance(self.vel, str):
            return None
        if self._table:
            return self._tabled(self._table, self.time)
        values, axes = self._whole_field(self.vel)
        return self.regridded(values, axes, self.record.to(self.axes[0].unit))

    @cached_property
    def _table(self) -> VelocityTable | None:
        if not (isinstance(self.vel, str) and is_table(self.vel)):
            return None
        table = read_velocity_table(self.vel, self.record, self.axes[1], self.length_unit)
        if table.assumed:
            self.say(f"{self.vel} is read with {table.assumed}; units in its headings would overrule that")
        return table

    @cached_property
    def _velocity(self) -> Array:
        """In m/s, as (point or 1, time or 1)."""
        if self._table:
            return self._tabled(self._table, self.canvas[0])
        velocity = self.field(self.vel, "m/s", self.metres / self.seconds)
        typical = float(velocity.flat[velocity.size // 2])
        if self.per_second(typical) != 1:
            self.say("the velocity is read as length per second, since per millisecond it would be no rock's")
            return velocity * np.float32(self.seconds)
        if self.length_unit and 0 < typical < _SLOWEST_PLAUSIBLE:
            warn(f"the velocity comes to {typical:g} m/s: check its unit against the axes'")
        return velocity

    def _velocity_at_datum(self) -> Array:
        """Those at time zero in all of vel=, so that every part of a canvas has the same replacement velocity."""
        if self._table:
            return self._table.on(np.zeros(1), np.array(list(self._table.functions)))
        if not isinstance(self.vel, str):
            return self._velocity
        values, axes = self._whole_field(self.vel)
        return velocity_at_time_zero(values, axes[0])

    def _tabled(self, table: VelocityTable, vertical: Axis) -> Array:
        line = table.on(vertical.values, self.axes[1].values).astype(np.float32)
        if len(line) == 1:
            return line
        return np.broadcast_to(line, shape_of([vertical, *self.axes[1:]])).reshape(-1, vertical.n)

    def _whole_field(self, path: str) -> tuple[Array, list[Axis]]:
        """Velocities in m/s on their own grid."""
        values, axes = self.read_field(path, "m/s", self.metres / self.seconds)
        return values * np.float32(self.per_second(float(values.flat[values.size // 2]))), axes
