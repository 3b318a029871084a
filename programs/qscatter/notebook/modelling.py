"""Synthetic data, on labelled arrays."""

from qscatter.files.rsf.labelled import Labelled, dimensions_of
from qscatter.modelling import earth, perturbation, shots
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.geometry import axes_of, positions
from qscatter.notebook.grids import Grid
from qscatter.notebook.roles import TIME, like, on, quantity, survey
from qscatter.signal.axes import Axis


def _with_depth_last(model: Labelled) -> Labelled:
    return model.with_last(*[dimension for dimension in model.dimensions if dimension.is_depth][-1:])


def _model(call: Call) -> Grid:
    return dimensions_of(call.arguments["axes"])


def _records(call: Call) -> Grid:
    """(line, shot, component, receiver, time), of which lines and components are there on request."""
    given = call.arguments
    labels = ["Receiver", "Component", "Shot"] if given.get("components") else ["Receiver", "Shot"]
    counts = call.result.shape[-2::-1]
    axes = [given["time"], *(Axis(count, label=label) for label, count in zip(labels, counts, strict=False))]
    if given.get("lines"):
        axes.append(given["axes"][2] if len(given["axes"]) > 2 else Axis(1, label="Y"))
    return dimensions_of(axes)


def _recorded(call: Call) -> dict[str, str]:
    if call.arguments.get("components"):
        return {"label": "Particle velocity"}
    return {"label": "Displacement"} if call.arguments.get("wave") == "sh" else {}


model_shots = labelled(
    shots.model_shots,
    arrange=_with_depth_last,
    takes={
        "velocity": on(_model, "m/s", whole=True),
        "density": on(_model, "kg/m3"),
        "q": on(_model),
        "sources": positions,
        "receivers": positions,
    },
    implies={"axes": lambda call: axes_of(call.lead, "m")},
    gives=quantity("Pressure", grid=_records, more=_recorded),
)
earth_model = labelled(earth.earth_model, takes={}, gives={})
perturb = labelled(perturbation.perturb, takes={"traces": survey}, implies=TIME, gives=like("traces"))
