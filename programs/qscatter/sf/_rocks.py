"""The rock-physics parameters, and the template as a file."""

from dataclasses import asdict, fields

from qscatter.errors import QscatterError
from qscatter.files.curves import curve_names
from qscatter.files.rsf_header import header_number
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.template import UNITS, Template, steam_template
from qscatter.sf._program import Program

TEMPLATE_HELP = "template from sfsteamrock; by default the one that it makes with no parameters"


def model_keys(model: RockModel) -> dict[str, float]:
    return {f"rock_{name}": value for name, value in asdict(model).items()}


def load_template(program: Program, path: str | None) -> tuple[Template, RockModel]:
    if path is None:
        program.say("using the default rock-physics template; sfsteamrock makes one for your reservoir")
        return steam_template(), RockModel()
    with program.open(path) as reader:
        names = [name for name, _ in curve_names(reader.keys, reader.axes, path)]
        if not set(UNITS) <= set(names):
            raise QscatterError(f"template={path} is not a template: make one with sfsteamrock")
        values = reader.read_all().astype(float).reshape(-1, len(names), reader.samples)
        stated = {
            f.name: header_number(reader.keys, f"rock_{f.name}", getattr(RockModel, f.name), path)
            for f in fields(RockModel)
        }
    return {name: values[:, k] for k, name in enumerate(names)}, RockModel(**stated)
