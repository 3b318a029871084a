"""What sfscatmig makes beside the full image: the parameters that ask for it, and the files that hold it."""

from typing import Any

import numpy as np

from qscatter.files.segy.survey_grid import file_order_cleared
from qscatter.files.tables.writer import Column, write_csv
from qscatter.frame.migration_inputs import MigrationInputs
from qscatter.frame.parameters import (
    flag,
    input_file,
    integer,
    number,
    number_or_file,
    numbers,
    output_file,
)
from qscatter.imaging.passes import Products
from qscatter.imaging.plan import SCAN_SCALES, SCAN_VELOCITIES, Request
from qscatter.imaging.reflections import Stations
from qscatter.imaging.settings import MigrationSettings
from qscatter.signal.axes import Axis

_MAP_DECIMALS = 6  # of the unit of length, which may be km


def _in_si(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


class MigrationOutputs(MigrationInputs):
    scatter: str | None = output_file("the scattered-energy image")
    subtract: bool = flag("subtract the predicted reflections from the traces of the scatter image and the tau gather")
    statics: bool = flag("find surface-consistent residual statics and gains, and apply them for every image")
    stations: str | None = output_file("a CSV table of those statics and gains. Implies statics=y")
    length: float | None = number(
        "distance over which reflections are smooth, for subtract=y and statics=y", unit="axis 2", above=0
    )
    weights: bool = flag("weight the traces for uneven sampling")
    fold: str | None = output_file("the number of live traces at each sample of the canvas")
    taumin: float | None = number(
        "tau at which the scatter image starts; by default one period", None, "axis 1", least=0
    )
    taumax: float | None = number("tau at which it has full weight; by default three periods", None, "axis 1", least=0)
    frequency: float | None = number("dominant frequency, which sets the period; by default measured", None, "Hz", 0)
    dip: bool = flag("measure tau from the local dip of a first full image, so that steep reflectors do not leak")
    dipx: float | str | None = number_or_file("or give that dip: the slope of time along x", unit="axis 1 / axis 2")
    dipy: float | str | None = number_or_file("and along y", unit="axis 1 / axis 2")
    dipout: str | None = output_file("the dip along x (then y) that dip=y found")
    ratio: str | None = output_file("scattered over full energy: a volume, or a map with horizon=")
    horizon: float | str | None = number_or_file("time at which to take ratio=", unit="axis 1")
    rect: tuple[float, ...] = numbers("smoothing radii of ratio=; by default two periods, 5, 5", (), "samples", above=0)
    mask: bool = flag("mask ratio= where it means nothing: at mutes, edges and low fold", True)
    fill: float | None = number("value for the gaps of ratio=; by default 0 in a volume, and NaN on a horizon")
    taugather: str | None = output_file("differential migration time gathers: time by tau by position")
    ntau: int | None = integer("tau bins, of which the last takes all beyond it; by default 24", least=2)
    dtau: float | None = number("width of a tau bin; by default half a period", unit="axis 1", above=0)
    offsetgather: str | None = output_file("offset gathers: time by offset by position")
    noffset: int | None = integer("offset bins; by default one for each regular offset, up to 64, else 16", least=1)
    doffset: float | None = number("width of an offset bin, in full offset", unit="axis 2", above=0)
    tilegather: str | None = output_file("offset-vector tiles: time by offset x by offset y by position")
    tile: tuple[float, ...] = numbers(
        "size of a tile along x and y; by default five span the offsets each way", (), "axis 2", above=0
    )
    scan: str | None = output_file("velocity scan gathers: time by velocity factor by position")
    scales: tuple[float, float] = numbers("first and last velocity factor of the scan", SCAN_SCALES, count=2, above=0)
    nscan: int = integer("velocities in the scan", SCAN_VELOCITIES, least=2)
    adaptive: bool = flag("match each tau bin to a pilot with a short white operator")
    pilot: str | None = input_file("that pilot, on the canvas; by default the full image. Implies adaptive=y")
    window: float | None = number("the operator's design window; by default 24 periods", unit="axis 1", above=0)

    def request(self) -> Request:
        return Request(
            scatter=bool(self.scatter),
            taumin=_in_si(self.taumin, self.seconds),
            taumax=_in_si(self.taumax, self.seconds),
            frequency=self.frequency,
            dips=bool(self.dip or self.dipout),
            ratio=bool(self.ratio),
            rect=self.rect,
            taugather=bool(self.taugather),
            ntau=self.ntau,
            dtau=_in_si(self.dtau, self.seconds),
            offsetgather=bool(self.offsetgather),
            noffset=self.noffset,
            doffset=_in_si(self.doffset, self.metres),
            scan=bool(self.scan),
            scales=self.scales,
            nscan=self.nscan,
            adaptive=bool(self.adaptive or self.pilot),
            window=_in_si(self.window, self.seconds),
            tilegather=bool(self.tilegather),
            tile=[size * self.metres for size in self.tile],
            subtract=self.subtract,
            length=_in_si(self.length, self.metres),
            statics=bool(self.statics or self.stations),
            weights=self.weights,
            fold=bool(self.fold),
            mask=self.mask,
        )

    def header_keys(self, settings: MigrationSettings) -> dict[str, Any]:
        keys: dict[str, Any] = {
            **self.map_keys,
            **self.datum_keys(settings.replacement),
            **file_order_cleared(self.input.keys),
            "signed": True,
        }
        if settings.taper:
            taumin, taumax = settings.taper
            keys["taumin"] = taumin / self.seconds
            keys["taumax"] = taumax / self.seconds
        return keys

    def save_products(self, products: Products, settings: MigrationSettings) -> None:
        keys = self.header_keys(settings)
        self._save_images(products, settings, keys)
        self._save_dips(products, keys)
        unsigned = keys | {"signed": False}
        if products.ratio is not None:
            axes = self.axes if self.horizon is None else self.axes[1:]
            self.save(self.ratio, products.ratio, axes, label="Scattered over full energy", **unsigned)
        if products.fold is not None:
            self.save(self.fold, products.fold, self.axes, label="Fold", **unsigned)
        if self.stations and products.stations is not None:
            self._save_stations(self.stations, products.stations)

    def _save_images(self, products: Products, settings: MigrationSettings, keys: dict[str, Any]) -> None:
        vertical, *lateral = self.axes

        def save(path: str | None, name: str, *bins: Axis) -> None:
            self.save(path, products.images[name], [vertical, *bins, *lateral], label="Amplitude", **keys)

        if settings.taper:
            save(self.scatter, "scatter")
        if settings.tau:
            save(self.taugather, "tau", settings.tau.to(vertical.unit or "s"))
        if settings.offsets:
            save(self.offsetgather, "offset", settings.offsets.to(self.length_unit or "m"))
        if settings.tiles_x and settings.tiles_y:
            tiles = [axis.to(self.length_unit or "m") for axis in (settings.tiles_x, settings.tiles_y)]
            save(self.tilegather, "tiles", *tiles)
        if settings.scan:
            save(self.scan, "scan", settings.scan)

    def _save_dips(self, products: Products, keys: dict[str, Any]) -> None:
        if not self.dipout or products.dips is None:
            return
        dips, _ = products.dips
        axes = list(self.axes)
        if len(axes) == 3:
            dips = np.stack(products.dips)
            axes.append(Axis(2, label="Direction"))
        self.save(self.dipout, dips, axes, label="Dip", unit="s/m", **keys)

    def _save_stations(self, path: str, stations: Stations) -> None:
        """Positions are the map's, as the geometry gave them."""
        unit = self.length_unit or "m"
        x, y = self.frame.on_map(np.column_stack([stations.x, stations.y])).T / self.metres
        columns = [
            Column("x", unit, x.round(_MAP_DECIMALS)),
            Column("y", unit, y.round(_MAP_DECIMALS)),
            Column("kind", "", stations.kind),
            Column("static", self.record.unit or "s", stations.static / self.seconds),
            Column("gain", "", stations.gain),
        ]
        write_csv(self.staging.stage(path), columns)
