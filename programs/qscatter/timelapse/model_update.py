"""The monitor's initial model from the baseline's and the time strain e, the derivative of the shift.

Vp_mon = Vp / (1 + e); rho_mon = rho + drho_max e / e_max; Vs_mon = Vs / (A (1 + e)), 1/A = 1 + (1/A_max - 1) e / e_max.
All lie on the baseline's time axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array, Axis, in_seconds


class Elastic(NamedTuple):
    vp: Array
    vs: Array | None
    density: Array | None


def time_strain(shift: Array, interval: float) -> Array:
    strain = np.gradient(shift.astype(float), interval, axis=-1)
    if (strain <= -1).any():
        raise QscatterError(
            f"the time strain falls to {np.nanmin(strain):.3g}, which reverses time: check the shift's unit"
        )
    return strain


def trace_peaks(strain: Array) -> Array:
    """Each row's largest strain that lasts for three samples out of five."""
    from scipy.ndimage import median_filter

    return median_filter(np.nan_to_num(strain), (1, 5), mode="constant").max(1)


def peak_strain(peaks: Array) -> float:
    """e_max from the traces' peaks. In a survey of some size, two neighbouring traces must reach it."""
    shared = float(np.minimum(peaks[1:], peaks[:-1]).max()) if len(peaks) >= 16 else 0.0
    largest = shared if shared > 1e-3 else float(peaks.max())
    if 1e-4 < largest < 0.02:
        warn(f"the largest strain is only {largest:.2g}, yet it gets the whole change of density and Vp/Vs: give emax=")
    return largest


def updated(
    strain: Array,
    vp: Array,
    vs: Array | None,
    density: Array | None,
    drhomax: float,
    amax: float,
    emax: float,
    converted: Array | None = None,
    template: Template | None = None,
) -> Elastic:
    """With a `template`, the density change and A are those of its mean rock at each strain.

    `converted` is the derivative of the PS shift by baseline PP time, and gives Vs without rock physics.
    """
    if (vp <= 0).any() or (vs is not None and (vs < 0).any()):
        raise QscatterError("the baseline's velocities must be positive")
    if template is None:
        share = (strain / emax).clip(-1, 1) if emax > 1e-4 else 0 * strain
        change, inverse_a = drhomax * share, 1 + (1 / amax - 1) * share
    else:
        strains = np.maximum.accumulate((template["VP"][:, :1] / template["VP"]).mean(0) - 1)
        change = np.interp(strain, strains, template["DRHO"].mean(0))
        inverse_a = 1 / np.interp(strain, strains, template["A"].mean(0))
    if vs is not None:
        vs = vs * inverse_a / (1 + strain) if converted is None else vs / (1 + (2 * converted - strain) * vs / vp)
    return Elastic(vp / (1 + strain), vs, None if density is None else density + change)


def to_pp_time(shift: Array, ps_time: Axis, vp: Array, vs: Array, time: Axis) -> Array:
    """Rows of a shift in baseline PS time, at the baseline's PP times. The first sample's Vp/Vs holds above it."""
    rate = (1 + vp / vs) / 2
    converted = time.o * rate[:, :1] + time.d * (np.cumsum(rate, 1) - (rate + rate[:, :1]) / 2)
    return np.array([np.interp(times, ps_time.values, row) for times, row in zip(converted, shift, strict=True)])


def update_model(
    shift: ArrayLike,
    time: Axis,
    vp: ArrayLike,
    vs: ArrayLike | None = None,
    density: ArrayLike | None = None,
    *,
    drhomax: float = 0.0,
    amax: float = 1.0,
    emax: float | None = None,
    ps_shift: ArrayLike | None = None,
    template: Template | None = None,
) -> Elastic:
    """The monitor's `(vp, vs, density)` from the baseline's and the PP `shift`, in seconds.

    `drhomax` is in the density's unit. `emax` is by default found from the shift. `ps_shift`, on the same PP time
    axis, gives Vs in place of `amax`. With a `template`, density (kg/m3) and Vp/Vs follow its curves instead.
    """
    interval = in_seconds(time).d
    strain = time_strain(np.asarray(shift), interval)
    scaled = (density is not None and drhomax) or (vs is not None and ps_shift is None and amax != 1)
    emax = emax or (peak_strain(trace_peaks(strain.reshape(-1, time.n))) if scaled else 0.0)
    shear, mass = (None if values is None else np.asarray(values) for values in (vs, density))
    converted = None if ps_shift is None else np.gradient(np.asarray(ps_shift, float), interval, axis=-1)
    return updated(strain, np.asarray(vp), shear, mass, drhomax, amax, emax, converted, template)
