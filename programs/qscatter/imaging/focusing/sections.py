"""Zero-offset lines on an even lattice, with their reflections suppressed."""

import math
from typing import NamedTuple

import numpy as np

from qscatter.imaging.focusing.survey import NothingToPick, Survey
from qscatter.imaging.geometry import covers_area, trace_spacing
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length

_MOST_TRACES = 4096  # that are analysed, on all lines together
_MOST_LINES = 8
_LEAST_TRACES = 32  # on a line
_LEAST_STATIONS = 16  # sources on it, and receivers

_WINDOW = 64  # traces over which a reflection is taken to be straight
_OVERLAP = 4  # windows over each trace
_LEAST_COVER = 0.25  # of the squared windows: with less, the line fades out
_NEIGHBOURS = 17  # wavenumbers, whose median amplitude is the diffractions' level
_LINE_LEVEL = 2.0  # times that level, above which a wavenumber holds a straight event


class Section(NamedTuple):
    traces: Array  # (column, time), with zeros where there is no trace
    surface: Array  # a row for each column, with NaN there
    across: Axis  # the columns' x, in m
    y: float  # m


def _line_rows(survey: Survey) -> list[Array]:
    """Indices into the live traces, for the one line or for some evenly spread lines of a cube."""
    midpoints = survey.midpoints
    step_x, step_y = trace_spacing(midpoints, survey.canvas[1:])
    if not covers_area(midpoints, step_x) and survey.canvas[2].n == 1:
        return [np.arange(len(midpoints))]
    numbers = np.rint((midpoints[:, 1] - midpoints[:, 1].min()) / step_y)
    lines = np.unique(numbers)
    count = int(np.clip(_MOST_TRACES * len(lines) // len(numbers), 1, _MOST_LINES))
    chosen = np.unique(lines[((np.arange(count) + 0.5) * len(lines) / count).astype(int)])
    return [np.flatnonzero(numbers == line) for line in chosen]


def _stations(survey: Survey, rows: Array) -> int:
    """The fewer of the traces' sources and receivers. In one shot's record, a reflection looks like a diffraction."""
    receivers = len(np.unique(survey.surface[rows, 2:4], axis=0))
    if survey.settings.plane:
        return receivers
    return min(len(np.unique(survey.surface[rows, :2], axis=0)), receivers)


def read_sections(survey: Survey) -> list[Section]:
    """Each column takes its trace of least offset. Of a very long line, the part under the canvas's middle is read."""
    midpoints = survey.midpoints
    offsets = survey.offsets
    step = trace_spacing(midpoints, survey.canvas[1:])[0]
    middle = survey.canvas[1].values.mean()
    sections = []
    for members in _line_rows(survey):
        members = members[np.abs(midpoints[members, 0] - middle) <= step * _MOST_TRACES / 2]
        if len(members) < _LEAST_TRACES:
            continue
        members = members[np.argsort(offsets[members], kind="stable")]
        x, y = midpoints[members].T
        columns, first = np.unique(np.rint((x - x.min()) / step).astype(int), return_index=True)
        rows = survey.live[members[first]]
        if len(columns) < _LEAST_TRACES or _stations(survey, rows) < _LEAST_STATIONS:
            continue
        across = Axis(int(columns[-1]) + 1, float(x.min()), step, "X", "m")
        traces = np.zeros((across.n, survey.time.n), np.float32)
        surface = np.full((across.n, survey.surface.shape[1]), np.nan)
        traces[columns] = survey.read(rows)
        surface[columns] = survey.surface[rows]
        sections.append(Section(traces / np.abs(traces).max(), surface, across, float(np.median(y))))
    if not sections:
        raise NothingToPick(
            f"focusing needs a line along x of at least {_LEAST_TRACES} live traces, from {_LEAST_STATIONS} shots"
        )
    return sections


def without_reflections(section: Section) -> Array:
    """The section's traces, with events of any dip that are straight over the window held down.

    At each frequency a straight event has one wavenumber, and a diffraction has them all. Peaks above the running
    median are scaled down. The scaling changes no phase, so it does not move a focus.
    """
    from scipy.ndimage import median_filter

    count, samples = section.traces.shape
    present = np.flatnonzero(section.traces.any(1))
    columns = np.arange(count)
    # A gap would spread a reflection over all wavenumbers, so it is bridged.
    filled = np.column_stack([np.interp(columns, present, level) for level in section.traces[present].T])
    length = fast_length(samples * 5 // 4)
    spectra = np.fft.rfft(filled, length).astype(np.complex64)

    # Windows stay on the line, since its ends would diffract like any cut. Their flanks taper it there.
    width = min(_WINDOW, count)
    window = np.hanning(width)[:, None].astype(np.float32)
    starts = np.linspace(0, count - width, math.ceil(_OVERLAP * (count - width) / width) + 1).round().astype(int)
    kept = np.zeros_like(spectra)
    cover = np.zeros((count, 1), np.float32)
    for first in starts:
        inside = slice(first, first + width)
        waves = np.fft.fft(window * spectra[inside], axis=0)
        amplitude = np.abs(waves) + np.finfo(np.float32).tiny
        level = _LINE_LEVEL * median_filter(amplitude, (_NEIGHBOURS, 1), mode="wrap")
        waves *= (np.minimum(level, amplitude) / amplitude) ** 2
        kept[inside] += window * np.fft.ifft(waves, axis=0)
        cover[inside] += window**2
    return np.fft.irfft(kept / np.maximum(cover, _LEAST_COVER), length)[:, :samples].astype(np.float32)
