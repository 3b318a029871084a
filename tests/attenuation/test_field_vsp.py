"""What field VSPs bring: hum, poor levels, several shots, a deviated well and a source that changes."""

import numpy as np
import pytest

from closed_forms import arrivals, layered_times, layered_vsp
from qscatter import (
    Axis,
    QscatterError,
    downgoing_wave,
    interval_q,
    interval_velocity,
    pick_first_arrivals,
    read_rsf,
    rotate_components,
    vsp_shot,
    write_rsf,
)
from qscatter.attenuation.vsp.hum import remove_hum

TOPS = [0, 400, 600]
V = np.array([2050, 2300, 2600.0])
Q = np.array([30, 60, 40.0])
TIME = Axis(560, 0.0, 0.001, "Time", "s")
LEVELS = Axis(61, 200.0, 10.0, "Depth", "m")
Z = LEVELS.values
MIDDLES = [10, 30, 50]  # the level in the middle of each layer
TIMES = layered_times(Z, TOPS, 1 / V)
TSTARS = layered_times(Z, TOPS, 1 / V / Q)
METHODS = ["weighted", "ratio", "centroid"]


def pulses(times=TIMES, tstars=TSTARS, peak=60):
    return arrivals(TIME.n, TIME.d, peak, times[:, None], 1.0, tstars[:, None])


def noisy(traces, seed, decibels=40):
    """With noise of one strength at all levels, that far below the deepest arrival."""
    deviation = np.abs(traces[-1]).max() * 10 ** (-decibels / 20)
    return traces + deviation * np.random.default_rng(seed).standard_normal(traces.shape)


def hum(traces, seed, mains=59.7):
    """As strong as the deepest arrival, with harmonics. Each level has its own amplitude, phase and frequency."""
    rng = np.random.default_rng(seed + 1000)
    each_level = (len(traces), 1)
    phase = 2 * np.pi * rng.normal(mains, 0.03, each_level) * TIME.values
    return np.abs(traces[-1]).max() * sum(
        share * rng.uniform(0.5, 1.5, each_level) * np.sin(harmonic * phase + rng.uniform(0, 2 * np.pi, each_level))
        for harmonic, share in {1: 1, 2: 0.2, 3: 0.4, 5: 0.2}.items()
    )


def worst(q, truth=Q, levels=MIDDLES):
    return np.abs(np.nan_to_num(q[levels]) / truth - 1).max()


def assert_holds(path, expected):
    np.testing.assert_allclose(read_rsf(path).data, expected, rtol=1e-3, atol=1e-5 * np.nanmax(np.abs(expected)))


@pytest.fixture(scope="module")
def both_waves():
    cells = np.arange(0, 1000, 2.0)
    layer = np.searchsorted(TOPS, cells, "right") - 1
    return sum(layered_vsp(TIME.n, TIME.d, 60, 2.0, V[layer], 2000 + 60 * layer, Q[layer], (Z / 2).astype(int)))


@pytest.mark.parametrize("mains", [49.2, 60.6])
def test_hum_is_removed_and_the_arrivals_stay(both_waves, mains, caplog):
    traces = noisy(both_waves, 0)
    added = hum(traces, 0, mains)
    humming = traces + added
    humming[3] = 0
    humming[4, 9] = np.nan
    humming[5, :40] = 0  # A mute.
    cleaned = remove_hum(humming, TIME)
    assert (cleaned - traces)[6:].std() < 0.005 * added.std()
    assert not cleaned[3].any() and not cleaned[5, :40].any()
    assert [f"{mains} Hz" in message for message in caplog.messages] == [True]


def test_records_without_hum_come_back_unchanged(both_waves, caplog):
    after = (TIME.values - TIMES[:, None]).clip(0)
    ringing = both_waves + 0.3 * both_waves.max() * np.sin(2 * np.pi * 60 * after) * np.exp(-after / 0.05)
    for traces in (both_waves, noisy(ringing, 0), *(noisy(both_waves, seed, 10 * seed) for seed in range(5))):
        np.testing.assert_array_equal(remove_hum(traces, TIME), traces.astype(np.float32))
    assert not caplog.messages


def layer_q_of_raw_records(traces, dehum):
    picks = pick_first_arrivals(traces, TIME, Z)  # With the hum left in, nothing can be picked.
    down = downgoing_wave(traces, TIME, Z, picks, dehum=dehum)
    return interval_q(down, TIME, Z, picks, layers=TOPS, dehum=dehum).q


def test_layer_q_under_hum_as_strong_as_the_deepest_arrivals(sh, both_waves):
    traces = noisy(both_waves, 1) + hum(both_waves, 1)
    write_rsf("v.rsf", traces, [TIME, LEVELS])
    said = sh("sfvspdown < v.rsf | sfvspq layers=400,600 > q.rsf").stderr
    assert said.count("hum at 59.7 Hz") == 1
    assert worst(read_rsf("q.rsf").data) < 0.15
    assert worst(layer_q_of_raw_records(traces, dehum=True)) < 0.15
    assert worst(layer_q_of_raw_records(traces, dehum=False)) > 0.3
    write_rsf("p.rsf", TIMES, [LEVELS])
    assert "hum" not in sh("sfvspq < v.rsf picks=p.rsf layers=400,600 dehum=n > kept.rsf").stderr
    assert_holds("kept.rsf", interval_q(traces, TIME, Z, TIMES, layers=TOPS, dehum=False).q)


def test_rotation_under_hum():
    traces = pulses()
    components = np.array([share * traces + hum(traces, seed) for seed, share in enumerate([0.8, 0.36, 0.48])])
    errors = [
        np.abs(rotate_components(components, TIME, Z, TIMES, dehum=dehum).inclination - np.degrees(np.arccos(0.8)))
        for dehum in (True, False)
    ]
    assert errors[0].max() < 0.5 and errors[1].max() > 10


def test_no_low_q_is_reliable_in_the_deep_rock_of_safod(data):
    time = Axis(2001, 0.0, 0.00025)
    depths = np.loadtxt(f"{data}/safod/PGSIarray_rec_coords_pos1.txt", skiprows=1)[::-1, 2]
    traces = remove_hum(np.fromfile(f"{data}/safod/geo_surv_shot_1", "<f4").reshape(80, -1), time)
    picks = pick_first_arrivals(traces, time, depths)
    down = downgoing_wave(traces, time, depths, picks, length=9)
    low_and_resolved = 0
    for method in METHODS:
        for layers in ([], [800], [400, 800, 1000], [300, 600, 800, 900, 1000, 1100]):
            for records, separation in ((traces, None), (down, ("fk", 9))):
                options = {"method": method, "layers": layers, "separation": separation, "dehum": False}
                result = interval_q(records, time, depths, picks, offset=40, **options)
                low = (depths > 800) & (result.q < 10)
                assert not (low & (result.flag == 0)).any(), options
                low_and_resolved += np.count_nonzero(low & (result.loss > result.loss_error))
    assert low_and_resolved > 20  # A bar that excludes zero would not have been test enough.


@pytest.mark.parametrize("method", METHODS)
def test_a_true_q_of_7_is_reliable(method):
    traces = noisy(pulses(tstars=layered_times(Z, TOPS, 1 / V / [60, 60, 7])), 0)
    for layers in (TOPS, []):
        result = interval_q(traces, TIME, Z, layers=layers, method=method)
        assert result.flag[55] == 0 and result.q[55] == pytest.approx(7, rel=0.15)


def filtered(traces, response):
    return np.fft.irfft(np.fft.rfft(traces) * response(np.fft.rfftfreq(TIME.n, TIME.d)))


def test_each_want_of_support_has_its_flag():
    def flag(traces, layers=TOPS):
        return interval_q(traces, TIME, Z, TIMES, layers=layers).flag[MIDDLES].tolist()

    assert flag(noisy(pulses(), 0)) == [0, 0, 0]
    assert flag(noisy(pulses(), 0, 60), layers=[400, 480, 520, 600]) == [0, 4, 0]
    # A hole in the spectrum that deepens through the last layer is no constant Q.
    growth = (Z[:, None] - 600).clip(0) / 200
    assert flag(noisy(filtered(pulses(), lambda f: np.exp(-growth * np.exp(-(((f - 60) / 15) ** 2)))), 0)) == [0, 0, 5]
    # Nor is a slope trusted over less than an octave.
    assert interval_q(noisy(pulses(), 0, 60), TIME, Z, TIMES, layers=TOPS, fmin=50, fmax=85).flag[10] == 4
    result = interval_q(noisy(pulses(), 0, 22), TIME, Z, TIMES)
    wide = (result.loss_error > result.loss / 2) & (result.loss_error < result.loss)
    assert wide.any() and (result.flag[wide] == 3).all()


def test_a_ringing_level_counts_for_little(monkeypatch):
    traces = pulses()
    traces[[20, 41]] = filtered(traces[[20, 41]], lambda f: 1 + 3 * np.exp(-(((f - 95) / 12) ** 2)))
    traces = noisy(traces, 0, 50)
    truth = interval_q(pulses(), TIME, Z, TIMES).q
    assert worst(interval_q(traces, TIME, Z, TIMES).q, truth, slice(None)) < 0.05
    monkeypatch.setattr("qscatter.attenuation.vsp.profiles.excess_over_peers", np.ones_like)
    assert worst(interval_q(traces, TIME, Z, TIMES).q, truth, slice(None)) > 0.2


def test_a_depth_range_and_killed_levels(sh):
    """Loose casing dulls the top levels, and poor cement a run of deep ones."""
    dull = (Z < 260) | (Z > 750) | ((Z > 530) & (Z < 600))
    traces = noisy(pulses(tstars=TSTARS + 0.003 * dull), 0)
    kill = [540, 550, 560, 570, 580, 590]
    result = interval_q(traces, TIME, Z, layers=TOPS, zmin=260, zmax=750, kill=kill)
    assert worst(result.q) < 0.1 and (np.isnan(result.q) == dull).all()
    assert worst(interval_q(traces, TIME, Z, layers=TOPS).q) > 0.3
    write_rsf("v.rsf", traces, [TIME, LEVELS.to("km")])
    words = "layers=0.4,0.6 zmin=0.26 zmax=0.75 kill=0.54,0.55,0.56,0.57,0.58,0.59"
    assert not sh(f"sfvspq < v.rsf {words} > q.rsf").stderr
    assert_holds("q.rsf", result.q)
    with pytest.raises(QscatterError, match="nearest is at 200"):
        interval_q(traces, TIME, Z, kill=[41])
    with pytest.raises(QscatterError, match="leave 3 of the levels"):
        interval_q(traces, TIME, Z, zmin=780)


def straight_rays(vertical, offsets, peak=60):
    """At one velocity, each layer holds the same share of a ray as of its depth."""
    times = np.hypot(vertical, offsets) / 2500
    return pulses(times, times * layered_times(vertical, TOPS, 1 / Q) / vertical, peak), times


def two_shots(seed):
    """The second has a lower source, further off, and levels between those of the first."""
    near, near_times = straight_rays(Z, 0)
    far, far_times = straight_rays(Z[5:] + 5, 300, peak=50)
    return noisy(near, seed, 30), near_times, noisy(far, seed + 500, 34), far_times


@pytest.mark.parametrize("layers", [TOPS, []], ids=["layers", "smoothed"])
def test_two_shots_give_a_tighter_q_than_one(layers):
    alone = []
    together = []
    for seed in range(8):
        near, near_times, far, far_times = two_shots(seed)
        second = vsp_shot(far, TIME, Z[5:] + 5, far_times, offset=300, dehum=False)
        alone.append(interval_q(near, TIME, Z, near_times, layers=layers, dehum=False))
        together.append(interval_q(near, TIME, Z, near_times, layers=layers, dehum=False, shots=[second]))
    bars = [np.mean([result.loss_error[MIDDLES] for result in results]) for results in (alone, together)]
    assert bars[1] < 0.85 * bars[0]
    assert worst(np.mean([result.q for result in together], 0)) < 0.1
    if layers:  # Smoothing mixes the layers, which no bar allows for.
        assert np.mean([np.abs(each.loss[MIDDLES] - 1 / Q) < each.loss_error[MIDDLES] for each in together]) > 0.8


def test_sfvspq_fits_shots_as_its_function_does(sh):
    near, _, far, _ = two_shots(0)
    write_rsf("near.rsf", near, [TIME, LEVELS])
    write_rsf("far.rsf", far, [TIME.to("ms"), Axis(56, 255.0, 10.0, "Depth", "m")], {"source_offset": 300})
    sh("sfvspq < near.rsf shots=far.rsf layers=400,600 > q.rsf")
    assert_holds("q.rsf", interval_q(read_rsf("near.rsf"), layers=TOPS, shots=[vsp_shot(read_rsf("far.rsf"))]).q.data)
    sh.refuses("sfvspq < near.rsf shots=far.rsf shotoffsets=1,2 > q.rsf", "one for each shot")


def test_a_deviated_well(sh):
    """From 100 m down, the hole is an arc towards the east. The source lies to the north-west."""
    radius = 800
    along_hole = Z * 1.1
    angle = (along_hole - 100) / radius
    vertical = 100 + radius * np.sin(angle)
    traces, times = straight_rays(vertical, np.hypot(radius * (1 - np.cos(angle)) + 120, 120))
    measured = np.arange(0, 1000, 20.0)
    stations = np.c_[measured, np.degrees((measured - 100).clip(0) / radius), np.full(len(measured), 90)]
    layers = (100 + radius * np.arcsin((np.array(TOPS[1:]) - 100) / radius)).tolist()
    well = {"offset": 120 * 2**0.5, "deviation": stations, "bearing": 315}
    result = interval_q(traces, TIME, along_hole, times, layers=layers, **well)
    assert worst(result.q) < 0.03
    assert worst(interval_q(traces, TIME, along_hole, times, layers=layers, offset=well["offset"]).q) > 0.06
    np.testing.assert_allclose(interval_velocity(times, along_hole, **well), 2500, 0.01)
    assert np.abs(interval_velocity(times, along_hole, well["offset"]) / 2500 - 1).max() > 0.05

    write_rsf("v.rsf", traces, [TIME, Axis(len(Z))])
    np.savetxt("levels.txt", np.c_[along_hole, vertical], header="MD TVD", comments="")
    np.savetxt("path.txt", stations, header="MD INC AZI", comments="")
    words = f"depths=levels.txt deviation=path.txt offset={well['offset']} bearing=315"
    sh(f"sfvsppick < v.rsf {words} velocity=velocity.rsf > p.rsf")
    sh(f"sfvspq < v.rsf picks=p.rsf {words} layers={layers[0]},{layers[1]} > q.rsf")
    picks = read_rsf("p.rsf").data
    assert_holds("velocity.rsf", interval_velocity(picks, along_hole, **well))
    assert_holds("q.rsf", interval_q(traces, TIME, along_hole, picks, layers=layers, **well).q)
    stated = np.array(read_rsf("q.rsf").header["vertical_times"].split(","), float)
    np.testing.assert_allclose(stated, vertical / 2500, atol=0.001)
    assert read_rsf("q.rsf").header["deviated"] == "y"
    sh.refuses("sfvspq < v.rsf picks=p.rsf > q.rsf", "p.rsf", "deviation=")
    with pytest.raises(QscatterError, match="bearing"):
        interval_q(traces, TIME, along_hole, times, offset=100, deviation=stations)


def test_a_monitor_phone_takes_out_the_changes_of_the_source(sh):
    peaks = np.linspace(66, 54, len(Z)) + np.random.default_rng(0).normal(0, 2, len(Z))
    traces = noisy(np.vstack([pulses(TIMES[[k]], TSTARS[[k]], peak) for k, peak in enumerate(peaks)]), 0)
    phone = noisy(np.vstack([pulses(np.array([0.06]), np.array([0.001]), peak)[:, :200] for peak in peaks]), 1, 50)
    phone[7] = 0
    result = interval_q(traces, TIME, Z, layers=TOPS, phone=phone)
    assert worst(result.q) < 0.1 and np.flatnonzero(np.isnan(result.q)).tolist() == [7]
    assert worst(interval_q(traces, TIME, Z, layers=TOPS).q) > 0.25

    write_rsf("v.rsf", traces, [TIME, LEVELS])
    write_rsf("phone.rsf", phone[::-1], [Axis(200, 0.0, TIME.d, "Time", "s"), Axis(61, 800.0, -10.0, "Depth", "m")])
    sh("sfvspq < v.rsf phone=phone.rsf layers=400,600 > q.rsf; sfvspdown < v.rsf phone=phone.rsf > down.rsf")
    assert_holds("q.rsf", result.q)
    survey = read_rsf("v.rsf")
    down = downgoing_wave(survey, pick_first_arrivals(survey), phone=read_rsf("phone.rsf"))
    assert_holds("down.rsf", down.data)
    assert worst(interval_q(down, layers=TOPS).q.data) < 0.1
    with pytest.raises(QscatterError, match="give phone= to that step"):
        interval_q(down, phone=phone)
