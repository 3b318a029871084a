"""The VSP methods on labelled arrays, whose level axis gives the depths."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from qscatter.attenuation.vsp import interval_q as attenuation
from qscatter.attenuation.vsp import levels, picking, rotation, separation, shots
from qscatter.attenuation.vsp.positions import level_positions
from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.notebook.calls import Call, Imply, labelled
from qscatter.notebook.grids import Grid, describe_grid, level_depths
from qscatter.notebook.logs import log_depths, rock_properties
from qscatter.notebook.roles import (
    anywhere,
    header_key,
    lead_time,
    like,
    named_curves,
    on,
    places,
    pulse,
    quantity,
    survey,
)
from qscatter.rocks import q_relations
from qscatter.rocks.velocity_comparison import COMPARISON_UNITS
from qscatter.signal.axes import Array, Axis

_COMPONENTS = 3
_SEPARATION_LENGTH = 9  # levels: what sfvspq assumes of a header that does not say


def _by_level_and_time(records: Labelled) -> Labelled:
    """(level, time) or (component, level, time). The levels are the longest dimension beside time."""
    if len(records.dimensions) < 2:
        raise QscatterError(f"a VSP is time by level, and {records.name} is {describe_grid(records.dimensions)}")
    *others, time = records.with_time_last().dimensions
    level = max(others, key=lambda dimension: (dimension.is_depth, dimension.axis.n))
    records = records.with_last(level, time)
    kept = [dimension for dimension in records.dimensions if dimension.axis.n > 1 or dimension in (level, time)]
    if len(kept) > 3 or (len(kept) == 3 and kept[0].axis.n > _COMPONENTS):
        raise QscatterError(
            f"a VSP is time by level (by component), and {records.name} is {describe_grid(records.dimensions)}"
        )
    return replace(records, data=records.data.reshape([dimension.axis.n for dimension in kept]), dimensions=kept)


def _one_component(records: Labelled) -> Labelled:
    """Of rotated components, the first holds the arrival."""
    records = _by_level_and_time(records)
    if records.keys.get("flattened") == "y":
        raise QscatterError(f"{records.name} is flattened, and has lost its times: separate it without flatten")
    if len(records.dimensions) == 2:
        return records
    if not records.keys.get("rotated"):
        raise QscatterError(f"{records.name} has several components: pass it through rotate_components first")
    first = -1 if records.dimensions[0].axis.d < 0 else 0
    return replace(records, data=records.data[first], dimensions=records.dimensions[1:])


def _to_pick(records: Labelled) -> Labelled:
    return _one_component(records) if records.keys.get("rotated") else _by_level_and_time(records)


def _levels(call: Call) -> Grid:
    """The dimension before time, or the only one of a curve."""
    return call.lead.dimensions[-2:][:1]


def _depths(call: Call) -> Array | None:
    return next(map(level_depths, _levels(call)), None)


def _components(records: Labelled, call: Call) -> Array:
    """Components keep their numbers when their axis is reversed."""
    values = survey(records, call)
    return values[::-1] if values.ndim == 3 and records.dimensions[0].axis.d < 0 else values


def _rotated(call: Call) -> Grid:
    return [Dimension.of(Axis(_COMPONENTS, 1.0, 1.0, "Component")), *call.lead.dimensions[-2:]]


def _stated_separation(call: Call) -> tuple[str, int] | None:
    keys = call.lead.keys
    if not keys.get("separation"):
        return None
    return keys["separation"], int(keys.get("separation_length") or _SEPARATION_LENGTH)


def _separation_keys(call: Call) -> dict[str, Any]:
    """What interval_q needs to allow for the filter."""
    given = call.arguments
    length = given.get("length") or separation.filter_length(
        given["traces"], given["time"], np.asarray(given["depths"], float), np.asarray(given["picks"], float)
    )
    flattened = "y" if given.get("flatten") else "n"
    return {"separation": given.get("method", "fk"), "separation_length": length, "flattened": flattened}


def _q_keys(call: Call) -> dict[str, Any]:
    """What inverse_q needs to place the curve in time, and q_against_logs to average logs as Q was averaged."""
    given = call.arguments
    depths = np.asarray(given["depths"], float)
    picks = given.get("picks")
    if picks is None:
        options = {name: given[name] for name in ("dehum", "zmin", "zmax", "kill") if name in given}
        picks = picking.pick_first_arrivals(given["traces"], given["time"], depths, **options)
    kept = np.isfinite(call.result.cumulative)
    positions = level_positions(depths[kept], given.get("offset", 0.0), given.get("deviation"), given.get("bearing"))
    vertical = np.full(len(depths), np.nan)
    vertical[kept] = np.asarray(picks, float)[kept] * levels.slant_cosines(positions.vertical, positions.offsets)
    _, resolution = given.get("smooth", inspect.signature(attenuation.interval_q).parameters["smooth"].default)
    return {
        "fmin": call.result.frequency.o,
        "fmax": call.result.frequency.last,
        "frequency": call.result.dominant,
        "layers": ",".join(f"{depth:.9g}" for depth in given.get("layers", ())),
        "resolution": resolution,
        "source_offset": given.get("offset", 0.0),
        "vertical_times": ",".join(f"{time:.5f}" for time in vertical),
        "deviated": "n" if given.get("deviation") is None else "y",
    }


def _phone(phone: Labelled, call: Call) -> Array:
    """A trace for each level, of any length, at the lead's sample interval."""
    phone = _by_level_and_time(phone)
    if len(phone.dimensions) != 2:
        raise QscatterError(f"{phone.name} must be time by level, and is {describe_grid(phone.dimensions)}")
    pulse(replace(phone, data=phone.data[0], dimensions=phone.dimensions[1:]), call)  # Checks the interval.
    depths = call.arguments["depths"]
    own = level_depths(phone.dimensions[0])
    return phone.data[levels.level_order(phone.name, own, len(phone.data), np.asarray(depths, float))]


def _layering_logs(logs: Labelled, call: Call) -> tuple[Array, Array, Array]:
    """Depth, the velocity of the wave that was rotated for, and density."""
    curves = rock_properties(logs)
    velocity = "VS" if call.lead.keys.get("rotated") == "s" else "VP"
    if not {velocity, "RHO"} <= curves.keys():
        raise QscatterError(f"{logs.name} must give {velocity} and RHO; it has {', '.join(curves)}")
    return log_depths(logs), curves[velocity], curves["RHO"]


def _depths_of(name: str) -> Imply:
    """The depths of another argument than the lead."""

    def imply(call: Call) -> Array | None:
        curve = call.arguments.get(name)
        return log_depths(as_labelled(curve, name)) if is_labelled(curve) else None

    return imply


def _shear_offset(call: Call) -> float | None:
    picks = call.arguments.get("shear_picks")
    stated = as_labelled(picks, "shear_picks").keys.get("source_offset") if is_labelled(picks) else None
    return float(stated) if stated else None


def _no_deviation(call: Call) -> None:
    """Velocities would be wrong if depths along a deviated hole were taken as vertical."""
    has_picks = any(call.arguments.get(name) is not None for name in ("picks", "shear_picks"))
    if has_picks and call.lead.keys.get("deviated") == "y":
        raise QscatterError(f"the depths of {call.lead.name} run along a deviated well: give deviation here too")


def _listening_time(call: Call) -> Grid:
    time = call.lead.dimensions[-1]
    return [*places(call), replace(time, axis=replace(time.axis, n=call.result.shape[-1]), listed=None)]


def _spectra(call: Call) -> Grid:
    return [*_levels(call), Dimension.of(call.result.frequency)]


_PER_LEVEL = {"depths": on(_levels, "m", whole=True), "picks": on(_levels, "s", whole=True)}
_GEOMETRY = {"time": lead_time, "depths": _depths}
_SHOT = {**_GEOMETRY, "offset": header_key("source_offset"), "separation": _stated_separation}

correlate_sweep = labelled(
    picking.correlate_sweep, takes={"traces": survey, "sweep": pulse}, gives=like("traces", grid=_listening_time)
)
pick_first_arrivals = labelled(
    picking.pick_first_arrivals,
    arrange=_to_pick,
    takes={"traces": survey, **_PER_LEVEL},
    implies=_GEOMETRY,
    gives=quantity("First arrival", "s", _levels),
)
interval_velocity = labelled(
    levels.interval_velocity,
    takes=_PER_LEVEL,
    implies={"depths": _depths, "offset": header_key("source_offset")},
    gives=quantity("Interval velocity", "m/s", _levels),
)
rotate_components = labelled(
    rotation.rotate_components,
    arrange=_by_level_and_time,
    takes={"components": _components, **_PER_LEVEL},
    implies=_GEOMETRY,
    gives={
        "components": like("components", grid=_rotated, more=lambda call: {"rotated": call.arguments.get("wave", "p")}),
        "azimuth": quantity("Azimuth", "deg", _levels),
        "inclination": quantity("Inclination", "deg", _levels),
    },
)
downgoing_wave = labelled(
    separation.downgoing_wave,
    arrange=_one_component,
    takes={"traces": survey, **_PER_LEVEL, "phone": _phone},
    implies=_GEOMETRY,
    gives=like("traces", more=_separation_keys),
)
vsp_shot = labelled(
    shots.vsp_shot,
    arrange=_one_component,
    takes={"traces": survey, **_PER_LEVEL},
    implies=_SHOT,
    gives=lambda shot, call: shot,
)
interval_q = labelled(
    attenuation.interval_q,
    arrange=_one_component,
    takes={"traces": survey, **_PER_LEVEL, "wavelet": pulse, "sweep": pulse, "logs": _layering_logs, "phone": _phone},
    implies=_SHOT,
    gives={
        "q": quantity("Q", grid=_levels, more=_q_keys),
        "error": quantity("95% half-width of Q", grid=_levels),
        "loss": quantity("1/Q", grid=_levels),
        "loss_error": quantity("95% half-width of 1/Q", grid=_levels),
        "flag": quantity("Flag", grid=_levels),
        "cumulative": quantity("Cumulative attenuation", "s", _levels),
        "average": quantity("Average Q", grid=_levels),
        "spectra": quantity("Amplitude", grid=_spectra),
    },
)
q_against_logs = labelled(
    q_relations.q_against_logs,
    takes={
        **_PER_LEVEL,
        **dict.fromkeys(("q", "flag"), on(_levels, whole=True)),
        **dict.fromkeys(("qs", "qs_flag"), lambda curve, call: curve.data.ravel()),
        "shear_picks": lambda picks, call: anywhere("s")(picks, call).ravel(),
        "logs": lambda logs, call: rock_properties(logs),
    },
    implies={
        "depths": _depths,
        "log_depths": _depths_of("logs"),
        "qs_depths": _depths_of("qs"),
        "shear_depths": _depths_of("shear_picks"),
        "shear_offset": _shear_offset,
        "deviation": _no_deviation,
        "layers": header_key("layers", lambda listed: [float(depth) for depth in listed.split(",")]),
        "resolution": header_key("resolution"),
        "offset": header_key("source_offset"),
        "frequency": header_key("frequency"),
        "wave": header_key("rotated", str),
    },
    gives={
        "curves": named_curves(q_relations.CURVE_UNITS, _levels),
        "trusted": named_curves({}, _levels),
        "comparison": named_curves(COMPARISON_UNITS, _levels),
    },
)
