"""A repeated VSP through a 30 m steam zone among thin beds, against the layered model's own values."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from closed_forms import arrivals, layered_times, ricker, with_noise
from qscatter import Axis, QscatterError, pick_first_arrivals, read_rsf, vsp_change, write_rsf
from qscatter.attenuation.vsp import repeat
from qscatter.attenuation.vsp.repeat_layers import Reflectors
from qscatter.attenuation.vsp.repeat_match import LevelMatch
from qscatter.attenuation.vsp.repeat_reflections import NewReflectors
from repeated_vsp import BASE, COLD_Q, TOP, steamed_well
from user_files import write_segy

TIME = Axis(400, 0.0, 0.001, "Time", "s")
ZONE = [TOP, BASE]
STEAM = 1 / 15 - 1 / COLD_Q  # the change of 1/Q
well = cache(steamed_well)


def in_zone(depths):
    return np.abs(depths - (TOP + BASE) / 2).argmin()


def far_from_zone(depths):
    return (depths < TOP - 20) | (depths > BASE + 20)


@pytest.mark.parametrize(
    ("seed", "spacing", "slower", "sign"), [(100, 2, 0.15, -1), (101, 3, 0.2, 1), (102, 5, 0.25, -1)]
)
def test_a_steam_zone_that_is_given_as_a_layer(seed, spacing, slower, sign):
    baseline, monitor, depths = well(seed, spacing=spacing, slower=slower, sign=sign)
    change = vsp_change(baseline, monitor, TIME, depths, layers=ZONE)
    zone = in_zone(depths)
    assert change.loss[zone] == pytest.approx(STEAM, rel=0.2)
    assert abs(change.loss[zone] - STEAM) < change.loss_error[zone] < 0.25 * STEAM
    assert change.velocity[zone] == pytest.approx(-100 * slower, abs=1.5)
    assert np.abs(change.loss[far_from_zone(depths)]).max() < 0.1 * STEAM
    assert np.abs(change.velocity[far_from_zone(depths)]).max() < 0.3


def test_defaults_find_the_zone_once_its_reflections_are_removed(monkeypatch):
    baseline, monitor, depths = well(103)
    change = vsp_change(baseline, monitor, TIME, depths)
    assert depths[change.loss > STEAM / 2][[0, -1]] == pytest.approx(ZONE, abs=4)
    assert len(np.unique(change.loss)) == 3
    assert np.nanmax(change.loss) == pytest.approx(STEAM, rel=0.2)
    assert np.nanmin(change.velocity) == pytest.approx(-20, abs=3)

    no_reflectors = NewReflectors(times=np.zeros(0), coefficients=np.zeros(0))
    monkeypatch.setattr(LevelMatch, "without_reflections", lambda match, *model: (match.plain(), no_reflectors))
    plain = vsp_change(baseline, monitor, TIME, depths)
    just_above = (depths > TOP - 40) & (depths < TOP)
    assert np.abs(change.delay[just_above]).max() < 0.4 * np.abs(plain.delay[just_above]).max()


def test_reflections_place_the_boundaries_that_jitter_blurs(monkeypatch):
    def errors():
        for seed in range(120, 125):
            baseline, monitor, depths = well(seed, spacing=4, jitter=0.0003, spreading=True)
            yield abs(vsp_change(baseline, monitor, TIME, depths).loss[in_zone(depths)] / STEAM - 1)

    assert max(errors()) < 0.2
    monkeypatch.setattr(Reflectors, "evidence", lambda reflectors, depths, wavelength: np.zeros(len(depths)))
    assert max(errors()) > 0.2


def test_ripples_of_tstar_within_a_zone_do_not_split_it():
    baseline, monitor, depths = well(7010, spacing=4, slower=0.25, beds=0.09)
    loss = vsp_change(baseline, monitor, TIME, depths).loss
    assert loss[(depths > TOP + 3) & (depths < BASE - 3)] == pytest.approx(STEAM, rel=0.2)


def without_flux(monkeypatch, *surveys, **options):
    with monkeypatch.context() as patch:
        patch.setattr(repeat, "flux_loss", lambda *levels, **band: None)
        return vsp_change(*surveys, **options)


def test_the_flux_is_not_misled_by_the_multiples_of_strong_beds(monkeypatch):
    errors = []
    for seed in range(110, 113):
        baseline, monitor, depths = well(seed, spacing=5, beds=0.09, spreading=True)
        by_flux = vsp_change(baseline, monitor, TIME, depths, layers=ZONE)
        by_arrivals = without_flux(monkeypatch, baseline, monitor, TIME, depths, layers=ZONE)
        errors.append([change.loss[in_zone(depths)] / STEAM - 1 for change in (by_flux, by_arrivals)])
    worst_by_flux, worst_by_arrivals = np.abs(errors).max(0)
    assert worst_by_flux < 0.2 < worst_by_arrivals


@pytest.mark.parametrize(("spacing", "tube_wave"), [(15, 0.0), (5, 1.0)])
def test_first_arrivals_stand_in_where_the_flux_cannot_be_measured(monkeypatch, spacing, tube_wave):
    baseline, monitor, depths = well(106, spacing=spacing)
    monitor = monitor + tube_wave * monitor.max() * ricker(TIME.values - 0.08 - depths[:, None] / 1450, 35)
    options = {"layers": ZONE, "monitor_picks": pick_first_arrivals(well(106, spacing=spacing)[1], TIME, depths)}
    change = vsp_change(baseline, monitor, TIME, depths, **options)
    np.testing.assert_array_equal(change, without_flux(monkeypatch, baseline, monitor, TIME, depths, **options))
    assert abs(change.loss[in_zone(depths)] - STEAM) < change.loss_error[in_zone(depths)] < 0.6 * STEAM


def test_another_source_and_coupling_are_no_change():
    baseline, monitor, depths = well(104, hot_q=COLD_Q, slower=0.0)
    change = vsp_change(baseline, monitor, TIME, depths, layers=ZONE)
    assert np.abs(change.loss).max() < 0.1 * STEAM and np.abs(change.velocity).max() < 0.3
    found = vsp_change(baseline, monitor, TIME, depths).loss
    assert np.ptp(found) == 0 and abs(found[0]) < 0.02 * STEAM
    smoothed = vsp_change(baseline, monitor, TIME, depths, smooth=36)
    assert np.mean(np.abs(smoothed.loss) < smoothed.loss_error) > 0.85


@pytest.mark.parametrize("q", [np.inf, COLD_Q])
def test_a_zone_that_only_slows_has_no_change_of_loss(q):
    baseline, monitor, depths = well(105, hot_q=q, cold_q=q)
    change = vsp_change(baseline, monitor, TIME, depths, layers=ZONE)
    zone = in_zone(depths)
    assert abs(change.loss[zone]) < min(0.2 * STEAM, change.loss_error[zone])
    assert change.velocity[zone] == pytest.approx(-20, abs=1.5)


def test_the_loss_that_slowing_adds_follows_the_baselines_q():
    baseline, monitor, depths = well(103)
    lossy, lossless = (vsp_change(baseline, monitor, TIME, depths, layers=ZONE, q=q) for q in (30, np.inf))
    zone = in_zone(depths)
    assert lossless.loss[zone] - lossy.loss[zone] == pytest.approx(0.2 / 30, rel=0.1)


def field_monitor():
    """Other levels and times, upside down, with hum, a dead level, one of noise and one wired the other way."""
    _, monitor, depths = well(103)
    rng = np.random.default_rng(0)
    monitor = monitor.copy()
    monitor[20] = 0
    monitor[30] = rng.standard_normal(TIME.n) * monitor.std()
    monitor[80] *= -1
    monitor += 0.3 * monitor.max() * np.sin(2 * np.pi * 60 * TIME.values + rng.uniform(0, 7, (len(depths), 1)))
    time = Axis(390, 10.0, 1.0, "Time", "ms")
    levels = Axis(len(depths) - 8, depths[-4], -3.0, "Depth", "m")
    return monitor[-4:4:-1, 10:].astype(np.float32), time, levels


def test_sfvsp4d_takes_field_surveys_and_equals_its_function(sh):
    baseline, _, depths = well(103)
    monitor, monitor_time, monitor_levels = field_monitor()
    write_rsf("base.rsf", baseline, [TIME, Axis(len(depths), depths[0], 3.0, "Depth", "m")])
    write_rsf("monitor.rsf", monitor, [monitor_time, monitor_levels])
    Path("tops.txt").write_text(f"Steam {TOP}\nUnderburden {BASE}\n")
    files = {"loss_error": "error", "velocity_error": "velocityerror"} | {n: n for n in ("velocity", "tstar", "delay")}
    outputs = " ".join(f"{name}={name}.rsf" for name in files.values())
    result = sh(
        f"sfvsp4d < base.rsf monitor=monitor.rsf tops=tops.txt kill={depths[40]} {outputs} fig=f.svg > loss.rsf"
    )
    loss = read_rsf("loss.rsf").data
    assert np.flatnonzero(np.isnan(loss)).tolist() == [*range(5), 20, 30, 40, *range(len(depths) - 3, len(depths))]
    assert "10 of" in result.stderr and "Steam" in Path("f.svg").read_text()
    assert loss[in_zone(depths)] == pytest.approx(STEAM, rel=0.2)

    change = vsp_change(read_rsf("base.rsf"), read_rsf("monitor.rsf"), layers=ZONE, kill=[depths[40]])
    for field, name in (files | {"loss": "loss"}).items():
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, getattr(change, field).data, rtol=1e-3, atol=1e-7)


def test_the_monitors_own_depths_and_a_curve_of_q_come_from_files(sh):
    baseline, monitor, depths = well(102, spacing=5, slower=0.25, sign=-1)
    write_rsf("base.rsf", baseline, [TIME, Axis(len(depths), depths[0], 5.0, "Depth", "m")])
    upwards = depths[:2:-1]
    write_segy("monitor.sgy", monitor[:2:-1], TIME.d, lambda k: {41: -int(upwards[k])})
    np.savetxt("depths.txt", upwards)
    q = np.where(depths < TOP, 80.0, 20.0)
    write_rsf("q.rsf", q[::-1], [Axis(len(depths), depths[-1], -5.0, "Depth", "m")])
    expected = vsp_change(baseline, monitor[3:], TIME, depths, monitor_depths=depths[3:], layers=ZONE, q=q)
    sh("sffromsegy tape=monitor.sgy tfile=headers.rsf > monitor.rsf")
    command = "sfvsp4d < base.rsf monitor=monitor.rsf layers=300,330 q=q.rsf"
    for source in ("monitortfile=headers.rsf", "monitordepths=depths.txt"):
        sh(f"{command} {source} > loss.rsf")
        np.testing.assert_allclose(read_rsf("loss.rsf").data, expected.loss, atol=1e-4)
    sh.refuses(f"{command} > loss.rsf", "monitordepths=")


def straight_ray_survey(down, across, slower, hot_q, seed):
    """First arrivals at geophones this far below and beside the source, in rock of 2200 m/s around the zone."""
    tops = [0, TOP, BASE]
    slowness = np.array([1, 1 / (1 - slower), 1]) / 2200
    path_per_depth = np.hypot(down, across) / down
    times = path_per_depth * layered_times(down, tops, slowness)
    tstars = path_per_depth * layered_times(down, tops, slowness / [COLD_Q, hot_q, COLD_Q])
    traces = arrivals(TIME.n, TIME.d, 60, times[:, None], 1.0, tstars[:, None])
    return with_noise(traces, 40, np.random.default_rng(seed))


def test_a_source_that_has_moved_is_no_change_of_the_rock(sh):
    levels = Axis(80, 130.0, 4.0, "Depth", "m")
    for seed, (name, offset) in enumerate({"base.rsf": 50, "monitor.rsf": 80}.items()):
        survey = straight_ray_survey(levels.values, offset, slower=0, hot_q=COLD_Q, seed=seed)
        write_rsf(name, survey, [TIME, levels], {"source_offset": offset})
    command = "sfvsp4d < base.rsf monitor=monitor.rsf layers=300,330 velocity=v.rsf delay=delay.rsf"
    assert "80 m in the monitor" in sh(f"{command} > loss.rsf").stderr
    assert np.abs(read_rsf("v.rsf").data).max() < 0.3
    assert np.abs(read_rsf("delay.rsf").data).max() < 1e-4
    change = vsp_change(read_rsf("base.rsf"), read_rsf("monitor.rsf"), layers=ZONE)
    np.testing.assert_allclose(change.velocity.data, read_rsf("v.rsf").data, atol=0.01)
    sh(f"{command} monitoroffset=50 > loss.rsf")
    assert np.abs(read_rsf("v.rsf").data).max() > 3


def test_a_deviated_well(sh):
    """From 100 m down, the hole runs east at 60 degrees. The source is 20 m west of the well head."""
    inclination = np.radians(60)
    levels = Axis(110, 150.0, 5.0, "Depth", "m")
    down = 100 + (levels.values - 100) * np.cos(inclination)
    across = 20 + (levels.values - 100) * np.sin(inclination)
    write_rsf("base.rsf", straight_ray_survey(down, across, slower=0, hot_q=COLD_Q, seed=0), [TIME, levels])
    write_rsf("monitor.rsf", straight_ray_survey(down, across, slower=0.2, hot_q=15, seed=1), [TIME, levels])
    np.savetxt("path.txt", [[100, 0, 90], [100.01, 60, 90], [900, 60, 90]], header="MD INC AZI", comments="")
    top, base = 100 + (np.array(ZONE) - 100) / np.cos(inclination)
    zone = np.abs(levels.values - (top + base) / 2).argmin()
    command = f"sfvsp4d < base.rsf monitor=monitor.rsf layers={top},{base} offset=20 velocity=v.rsf"
    sh(f"{command} deviation=path.txt bearing=270 > loss.rsf")
    assert read_rsf("loss.rsf").data[zone] == pytest.approx(STEAM, rel=0.1)
    assert read_rsf("v.rsf").data[zone] == pytest.approx(-20, abs=1)
    sh(f"{command} > loss.rsf")
    assert read_rsf("v.rsf").data[zone] != pytest.approx(-20, abs=2)


def test_surveys_that_cannot_be_compared_are_refused():
    baseline, monitor, depths = well(103)
    for cause, options in {
        "one datum": {"monitor_depths": depths + 1.5},
        "resample": {"monitor_time": Axis(400, 0.0, 0.002)},
        "above the top level": {"reference": 50},
        "above zero": {"q": -20},
    }.items():
        with pytest.raises(QscatterError, match=cause):
            vsp_change(baseline, monitor, TIME, depths, **options)
