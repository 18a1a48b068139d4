"""The spacing of holes, against patterns whose geometry is known."""

import numpy as np
import pandas as pd
import pytest

from pithedge_geostat.domains.drill_pattern import DrillPattern


def square(count, apart, corner=(0, 0)):
    return np.indices((count, count)).reshape(2, -1).T * float(apart) + corner


def vertical(collars, depth=100, step=2.5):
    z = np.arange(0, depth, step)
    hole = np.repeat(np.arange(len(collars)), len(z))
    x, y = collars[hole].T
    return pd.DataFrame({"hole": hole, "x": x, "y": y, "z": np.tile(z, len(collars))})


def at_depth(xy):
    return np.column_stack([xy, np.full(len(xy), 50.0)])


@pytest.mark.parametrize("named", [True, False])
def test_the_local_spacing_of_a_square_pattern_is_its_side_though_holes_are_twinned(named):
    collars = square(6, 40)
    samples = vertical(np.vstack([collars, collars[14] + [6, 0]]))
    pattern = DrillPattern(samples if named else samples.drop(columns="hole"))
    inner = samples[["x", "y"]].isin([40, 80, 120, 160]).all(axis=1)
    assert pattern.local_spacing[inner] == pytest.approx(40, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_all_ground_between_wide_holes_is_informed_beside_close_infill(seed):
    rng = np.random.default_rng(seed)
    wide = square(6, 100) + rng.uniform(-20, 20, (36, 2))
    pattern = DrillPattern(vertical(np.vstack([wide, square(8, 12, rng.uniform(100, 300, 2))])))
    assert pattern.informs(at_depth(rng.uniform(20, 480, (3000, 2)))).all()
    assert not pattern.informs(at_depth(square(2, 800, (-150, -150)))).any()


def test_ground_between_sections_is_interpolated_and_that_beyond_them_is_not():
    collars = np.indices((5, 15)).reshape(2, -1).T * [100.0, 20.0]
    pattern, rng = DrillPattern(vertical(collars)), np.random.default_rng(0)
    between = at_depth(rng.uniform([0, 20], [400, 260], (1000, 2)))
    assert pattern.informs(between).all()
    assert not pattern.extrapolates(between).any()
    assert pattern.extrapolates(at_depth(rng.uniform([435, 0], [500, 280], (200, 2)))).all()


def test_the_drill_spacing_is_that_of_the_three_nearest_holes_by_brute_force():
    rng = np.random.default_rng(0)
    samples = vertical(rng.uniform(0, 300, (30, 2)))
    samples["x"] += samples["z"] * rng.uniform(-0.5, 0.5, 30)[samples["hole"]]
    points = rng.uniform([-50, -50, -30], [350, 350, 130], (400, 3))
    apart = np.linalg.norm(points[:, None] - samples[["x", "y", "z"]].to_numpy(), axis=2)
    nearest = np.sort(apart.reshape(400, 30, -1).min(axis=2))[:, :3]
    ratio = DrillPattern(samples).drill_spacing(points) / (np.sqrt(2) * nearest.mean(axis=1))
    assert ratio.min() > 1 - 1e-9
    assert ratio.mean() < 1.02
    assert np.isinf(DrillPattern(samples[samples["hole"] < 2]).drill_spacing(points)).all()
