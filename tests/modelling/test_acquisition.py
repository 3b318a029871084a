"""Sources and receivers against positions worked out by hand."""

import numpy as np

from qscatter import Axis
from qscatter.modelling.acquisition import Shot, receiver_line, receiver_patch, source_line

MODEL = [Axis(5, 100.0, 10.0), Axis(3, 0.0, 20.0), Axis(5, 500.0, 5.0)]


def test_shots_along_y_into_a_patch():
    sources = source_line(MODEL, z=None, x=None, y=None, count=2, dx=0.0, dy=-5.0)
    assert sources.positions.tolist() == [[100, 20, 510], [100, 20, 505]]
    assert sources.axes == [Axis(2, 510, -5, "Shot Y", "m")]

    source = sources.positions[0]
    line = receiver_line(MODEL, source, z=110, x=20, count=None, dz=0.0, dx=None, moving=False)
    patch = receiver_patch(MODEL, source, line, y=None, count=2, dy=None)
    assert patch.positions.tolist() == [[110, 20, 510], [110, 40, 510], [110, 20, 515], [110, 40, 515]]
    assert patch.axes == [Axis(2, 20, 20, "X", "m"), Axis(2, 510, 5, "Y", "m")]


def test_a_borehole_is_in_the_middle_and_is_filled():
    well = receiver_line(MODEL[:2], np.array([100.0, 0]), z=130, x=None, count=None, dz=-15.0, dx=None, moving=False)
    assert well.positions.tolist() == [[130, 20], [115, 20], [100, 20]]


def test_a_plane_wave_starts_above_each_receiver():
    shot = Shot(source=np.array([5.0, 50]), receivers=np.array([[9.0, 10], [9, 20]]))
    sources, receivers = shot.trace_positions(y=7.0, plane=True)
    assert sources.tolist() == [[5, 10, 7], [5, 20, 7]]
    assert receivers.tolist() == [[9, 10, 7], [9, 20, 7]]
