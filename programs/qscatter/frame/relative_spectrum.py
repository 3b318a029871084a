"""What sfrelspec and sfrelspec4d share."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qscatter.attenuation.interval_loss import IntervalLoss, IntervalSettings
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.writer import RsfWriter
from qscatter.frame.gathers import TraceChoice
from qscatter.frame.inputs import field_on, scaled, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, Parameter, flag, integer, number, number_or_file, output_file
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.axis_kinds import is_offset


def survey_files(help: str) -> Any:
    """One required file, whose name may hold commas, or several with commas between them."""

    def convert(text: str) -> tuple[str, ...]:
        names = [text] if os.path.exists(os.path.expanduser(text)) else text.split(",")
        if not all(name.strip() for name in names):
            raise ValueError("has an empty name: put commas only between files")
        return tuple(os.path.expanduser(name.strip()) for name in names)

    return Parameter("files", help, REQUIRED, "", convert, "input")


def control_request(help: str) -> Any:
    """An output file; but y, n or a time is taken at its word, and makes no file of that name."""

    def convert(text: str) -> Any:
        for meaning in (flag(help), number(help)):
            with suppress(ValueError):
                return meaning.convert(text)
        return os.path.expanduser(text)

    return Parameter("output file", help, None, "", convert, "output")


class RelativeSpectrumProgram(PairingProgram):
    t1: float | str = number_or_file("centre of the upper window, above the reservoir", REQUIRED, "axis 1")
    t2: float | str = number_or_file("centre of the lower window, below the reservoir", REQUIRED, "axis 1")
    window: float | None = number("length of both windows; by default 40 ms", unit="axis 1", above=0)
    taper: float = number("fraction of the window tapered at each end", IntervalSettings.taper, least=0, most=0.5)
    smooth: int = integer(
        "points of the padded spectra averaged for the ratio", IntervalSettings.smooth, least=1, most=999
    )
    fmin: float | None = number("low end of the band; by default chosen from the data", unit="Hz", least=0)
    fmax: float | None = number("high end of the band; by default chosen from the data", unit="Hz", above=0)
    epsilon: float = number(
        "fraction of its peak added to each spectrum before the ratio", IntervalSettings.epsilon, least=0
    )
    offset: float | None = number("take from each gather the trace nearest to this offset", unit="offset axis")
    offsetaxis: int | None = integer("number of the offset axis; by default the one labelled so", least=2, most=9)
    published: bool = flag("use the paper's conventions: twice the physical 1/Q, and baseline minus monitor")
    error: str | None = output_file("half-width of the 95% interval")
    spectra: str | None = output_file("for QC: amplitude spectra of each window, as frequency by curve by trace")
    fit: str | None = output_file("for QC: log spectral ratios and their lines, as frequency by curve by trace")
    fill: float | None = number("value for traces that cannot be estimated, in place of NaN")

    def prepare(self) -> IntervalSettings:
        """Read the grid and the window times, and return the settings that the shared parameters give."""
        self.time, self.seconds = time_axis(self.input)
        self.traces = TraceChoice(self.input, self.offset, self.offsetaxis)
        self.times = np.array([self.picks(self.t1), self.picks(self.t2)])
        return IntervalSettings(
            window=scaled(self.window, self.seconds, IntervalSettings.window),
            taper=self.taper,
            smooth=self.smooth,
            fmin=self.fmin,
            fmax=self.fmax,
            epsilon=self.epsilon,
            published=self.published,
        )

    def picks(self, value: float | str) -> Array:
        """A time in seconds for each trace. A horizon has one for each gather, whether or not an offset is chosen."""
        gather_axes = []
        for axis in self.traces.axes:
            if is_offset(axis):
                axis = replace(axis, n=1, label="")
            gather_axes.append(axis)
        return np.broadcast_to(field_on(self, value, gather_axes, "s", self.seconds), shape_of(self.traces.axes))

    def estimator(self, settings: IntervalSettings, readers: Sequence[RsfReader]) -> IntervalLoss:
        surveys = [partial(self.traces.read, reader) for reader in readers]
        return IntervalLoss(settings, self.time, surveys, self.times)

    def write_curves(self, estimator: IntervalLoss, surveys: Sequence[str]) -> None:
        """Write spectra= and fit=, whose curves are named after the `surveys`."""
        if not (self.spectra or self.fit):
            return
        frequencies = estimator.ratio.frequencies
        frequency = replace(estimator.windows.frequency, n=len(frequencies), o=frequencies[0])

        def create(path: str | None, label: str, kinds: Sequence[str]) -> RsfWriter | None:
            if not path:
                return None
            names = [f"{survey} {kind}".strip() for survey in surveys for kind in kinds]
            axes = [frequency, Axis(len(names), label="Curve"), *self.traces.axes]
            return self.create(path, axes, label=label, **curve_keys(names, []))

        spectra_file = create(self.spectra, "Amplitude", ["upper", "lower"])
        fit_file = create(self.fit, "ln(lower / upper)", ["ratio", "fit"])
        for block in estimator.blocks:
            curves = estimator.spectra(block)
            # Both files run (trace, survey, kind of curve, frequency).
            if spectra_file:
                spectra_file.write(np.stack([curves.upper, curves.lower], axis=2))
            if fit_file:
                fit_file.write(np.stack([curves.log_ratio, curves.line], axis=2))
