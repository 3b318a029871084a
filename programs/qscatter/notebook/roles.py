"""The words in which methods are declared: grids, ways to read an argument, and kinds of result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import SAMPLE_KEYS, Dimension, Labelled
from qscatter.notebook.calls import Call, Give, Imply, Take
from qscatter.notebook.grids import Grid, describe_grid, in_unit, lay_on, require_in_place, time_axis
from qscatter.signal.axes import Array, Axis

On = Callable[[Call], Grid]
Keys = Callable[[Call], Mapping[str, Any]]
_SAME_INTERVAL = 1e-4  # relative difference of two sample intervals


def samples(call: Call) -> Grid:
    """A value for each sample of the lead."""
    return call.lead.dimensions


def places(call: Call) -> Grid:
    """A value for each trace of the lead."""
    return call.lead.dimensions[:-1]


def lead_time(call: Call) -> Axis:
    return time_axis(call.lead)


TIME: Mapping[str, Imply] = {"time": lead_time}


def time_for(*names: str) -> Mapping[str, Imply]:
    """For a method that needs the time axis only with one of these arguments."""
    return {"time": lambda call: lead_time(call) if any(call.arguments.get(n) is not None for n in names) else None}


def header_key(key: str, read: Callable[[str], Any] = float) -> Imply:
    """An argument that an earlier step left in the lead's header."""

    def imply(call: Call) -> Any:
        stated = str(call.lead.keys.get(key, ""))
        try:
            return read(stated) if stated else None
        except ValueError:
            raise QscatterError(f"{call.lead.name} has {key}={stated!r}, where a number belongs") from None

    return imply


def on(grid: On, unit: str = "", whole: bool = False) -> Take:
    """An argument on a grid, converted to `unit`. Unless `whole`, it may lack some of the dimensions."""

    def take(array: Labelled, call: Call) -> Array:
        call.inputs[array.name] = converted = in_unit(array, unit)
        laid = lay_on(converted, grid(call), call.lead.name, whole)
        if call.checkxy:
            for name, other in {**call.inputs, call.lead.name: call.lead}.items():
                if name != array.name:
                    require_in_place(array, other)
        return laid

    return take


def survey(array: Labelled, call: Call) -> Array:
    """The lead's traces, or another survey's at the same places and times."""
    orders = {each.keys.get("trace_order") for each in (array, call.lead)} - {None, ""}
    if len(orders) > 1:
        raise QscatterError(
            f"{call.lead.name} and {array.name} hold different line numbers, or the same ones in another order: "
            "read both onto a grid"
        )
    return on(samples, whole=True)(array, call)


def anywhere(unit: str) -> Take:
    """An argument that has a grid of its own."""
    return lambda array, call: in_unit(array, unit).data


def pulse(array: Labelled, call: Call) -> Array:
    """One trace, a sweep or a wavelet, at the lead's sample interval."""
    array = array.with_time_last()
    if not array.dimensions or array.data.size != array.dimensions[-1].axis.n:
        raise QscatterError(f"{array.name} must be one trace, and lies on {describe_grid(array.dimensions)}")
    if array.dimensions[-1].placed and call.lead.dimensions[-1].placed:
        own = time_axis(array).d
        wanted = time_axis(call.lead).d
        if abs(own / wanted - 1) > _SAME_INTERVAL:
            raise QscatterError(
                f"{array.name} is sampled at {own:g} s and {call.lead.name} at {wanted:g} s: resample it"
            )
    return array.data.ravel()


def curves_of(array: Labelled) -> dict[str, Labelled]:
    """The named curves of an array, each with its own unit."""
    named = [dimension for dimension in array.dimensions if dimension.holds_curves]
    if len(named) != 1:
        raise QscatterError(f"{array.name} must hold named curves, and lies on {describe_grid(array.dimensions)}")
    array = array.with_last(*named)
    units = named[0].curve_units or [""] * named[0].axis.n
    return {
        name: Labelled(array.data[..., k], array.dimensions[:-1], {"label": name, "unit": unit}, name)
        for k, (name, unit) in enumerate(zip(named[0].values.tolist(), units, strict=True))
    }


def _labelled_result(values: Any, grid: Grid, keys: Mapping[str, Any], call: Call) -> Any:
    shape = tuple(dimension.axis.n for dimension in grid)
    values = np.asarray(values)
    if values.size != np.prod(shape):
        try:
            values = np.broadcast_to(values, shape).copy()
        except ValueError:
            raise QscatterError(
                f"the result has the shape {values.shape}, which does not lie on {describe_grid(grid)}: "
                f"give the other arguments on the grid of {call.lead.name}"
            ) from None
    return call.like_lead(Labelled(values.reshape(shape), grid, keys, "the result"))


def quantity(label: str, unit: str = "", grid: On = samples, more: Keys | None = None, **keys: str) -> Give:
    """A result that is a new quantity. It keeps the lead's other keys, such as map_transform."""

    def give(values: Any, call: Call) -> Any:
        kept = {key: value for key, value in call.lead.keys.items() if key not in SAMPLE_KEYS}
        added = more(call) if more else {}
        return _labelled_result(values, grid(call), {**kept, "label": label, "unit": unit, **keys, **added}, call)

    return give


def like(name: str, label: str = "", grid: On = samples, more: Keys | None = None) -> Give:
    """A result that is the same quantity as the argument `name`; `label` serves if that came with none."""

    def give(values: Any, call: Call) -> Any:
        keys = {key: value for key, value in call.lead.keys.items() if key not in SAMPLE_KEYS}
        if label:
            keys["label"] = label
        if name in call.inputs:
            keys |= call.inputs[name].keys
        return _labelled_result(values, grid(call), {**keys, **(more(call) if more else {})}, call)

    return give


def named_curves(units: Mapping[str, str], grid: On) -> Give:
    """A result that is a dict of curves."""
    return lambda curves, call: {name: quantity(name, units.get(name, ""), grid)(curves[name], call) for name in curves}


def named_first(label: str, names: Sequence[str], grid: On = samples) -> On:
    """A grid behind a first dimension of named values."""
    return lambda call: [Dimension.of_curves(names, label=label), *grid(call)]


def as_given(array: Labelled) -> Labelled:
    """The arrangement for methods to which no dimension is special."""
    return array
