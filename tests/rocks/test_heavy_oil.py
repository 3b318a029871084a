"""Rock physics against rock-physics-open, bounds, steam tables and the behaviour that the papers describe."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rock_physics_open.equinor_utilities.std_functions import gassmann
from rock_physics_open.fluid_models.oil_model.dead_oil_density import dead_oil_density
from rock_physics_open.fluid_models.oil_model.dead_oil_velocity import dead_oil_velocity
from rock_physics_open.sandstone_models.friable_models import friable_model_dry

from qscatter import Axis, QscatterError, QscatterWarning, RockModel, read_rsf, steam_rock, steam_template, write_rsf
from qscatter.rocks import fluids, moduli

POROSITY = np.array([0.2, 0.3, 0.36])
QUARTZ = np.full(3, 36.6e9), np.full(3, 45e9)


@pytest.mark.parametrize("friction", [0.0, 0.4, 1.0])
def test_soft_sand(friction):
    theirs = friable_model_dry(*QUARTZ, POROSITY, np.full(3, 4e6), 0.4, "ConstVal", 9, friction)
    np.testing.assert_allclose(moduli.soft_sand(QUARTZ, POROSITY, 4e6, 0.4, 9, friction), theirs, 1e-3)


def test_solid_substitution_reduces_to_gassmann():
    dry, fluid = np.full(3, 2e9), np.full(3, 2.2e9)
    np.testing.assert_allclose(
        moduli.ciz_shapiro(dry, QUARTZ[0], fluid, POROSITY), gassmann(dry, POROSITY, fluid, QUARTZ[0]), 1e-6
    )
    np.testing.assert_allclose(moduli.ciz_shapiro(dry, QUARTZ[1], 0 * fluid, POROSITY), dry)


def test_fluids():
    temperature, pressure = np.array([20.0, 60, 100]), np.full(3, 3e6)
    density, modulus = fluids.dead_oil(temperature, pressure, 1010)
    np.testing.assert_allclose(density, dead_oil_density(temperature, pressure, np.full(3, 1010.0)), 1e-3)
    np.testing.assert_allclose(
        np.sqrt(modulus / density), dead_oil_velocity(temperature, pressure, np.full(3, 1010.0)), 1e-3
    )
    np.testing.assert_allclose(fluids.bitumen_viscosity([50, 200], 0.1e6), [6650, 9.5], 0.02)
    np.testing.assert_allclose([fluids.boiling_point(3e6), fluids.steam(3e6)[0]], [233.9, 15.0], 1e-3)
    np.testing.assert_allclose(fluids.water(np.array(20.0), np.array(1e5)), [998.2, 998.2 * 1482.3**2], 1e-3)


@given(st.floats(1, 230), st.floats(0.1, 0.4))
def test_moduli_stay_within_the_bounds_of_quartz_and_oil(temperature, porosity):
    model = RockModel(water=0)
    rock = steam_rock(temperature, 3, porosity, 0, model=model)
    relaxed = 1 / (1 + (2j * np.pi * 60 * model.confinement * rock.viscosity * 1e-12 / model.glassy) ** -model.breadth)
    oil_shear = model.glassy * 1e9 * relaxed.real
    phases = np.array([[36.6e9, 45e9], [fluids.dead_oil(temperature, 3e6, 1010)[1] + 5 / 3 * oil_shear, oil_shear]])
    shares = np.array([1 - porosity, porosity])
    upper, lower = (
        1 / (shares @ (1 / (phases + z))) - z
        for z in (np.array([4 * g / 3, g * (9 * k + 8 * g) / (6 * k + 12 * g)]) for k, g in phases)
    )
    shear = rock.density * rock.vs**2
    found = np.array([rock.density * rock.vp**2 - 4 * shear / 3, shear])
    assert (lower <= found).all() and (found <= upper).all()


def test_the_template_behaves_as_the_papers_describe():
    template = steam_template()
    temperature, vp, vs, density, q = (template[key][1] for key in ("T", "VP", "VS", "DRHO", "QP"))
    heated = template["STEAM"][1] == 0
    assert vp[0] == pytest.approx(2500, rel=0.05) and (np.diff(vp) < 0).all()
    assert vs[0] - np.interp(100, temperature[heated], vs[heated]) > 0.7 * (vs[0] - vs.min()) > 0.15 * vs[0]
    assert 40 < temperature[q.argmin()] < 120 and q.min() < 20
    assert density[heated].min() > 0.3 * density.min()
    assert steam_template(displacing="water", hottest=200)["DRHO"].min() > -100


def test_conditions_out_of_range():
    for arguments, cause in (((400,), "temperature"), ((20, 7), "confining="), ((20, 1, 33), "porosity")):
        with pytest.raises(QscatterError, match=cause):
            steam_rock(*arguments)
    with pytest.warns(QscatterWarning, match="below its boiling point"):
        steam_rock(50, 3, steam=0.3)


def test_volumes(sh):
    celsius = np.array([[10.0, 80, np.nan], [150, 200, 233]])
    write_rsf("t.rsf", celsius + 273.15, [Axis(3), Axis(2)], {"unit": "K"})
    write_rsf("phi.rsf", np.full((2, 3), 30.0), [Axis(3), Axis(2)], {"unit": "%"})
    sh(
        "sfsteamrock temperature=t.rsf porosity=phi.rsf pressure=3 vs=vs.rsf rho=r.rsf q=q.rsf "
        "qs=s.rsf viscosity=m.rsf > vp.rsf"
    )
    np.testing.assert_allclose(
        [read_rsf(f"{n}.rsf").data for n in ("vp", "vs", "r", "q", "s", "m")], steam_rock(celsius, 3, 0.3), 1e-4
    )
