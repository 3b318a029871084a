"""The contractor's part: raw shots as SEG-Y, over the barrier with its holes and over a whole one, and the well's pick.

The two surveys share their stations and their noise. They have no direct wave, surface waves or multiples.
"""

import sys
from functools import partial

import land_earth as earth
import numpy as np
import segyio
import waves
from segyio import TraceField

from scoring import folder

SIGNAL_TO_NOISE = 15.0  # dB, in RMS over each trace. The noise has the wavelet's spectrum, so no filter removes it.
SEED_ERROR = 0.002  # s, the most by which the well tie is wrong
IEEE_FLOAT = 5  # SEG-Y's code for the sample format
DECIMETRES = -10  # SEG-Y's scalar for them

seed = int(sys.argv[2])
land = earth.Land(seed)
rng = np.random.default_rng([seed, 1])
sources = land.sources
receivers = land.receivers
distances = np.linalg.norm(sources.position[:, None, :2] - receivers.position[:, :2], axis=-1)
source_of, receiver_of = np.nonzero(distances <= earth.LONGEST_OFFSET)


def reflections(depth):
    bed = partial(land.on_bed, depth)
    return waves.plane_reflection(bed, sources.position[source_of], receivers.position[receiver_of])


def hole_nodes():
    places, areas = zip(*map(waves.disc_nodes, land.holes.centre, land.holes.diameter), strict=True)
    return land.on_bed(earth.BARRIER_DEPTH, np.concatenate(places)), np.concatenate(areas)


def barrier_response():
    """The shale's top and, with the other sign, its base, a vertical two-way time later."""
    delay = 2 * earth.BARRIER_THICKNESS / earth.velocity(earth.BARRIER_DEPTH)
    return earth.BARRIER_COEFFICIENT * (1 - np.exp(-2j * np.pi * waves.FREQUENCIES * delay))


def noise_for(traces):
    white = np.fft.rfft(rng.standard_normal((len(traces), waves.PADDED)))
    noise = waves.records(white)
    scale = 10 ** (-SIGNAL_TO_NOISE / 20) * traces.std(1) / noise.std(1)
    return scale[:, None] * noise


def shoot():
    """The traces with holes and without, in shot order."""
    depths, coefficients = np.transpose(earth.REFLECTORS)
    times, amplitudes = np.transpose([reflections(depth) for depth in depths], (1, 2, 0))
    barrier_time, barrier_amplitude = reflections(earth.BARRIER_DEPTH)
    points, areas = hole_nodes()
    to_receivers = waves.leg(receivers.position[:, None], points)

    holed = np.empty((len(source_of), waves.SAMPLES), np.float32)
    whole = np.empty_like(holed)
    for shot, position in enumerate(sources.position):
        rows = np.flatnonzero(source_of == shot)
        spread = receiver_of[rows]
        beds = waves.arrival_spectra(times[rows], coefficients * amplitudes[rows])
        barrier = waves.arrival_spectra(barrier_time[rows, None], barrier_amplitude[rows, None])
        up = waves.Leg(*(table[spread] for table in to_receivers))
        holes = waves.patch_spectra(waves.leg(position, points), up, points, areas)

        static = sources.static[shot] + receivers.static[spread, None]
        gain = sources.gain[shot] * receivers.gain[spread, None]
        near_surface = gain * np.exp(-2j * np.pi * waves.FREQUENCIES * static)
        clean = waves.records(near_surface * (beds + barrier_response() * barrier))
        whole[rows] = clean + noise_for(clean)
        holed[rows] = whole[rows] - waves.records(near_surface * barrier_response() * holes)
    return holed, whole


def trace_headers():
    columns = {
        TraceField.FieldRecord: source_of + 1,
        TraceField.TraceNumber: receiver_of + 1,
        TraceField.offset: distances[source_of, receiver_of],
    }
    for positions, east, north, elevation in (
        (sources.position[source_of], TraceField.SourceX, TraceField.SourceY, TraceField.SourceSurfaceElevation),
        (receivers.position[receiver_of], TraceField.GroupX, TraceField.GroupY, TraceField.ReceiverGroupElevation),
    ):
        columns[east], columns[north] = -DECIMETRES * (positions[:, :2] + earth.CORNER).T
        columns[elevation] = -DECIMETRES * (earth.DATUM - positions[:, 2])
    scalars = {TraceField.SourceGroupScalar: DECIMETRES, TraceField.ElevationScalar: DECIMETRES}
    rows = np.rint(np.column_stack(list(columns.values()))).astype(int).tolist()
    return [dict(zip(columns, row, strict=True)) | scalars for row in rows]


def write_tape(name, traces, headers):
    spec = segyio.spec()
    spec.format = IEEE_FLOAT
    spec.samples = np.rint(1000 * waves.INTERVAL * np.arange(waves.SAMPLES))
    spec.tracecount = len(traces)
    with segyio.create(folder() / name, spec) as tape:
        tape.bin[segyio.BinField.MeasurementSystem] = 1  # metres
        tape.trace = traces
        tape.header = headers


def write_well_pick():
    east, north = earth.CORNER + earth.WELL
    time = earth.vertical_time(earth.BARRIER_DEPTH) + rng.uniform(-SEED_ERROR, SEED_ERROR)
    (folder() / "well.csv").write_text(f"X (m),Y (m),TWT (ms)\n{east:.0f},{north:.0f},{1000 * time:.1f}\n")


holed, whole = shoot()
headers = trace_headers()
write_tape("holes.sgy", holed, headers)
write_tape("whole.sgy", whole, headers)
write_well_pick()
