from dataclasses import replace
from typing import Any

import numpy as np

from qscatter.files.segy.survey_grid import file_order_cleared
from qscatter.files.tables.writer import Column, write_csv
from qscatter.frame.parameters import choice, flag, number, output_file
from qscatter.frame.survey_inputs import SurveyInputs
from qscatter.imaging.focusing.analysis import METHODS, SEISMIC_RANGE, Request, is_radar
from qscatter.imaging.focusing.layout import typical_spacing
from qscatter.imaging.focusing.picking import PickedVelocity, analyse, unwrapped
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import unit_factor

_LEAST_METRES = 30  # across a survey, for each second of its record; a smaller number with no unit is kilometres
_KILOMETRE = 1000  # m


class FocusVel(SurveyInputs):
    """Pick RMS velocity, and if asked eta and the azimuthal ellipse, for sfscatmig.

    Prestack traces give the velocity that flattens their migrated gathers, whatever the dip. Traces of one offset give
    the velocity that focuses their diffractions. No starting velocity is needed.
    """

    reads = "prestack or zero-offset traces, laid out as for sfscatmig"
    writes = "RMS velocity against time, or on the canvas with lateral=y"
    example = "sffocusvel < shots.rsf tfile=headers.rsf fig=semblance.png > vel.rsf"

    vmin: float | None = number(
        "slowest velocity to try; by default 600 m/s, or 0.03 m/ns for radar", None, "axis 2 / axis 1", above=0
    )
    vmax: float | None = number(
        "fastest velocity to try; by default 7000 m/s, or 0.3 m/ns", None, "axis 2 / axis 1", above=0
    )
    method: str = choice("flatness of gathers or focusing of diffractions; auto goes by the offsets", METHODS, "auto")
    lateral: bool = flag("let the velocity vary along the line or over the area")
    smooth: float | None = number(
        "its smoothing radius, which implies it; by default 6% of the survey", None, "axis 2", above=0
    )
    error: str | None = output_file("half-width of the velocity's 95% interval")
    etaout: str | None = output_file("fit eta too, and write it for sfscatmig's eta=")
    ellipseout: str | None = output_file(
        "fit the azimuthal ellipse too, and write it for ellipse=; the output is then the fastest velocity"
    )
    azimuthout: str | None = output_file("likewise its fast direction, in degrees clockwise from north, for azimuth=")
    table: str | None = output_file("the picks as CSV, which sfscatmig's vel= also takes")
    semblance: str | None = output_file("time by velocity: the semblance, or the focus of diffractions")
    fig: str | None = output_file("picture of it with the pick: .png, .pdf or .svg")

    def run(self) -> None:
        if self.fig:
            from qscatter.figures.canvas import figure_format

            figure_format(self.fig)
        self.place(self.input.axes, self.input)
        request = self._request()
        self._choose_unit()
        axes = self.axes if request.lateral else self.axes[:1]
        keys: dict[str, Any] = {**self.map_keys, **file_order_cleared(self.input.keys), "signed": False}
        output = self.create(None, axes, label="RMS velocity", unit=self._unit, **keys)
        picked = analyse(self.traces(), self.canvas, self.settings(), request)
        picked = picked._replace(azimuth=unwrapped(self._map_azimuth(picked.azimuth)))

        if request.ellipse and (picked.ellipse == 1).all():
            self.say("no ellipse is significant, so it is written as 1 and its azimuth means nothing")
        self._save_others(picked, axes, keys)
        output.write(picked.velocity * self._scale)

    def _save_others(self, picked: PickedVelocity, axes: list[Axis], keys: dict[str, Any]) -> None:
        vertical = self.axes[0]
        self.save(self.error, picked.error * self._scale, axes, label="Error of the velocity", unit=self._unit, **keys)
        self.save(self.etaout, picked.eta, [vertical], label="Eta", **keys)
        self.save(self.ellipseout, picked.ellipse, [vertical], label="Slowest over fastest velocity", **keys)
        self.save(self.azimuthout, picked.azimuth, [vertical], label="Fast azimuth", unit="degrees", **keys)
        trials = picked.velocity_axis
        trials = replace(trials, o=trials.o * self._scale, d=trials.d * self._scale, unit=self._unit)
        self.save(self.semblance, picked.semblance, [vertical, trials], label="Semblance", **keys)
        if self.table:
            write_csv(self.staging.stage(self.table), self._columns(picked))
        if self.fig:
            from qscatter.figures.semblance import draw_semblance

            self.draw(self.fig, draw_semblance(picked, vertical, self._unit, self._scale))

    def spacing(self, surface: Array, middle: Array) -> float:
        """The canvas only offers positions for gathers, and a spacing for anti-aliasing."""
        return typical_spacing(middle)

    def _request(self) -> Request:
        vmin = self.vmin and self.speed("vmin", self.vmin)
        vmax = self.vmax and self.speed("vmax", self.vmax)
        extent = np.nanmax(np.nanmax(self.surface[:, :4], 0) - np.nanmin(self.surface[:, :4], 0))
        if not self.length_unit and not is_radar(self.time) and extent < _LEAST_METRES * self.time.last:
            vmin = vmin or SEISMIC_RANGE[0] / _KILOMETRE
            vmax = vmax or SEISMIC_RANGE[1] / _KILOMETRE
        return Request(
            vmin=vmin,
            vmax=vmax,
            method=self.method,
            eta=bool(self.etaout),
            ellipse=bool(self.ellipseout or self.azimuthout),
            lateral=self.lateral or self.smooth is not None,
            smooth=self.smooth and self.smooth * self.metres,
        )

    def _choose_unit(self) -> None:
        """Velocities are written per second, or for radar per unit of axis 1. Lengths with no unit give none."""
        self._unit = ""
        self._scale = self.seconds / self.metres
        if self.length_unit or self.tfile or self.geometry:
            per = self.input.axes[0].unit if is_radar(self.time) else ""
            self._unit = f"{self.length_unit or 'm'}/{per or 's'}"
            self._scale = unit_factor("m/s", self._unit)

    def _map_azimuth(self, azimuth: Array) -> Array:
        """From degrees clockwise from the canvas's y to degrees clockwise from north."""
        local = np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        east, north = (local @ self.frame.basis).T
        return np.degrees(np.arctan2(east, north))

    def _columns(self, picked: PickedVelocity) -> list[Column]:
        """A table always states its units, so that none is guessed. Lengths with no unit count as metres."""
        picks = {name: values.astype(np.float32) for name, values in picked.picks.items()}
        unit = self._unit or "m/s"
        scale = unit_factor("m/s", unit)
        return [
            Column("time", self.input.axes[0].unit or "s", picks["time"] / self.seconds),
            *(Column(name, unit, picks[name] * scale) for name in ("velocity", "error", "measured")),
            Column("strength", "", picks["strength"]),
        ]


main = FocusVel.main
