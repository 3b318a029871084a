import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qscatter.attenuation.controls import CONTROL_NAMES
from qscatter.attenuation.loss_change import LossChange, curve_settings, spanning_band, stacked
from qscatter.attenuation.significance import FALSE_DISCOVERY_RATE, check_rate
from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.trace_spacing import stated_spacing
from qscatter.frame.inputs import require_paired
from qscatter.frame.parameters import choice, integer, number, number_or_file, output_file
from qscatter.frame.relative_spectrum import RelativeSpectrumProgram, control_request, survey_files
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_offset
from qscatter.signal.gaps import filled, report_gaps


class Relspec4d(RelativeSpectrumProgram):
    """Map the change of 1/Q between two surveys, monitor minus baseline.

    t1= and t2= are times on the baseline; the monitor's windows follow the same reflectors. method=match finds the
    filter that turns one survey into the other, so that the geology cancels; method=ratio is the published recipe.
    The error bars allow for noise that is correlated from trace to trace. Several monitors add a last axis to each map.
    A warning says when the delays show chambers narrow enough to focus the waves, which calls for sfwave4d.
    """

    reads = "the baseline: a line, a cube or gathers"
    writes = "the change of 1/Q at each trace"
    example = "sfrelspec4d < base.rsf monitor=monitor.rsf t1=0.22 t2=0.42 rect2=5 > dq.rsf"

    monitor: tuple[str, ...] = survey_files("the monitor survey, on the baseline's grid, or several with commas")
    method: str = choice("how the surveys are compared", ("match", "ratio"), "match")
    rect2: int = integer("radius of triangle smoothing along the first axis of the map", 1, "traces", 1, 10000)
    rect3: int = integer("radius of triangle smoothing along the second axis of the map", 1, "traces", 1, 10000)
    maxshift: float | None = number(
        "how far a monitor window may move; by default half its length", None, "axis 1", least=0
    )
    dispersion: str = choice(
        "whether match also reads t* from the phase; auto does so if phase and amplitude agree",
        ("auto", "y", "n"),
        "auto",
    )
    relative: str | None = output_file("the paper's relative uncertainty: the error over the baseline's 1/Q")
    significant: str | None = output_file("1 where the change is significant at the rate fdr=, and 0 elsewhere")
    fdr: float = number(
        "false-discovery rate: the share of the significant traces that noise may mark", FALSE_DISCOVERY_RATE, above=0
    )
    control: str | float | bool | None = control_request(
        "the paper's two controls: the change from t3 to t2, and from t3 to t1; y or a time gives the verdict alone"
    )
    t3: float | str | None = number_or_file(
        "centre of the controls' third window, above the reservoir; by default the strongest reflector above t1",
        unit="axis 1",
    )

    def run(self) -> None:
        check_rate(self.fdr)
        settings = replace(self.prepare(), method=self.method, dispersion=self.dispersion)
        if self.maxshift is not None:
            settings = replace(settings, maxshift=self.maxshift * self.seconds)
        monitors = [self.open(path) for path in self.monitor]
        for monitor in monitors:
            require_paired(self, self.input, monitor)
        read_baseline, *read_monitors = (partial(self.traces.read, reader) for reader in (self.input, *monitors))
        pairs = [LossChange(settings, self.time, read_baseline, read, self.times) for read in read_monitors]
        t3 = self._third_window(pairs[0])
        band = spanning_band(pairs)
        axes = [*self.traces.axes, *self._monitor_axes()]
        output = self.create(None, axes, np.float32, label="Change of 1/Q", signed=True, **self._keys(band))

        radii = self._radii()
        spacing = stated_spacing(self.traces.axes, self.input.keys)
        changes = [
            pair.measure(radii, fdr=self.fdr, t3=t3, spacing=spacing, threads=self.threads, progress=self.progress)
            for pair in pairs
        ]

        if len(pairs) == 1:
            change = changes[0]
            self.write_curves(pairs[0].estimator, surveys=["baseline", "monitor"])
        else:
            change = stacked(changes, self.monitor, band)
            curves = self.estimator(curve_settings(settings, band), [self.input, *monitors])
            self.write_curves(curves, surveys=["baseline", *map(os.path.basename, self.monitor)])
        self._save_map(self.error, change.error, axes, label="95% half-width of the change of 1/Q")
        self._save_map(
            self.significant, change.significant, axes, label="Significant change", classes="No,Yes", fdr=self.fdr
        )
        if self.relative:
            relative = pairs[0].estimator.relative_error(change.error, radii, self.threads, self.progress)
            self._save_map(self.relative, relative, axes, label="Relative uncertainty")
        if isinstance(self.control, str):
            self._save_controls(self.control, change.control, t3)
        for line in (change.verdict or "").splitlines():
            self.say(line)
        output.write(report_gaps(change.value, "traces are dead or have no pick", self.fill))

    def _third_window(self, pair: LossChange) -> Array | None:
        """Its time at each trace, if the controls are asked for."""
        if isinstance(self.control, float):
            if self.t3 is not None:
                raise QscatterError(f"control={self.control:g} and t3= both give the third window: keep one")
            return self.picks(self.control)
        if self.t3 is not None:
            return self.picks(self.t3)
        return pair.third_window() if self.control else None

    def _monitor_axes(self) -> list[Axis]:
        if len(self.monitor) == 1:
            return []
        return [Axis(len(self.monitor), 1.0, 1.0, "Monitor")]

    def _save_map(self, path: str | None, values: Array | None, axes: Sequence[Axis], **keys: object) -> None:
        if values is not None:
            self.save(path, filled(values, self.fill), axes, **keys)

    def _save_controls(self, path: str, maps: Array | None, t3: Array | None) -> None:
        axes = [*self.traces.axes, Axis(len(CONTROL_NAMES), label="Curve"), *self._monitor_axes()]
        keys: dict[str, object] = dict(curve_keys(CONTROL_NAMES, []))
        if t3 is not None:
            keys["third_time"] = float(np.nanmedian(t3))
        self._save_map(path, maps, axes, label="Change of 1/Q", signed=True, **keys)

    def _radii(self) -> list[int]:
        """A radius for each axis of the map. Offsets are never smoothed over."""
        radii = [1] * len(self.traces.axes)
        positions = [k for k, axis in enumerate(self.traces.axes) if not is_offset(axis)]
        for k, radius in zip(positions, (self.rect2, self.rect3), strict=False):
            radii[k] = radius
        return radii

    def _keys(self, band: tuple[float, float]) -> dict[str, object]:
        """The header keys that sfviscosity reads. A window that follows a horizon has no one time."""
        keys: dict[str, object] = {"upper_time": "", "lower_time": ""}
        if not isinstance(self.t1, str):
            keys["upper_time"] = self.t1 * self.seconds
        if not isinstance(self.t2, str):
            keys["lower_time"] = self.t2 * self.seconds
        fmin, fmax = band
        return keys | {"published": self.published, "fmin": fmin, "fmax": fmax}


main = Relspec4d.main
