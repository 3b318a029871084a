"""Reading the changes of P impedance and density, block by block."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.inputs import TraceField, trace_blocks, values_in
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.tiles import Tiles
from qscatter.signal.axes import Array
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.classes import smooth_laterally

# Medians beyond these show a wrong unit, or an impedance where its change is expected. A rock has about 5e6 kg/m2/s.
_LEAST_IMPEDANCE = 1e5  # kg/m2/s
_LEAST_DENSITY = 100.0  # kg/m3
_MOST_IMPEDANCE_CHANGE = 1e6  # kg/m2/s

_VOLUMES_READ = 4  # impedance and density, of the monitor and of the baseline


class Changes(NamedTuple):
    """Monitor minus baseline, each shaped (trace, time)."""

    impedance: Array  # kg/m2/s
    density: Array  # kg/m3


class ChangeReader:
    """The program's input and the file `rho`, less their baselines if there are any, and smoothed laterally."""

    def __init__(
        self, program: PairingProgram, *, rho: str, base: str | None, rhobase: str | None, radii: Sequence[int]
    ) -> None:
        axes = program.input.axes
        self._program = program
        self._samples = axes[0].n
        self._impedance_factor = np.float32(values_in(program.input, "kg/m2/s"))
        self._has_baseline = bool(base)
        self._base_impedance = TraceField(program, base or 0.0, axes, "kg/m2/s")
        self._density = TraceField(program, rho, axes, "kg/m3")
        self._base_density = TraceField(program, rhobase or 0.0, axes, "kg/m3")
        self._tiles = Tiles(axes[1:], _VOLUMES_READ * self._samples, radii)

    def sample(self, count: int) -> Changes:
        """At most `count` traces from all over the survey, checked for their units."""
        chosen = spread_sample(self._program.input.traces, count)
        if max(self._tiles.radii) == 1:
            pairs = self._read_tile(chosen).astype(np.float32)
        else:
            # Smoothing needs the neighbours of the chosen traces, so the whole survey is read.
            bands = self._tiles.map(self._read_tile)
            pairs = np.concatenate([band[np.isin(traces, chosen)] for traces, band in bands])
        sample = Changes(*pairs.swapaxes(0, 1))
        self._check_units(chosen, sample)
        return sample

    def blocks(self) -> Iterator[tuple[Array, Changes]]:
        """Trace numbers and their changes, in the order of the file and under a progress bar."""
        bands = self._tiles.map(self._read_tile)
        for traces, band in self._program.progress(bands, self._tiles.count):
            for rows in trace_blocks(len(traces), self._samples):
                yield traces[rows], Changes(*band[rows].swapaxes(0, 1))

    def baseline_impedance(self, traces: Array) -> Array | None:
        """(trace, time), in kg/m2/s; None if the input is a change."""
        return self._base_impedance(traces) if self._has_baseline else None

    def _read_tile(self, traces: Array) -> Array:
        """(..., 2, time), with impedance first, for trace numbers shaped (...)."""
        numbers = traces.ravel()
        impedance = self._program.input.take(numbers) * self._impedance_factor - self._base_impedance(numbers)
        density = self._density(numbers) - self._base_density(numbers)
        rect2, rect3 = self._tiles.radii
        smoothed = [
            smooth_laterally(change.reshape(*traces.shape, -1), rect2, rect3) for change in (impedance, density)
        ]
        return np.stack(smoothed, axis=-2)

    def _check_units(self, traces: Array, sample: Changes) -> None:
        if self._has_baseline:
            impedance = np.nanmedian(self._base_impedance(traces))
            density = np.nanmedian(self._base_density(traces))
            if impedance < _LEAST_IMPEDANCE or density < _LEAST_DENSITY:
                raise QscatterError(
                    "impedance and density are too small to be in kg/m2/s and kg/m3: add unit= to their headers"
                )
        elif np.nanmedian(sample.impedance) > _MOST_IMPEDANCE_CHANGE:
            raise QscatterError("the input is an impedance, not a change of one: give base= and rhobase=")
