import tracemalloc

import gstools
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scipy.stats import norm

from pithedge_geostat import (
    Axes,
    DataError,
    Grid,
    Search,
    Structure,
    Variogram,
    below_surface,
    cross_validate,
    grade_tonnage,
    krige,
    krige_domains,
    krige_indicators,
    swaths,
)
from pithedge_geostat.estimation.indicators import block_probability, correct_order

XYZ = ["x", "y", "z"]
EVERYTHING = Search(samples=500, per_hole=None)
NESTED = Variogram(
    [Structure("spherical", 0.5, (40, 20, 10)), Structure("exponential", 0.4, (90, 70, 30))],
    0.1,
    Axes(30, 20, 10),
)


def test_simple_kriging_matches_gslibs_kt3d(data):
    table = np.loadtxt(data / "gslib/cluster.dat", skiprows=7)
    samples = pd.DataFrame(table[:, :3], columns=["X", "Y", "primary"])
    grid = Grid((0, 0), (1, 1), (50, 50), (1, 1, 1))
    model = Variogram([Structure("spherical", 0.8, 10)], 0.2)
    search = Search(samples=8, ranges=20)
    ours = krige(samples, "primary", grid, model, search=search, mean=2.302, allow_negative=True)
    distances = KDTree(table[:, :2]).query(grid.centroids[:, :2], k=9)[0]
    untied = distances[:, 8] - distances[:, 7] > 1e-9
    assert untied.sum() == 2050
    theirs = np.loadtxt(data / "gslib/kt3d.out", skiprows=4)[untied]
    np.testing.assert_allclose(ours["estimate"][untied], theirs[:, 0], atol=1e-5)
    np.testing.assert_allclose(ours["variance"][untied], theirs[:, 1], atol=1e-5)


@pytest.mark.parametrize("mean", [None, 1.5])
@pytest.mark.parametrize(
    ("shape", "scale"), [("spherical", 1), ("exponential", 3), ("gaussian", (12 / np.pi) ** 0.5)]
)
def test_a_global_neighbourhood_matches_gstools(scattered, shape, scale, mean):
    samples = scattered(60)
    targets = pd.concat([scattered(40, seed=1), samples[:3]])
    ranges = np.array([70, 40, 20])
    model = Variogram([Structure(shape, 0.8, ranges)], 0.2, Axes(50, 25))
    ours = krige(samples, "cu", targets, model, search=EVERYTHING, mean=mean, allow_negative=True)
    angles = Rotation.from_euler("ZYX", np.radians([40, 25, 0])).as_euler("zyx")
    same = getattr(gstools, shape.title())(
        dim=3, var=0.8, nugget=0.2, len_scale=ranges / scale, angles=angles
    )
    known = samples[XYZ].to_numpy().T, samples["cu"].to_numpy()
    theirs = gstools.Krige(same, *known, mean=mean, unbiased=mean is None, exact=True)
    estimate, variance = theirs(targets[XYZ].to_numpy().T)
    np.testing.assert_allclose(ours["estimate"], estimate, atol=1e-8)
    np.testing.assert_allclose(ours["variance"], variance, atol=1e-8)


def test_a_block_solves_the_textbook_system(scattered):
    samples = scattered(30)
    xyz = samples[XYZ].to_numpy()
    ours = krige(samples, "cu", Grid((40, 40, 10), (20, 20, 10), (1, 1, 1), (2, 2, 2)), NESTED)
    points = np.array([(x, y, z) for x in (45, 55) for y in (45, 55) for z in (12.5, 17.5)])
    left = np.block([[NESTED(xyz[:, None] - xyz), np.ones((30, 1))], [np.ones(30), 0]])
    right = np.append(NESTED(xyz[:, None] - points).mean(axis=1), 1)
    solved = np.linalg.solve(left, right)
    within = NESTED(points[:, None] - points + 1e-12).mean()
    assert ours["estimate"].item() == pytest.approx(solved[:-1] @ samples["cu"])
    assert ours["variance"].item() == pytest.approx(solved @ right - within)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_takes_what_sorting_every_sample_would(scattered, seed):
    rng = np.random.default_rng(seed)
    samples = scattered(400, seed).assign(hole=rng.integers(12, size=400))
    targets, axes = scattered(12, seed + 9), Axes(*rng.uniform(0, 90, 3))
    search = Search(samples=10, per_hole=2, ranges=(45, 25, 12), axes=axes)
    ours = krige(samples, "cu", targets, NESTED, search=search, mean=1)
    for i, centre in enumerate(targets[XYZ].to_numpy()):
        reach = np.linalg.norm(
            (samples[XYZ].to_numpy() - centre) @ axes.vectors.T / search.ranges, axis=1
        )
        near = samples.iloc[np.argsort(reach)[: (reach <= 1).sum()]].groupby("hole").head(2)[:10]
        alone = krige(near, "cu", targets[i : i + 1], NESTED, search=EVERYTHING, mean=1)
        assert ours["samples"][i] == len(near)
        assert ours["estimate"][i].item() == pytest.approx(alone["estimate"].item())


def test_coincident_samples_are_merged_and_counted(scattered, caplog):
    samples, targets = scattered(30), scattered(9, 1)
    model = Variogram([Structure("gaussian", 1, 30)])
    doubled = pd.concat([samples, samples[:2].assign(cu=samples["cu"][:2] + 2)])
    samples.loc[:1, "cu"] += 1
    merged = krige(doubled, "cu", targets, model)["estimate"]
    np.testing.assert_allclose(merged, krige(samples, "cu", targets, model)["estimate"])
    assert "merged 4 coincident samples into 2" in caplog.text


def test_negative_estimates_are_raised_to_zero_and_counted():
    samples = pd.DataFrame({"x": [0, 1, 2, 3.0], "y": 0.0, "cu": [9, 0, 0, 9.0]})
    case = samples, "cu", pd.DataFrame({"x": [1.5, 0.1], "y": 0.0})
    model = Variogram([Structure("gaussian", 1, 4)])
    assert krige(*case, model, allow_negative=True)["estimate"][0] < 0
    corrected = krige(*case, model)
    assert (corrected["estimate"][0], corrected.attrs["negative_estimates"]) == (0, 1)


def test_memory_grows_with_neither_samples_squared_nor_samples_times_blocks(scattered):
    samples, grid = scattered(20_000), Grid((0, 0, 0), (2, 2, 4), (50, 50, 10))
    krige(samples[:20], "cu", grid.where(np.arange(len(grid)) < 1), NESTED)
    tracemalloc.start()
    krige(samples, "cu", grid, NESTED, search=Search(8))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 25_000 * 8 / 40


def test_utm_coordinates_and_tiny_blocks_change_nothing(scattered):
    samples = scattered(80)
    plain = krige(samples, "cu", Grid((0, 0, 0), (20, 20, 20), (5, 5, 2)), NESTED)
    origin = np.array([512_000.0, 7_654_000, 1000])
    samples[XYZ] = samples[XYZ] / 100 + origin
    parts = [Structure(s.shape, s.sill, np.divide(s.ranges, 100)) for s in NESTED.structures]
    model = Variogram(parts, NESTED.nugget, NESTED.axes)
    moved = krige(samples, "cu", Grid(origin, (0.2, 0.2, 0.2), (5, 5, 2)), model)
    np.testing.assert_allclose(moved["estimate"], plain["estimate"], rtol=1e-6)


def test_samples_without_z_inform_a_bench_at_any_level(scattered):
    samples, model = scattered(40).drop(columns="z"), Variogram([Structure("spherical", 1, 30)])
    plan = krige(samples, "cu", Grid((0, 0), (20, 20), (5, 5)), model)
    bench = krige(samples, "cu", Grid((0, 0, 300), (20, 20, 10), (5, 5, 1)), model)
    np.testing.assert_allclose(bench["estimate"], plan["estimate"])
    assert set(bench["z"].to_numpy()) == {305}


def test_cross_validation_leaves_out_whole_holes(scattered):
    samples = scattered(60).assign(hole=np.repeat(list("ABCDEF"), 10))
    left_out = cross_validate(samples, "cu", NESTED)
    for hole, own in samples.groupby("hole"):
        others = krige(samples[samples["hole"] != hole], "cu", own, NESTED)
        np.testing.assert_allclose(left_out["estimate"][own.index], others["estimate"])


def test_order_relations_take_the_mean_of_an_upward_and_a_downward_pass():
    corrected = correct_order(np.array([[1.1, 0.4, 0.6, -0.1]]))
    np.testing.assert_allclose(corrected, [[1, 0.5, 0.5, 0]])


@pytest.mark.parametrize("points", [(1, 1, 1), (3, 3, 2)])
def test_probabilities_fall_from_one_to_zero_and_corrections_are_counted(scattered, points):
    models = [Variogram([Structure("gaussian", 1, reach)], 0.01) for reach in (70, 25, 50)]
    grid = Grid((0, 0, 0), (10, 10, 10), (10, 10, 4), points)
    kriged = krige_indicators(scattered(120), "cu", grid, [0.8, 1, 1.2], models)
    steps = np.diff(kriged["probability"], axis=0, prepend=1, append=0)
    assert (steps <= 0).all()
    assert kriged.attrs["order_corrections"] > 0


def test_a_point_probability_is_the_kriged_indicator(scattered):
    samples, targets = scattered(80), scattered(30, 1)
    ours = krige_indicators(samples, "cu", targets, 1.0, NESTED)["probability"][0]
    kriged = krige(samples.assign(ore=1.0 * (samples["cu"] >= 1)), "ore", targets, NESTED)
    np.testing.assert_allclose(ours, kriged["estimate"].clip(0, 1), atol=1e-12)


def test_the_change_of_support_has_the_closed_form_of_a_lognormal():
    scores, r, cutoff = np.linspace(-4, 4, 161), 0.6, 2.5
    levels = np.exp(np.append(scores - 0.025, 4.025))
    ours = block_probability(norm.sf(scores)[None], levels, np.array([r]), cutoff)
    assert ours[0] == pytest.approx(norm.sf((np.log(cutoff) - (1 - r * r) / 2) / r), abs=2e-3)


def test_a_cutoff_above_every_sample_is_refused(scattered):
    with pytest.raises(DataError, match="cut-off 500 is above every sample of cu"):
        krige_indicators(scattered(30), "cu", scattered(3), 500, NESTED)


def test_rock_types_have_probabilities_that_sum_to_one_and_honour_the_log(scattered):
    samples = scattered(150)
    samples["domain"] = pd.cut(samples["x"], 3, labels=["west", "middle", "east"])
    targets = pd.concat([samples[XYZ], scattered(50, 1)])
    probability = krige_domains(samples, targets, NESTED)["probability"]
    np.testing.assert_allclose(probability.sum("domain"), 1)
    assert probability.min() >= 0
    np.testing.assert_allclose(probability[:, :150].T, pd.get_dummies(samples["domain"]), atol=1e-9)


def test_blocks_above_a_sloping_surface_are_air():
    surface = pd.DataFrame({"East": [0, 0, 40, 40], "North": [0, 10] * 2, "RL": [1, 1, 41, 41]})
    rock = below_surface(Grid((0, 0, 0), (10, 10, 10), (4, 1, 4)), surface)
    assert {(i, k) for i, _, k in rock.cells} == {(i, k) for i in range(4) for k in range(i + 1)}


def test_swaths_and_grade_tonnage_curves_match_sums_by_hand():
    curve = grade_tonnage([1, 2, 4], [10, 10, 20], [0, 2, 5])
    np.testing.assert_allclose(curve[["tonnes", "grade"]], [[40, 2.75], [30, 10 / 3], [0, np.nan]])
    samples = pd.DataFrame({"x": [1, 2, 15], "y": 5, "cu": [1, 5, 7], "weight": [3, 1, 1]})
    table = swaths(samples, "cu", Grid((0, 0), (10, 10), (2, 1)), {"model": np.array([3, 6])})
    np.testing.assert_allclose(table[["position", "samples", "model"]], [[5, 2, 3], [15, 7, 6]])
