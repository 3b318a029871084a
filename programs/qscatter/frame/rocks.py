"""The rock physics in files: the template, the model's header keys, and the unit of a temperature."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys, curve_names, split_curves
from qscatter.files.rsf.header import header_number
from qscatter.frame.program import Program
from qscatter.rocks.fluids import KELVIN
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.template import UNITS, Template, extremes, steam_template
from qscatter.signal.axes import Array, Axis, shape_of

TEMPLATE_HELP = "template from sfsteamrock or sffitrock; by default the one that sfsteamrock makes with no parameters"


class TemperatureScale(NamedTuple):
    freezing: float  # the reading at 0 C
    degree: float  # C

    def to_celsius(self, values: Array) -> Array:
        return (values - self.freezing) * self.degree


_CELSIUS = TemperatureScale(freezing=0.0, degree=1.0)
_SCALES = {
    "": _CELSIUS,
    "C": _CELSIUS,
    "CELSIUS": _CELSIUS,
    "K": TemperatureScale(freezing=KELVIN, degree=1.0),
    "F": TemperatureScale(freezing=32.0, degree=5 / 9),
}


def temperature_scale(unit: str, path: str) -> TemperatureScale:
    """The scale that a file's unit= names, with or without a degree sign or "deg"."""
    name = unit.strip("\N{DEGREE SIGN} ").upper().removeprefix("DEG").strip()
    if name not in _SCALES:
        raise QscatterError(f"{path} is in {unit!r}; temperature must be in C, K or F")
    return _SCALES[name]


def model_keys(model: RockModel) -> dict[str, float]:
    return {f"rock_{name}": value for name, value in asdict(model).items()}


def write_template(program: Program, template: Template, model: RockModel, **scores: float) -> None:
    """Write it to standard output, as step by curve by rock."""
    values = np.stack(list(template.values()), axis=1)
    rocks, curves, steps = values.shape
    axes = [Axis(steps, label="Step"), Axis(curves, label="Curve"), Axis(rocks, label="Rock")]
    keys = curve_keys(list(template), [UNITS.get(name, "") for name in template]) | model_keys(model)
    largest = extremes(template)
    program.create(None, axes, np.float32, **keys, **scores, drhomax=largest.drhomax, amax=largest.amax).write(values)


def _by_rock_and_step(rows: Array, axes: Sequence[Axis]) -> Array:
    """Curves as (curve, rock, step), with rocks and steps in the order that they were written in."""
    values = rows.reshape(len(rows), *shape_of(axes))
    # The file may have been reversed or transposed since. Its axis k, counted from 0, is NumPy's axis -1 - k.
    reversed_axes = tuple(-1 - k for k, axis in enumerate(axes) if axis.d < 0)
    values = np.flip(values, reversed_axes)
    step_axis = next((k for k, axis in enumerate(axes) if axis.label == "Step"), 0)
    values = np.moveaxis(values, -1 - step_axis, -1)
    return values.reshape(len(rows), -1, axes[step_axis].n)


def load_template(program: Program, path: str | None) -> tuple[Template, RockModel]:
    """The template in a file, and the model that it was made with. No path means the defaults."""
    if path is None:
        program.say("using the default rock-physics template; sfsteamrock makes one for your reservoir")
        return steam_template(), RockModel()
    with program.open(path) as reader:
        names = [name for name, _ in curve_names(reader.keys, reader.axes, path)]
        if not set(UNITS) <= set(names):
            raise QscatterError(f"template={path} is not a template: make one with sfsteamrock")
        rows, axes = split_curves(reader.read_all().astype(float), reader.axes, len(names))
        parameters = {
            field.name: header_number(reader.keys, f"rock_{field.name}", getattr(RockModel, field.name), path)
            for field in fields(RockModel)
        }
        if "rock_coating" in reader.keys and "rock_shearcoating" not in reader.keys:
            # The curves of such a file were made with the whole of coating= in shear.
            parameters["shearcoating"] = 1.0
    template = dict(zip(names, _by_rock_and_step(rows, axes), strict=True))
    return template, RockModel(**parameters)
