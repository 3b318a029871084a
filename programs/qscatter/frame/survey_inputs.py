"""The parameters that all prestack imaging shares: geometry, canvas, datum, aperture and the steps for raw shots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.frame.inputs import values_in
from qscatter.frame.parameters import flag, integer, number, numbers
from qscatter.frame.placed_survey import PlacedSurvey, field_axes
from qscatter.imaging.arguments import settings_of
from qscatter.imaging.conditioning import Conditioning
from qscatter.imaging.preparation import Traces
from qscatter.imaging.settings import DEFAULT_ANGLE, MOST_ANTIALIAS, MOST_OVERSAMPLE, MigrationSettings
from qscatter.machine import thread_count
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.resampling import regrid

# Velocities in m/s. One that is a thousand times a rock's was given per second, on axes in milliseconds.
_THOUSANDFOLD_ROCK = (2e4, 2e7)
_MILLISECOND = 1e-3  # s


def _covers(have: Axis, want: Axis) -> bool:
    """Whether a field's axis reaches to within one step of both ends of the canvas's. One sample holds everywhere."""
    if have.n == 1:
        return True
    low, high = sorted((have.o, have.last))
    first, last = sorted((want.o, want.last))
    return low - abs(have.d) <= first and last <= high + abs(have.d)


class SurveyInputs(PlacedSurvey):
    """After `place()`, it has `time`, `seconds`, `metres`, `surface`, `axes`, `canvas`, `frame` and `map_keys`."""

    replacement: float | None = number(
        "velocity between the ground and the datum; by default vel= at time zero", unit="axis 2 / axis 1", above=0
    )
    angle: float = number("aperture from the vertical; its last fifth is tapered", DEFAULT_ANGLE, "degrees", 0, most=90)
    radius: float | None = number("largest distance from midpoint to image point", unit="axis 2", above=0)
    antialias: float = number(
        "factor on the trace spacing for anti-aliasing; 0 turns it off",
        MigrationSettings.antialias,
        least=0,
        most=MOST_ANTIALIAS,
    )
    oversample: int = integer(
        "how finely traces are interpolated; 8 suits data near Nyquist",
        MigrationSettings.oversample,
        least=1,
        most=MOST_OVERSAMPLE,
    )
    dimensions: int | None = integer(
        "by default 3 if the canvas or the midpoints cover an area; 2 migrates each line of a cube alone",
        least=2,
        most=3,
    )
    tpow: float = number("for raw shots: a spreading gain of time to this power", 0.0)
    band: tuple[float, ...] = numbers("band-pass: the two ends of the passband, or four corners", (), "Hz")
    mute: tuple[float, ...] = numbers(
        "first-break mute: a velocity and a delay", (), "axis 2 / axis 1, and axis 1", count=2
    )
    balance: bool = flag("scale each trace to one level")

    def per_second(self, velocity: float) -> float:
        """The factor that mends a `velocity` in m/s which was given per second, on axes in milliseconds."""
        low, high = _THOUSANDFOLD_ROCK
        return self.seconds if low < velocity < high and self.seconds == _MILLISECOND else 1.0

    def speed(self, name: str, value: float) -> float:
        """A velocity from the command line, in m/s."""
        velocity = value * self.metres / self.seconds
        if self.per_second(velocity) != 1:
            self.say(f"{name}= is read as length per second, since per millisecond it would be no rock's")
        return velocity * self.per_second(velocity)

    def conditioning(self) -> Conditioning:
        mute = None
        if self.mute:
            velocity, delay = self.mute
            mute = (self.speed("mute", velocity), delay * self.seconds)
        return Conditioning(tpow=self.tpow, band=self.band, mute=mute, balance=self.balance)

    def read_traces(self, rows: slice) -> Array:
        self.input.go_to(rows.start)
        return self.input.read(rows.stop - rows.start).astype(np.float32, copy=False)

    def traces(self) -> Traces:
        """Standard input, as it is placed and conditioned."""
        return Traces(
            read=self.read_traces,
            time=self.time,
            surface=self.surface,
            conditioning=self.conditioning(),
            threads=thread_count(self.threads),
            keep=lambda: self.input.seek(0),
        )

    def datum_keys(self, replacement: float | None) -> dict[str, Any]:
        """The header's record of the datum, in the units of the command line."""
        if self.datum is None or replacement is None:
            return {}
        return {"datum": self.datum, "replacement": replacement * self.seconds / self.metres}

    def field(self, value: float | str, unit: str = "", unstated: float = 1.0) -> Array:
        """A number or a file as (point or 1, time or 1) on the canvas. `unstated` takes bare values to `unit`."""
        if not isinstance(value, str):
            return np.full((1, 1), value * unstated, np.float32)
        values, axes = self.read_field(value, unit, unstated)
        for have, want in zip(axes, self.axes, strict=True):
            if not _covers(have, want):
                warn(f"{value} ({have}) does not cover the canvas ({want}); its edge values are held")
        if unit == "m/s" and not values.min() > 0:
            raise QscatterError(
                f"velocity must be positive everywhere; {value} runs from {values.min():g} to {values.max():g}"
            )
        return self.regridded(values, axes, self.axes[0])

    def regridded(self, values: Array, axes: Sequence[Axis], vertical: Axis) -> Array:
        """A field as (point or 1, time or 1), at the canvas's points and the times of `vertical`."""
        values = regrid(values, axes, [vertical, *self.axes[1:]])
        samples = values.shape[-1]
        if values.size > samples:  # It varies along x or y, so every point needs its own trace.
            values = np.broadcast_to(values, (*shape_of(self.axes[1:]), samples))
        return values.reshape(-1, samples)

    def read_field(self, path: str, unit: str, unstated: float) -> tuple[Array, list[Axis]]:
        """A file's values in `unit`, and its axes in the canvas's number and units."""
        with self.open(path) as reader:
            axes = [*field_axes(reader, self.axes), Axis(1), Axis(1)][: len(self.axes)]
            if math.prod(shape_of(axes)) != reader.samples * reader.traces:
                raise QscatterError(f"{path} is {describe_grid(reader.axes)} and the canvas {describe_grid(self.axes)}")
            if not (self.bin or self.tfile or self.geometry):
                self.check_places(reader, self.axes[1:])
            values = reader.read_all().astype(np.float32, copy=False).reshape(shape_of(axes))
            if unit:
                values *= values_in(reader, unit, unstated)
        return values, [have.to(want.unit) for have, want in zip(axes, self.axes, strict=True)]

    def settings(self) -> MigrationSettings:
        """Those of the full image alone."""
        return settings_of(
            angle=self.angle,
            radius=self.radius * self.metres if self.radius else None,
            antialias=self.antialias,
            oversample=self.oversample,
            dimensions=self.dimensions,
            source=self.source,
            replacement=self.speed("replacement", self.replacement) if self.replacement else None,
        )
