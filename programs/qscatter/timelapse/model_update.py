"""The monitor's initial model from the baseline's and the time strain e, the derivative of the shift.

    Vp_mon  = Vp / (1 + e)
    rho_mon = rho + drho_max e / e_max
    Vs_mon  = Vs / (A (1 + e)),   1/A = 1 + (1/A_max - 1) e / e_max

A is the monitor's Vp/Vs over the baseline's. All lie on the baseline's time axis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks.template import Template, extremes, steam_template
from qscatter.signal.axes import Array, Axis, in_seconds

SCALINGS = ("linear", "template")
_NO_STRAIN = 1e-4  # a largest strain below this is rounding, and changes neither density nor Vp/Vs
_LEAST_SHARED_STRAIN = 1e-3  # below this no two neighbouring traces are strained, and a lone one counts
_LEAST_STEAM_STRAIN = 0.02  # a largest strain below this is unlikely to be that of steamed rock
_SPIKE_WINDOW = 5  # samples, in the median that removes isolated strains
_SMALLEST_SURVEY = 16  # traces; fewer may be wells, which are not neighbours


class Elastic(NamedTuple):
    """An elastic model against the baseline's two-way time.

    Parameters
    ----------
    vp : array (..., time), the unit of the baseline's
        P velocity.
    vs : array (..., time) or None, the unit of the baseline's
        S velocity, if the baseline's was given.
    density : array (..., time) or None, the unit of the baseline's
        Density, if the baseline's was given.
    """

    vp: Array
    vs: Array | None
    density: Array | None


def _time_strain(shift: Array, time: Axis) -> Array:
    strain = np.gradient(shift.astype(float), time.d, axis=-1)
    if (strain <= -1).any():
        raise QscatterError(
            f"the time strain falls to {np.nanmin(strain):.3g}, which reverses time: check the shift's unit"
        )
    return strain


def peak_strain(shifts: Iterable[Array], time: Axis) -> float:
    """e_max from blocks (trace, time) of the shift: the largest strain that lasts for three samples out of five.

    In a survey of some size, two neighbouring traces must reach it.
    """
    from scipy.ndimage import median_filter

    def trace_peaks(shift: Array) -> Array:
        strain = np.nan_to_num(_time_strain(shift, time))
        return median_filter(strain, (1, _SPIKE_WINDOW), mode="constant").max(1)

    peaks = np.concatenate([trace_peaks(shift) for shift in shifts])
    largest = float(peaks.max())
    if len(peaks) >= _SMALLEST_SURVEY:
        shared = float(np.minimum(peaks[1:], peaks[:-1]).max())
        if shared > _LEAST_SHARED_STRAIN:
            largest = shared
    if _NO_STRAIN < largest < _LEAST_STEAM_STRAIN:
        warn(f"the largest strain is only {largest:.2g}, yet it gets the whole change of density and Vp/Vs: give emax=")
    return largest


def _to_pp_time(ps_shift: Array, ps_time: Axis, vp: Array, vs: Array, time: Axis) -> Array:
    """A shift in baseline PS time, at the baseline's PP times. The first sample's Vp/Vs holds above it."""
    traces = np.broadcast_shapes(ps_shift.shape[:-1], vp.shape[:-1], vs.shape[:-1])
    shifts = np.broadcast_to(ps_shift, (*traces, ps_time.n)).reshape(-1, ps_time.n)
    # d t_PS / d t_PP = (1 + Vp/Vs) / 2, integrated by the trapezoid rule.
    # The sum is in double precision, as its rounding would misplace the edges of a reservoir.
    rate = np.broadcast_to((1 + vp / vs) / 2, (*traces, time.n)).reshape(-1, time.n).astype(float)
    first_rate = rate[:, :1]
    ps_times = time.o * first_rate + time.d * (np.cumsum(rate, 1) - (rate + first_rate) / 2)
    rows = [np.interp(times, ps_time.values, row) for times, row in zip(ps_times, shifts, strict=True)]
    return np.reshape(rows, (*traces, time.n))


def template_strain(template: Template) -> Array:
    """e = Vp_cold / Vp - 1, for each (rock, step)."""
    vp = template["VP"]
    return vp[:, :1] / vp - 1


def template_limits(template: Template, drhomax: float | None, amax: float | None) -> tuple[float, float]:
    """drho_max and A_max. One that is not given is that of the template's most steamed rock."""
    density_change, ratio_change = extremes(template)
    if drhomax is None:
        drhomax = density_change
    if amax is None:
        amax = ratio_change
    return drhomax, amax


@dataclass(frozen=True)
class ModelUpdater:
    """The update for one survey, to apply block by block. Times are in seconds."""

    time: Axis
    drhomax: float
    amax: float
    emax: float
    curves: Template | None = None  # followed in place of the three above
    ps_time: Axis | None = None  # the axis of a PS shift that is not in PP time

    def rock_changes(self, strain: Array) -> tuple[Array, Array]:
        """The change of density, and 1/A, at each strain."""
        if self.curves is not None:
            # The strain of the mean rock must not fall if it is to be looked up.
            strains = np.maximum.accumulate(template_strain(self.curves).mean(0))
            density_change = np.interp(strain, strains, self.curves["DRHO"].mean(0))
            return density_change, 1 / np.interp(strain, strains, self.curves["A"].mean(0))
        if self.emax > _NO_STRAIN:
            share = (strain / self.emax).clip(-1, 1)
        else:
            share = np.where(np.isfinite(strain), 0.0, np.nan)
        return self.drhomax * share, 1 + (1 / self.amax - 1) * share

    def _vs_from_converted_waves(self, strain: Array, ps_shift: Array, vp: Array, vs: Array) -> Array:
        if self.ps_time is not None:
            ps_shift = _to_pp_time(ps_shift, self.ps_time, vp, vs, self.time)
        # A layer that takes dt of PP time is Vp dt / 2 thick, and a PS wave crosses it once as P and once as S:
        # 2 e_PS = e + Vp (1/Vs_mon - 1/Vs), where e_PS is the PS shift's derivative by PP time.
        ps_strain = np.gradient(ps_shift.astype(float), self.time.d, axis=-1)
        return vs / (1 + (2 * ps_strain - strain) * vs / vp)

    def __call__(self, shift: Array, baseline: Elastic, ps_shift: Array | None = None) -> Elastic:
        vp, vs, density = baseline
        strain = _time_strain(shift, self.time)
        if (vp <= 0).any() or (vs is not None and (vs < 0).any()):
            raise QscatterError("the baseline's velocities must be positive")
        density_change, inverse_a = self.rock_changes(strain)
        if vs is not None and ps_shift is not None:
            vs = self._vs_from_converted_waves(strain, ps_shift, vp, vs)
        elif vs is not None:
            vs = vs * inverse_a / (1 + strain)
        if density is not None:
            density = density + density_change
        return Elastic(vp=vp / (1 + strain), vs=vs, density=density)


def _optional_array(values: ArrayLike | None) -> Array | None:
    if values is None:
        return None
    return np.asarray(values)


def update_model(
    shift: ArrayLike,
    time: Axis,
    vp: ArrayLike,
    vs: ArrayLike | None = None,
    density: ArrayLike | None = None,
    *,
    drhomax: float | None = 0.0,
    amax: float | None = 1.0,
    emax: float | None = None,
    ps_shift: ArrayLike | None = None,
    template: Template | None = None,
    scaling: str | None = None,
    ps_time: Axis | None = None,
) -> Elastic:
    """Update a baseline model for the monitor survey from the time shifts.

    The defaults differ from those of sfmodelupdate. This function leaves density and Vp/Vs as they are unless it is
    told otherwise, and follows the curves of a `template` that it is given. The program takes `drhomax` and `amax`
    from a template, and scales them linearly. For its result, pass `drhomax=None, amax=None, scaling="linear"`.

    Parameters
    ----------
    shift : array (..., time), s
        The PP time shift, from `warp`.
    time : Axis, s unless it states a unit
        The baseline's two-way time.
    vp : float or array (..., time), any unit of velocity
        The baseline's P velocity.
    vs : float or array (..., time), the unit of `vp`, default None
        The baseline's S velocity.
    density : float or array (..., time), kg/m3 with a template and otherwise any unit, default None
        The baseline's density.
    drhomax : float or None, the unit of `density`, default 0.0
        The change of density at the strain `emax`. None takes the template's.
    amax : float or None, no unit, default 1.0
        The monitor's Vp/Vs over the baseline's at that strain. None takes the template's.
    emax : float, no unit, default None
        That strain. None takes the largest that is not an isolated sample.
    ps_shift : array (..., time), s, default None
        The PS time shift, which gives Vs without rock physics, in place of `amax`.
    template : dict of arrays, as from `steam_template`, default None
        The rock physics. Where it is needed, None stands for `steam_template()`.
    scaling : "linear" or "template", default None
        Whether density and Vp/Vs change in proportion to the strain, or along the template's curves, which replace
        `drhomax`, `amax` and `emax`. None means "template" if one is given, and otherwise "linear".
    ps_time : Axis, s unless it states a unit, default None
        The baseline's PS time, if `ps_shift` is sampled in that. None means that it lies on `time`.

    Returns
    -------
    Elastic
        The monitor's `(vp, vs, density)`, in baseline time.
    """
    if scaling is not None and scaling not in SCALINGS:
        raise QscatterError(f'scaling={scaling!r} must be "linear" or "template"')
    time = in_seconds(time)
    shift = np.asarray(shift)
    ps_shift = _optional_array(ps_shift)
    if ps_time is not None:
        ps_time = in_seconds(ps_time)
        if ps_shift is None or ps_shift.shape[-1:] != (ps_time.n,):
            raise QscatterError(f"ps_time needs a ps_shift that ends in that axis ({ps_time})")

    curves = None
    if scaling == "template" or (scaling is None and template is not None):
        curves = template or steam_template()
    if drhomax is None or amax is None:
        drhomax, amax = template_limits(curves or template or steam_template(), drhomax, amax)

    scales_density = density is not None and drhomax != 0
    scales_vs = vs is not None and ps_shift is None and amax != 1
    if not emax and curves is None and (scales_density or scales_vs):
        emax = peak_strain([shift.reshape(-1, time.n)], time)

    updater = ModelUpdater(time, drhomax=drhomax, amax=amax, emax=emax or 0.0, curves=curves, ps_time=ps_time)
    return updater(shift, Elastic(np.asarray(vp), _optional_array(vs), _optional_array(density)), ps_shift)
