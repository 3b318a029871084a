import copy

import numpy as np

from qscatter.attenuation.vsp.repeat import vsp_change
from qscatter.errors import QscatterError, note
from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_depths import read_tops
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, number_or_file, numbers, output_file, text
from qscatter.frame.vsp import PICKS_HELP, TOP_COLUMN_HELP, TOP_KIND_HELP, level_curve
from qscatter.frame.vsp_field import DeviatedVspProgram
from qscatter.signal.axes import Array
from qscatter.signal.gaps import filled


class Vsp4d(DeviatedVspProgram):
    """The change of 1/Q and of velocity with depth, from a VSP that was shot twice.

    At each level a filter turns the baseline's first arrival into the monitor's. The surveys may differ in source, time
    zero and coupling, and in some of their levels. The change of 1/Q is the rock's: one that only slows has none.
    """

    reads = "the baseline VSP, as time by level, with its upgoing waves left in"
    writes = "1/Q of the monitor less that of the baseline, at the baseline's levels"
    example = "sfvsp4d < base.rsf monitor=monitor.rsf layers=300,330 velocity=dv.rsf fig=change.png > change.rsf"

    monitor: str = input_file("the later VSP", REQUIRED)
    monitordepths: str | None = input_file("its table of depths; by default depths=")
    monitortfile: str | None = input_file("its trace headers; by default tfile=")
    monitoroffset: float | None = number(
        "its source's distance from the well head; by default the baseline's, unless both surveys' headers state one "
        "and offset= is not given",
        unit="m",
        least=0,
    )
    picks: str | None = input_file(PICKS_HELP)
    monitorpicks: str | None = input_file("those of the monitor")
    layers: tuple[float, ...] = numbers(
        "depths of the boundaries of layers that each have one change; by default found from the data", (), "axis 2"
    )
    tops: str | None = input_file("or a table of formation tops that gives them")
    topcolumn: str | None = text(TOP_COLUMN_HELP)
    topkind: str | None = choice(TOP_KIND_HELP, STATED_KINDS)
    smooth: float | None = number("or a length over which to smooth, with no layers", unit="axis 2", above=0)
    reference: float | None = number(
        "depth above which nothing changed, where the sources are compared; by default the top quarter of the levels",
        unit="axis 2",
    )
    q: float | str | None = number_or_file(
        "the baseline's Q, for the loss that slowing alone adds; by default its average over the well"
    )
    window: float | None = number(
        "length of the window on the arrival; by default four periods", unit="axis 1", above=0
    )
    fmin: float | None = number("low end of the band; by default chosen from the data", unit="Hz", least=0)
    fmax: float | None = number("high end of the band; by default chosen from the data", unit="Hz", above=0)
    error: str | None = output_file("half-width of the 95% interval of the change of 1/Q")
    velocity: str | None = output_file("change of velocity, in percent of the baseline's")
    velocityerror: str | None = output_file("half-width of its 95% interval")
    tstar: str | None = output_file("change of one-way t* since the reference levels, before smoothing")
    delay: str | None = output_file("delay of the monitor's arrival since the reference levels, before smoothing")
    fig: str | None = output_file("picture of all of these against depth")

    def run(self) -> None:
        later = self._monitor_reader()
        baseline, picks = self._survey(self.picks)
        try:
            monitor, monitor_picks = later._survey(self.monitorpicks)
        except QscatterError as error:
            raise QscatterError(
                f"monitor={self.monitor}: {error} (it may have its own monitordepths= or monitortfile=)"
            ) from error
        axis, keys = self.level_keys()
        tops = self._read_tops()
        layers = list(tops.values()) or [depth * self.metres for depth in self.layers]
        keys["layers"] = ",".join(f"{depth:.9g}" for depth in layers)
        output = self.create(None, [axis], np.float32, label="Change of 1/Q", signed="y", **keys)

        change = vsp_change(
            baseline,
            monitor,
            self.time,
            self.levels,
            monitor_time=later.time,
            monitor_depths=later.levels,
            picks=picks,
            monitor_picks=monitor_picks,
            layers=layers,
            smooth=self.in_metres(self.smooth),
            reference=self.in_metres(self.reference),
            q=level_curve(self.open(self.q), self.levels) if isinstance(self.q, str) else self.q,
            window=self.in_seconds(self.window),
            fmin=self.fmin,
            fmax=self.fmax,
            offset=self.source_offset,
            monitor_offset=self._monitor_offset(later.source_offset),
            deviation=self.read_stations(),
            bearing=self.bearing,
            dehum=False,  # The records are clean already.
        )
        self.save_curve(self.error, change.loss_error, "95% half-width of the change of 1/Q")
        self.save_curve(self.velocity, change.velocity, "Change of velocity", "%")
        self.save_curve(self.velocityerror, change.velocity_error, "95% half-width of the change of velocity", "%")
        self.save_curve(self.tstar, change.tstar, "Change of t*", "s")
        self.save_curve(self.delay, change.delay, "Delay", "s")
        if self.fig:
            from qscatter.figures.repeated_vsp import draw_vsp_change

            self.draw(self.fig, draw_vsp_change(change, self.levels, tops or {f"{z:g} m": z for z in layers}))
        self.report_bad(np.isnan(change.loss), "have no change, for want of a good arrival in both surveys")
        output.write(filled(change.loss, self.fill))

    def _monitor_reader(self) -> "Vsp4d":
        """This program with the monitor for its input, so that both surveys are read by the same rules."""
        later = copy.copy(self)
        later.input = self.open(self.monitor)
        if self.monitordepths or self.monitortfile:
            later.depths = self.monitordepths
            later.tfile = self.monitortfile
        # A level that is left out of the baseline is left out of the pair.
        later.zmin = None
        later.zmax = None
        later.kill = ()
        return later

    def _monitor_offset(self, stated: float) -> float | None:
        """Headers that give no offset do not say that the source stood at the well, and so show no move."""
        if self.monitoroffset is not None or not stated or self.source_offset in (0, stated):
            return self.monitoroffset
        note(f"the source is {self.source_offset:g} m from the well in the baseline, and {stated:g} m in the monitor")
        return stated

    def _survey(self, picks: str | None) -> tuple[Array, Array]:
        """The input's records, as (level, time), and their first arrivals."""
        records = self.cleaned(self.one_component(self.load(picks)))
        if self.input.keys.get("flattened") == "y":
            raise QscatterError("the input is flattened, and has lost its times: give it as it was before sfvspdown")
        return records, self.arrivals(records[None], picks)

    def _read_tops(self) -> dict[str, float]:
        if not self.tops:
            return {}
        return read_tops(
            self.tops, well=self.well, topcolumn=self.topcolumn, topkind=self.topkind, kb=self.kb, levels=self.levels
        )


main = Vsp4d.main
