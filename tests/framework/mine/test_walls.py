import re

import numpy as np
import pytest

from pithedge import Slope
from pithedge.mine.slopes import slope_precedence, steeper_walls

SIZES = [(10, 10, 10), (20, 20, 2), (25, 25, 3), (20, 20, 15), (5, 5, 15), (10, 25, 5), (30, 6, 4)]
ANGLES = [22, 35, 40, 55, 70, 83, {0: 35, 90: 50, 200: 42}]


def deep_pit(size, slope, shape=(21, 21, 45), bearing=0.0, rock=None, kept=None):
    """Of what the lowest corner and centre blocks need: each block's rise, azimuth, and if dug."""
    cells = np.array(list(np.ndindex(shape)))
    cells = cells if kept is None else cells[kept(*cells.T)]
    graph = slope_precedence(cells, size, slope, rock and rock(*cells.T), bearing)
    seen = []
    for foot in ([0, 0, 0], [shape[0] - 1, 0, 0], [shape[0] // 2, shape[1] // 2, 0]):
        east, north, up = ((cells - foot) * size).T
        rise = np.degrees(np.arctan2(up, np.hypot(east, north)))
        azimuth = np.degrees(np.arctan2(east, north)) + bearing
        dug = graph.cone((cells == foot).all(axis=1))
        seen.append([each[up > 0] for each in (rise, azimuth, dug)])
    return [np.concatenate(each) for each in zip(*seen, strict=True)]


@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.parametrize("angle", ANGLES, ids=str)
def test_by_default_walls_stand_within_a_degree_of_the_exact_cone(size, angle, caplog):
    rise, azimuth, dug = deep_pit(size, Slope(angle), bearing=25)
    angles = angle if isinstance(angle, dict) else {0: angle}
    wall = np.interp(azimuth, list(angles), list(angles.values()), period=360)
    assert (rise - wall)[~dug].max() <= 1
    assert rise[dug].min() >= min(angles.values()) - 1e-6
    assert not caplog.records


@pytest.mark.parametrize("shape", [(40, 1, 90), (1, 40, 90), (3, 30, 60)], ids=str)
def test_sections_and_narrow_models_keep_the_angle_too(shape):
    rise, _, dug = deep_pit((20, 15, 2), Slope(38), shape)
    assert 37 < rise[~dug].max() <= 39


def test_the_angle_holds_under_a_hillside():
    rise, _, dug = deep_pit((20, 20, 10), Slope(55), kept=lambda x, y, z: z < 22 + x)
    assert 54 < rise[~dug].max() <= 56


@pytest.mark.parametrize(("rock", "angle"), [("soft", 28), ("hard", 62)])
def test_each_rock_keeps_its_own_angle(rock, angle):
    def rocks(x, y, z):
        return np.where((z == 44) & (x == 0) & (y == 0), "soft", rock)

    rise, _, dug = deep_pit((25, 25, 3), Slope(62, by_rock={"soft": 28}), rock=rocks)
    assert angle - 1 < rise[~dug].max() <= angle + 1


def test_45_degrees_on_cubes_is_minelibs_8_benches_and_draws_no_warning(caplog):
    cells = np.array(list(np.ndindex(15, 15, 14)))
    default, eight = (slope_precedence(cells, (30, 30, 30), s) for s in (Slope(), Slope(45, 8)))
    assert np.array_equal(default.arcs(), eight.arcs())
    assert not caplog.records


@pytest.mark.parametrize(
    ("size", "angle", "benches"),
    [((25, 25, 3), 35, 8), ((10, 10, 10), 45, 1), ((10, 25, 5), 50, 6)],
)
def test_too_few_benches_draw_a_warning_with_the_real_angle(size, angle, benches, caplog):
    rise, _, dug = deep_pit(size, Slope(angle, benches))
    [record] = caplog.records
    real = float(re.search(r"up to ([\d.]+)°", record.message)[1])
    assert real == pytest.approx(rise[~dug].max(), abs=0.06)
    assert f"where {angle}° is asked for" in record.message


def test_a_cone_that_reaches_no_other_column_is_said_to_leave_a_vertical_wall(caplog):
    rise, _, dug = deep_pit((20, 20, 2), Slope(40, 8))
    assert (rise[dug] == 90).all()
    assert "up to 90.0°, where 40°" in caplog.text


def test_the_warning_names_the_rock_and_the_azimuth():
    slope = Slope(10, benches=8, by_rock={"fresh": {0: 20, 90: 60, 180: 20}})
    caution = steeper_walls(np.array([[30, 30, 40]]), (20, 20, 3), slope)
    assert "in fresh towards azimuth" in caution


@pytest.mark.parametrize("slope", [Slope(40, 30), Slope(90, 1), Slope(pattern="1:5", benches=1)])
def test_benches_that_hold_the_angle_draw_no_warning(slope):
    assert steeper_walls(np.array([[30, 30, 60]]), (20, 20, 2), slope) is None
