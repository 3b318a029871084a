"""The result of `migrate`."""

from typing import Any, NamedTuple, Self

from qscatter.imaging.passes import Products
from qscatter.imaging.reflections import Stations
from qscatter.imaging.settings import MigrationSettings
from qscatter.signal.axes import Array, Axis


class _Unpacked(NamedTuple):
    full: Array
    scatter: Array
    gather: Array | None


class Migrated(_Unpacked):
    """What `migrate` made. It unpacks as `(full, scatter, gather)`, and the rest is reached by name.

    What was not asked for is None.

    Parameters
    ----------
    full : array (..., time), the traces' unit
        The full image, on the canvas.
    scatter : array (..., time), the traces' unit
        The scattered-energy image.
    gather : array (..., tau, time), the traces' unit
        The tau gather, which sums to the full image unless reflections are subtracted.

    Attributes
    ----------
    taper : pair of float, s
        The `taumin` and `taumax` of the scatter image.
    tau_axis : Axis, s
        The bins of `gather`.
    offset_gather : array (..., offset, time), the traces' unit
        The image of each offset bin. They sum to the full image, as it is before any adaptive operator.
    offset_axis : Axis, m
        Its bins, in full offset.
    tile_gather : array (..., offset y, offset x, time), the traces' unit
        The image of each offset-vector tile. They sum as the offset bins do.
    tile_axes : pair of Axis, m
        The tiles' centres along x and y: the receiver's position less the source's.
    scan_gather : array (..., factor, time), the traces' unit
        The full image at each velocity of the scan.
    scan_axis : Axis, no unit
        Its factors on the velocity.
    dipx : array (..., time), s/m
        The slope of time along x that `dips=True` found.
    dipy : array (..., time), s/m
        That along y.
    ratio : array (..., time), or (...) at a horizon, no unit
        Scattered over full energy.
    fold : array (..., time), traces
        The live traces whose midpoint is nearest to each image point, after moveout.
    stations : named tuple of arrays: x and y in m, kind, static in s, and gain
        How late and how strong `statics=True` found each source and receiver. A reversed one has a negative gain.
    replacement : float, m/s
        The velocity between the ground and the datum.
    """

    taper: tuple[float, float] | None = None
    tau_axis: Axis | None = None
    offset_gather: Array | None = None
    offset_axis: Axis | None = None
    tile_gather: Array | None = None
    tile_axes: tuple[Axis, Axis] | None = None
    scan_gather: Array | None = None
    scan_axis: Axis | None = None
    dipx: Array | None = None
    dipy: Array | None = None
    ratio: Array | None = None
    fold: Array | None = None
    stations: Stations | None = None
    replacement: float | None = None

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override,unused-ignore]
        """As a named tuple's, but keeping the attributes that do not unpack."""
        changed = super()._replace(**changes)
        vars(changed).update(vars(self))
        return changed


def result_of(products: Products, settings: MigrationSettings) -> Migrated:
    images = products.images
    result = Migrated(full=images["full"], scatter=images["scatter"], gather=images.get("tau"))
    result.taper = settings.taper
    result.tau_axis = settings.tau
    result.offset_gather = images.get("offset")
    result.offset_axis = settings.offsets
    result.scan_gather = images.get("scan")
    result.scan_axis = settings.scan
    result.tile_gather = images.get("tiles")
    if settings.tiles_x and settings.tiles_y:
        result.tile_axes = (settings.tiles_x, settings.tiles_y)
    result.ratio = products.ratio
    result.fold = products.fold
    result.stations = products.stations
    result.replacement = settings.replacement
    if products.dips:
        result.dipx, result.dipy = products.dips
    return result
