"""The comparison of formations, on labelled arrays."""

from qscatter.files.rsf.labelled import Dimension
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.imaging import formations
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid
from qscatter.notebook.roles import lead_time, on, places, quantity, samples, survey
from qscatter.signal.axes import Axis


def _time(call: Call) -> Axis:
    """The lead's time axis. The horizons come in a list, which `takes` does not look into, and become plain here."""
    horizons = call.arguments.get("horizons")
    if isinstance(horizons, list | tuple) and not is_labelled(horizons):
        on_places = on(places, "s")
        call.arguments["horizons"] = [
            on_places(as_labelled(horizon, "a horizon"), call) if is_labelled(horizon) else horizon
            for horizon in horizons
        ]
    return lead_time(call)


def _maps(call: Call) -> Grid:
    names = [row.name for row in call.result.table]
    return [Dimension.of_curves(names), *places(call)]


compare_formations = labelled(
    formations.compare_formations,
    takes={"scatter": survey, "full": survey, "mask": on(samples)},
    implies={"time": _time},
    gives={
        "ratio": quantity("Scattered over full energy", "", _maps),
        "energy": quantity("Scattered energy", "", _maps),
    },
)
