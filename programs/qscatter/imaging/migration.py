"""The full and scattered-energy images of traces in memory, and the adjoint of the full image."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.cluster import connect
from qscatter.errors import QscatterError
from qscatter.imaging.accumulation import PARTITIONS, Progress, accumulate
from qscatter.imaging.arguments import (
    canvas_of,
    image_traces,
    medium_of,
    on_grid,
    record_velocity_of,
    samples_of,
    settings_of,
    surface_of,
    velocity_on_canvas,
    with_datum,
)
from qscatter.imaging.conditioning import Conditioning
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.migrated import Migrated, result_of
from qscatter.imaging.passes import run_passes
from qscatter.imaging.plan import SCAN_SCALES, SCAN_VELOCITIES, Request, plan_migration
from qscatter.imaging.preparation import Feed, Traces
from qscatter.imaging.settings import MigrationSettings
from qscatter.machine import thread_count
from qscatter.signal.axes import Array, Axis, in_seconds, shape_of


def migrate(
    traces: ArrayLike,
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    axes: Sequence[Axis],
    velocity: ArrayLike,
    *,
    eta: ArrayLike = 0.0,
    ellipse: ArrayLike = 1.0,
    azimuth: ArrayLike = 0.0,
    angle: float = MigrationSettings.angle,
    radius: float | None = None,
    antialias: float = MigrationSettings.antialias,
    oversample: int = MigrationSettings.oversample,
    dimensions: int | None = None,
    source: str = "point",
    selev: ArrayLike | None = None,
    gelev: ArrayLike | None = None,
    datum: float | None = None,
    replacement: float | None = None,
    tpow: float = 0.0,
    band: Sequence[float] | None = None,
    mute: Sequence[float] | None = None,
    balance: bool = False,
    statics: bool = False,
    subtract: bool = False,
    length: float | None = None,
    weights: bool = False,
    fold: bool = False,
    taumin: float | None = None,
    taumax: float | None = None,
    frequency: float | None = None,
    dips: bool = False,
    dipx: ArrayLike | None = None,
    dipy: ArrayLike | None = None,
    ratio: bool = False,
    horizon: ArrayLike | None = None,
    rect: Sequence[float] = (),
    mask: bool = True,
    fill: float | None = None,
    taugather: bool = False,
    tau: Axis | None = None,
    ntau: int | None = None,
    dtau: float | None = None,
    offsetgather: bool = False,
    noffset: int | None = None,
    doffset: float | None = None,
    tilegather: bool = False,
    tile: float | Sequence[float] = (),
    scan: bool = False,
    scales: tuple[float, float] = SCAN_SCALES,
    nscan: int = SCAN_VELOCITIES,
    adaptive: bool = False,
    pilot: ArrayLike | None = None,
    window: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    partition: str = "input",
) -> Migrated:
    """Kirchhoff prestack time migration, with the scattered-energy image.

    tau is a contribution's traveltime less that of the specular reflection from the same image point. The scatter
    image keeps the contributions with large tau.

    Parameters
    ----------
    traces : array (trace, time), any unit
        In any order. Those that hold NaN or infinity are skipped, and counted in a warning.
    time : Axis, s unless it states a unit
        The traces' time axis.
    sources : array (trace,) or (trace, 2), m
        Each trace's source: x, or x and y. A trace with NaN here is left out.
    receivers : array (trace,) or (trace, 2), m
        Each trace's receiver, likewise.
    axes : sequence of Axis, s and m unless they state units
        The canvas: two-way vertical time, x and, in 3-D, y.
    velocity : float, array (time,) or array on the canvas, m/s
        RMS velocity at the image point. Under a canvas with another number of samples, it may have the traces' times.
    eta : float or array like `velocity`, no unit, default 0.0
        Effective VTI anellipticity.
    ellipse : float or array like `velocity`, no unit, default 1.0
        The slowest over the fastest azimuthal velocity; `velocity` is the fastest.
    azimuth : float or array like `velocity`, degrees, default 0.0
        Direction of the fastest velocity, clockwise from y (north).
    angle : float, degrees, default 60.0
        The aperture, from the vertical. Its last fifth is tapered.
    radius : float, m, default None
        The largest distance from midpoint to image point, if there is one. Its last fifth is tapered.
    antialias : float, no unit, default 1.0
        Factor on the trace spacing for anti-aliasing; 0 turns it off.
    oversample : int, no unit, default 4
        How finely traces are interpolated; 8 suits data near the Nyquist frequency.
    dimensions : 2 or 3, no unit, default None
        2 migrates each line of a cube alone. None means 3 if the canvas or the midpoints cover an area.
    source : "point" or "plane", default "point"
        Point sources, or one vertical plane wave, under which a trace lies at its receiver.
    selev : float or array (trace,), m, default None
        The elevation of each trace's source: that of the ground, less the source's depth.
    gelev : float or array (trace,), m, default None
        The elevation of each trace's receiver.
    datum : float, m, default None
        The elevation of time zero. None ignores the elevations, with a warning if they vary.
    replacement : float, m/s, default None
        The velocity between the ground and the datum. None means the median of `velocity` nearest to time zero.
    tpow : float, no unit, default 0.0
        Correct the spreading of raw shots with a gain of time to this power.
    band : two or four floats, Hz, default None
        Band-pass the traces: the two ends of the passband, or four corners.
    mute : pair of float, m/s and s, default None
        Mute the first breaks: all that comes before the offset over this velocity, plus this delay.
    balance : bool, default False
        Scale each trace to one level.
    statics : bool, default False
        Find surface-consistent residual statics and gains, and apply them for every image.
    subtract : bool, default False
        Subtract the predicted reflections from the traces that make the scatter image and the tau gather.
    length : float, m, default None
        The distance over which reflections are smooth, for `subtract` and `statics`. None means a Fresnel zone.
    weights : bool, default False
        Weight the traces for uneven sampling.
    fold : bool, default False
        Count the live traces at each sample of the canvas.
    taumin : float, s, default None
        The tau at which the scatter image starts. None means a third of `taumax`, or else one period.
    taumax : float, s, default None
        The tau at which it has full weight. None means three times `taumin`, or else three periods.
    frequency : float, Hz, default None
        The dominant frequency, which sets the period. None measures it.
    dips : bool, default False
        Measure tau from the local dip of a first full image, so that steep reflectors do not leak.
    dipx : float or array like `velocity`, s/m, default None
        That dip, if it is known: the slope of two-way time along x.
    dipy : float or array like `velocity`, s/m, default None
        The slope along y.
    ratio : bool, default False
        Make the ratio of scattered to full energy.
    horizon : float or array on the canvas without its time axis, s, default None
        The time at which to take that ratio, which it implies. Nodes that it misses are NaN.
    rect : sequence of float, samples, default ()
        The ratio's smoothing radii along time, x and y. Those left out are two periods, 5 and 5.
    mask : bool, default True
        Mask the ratio where it means nothing: at mutes, edges and low fold.
    fill : float, no unit, default None
        A value for the ratio's gaps. None means zero in a volume, and NaN at a horizon.
    taugather : bool, default False
        Make the tau gather.
    tau : Axis, s unless it states a unit, default None
        The bins of that gather, from zero, in place of `ntau` and `dtau`. It implies the gather.
    ntau : int, no unit, default None
        Tau bins, of which the last takes all beyond it. None means 24, or up to 32 for the adaptive operator.
    dtau : float, s, default None
        The width of a tau bin. None means half a period, or for the adaptive operator enough to cover every tau.
    offsetgather : bool, default False
        Make the offset gather.
    noffset : int, no unit, default None
        Offset bins. None means one for each regular offset, up to 64, else 16.
    doffset : float, m, default None
        The width of an offset bin, in full offset. None spreads the bins over the offsets.
    tilegather : bool, default False
        Make the gather of offset-vector tiles.
    tile : one or two floats, m, default ()
        The size of a tile along x and y. By default five tiles span the offsets each way.
    scan : bool, default False
        Make the velocity scan gather.
    scales : pair of float, no unit, default (0.9, 1.1)
        The first and last factor on the velocity in the scan.
    nscan : int, no unit, default 11
        Velocities in the scan.
    adaptive : bool, default False
        Match each tau bin to a pilot with a short white operator. It implies the tau gather.
    pilot : array on the canvas, any unit, default None
        That pilot, which implies `adaptive`. None means the full image.
    window : float, s, default None
        The adaptive operator's design window, of 8 periods or more. None means 24 periods.
    threads : int, no unit, default None
        Threads to use. None means OMP_NUM_THREADS, else every core.
    scheduler : str, default None
        The address of a Dask scheduler whose workers are to do the sums, in place of threads.
    partition : "input", "canvas" or "both", default "input"
        What those workers divide.

    Returns
    -------
    Migrated
        `(full, scatter, gather)`, with the other results as attributes.
    """
    time = in_seconds(time)
    canvas = canvas_of(axes)
    shape = shape_of(axes)
    surface = surface_of(sources, receivers, selev=selev, gelev=gelev, datum=datum)
    samples = samples_of(traces, time, surface)
    if partition not in PARTITIONS:
        raise QscatterError(f"partition={partition!r} must be one of {', '.join(PARTITIONS)}")
    if pilot is not None:
        # Its traces may come in rows or on the canvas's grid.
        if np.size(pilot) != np.prod(shape):
            raise QscatterError(f"the pilot is shaped {np.shape(pilot)} and the canvas {shape}")
        pilot = np.reshape(pilot, shape)
    if horizon is not None:
        horizon = on_grid("horizon", horizon, shape[:-1])

    medium = medium_of(
        axes,
        velocity=velocity_on_canvas(velocity, time, axes),
        eta=eta,
        ellipse=ellipse,
        azimuth=azimuth,
        dipx=dipx,
        dipy=dipy,
    )
    settings = settings_of(
        angle=angle,
        radius=radius,
        antialias=antialias,
        oversample=oversample,
        dimensions=dimensions,
        source=source,
        replacement=replacement,
    )
    settings = with_datum(settings, surface, time, axes, velocity)
    request = Request(
        scatter=True,
        taumin=taumin,
        taumax=taumax,
        frequency=frequency,
        dips=dips,
        ratio=ratio or horizon is not None,
        rect=rect,
        taugather=taugather,
        tau=tau.to("s") if tau else None,
        ntau=ntau,
        dtau=dtau,
        offsetgather=offsetgather,
        noffset=noffset,
        doffset=doffset,
        scan=scan,
        scales=scales,
        nscan=nscan,
        adaptive=adaptive or pilot is not None,
        window=window,
        tilegather=tilegather,
        tile=np.atleast_1d(tile).tolist(),
        subtract=subtract,
        length=length,
        statics=statics,
        weights=weights,
        fold=fold,
        mask=mask,
    )
    conditioning = Conditioning(tpow=tpow, band=band, mute=mute, balance=balance)
    survey = Traces(samples.__getitem__, time, surface, conditioning, thread_count(threads))
    plan = plan_migration(request, settings, time, canvas, surface, survey.samples)
    operator = Kirchhoff(time, canvas, surface, medium, plan.settings)

    with connect(scheduler) as cluster:

        def sum_traces(operator: Kirchhoff, feed: Feed, *, earlier: str = "") -> Progress:
            start = Progress(done=0, skipped=0, images=operator.empty())
            *_, finished = accumulate(
                operator, feed.read, surface, start, threads=survey.threads, cluster=cluster, partition=partition
            )
            return finished

        products = run_passes(
            operator,
            plan,
            survey,
            sum_traces,
            shape=shape,
            pilot=pilot,
            horizon=horizon,
            fill=fill,
            record_velocity=record_velocity_of(velocity, time, axes),
        )
    return result_of(products, plan.settings)


def demigrate(
    image: ArrayLike,
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    axes: Sequence[Axis],
    velocity: ArrayLike,
    *,
    eta: ArrayLike = 0.0,
    ellipse: ArrayLike = 1.0,
    azimuth: ArrayLike = 0.0,
    angle: float = MigrationSettings.angle,
    radius: float | None = None,
    antialias: float = MigrationSettings.antialias,
    oversample: int = MigrationSettings.oversample,
    dimensions: int | None = None,
    source: str = "point",
    selev: ArrayLike | None = None,
    gelev: ArrayLike | None = None,
    datum: float | None = None,
    replacement: float | None = None,
    threads: int | None = None,
) -> Array:
    """Model traces from an image: the adjoint of the full image of `migrate` with the same arguments.

    Parameters
    ----------
    image : array (..., time), any unit
        Finite values on the canvas `axes`.
    time : Axis, s unless it states a unit
        The traces' time axis.
    sources : array (trace,) or (trace, 2), m
        Each trace's source: x, or x and y. A trace with NaN here is left out.
    receivers : array (trace,) or (trace, 2), m
        Each trace's receiver, likewise.
    axes : sequence of Axis, s and m unless they state units
        The canvas: two-way vertical time, x and, in 3-D, y.
    velocity : float, array (time,) or array on the canvas, m/s
        RMS velocity at the image point. Under a canvas with another number of samples, it may have the traces' times.
    eta : float or array like `velocity`, no unit, default 0.0
        Effective VTI anellipticity.
    ellipse : float or array like `velocity`, no unit, default 1.0
        The slowest over the fastest azimuthal velocity; `velocity` is the fastest.
    azimuth : float or array like `velocity`, degrees, default 0.0
        Direction of the fastest velocity, clockwise from y (north).
    angle : float, degrees, default 60.0
        The aperture, from the vertical. Its last fifth is tapered.
    radius : float, m, default None
        The largest distance from midpoint to image point, if there is one. Its last fifth is tapered.
    antialias : float, no unit, default 1.0
        Factor on the trace spacing for anti-aliasing; 0 turns it off.
    oversample : int, no unit, default 4
        How finely traces are interpolated; 8 suits data near the Nyquist frequency.
    dimensions : 2 or 3, no unit, default None
        2 migrates each line of a cube alone. None means 3 if the canvas or the midpoints cover an area.
    source : "point" or "plane", default "point"
        Point sources, or one vertical plane wave, under which a trace lies at its receiver.
    selev : float or array (trace,), m, default None
        The elevation of each trace's source: that of the ground, less the source's depth.
    gelev : float or array (trace,), m, default None
        The elevation of each trace's receiver.
    datum : float, m, default None
        The elevation of time zero. None ignores the elevations, with a warning if they vary.
    replacement : float, m/s, default None
        The velocity between the ground and the datum. None means the median of `velocity` nearest to time zero.
    threads : int, no unit, default None
        Threads to use. None means OMP_NUM_THREADS, else every core.

    Returns
    -------
    array (trace, time), the image's unit
    """
    time = in_seconds(time)
    canvas = canvas_of(axes)
    surface = surface_of(sources, receivers, selev=selev, gelev=gelev, datum=datum)
    reflectivity = image_traces(image, axes)
    medium = medium_of(
        axes, velocity=velocity_on_canvas(velocity, time, axes), eta=eta, ellipse=ellipse, azimuth=azimuth
    )
    settings = settings_of(
        angle=angle,
        radius=radius,
        antialias=antialias,
        oversample=oversample,
        dimensions=dimensions,
        source=source,
        replacement=replacement,
    )
    settings = with_datum(settings, surface, time, axes, velocity)
    operator = Kirchhoff(time, canvas, surface, medium, settings)
    return operator.model(reflectivity, surface, thread_count(threads))
