"""Interval Q set against logs: regressions on rock properties, drift and the ratio of Qp to Qs."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.rocks.petrophysics import UNITS
from qscatter.rocks.sonic_drift import drift
from qscatter.rocks.upscaling import DepthWindows, at_levels, layer_windows, level_spacing, upscale
from qscatter.rocks.velocity_comparison import Picks, compare_with_sonic, suspension_velocity
from qscatter.signal.axes import Array
from qscatter.signal.fits import fit_line

CURVE_UNITS = UNITS | {"VVSP": "m/s", "DRIFT": "s", "DRIFTQ": "s"}
_REGRESSED = ("VP", "VS", "VPVS", "PHIT", "PHIE", "VSH", "CBW", "IP")
_MOST_POINTS = 400  # in a regression, whose matrix of overlaps grows as their square


class Regression(NamedTuple):
    """A straight line of Q against a rock property.

    Parameters
    ----------
    slope : float, per unit of the property
        The change of Q with the property.
    error : float, per unit of the property
        Half-width of the slope's 95% interval.
    intercept : float, no unit
        Q where the property is zero.
    correlation : float, no unit
        Pearson's coefficient.
    independent : float, no unit
        How many windows that do not overlap the points make up.
    """

    slope: float
    error: float
    intercept: float
    correlation: float
    independent: float


class _Unpacked(NamedTuple):
    curves: dict[str, Array]
    regressions: dict[tuple[str, str], Regression | None]
    trusted: dict[str, Array]


class QAgainstLogs(_Unpacked):
    """Interval Q beside the rock properties of the depths that it stands for.

    It unpacks as `(curves, regressions, trusted)`, and `comparison` is reached by name.

    Parameters
    ----------
    curves : dict of arrays (level), in the units of `petrophysics`
        Q and the averaged logs; VVSP (m/s), DRIFT and DRIFTQ (s) with picks; QS, QPQS and MAVKO with a shear Q.
    regressions : dict of Regression or None
        The line for each pair of names that has values, such as ("Q", "VP"); None where too few differ.
    trusted : dict of arrays (level), no unit
        Q and QS as the regressions take them, with NaN where they are negative or flagged.

    Attributes
    ----------
    comparison : dict of arrays (level), m/s, percent or no unit
        VSUSP, the Vp of a suspension with the level's total porosity. With P picks, VPVSP and VPSONIC, the velocities
        of the VSP and of the log over the same levels, and VPDIFF, the log's excess in percent. With S picks, VSVSP,
        VSSONIC and VSDIFF. With both, the ratios VPVSVSP and VPVSSONIC.
    """

    comparison: Mapping[str, Array] = MappingProxyType({})

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override,unused-ignore]
        """As a named tuple's, but keeping the comparison."""
        changed = super()._replace(**changes)
        changed.comparison = self.comparison
        return changed


def mavko_ratio(vpvs: ArrayLike) -> Array:
    """Qs over Qp for cracked rock (Mavko and others 2005, equation 5 of Zhang and Stewart)."""
    moduli = np.square(vpvs)  # the P-wave modulus over the shear modulus
    return (moduli - 2) ** 2 * (3 * moduli - 2) / (4 * (moduli - 1) * moduli)


def regress(x: Array, y: Array, tops: Array, bases: Array) -> Regression | None:
    """A line through values for windows of depth. Windows that overlap share their errors in proportion."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    known = known[:: 1 + len(known) // _MOST_POINTS]
    x, y, tops, bases = (values[known] for values in (x, y, tops, bases))
    if len(np.unique(x)) < 3 or not np.ptp(y):
        return None
    # Two means of white noise correlate as their overlap over the geometric mean of their lengths.
    overlap = (np.minimum.outer(bases, bases) - np.maximum.outer(tops, tops)).clip(0)
    correlation = overlap / np.sqrt(np.outer(bases - tops, bases - tops))
    line = fit_line(x, y, correlation)
    return Regression(
        slope=float(line.slope),
        error=float(line.error),
        intercept=float(line.intercept),
        correlation=float(np.corrcoef(x, y)[0, 1]),
        independent=float(np.sum(1 / correlation.sum(1))),
    )


def _curve(values: ArrayLike, depths: Array, name: str) -> Array:
    curve = np.asarray(values, float)
    if curve.ndim != 1 or curve.shape != depths.shape:
        raise QscatterError(f"{name} must have one value for each of {depths.size} depths, not the shape {curve.shape}")
    return curve


def _downward_logs(logs: Mapping[str, ArrayLike], depths: Array) -> tuple[Array, dict[str, Array]]:
    """The depths, sorted, and every curve of `petrophysics` on them; one that is not given is NaN."""
    if not logs.keys() & UNITS.keys():
        raise QscatterError(f"the logs have none of {', '.join(UNITS)}: pass them through petrophysics first")
    order = np.argsort(depths)
    curves = {name: np.full(depths.size, np.nan) for name in UNITS}
    for name, values in logs.items():
        curves[name] = _curve(values, depths, name)[order]
    return depths[order], curves


def _check_overlap(levels: Array, log_depths: Array, logs: Mapping[str, Array]) -> None:
    logged = log_depths[np.isfinite(list(logs.values())).any(0)]
    if ((logged >= levels.min()) & (logged <= levels.max())).any():
        return
    span = "no depths"
    if len(logged):
        span = f"{logged.min():g} to {logged.max():g} m"
    raise QscatterError(f"the logs ({span}) do not overlap the VSP ({levels.min():g} to {levels.max():g} m)")


def _windows(levels: Array, length: float | None, layers: Sequence[float], resolution: float) -> DepthWindows:
    """The depths that each value of Q stands for."""
    if len(layers) and not length:
        return layer_windows(levels, layers)
    length = length or resolution * level_spacing(levels)
    return DepthWindows(tops=levels - length / 2, bases=levels + length / 2)


def _trusted(q: Array, flag: Array | None) -> Array:
    reliable = q > 0
    if flag is not None:
        reliable &= flag == 0
    return np.where(reliable, q, np.nan)


def _regressions(
    curves: Mapping[str, Array], trusted: Mapping[str, Array], windows: DepthWindows
) -> dict[tuple[str, str], Regression | None]:
    lines = {}
    for q_name, q in trusted.items():
        for rock_property in _REGRESSED:
            if (np.isfinite(curves[rock_property]) & np.isfinite(curves[q_name])).any():
                lines[q_name, rock_property] = regress(curves[rock_property], q, windows.tops, windows.bases)
    return lines


def _comparison(
    waves: Mapping[str, Picks], levels: Array, log_depths: Array, logs: Mapping[str, Array]
) -> dict[str, Array]:
    """The VSP's velocities beside the logs', at `levels`. `waves` has the picks for VP, VS, both or neither."""
    curves = {}
    for name, picks in waves.items():
        for curve, values in compare_with_sonic(name, picks, log_depths, logs[name]).items():
            curves[curve] = at_levels(values, picks.depths, levels)
    if len(waves) == 2:
        for source in ("VSP", "SONIC"):
            curves[f"VPVS{source}"] = curves[f"VP{source}"] / curves[f"VS{source}"]
    return curves


def _drift_curves(
    picks: Picks, q: Array, log_depths: Array, velocity: Array, sonic: float, seismic: float
) -> dict[str, Array]:
    """DRIFT and DRIFTQ at each level, for a sonic log and a VSP of these frequencies."""
    picked = picks.picked
    levels = picks.vertical_depths(picks.depths[picked])
    found = drift(
        levels, picks.vertical_times(), q[picked], picks.vertical_depths(log_depths), velocity, sonic, seismic
    )
    curves = {name: np.full(len(q), np.nan) for name in ("DRIFT", "DRIFTQ")}
    curves["DRIFT"][picked] = found.observed
    curves["DRIFTQ"][picked] = found.predicted
    return curves


def q_against_logs(
    q: ArrayLike,
    depths: ArrayLike,
    logs: Mapping[str, ArrayLike],
    log_depths: ArrayLike,
    *,
    length: float | None = None,
    layers: Sequence[float] = (),
    resolution: float = 21,
    flag: ArrayLike | None = None,
    picks: ArrayLike | None = None,
    offset: float = 0.0,
    wave: str = "p",
    sonic: float = 10000.0,
    frequency: float | None = None,
    qs: ArrayLike | None = None,
    qs_flag: ArrayLike | None = None,
    qs_depths: ArrayLike | None = None,
    shear_picks: ArrayLike | None = None,
    shear_depths: ArrayLike | None = None,
    shear_offset: float | None = None,
    deviation: ArrayLike | None = None,
    bearing: float | None = None,
    shear_bearing: float | None = None,
) -> QAgainstLogs:
    """Average logs over the depths that each interval Q stands for, and regress Q on them, as `sfqlogs` does.

    Parameters
    ----------
    q : array (level), no unit
        Interval Q, as `interval_q` gives it.
    depths : array (level), m
        The levels' depths, in any order.
    logs : mapping of names to arrays (log depth), in the units of `petrophysics`
        Rock properties, as the `curves` of `petrophysics`. Those that are left out count as gaps.
    log_depths : array (log depth), m
        The logs' depths, in any order, on the datum of the levels.
    length : float, m, default None
        Length of the averaging. None takes it from `layers`, else from `resolution`.
    layers : sequence of float, m, default ()
        The boundaries of the layers to which Q was fitted.
    resolution : float, levels, default 21
        The length over which Q was smoothed: the second number of `smooth` in `interval_q`.
    flag : array (level), no unit, default None
        The flags of `interval_q`. Regressions leave out levels whose flag is not 0.
    picks : array (level), s, default None
        First arrivals, to compare the sonic log's drift with what Q predicts.
    offset : float, m, default 0.0
        Distance from the source to the well.
    wave : "p" or "s", default "p"
        The wave of `q` and `picks`, which chooses the sonic log.
    sonic : float, Hz, default 10000.0
        Frequency of the sonic log.
    frequency : float, Hz, default None
        Frequency of the VSP, such as the `dominant` of `interval_q`. It is needed with `picks`.
    qs : array (shear level), no unit, default None
        Shear-wave interval Q, to compare Qp/Qs with Mavko's relation.
    qs_flag : array (shear level), no unit, default None
        Its flags.
    qs_depths : array (shear level), m, default None
        Its depths, where they are not `depths`. Each level takes the nearest.
    shear_picks : array (shear level), s, default None
        First arrivals of a shear-wave VSP, to compare it with the shear sonic log and to find Vp/Vs.
    shear_depths : array (shear level), m, default None
        Their depths, where they are not `depths`. Each level takes the nearest.
    shear_offset : float, m, default None
        Distance from the shear source to the well. None takes `offset`.
    deviation : array (station, 3), m and degrees, default None
        Measured depth, inclination and azimuth of a deviated well. All depths are then measured along the hole.
    bearing : float, degrees, default None
        Direction from the well head to the source, which a deviated well needs unless the offset is zero.
    shear_bearing : float, degrees, default None
        That of the shear source. None takes `bearing`.

    Returns
    -------
    QAgainstLogs
        The curves at each level, the regressions, the values of Q that went into them, and the velocities compared.
    """
    if wave not in ("p", "s"):
        raise QscatterError(f"wave must be p or s, not {wave!r}")
    levels = np.asarray(depths, float)
    q = _curve(q, levels, "q")
    log_depths, rock = _downward_logs(logs, np.asarray(log_depths, float))
    _check_overlap(levels, log_depths, rock)
    windows = _windows(levels, length, layers, resolution)
    curves = {"Q": q, **upscale(log_depths, rock, windows.tops, windows.bases)}
    if flag is not None:
        flag = _curve(flag, levels, "flag")
    trusted = {"Q": _trusted(q, flag)}

    waves = {}
    if shear_picks is not None:
        if wave == "s":
            raise QscatterError("shear picks go with a P-wave Q: for a shear-wave Q, give its own as picks=")
        shear_levels = levels if shear_depths is None else np.asarray(shear_depths, float)
        shear_times = _curve(shear_picks, shear_levels, "shear_picks")
        waves["VS"] = Picks(
            shear_times,
            shear_levels,
            offset=offset if shear_offset is None else shear_offset,
            deviation=deviation,
            bearing=bearing if shear_bearing is None else shear_bearing,
        )
    if picks is not None:
        if not frequency:
            raise QscatterError("the drift needs the VSP's frequency: give frequency=")
        arrivals = Picks(_curve(picks, levels, "picks"), levels, offset, deviation, bearing)
        velocity_log = f"V{wave.upper()}"
        waves = {velocity_log: arrivals, **waves}
        curves["VVSP"] = arrivals.interval_velocity()
        curves |= _drift_curves(arrivals, q, log_depths, rock[velocity_log], sonic, frequency)

    def shear_curve(values: ArrayLike, name: str) -> Array:
        if qs_depths is None:
            return _curve(values, levels, name)
        shear_levels = np.asarray(qs_depths, float)
        return at_levels(_curve(values, shear_levels, name), shear_levels, levels)

    if qs is not None:
        curves["QS"] = shear_curve(qs, "qs")
        curves["QPQS"] = q / curves["QS"]
        curves["MAVKO"] = 1 / mavko_ratio(curves["VPVS"])
        if qs_flag is not None:
            qs_flag = shear_curve(qs_flag, "qs_flag")
        trusted["QS"] = _trusted(curves["QS"], qs_flag)
    result = QAgainstLogs(curves=curves, regressions=_regressions(curves, trusted, windows), trusted=trusted)
    result.comparison = {"VSUSP": suspension_velocity(curves["PHIT"]), **_comparison(waves, levels, log_depths, rock)}
    return result
