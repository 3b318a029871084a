"""Rock physics against rock-physics-open, bounds, steam tables and the behaviour that the papers describe."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rock_physics_open.equinor_utilities.std_functions import gassmann
from rock_physics_open.fluid_models.oil_model.dead_oil_velocity import dead_oil_velocity
from rock_physics_open.sandstone_models.friable_models import friable_model_dry

from qscatter import Axis, QscatterError, QscatterWarning, RockModel, read_rsf, steam_rock, steam_template, write_rsf
from qscatter.rocks import fluids, moduli
from qscatter.rocks.template import extremes

POROSITY = np.array([0.2, 0.3, 0.36])
QUARTZ = np.full(3, 36.6e9), np.full(3, 45e9)


@pytest.mark.parametrize("friction", [0.0, 0.4, 1.0])
def test_soft_sand(friction):
    theirs = friable_model_dry(*QUARTZ, POROSITY, np.full(3, 4e6), 0.4, "ConstVal", 9, friction)
    np.testing.assert_allclose(moduli.soft_sand(QUARTZ, POROSITY, 4e6, 0.4, 9, friction), theirs, 1e-3)


def test_hill_lies_midway_between_voigt_and_reuss():
    # For a quarter of 10 in 40, Voigt's average is 32.5 and Reuss's is 160 / 7.
    assert moduli.hill(0.25, 40, 10) == pytest.approx((32.5 + 160 / 7) / 2)


def test_solid_substitution_reduces_to_gassmann():
    dry, fluid = np.full(3, 2e9), np.full(3, 2.2e9)
    np.testing.assert_allclose(
        moduli.ciz_shapiro(dry, QUARTZ[0], fluid, POROSITY), gassmann(dry, POROSITY, fluid, QUARTZ[0]), 1e-6
    )
    np.testing.assert_allclose(moduli.ciz_shapiro(dry, QUARTZ[1], 0 * fluid, POROSITY), dry)


def test_fluids():
    temperature, pressure = np.array([20.0, 60, 100]), np.full(3, 3e6)
    density, modulus = fluids.dead_oil(temperature, pressure, 1010)
    np.testing.assert_allclose(
        np.sqrt(modulus / density), dead_oil_velocity(temperature, pressure, np.full(3, 1010.0)), 1e-3
    )
    np.testing.assert_allclose(fluids.bitumen_viscosity([50, 200], 0.1e6), [6650, 9.5], 0.02)
    np.testing.assert_allclose([fluids.boiling_point(3e6), fluids.steam(3e6)[0]], [233.9, 15.0], 1e-3)
    np.testing.assert_allclose(fluids.water(np.array(20.0), np.array(1e5)), [998.2, 998.2 * 1482.3**2], 1e-3)


def measured(data, quantity):
    """Of the three Athabasca bitumens: the values, temperatures in C and pressures in Pa."""
    with open(data / "rocks" / "bitumen.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == quantity and "Athabasca" in row["material"]]
    columns = np.array([[row["value"], row["temperature_C"], row["pressure_MPa"]] for row in rows], float)
    return (columns * [1, 1, 1e6]).T


def test_bitumen_density_follows_the_measurements(data):
    density, temperature, pressure = measured(data, "density")
    terms = np.c_[np.ones(len(density)), temperature, pressure / 1e6]
    trend = terms @ np.linalg.lstsq(terms, density, rcond=None)[0]
    assert np.abs(fluids.dead_oil(temperature, pressure, RockModel.oildensity).density - trend).max() < 5
    assert np.abs(fluids.dead_oil(temperature, pressure, 1000).density - trend).max() > 5


def test_bitumen_viscosity_follows_the_measurements(data):
    viscosity, temperature, pressure = measured(data, "viscosity")
    assert np.abs(np.log(fluids.bitumen_viscosity(temperature, pressure) / viscosity)).max() < np.log(3)
    assert np.abs(np.log(fluids.bitumen_viscosity(temperature + 10, pressure) / viscosity)).max() > np.log(3)


def test_cold_rock_is_near_the_logs():
    # Clean McMurray pay has a Vp of 2425 m/s. Oil-sand logs of another site have a median Vp/Vs of 2308 / 893.
    assert steam_rock(10).vp == pytest.approx(2425, rel=0.03)
    shaly = steam_rock(10, porosity=0.36, clay=0.3)
    assert shaly.vp == pytest.approx(2308, rel=0.02)
    assert shaly.vs < 1.12 * 893 < steam_rock(10, porosity=0.36, clay=0.3, model=RockModel(shearcoating=1)).vs


def test_ultrasonic_frequencies_get_a_warning():
    with pytest.warns(QscatterWarning, match="not calibrated for sonic logs or ultrasonic cores"):
        steam_rock(20, model=RockModel(frequency=5e5))


def test_pressure_thickens_bitumen():
    # By hand at 50 C and 10 MPa: ln ln mu = 22.8515 - 3.5784 x 5.77812 + 0.05119 = 2.22628, so ln mu = 9.2653.
    assert fluids.bitumen_viscosity(50, 10e6) == pytest.approx(10565, rel=0.002)
    assert steam_rock(50, 5).viscosity > 1.15 * steam_rock(50, 1).viscosity


def hashin_shtrikman(shares, phases, reference):
    """Berryman's form of the bounds on (bulk, shear). The stiffest reference gives the upper, the softest the lower."""
    bulk, shear = reference
    z = np.array([4 * shear / 3, shear * (9 * bulk + 8 * shear) / (6 * bulk + 12 * shear)])
    return 1 / (shares @ (1 / (phases + z))) - z


def bulk_modulus(rock):
    return rock.density * (rock.vp**2 - 4 * rock.vs**2 / 3)


@given(st.floats(1, 230), st.floats(0.1, 0.4))
def test_moduli_stay_within_the_bounds_of_quartz_and_oil(temperature, porosity):
    model = RockModel(water=0)
    rock = steam_rock(temperature, 3, porosity, 0, model=model)
    relaxed = 1 / (1 + (2j * np.pi * 60 * model.confinement * rock.viscosity * 1e-12 / model.glassy) ** -model.breadth)
    oil_shear = model.glassy * 1e9 * relaxed.real
    oil = [fluids.dead_oil(temperature, 3e6, 1010).bulk + 5 / 3 * oil_shear, oil_shear]
    quartz = [36.6e9, 45e9]
    phases = np.array([quartz, oil])
    shares = np.array([1 - porosity, porosity])
    found = np.array([bulk_modulus(rock), rock.density * rock.vs**2])
    assert (found >= hashin_shtrikman(shares, phases, reference=oil)).all()
    assert (found <= hashin_shtrikman(shares, phases, reference=quartz)).all()


@pytest.mark.parametrize("model", [RockModel(), RockModel(patchiness=4)])
def test_steam_in_water_follows_brie_and_gassmann(model):
    steam = np.array([0.1, 0.4, 0.8])
    rock = steam_rock(233.85, 3, POROSITY, clay=0, steam=steam, water=1 - steam, model=model)
    # Steam tables at 3 MPa, as density times the square of the speed of sound.
    liquid = 821.9 * 1213**2
    vapour = 15.0 * 504**2
    mixture = (liquid - vapour) * (1 - steam) ** model.patchiness + vapour
    dry_bulk, _ = friable_model_dry(*QUARTZ, POROSITY, np.full(3, 2.5e6), 0.4, "ConstVal", 14, 0.1)
    np.testing.assert_allclose(bulk_modulus(rock), gassmann(dry_bulk, POROSITY, mixture, QUARTZ[0]), 0.02)


def test_steam_takes_from_p_waves_alone():
    steam = np.array([0, 0.25, 0.5, 1])
    rock = steam_rock(233, 3, steam=steam, water=1 - steam, model=RockModel(backgroundq=50, steamloss=0.04))
    np.testing.assert_allclose(1 / rock.qp, [0.02, 0.05, 0.06, 0.02], 1e-6)
    np.testing.assert_allclose(rock.qs, 50, 1e-6)


def test_the_loss_of_s_waves_matches_their_dispersion():
    # Kramers and Kronig's relation for a broad spectrum: 1/Q = pi d(ln V) / d(ln f).
    temperature = np.array([40.0, 70, 120])
    low, middle, high = (
        steam_rock(temperature, 3, model=RockModel(frequency=frequency, breadth=0.3, backgroundq=1e9))
        for frequency in (30, 60, 120)
    )
    np.testing.assert_allclose(1 / middle.qs, np.pi * np.log(high.vs / low.vs) / np.log(4), 0.1)


def test_the_template_behaves_as_the_papers_describe():
    sand = {name: curves[1] for name, curves in steam_template().items()}
    before_steam = sand["STEAM"] == 0
    assert sand["VP"][0] == pytest.approx(2500, rel=0.05)
    assert (np.diff(sand["VP"]) < 0).all()
    whole_fall = sand["VS"][0] - sand["VS"].min()
    fall_by_100_degrees = sand["VS"][0] - np.interp(100, sand["T"][before_steam], sand["VS"][before_steam])
    assert fall_by_100_degrees > 0.7 * whole_fall > 0.15 * sand["VS"][0]
    assert 40 < sand["T"][sand["QP"].argmin()] < 120
    assert sand["QP"].min() < 20
    assert sand["DRHO"][before_steam].min() > 0.3 * sand["DRHO"].min()
    assert steam_template(displacing="water", hottest=200)["DRHO"].min() > -100


def test_the_changes_of_the_template_are_steamed_minus_cold():
    template = steam_template(sand=[0.3], ihs=[0.2])
    # Densities of the pore fill by hand: oil from the trend of its measurements, water and steam from tables.
    cold_fill = 0.85 * 1014 + 0.15 * 1000.1
    steamed_fill = 0.2 * 882 + 0.15 * 821.9 + 0.65 * 15.0
    expected = np.array([0.3, 0.2]) * (steamed_fill - cold_fill)
    np.testing.assert_allclose(template["DRHO"][:, -1], expected, 0.01)
    assert extremes(template).drhomax == pytest.approx(expected.mean(), rel=0.01)

    cold = steam_rock(10, 1, porosity=0.2, clay=0.3)
    steamed = steam_rock(233.85, 3, porosity=0.2, clay=0.3, steam=0.65)
    assert template["DIP"][1, -1] == pytest.approx(steamed.vp * steamed.density - cold.vp * cold.density, rel=1e-3)
    assert template["A"][1, -1] == pytest.approx((steamed.vp / steamed.vs) / (cold.vp / cold.vs), rel=1e-3)


def test_conditions_out_of_range():
    for arguments, cause in (((400,), "temperature"), ((20, 7), "confining="), ((20, 1, 33), "porosity")):
        with pytest.raises(QscatterError, match=cause):
            steam_rock(*arguments)
    with pytest.warns(QscatterWarning, match="below its boiling point"):
        steam_rock(50, 3, steam=0.3)


def test_the_program_makes_the_volumes_of_the_function(sh):
    celsius = np.array([[10.0, 80, np.nan], [150, 200, 233]])
    steam = np.where(celsius > 230, 0.4, 0)
    axes = [Axis(3), Axis(2)]
    write_rsf("t.rsf", celsius + 273.15, axes, {"unit": "K"})
    write_rsf("phi.rsf", np.full((2, 3), 30.0), axes, {"unit": "%"})
    write_rsf("steam.rsf", steam, axes)
    sh(
        "sfsteamrock temperature=t.rsf porosity=phi.rsf pressure=3 clay=0.2 steam=steam.rsf sw=0.3 frequency=30 "
        "vs=vs.rsf rho=density.rsf q=qp.rsf qs=qs.rsf viscosity=viscosity.rsf > vp.rsf"
    )
    expected = steam_rock(celsius, 3, porosity=0.3, clay=0.2, steam=steam, water=0.3, model=RockModel(frequency=30))
    for name, values in expected._asdict().items():
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, values, 1e-4)


def test_the_program_makes_the_template_of_the_function(sh):
    sh("sfsteamrock injection=2 contacts=12 sand=0.3,0.35 ihs=0.2 clays=0,0.4 displacing=water hottest=180 > t.rsf")
    expected = steam_template(
        RockModel(injection=2, contacts=12),
        sand=[0.3, 0.35],
        ihs=[0.2],
        clays=[0, 0.4],
        displacing="water",
        hottest=180,
    )
    written = read_rsf("t.rsf")
    assert written.header["curves"].split(",") == list(expected)
    np.testing.assert_allclose(written.data.swapaxes(0, 1), list(expected.values()), 1e-6)
