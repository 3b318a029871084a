"""Temperature and viscosity from maps made with another rock than the estimator assumes."""

import numpy as np

from qscatter import Axis, RockModel, estimate_temperature, read_rsf, steam_rock, write_rsf
from qscatter.rocks.fluids import bitumen_viscosity

OTHER = RockModel(contacts=15, glassy=0.32, breadth=0.47, confinement=4e5)
X = Axis(60, 0.0, 10.0, "X", "m")


def changes(temperature, thickness=40):
    """Two-way t* and delay, for temperatures (trace, slice of the reservoir)."""
    cold, hot = steam_rock(10, model=OTHER), steam_rock(temperature, 3, model=OTHER)
    return 2 * thickness * (1 / (hot.vp * hot.qp) - 1 / (cold.vp * cold.qp)).mean(1), 2 * thickness * (
        1 / hot.vp - 1 / cold.vp
    ).mean(1)


def test_temperature_within_25_degrees_and_covered():
    rng = np.random.default_rng(0)
    peak, reach = rng.uniform(40, 230, (300, 1)), rng.uniform(0.4, 3, (300, 1))
    profiles = 10 + (peak - 10) * np.exp(-((np.linspace(0, 1, 30) / reach) ** 2))
    tstar, delay = changes(profiles) + 2.5e-4 * rng.standard_normal((2, 300))
    (found, low, high), viscosity, _ = estimate_temperature(tstar, delay, 40, porosity=0.33, clay=0.05)
    truth = profiles.mean(1)
    assert (
        np.mean((np.abs(found - truth) < 25) & (np.abs(np.log10(viscosity[0] / bitumen_viscosity(truth, 3e6))) < 1))
        >= 0.8
    )
    assert np.mean((low <= truth) & (truth <= high)) >= 0.85 and np.median(high - low) < 70


def test_the_delay_decides_between_two_temperatures_of_equal_loss():
    tstar, delay = changes(np.array([[45.0], [200.0]]))
    decided = estimate_temperature(tstar, delay, 40, uniform=True)
    assert abs(tstar[0] / tstar[1] - 1) < 0.3 and np.abs(decided.temperature[0] - [45, 200]).max() < 25
    assert decided.flag.tolist() == [0, 0]
    assert estimate_temperature(tstar, delay, 40, delay_error=1.0, uniform=True).flag.tolist() == [1, 1]
    assert estimate_temperature(0.0, -0.01, 40).flag == 2


def test_program_with_a_shift_volume_and_a_gap(sh):
    truth, time = np.linspace(30, 220, X.n), Axis(200, 0.0, 2.0, "Time", "ms")
    tstar, delay = changes(truth[:, None])
    tstar[7] = np.nan
    write_rsf("dq.rsf", tstar / 0.2, [X], {"upper_time": 0.1, "lower_time": 0.3})
    write_rsf("shift.rsf", 1.5 + 1000 * delay[:, None] * np.clip((time.values - 180) / 40, 0, 1), [time, X])
    write_rsf("other.rsf", delay, [Axis(60, 5.0, 10.0, "X", "m")])
    result = sh(
        "sfviscosity < dq.rsf shift=shift.rsf thickness=40 uniform=y temperature=t.rsf low=a.rsf high=b.rsf > m.rsf"
    )
    assert "1 of 60" in result.stderr and np.nanmax(np.abs(read_rsf("t.rsf").data - truth)) < 25
    assert (
        np.nansum((read_rsf("a.rsf").data < read_rsf("m.rsf").data) & (read_rsf("m.rsf").data < read_rsf("b.rsf").data))
        == 59
    )
    sh.refuses("sfviscosity < dq.rsf shift=other.rsf thickness=40 > m.rsf", "60 from 0 by 10", "60 from 5 by 10")
