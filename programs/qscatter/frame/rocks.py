"""The rock-physics parameters, and the template as a file."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_names, split_curves
from qscatter.files.rsf.header import header_number
from qscatter.frame.program import Program
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.template import UNITS, Template, steam_template
from qscatter.signal.axes import Array, Axis, shape_of

TEMPLATE_HELP = "template from sfsteamrock; by default the one that it makes with no parameters"


def model_keys(model: RockModel) -> dict[str, float]:
    return {f"rock_{name}": value for name, value in asdict(model).items()}


def _by_rock_and_step(rows: Array, axes: Sequence[Axis]) -> Array:
    """Curves as (curve, rock, step), with rocks and steps in the order that they were written in."""
    values = rows.reshape(len(rows), *shape_of(axes))
    values = np.flip(values, tuple(-1 - k for k, axis in enumerate(axes) if axis.d < 0))
    steps = next((k for k, axis in enumerate(axes) if axis.label == "Step"), 0)
    return np.moveaxis(values, -1 - steps, -1).reshape(len(rows), -1, axes[steps].n)


def load_template(program: Program, path: str | None) -> tuple[Template, RockModel]:
    if path is None:
        program.say("using the default rock-physics template; sfsteamrock makes one for your reservoir")
        return steam_template(), RockModel()
    with program.open(path) as reader:
        names = [name for name, _ in curve_names(reader.keys, reader.axes, path)]
        if not set(UNITS) <= set(names):
            raise QscatterError(f"template={path} is not a template: make one with sfsteamrock")
        rows, axes = split_curves(reader.read_all().astype(float), reader.axes, len(names))
        values = _by_rock_and_step(rows, axes)
        stated = {
            f.name: header_number(reader.keys, f"rock_{f.name}", getattr(RockModel, f.name), path)
            for f in fields(RockModel)
        }
    return {name: values[k] for k, name in enumerate(names)}, RockModel(**stated)
