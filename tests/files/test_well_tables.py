"""Tops, levels, checkshots and deviation surveys, as packages and contractors head them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qscatter import QscatterError, QscatterWarning
from qscatter.files.levels import listed_depths
from qscatter.files.tables.well_depths import read_tops
from qscatter.files.tables.well_surveys import read_checkshots, read_deviation
from qscatter.files.tables.well_table import DepthOptions
from qscatter.signal.well_path import WellPath

FOOT = 0.3048
TOPS = {"Clearwater": 210, "McMurray": 330}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("wells") / "table.csv"

    def save(text):
        path.write_text(text)
        return str(path)

    return save


def tops_text(headings, first, second):
    return f"Formation,{headings}\nClearwater,{first}\nMcMurray,{second}\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (tops_text("Subsea (m),Top MD (m)", "290,210", "170,330"), {}),
        (tops_text("Depth (mKB)", 210, 330), {}),
        (tops_text("Top (ftKB)", 210 / FOOT, 330 / FOOT), {}),
        (tops_text("Base MD,Thickness,TopMD", "330,120,210", "400,70,330"), {}),
        (tops_text("Depth to base,Depth to top", "330,210", "400,330"), {}),
        (tops_text("MD,TVD GL,TVD_KB", "220,205,210", "350,325,330"), {}),
        (tops_text("Depth (MD),Depth (TVD)", "220,210", "350,330"), {}),
        (tops_text("Vertical Section,TVD (Seismic),TVD (Elev Ref),Lat", "5,110,210,56", "9,230,330,56"), {}),
        (tops_text("TVD,MD", "0,210", "0,330"), {}),
        (tops_text("TVD,MD", "290,210", "170,330"), {}),
        (tops_text("To,From", "330,210", "400,330"), {}),
        (tops_text("Depth,MD", "-180,210", "-300,330"), {}),
        (tops_text("TWT (ms),KB (m),Pick", "200,500,210", "300,500,330"), {}),
        (tops_text("Subsea", 290, 170), {"kb": 500}),
        (tops_text("KB Elev (m),SSTVD", "250,40", "250,-80"), {}),
        (tops_text("TVDSS", -290, -170), {"kb": 500}),
        (tops_text("TVDSS", 290, 170), {"kb": 500, "levels": np.array([100, 400])}),
        (tops_text("TVDSS", 290, 170), {"kb": 500, "topkind": "elevation"}),
        ("# KB elevation: 30 m\n" + tops_text("TVDSS (m)", 180, 300), {}),
        (f"# Kelly bushing (ft) = {500 / FOOT}\n" + tops_text("Elevation (m)", 290, 170), {}),
        (tops_text("A,B", "5,210", "9,330"), {"topcolumn": "B"}),
        ("Clearwater 290 210\nMcMurray 170 330\n", {}),
        ("Well,Surface,MD\nB2,Clearwater,250\nA1,Clearwater,210\nA1,McMurray,330\n", {"well": "A1"}),
        ("A,Clearwater,250\nA,McMurray,370\nB,Clearwater,210\nB,McMurray,330\n", {"well": "B"}),
        (f"# Depths in feet\nClearwater {210 / FOOT}\nMcMurray {330 / FOOT}\n", {}),
        (tops_text("MD,Porosity", "210,0.3", "330,about 0.25"), {}),
        ("UWI,Pick name,MD\nA1,Clearwater,210\nA1,McMurray,330\n", {}),
        ("Top,MD,Top,MD\nClearwater,210,McMurray,330\n", {}),
        (
            "# Petrel well tops\n# Unit in depth: m\nVERSION 2\nBEGIN HEADER\nX\nY\nZ\nMD\nType\nSurface\nWell\n"
            'END HEADER\n480000 6200000 290 210 Horizon "Clearwater" "A 1"\n'
            '480000 6200000 170 330 Horizon "McMurray" "A 1"\n',
            {},
        ),
    ],
)
def test_tops(saved, text, options):
    assert read_tops(saved(text), **options) == pytest.approx(TOPS)


@pytest.mark.parametrize(
    ("text", "options", "parameter"),
    [
        (tops_text("Subsea", 290, 170), {}, "kb="),
        ("# KB 4.5 m above ground\n" + tops_text("Subsea", 290, 170), {}, "kb="),
        (tops_text("TVDSS", 290, 170), {"kb": 500}, "topkind="),
        (tops_text("A,B", "5,210", "9,330"), {}, "topcolumn="),
        (tops_text("MD", 210, "330?") + "Leduc,500\n", {}, "line 3"),
        (tops_text("Base (m)", 330, 400), {}, "topcolumn="),
        (tops_text("TWT", 200, 300), {}, "topcolumn="),
        ("Well,Formation,MD\nA1,Clearwater,210\nB2,Clearwater,250\n", {}, "well="),
    ],
)
def test_tops_in_doubt(saved, text, options, parameter):
    with pytest.raises(QscatterError, match=parameter):
        read_tops(saved(text), **options)


@settings(max_examples=40)
@given(
    order=st.permutations(range(5)),
    vertical=st.sampled_from(["TVD", "TVD KB", "TVDKB", "True Vertical Depth", "tvd_rkb", "Vert. depth"]),
    subsea=st.sampled_from(["TVDSS", "Subsea", "Elevation", "TVD MSL", "SSTVD"]),
    unit=st.sampled_from([("m", 1), ("ft", FOOT), ("mKB", 1), ("ftKB", FOOT)]),
)
def test_levels_in_any_order_and_unit(saved, order, vertical, subsea, unit):
    depths = np.arange(100.0, 160, 10)
    name, size = unit
    headings = ["Level", f"MD ({name})", f"{vertical} ({name})", f"{subsea} (m)", "Time (ms)"]
    columns = np.c_[1:7, 1.2 * depths / size, depths / size, 600 - depths, depths / 2]
    lines = [[headings[column] for column in order], *columns[:, order].astype(str)]
    np.testing.assert_allclose(listed_depths(saved("\n".join(map(",".join, lines))), DepthOptions()), depths)


def test_levels_may_be_listed_from_the_bottom_up(saved):
    path = saved("Subsea\n210\n220\n230\n")
    with pytest.raises(QscatterError, match="depthkind="):
        listed_depths(path, DepthOptions(kb=600))
    np.testing.assert_allclose(listed_depths(path, DepthOptions(kind="elevation", kb=600)), [390, 380, 370])


def test_levels_of_a_deviated_well_come_from_the_subsea_column(saved):
    path = saved("MD,TVDSS\n120,70\n132,80\n144,90\n")
    np.testing.assert_allclose(listed_depths(path, DepthOptions(kb=30)), [100, 110, 120])
    with pytest.warns(QscatterWarning, match="deviated.*kb="):
        listed_depths(path, DepthOptions())


@pytest.mark.parametrize(
    ("text", "kind", "oneway"),
    [
        ("Well Name      TVD       MD        One Way Time\nA1   290   300   150\nA1   580   600   290\n", "md", True),
        ("X,Y,Z,TWT picked,MD,Well\n1,2,-270,-150,300,A\n1,2,-570,-290,600,A\n", "md", False),
        ("Elevation (m),Time (ms TWT)\n-300,150\n-600,290\n", "tvdss", False),
        ("# KB = 500 m\nSubsea,OWT\n200,0.15\n-100,0.29\n", "tvd", True),
        ("MD,Observed time,Vertical time,Interval time\n300,160,150,150\n600,295,290,140\n", "md", None),
        ("MD,OWT (s),TWT (ms)\n300,0.075,150\n600,0.145,290\n", "md", False),
        ("# Times are one-way\nDepth,Time\n300,150\n600,290\n", "md", True),
        ("0.15 300\n0.29 600\n", "md", None),
        (f"Depth (ftKB),T\n{300 / FOOT},150\n{600 / FOOT},290\n", "md", None),
    ],
)
def test_checkshots(saved, text, kind, oneway):
    table = read_checkshots(saved(text))
    np.testing.assert_allclose(table.rows, [[300, 0.15], [600, 0.29]])
    assert (table.depthkind, table.oneway) == (kind, oneway)


def test_velocities_tell_one_way_from_two_way(saved):
    assert read_checkshots(saved("MD,Time\n300,350\n600,680\n")).oneway is False
    assert read_checkshots(saved("MD,Time\n3000,800\n3500,900\n")).oneway is True


def test_times_that_disagree_need_a_parameter(saved):
    path = saved("MD,OWT,TWT\n300,150,340\n600,290,620\n")
    with pytest.raises(QscatterError, match="timecolumn="):
        read_checkshots(path)
    np.testing.assert_allclose(read_checkshots(path, timecolumn="OWT").rows[:, 1], [0.15, 0.29])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "# WELL TRACE FROM PETREL\n# WELL DATUM (KB, Kelly bushing, from MSL): 500.0 (m)\n#=====\n"
            " MD X Y Z TVD DX DY AZIM_TN INCL DLS AZIM_GN\n#=====\n"
            "0 1 2 500 0 0 0 40 60 0 41\n200 1 2 400 100 0 0 40 60 0 41\n",
            {},
        ),
        ("Azimuth,Measured Depth (m),Hole angle\n40,0,60\n40,200,60\n", {}),
        ("MD Inc Azi MD Inc Azi\n0 60 40 150 60 40\n100 60 40 200 60 40\n", {}),
        ("TVD,MD\n50,100\n100,200\n", {}),
        ("a,b,c\n40,0,60\n40,200,60\n", {"devcolumns": ("b", "c", "1")}),
    ],
)
def test_a_hole_at_sixty_degrees(saved, text, options):
    assert WellPath(read_deviation(saved(text), **options)).vertical(200) == pytest.approx(100)
