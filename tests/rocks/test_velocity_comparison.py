"""The numbers behind Zhang and Stewart's Figures 4, 9, 12 and 16, and the scales of the pictures."""

import numpy as np
import pytest

from qscatter import Axis, QscatterError, q_against_logs, read_rsf, write_rsf
from qscatter.figures.canvas import png_bytes
from qscatter.figures.crossplots import draw_crossplots, draw_log_crossplots
from qscatter.figures.q_logs import WellCurves, draw_q_tracks, draw_velocities
from qscatter.rocks.velocity_comparison import suspension_velocity

LOGGED = Axis(2000, 100.0, 0.5, "Depth", "m")
LEVELS = Axis(81, 1000.0, -10.0, "Depth", "m")
SHEAR_LEVELS = Axis(31, 200.0, 20.0, "Depth", "m")
Z = LOGGED.values
LOGS = {"VP": 2000 + Z, "VS": 800 + 0.7 * Z, "PHIT": 0.4 - Z / 5000, "VSH": 0.5 + 0.4 * np.sin(Z / 40)}
Q = 40 + LEVELS.values / 20
# The integrals of slowness, for a VSP that is 3.4% slower than the P log and 4.8% slower than the S log.
PICKS = np.log(2000 + LEVELS.values) / 0.966 - 7.8
SHEAR_PICKS = np.log(800 + 0.7 * SHEAR_LEVELS.values) / 0.7 / 0.952 - 10


def compared(logs=LOGS, q=Q):
    shear = {"shear_picks": SHEAR_PICKS, "shear_depths": SHEAR_LEVELS.values}
    return q_against_logs(q, LEVELS.values, logs, Z, picks=PICKS, frequency=50, **shear)


def panels(figure):
    return {panel.get_xlabel(): panel for panel in figure.axes}


def test_the_suspension_line_is_woods():
    # Quartz alone has no rigidity here. At 40%, K = 1 / (0.4 / 2.25 + 0.6 / 36.6) = 5.150 GPa and rho = 1990 kg/m3.
    np.testing.assert_allclose(suspension_velocity([0, 0.4, 1]), [3716.4, 1608.7, 1500], 1e-4)


def test_the_logs_excess_over_the_vsp_and_its_velocity_ratio():
    found = compared().comparison
    np.testing.assert_allclose(found["VPDIFF"], 3.4, atol=0.01)
    sheared = LEVELS.values <= SHEAR_LEVELS.last + SHEAR_LEVELS.d
    np.testing.assert_allclose(found["VSDIFF"][sheared], 4.8, atol=0.01)
    assert np.isnan(found["VPVSVSP"][~sheared]).all()
    assert found["VPVSVSP"][50] == pytest.approx(0.966 * 2500 / (0.952 * 1150), rel=0.002)  # at 500 m
    assert found["VPVSSONIC"][50] == pytest.approx(2500 / 1150, rel=0.002)
    assert found["VSUSP"][50] == pytest.approx(suspension_velocity(0.3), rel=0.001)


def test_a_gap_in_the_log_is_a_gap_in_the_comparison():
    found = compared(LOGS | {"VP": np.where(np.abs(Z - 600) < 50, np.nan, LOGS["VP"])}).comparison["VPDIFF"]
    distance = np.abs(LEVELS.values - 600)
    assert np.isnan(found[distance <= 50]).all()
    np.testing.assert_allclose(found[distance >= 80], 3.4, atol=0.05)


def test_sfqlogs_gives_the_same_comparison_and_the_papers_figures(sh):
    logs = [LOGS["VP"], LOGS["VS"], LOGS["PHIT"], 20 + 100 * LOGS["VSH"]]
    write_rsf("logs.rsf", logs, [LOGGED, Axis(4)], {"curves": "VP,VS,NPHI,GR", "units": "m/s,m/s,v/v,gAPI"})
    write_rsf("q.rsf", Q, [LEVELS], {"frequency": 50})
    write_rsf("p.rsf", PICKS, [LEVELS])
    write_rsf("s.rsf", SHEAR_PICKS, [SHEAR_LEVELS])
    outputs = "comparison=c.rsf velocities=v.svg logplots=l.svg"
    sh(f"sfqlogs < q.rsf logs=logs.rsf picks=p.rsf spicks=s.rsf {outputs} > table.rsf")
    written = read_rsf("c.rsf")
    expected = compared().comparison
    assert written.header["curves"].split(",") == list(expected)
    np.testing.assert_allclose(written.data, list(expected.values()), 1e-3)
    assert "mean 3.4%" in (sh.folder / "v.svg").read_text() and "Gamma ray" in (sh.folder / "l.svg").read_text()
    labelled = q_against_logs(*map(read_rsf, ("q.rsf", "logs.rsf")), shear_picks=read_rsf("s.rsf"))
    np.testing.assert_allclose(labelled.comparison["VSDIFF"].data, expected["VSDIFF"], 1e-3)


def test_crossplots_hold_the_logs_and_survive_an_outlier():
    logs = LOGS | {"VPVS": LOGS["VP"] / LOGS["VS"], "GR": 20 + 100 * LOGS["VSH"]}
    drawn = panels(draw_log_crossplots(logs, Z))
    for caption, (x, y) in {"Total porosity": ("PHIT", "VP"), "Gamma ray (gAPI)": ("GR", "VPVS")}.items():
        np.testing.assert_allclose(drawn[caption].collections[0].get_offsets(), np.c_[logs[x], logs[y]])
    wild = compared(q=np.where(LEVELS.values == 500, 8000, Q))
    assert panels(draw_crossplots(wild, LEVELS.values, wave="p"))["Vp (m/s)"].get_ylim()[1] < 100


def test_tracks_keep_their_scales_and_their_names_apart():
    well = WellCurves(compared(), LEVELS.values, LOGS | {"RT": 10 ** (3 * LOGS["VSH"])}, Z)
    assert "Q" in panels(draw_q_tracks(well, wave="p", error=Q / 10, tops={}))
    unbounded = panels(draw_q_tracks(well, wave="p", error=2 * Q, tops={}))
    assert "Q" not in unbounded and unbounded["1/Q"].get_xlim()[1] < 0.1
    assert unbounded["Resistivity (ohm m)"].get_xscale() == "log"

    figure = draw_velocities(well, {"Upper": 500, "Middle": 503, "Lower": 506})
    drawn = panels(figure)
    assert drawn["Vp: log less VSP (%)"].get_xlim() == drawn["Vs: log less VSP (%)"].get_xlim()
    png_bytes(figure)
    last = figure.axes[-1]
    heights = [name.xyann[1] * last.bbox.height * 72 / figure.dpi for name in last.texts]  # in points
    assert len(heights) == 3 and -np.diff(heights).max() > last.texts[0].get_fontsize()


def slanted_well():
    """Rock of one velocity, in a hole that turns 40 degrees to the east at 100 m and ends by climbing.

    The P source lies 80 m north of the well head, and the shear source 80 m west. The logs are 4% faster than the VSPs.
    """
    beyond_bend = LEVELS.values - 100
    down = 100 + beyond_bend * np.cos(np.radians(40))
    east = beyond_bend * np.sin(np.radians(40))
    picks = np.sqrt(down**2 + east**2 + 80**2) / 2400
    shear_picks = np.hypot(down, east + 80) / 960
    stations = [[100, 0, 90], [100.01, 40, 90], [1010, 40, 90], [1060, 100, 90]]
    return picks, shear_picks, np.array(stations), {"VP": np.full(len(Z), 2500.0), "VS": np.full(len(Z), 1000.0)}, down


def test_velocities_and_drift_in_a_deviated_well():
    picks, shear_picks, stations, logs, down = slanted_well()
    shots = {"picks": picks, "shear_picks": shear_picks, "offset": 80, "frequency": 50}
    found = q_against_logs(Q, LEVELS.values, logs, Z, deviation=stations, bearing=0, shear_bearing=270, **shots)
    np.testing.assert_allclose(found.curves["VVSP"], 2400, rtol=0.005)
    np.testing.assert_allclose(found.comparison["VPDIFF"], 4, atol=0.5)
    np.testing.assert_allclose(found.comparison["VSDIFF"], 4, atol=0.5)
    np.testing.assert_allclose(found.curves["DRIFT"], (down - down.min()) * (1 / 2400 - 1 / 2500), atol=3e-4)
    as_if_vertical = q_against_logs(Q, LEVELS.values, logs, Z, **shots)
    assert np.abs(as_if_vertical.comparison["VPDIFF"] - 4).max() > 3


def test_sfqlogs_asks_for_the_deviation_that_the_earlier_steps_had(sh):
    picks, shear_picks, stations, logs, _ = slanted_well()
    write_rsf("logs.rsf", list(logs.values()), [LOGGED, Axis(2)], {"curves": "VP,VS", "units": "m/s,m/s"})
    write_rsf("q.rsf", Q, [LEVELS], {"frequency": 50, "deviated": "y"})
    write_rsf("p.rsf", picks, [LEVELS], {"source_offset": 80})
    write_rsf("s.rsf", shear_picks, [LEVELS], {"source_offset": 80})
    np.savetxt("path.txt", stations, header="MD INC AZI", comments="")
    command = "sfqlogs < q.rsf logs=logs.rsf picks=p.rsf spicks=s.rsf comparison=c.rsf"
    sh.refuses(f"{command} > table.rsf", "deviation=")
    with pytest.raises(QscatterError, match="deviation"):
        q_against_logs(read_rsf("q.rsf"), read_rsf("logs.rsf"), picks=read_rsf("p.rsf"))
    sh(f"{command} deviation=path.txt bearing=0 sbearing=270 > table.rsf")
    written = read_rsf("c.rsf")
    curves = dict(zip(written.header["curves"].split(","), written.data, strict=True))
    np.testing.assert_allclose([curves["VPDIFF"], curves["VSDIFF"]], 4, atol=0.5)
