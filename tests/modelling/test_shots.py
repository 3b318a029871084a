"""The Devito solver against Green's functions and reflection coefficients."""

import numpy as np
import pytest

from closed_forms import green, ricker
from qscatter import Axis, QscatterError, model_shots, perturb, read_rsf, write_rsf

TIME = Axis(400, 0.0, 0.001, "Time", "s")
GRID = [Axis(61, 0.0, 3.0, "Depth", "m"), Axis(181, 0.0, 3.0, "X", "m")]


def misfit(traces, exact):
    return np.linalg.norm(traces - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("q", [20, 60, 150])
def test_constant_q_greens_function(q):
    near, far = model_shots(2000, GRID, TIME, [90, 30], [[90, 130.7], [90, 430.7]], 60, q=q)[0]
    assert (
        max(misfit(trace, green(400, 0.001, 60, r, 2000, q, 2)) for trace, r in ((near, 100.7), (far, 400.7))) <= 0.05
    )
    frequencies = np.fft.rfftfreq(400, 0.001)
    band = (frequencies >= 20) & (frequencies <= 120)
    slope = np.polyfit(frequencies[band], np.log(np.abs(np.fft.rfft(far) / np.fft.rfft(near)))[band], 1)[0]
    print("Q", -np.pi * 0.15 / slope, "misfit", misfit(far, green(400, 0.001, 60, 400.7, 2000, q, 2)))
    assert -np.pi * 0.15 / slope == pytest.approx(q, rel=0.03)


def test_three_dimensions():
    axes = [Axis(n, 0.0, 6.0) for n in (12, 30, 12)]
    trace = model_shots(2000, axes, Axis(100, 0.0, 0.002), [30, 12, 30], [[41, 150, 36]], 30, q=40)[0, 0]
    assert misfit(trace, green(100, 0.002, 30, np.linalg.norm([11, 138, 6]), 2000, 40, 3)) <= 0.05


def test_correction_to_a_point_source():
    trace = model_shots(2000, GRID, TIME, [90, 30], [[90, 430]], 60, point=True)[0, 0]
    assert misfit(trace, green(400, 0.001, 60, 400, 2000, np.inf, 3)) <= 0.05


@pytest.mark.parametrize(("wave", "sign"), [("p", 1), ("sh", -1)])
def test_plane_wave_off_an_interface_between_nodes(sh, wave, sign):
    sh("sfearthmodel n1=90 n2=9 tops=0,151.3 velocity=2000,2300 density=2000,2400 rho=r.rsf > v.rsf")
    sh(f"sfviscomod < v.rsf rho=r.rsf frequency=50 nt=400 source=plane direct=n wave={wave} > d.rsf")
    reflection = sign * (2300 * 2400 - 2000**2) / (2300 * 2400 + 2000**2)
    assert misfit(read_rsf("d.rsf").data, np.tile(reflection * ricker(TIME.values - 0.1513, 50), (9, 1))) <= 0.05


def test_particle_velocity_points_along_the_ray(sh):
    sh("sfearthmodel n1=120 n2=60 tops=0 velocity=2000 > v.rsf")
    borehole = "sfviscomod < v.rsf frequency=60 nt=250 sx=20 rx=120 rz=200 drz=50 nr=2"
    sh(f"{borehole} > p.rsf; {borehole} components=y tfile=h.rsf > c.rsf")
    pressure, (vertical, radial) = read_rsf("p.rsf").data[0], read_rsf("c.rsf").data[:, 0]
    assert misfit(radial, 0.5 * vertical) < 0.01
    assert misfit(vertical * 2000**2, pressure * 200 / np.hypot(200, 100)) < 0.03


def test_a_coarse_grid_is_refused_with_the_spacing_needed():
    with pytest.raises(QscatterError, match=r"use 2.02 m or less"):
        model_shots(2000, GRID, TIME, [90, 30], [[90, 430]], 120)


def test_perturbations_are_seeded_and_of_the_stated_size():
    clean = np.tile(ricker(TIME.values - 0.2, 60), (200, 1))
    noisy = perturb(clean, TIME, snr=20, seed=3)
    assert misfit(noisy, clean) == pytest.approx(0.1, rel=0.02)
    np.testing.assert_array_equal(noisy[50:], perturb(clean[50:], TIME, snr=20, seed=3, first_trace=50))
    assert misfit(perturb(clean[0], TIME, peaks=(60, 65), gain=1.3), 1.3 * ricker(TIME.values - 0.2, 65)) < 0.01
    assert perturb(clean, TIME, statics=0.005).argmax(1).std() == pytest.approx(5, rel=0.15)


def test_the_velocity_holds_at_the_reference_frequency():
    # Kjartansson's phase velocity grows as the frequency to the power arctan(1/Q) / pi.
    at_peak = 2000 * (60 / 20) ** (np.arctan(1 / 20) / np.pi)
    trace = model_shots(2000, GRID, TIME, [90, 30], [[90, 130.7], [90, 430.7]], 60, q=20, reference=20)[0, 1]
    assert misfit(trace, green(400, 0.001, 60, 400.7, at_peak, 20, 2)) <= 0.05


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("components=y point=y direct=n", {"components": True, "point": True, "direct": False}),
        ("wave=sh source=plane vmax=4000", {"wave": "sh", "plane": True, "vmax": 4000}),
    ],
)
def test_the_modelling_program_equals_its_function(sh, words, options):
    axes = [Axis(24, 0.0, 5.0), Axis(20, 0.0, 5.0), Axis(2, 0.0, 50.0)]
    velocity = np.full((2, 20, 24), 2000.0)
    velocity[0, :, 12:] = 2300
    velocity[1, :, 16:] = 2600
    write_rsf("v.rsf", velocity, axes)
    geometry = "lines=y sz=10 sx=20 ns=3 dsx=10 moving=y rx=5 nr=4"
    sh(f"sfviscomod < v.rsf rho=2200 q=40 mechanisms=2 frequency=30 nt=80 dt=0.002 {geometry} {words} > d.rsf")

    sources = [[10, x] for x in (20, 30, 40)]
    receivers = [[[0, x + offset] for offset in (5, 10, 15, 20)] for _, x in sources]
    time = Axis(80, 0.0, 0.002)
    records = model_shots(
        velocity, axes, time, sources, receivers, 30, density=2200, q=40, mechanisms=2, lines=True, **options
    )
    assert read_rsf("d.rsf").data.shape == records.shape
    assert misfit(read_rsf("d.rsf").data, records) < 1e-5
    assert misfit(records[0], records[1]) > 0.01


def test_the_perturbing_program_equals_its_function(sh):
    clean = np.tile(ricker(TIME.values - 0.2, 60), (5, 1))
    write_rsf("clean.rsf", clean, [Axis(400, 0.0, 1.0, "Time", "ms"), Axis(5)])
    sh("sfperturb < clean.rsf snr=12 level=peak statics=2 coupling=0.2 gain=1.5 peaks=60,50 seed=4 > noisy.rsf")
    noisy = perturb(clean, TIME, snr=12, level="peak", statics=0.002, coupling=0.2, gain=1.5, peaks=(60, 50), seed=4)
    np.testing.assert_allclose(read_rsf("noisy.rsf").data, noisy, atol=1e-6)
